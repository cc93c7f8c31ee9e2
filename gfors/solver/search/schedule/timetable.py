"""Between the problem's variables and a plan."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Floats, Ints, Longs
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.schedule.shop import Shop
from gfors.solver.search.schedule.graph import new_graph
from gfors.solver.search.schedule.plan import load, new_plan
from gfors.solver.search.schedule.prices import MISS, always_priced, find_followers, new_prices, price

_MOST_NEW_ROWS = 200


class Sequence(NamedTuple):
    """All that decides a plan."""

    order: Ints
    option: Ints

    def copy(self) -> "Sequence":
        return Sequence(self.order.copy(), self.option.copy())


class Timetable:
    """One plan of a shop, with its prices."""

    def __init__(self, shop: Shop, problem: Problem) -> None:
        self.shop, self._problem, self.graph = shop, problem, new_graph(shop)
        self.plan, self._followers = new_plan(self.graph), find_followers(shop, problem)
        self._time = shop.operations.time[shop.operations.time >= 0]
        rows, capped = (
            shop.form.rows,
            self._time[np.isfinite(problem.upper[self._time]) & (shop.form.gate[self._time] < 0)],
        )
        self._A = sparse.vstack([rows.A, -sparse.eye_array(problem.num_variables, format="csr")[capped]], format="csr")
        self._side = np.append(rows.side, -problem.upper[capped])
        self._timed = abs(self._A[:, np.append(self._time, self._followers.variable)]).sum(axis=1) > 0
        lags = shop.machines.lag[shop.machines.lag > 0]
        self.typical_lag = float(np.median(lags)) if lags.size else 1.0
        self.unit_cost = float(np.abs(shop.form.cost[self._time]).max() or np.abs(shop.form.cost).max() or 1.0)
        self._weight = self.unit_cost * np.where(self._timed, 1.0, self.typical_lag)
        self._price_rows(np.flatnonzero(always_priced(shop, self._followers)))

    def load(self, sequence: Sequence, priced: bool = True) -> None:
        load(self.graph, self.plan, *sequence)
        if priced:
            price(self.graph, self.plan, self.prices)

    def current(self) -> Sequence:
        return Sequence(self.plan.order, self.plan.option).copy()

    def point(self, sequence: Sequence) -> Floats | None:
        """The problem's variables, or None if they break rows. Those are priced from then on."""
        self.load(sequence)
        y = self.prices.x[:-1].copy()
        y[self._time] = self.plan.head[: self._time.size]
        y = np.where(self._problem.integer, np.ceil(y - 1e-6), y)
        missed = self._side - self._A @ y
        broken = np.flatnonzero(missed > 2 * MISS)
        if (new := np.setdiff1d(broken, self._priced)).size:
            self._weight[self._priced] = self.prices.weight
            self._price_rows(np.append(self._priced, new[np.argsort(-missed[new])[:_MOST_NEW_ROWS]]))
        return None if broken.size else self._problem.snapped(self.shop.form.lift(y))

    def sequence_of(self, x: Floats) -> Sequence:
        operations, y = self.shop.operations, self.shop.form.gathering @ x
        # One operation's time may be its end, and the next one's its start. Only an end has an arc out with no lag.
        graph, times = self.graph, np.append(np.where(operations.time >= 0, y[operations.time], 0.0), 0.0)
        lags_out = np.add.reduceat(graph.lag, np.sort(graph.row))[np.argsort(np.argsort(graph.row))]
        times[graph.owner] += 1e-5 * lags_out / (lags_out.max() or 1.0)
        times = times[:-1]
        return self.sequence_by(times, np.where(operations.switch >= 0, y[operations.switch], 0.5))

    def sequence_by(self, times: Floats, liking: Floats) -> Sequence:
        """The operations by time as far as the precedences allow, each with the option that is liked best."""
        operations, arcs = self.shop.operations, self.shop.precedences
        # What needs no machine and holds nothing up stands last, where no move has to pass it.
        times = np.where(np.diff(self.graph.out_start)[:-1] == 0, np.inf, times)
        while (early := times[arcs.head] < times[arcs.tail]).any():
            np.maximum.at(times, arcs.head[early], times[arcs.tail[early]])
        option = np.lexsort((-liking, operations.owner))[operations.option_start[:-1]]
        return Sequence(np.lexsort((arcs.level, times)).astype(np.int32), option.astype(np.int32))

    def random_sequence(self, rng: np.random.Generator) -> Sequence:
        arcs, first = self.shop.precedences, self.shop.operations.option_start[:-1]
        times = np.maximum(arcs.release[first], self.typical_lag * arcs.level) + self.typical_lag * rng.random(
            first.size
        )
        return self.sequence_by(times, rng.random(arcs.release.size))

    def _price_rows(self, rows: Longs) -> None:
        self._priced = rows = rows[np.argsort(~self._timed[rows], kind="stable")]
        system = self._A[rows], self._side[rows], self._weight[rows], int(self._timed[rows].sum())
        self.prices = new_prices(self.shop, self._followers, *system)
