"""The results as Markdown tables. docs/benchmarks.md defines each column."""

import math
from collections.abc import Iterable, Iterator
from itertools import product
from statistics import fmean, median

from benchmarks.compare.comparison import BEST_PEER, Runs, by_conditions, groups, pairs, solvers
from benchmarks.compare.records import Record

Row = dict[str, object]


def report(records: Iterable[Record]) -> str:
    parts = []
    for (time_limit, threads), runs in by_conditions(records).items():
        tables = {
            "Instances": _instances(runs),
            "Folders": _summaries(runs),
            "Against the peers": _duels(runs),
            "Faults": _faults(runs),
        }
        parts.append(f"## {time_limit:g} s, {threads} thread{'s' * (threads > 1)}")
        parts += [f"### {title}\n\n{table(list(rows))}" for title, rows in tables.items()]
    return "\n\n".join(parts) or "No runs yet."


def table(rows: list[Row]) -> str:
    if not rows:
        return "None."
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join("| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |" for line in lines)


def number(value: float | None) -> str:
    return "none" if value is None else f"{value:,.10g}"


def _gap(runs: Iterable[Record]) -> str:
    return f"{fmean(run.gap for run in runs):.3%}"


def _seconds(times: Iterable[float]) -> str:
    middle = median(times)
    return "never" if math.isinf(middle) else f"{middle:.2f}"


def _instances(runs: Runs) -> Iterator[Row]:
    every = [run for cases in runs.values() for run in cases.values()]
    for name in dict.fromkeys(run.instance for run in sorted(every, key=lambda run: (run.folder, run.nonzeros))):
        own = [run for run in every if run.instance == name]
        known = {run.seed: run.best_known for run in own if run.best_known is not None}
        best = fmean(known.values()) if known else None
        row: Row = {"instance": name, "nonzeros": f"{own[0].nonzeros:,}", "best known": number(best)}
        yield row | {
            solver: _objective([run for run in own if run.solver == solver]) for solver in runs if solver != BEST_PEER
        }


def _objective(runs: list[Record]) -> str:
    """The mean over the seeds that found a solution, in bold if all reached the best known."""
    values = [run.objective for run in runs if run.objective is not None]
    if not values:
        return "none" if runs else ""
    text = number(fmean(values))
    if len(values) < len(runs):
        return f"{text} ({len(values)} of {len(runs)})"
    return text if any(run.gap for run in runs) else f"**{text}**"


def _summaries(runs: Runs) -> Iterator[Row]:
    for group, members in groups(runs).items():
        for solver, cases in members.items():
            own = cases.values()
            yield {
                "instances": group,
                "solver": solver,
                "runs": len(own),
                "solved": f"{fmean(bool(run.incumbents) for run in own):.0%}",
                "primal gap": _gap(own),
                "primal integral, s": f"{fmean(run.integral for run in own):.3f}",
                "first solution, s": _seconds(run.time_to_reach(None) for run in own),
                "peak MB": max(run.megabytes for run in own),
            }


def _duels(runs: Runs) -> Iterator[Row]:
    for group, members in groups(runs).items():
        for ours, theirs in product(solvers(members, peer=False), solvers(members, peer=True)):
            if both := pairs(members, ours, theirs):
                yield {"instances": group, "solver": ours, "against": theirs} | _duel(both)


def _duel(both: list[tuple[Record, Record]]) -> Row:
    return {
        "runs": len(both),
        "primal gap": _gap(ours for ours, _ in both),
        "theirs": _gap(theirs for _, theirs in both),
        "as good": f"{fmean(ours.as_good(ours.objective, theirs.objective) for ours, theirs in both):.0%}",
        "better": f"{fmean(not ours.as_good(theirs.objective, ours.objective) for ours, theirs in both):.0%}",
        "only they solve": sum(bool(theirs.incumbents) and not ours.incumbents for ours, theirs in both),
        "time to their objective, s": _seconds(ours.time_to_reach(theirs.objective) for ours, theirs in both),
        "time-to-target, s": _seconds(ours.time_to_reach(ours.objective) for ours, _ in both),
        "theirs, s": _seconds(theirs.time_to_beat(ours.objective) for ours, theirs in both),
    }


def _faults(runs: Runs) -> Iterator[Row]:
    for solver, cases in runs.items():
        for run in cases.values() if solver != BEST_PEER else ():
            if found := "; ".join(faults(run)):
                yield {"instance": run.instance, "seed": run.seed, "solver": solver, "fault": found}


def faults(run: Record) -> Iterator[str]:
    """What a run got wrong. Peers prove to looser tolerances of their own, so only gfors's proofs are held to ours."""
    if run.status == "failed":
        yield f"failed: {run.detail or 'it never started solving'}"
    if run.rejected:
        yield f"{run.rejected} of its solutions failed the check"
    if run.peer:
        return
    if run.status == "killed" or (run.seconds or 0) > run.time_limit + max(0.3, 0.05 * run.time_limit):
        yield f"ran for {run.seconds:.2f} s"
    if (run.status == "optimal" and run.gap) or (run.status == "infeasible" and run.best_known is not None):
        yield f"claims {run.status}, but {number(run.best_known)} is known"
    if run.bound is not None and not run.as_good(run.bound, run.best_known):
        yield f"claims the bound {number(run.bound)}, but {number(run.best_known)} is known"
