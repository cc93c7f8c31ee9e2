"""What several workers on one job gain over one worker, and over as many separate jobs.

    python -m benchmarks.workers [INSTANCE...] [--seconds 10] [--seed 0] [--results FILE]

Every worker has one thread and gets `--seconds` of a core, so four workers on two cores run for twice that long.
With `--results`, runs are kept in that file and not made again, so the benchmark can be run in parts.
"""

import argparse
import json
import os
import statistics
import tempfile
from pathlib import Path

import gfors
from benchmarks.compare.instances import SHARED, Instance, select
from benchmarks.compare.records import primal_gap
from tests.stack import Stack

_WORKERS = 4
_ARMS = {"one": "one worker", "separate": "best of four jobs", "together": "four workers on one job"}


def solve(client: gfors.Client, instance: Instance, arm: str, seconds: float, seed: int) -> float:
    """The primal gap of one arm."""
    shared = seconds * max(1.0, _WORKERS / len(os.sched_getaffinity(0)))
    runs = {
        "one": [{"time_limit": seconds, "seed": seed}],
        "separate": [{"time_limit": shared, "seed": seed + 1000 * number} for number in range(_WORKERS)],
        "together": [{"time_limit": shared, "seed": seed, "workers": _WORKERS}],
    }
    model = gfors.read(instance.path)  # As arrays it is accepted at once, so that separate jobs start together.
    jobs = [client.submit(model, threads=1, **options) for options in runs[arm]]
    return min(primal_gap(job.result().objective, instance.best_known, model.sense) for job in jobs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instances", nargs="*", help="default: every second one of the folder planning")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--arms", nargs="+", choices=_ARMS, default=list(_ARMS))
    parser.add_argument("--results", type=Path)
    arguments = parser.parse_args()
    instances = select(arguments.instances, SHARED) or select(["planning"], SHARED)[::2]
    kept = arguments.results
    gaps: dict[str, float] = json.loads(kept.read_text()) if kept and kept.exists() else {}

    def key(instance: Instance, arm: str) -> str:
        return f"{instance.name} {arm} {arguments.seconds:g} {arguments.seed}"

    if missing := [(each, arm) for each in instances for arm in arguments.arms if key(each, arm) not in gaps]:
        with tempfile.TemporaryDirectory() as folder, Stack(folder, workers=_WORKERS) as stack:
            for instance, arm in missing:
                with gfors.Client(stack.url) as client:
                    gaps[key(instance, arm)] = solve(client, instance, arm, arguments.seconds, arguments.seed)
                if kept:
                    kept.write_text(json.dumps(gaps, indent=1))
    rows = {instance.name: [gaps[key(instance, arm)] for arm in arguments.arms] for instance in instances}
    rows["mean"] = [statistics.mean(column) for column in zip(*rows.values(), strict=True)]
    print(f"| instance | {' | '.join(_ARMS[arm] for arm in arguments.arms)} |\n|{' --- |' * (len(arguments.arms) + 1)}")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(f'{gap:.2%}' for gap in row)} |")


if __name__ == "__main__":
    main()
