"""Tabu search over switches: variables that must be on for members of one-hot rows to be chosen.

Opening a depot is such a switch. Flipping it alone gains nothing: the gain comes when each row moves to its cheapest
member that is allowed, and this search makes both changes as one move. Rows on the switches alone, such as a budget,
carry a penalty. Any other row enters through a price, which changes between two walks.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gfors.arrays import Bools, Floats, Ints, Longs, Words
from gfors.kernel import clock, inline, kernel, subroutine
from gfors.solver.casts import signed, unsigned
from gfors.solver.improve.prices import Prices
from gfors.solver.improve.search import Search, Steps
from gfors.solver.pool import Pool
from gfors.solver.problem import Problem, Sparse
from gfors.solver.random import below
from gfors.solver.subproblem import transpose

_LEAST_COVER = 0.8  # The share of the variables that must be members or switches.
_RESTART_MOVES, _REPRICE_MOVES = 3000, 300
_VALUE, _BEST, _WEIGHT = range(3)


class Structure(NamedTuple):
    members: Longs
    group: Longs
    switch: Longs
    """For each member, its switch's number; one past the last if it needs none."""
    switches: Longs
    structural: Bools
    """The one-hot rows and the links."""


class State(NamedTuple):
    options: Sparse
    """For each group, its members' switches and costs, cheapest first."""
    uses: Sparse
    cost: Floats
    side: Sparse
    side_lower: Floats
    side_upper: Floats
    activity: Floats
    is_on: Bools
    best: Bools
    first: Floats
    second: Floats
    owner: Longs
    """For each group: the cost of its cheapest allowed member, of the next, and the switch of the cheapest."""
    change: Floats
    """What flipping each switch would add to the objective."""
    free_at: Longs
    totals: Floats
    shortfall: float
    """The cost of a group with no allowed member."""


class SwitchSearch(Search):
    name = "switches"

    def __init__(self, pool: Pool, rng: np.random.Generator, structure: Structure) -> None:
        super().__init__(pool, rng)
        self._structure = structure
        self._fit = 1.0

    def claim(self) -> float:
        return 0.5 + 7.5 * self._fit

    def steps(self) -> Steps:
        problem, structure = self.pool.problem, self._structure
        on_switches = np.zeros(problem.num_variables)
        on_switches[structure.switches] = 1
        others = np.add.reduceat(1 - on_switches[problem.rows.index], problem.rows.start[:-1]) > 0
        priced, side = np.flatnonzero(others & ~structure.structural), np.flatnonzero(~others)
        prices, on = Prices(problem, priced), self._start()
        while True:
            cost = prices.cost()
            yield
            order = _by_group_and_cost(structure, cost)
            yield
            state = _new_state(problem, structure, cost, order, side)
            while not priced.size:
                yield from self._walk(state, order, self._start(), _RESTART_MOVES)
            x = yield from self._walk(state, order, on, _REPRICE_MOVES)
            on = self._start() if x is None or self.rng.random() < 0.1 else x[structure.switches] > 0
            holds = x is not None and prices.adjust(x)
            self._fit = 1.0 if holds else 0.95 * self._fit

    def _start(self) -> Bools:
        pool, switches = self.pool, self._structure.switches
        if pool.best is not None and self.rng.random() < 0.6:
            return (pool.best.x[switches] > 0) & (self.rng.random(switches.size) > 0.2)
        return self.rng.random(switches.size) < (pool.guide.x[switches] if pool.guide else 0.05)

    def _walk(self, state: State, order: Longs, on: Bools, patience: int) -> Generator[None, None, Floats | None]:
        """Search until `patience` moves bring no gain. The best point, which may break priced rows."""
        pool, structure, x = self.pool, self._structure, None
        _restart(state, np.append(on, True))
        moves = np.array([0, 0, patience])
        while moves[0] - moves[1] < patience:
            yield
            if _tabu(state, moves, self.stream, self.deadline):
                x = np.zeros(pool.problem.num_variables)
                x[structure.switches] = state.best[:-1]
                x[structure.members[order[_choices(state)]]] = 1
                if patience < _RESTART_MOVES or pool.problem.objective(x) <= pool.cutoff:
                    pool.offer_candidate(x, self.name)
        return x


def build(pool: Pool, rng: np.random.Generator) -> SwitchSearch | None:
    problem = pool.problem
    if problem.is_quadratic or not problem.num_rows or not problem.binary.all():
        return None
    group, switch = np.full(problem.num_variables, -1), np.full(problem.num_variables, -1)
    structural = np.zeros(problem.num_rows, np.bool_)
    _find(problem, group, switch, structural)
    members = np.flatnonzero(group >= 0)
    is_switch = np.zeros(problem.num_variables + 1, np.bool_)
    is_switch[switch[members]] = True
    switches = np.flatnonzero(is_switch[:-1])
    if switches.size < 2 or members.size + switches.size < _LEAST_COVER * problem.num_variables:
        return None
    number = np.append(np.cumsum(is_switch[:-1]) - 1, switches.size)
    return SwitchSearch(pool, rng, Structure(members, group[members], number[switch[members]], switches, structural))


def _by_group_and_cost(structure: Structure, cost: Floats) -> Longs:
    cost = cost[structure.members]
    return np.argsort(structure.group + (cost - cost.min()) / (1.01 * np.ptp(cost) + 1e-300))


def _new_state(problem: Problem, structure: Structure, cost: Floats, order: Longs, side: Longs) -> State:
    count, start = structure.switches.size + 1, np.append(0, np.cumsum(np.bincount(structure.group)))
    options = Sparse(start.astype(np.int32), structure.switch[order].astype(np.int32), cost[structure.members[order]])
    own, groups = np.append(cost[structure.switches], 0.0), start.size - 1
    columns = Sparse.of(problem.A[side][:, structure.switches].tocsc())
    limits = columns, problem.row_lower[side], problem.row_upper[side], np.zeros(side.size)
    choices = np.zeros(count, np.bool_), np.zeros(count, np.bool_), np.zeros(groups), np.zeros(groups)
    search = np.zeros(groups, np.int64), np.zeros(count), np.zeros(count, np.int64), np.zeros(3)
    shortfall = float(options.value.max() + 2 * np.abs(own).max() + 1)
    return State(options, transpose(options, count), own, *limits, *choices, *search, shortfall)


def _choices(state: State) -> Ints:
    """For each group, the position of its cheapest member that the best switches allow."""
    chosen = np.empty(state.first.size, np.int32)
    _choose(state, chosen)
    return chosen


@kernel
def _choose(state: State, chosen: Ints) -> None:
    for group in range(chosen.size):
        k = state.options.start[group]
        while k + 1 < state.options.start[group + 1] and not state.best[state.options.index[k]]:
            k += 1
        chosen[group] = k


@kernel
def _find(problem: Problem, group: Longs, switch: Longs, structural: Bools) -> None:
    """Find disjoint one-hot rows, and rows that keep all their other variables at zero while one is."""
    rows, groups = problem.rows, 0
    for row in range(structural.size):
        first, last = rows.start[row], rows.start[row + 1]
        side = problem.row_lower[row] if rows.value[first] > 0 else problem.row_upper[row]
        one_hot = side == rows.value[first]
        for k in range(first, last if one_hot else first):
            one_hot &= rows.value[k] == side and group[rows.index[k]] < 0
            one_hot &= problem.row_lower[row] == problem.row_upper[row] or problem.cost[rows.index[k]] >= 0
        for k in range(first, last if one_hot else first):
            group[rows.index[k]] = groups
        structural[row], groups = one_hot, groups + one_hot
    for row in range(structural.size):
        sign = 1.0 if problem.row_upper[row] == 0 else -1.0 if problem.row_lower[row] == 0 else 0.0
        found, count, total = -1, 0, 0.0
        for k in range(rows.start[row], rows.start[row + 1] if sign else rows.start[row]):
            j, a = rows.index[k], sign * rows.value[k]
            found, total = j if a < 0 else found, total + a
            count += 2 if (a < 0) == (group[j] >= 0) else a < 0
        if count == 1:
            structural[row] = total <= 0
            for j in rows.index[rows.start[row] : rows.start[row + 1]]:
                switch[j] = found if j != found else -1


@inline
def _account(state: State, group: int, sign: float) -> None:
    """Add a group's part of the objective and of each switch's change, or take it away."""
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
def _side_change(state: State, switch: int, apply: bool) -> float:
    """What flipping a switch adds to the violation of the rows on the switches."""
    sign, total = -1.0 if state.is_on[switch] else 1.0, 0.0
    for k in range(state.side.start[switch], state.side.start[switch + 1]):
        row = state.side.index[k]
        old, new = state.activity[row], state.activity[row] + sign * state.side.value[k]
        total += max(state.side_lower[row] - new, new - state.side_upper[row], 0.0)
        total -= max(state.side_lower[row] - old, old - state.side_upper[row], 0.0)
        state.activity[row] = new if apply else old
    return total


@kernel
def _restart(state: State, on: Bools) -> None:
    state.totals[_VALUE], state.totals[_BEST], state.totals[_WEIGHT] = 0.0, np.inf, state.shortfall
    for switch in range(on.size):
        if switch + 1 < on.size and on[switch] != state.is_on[switch]:
            _side_change(state, switch, True)
        state.is_on[switch], state.free_at[switch] = on[switch], 0
        state.change[switch] = -state.cost[switch] if on[switch] else state.cost[switch]
        state.totals[_VALUE] += state.cost[switch] * on[switch]
    for group in range(state.first.size):
        _rechoose(state, group, on.size < 0)


@inline
def _flip(state: State, switch: int) -> None:
    _side_change(state, switch, True)
    own = -state.cost[switch] if state.is_on[switch] else state.cost[switch]
    state.is_on[switch] = not state.is_on[switch]
    state.totals[_VALUE] += own
    state.change[switch] -= 2 * own
    for k in range(state.uses.start[switch], state.uses.start[switch + 1]):
        group, cost = signed(state.uses.index[k]), state.uses.value[k]
        if cost < state.second[group] or (cost == state.second[group] and not state.is_on[switch]):
            _rechoose(state, group, switch >= 0)


@kernel
def _tabu(state: State, moves: Longs, stream: Words, deadline: float) -> bool:
    """`moves` holds the number made, that of the latest gain, and the patience. True if `state.best` has improved."""
    totals, count, found = state.totals, state.is_on.size - 1, False
    while clock() < deadline and moves[0] - moves[1] < moves[2]:
        moves[0] += 1
        feasible = True
        for row in range(state.activity.size):
            feasible &= state.side_lower[row] - 1e-7 <= state.activity[row] <= state.side_upper[row] + 1e-7
        totals[_WEIGHT] = min(max(totals[_WEIGHT] * (0.9 if feasible else 1.1), 1e-9), 1e12)
        if feasible and totals[_VALUE] < totals[_BEST] - 1e-9 * abs(totals[_VALUE]):
            found, moves[1], totals[_BEST] = True, moves[0], totals[_VALUE]
            for switch in range(count + 1):
                state.best[switch] = state.is_on[switch]
        chosen, least, switch = below(stream, count), np.inf, below(stream, count)
        for _ in range(count):
            switch = switch + 1 if switch + 1 < count else 0
            change = state.change[switch] + totals[_WEIGHT] * _side_change(state, switch, False)
            record = feasible and totals[_VALUE] + change < totals[_BEST] - 1e-9 * abs(totals[_VALUE])
            if change < least and (state.free_at[switch] <= moves[0] or record):
                chosen, least = switch, change
        _flip(state, chosen)
        state.free_at[chosen] = moves[0] + 2 + below(stream, 4 if state.is_on[chosen] else 2 + min(count // 4, 20))
    return found
