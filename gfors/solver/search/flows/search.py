"""The search: rounds of annealing on the demands' ways, whose switches an exact method then gives their best flows.

It works on the model as the user wrote it, since presolve blurs the balances.
"""

import math
from collections.abc import Generator

import numpy as np

from gfors.arrays import Floats
from gfors.kernel import clock
from gfors.solver.portfolio.shared import Shared
from gfors.solver.problem.flows.detection import Hypergraph
from gfors.solver.problem.subproblem import violation
from gfors.solver.problem.table import extremes
from gfors.solver.search.base import Search, Steps
from gfors.solver.search.construct.completion import Completer
from gfors.solver.search.flows.insertion import PIECES
from gfors.solver.search.flows.peaks import PeakLevels
from gfors.solver.search.flows.ruin_recreate import anneal, construct, new_rerouter
from gfors.solver.search.flows.shipments import new_shipments, rebuild

_HOT, _COLD = 0.3, 0.004  # Of a typical charge.
_FIRST_RISE, _LAST_RISE = 0.003, 0.15  # How fast a broken row's weight grows.
_FALL, _LATE = 0.99, 0.6  # Of any other row's weight; but this far into a round, only while all rows hold.
_FIRST_WEIGHT, _LEAST_WEIGHT, _MOST_WEIGHT = 0.03, 1e-3, 1e6  # Typical charges, for an excess of one typical demand.
_FIRM_WEIGHT = 30.0  # The same for the first ways, so that they are mostly a solution.
_STIFFNESS = 0.05
_FIRST_ROUND, _GROWTH, _LONGEST_ROUND = 0.1, 5.0, 0.35  # Seconds; from one round to the next; of the time limit.
_OVERTIME = 1.3  # A round that has had no solution goes on up to this many times its length.
_SLICE = 0.004  # Seconds at one temperature.
_OFFER_PERIOD = 0.2
_MOST_LEGS = 4_000_000
_AT_ONCE = 200  # Demands that get their first ways between two looks at the clock.
_CLOSE = 0.002  # With so small a gap to the bound, the searches that use the relaxation do better.
_PROMISING = 0.05  # The most that the best flows for a round's switches are likely to save.
_NEAR = 0.005  # A round that ends within this share of the best solution may well be followed by one that beats it.


class Rerouting(Search):
    @staticmethod
    def applies(pool: Shared) -> bool:
        return pool.structure.hypergraph is not None

    def prepare(self) -> None:
        assert self.pool.structure.hypergraph
        self._graph, self._fit = self.pool.structure.hypergraph, 1.0

    def fit(self) -> float:
        best = self.pool.best
        return self._fit * (0.05 if best and best.value - self.pool.run.bound < _CLOSE * abs(best.value) else 1.0)

    def steps(self) -> Steps:
        graph, pool = self._graph, self.pool
        self._least = math.inf
        self._set_up()
        order = np.argsort(np.diff(graph.upstream.start) + self.rng.random(graph.cyclic.size))
        for first in range(0, order.size, _AT_ONCE):
            yield
            if not construct(graph, self._plan, self._rerouter, order[first : first + _AT_ONCE]):
                return
        self._offer(self._point())
        plan, rerouter = self._plan, self._rerouter
        np.clip(
            plan.weight * _FIRST_WEIGHT / _FIRM_WEIGHT, rerouter.least_weight, rerouter.most_weight, out=plan.weight
        )
        # Where each demand only chooses a site, the relaxation is close, and the searches that use it are better.
        length, most = _FIRST_ROUND, 1.0 if graph.draws.value.size else 0.02
        longest = _LONGEST_ROUND * pool.run.horizon
        while True:
            self._least = math.inf
            x = yield from self._anneal(max(min(length, 0.8 * (pool.run.deadline - clock())), _FIRST_ROUND))
            if pool.best is None or (most == 1 and self._lag(pool.original.objective(x)) < _PROMISING):
                yield from self._completer.complete(x, self._kept, 0.05 * pool.run.horizon)
            lag = self._lag(self._least)
            self._fit = most if lag < 1e-9 else self._fit * (0.1 if lag > _NEAR else 0.7 if length < longest else 0.2)
            length = min(length * _GROWTH, longest)

    def _lag(self, value: float) -> float:
        """The share by which a value is above the best solution's."""
        best = self.pool.best
        return (value - best.value) / (abs(best.value) + 1e-9) if best else math.inf

    def _set_up(self) -> None:
        graph, original = self._graph, self.pool.original
        is_switch = np.bincount(graph.loads.switch + 1, minlength=graph.cost.size + 1)[1:] > 0
        is_choice = (graph.head >= 0) & graph.integer & (graph.upper <= 1)
        self._kept = np.flatnonzero((is_switch | is_choice)[: original.num_variables])
        self._scale = float(np.median(np.abs(graph.cost[is_switch & (graph.cost != 0)])))
        self._peaks, typical = PeakLevels(graph), _typical_loads(graph)
        unit = self._scale / typical
        least, most, stiffness = _LEAST_WEIGHT * unit, _MOST_WEIGHT * unit, _STIFFNESS * unit / typical
        # No row may be cheaper to break than what its flows earn.
        rows = graph.loads.rows.csr(graph.cost.size)
        least += 1.5 * extremes(rows, (graph.cost[rows.indices] < 0) * -graph.cost[rows.indices] / rows.data)[1].clip(0)
        self._peaks.limit_penalties(least, most, stiffness)
        width = min(PIECES * int(np.diff(graph.upstream.start).max()) + 1, _MOST_LEGS // graph.cyclic.size + 1)
        self._plan = new_shipments(graph, width, np.clip(_FIRM_WEIGHT * unit, least, most), stiffness)
        self._rerouter = new_rerouter(graph, width, least, most, self.stream)
        self._completer = Completer(self, original, self._offer)
        rebuild(graph, self._plan)

    def _anneal(self, seconds: float) -> Generator[None, None, Floats]:
        """The best point of a round that keeps the rows, or else its last."""
        graph, plan, pool = self._graph, self._plan, self.pool
        best, least, held, began, due = None, math.inf, False, self.spent, self.spent + _OFFER_PERIOD
        while (progress := (self.spent - began) / seconds) < (_OVERTIME if best is None else 1):
            temperature = self._scale * _HOT * (_COLD / _HOT) ** progress
            rise = 1 + _FIRST_RISE * (_LAST_RISE / _FIRST_RISE) ** progress
            fall = _FALL if progress < _LATE or held else 1.0
            holds = anneal(graph, plan, self._rerouter, temperature, rise, fall, clock() + _SLICE)
            self._peaks.adjust(plan)
            held = holds and progress > _LATE
            if holds and (value := pool.original.objective(x := self._point())) < least:
                best, least = x, value
            if best is not None and least < pool.cutoff and self.spent > due:
                self._offer(best)
                due = self.spent + _OFFER_PERIOD
            yield
        rebuild(graph, plan)
        self._offer(best := self._point() if best is None else best)
        return best

    def _point(self) -> Floats:
        graph = self._graph
        x = graph.rest + graph.sign * (self._plan.x + self._peaks.heights(self._plan))[: graph.rest.size]
        return self.pool.original.snapped(x)

    def _offer(self, x: Floats) -> None:
        if not violation(self.pool.original, x):
            self._least = min(self._least, self.pool.original.objective(x))
        self.pool.offer_original(x, self.name)


def _typical_loads(graph: Hypergraph) -> Floats:
    """What one demand, or one switch, adds to each row."""
    nodes, size = graph.upstream.index, graph.demand_at.size
    amount = np.bincount(nodes, graph.upstream.value, size) / np.maximum(np.bincount(nodes, None, size), 1)
    rows = abs(graph.loads.rows.csr(graph.cost.size))
    return np.asarray(rows @ (np.append(amount, 1.0)[graph.head] / graph.gain) / np.diff(rows.indptr).clip(1)) + 1e-9
