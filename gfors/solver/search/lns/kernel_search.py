"""Kernel search for sites with capacities (Guastaroba and Speranza, 2012 and 2014), as relax-and-fix.

Branch and bound chooses among a few sites, with only their cheapest deliveries, which may be split. Where deliveries
must be whole, the packing search then makes them so.
"""

import math
from functools import partial

import numpy as np
from scipy import sparse

from gfors.arrays import Floats, Longs
from gfors.solver.portfolio.shared import Shared, Solution
from gfors.solver.problem.fixed_charges import Switches, find_switches
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.subproblem import Subproblem, restrict
from gfors.solver.problem.table import extremes
from gfors.solver.search.base import Search, Steps
from gfors.solver.search.exact.branch_and_bound import BranchAndBound
from gfors.solver.search.exact.task import Task, work

_LEAST_SITES, _LEAST_DELIVERIES = 8, 10  # The second is for each site.
_DELIVERIES = 2.7, 4.2  # A customer keeps so many that about this number of their sites will be open.
_LINKED = 2  # For each customer, those that get a row of their own with their site.
_MOST_UNITS = 20  # A variable with more values is a peak rather than a site.
_FIRST_SIZE = 25
_BUDGET = 0.015  # Of the time limit.
_WIDE_GAP = 0.15


def _sites(problem: Problem) -> tuple[Longs, Switches]:
    """The variables with a cost and few values that each switch on many others."""
    few = problem.integer & (problem.upper <= _MOST_UNITS)
    switches = find_switches(problem._replace(integer=few), np.ones(problem.num_variables))
    served = np.bincount(switches.of + 1, minlength=problem.num_variables + 1)[1:]
    return np.flatnonzero((served >= _LEAST_DELIVERIES) & (problem.cost > 0)), switches


def _customers(problem: Problem, sites: Longs) -> Floats:
    """For each variable, the number of a row that asks for it and has no site; an equation if there is one."""
    columns, size = problem.columns.csr(problem.num_rows), problem.num_rows
    asks = (abs(problem.A[:, sites]).sum(axis=1) == 0)[columns.indices]
    asks &= np.where(columns.data > 0, problem.row_lower[columns.indices], -problem.row_upper[columns.indices]) > 0
    number = columns.indices + size * (problem.row_lower < problem.row_upper)[columns.indices]
    return extremes(columns, np.where(asks, number, np.inf))[0]


class KernelSearch(Search):
    @staticmethod
    def applies(pool: Shared) -> bool:
        problem = pool.problem
        if problem.is_quadratic or 2 * np.count_nonzero(pool.structure.switches.of >= 0) <= problem.num_variables:
            return False
        if (facilities := pool.structure.facilities) and np.count_nonzero(~facilities.structural) < _LEAST_SITES:
            return False  # They have no capacities.
        sites, switches = _sites(problem)
        served = np.isin(switches.of, sites) & (problem.cost != 0)
        return sites.size >= _LEAST_SITES and bool((served & np.isfinite(_customers(problem, sites))).mean() > 0.5)

    def prepare(self) -> None:
        self._sites, (self._site_of, self._most, _) = _sites(self.problem)
        self._fit = 1.0
        self._customer = _customers(self.problem, self._sites)
        self._is_delivery = np.isin(self._site_of, self._sites) & np.isfinite(self._customer)
        self._relaxed = self.problem._replace(integer=self.problem.integer & ~self._is_delivery)
        self._subsolver = BranchAndBound(self.pool, self.rng)
        self._best = Solution(math.inf, np.zeros(self.problem.num_variables))
        """The best solution with split deliveries."""

    def fit(self) -> float:
        lp, best = self.pool.lp, self.pool.best
        if lp is None or lp.reduced_cost is None:
            return 0.0
        is_weak = best and best.value - self.problem.objective(lp.x) > _WIDE_GAP * abs(best.value)
        return self._fit * (0.05 if is_weak else 1.0)

    def steps(self) -> Steps:
        pool, size = self.pool, float(_FIRST_SIZE)
        while True:
            if (lp := pool.lp) is None or lp.reduced_cost is None:
                yield from self.rest(0.02)
                continue
            self._best = min(filter(None, (self._best, pool.best, pool.split)), key=lambda known: known.value)
            before, part = self._best, self._kernel(lp.x, np.abs(lp.reduced_cost), round(size))
            cutoff = pool.below(before.value) if before.value < math.inf else math.inf
            task = Task(part.problem, part.free, before.x[part.free], False, cutoff)
            yield
            yield from work(self, self._subsolver, task, _BUDGET * pool.run.horizon, partial(self._keep, part))
            size = min(size * 1.1, self._sites.size) if task.exhausted else max(size / 1.1, _LEAST_SITES)
            gained = before.value - self._best.value > 1e-6 * abs(self._best.value)
            self._fit = 1.0 if gained else 0.93 * self._fit

    def _keep(self, part: Subproblem, found: Floats) -> None:
        x = part.lift(found)
        self._best = Solution(self.problem.objective(x), x)
        if self.pool.split is None or self._best.value < self.pool.split.value:
            self.pool.split = self._best
        self.pool.offer_candidate(self.problem.snapped(x), self.name)

    def _kernel(self, point: Floats, reduced_cost: Floats, size: int) -> Subproblem:
        """The sites that are most in dispute or cheapest to change are free, and the others as in the best."""
        problem, sites, rng = self._relaxed, self._sites, self.rng
        x = self._best.x if self._best.value < math.inf else np.ceil(point - 1e-6)
        doubt = np.abs(x - point)[sites] + 0.3 * np.exp(-10 * reduced_cost[sites] / problem.cost[sites]) + 0.01
        kept = sites[np.argsort(-doubt * rng.random(sites.size) ** 2)[size:]]
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[kept] = upper[kept] = x[kept]
        usable = np.flatnonzero(self._is_delivery & (upper[self._site_of] > 0))
        rank = np.full(x.size, x.size)
        rank[usable] = np.minimum(*(self._ranks(usable, key) for key in (problem.cost, reduced_cost)))
        spread = (upper[sites] > 0).sum() / (x[sites] > 0).sum().clip(1)
        dropped = self._is_delivery & (rank >= spread * rng.uniform(*_DELIVERIES)) & (x <= lower + 1e-6)
        upper[dropped] = lower[dropped]
        linked = np.flatnonzero((rank < _LINKED) & (lower < upper)[self._site_of])
        return restrict(self._with_links(problem, linked), lower, upper)

    def _ranks(self, deliveries: Longs, key: Floats) -> Longs:
        """The place of each among those to the same customer."""
        order = np.lexsort((key[deliveries], self._customer[deliveries]))
        customers, ranks = self._customer[deliveries[order]], np.empty(order.size, np.int64)
        ranks[order] = np.arange(order.size) - np.searchsorted(customers, customers)
        return ranks

    def _with_links(self, problem: Problem, deliveries: Longs) -> Problem:
        """With a row for each that keeps it at its bound unless its site is open."""
        places = np.tile(np.arange(deliveries.size), 2), np.append(deliveries, self._site_of[deliveries])
        values = np.append(np.ones(deliveries.size), -self._most[deliveries])
        A = sparse.csr_array((values, places), shape=(deliveries.size, problem.num_variables))
        return problem.replace_rows(deliveries[:0], A, np.full(deliveries.size, -np.inf), problem.lower[deliveries])
