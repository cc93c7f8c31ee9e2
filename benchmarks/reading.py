"""Time and peak memory of reading large files, beside highspy on the same files.

    python benchmarks/reading.py [--megabytes 25 50 100] [--shapes setcover knapsack] [--format mps|lp]

Each reading runs in a fresh process that has already read a tiny file. Memory is its peak above that idle process.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import gfors

_REPEATS = 2  # The better of two is steady on a quiet machine.
_PROBE_SIZE = 5000


def setcover(size: int) -> gfors.Model:
    """Many nonzeros of value 1, twenty to a column."""
    random, rows = np.random.default_rng(0), max(size // 10, 20)
    entries = (random.integers(rows, size=20 * size), np.repeat(np.arange(size), 20))
    A = sparse.csr_array((np.ones(20 * size), entries), (rows, size)).sign()
    return gfors.Model(random.integers(1, 100, size), A, row_lower=1)


def knapsack(size: int) -> gfors.Model:
    """Many columns with two nonzeros each, so that the names weigh most."""
    random = np.random.default_rng(0)
    weights = random.integers(1, 1000, (2, size))
    return gfors.Model(random.integers(1, 1000, size), weights, row_upper=weights.sum(1) // 2, sense="max")


def routing(size: int) -> gfors.Model:
    """Long names, and coefficients of 17 digits."""
    random, rows = np.random.default_rng(0), max(size // 2, 20)
    entries = (random.integers(rows, size=5 * size), np.repeat(np.arange(size), 5))
    A = sparse.csr_array((random.random(5 * size) * 100, entries), (rows, size))
    names = [f"drive(depot_{at % 97},stop_{at // 97})" for at in range(size)]
    return gfors.Model(
        random.random(size), A, row_upper=150, names=names, row_names=[f"load({at})" for at in range(rows)]
    )


def maxcut(size: int) -> gfors.Model:
    """A quadratic objective and no rows."""
    random = np.random.default_rng(0)
    entries = (random.integers(size, size=50 * size), np.repeat(np.arange(size), 50))
    Q = sparse.csr_array((random.integers(1, 10, 50 * size).astype(float), entries), (size, size))
    return gfors.Model(Q.sum(axis=0), Q=-Q, sense="max")


SHAPES = {shape.__name__: shape for shape in (setcover, knapsack, routing, maxcut)}


def write(model: gfors.Model, path: Path) -> None:
    """gfors writes no LP, so highspy converts to it."""
    gfors.write(model, path.with_suffix(".mps"))
    if path.suffix == ".lp":
        read("highspy", path.with_suffix(".mps")).writeModel(str(path))


def read(reader: str, path: Path) -> Any:
    if reader == "gfors":
        return gfors.read(path)
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise RuntimeError(f"highspy cannot read {path}")
    return highs


def resident_bytes(field: str) -> int:
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return 1024 * int(status[field].split()[0])


def measure_here(reader: str, tiny: Path, path: Path) -> dict[str, float]:
    read(reader, tiny)
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    idle, seconds, peak = resident_bytes("VmRSS"), [], 0
    for _ in range(_REPEATS):
        start = time.process_time()
        read(reader, path)
        seconds.append(time.process_time() - start)
        peak = peak or resident_bytes("VmHWM")
    return {"seconds": min(seconds), "bytes": peak - idle, "idle": idle}


def measure(reader: str, tiny: Path, path: Path) -> dict[str, float]:
    command = [sys.executable, __file__, "--child", reader, str(tiny), str(path)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, nargs="+", default=[25, 100])
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES))
    parser.add_argument("--format", choices=("mps", "lp"), default="mps")
    parser.add_argument("--child", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        reader, tiny, path = arguments.child
        print(json.dumps(measure_here(reader, Path(tiny), Path(path))))
        return
    print("| model | file, MB | gfors, s | highspy, s | times as fast | gfors, MB | of the file | highspy, MB |")
    print("| --- |" + " ---: |" * 7)
    with tempfile.TemporaryDirectory() as folder:
        tiny, path = (Path(folder, f"{name}.{arguments.format}") for name in ("tiny", "large"))
        for name in arguments.shapes:
            write(SHAPES[name](_PROBE_SIZE), path)
            write(SHAPES[name](20), tiny)
            bytes_per_variable = path.stat().st_size / _PROBE_SIZE
            for megabytes in arguments.megabytes:
                write(SHAPES[name](int(megabytes * 1e6 / bytes_per_variable)), path)
                size, ours, theirs = path.stat().st_size, measure("gfors", tiny, path), measure("highspy", tiny, path)
                print(
                    f"| {name} | {size / 1e6:.0f} | {ours['seconds']:.2f} | {theirs['seconds']:.2f} "
                    f"| {theirs['seconds'] / ours['seconds']:.1f} | {ours['bytes'] / 1e6:.0f} "
                    f"| {ours['bytes'] / size:.2f} | {theirs['bytes'] / 1e6:.0f} |",
                    flush=True,
                )
    print(f"\nSeconds are CPU time. Before reading, the gfors process holds {ours['idle'] / 1e6:.0f} MB.")


if __name__ == "__main__":
    main()
