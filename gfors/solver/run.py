"""One solve's clock, bound and reasons to stop."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from gfors.arrays import Floats
from gfors.kernel import clock
from gfors.model import Model
from gfors.options import DEFAULT_TIME_LIMIT, Options
from gfors.result import OPTIMAL_GAP, Incumbent, Progress, Result, Status, StopReason, relative_gap
from gfors.solver.incumbent import Gate

_PROGRESS_PERIOD = 0.25  # Seconds: often enough for a live chart, seldom enough to store every event.
_MOST_VIOLATIONS = 100


class Run:
    """What all parts of a solve share. Objectives and bounds are those of a minimisation until `result`."""

    def __init__(
        self,
        model: Model,
        options: Options,
        on_incumbent: Callable[[Incumbent], object] | None = None,
        on_progress: Callable[[Progress], object] | None = None,
        cancel: threading.Event | None = None,
    ) -> None:
        self.model = model
        self.options = options
        self.started = clock()
        self.deadline = self.started + (options.time_limit or DEFAULT_TIME_LIMIT)
        self.gate = Gate(model, self.elapsed, on_incumbent)
        self.iteration = 0
        self.bound = -math.inf
        """No solution is better than this. Infinite when there is provably none."""
        self.closest: Floats | None = None
        """While there is no solution: the candidate nearest to one, in the user's variables."""
        self._outer: Run | None = None
        self._unbounded = False
        self._reason: StopReason | None = None
        self._on_progress = on_progress
        self._cancel = cancel or threading.Event()
        self._reported = -math.inf
        self._lock = threading.Lock()

    def nest_in(self, outer: "Run") -> None:
        """Make this the solve of a part of `outer`'s problem: it ends when that does, and its steps count there."""
        self._outer, self.deadline = outer, outer.deadline

    @property
    def horizon(self) -> float:
        """The seconds to plan for. Most solves without a limit stall long before they reach the default one."""
        return min(self.deadline - self.started, 60.0 if self.options.time_limit else 15.0)

    def elapsed(self) -> float:
        return clock() - self.started

    @property
    def stopped(self) -> bool:
        if self._cancel.is_set() or (self._outer and self._outer.stopped):
            self.stop("cancelled")
        elif clock() >= self.deadline:
            self.stop("time_limit")
        return self._reason is not None

    def stop(self, reason: StopReason) -> None:
        self._reason = self._reason or reason

    def iterations(self, count: int) -> Iterator[int]:
        """Count off up to `count` first-order steps, fewer if the run stops."""
        for _ in self._outer.iterations(count) if self._outer else range(count):
            if self.iteration == self.options.iteration_limit:
                self.stop("iteration_limit")
            if self.stopped:
                return
            self.iteration += 1
            yield self.iteration

    def offer(self, x: Floats, source: str) -> bool:
        """Pass a candidate, in the user's variables, through the gate."""
        accepted = self.gate.offer(x, source)
        if accepted:
            self._check_goals()
        return accepted

    def raise_bound(self, bound: float) -> None:
        """Record a proved bound: `math.inf` proves that there is no solution better than the incumbent, if any."""
        with self._lock:
            self.bound = max(self.bound, bound)
        self._check_goals()

    def prove_unbounded(self) -> None:
        """Record that an improving ray leaves the incumbent."""
        self._unbounded = True
        self.stop("proved")

    @property
    def report_due(self) -> bool:
        return self._on_progress is not None and clock() - self._reported >= _PROGRESS_PERIOD

    def report(
        self,
        primal_gap: float | None = None,
        dual_gap: float | None = None,
        binary_gap: float | None = None,
        diagnostics: Mapping[str, float] | None = None,
    ) -> None:
        if (on_progress := self._on_progress) is None:
            return
        self._reported = clock()
        objective, bound = self._objective_and_bound()
        gaps = relative_gap(objective, bound), _finite(primal_gap), _finite(dual_gap), _finite(binary_gap)
        measured = {name: float(value) for name, value in (diagnostics or {}).items() if math.isfinite(value)}
        on_progress(Progress(self.elapsed(), self.iteration, objective, bound, *gaps, measured))

    @property
    def hurried(self) -> bool:
        """Whether the caller is waiting for the end: time is up, or they have cancelled."""
        return self._reason == "cancelled" or self._cancel.is_set() or clock() >= self.deadline

    def close(self) -> None:
        self._on_progress = None
        self.gate.close()

    def result(self) -> Result:
        model, status = self.model, self._status()
        objective, bound = self._objective_and_bound()
        violations = []
        if status == "no_solution":
            closest = np.clip(0.0, model.lower, model.upper) if self.closest is None else self.closest
            violations = model.violations(closest, _MOST_VIOLATIONS)
        reason = self._reason if status in ("feasible", "no_solution") else "proved"
        incumbents = list(self.gate.incumbents)
        return Result(
            status, objective, bound, incumbents, self.elapsed(), reason, violations, self.gate.x, model.names
        )

    def _objective_and_bound(self) -> tuple[float | None, float | None]:
        sign, value = self.gate.sign, self.gate.value
        return _finite(sign * value), None if self._unbounded else _finite(sign * min(self.bound, value))

    def _status(self) -> Status:
        if self.gate.x is None:
            return "infeasible" if self.bound == math.inf else "no_solution"
        if self._unbounded:
            return "unbounded"
        gap = relative_gap(*self._objective_and_bound())
        return "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible"

    def _check_goals(self) -> None:
        target, gap = self.options.target, relative_gap(*self._objective_and_bound())
        if self._status() in ("optimal", "infeasible"):
            self.stop("proved")
        elif target is not None and self.gate.value <= self.gate.sign * target + 1e-9 * abs(target):
            self.stop("target")
        elif self.options.gap is not None and gap is not None and gap <= self.options.gap:
            self.stop("gap")


def _finite(value: float | None) -> float | None:
    return float(value) + 0.0 if value is not None and math.isfinite(value) else None
