"""Time the detection of each structure of logistics on some instances, and list what it finds."""

import argparse
import statistics
from pathlib import Path

import gfors
from gfors.kernel import clock
from gfors.solver.presolve.reduce import presolve
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.structure import Structure

KINDS = ("routing", "shop", "bins", "hypergraph", "staff")


def detect(path: Path) -> tuple[dict[str, float], list[str]]:
    """The seconds for each kind, and those found."""
    original = Problem.of(gfors.read(path))
    structure = Structure(presolve(original, clock() + 0.8, lambda: False).problem, original)
    _ = structure.groups  # The general searches need these anyway.
    seconds, found = {}, []
    for kind in KINDS:
        began = clock()
        found += [kind] * (getattr(structure, kind) is not None)
        seconds[kind] = clock() - began
    return seconds, found


def main(argv: list[str] | None = None) -> None:
    flags = argparse.ArgumentParser("python -m benchmarks.detection", description=__doc__)
    flags.add_argument("files", nargs="+", type=Path, help="model files")
    totals = {}
    for path in flags.parse_args(argv).files:
        seconds, found = detect(path)
        totals[path.name] = sum(seconds.values())
        print(path.name, *(f"{kind} {1e3 * value:.0f} ms," for kind, value in seconds.items()), "found:", *found)
    slowest = max(totals, key=totals.__getitem__)
    print(f"median {1e3 * statistics.median(totals.values()):.0f} ms, most {1e3 * totals[slowest]:.0f} ms on {slowest}")


if __name__ == "__main__":
    main()
