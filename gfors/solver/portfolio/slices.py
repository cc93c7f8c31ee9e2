"""Slices: the binary problems that are left of a nearly binary one when its other variables are settled.

They keep the binary searches at work beside a peak or a few counts. In a *loose* slice the peaks' rows are gone, and
the objective holds their prices instead. In any other, each such variable is fixed at or near its best value so far.
"""

import threading
from collections.abc import Callable
from functools import cached_property

import numpy as np

from gfors.arrays import Floats
from gfors.kernel import clock
from gfors.solver.portfolio.pool import Pool
from gfors.solver.portfolio.shared import LpSolution
from gfors.solver.problem.peaks import find_peaks
from gfors.solver.problem.subproblem import Subproblem, restrict

_FEW = 10  # Variables that are neither binary nor peaks. With more, fixing them would fix too much.
_FIRST_STAY, _GROWTH, _LONGEST_STAY = 0.15, 1.3, 0.15  # Seconds; from one slice to the next; of the time limit.
_HARMLESS = 0.002  # While the peaks cost less than this share more than their prices say, the loose slice stays.


class Slice(Pool):
    """A pool whose solutions pass to the outer one, and which proves nothing."""

    def __init__(self, outer: Pool, part: Subproblem, lift: Callable[[Floats], Floats]) -> None:
        super().__init__(part.problem, lambda x: outer.restore(lift(x)), outer.run)
        self._outer, self.part, self.lift, self.won = outer, part, lift, False
        self._seen: LpSolution | None = None
        for solution in outer.elite:
            self.offer_candidate(solution.x[part.free], "start")

    def follow(self) -> None:
        """Take up the outer pool's latest relaxation and samples."""
        lp, free, kept = self._outer.lp, self.part.free, self.part.kept
        if lp is not None and lp is not self._seen:
            prices = None if lp.prices is None else lp.prices[kept]
            reduced_cost = None if lp.reduced_cost is None else lp.reduced_cost[free]
            self._seen, self.lp = lp, LpSolution(lp.x[free], prices, reduced_cost, lp.error)

    def take_seed(self) -> Floats | None:
        seed = self._outer.take_seed()
        return super().take_seed() if seed is None else seed[self.part.free]

    def raise_bound(self, bound: float) -> None:
        pass

    def _verified(self, x: Floats, source: str) -> bool:
        self.won |= self._outer.offer_candidate(self.lift(x), source)
        return True


class Slices:
    def __init__(self, pool: Pool, rng: np.random.Generator) -> None:
        self._pool, self._rng, self._lock = pool, rng, threading.Lock()
        self._others = np.flatnonzero(~pool.problem.binary)
        self._slice: Slice | None = None
        self._stay, self._until, self._reach, self._is_loose = _FIRST_STAY, 0.0, 1.0, False

    @cached_property
    def exist(self) -> bool:
        problem = self._pool.problem
        if not 0 < 2 * self._others.size < problem.num_variables or (problem.lower == problem.upper).any():
            return False
        self._peaks = find_peaks(problem)
        return bool(self._others.size - self._peaks.variables.size <= _FEW)

    def current(self) -> Slice:
        with self._lock:
            if self._slice is None or self._is_over(self._slice):
                self._slice = self._next(self._slice)
                self._until = clock() + self._stay
            self._slice.follow()
            return self._slice

    def _is_over(self, slice_: Slice) -> bool:
        # With no objective left, a slice has nothing more to give after its first solution.
        solved = slice_.best is not None and not slice_.problem.cost.any() and not slice_.problem.is_quadratic
        return clock() >= self._until or (solved and slice_.won)

    def _next(self, last: Slice | None) -> Slice:
        pool, best = self._pool, self._pool.best
        if last is not None and clock() >= self._until:
            self._stay = min(self._stay * _GROWTH, _LONGEST_STAY * pool.run.horizon)
        # The peaks count as harmless until a loose slice has shown otherwise, since fixing them slows every search.
        harmless = last is None
        if last is not None and self._is_loose and last.best and best:
            margin = _HARMLESS * abs(best.value)
            harmless = pool.problem.objective(last.lift(last.best.x)) <= last.best.value + margin
            if harmless and last.best.value <= best.value + margin:
                return last
        self._reach = 2 * self._reach if last and last.won and not self._is_loose else max(self._reach / 4, 1.0)
        priced = bool(pool.problem.cost[pool.problem.binary].any()) or pool.problem.is_quadratic
        may_loosen = bool(priced and self._peaks.rows.size)
        self._is_loose = best is None or (may_loosen and (harmless or self._rng.random() < 0.25))
        return self._loose() if self._is_loose else self._fixed(self._levels(priced))

    def _levels(self, priced: bool) -> Floats:
        """Those of the best solution, moved towards the relaxation's; without other costs, just below them."""
        pool, problem, rng = self._pool, self._pool.problem, self._rng
        assert pool.best
        x, peaks = pool.best.x.copy(), self._peaks.variables
        if not priced and peaks.size:
            j = rng.choice(peaks[x[peaks] > problem.lower[peaks]] if (x > problem.lower)[peaks].any() else peaks)
            x[j] -= self._reach * (1.0 if problem.integer[j] else 1e-3 * abs(x[j]))
        elif pool.lp is not None and rng.random() < 0.6:
            x += rng.choice([0.3, 0.6, 1.0]) * (pool.lp.x - x) + problem.integer * rng.uniform(-0.5, 0.7, x.size)
        elif rng.random() < 0.6:
            j = rng.choice(self._others)
            x[j] += rng.choice([-1, 1]) * max(abs(x[j]) * 0.1 * rng.random() ** 2, problem.integer[j])
        return problem.snapped(x)

    def _fixed(self, x: Floats) -> Slice:
        problem, peaks = self._pool.problem, self._peaks
        part = restrict(problem, np.where(problem.binary, problem.lower, x), np.where(problem.binary, problem.upper, x))
        return Slice(self._pool, part, lambda y: peaks.lowered(problem, part.lift(y)))

    def _loose(self) -> Slice:
        pool, problem, peaks, lp = self._pool, self._pool.problem, self._peaks, self._pool.lp
        count = np.bincount(peaks.of)[peaks.of]
        price = problem.cost[peaks.variables[peaks.of]] * (count > 1) / count
        if lp is not None and lp.prices is not None and lp.error < 0.1:
            price = np.abs(lp.prices[peaks.rows] * peaks.a)
        if np.abs(price @ peaks.sums).sum() <= _HARMLESS * np.abs(problem.cost[problem.binary]).sum():
            price = np.zeros_like(price)  # It would only blur whole costs, whose ties let a local search move freely.
        x = pool.best.x if pool.best else problem.snapped(lp.x if lp else np.zeros(problem.num_variables))
        cost, rest = problem.cost + price @ peaks.sums, np.zeros(problem.num_variables)
        cost[peaks.variables] = 0.0
        unpriced = problem.cost[peaks.variables] - np.bincount(peaks.of, price, peaks.variables.size)
        rest[peaks.variables] = np.clip(0.0, problem.lower, problem.upper)[peaks.variables]
        constant = problem.constant + float(price @ peaks.offset + unpriced @ rest[peaks.variables])
        sides = problem.row_lower.copy(), problem.row_upper.copy()
        sides[0][peaks.rows], sides[1][peaks.rows] = -np.inf, np.inf
        loose = problem._replace(cost=cost, constant=constant, row_lower=sides[0], row_upper=sides[1])
        part = restrict(loose, np.where(problem.binary, problem.lower, x), np.where(problem.binary, problem.upper, x))
        return Slice(pool, part, lambda y: peaks.lowered(problem, part.lift(y)))
