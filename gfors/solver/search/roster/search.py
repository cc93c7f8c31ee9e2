"""The search: it compiles everyone's rules, and then runs rounds in which the common rows grow ever stiffer."""

import math
from collections.abc import Generator

import numpy as np

from gfors.arrays import Bools, Floats
from gfors.kernel import clock
from gfors.solver.portfolio.shared import Shared
from gfors.solver.problem.one_hot import AT_MOST_ONE
from gfors.solver.problem.staff import Staff
from gfors.solver.problem.subproblem import violation
from gfors.solver.search.base import Search, Steps
from gfors.solver.search.roster.common import CommonRows
from gfors.solver.search.roster.diagram import Diagram, compile_diagram, new_scratch
from gfors.solver.search.roster.layers import find_layers
from gfors.solver.search.roster.prices import BEST, Diagrams, joined, new_rota, restart, sweep

_SUPPLE, _STIFF, _NOISE = 0.2, 20.0, 0.1  # In units of a small cost.
_SCALES = 10.0, 1.0, 0.1  # The first rounds try these multiples of that unit.
_FIRST_SWEEPS = 60
_GROWTH, _LONGEST_ROUND = 3.0, 0.2  # From one round to the next; of the time limit.
_SLICE = 0.002
_MOST_ARCS = 30_000_000
_SPANS = 1.0, 0.5, 0.25  # Where a diagram would be too large, rules over more than such a share of it become common.
_NEAR = 0.02  # A round that ends within this share of the best solution may well be followed by one that beats it.


class Rostering(Search):
    @staticmethod
    def applies(pool: Shared) -> bool:
        return pool.structure.staff is not None and not (pool.structure.routing or pool.structure.shop)

    def prepare(self) -> None:
        self._fit = 1.0

    def fit(self) -> float:
        return self._fit

    def steps(self) -> Steps:
        pool, problem, staff = self.pool, self.problem, self.pool.structure.staff
        assert staff
        is_common = staff.of_row < 0
        if (diagrams := (yield from self._compile(staff, is_common))) is None:
            return
        self._diagrams, self._common = diagrams, CommonRows(problem, is_common, staff.of_variable)
        self._rota = new_rota(diagrams, problem.cost, self._common)
        costs = np.abs(pool.original.cost[pool.original.cost != 0])  # Presolve may have added slacks' costs to them.
        unit = float(np.quantile(costs, 0.3)) if costs.size else 1.0
        restart(self._rota, self._common.load(self._rota.chosen, problem.upper), -math.inf)
        began = clock()
        sweep(diagrams, self._rota, _STIFF * unit, 0.0, self.stream, 0.0)
        length, values = min(_FIRST_SWEEPS * (clock() - began) + 0.03, 0.05 * pool.run.horizon), []
        pool.offer_candidate(self._common.point(self._rota.chosen), self.name)
        for scale in _SCALES:
            values.append((yield from self._round(length, scale * unit, problem.upper)))
        unit *= _SCALES[np.argmin(values)]
        while True:
            length = min(length * _GROWTH, _LONGEST_ROUND * pool.run.horizon)
            seconds = max(min(length, 0.8 * (pool.run.deadline - clock())), 0.05)
            yield from self._round(seconds, unit * self.rng.lognormal(0, 0.5), self._peaks())

    def _compile(self, staff: Staff, is_common: Bools) -> Generator[None, None, Diagrams | None]:
        """It marks as common the rules that it leaves out."""
        problem, scratch, spans, arcs = self.problem, new_scratch(), list(_SPANS), 0
        diagrams: list[Diagram] = []
        for person in range(staff.size):
            rows, own = np.flatnonzero(staff.of_row == person), np.flatnonzero(staff.of_variable == person)
            rules = problem.A[rows][:, own].toarray()
            layer, diagram = find_layers(rules, self.pool.structure.kinds[rows] & AT_MOST_ONE > 0), None
            span = np.where(rules != 0, layer, 0).max(1) - np.where(rules != 0, layer, own.size).min(1)
            while diagram is None:
                yield
                if not spans or arcs > _MOST_ARCS:
                    return None
                kept = span <= spans[0] * layer.max()
                sides = problem.row_lower[rows[kept]], problem.row_upper[rows[kept]]
                diagram = compile_diagram(rules[kept], *sides, layer, scratch)
                spans = spans if diagram else spans[1:]
            is_common[rows[~kept]], arcs = True, arcs + diagram.arcs.size
            diagrams.append(diagram._replace(options=np.append(own, -1)[diagram.options]))
        return joined(diagrams)

    def _peaks(self) -> Floats:
        """A point with the peaks' levels for a round: near those of the relaxation, or of the best solution."""
        pool = self.pool
        if pool.best is None:
            return self.problem.upper
        x = pool.best.x if pool.lp is None else pool.lp.x + self.rng.random() * (pool.best.x - pool.lp.x)
        step = np.where(self.problem.integer | (x % 1 == 0), 1.0, 0.05 * np.abs(x))
        return self.problem.snapped(step * np.rint(x / (step + 1e-300) + self.rng.uniform(-1, 0.5, x.size)))

    def _round(self, seconds: float, unit: float, peaks: Floats) -> Generator[None, None, float]:
        """Returns the objective of its best solution."""
        pool, rota, began = self.pool, self._rota, self.spent
        restart(rota, self._common.load(rota.chosen, peaks), math.inf)
        while (progress := (self.spent - began) / seconds) < 1:
            rho = unit * _SUPPLE * (_STIFF / _SUPPLE) ** progress
            sweep(self._diagrams, rota, rho, _NOISE * unit, self.stream, clock() + _SLICE)
            yield
        x = self._common.point(rota.best if rota.totals[BEST] < math.inf else rota.chosen)
        value = math.inf if violation(self.problem, x) else self.problem.objective(x)
        is_near = pool.best is not None and value <= pool.best.value + _NEAR * abs(pool.best.value)
        self._fit = 1.0 if pool.offer_candidate(x, self.name) else self._fit * (0.7 if is_near else 0.4)
        return value
