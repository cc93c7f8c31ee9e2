import pytest

from tests.jobs.records import Jobs
from tests.stack import Valkey


@pytest.fixture(scope="session")
def valkey(tmp_path_factory):
    with Valkey(tmp_path_factory.mktemp("valkey"), password="open-sesame") as running:
        yield running


@pytest.fixture
def jobs(valkey, tmp_path):
    """An empty store that keeps every part as a blob."""
    valkey.client.flushall()
    return Jobs(valkey.url, tmp_path, blob_url=str(tmp_path / "blobs"), inline_bytes=0)
