import re
import subprocess
import sys
from pathlib import Path


def test_a_short_run_of_the_fuzzer_finds_nothing():
    command = [sys.executable, "-m", "tests.formats.fuzz", "2000", "0"]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    read, refused = map(int, re.findall(r"\d+", run.stdout))
    assert min(read, refused) > 200
