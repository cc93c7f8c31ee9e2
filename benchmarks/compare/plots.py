"""The paper's figure of each measure against nonzeros, in groups of ⌊log₂ nonzeros⌋; and the mean gap against time."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.compare.comparison import BEST_PEER, Runs, by_conditions, solvers
from benchmarks.compare.records import Record

_SHARES = ("solved, %", "primal gap, %")
_SPREADS = ("time-to-target, s", "primal integral, s", "first solution, s", "peak memory, MB")
_NAMES = {"highs": "HiGHS", "scip": "SCIP", "cpsat": "CP-SAT", "localmip": "Local-MIP", BEST_PEER: "best peer on each"}


def plot(records: Iterable[Record], stem: Path) -> list[Path]:
    """Two figures for each time limit and number of threads."""
    paths = []
    for (time_limit, threads), runs in by_conditions(records).items():
        title, name = f"{time_limit:g} s, {threads} threads", f"{stem.name}-{time_limit:g}s-{threads}t"
        for figure, suffix in ((_against_size(runs, title), ""), (against_time(runs, time_limit, title), "-gap")):
            paths.append(stem.with_name(f"{name}{suffix}.png"))
            figure.savefig(paths[-1], dpi=110)
    return paths


def gap_curves(runs: Runs, times: Iterable[float]) -> dict[str, list[float]]:
    """Each solver's mean primal gap at those times, on the cases that all ran. The best peer is the best so far."""
    times, cases = list(times), set.intersection(*(set(own) for own in runs.values()))
    gaps = {
        solver: np.array([[own[case].gap_at(time) for time in times] for case in sorted(cases)])
        for solver, own in runs.items()
    }
    if BEST_PEER in gaps:
        gaps[BEST_PEER] = np.min([own for peer, own in gaps.items() if peer in solvers(runs, peer=True)], axis=0)
    return {solver: own.mean(0).tolist() for solver, own in gaps.items() if cases}


def against_time(runs: Runs, time_limit: float, title: str) -> Figure:
    figure, times = Figure(figsize=(8, 4.2), layout="constrained"), np.geomspace(time_limit / 100, time_limit, 200)
    panel = figure.subplots()
    for solver, gaps in gap_curves(runs, times).items():
        style = "k:" if solver == BEST_PEER else "-"
        width = 2.5 if solver in solvers(runs, peer=False) else 1.2
        panel.plot(times, 100 * np.array(gaps), style, label=_NAMES.get(solver, solver), linewidth=width)
    panel.set(title=title, xlabel="seconds", ylabel="mean primal gap, %", xscale="log", ylim=(0, None))
    panel.xaxis.set_major_formatter("{x:g}")
    panel.grid(alpha=0.3)
    figure.legend(*panel.get_legend_handles_labels(), loc="outside right upper")
    return figure


def _against_size(runs: Runs, title: str) -> Figure:
    figure = Figure(figsize=(14, 7.5), layout="constrained")
    figure.suptitle(f"{title}. Means in per cent; else medians, with quartiles shaded")
    panels = dict(zip(_SHARES + _SPREADS, figure.subplots(2, 3, sharex=True).flat, strict=True))
    for measure, panel in panels.items():
        panel.set(xlabel="nonzeros", ylabel=measure, xscale="log", yscale="log" if measure in _SPREADS else "linear")
        panel.grid(alpha=0.3)
    panels[_SHARES[0]].set_ylim(-5, 105)
    for number, solver in enumerate(solver for solver in runs if solver != BEST_PEER):
        for measure, panel in panels.items():
            _draw(panel, measure, _by_size(runs, solver, measure), solver, f"C{number}")
    figure.legend(*panels[_SHARES[0]].get_legend_handles_labels(), loc="outside right upper")
    return figure


def _measures(run: Record, ours: Record | None) -> dict[str, float | None]:
    """A peer's time-to-target is measured against `ours`, the first variant of gfors on the same case."""
    to_target: float | None = min(run.time_to_reach(run.objective), run.time_limit)
    if run.peer:
        to_target = run.time_to_beat(ours.objective) if ours else None
    first = min(run.time_to_reach(None), run.time_limit)
    values = (100.0 * bool(run.incumbents), 100 * run.gap, to_target, run.integral, first, run.megabytes)
    return dict(zip(_SHARES + _SPREADS, values, strict=True))


def _by_size(runs: Runs, solver: str, title: str) -> dict[int, list[float]]:
    ours = next((runs[name] for name in solvers(runs, peer=False)), {})
    sizes = defaultdict(list)
    for case, run in runs[solver].items():
        if (value := _measures(run, ours.get(case))[title]) is not None:
            sizes[2 ** max(run.nonzeros.bit_length() - 1, 0)].append(value)
    return dict(sorted(sizes.items()))


def _draw(panel: Axes, title: str, sizes: dict[int, list[float]], solver: str, colour: str) -> None:
    middle = np.mean if title in _SHARES else np.median
    panel.plot(list(sizes), [middle(values) for values in sizes.values()], "o-", color=colour, label=solver, ms=4)
    if title in _SPREADS and sizes:
        low, high = np.transpose([np.percentile(values, (25, 75)) for values in sizes.values()])
        panel.fill_between(list(sizes), low, high, color=colour, alpha=0.12, linewidth=0)
