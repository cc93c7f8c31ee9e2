"""What the loop and the improvers share: solutions, seeds, and the relaxation's latest view of the problem."""

import math
import threading
from collections import defaultdict, deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gfors.arrays import Floats
from gfors.solver.objective_step import objective_step
from gfors.solver.problem import Problem
from gfors.solver.relax.lagrangian import Lagrangian
from gfors.solver.run import Run
from gfors.solver.subproblem import violation

_ELITE = 8  # Enough for crossover to find partners that differ.
_ALIKE = 0.15  # Solutions are alike when they differ in less than this share of what one of them takes.
_LEAST_GAIN = 1e-8  # Relative. A smaller gain is more likely rounding error than a better plan.
_SEEDS = 8  # Older samples describe a fractional point that the loop has left.


class Solution(NamedTuple):
    value: float
    x: Floats


class Guide(NamedTuple):
    """A fractional point; with a linear objective also the rows' prices and the reduced costs that they give."""

    x: Floats
    prices: Floats | None = None
    reduced_cost: Floats | None = None
    error: float = math.inf
    """The relative distance from the relaxation's optimum, roughly."""


class Pool:
    """Everything here is in the presolved problem's variables, and is never changed in place. Any thread may call."""

    def __init__(self, problem: Problem, restore: Callable[[Floats], Floats], run: Run) -> None:
        self.problem = problem
        self.run = run
        self.step = objective_step(problem)
        """Two solutions' objectives differ by a multiple of this; 0 when nothing of the kind is known."""
        self.best: Solution | None = None
        self.elite: list[Solution] = []
        self.guide: Guide | None = None
        self.point: Floats | None = None
        """The loop's latest point, which the penalty may have drawn away from the guide."""
        self.ends: deque[Floats] = deque(maxlen=2)
        """Nearly integral points at which the loop's descents ended, for a dive to finish."""
        self.unfinished: deque[Floats] = deque(maxlen=2)
        """Promising values of the integer variables, whose continuous part is yet to be solved for."""
        self.nearest: Floats | None = None
        """While there is no solution: the candidate that misses the rows by least."""
        self.lagrangian: Lagrangian | None = None
        self.start: Floats | None = None
        """The user's start, NaN where it gives no value."""
        self._gains: defaultdict[str, float] = defaultdict(float)
        self._restore = restore
        self._seeds: deque[Floats] = deque(maxlen=_SEEDS)
        self._least_violation = math.inf
        self._lock = threading.Lock()

    @property
    def cutoff(self) -> float:
        """A solution is an improvement when its objective is at most this."""
        return math.inf if self.best is None else self.below(self.best.value)

    def below(self, value: float) -> float:
        """The most that a solution can cost and be better than one that costs `value`."""
        if self.step > 1e-12 * abs(value):
            return value - self.step + max(1e-6 * self.step, 1e-13 * abs(value))
        return value - max(
            _LEAST_GAIN * min(abs(value), abs(value - self.problem.constant)), 1e-12 * abs(value), 1e-300
        )

    def offer(self, x: Floats, source: str) -> bool:
        """Offer a point that its finder holds feasible. Returns whether it is the new best."""
        solution = Solution(self.problem.objective(x), np.array(x, np.float64))
        improves = solution.value <= self.cutoff
        if improves and not self._verified(solution.x, source):
            return False
        with self._lock:
            improves = improves and (self.best is None or solution.value < self.best.value)
            if improves:
                self._gains[source] += self.best.value - solution.value if self.best else math.inf
                self.best = solution
            self._admit(solution)
        return improves

    def offer_candidate(self, x: Floats, source: str) -> bool:
        """Offer a point that is integral and within its bounds but may break rows, and keep it as a seed."""
        self.add_seed(x)
        if len(self.elite) == _ELITE and self.problem.objective(x) > self.elite[-1].value:
            return False
        if missed := violation(self.problem, x):
            self.offer_infeasible(x, missed)
            return False
        return self.offer(x, source)

    def offer_lagrangian(self, found: Lagrangian) -> None:
        if self.lagrangian is None or found.bound > self.lagrangian.bound:
            self.lagrangian = found
            self.raise_bound(found.bound)

    def offer_infeasible(self, x: Floats, missed: float) -> None:
        """Note a near miss, to explain a solve that ends with no solution."""
        if self.best is None and missed < self._least_violation:
            self._least_violation, self.nearest = missed, x
            self.run.closest = self._restore(x)

    def raise_bound(self, bound: float) -> None:
        """Record a proved bound, rounded up to the next objective that a solution can have."""
        if self.step and math.isfinite(bound):
            steps = (bound - self.problem.constant) / self.step
            bound = max(bound, self.problem.constant + self.step * math.ceil(steps - 1e-6 - 1e-12 * abs(steps)))
        self.run.raise_bound(bound)

    def add_seed(self, x: Floats) -> None:
        """Leave a candidate, within its bounds and integral but not always feasible, for a search to start from."""
        self._seeds.append(x)

    def take_seed(self) -> Floats | None:
        with self._lock:
            return self._seeds.pop() if self._seeds else None

    def take_gain(self, source: str) -> float:
        """By how much this source has improved the best solution since the last call."""
        with self._lock:
            return self._gains.pop(source, 0.0)

    def _admit(self, solution: Solution) -> None:
        """Of two solutions that are much alike the elite keeps the better, so that crossover has differences to use."""
        if len(self.elite) == _ELITE and solution.value > self.elite[-1].value:
            return
        radius = _ALIKE * min(np.count_nonzero(solution.x != 0), np.count_nonzero(solution.x != 1))
        alike = [np.count_nonzero(other.x != solution.x) <= radius for other in self.elite]
        if not any(near and other.value <= solution.value for near, other in zip(alike, self.elite, strict=True)):
            others = (other for near, other in zip(alike, self.elite, strict=True) if not near)
            self.elite = sorted([solution, *others], key=lambda other: other.value)[:_ELITE]

    def _verified(self, x: Floats, source: str) -> bool:
        # Mapping back can improve a point, so the gate may already hold one as good as this feasible one.
        original = self._restore(x)
        return self.run.offer(original, source) or not self.run.model.violations(original, most=1)
