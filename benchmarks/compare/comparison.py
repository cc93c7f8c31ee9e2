"""Runs side by side: who ran what, the best known objectives, and the best peer on each instance."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from benchmarks.compare.records import Record

BEST_PEER = "best peer"
_LARGE = 1_000_000

Case = tuple[str, int]
"""An instance and a seed."""
Runs = dict[str, dict[Case, Record]]
"""By solver: variants of gfors, the best peer, then each peer."""


def by_conditions(records: Iterable[Record]) -> dict[tuple[float, int], Runs]:
    """Only runs with the same time limit and threads are compared."""
    split = defaultdict(list)
    for record in _with_best_known([record for record in records if record.status != "skipped"]):
        split[record.time_limit, record.threads].append(record)
    return {conditions: _by_solver(split[conditions]) for conditions in sorted(split)}


def groups(runs: Runs) -> dict[str, Runs]:
    """The runs of each kind of model, then of each folder or generated family."""
    kinds: dict[str, Runs] = {}
    folders: dict[str, Runs] = {}
    for solver, cases in runs.items():
        for case, run in cases.items():
            folder = f"{run.folder} (generated)" if run.generated else run.folder
            folders.setdefault(folder, {}).setdefault(solver, {})[case] = run
            if not run.generated or run.nonzeros >= _LARGE:
                kind = "generated, a million nonzeros or more" if run.generated else f"all {run.kind}"
                kinds.setdefault(kind, {}).setdefault(solver, {})[case] = run
    return dict(sorted(kinds.items())) | dict(sorted(folders.items()))


def pairs(runs: Runs, ours: str, theirs: str) -> list[tuple[Record, Record]]:
    """Two solvers' runs on the cases that both ran."""
    return [(run, runs[theirs][case]) for case, run in runs[ours].items() if case in runs[theirs]]


def solvers(runs: Runs, *, peer: bool) -> list[str]:
    return [solver for solver, cases in runs.items() if next(iter(cases.values())).peer == peer]


def _with_best_known(records: list[Record]) -> list[Record]:
    """Where no index gives a best known objective, it is the best that any run reached."""
    best = {_model(record): record.objective for record in sorted(records, key=lambda record: -record.cost)}
    return [run if run.best_known is not None else replace(run, best_known=best[_model(run)]) for run in records]


def _model(record: Record) -> Case:
    return record.instance, record.seed if record.generated else 0


def _by_solver(records: list[Record]) -> Runs:
    peers = sorted((record for record in records if record.peer), key=lambda record: record.solver)
    worst_first = sorted(peers, key=lambda run: (run.cost, run.time_to_reach(run.objective)), reverse=True)
    best = [replace(record, solver=BEST_PEER) for record in worst_first]
    runs: Runs = {}
    for record in [record for record in records if not record.peer] + best + peers:
        runs.setdefault(record.solver, {})[record.instance, record.seed] = record
    return runs
