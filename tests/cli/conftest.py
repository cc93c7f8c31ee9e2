from typing import NamedTuple

import pytest

import gfors
from gfors_cli.main import main
from tests.samples import IMPOSSIBLE, PLAN, endless


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    """A working folder with three models, and none of the developer's own settings."""
    monkeypatch.chdir(tmp_path)
    for name in ("SERVER", "API_KEY", "REDIS_URL", "BLOB_URL"):
        monkeypatch.delenv(f"GFORS_{name}", raising=False)
    gfors.write(gfors.read(PLAN), "plan.mps")
    gfors.write(gfors.read(IMPOSSIBLE), "impossible.json")
    gfors.write(endless(), "endless.json")
    return tmp_path


@pytest.fixture
def run(capfd):
    """Runs the command in this process, which spares each test the loading of torch."""

    def run(line):
        with pytest.raises(SystemExit) as end:
            main(line.split())
        return Outcome(end.value.code, *capfd.readouterr())

    return run
