"""Two cores alone, against two cores and a simulated GPU, on large models. Needs Linux."""

import argparse
import json
import math
import os
from contextlib import nullcontext
from itertools import pairwise
from pathlib import Path
from statistics import fmean, median
from typing import Any
from unittest.mock import patch

import gfors
from benchmarks.compare.instances import SHARED, select
from benchmarks.compare.records import primal_gap
from benchmarks.device.simulation import Simulation
from gfors.solver import warm_up

Record = dict[str, Any]

# Every shared instance with 300,000 nonzeros or more, and some generated ones of that size.
_PUBLIC = """nw04 ex9 sp98ic scpnrh1 scpclr13 rail516 capa *turama neos-860300 neos-957323 physiciansched6-2
    proteindesign122* rail01 snp-02-004-104 supportcase10 supportcase42 uccase12 cmflsp40*"""
_GENERATED = """setcover:3800 maxcut:1500 lotsizing:1700 lotsizing-levels:1600 network:62 network-trucks:62
    location-split:200 roster:400"""
_ALONE, _DEVICE = "two cores", "simulated device"


def _load(name: str, seed: int) -> tuple[gfors.Model, float | None]:
    if ":" in name:
        family, size = name.split(":")
        return gfors.problems.generate(family, int(size), seed), None
    [instance] = select([name], SHARED)
    return gfors.read(instance.path), instance.best_known


def _solve(model: gfors.Model, arm: str, seed: int, simulation: Simulation, given: argparse.Namespace) -> Record:
    without = patch.dict(os.environ, GFORS_WITHOUT=arm.removeprefix("without ") if "without " in arm else "")
    with without, nullcontext() if arm == _ALONE else simulation.device():
        result = gfors.solve(model, device="cpu", time_limit=given.time_limit, threads=2, seed=seed)
    busy = 0.0 if arm == _ALONE else simulation.busy
    found = [(one.time, one.objective) for one in result.incumbents if one.time <= given.time_limit]
    print(f"  {arm}: {found[-1:]}, device busy for {busy:.2f} s", flush=True)
    if given.verbose:
        rows = (row for row in result.statistics if row.seconds > 0.1 or row.improvements)
        print("   ", *(f"{row.name} {row.seconds:.1f}/{row.improvements}" for row in rows), flush=True)
    return {"incumbents": found, "busy": busy, "sense": model.sense, "nonzeros": model.num_nonzeros}


def _gap(run: Record, best: float) -> float:
    return primal_gap(run["incumbents"][-1][1] if run["incumbents"] else None, best, run["sense"])


def _integral(run: Record, best: float, limit: float) -> float:
    times = [0.0, *(time for time, _ in run["incumbents"]), limit]
    gaps = [1.0, *(primal_gap(value, best, run["sense"]) for _, value in run["incumbents"])]
    return sum(gap * (end - start) for gap, (start, end) in zip(gaps, pairwise(times), strict=True))


def _sooner(alone: Record, run: Record) -> float:
    """How many times as soon it reached the final objective of two cores alone: 0 for never, 1 if neither has one."""
    if not alone["incumbents"]:
        return math.inf if run["incumbents"] else 1.0
    (then, goal), sense = alone["incumbents"][-1], run["sense"]
    return next((then / time for time, value in run["incumbents"] if not primal_gap(value, goal, sense)), 0.0)


def _report(
    runs: dict[tuple[str, int, str], Record], cases: list[tuple[str, int]], arms: list[str], limit: float
) -> None:
    print(f"\n| model | nonzeros | {' | '.join(arms)} | times as soon |\n| --- |{' ---: |' * (len(arms) + 2)}")
    gaps, integrals, sooner = [], [], []
    for case in cases:
        alone, every = runs[*case, _ALONE], [run for key, run in runs.items() if key[:2] == case]
        values = [run["incumbents"][-1][1] for run in every if run["incumbents"]]
        best = (min if alone["sense"] == "min" else max)(values, default=0) if alone["best"] is None else alone["best"]
        gaps.append([_gap(runs[*case, arm], best) for arm in arms])
        integrals.append([_integral(runs[*case, arm], best, limit) for arm in arms])
        sooner.append(_sooner(alone, runs[*case, _DEVICE]))
        cells = " | ".join(f"{gap:.2%}" for gap in gaps[-1])
        print(f"| {case[0]} | {alone['nonzeros']:,} | {cells} | {sooner[-1]:.1f} |")
    means = " | ".join(f"{fmean(column):.2%}" for column in zip(*gaps, strict=True))
    print(f"| mean, or median | | {means} | {median(sooner):.1f} |")
    means = " | ".join(f"{fmean(column):.3f}" for column in zip(*integrals, strict=True))
    print(f"| mean primal integral, s | | {means} | |\n\nEvery figure with a device is simulated.")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.device", description=__doc__)
    add = parser.add_argument
    add("instances", nargs="*", default=f"{_PUBLIC} {_GENERATED}".split(), help="shared instances, or family:size")
    add("-t", "--time-limit", type=float, default=3.0)
    add("--speed", type=float, default=30.0, help="how many times as fast as two cores the device is; default: 30")
    add("--seeds", type=int, default=1)
    add("--without", action="append", default=[], help="also run the device without these searches, as name+name")
    add("--results", type=Path, help="a file of runs with the same limit and speed, to resume and add to")
    add("-v", "--verbose", action="store_true", help="print each part's seconds and incumbents")
    given = parser.parse_intermixed_args()
    simulation, arms = Simulation(given.speed), [_ALONE, _DEVICE, *(f"without {names}" for names in given.without)]
    warm_up("cpu")
    lines = given.results.read_text().splitlines() if given.results and given.results.exists() else []
    runs = {(run["name"], run["seed"], run["arm"]): run for run in map(json.loads, lines)}
    cases = [(name, seed) for name in given.instances for seed in range(given.seeds)]
    for name, seed in cases:
        if missing := [arm for arm in arms if (name, seed, arm) not in runs]:
            model, best = _load(name, seed)
            print(f"{name}, seed {seed}", flush=True)
        for arm in missing:
            run = {"name": name, "seed": seed, "arm": arm, "best": best} | _solve(model, arm, seed, simulation, given)
            runs[name, seed, arm] = run
            if given.results:
                with given.results.open("a") as file:
                    print(json.dumps(run), file=file)
    _report(runs, cases, arms, given.time_limit)


if __name__ == "__main__":
    main()
