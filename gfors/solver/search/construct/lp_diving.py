"""LP diving (Achterberg, 2007) and the feasibility pump (Fischetti, Glover and Lodi, 2005), on the warm LP.

They need a linear problem and HiGHS. The relaxation's exact optimum, which comes first, also serves every other search.
"""

from collections.abc import Generator
from contextlib import closing
from itertools import count

import numpy as np

from gfors.arrays import Bools, Floats, Longs
from gfors.kernel import kernel
from gfors.solver.lp.certificates import Optimum
from gfors.solver.lp.cutting import Cutting
from gfors.solver.lp.separation import Separator
from gfors.solver.lp.warm import WarmLp, integers_fixed
from gfors.solver.portfolio.shared import Shared
from gfors.solver.problem.domain import TRAIL, Domain, copy_domain, new_domain, propagate, tighten, true_bounds, undo
from gfors.solver.problem.problem import Problem
from gfors.solver.search.base import Search, Steps

_MOST_NONZEROS = 1_000_000  # The simplex method does not solve a larger relaxation in seconds.
_INTEGRAL = 1e-6
_DIVE_TIME = 0.04  # Of the time limit, for the first dives. They fix as many variables at once as that calls for.
_PATIENCE = 0.06  # Of the time limit: its share halves with each such stretch in which no dive wins.
_CUT_TIME = 0.15  # Of the time limit.
_MOST_DEAD_ENDS = 12
_PUMP_ROUNDS, _PUMP_FADING, _PUMP_FLIPS = 40, 0.7, 10


class LpDiving(Search):
    @staticmethod
    def applies(pool: Shared) -> bool:
        problem = pool.problem
        linear = bool(problem.num_rows and problem.integer.any() and not problem.is_quadratic)
        return linear and pool.run.use_highs and problem.num_nonzeros <= _MOST_NONZEROS

    def prepare(self) -> None:
        self._lp, self._won_at = WarmLp(self.problem, lambda: self.deadline), 0.0
        self._at_root = True

    def fit(self) -> float:
        hope = 0.5 ** ((self._spent - self._won_at) / (_PATIENCE * self.pool.run.horizon))
        binary = self.pool.structure.binary_linear
        has_weak_links = bool(self.pool.structure.facilities) and 4 * self.problem.num_rows < self.problem.num_variables
        if self._at_root and (has_weak_links or not binary) and self._spent < 2 * _CUT_TIME * self.pool.run.horizon:
            hope = 2.5
        return hope * (0.12 if binary else 0.4)

    def steps(self) -> Steps:
        pool, problem = self.pool, self.problem
        with closing(self._lp):
            if (optimum := (yield from self._lp.solve(problem.lower, problem.upper))) is None:
                return
            pool.offer_lp(problem, optimum.x, optimum.prices)
            if pool.best is None and (charges := pool.structure.charges).size:
                # Paying every charge in full is a poor solution, but on a large problem the first by far.
                x = optimum.x.copy()
                x[charges] = np.ceil(x[charges] - _INTEGRAL)
                pool.offer_candidate(problem.snapped(x), self.name)
            # The binary searches are tuned to the plain relaxation's reduced costs.
            if not pool.structure.binary_linear or pool.structure.facilities:
                optimum = yield from self._cut(optimum)
            self._at_root = False
            if not self._fractional(optimum.x).size:
                yield from self._finish(optimum.x)
                return
            self._root, self._domain, self._won_at = new_domain(problem), new_domain(problem), self.spent
            for number in count():
                if pool.best is None and number % 2:
                    yield from self._pump(optimum.x)
                else:
                    yield from self._dive(optimum.x, number)

    def _cut(self, optimum: Optimum) -> Generator[None, None, Optimum]:
        pool, lp = self.pool, self._lp
        separator = Separator(self.problem, self.rng)
        cutting, until = Cutting(lp, separator, optimum), self.spent + _CUT_TIME * pool.run.horizon
        while self.spent < until and (yield from cutting.round()):
            pool.offer_lp(lp.problem._replace(integer=self.problem.integer), *cutting.optimum[:2], cutting.pays)
            yield
        if lp.problem.num_rows > self.problem.num_rows:
            cutting.drop_slack(1 if cutting.pays else 0)
            optimum = (yield from lp.solve(self.problem.lower, self.problem.upper)) or optimum
            if cutting.pays:
                pool.offer_lp(lp.problem._replace(integer=self.problem.integer), *cutting.optimum[:2], True)
        return optimum

    def _dive(self, x: Floats, number: int) -> Steps:
        pool, problem, domain = self.pool, self.problem, self._domain
        copy_domain(self._root, domain)
        until = self.spent + _DIVE_TIME * pool.run.horizon * (1 + number / 4)
        rule, noise = number % 4 if pool.best else number // 2 % 3, self.rng.uniform(1, 1 + 0.2 * number, x.size)
        noise[~problem.binary] *= self.rng.choice([10, 1e-3], p=[0.6, 0.4])  # Counts mostly follow, but may lead.
        dead_ends, seconds, first, most = 0, 0.0, True, x.size
        while (open_ := self._fractional(x)).size:
            score, up = self._scores(rule, x, open_)
            size = min(most, 1 + int(open_.size * min(seconds / max(until - self.spent, 1e-9), 0.3)))
            order = np.argsort(score * noise[open_])[:size]
            mark, began, optimum = domain.size[TRAIL], self.spent, None
            for turned in (False, True) if size == 1 else (False,):
                if _round(problem, domain, open_[order], x, up[order] ^ turned):
                    optimum, first = (yield from self._lp.solve(*self._bounds(), from_first=first)), False
                if optimum and problem.objective(optimum.x) <= pool.cutoff:
                    break
                _undo(problem, domain, mark)
                optimum = None
            yield
            if optimum is None and (size == 1 or (dead_ends := dead_ends + 1) > _MOST_DEAD_ENDS):
                pool.ends.append(x)
                return
            x, most = (optimum.x, 2 * most) if optimum else (x, max(size // 4, 1))
            seconds = 0.7 * seconds + 0.3 * (self.spent - began)
        yield from self._finish(x)

    def _scores(self, rule: int, x: Floats, open_: Longs) -> tuple[Floats, Bools]:
        """Which variables to round first, and which way: up, by vector length, to the nearest, or as in the best."""
        problem, best = self.problem, self.pool.best
        fraction = x[open_] % 1
        up = fraction > 0.5 if rule == 2 else best.x[open_] > x[open_] if rule == 3 and best else fraction > 0
        score = np.where(up, 1 - fraction, fraction) + 0.01
        if rule == 1:
            price = np.abs(problem.cost[open_]) + 1e-3 * np.abs(problem.cost).mean() + 1e-9
            score *= price / (1 + np.diff(problem.columns.start)[open_])
        return score, up

    def _pump(self, x: Floats) -> Steps:
        """Alternate between a rounding and the LP's nearest point to it, with a fading part of the objective."""
        pool, problem, domain, last, distance = self.pool, self.problem, self._domain, None, np.inf
        integers = np.flatnonzero(problem.integer)
        cost = problem.cost * np.sqrt(integers.size) / (np.linalg.norm(problem.cost) or 1.0)
        for round_ in range(_PUMP_ROUNDS):
            wanted = np.floor(x + self.rng.uniform(0.35, 0.65, x.size))
            order = integers[np.argsort(np.abs(x - wanted)[integers] - 0.1 * np.minimum(wanted[integers], 1))]
            if last is not None and np.abs(x - last)[integers].sum() > 0.9 * distance:
                turned = integers[np.argsort(-np.abs(x - last)[integers] * self.rng.random(integers.size))]
                turned = turned[: self.rng.integers(1, 2 * _PUMP_FLIPS)]
                wanted[turned] = last[turned] + np.sign(x - last)[turned]
                order = np.append(turned, order)
            distance = np.inf if last is None else np.abs(x - last)[integers].sum()
            copy_domain(self._root, domain)
            _fix_near(problem, domain, order, wanted)
            last = np.clip(x, domain.lower, domain.upper)
            pool.offer_candidate(last, self.name)
            pull = np.where(last <= problem.lower, 1, np.where(last >= problem.upper, -1, 0.1 * np.sign(x - last)))
            blend = pull * problem.integer + _PUMP_FADING ** (round_ + 1) * cost
            optimum = yield from self._lp.solve(problem.lower, problem.upper, blend, from_first=not round_)
            yield
            if optimum is None or pool.best is not None:
                return
            if not self._fractional(x := optimum.x).size:
                yield from self._finish(x)
                return
        pool.ends.append(x)

    def _finish(self, x: Floats) -> Steps:
        """Round the integer variables, which a big M may have left slightly off, and solve for the rest."""
        problem, x = self.problem, self.problem.snapped(x)
        if not problem.integer.all():
            optimum = yield from self._lp.solve(*integers_fixed(problem, x))
            x = problem.snapped(optimum.x) if optimum else x
        if self.pool.offer_candidate(x, self.name):
            self._won_at = self.spent

    def _fractional(self, x: Floats) -> Longs:
        return np.flatnonzero(self.problem.integer & (np.abs(x - np.rint(x)) > _INTEGRAL))

    def _bounds(self) -> tuple[Floats, Floats]:
        problem, (lower, upper) = self.problem, true_bounds(self.problem, self._root, self._domain)
        return np.where(problem.integer, lower, problem.lower), np.where(problem.integer, upper, problem.upper)


@kernel
def _round(problem: Problem, domain: Domain, chosen: Longs, x: Floats, up: Bools) -> bool:
    """Round each variable that propagation has left open, the other way if its own fails. False at a dead end."""
    for at in range(chosen.size):
        j, split, mark = chosen[at], np.floor(x[chosen[at]]), domain.size[TRAIL]
        for attempt in range(2 if domain.lower[j] <= split < domain.upper[j] else 0):
            rises = up[at] != (attempt == 1)
            tighten(problem, domain, j, split + 1 if rises else domain.lower[j], domain.upper[j] if rises else split)
            if propagate(problem, domain, j < 0):
                break
            undo(problem, domain, mark)
            if attempt:
                return False
    return True


@kernel
def _undo(problem: Problem, domain: Domain, mark: int) -> None:
    undo(problem, domain, mark)


@kernel
def _fix_near(problem: Problem, domain: Domain, order: Longs, wanted: Floats) -> None:
    """Fix each variable as near to its value as propagation has left room for."""
    for j in order:
        value = min(max(wanted[j], domain.lower[j]), domain.upper[j])
        tighten(problem, domain, j, value, value)
        propagate(problem, domain, j >= 0)
