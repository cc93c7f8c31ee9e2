"""The pool of solutions, seeds and bounds. `Shared` says what its members mean, and is the searches' view of it."""

import math
import threading
from collections import defaultdict, deque
from collections.abc import Callable

import numpy as np

from gfors.arrays import Floats
from gfors.solver.lp.certificates import proved_bound
from gfors.solver.lp.lagrangian import Lagrangian, lagrangian
from gfors.solver.portfolio.run import Run
from gfors.solver.portfolio.shared import LpSolution, Solution
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.structure import Structure, objective_step
from gfors.solver.problem.subproblem import violation

_ELITE = 8  # Enough for crossover to find partners that differ.
_ALIKE = 0.15  # Solutions are alike when they differ in less than this share of what one of them takes.
_LEAST_GAIN = 1e-8  # Relative. A smaller gain is more likely rounding error than a better plan.
_SEEDS = 8  # Older samples describe a fractional point that the loop has left.


Map = Callable[[Floats], Floats]


class Pool:
    def __init__(
        self, problem: Problem, restore: Map, run: Run, original: Problem | None = None, project: Map = lambda x: x
    ) -> None:
        """`restore` takes a point of the problem to the original one, which is the run's, and `project` back."""
        self.problem, self.original = problem, original or problem
        self.structure = Structure(problem, self.original)
        self.strengthened = problem
        self.run = run
        self.step = objective_step(problem)
        self.best: Solution | None = None
        self.elite: list[Solution] = []
        self.lp: LpSolution | None = None
        self.point: Floats | None = None
        self.ends: deque[Floats] = deque(maxlen=2)
        self.unfinished: deque[Floats] = deque(maxlen=2)
        self.nearest: Floats | None = None
        self.split: Solution | None = None
        self.lagrangian: Lagrangian | None = None
        self.start: Floats | None = None
        self._gains: defaultdict[str, float] = defaultdict(float)
        self.restore, self._project = restore, project
        self._seeds: deque[Floats] = deque(maxlen=_SEEDS)
        self._least_violation = math.inf
        self._lock = threading.Lock()

    @property
    def cutoff(self) -> float:
        return math.inf if self.best is None else self.below(self.best.value)

    def below(self, value: float) -> float:
        if self.step > 1e-12 * abs(value):
            return value - self.step + max(1e-6 * self.step, 1e-13 * abs(value))
        size = min(abs(value), abs(value - self.problem.constant))
        return value - max(_LEAST_GAIN * size, 1e-12 * abs(value), 1e-300)

    def offer(self, x: Floats, source: str) -> bool:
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
        self._seeds.append(x)
        if len(self.elite) == _ELITE and self.problem.objective(x) > self.elite[-1].value:
            return False
        if missed := violation(self.problem, x):
            if self.best is None and missed < self._least_violation:
                self._least_violation, self.nearest = missed, x
                self.run.closest = self.restore(x)
            return False
        return self.offer(x, source)

    def offer_original(self, x: Floats, source: str) -> None:
        # Presolve may have ruled the point out as no better than some other, and the gate takes it all the same.
        self.run.offer(x, source)
        self.offer_candidate(self.problem.snapped(self._project(x)), source)

    def best_original(self) -> Floats | None:
        return self.run.gate.x

    def offer_lagrangian(self, found: Lagrangian) -> None:
        if self.lagrangian is None or found.bound > self.lagrangian.bound:
            self.lagrangian = found
            self.raise_bound(found.bound)

    def offer_lp(self, problem: Problem, x: Floats, prices: Floats, keep_cuts: bool = False) -> None:
        found, self.strengthened = lagrangian(problem, prices), problem if keep_cuts else self.strengthened
        found = found._replace(prices=found.prices[: self.problem.num_rows])
        if "guide" not in self.run.without:
            x = np.clip(x, self.problem.lower, self.problem.upper)
            self.lp = LpSolution(x, found.prices, found.reduced_cost, 0.0)
        self.offer_lagrangian(found)
        self.raise_bound(proved_bound(problem, x, prices))

    def raise_bound(self, bound: float) -> None:
        """Record a proved bound, rounded up to the next objective that a solution can have."""
        if self.step and math.isfinite(bound):
            steps = (bound - self.problem.constant) / self.step
            bound = max(bound, self.problem.constant + self.step * math.ceil(steps - 1e-6 - 1e-12 * abs(steps)))
        self.run.raise_bound(bound)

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
        original = self.restore(x)
        return self.run.offer(original, source) or self.run.lowering.is_solution(original)
