"""Clause learning as an improver: on the whole problem, where it finds hard solutions and proofs, and on parts."""

import math
from collections.abc import Generator

import numpy as np

from gfors.arrays import Floats
from gfors.solver.improve.clauses import LONGEST, new_solver
from gfors.solver.improve.conflicts import EXHAUSTED, FOUND, search
from gfors.solver.improve.neighbourhood import NeighbourhoodSearch, Pace, Task
from gfors.solver.improve.search import Search, Steps
from gfors.solver.pool import Pool
from gfors.solver.problem import Problem

_MOST_NONZEROS = 2_000_000  # Setting up a larger problem would hold up the end of a solve.
_FIRST_PATIENCE = 0.1


class Learner:
    """A conflict-driven search for ever better solutions of a binary problem with a linear objective."""

    def __init__(self, problem: Problem, point: Floats, rng: np.random.Generator, spare_arena: int) -> None:
        self._problem = problem
        priority = point + 0.05 * rng.random(point.size)
        self._solver, self._scale = new_solver(problem, np.rint(point), priority, spare_arena)
        self._least = problem.constant + float(np.minimum(problem.cost, 0).sum())
        self._spare = math.inf
        self._guided = False
        self.exhausted = False
        self.resolution = (problem.num_variables + 64) / self._scale if problem.cost.any() else 0.0
        """Objectives closer than this cannot be told apart."""

    def follow(self, x: Floats, for_good: bool = True) -> None:
        """Try these values first: from now on, or until the search finds longer assignments of its own."""
        self._solver.target[:], self._solver.phase[:], self._guided = x, x, for_good
        self._solver.count[LONGEST] = 0

    def advance(self, cutoff: float, deadline: float) -> Floats | None:
        """Search until the deadline for a solution that costs at most `cutoff`, and less than the last."""
        self._spare = min(self._spare, np.floor((cutoff + self.resolution - self._least) * self._scale))
        outcome = search(self._solver, float(self._spare), self._guided, deadline)
        self.exhausted = outcome == EXHAUSTED
        if outcome != FOUND:
            return None
        self._spare = self._solver.spare[-1] - self._solver.slack[-1] - 1
        return self._solver.truth[1::2].astype(np.float64)


class Learning(Search):
    name = "learning"

    def claim(self) -> float:
        pool = self.pool
        if pool.best is None:
            return 4.0 + 12 * min(pool.run.elapsed() / pool.run.horizon, 0.25)
        # With few values left for the objective, each gain is a feasibility problem of its own.
        return 1.5 if pool.step > 0.03 * abs(pool.best.value - pool.problem.constant) else 0.25

    def steps(self) -> Steps:
        pool, patience = self.pool, _FIRST_PATIENCE
        while True:
            guide, followed, began = pool.guide, None, self.spent
            point = guide.x if guide else (pool.problem.cost < 0).astype(np.float64)
            learner, sound = Learner(pool.problem, point, self.rng, 4_000_000), True
            patience = max(2 * patience, 10 * (self.spent - began))
            while not learner.exhausted:
                yield
                lead = pool.best.x if pool.best else pool.nearest
                if lead is not None and lead is not followed:
                    learner.follow(followed := lead, pool.best is not None)
                if (x := learner.advance(pool.cutoff, self.deadline)) is not None:
                    pool.offer(x, self.name)
                    sound &= pool.best is not None and pool.best.value <= pool.problem.objective(x) + 1e-9
                # A much better relaxation is worth more than the clauses so far.
                fresh = pool.guide and pool.guide.error < 0.03 * (guide.error if guide else math.inf)
                if fresh and not learner.exhausted and self.spent - began > patience and pool.best is None:
                    break
            else:
                best = pool.best
                if sound and (best is None or learner.resolution <= max(0.5 * pool.step, 1e-7 * abs(best.value))):
                    pool.run.raise_bound(math.inf)
                return


class LearningNeighbourhoods(NeighbourhoodSearch):
    name = "learning_neighbourhood"
    pace = Pace(budget=0.01, size=100, wide=False)

    def claim(self) -> float:
        return 0.4 if self.pool.best else 0.0

    def solve(self, task: Task) -> Generator[None, None, bool]:
        learner = Learner(task.part.problem, task.start, self.rng, 300_000)
        learner.follow(task.start)
        while not learner.exhausted and self.spent < task.until:
            if (x := learner.advance(task.cutoff, self.until(task.until))) is not None:
                self.found(task, x)
                learner.follow(x)
            yield
        return learner.exhausted


def _suits(problem: Problem) -> bool:
    return bool(problem.num_rows and problem.binary.all() and not problem.is_quadratic)


def build(pool: Pool, rng: np.random.Generator) -> Learning | None:
    return Learning(pool, rng) if _suits(pool.problem) and pool.problem.num_nonzeros <= _MOST_NONZEROS else None


def build_neighbourhoods(pool: Pool, rng: np.random.Generator) -> LearningNeighbourhoods | None:
    return LearningNeighbourhoods(pool, rng) if _suits(pool.problem) else None
