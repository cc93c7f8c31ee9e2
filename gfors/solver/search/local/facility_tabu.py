"""Tabu search for facility location (Michel and Van Hentenryck, 2004), on the structure in `problem/facilities.py`.

A move opens or closes a facility, and gives each one-hot row its cheapest assignment that is then allowed. Rows on the
facilities alone, such as a budget, carry a penalty. Any other row enters through a price, which changes between walks,
and a point that breaks such rows is mended greedily. Without priced rows, each walk's result is relinked with the best
solution: a second walk moves only the facilities in which the two differ.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gfors.arrays import Bools, Floats, Longs, Words
from gfors.kernel import clock, inline, kernel, signed, subroutine, unsigned
from gfors.solver.portfolio.shared import Shared
from gfors.solver.problem.facilities import Facilities
from gfors.solver.problem.problem import Problem, excess
from gfors.solver.runtime.random import below
from gfors.solver.runtime.sparse import Sparse
from gfors.solver.search.base import Search, Steps
from gfors.solver.search.local.prices import Prices
from gfors.solver.search.local.reassignment import reassigned

_RESTART_MOVES, _REPRICE_MOVES, _KICK_MOVES = 3000, 300, 30
_VALUE, _BEST, _WEIGHT = range(3)


class State(NamedTuple):
    options: Sparse
    """For each group, its assignments' facilities and costs, cheapest first."""
    uses: Sparse
    cost: Floats
    side: Sparse
    row_lower: Floats
    row_upper: Floats
    activity: Floats
    is_on: Bools
    best: Bools
    first: Floats
    second: Floats
    owner: Longs
    """For each group: the cost of its cheapest allowed assignment, of the next, and the facility of the cheapest."""
    change: Floats
    """What flipping each facility would add to the objective."""
    free_at: Longs
    totals: Floats
    shortfall: float
    """The cost of a group with no allowed assignment."""


class FacilityTabu(Search):
    _fit = 1.0

    @staticmethod
    def applies(pool: Shared) -> bool:
        return pool.structure.facilities is not None

    def prepare(self) -> None:
        assert self.pool.structure.facilities
        self._structure = self.pool.structure.facilities

    def fit(self) -> float:
        return self._fit

    def steps(self) -> Steps:
        problem, structure = self.problem, self._structure
        on_facilities = np.zeros(problem.num_variables)
        on_facilities[structure.variables] = 1
        others = np.add.reduceat(1 - on_facilities[problem.rows.index], problem.rows.start[:-1]) > 0
        priced, side = np.flatnonzero(others & ~structure.structural), np.flatnonzero(~others)
        prices, on = Prices(problem, priced), self._start()
        while True:
            serving, opening = structure.costs(prices.cost())
            yield
            order = _by_group_and_cost(structure, serving)
            yield
            state = _new_state(problem, structure, serving, opening, order, side)
            while not priced.size:
                x = yield from self._walk(state, order, self._start(), _RESTART_MOVES)
                if x is not None and self.pool.best is not None:
                    on, other = self.pool.best.x[structure.variables] > 0, x[structure.variables] > 0
                    if np.count_nonzero(on != other) > 2:
                        yield from self._walk(state, order, on, _RESTART_MOVES, np.flatnonzero(on != other))
            x = yield from self._walk(state, order, on, _REPRICE_MOVES)
            on = self._start() if x is None or self.rng.random() < 0.1 else x[structure.variables] > 0
            holds = x is not None and prices.adjust(x)
            if x is not None and not holds:
                holds = self.pool.offer_candidate(reassigned(problem, structure, x), self.name)
            self._fit = 1.0 if holds else 0.95 * self._fit

    def _start(self) -> Bools:
        pool, facilities = self.pool, self._structure.variables
        if pool.best is not None and self.rng.random() < 0.6:
            return (pool.best.x[facilities] > 0) & (self.rng.random(facilities.size) > 0.2)
        return self.rng.random(facilities.size) < (pool.lp.x[facilities] if pool.lp else 0.05)

    def _walk(
        self, state: State, order: Longs, on: Bools, patience: int, movable: Longs | None = None
    ) -> Generator[None, None, Floats | None]:
        """Search until `patience` moves bring no gain. The best point, which may break priced rows."""
        pool, structure, x = self.pool, self._structure, None
        movable = np.arange(on.size) if movable is None else movable
        _restart(state, np.append(on, True))
        moves = np.array([0, 0, patience])
        while moves[0] - moves[1] < patience:
            yield
            if _tabu(state, movable, moves, self.stream, self.deadline):
                x = np.zeros(pool.problem.num_variables)
                x[structure.variables] = state.best[:-1]
                x[structure.assignments[order[_choices(state)]]] = 1
                if patience < _RESTART_MOVES or pool.problem.objective(x) <= pool.cutoff:
                    pool.offer_candidate(x, self.name)
        return x


def _by_group_and_cost(structure: Facilities, cost: Floats) -> Longs:
    return np.argsort(structure.group + (cost - cost.min()) / (1.01 * np.ptp(cost) + 1e-300))


def _new_state(
    problem: Problem, structure: Facilities, serving: Floats, opening: Floats, order: Longs, side: Longs
) -> State:
    count, start = structure.variables.size + 1, np.append(0, np.cumsum(np.bincount(structure.group)))
    needs = structure.facility[order].astype(np.int32)
    options = Sparse(start.astype(np.int32), needs, serving[order])
    own, groups = np.append(opening, 0.0), start.size - 1
    columns = Sparse.of(problem.A[side][:, structure.variables].tocsc())
    limits = columns, problem.row_lower[side], problem.row_upper[side], np.zeros(side.size)
    choices = np.zeros(count, np.bool_), np.zeros(count, np.bool_), np.zeros(groups), np.zeros(groups)
    search = np.zeros(groups, np.int64), np.zeros(count), np.zeros(count, np.int64), np.zeros(3)
    shortfall = float(options.value.max() + 2 * np.abs(own).max() + 1)
    return State(options, options.transpose(count), own, *limits, *choices, *search, shortfall)


def _choices(state: State) -> Longs:
    """For each group, the position of its cheapest assignment that the best facilities allow."""
    start, allowed = state.options.start, np.append(np.flatnonzero(state.best[state.options.index]), 2**31)
    return np.minimum(allowed[np.searchsorted(allowed, start[:-1])], start[1:] - 1)


@inline
def _account(state: State, group: int, sign: float) -> None:
    """Add a group's part of the objective and of each facility's change, or take it away."""
    options, first = state.options, state.first[group]
    state.totals[_VALUE] += sign * first
    state.change[state.owner[group]] += sign * (state.second[group] - first)
    for k in range(options.start[group], options.start[group + 1]):
        if options.value[k] >= first:
            break
        state.change[unsigned(options.index[k])] += sign * (options.value[k] - first)


@subroutine
def _rechoose(state: State, group: int, accounted: bool) -> None:
    options, owner, first, second = state.options, state.is_on.size - 1, state.shortfall, state.shortfall
    for k in range(options.start[group], options.start[group + 1]):
        if state.is_on[unsigned(options.index[k])]:
            if first < state.shortfall and options.index[k] != owner:
                second = options.value[k]
                break
            if first == state.shortfall:
                owner, first = options.index[k], options.value[k]
    if accounted and first == state.first[group]:
        state.change[state.owner[group]] -= state.second[group] - first
        state.change[owner] += second - first
        state.owner[group], state.second[group] = owner, second
        return
    if accounted:
        _account(state, group, -1.0)
    state.owner[group], state.first[group], state.second[group] = owner, first, second
    _account(state, group, 1.0)


@inline
def _side_change(state: State, facility: int, apply: bool) -> float:
    """What flipping a facility adds to the violation of the rows on the facilities."""
    sign, total = -1.0 if state.is_on[facility] else 1.0, 0.0
    for k in range(state.side.start[facility], state.side.start[facility + 1]):
        row = state.side.index[k]
        old, new = state.activity[row], state.activity[row] + sign * state.side.value[k]
        total += excess(state, row, new) - excess(state, row, old)
        state.activity[row] = new if apply else old
    return total


@kernel
def _restart(state: State, on: Bools) -> None:
    state.totals[_VALUE], state.totals[_BEST], state.totals[_WEIGHT] = 0.0, np.inf, state.shortfall
    for facility in range(on.size):
        if facility + 1 < on.size and on[facility] != state.is_on[facility]:
            _side_change(state, facility, True)
        state.is_on[facility], state.free_at[facility] = on[facility], 0
        state.change[facility] = -state.cost[facility] if on[facility] else state.cost[facility]
        state.totals[_VALUE] += state.cost[facility] * on[facility]
    for group in range(state.first.size):
        _rechoose(state, group, on.size < 0)


@inline
def _flip(state: State, facility: int) -> None:
    _side_change(state, facility, True)
    own = -state.cost[facility] if state.is_on[facility] else state.cost[facility]
    state.is_on[facility] = not state.is_on[facility]
    state.totals[_VALUE] += own
    state.change[facility] -= 2 * own
    for k in range(state.uses.start[facility], state.uses.start[facility + 1]):
        group, cost = signed(state.uses.index[k]), state.uses.value[k]
        if cost < state.second[group] or (cost == state.second[group] and not state.is_on[facility]):
            _rechoose(state, group, facility >= 0)


@subroutine
def _kick(state: State, movable: Longs, move: int, stream: Words) -> None:
    """Go back to the best point, and there exchange facilities at random. The walk alone finds only cheap exchanges."""
    for facility in movable:
        state.free_at[facility] = 0
        if state.is_on[facility] != state.best[facility]:
            _flip(state, facility)
    for k in range(2 + 2 * below(stream, 2)):
        for _ in range(movable.size):
            facility = movable[below(stream, movable.size)]
            if state.is_on[facility] == k % 2:
                break
        _flip(state, facility)
        state.free_at[facility] = move + 5 + below(stream, _KICK_MOVES // 3)


@kernel
def _tabu(state: State, movable: Longs, moves: Longs, stream: Words, deadline: float) -> bool:
    """`moves` holds the number made, that of the latest gain, and the patience. True if `state.best` has improved."""
    totals, count, found = state.totals, movable.size, False
    while clock() < deadline and moves[0] - moves[1] < moves[2]:
        moves[0] += 1
        if (moves[0] - moves[1]) % _KICK_MOVES == 0 and totals[_BEST] < np.inf:
            _kick(state, movable, moves[0], stream)
        feasible = True
        for row in range(state.activity.size):
            feasible &= excess(state, row, state.activity[row]) <= 1e-7
        totals[_WEIGHT] = min(max(totals[_WEIGHT] * (0.9 if feasible else 1.1), 1e-9), 1e12)
        if feasible and totals[_VALUE] < totals[_BEST] - 1e-9 * abs(totals[_VALUE]):
            found, moves[1], totals[_BEST] = True, moves[0], totals[_VALUE]
            for facility in range(state.is_on.size):
                state.best[facility] = state.is_on[facility]
        chosen, least, k = movable[below(stream, count)], np.inf, below(stream, count)
        for _ in range(count):
            k = k + 1 if k + 1 < count else 0
            facility = movable[k]
            change = state.change[facility] + totals[_WEIGHT] * _side_change(state, facility, False)
            record = feasible and totals[_VALUE] + change < totals[_BEST] - 1e-9 * abs(totals[_VALUE])
            if change < least and (state.free_at[facility] <= moves[0] or record):
                chosen, least = facility, change
        _flip(state, chosen)
        state.free_at[chosen] = moves[0] + 2 + below(stream, 4 if state.is_on[chosen] else 2 + min(count // 4, 20))
    return found
