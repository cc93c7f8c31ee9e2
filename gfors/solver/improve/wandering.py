"""A walk through neighbourhoods that leaves local optima: each step must give up one decision of the last.

A step is taken if it ends within some slack of the best solution, as in record-to-record travel (Dueck, 1993).
"""

from collections.abc import Generator

import numpy as np

from gfors.arrays import Floats
from gfors.solver.improve.branching import Branching
from gfors.solver.improve.fixing import by_charge, by_region, by_release
from gfors.solver.improve.neighbourhood import Pace, Task
from gfors.solver.pool import Pool, Solution

_WIDEN, _NARROW = 1.1, 0.8  # After a step that fails and one that is taken, so that three in ten are.


class Wandering(Branching):
    name = "wandering"
    pace = Pace(budget=0.005, size=60, rules=(by_region, by_release, by_charge), wide=False)

    def __init__(self, pool: Pool, rng: np.random.Generator) -> None:
        super().__init__(pool, rng)
        self._home: Solution | None = None
        self._at: Solution | None = None
        self._slack = 1e-3

    def claim(self) -> float:
        run = self.pool.run
        return 6.0 * max(0.0, 0.8 - run.gate.incumbents[-1].time / run.elapsed()) if self.pool.best else 0.0

    def reference(self) -> Solution | None:
        if self._home is not self.pool.best:
            self._home = self._at = self.pool.best
        return self._at

    def solve(self, task: Task) -> Generator[None, None, bool]:
        problem, left = task.part.problem, self._at
        taken = np.flatnonzero(problem.integer & (task.start > problem.lower))
        if not taken.size or self._home is None:
            return True
        upper, j = problem.upper.copy(), self.rng.choice(taken)
        upper[j] = task.start[j] - 1
        task.part = task.part._replace(problem=problem._replace(upper=upper))
        task.cutoff = self._home.value + self._slack * abs(self._home.value - self.pool.problem.constant)
        exhausted = yield from super().solve(task)
        self._slack = float(np.clip(self._slack * (_WIDEN if self._at is left else _NARROW), 1e-7, 0.05))
        return exhausted

    def found(self, task: Task, x: Floats) -> None:
        x = task.core.lift(task.part.lift(task.part.problem.snapped(x)))
        self._at = Solution(self.pool.problem.objective(x), x)
        self.pool.offer(x, self.name)
        task.cutoff, task.gain = self.pool.below(self._at.value), 1.0


def build(pool: Pool, rng: np.random.Generator) -> Wandering | None:
    problem = pool.problem
    return Wandering(pool, rng) if problem.num_rows and problem.integer.any() and not problem.is_quadratic else None
