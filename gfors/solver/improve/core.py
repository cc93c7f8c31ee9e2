"""Local search on a core: the variables whose reduced costs say that they could take part in a good solution."""

import math
from abc import abstractmethod

import numpy as np

from gfors.arrays import Floats, Longs
from gfors.solver.improve.search import Search, Steps
from gfors.solver.pool import Pool
from gfors.solver.subproblem import Subproblem, restrict, whole

_CORE_SIZES = (1.0, 3.0, 8.0, 20.0)  # No one size suits every problem.
_FIRST_PATIENCE = 0.03  # Seconds without a gain before the first restart, while the guide is still changing fast.
_PATIENCE_GROWTH = 1.5


def regret(pool: Pool, at: Longs | slice = slice(None)) -> tuple[Floats, Floats]:
    """Each variable's value in the relaxation, rounded, and what the relaxation charges for leaving it."""
    problem, guide = pool.problem, pool.guide
    if guide is None or guide.reduced_cost is None:
        cheap = np.where(problem.cost < 0, problem.upper, problem.lower)
        rest = np.where(np.isfinite(cheap), cheap, np.clip(0.0, problem.lower, problem.upper))
        return rest[at], (np.abs(problem.cost) / (1 + np.diff(problem.columns.start)))[at]
    x = guide.x[at]
    rest = np.where(problem.integer[at], np.rint(x), x)
    return rest, np.where(np.abs(x - rest) < 1e-3, np.abs(guide.reduced_cost[at]), 0.0)


def choose_core(pool: Pool, start: Floats, multiple: float, rng: np.random.Generator) -> Subproblem:
    """A core around `start`, with `multiple` variables for each that it takes, beside the relaxation's own."""
    problem = pool.problem
    rest, charge = regret(pool)
    in_play = (start != rest) | ~problem.integer
    taken = min(int((start != 0).sum()), int((start == 0).sum()))
    count = int(min(multiple * max(taken, 25) + np.count_nonzero(charge == 0), start.size))
    if count > 0.7 * start.size or problem.is_quadratic:
        return whole(problem)
    charge = (charge + 1e-6 * charge.mean() + 1e-300) * rng.uniform(1.0, 1.3, start.size)
    in_play[np.argpartition(charge, count)[:count]] = True
    return restrict(problem, np.where(in_play, problem.lower, start), np.where(in_play, problem.upper, start))


class CoreSearch(Search):
    """Restarts a walk, from a sample or from the best solution, on a new core whenever it has stopped paying."""

    def __init__(self, pool: Pool, rng: np.random.Generator) -> None:
        super().__init__(pool, rng)
        self._gained_at = 0.0
        self._won = False

    @abstractmethod
    def walk(self, core: Subproblem, start: Floats) -> Steps:
        """Search the core from a point in its variables, passing each solution to `found`."""

    def found(self, x: Floats) -> None:
        self._won |= self.pool.offer(x, self.name)
        self._gained_at = self.spent

    def steps(self) -> Steps:
        pool, rng = self.pool, self.rng
        patience, multiple = _FIRST_PATIENCE, _CORE_SIZES[2]
        while True:
            began, guide, start = self.spent, pool.guide, self._start()
            core = choose_core(pool, start, multiple if pool.best or rng.random() < 0.3 else math.inf, rng)
            self._won, self._gained_at = False, self.spent
            setup = self.spent - began
            for _ in self.walk(core, start[core.free]) if core.free.size else ():
                yield
                # A core from a rough relaxation is renewed as soon as there is a much better one.
                stale = pool.guide and pool.guide.error < 0.1 * (guide.error if guide else math.inf)
                if self.spent - self._gained_at > max(patience, 10 * setup):
                    break
                if stale and core.problem is not pool.problem and self.spent - began > 20 * setup + 0.1:
                    break
            yield
            patience *= _PATIENCE_GROWTH if pool.best else 2.0
            multiple = multiple if self._won and rng.random() < 0.5 else float(rng.choice(_CORE_SIZES))

    def _start(self) -> Floats:
        pool = self.pool
        seed = pool.take_seed() if pool.best is None or self.rng.random() < 0.4 else None
        if seed is not None:
            return seed
        return pool.best.x if pool.best else np.clip(regret(pool)[0], pool.problem.lower, pool.problem.upper)
