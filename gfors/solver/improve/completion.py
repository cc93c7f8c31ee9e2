"""Completing a point: the values that a user's start leaves open, and the continuous part of a mixed candidate."""

import math
from contextlib import closing

import numpy as np

from gfors.arrays import Floats, Longs
from gfors.solver.domain import fix_in_order, new_domain, true_bounds
from gfors.solver.highs.process import HighsRun
from gfors.solver.improve.branching import Branching
from gfors.solver.improve.neighbourhood import Task
from gfors.solver.improve.search import Steps
from gfors.solver.linearise import linearise
from gfors.solver.pool import Pool
from gfors.solver.subproblem import Subproblem, restrict, whole

_START_TIME = 0.1  # Of the time limit.
_OWN_SIMPLEX = 200_000  # Entries of a tableau up to which our simplex method beats starting HiGHS.


class Completion(Branching):
    name = "completion"

    def __init__(self, pool: Pool, rng: np.random.Generator) -> None:
        super().__init__(pool, rng)
        self._urgent = pool.start is not None

    def claim(self) -> float:
        if self._urgent or self.pool.unfinished:
            return 10.0
        return 0.5 if self.pool.best is None or self.pool.problem.is_quadratic else 0.15

    def steps(self) -> Steps:
        pool, problem, finished = self.pool, self.pool.problem, None
        x: Floats | None
        if pool.start is not None:
            yield from self._complete_start(pool.start)
        while not problem.integer.all():
            self._urgent = bool(pool.unfinished)
            if pool.unfinished:
                x = pool.unfinished.pop()
            else:
                x = pool.take_seed() if pool.best is None or pool.best is finished else pool.best.x
                finished = pool.best
            if x is None:
                yield from self.rest(0.02)
                continue
            yield from self._solve(self._keeping(x, np.flatnonzero(problem.integer), False), x, 1.0 + self.spent)

    def _complete_start(self, start: Floats) -> Steps:
        """Keep as many of the given values as propagation allows, and search the rest."""
        pool, problem = self.pool, self.pool.problem
        x, given = problem.snapped(np.nan_to_num(start)), np.flatnonzero(~np.isnan(start) & problem.integer)
        pool.offer_candidate(x, "start")
        if given.size < problem.integer.sum() or pool.best is None:
            part = self._keeping(x, given[np.argsort(-np.abs(x[given]))], True)
            pool.add_seed(part.lift(part.problem.snapped(x[part.free])))
            yield from self._solve(part, x, _START_TIME * pool.run.horizon)

    def _keeping(self, x: Floats, order: Longs, check: bool) -> Subproblem:
        problem = self.pool.problem
        root, domain = new_domain(problem), new_domain(problem)
        fix_in_order(problem, domain, order, x, 0, check)
        return restrict(problem, *true_bounds(problem, root, domain))

    def _solve(self, part: Subproblem, x: Floats, seconds: float) -> Steps:
        pool, problem = self.pool, part.problem
        yield
        task = Task(whole(pool.problem), part, x[part.free], False, math.inf, self.spent + seconds)
        small = problem.num_rows * problem.num_variables <= _OWN_SIMPLEX and not problem.is_quadratic
        if not part.free.size:
            pool.offer_candidate(part.fixed, self.name)
        elif small or not pool.run.options.sub_mip:
            yield from self.solve(task)
        elif (posed := linearise(problem) if problem.integer.any() else problem) is not None:
            with closing(HighsRun(posed, None, {})) as run:
                while run.outcome is None and self.spent < task.until:
                    for found in run.advance(self.deadline):
                        self.found(task, found)
                    yield


def build(pool: Pool, rng: np.random.Generator) -> Completion | None:
    return Completion(pool, rng) if pool.start is not None or not pool.problem.integer.all() else None
