"""The README's table and plot, and the list of losses, from a comparison on the public instances."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from benchmarks.compare import records
from benchmarks.compare.comparison import BEST_PEER, Runs, by_conditions, pairs
from benchmarks.compare.plots import against_time
from benchmarks.compare.records import Record
from benchmarks.compare.report import Row, number, table
from benchmarks.compare.runner import ROOT

_LINEAR_GROUPS = {
    "MIPLIB 2017, a sample": ("miplib2017",),
    "MIPLIB 2017, transport and planning": ("planning",),
    "other MIPLIB, mostly binary": ("miplib-binary", "miplib-integer", "miplib-mixed"),
    "set cover, knapsack, assignment, location": ("setcover", "knapsack", "gap", "facility"),
    "tours, in the paper's model": ("tsplib",),
}
_GROUPS = _LINEAR_GROUPS | {
    "unconstrained quadratic: max cut, QUBO": ("maxcut", "bqp"),
    "other quadratic: QPLIB, QAPLIB": ("qplib", "qaplib"),
}
_LINEAR = tuple(folder for folders in _LINEAR_GROUPS.values() for folder in folders)
_CONDITIONS = (10.0, 2)


def within(runs: Runs, folders: tuple[str, ...]) -> Runs:
    """The runs in those folders, on the cases that gfors and some peer both ran."""
    cases = {case for case, run in runs["gfors"].items() if run.folder in folders and case in runs[BEST_PEER]}
    chosen = {solver: {case: own[case] for case in sorted(cases & own.keys())} for solver, own in runs.items()}
    return {solver: own for solver, own in chosen.items() if own}


def summaries(runs: Runs) -> Iterator[Row]:
    """A solver that lacks some of a group's runs gets no mean there, since that could not be compared."""
    every = tuple(folder for folders in _GROUPS.values() for folder in folders)
    for group, folders in (_GROUPS | {"all linear": _LINEAR, "all": every}).items():
        if not (members := within(runs, folders)):
            continue
        both = pairs(members, "gfors", BEST_PEER)
        whole = {solver: own.values() for solver, own in members.items() if len(own) == len(both)}
        gaps = {solver: f"{fmean(run.gap for run in own):.2%}" for solver, own in whole.items()}
        wins, losses = sum(_beats(*pair) for pair in both), sum(_beats(*pair[::-1]) for pair in both)
        yield (
            {"instances": group, "runs": len(both)}
            | {solver: gaps.get(solver, "") for solver in runs}
            | {"wins": wins, "ties": len(both) - wins - losses, "losses": losses}
        )


def losses(runs: Runs) -> Iterator[Row]:
    """Each case on which a peer ends with the better objective, worst first."""
    lost = [(ours, theirs) for ours, theirs in pairs(runs, "gfors", BEST_PEER) if _beats(theirs, ours)]
    for ours, theirs in sorted(lost, key=lambda pair: pair[1].gap - pair[0].gap):
        others = (own.get((ours.instance, ours.seed)) for solver, own in runs.items() if solver != BEST_PEER)
        yield {
            "instance": ours.instance,
            "gfors": number(ours.objective),
            "best peer": number(theirs.objective),
            "by": ", ".join(run.solver for run in others if run and run.peer and not _beats(theirs, run)),
            "gfors's gap": f"{ours.gap:.2%}",
            "their gap": f"{theirs.gap:.2%}",
        }


def _beats(run: Record, other: Record) -> bool:
    return not run.as_good(other.objective, run.objective)


def main(argv: list[str] | None = None) -> None:
    flags = argparse.ArgumentParser("python -m benchmarks.headline", description=__doc__)
    flags.add_argument("--results", type=Path, default=ROOT / "benchmarks/results/runs.jsonl", help="the file of runs")
    flags.add_argument("--plot", type=Path, default=ROOT / "docs/gap.png", help="where to draw the linear instances")
    args = flags.parse_args(argv)
    public = [run for run in records.load(args.results).values() if not run.generated]
    runs = by_conditions(public).get(_CONDITIONS, {})
    if not {"gfors", BEST_PEER} <= runs.keys() or not (linear := within(runs, _LINEAR)):
        flags.exit(2, f"error: {args.results} lacks 10 s runs of gfors and a peer on a public linear instance\n")
    print(table(list(summaries(runs))), table(list(losses(runs))), sep="\n\n")
    title = f"{len(linear['gfors'])} public linear instances, on two CPU cores"
    against_time(linear, _CONDITIONS[0], title).savefig(args.plot, dpi=130)


if __name__ == "__main__":
    main()
