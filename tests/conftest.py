import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public instances and schemas, which are not part of the repository."""
    folder = Path(os.environ.get("GFORS_SHARED", Path(__file__).parents[2] / "shared"))
    if not folder.is_dir():
        pytest.skip(f"{folder} is absent; set GFORS_SHARED to the folder of public instances and schemas")
    return folder


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    """A running `gfors serve` with one worker and no keys, for tests that do it no harm."""
    from tests.stack import Stack

    with Stack(tmp_path_factory.mktemp("stack")) as running:
        yield running
