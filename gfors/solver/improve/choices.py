"""Annealing over choices: each one-hot row takes one option, and the other rows carry adaptive penalties.

A move changes one choice. If that overfills a row it goes on to change the choice that relieves the row most cheaply,
and so on, which makes swaps and ejection chains. A variable in no one-hot row is a choice between itself and nothing.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Floats, Ints, Words
from gfors.kernel import clock, inline, kernel
from gfors.solver.casts import signed, unsigned
from gfors.solver.improve.core import choose_core, regret
from gfors.solver.improve.search import Search, Steps
from gfors.solver.pool import Pool
from gfors.solver.problem import Problem, Sparse
from gfors.solver.random import below, uniform
from gfors.solver.subproblem import Subproblem, transpose

_MOST_DEPTH = 4
_ROW_SCAN = 120
_FEASIBLE = 5e-7
_OBJECTIVE, _BEST, _MISSED = range(3)
_FIRST_LENGTH = 0.05  # Seconds of the first run.
# These did best, among values a factor of two or three apart, on assignments with capacities.
_CORE = 1.8, 3.5
_HOT, _COLD = 0.3, 0.05  # Temperatures, in units of the core's median reduced cost.
_RAISE, _EASE = 1.005, 0.97  # For a broken row's weight, and for every weight while no row is broken.


class State(NamedTuple):
    cost: Floats
    group: Ints
    options: Sparse
    """Each group's options."""
    columns: Sparse
    rows: Sparse
    lower: Floats
    upper: Floats
    activity: Floats
    weight: Floats
    least_weight: Floats
    chosen: Ints
    best: Ints
    left: Ints
    """The options that the current chain has left."""
    totals: Floats


class Choices(Search):
    name = "choices"

    def __init__(self, pool: Pool, rng: np.random.Generator) -> None:
        super().__init__(pool, rng)
        problem = pool.problem
        one_hot = (problem.row_lower == problem.row_upper).mean() > 0.3
        self._suits = bool(one_hot and problem.num_nonzeros < 10 * problem.num_variables)
        self._fit = 1.0

    def claim(self) -> float:
        guide = self.pool.guide
        return 0.0 if guide is None or guide.error > 0.02 else self._fit * (4.0 if self._suits else 0.4)

    def steps(self) -> Steps:
        pool, rng, length = self.pool, self.rng, _FIRST_LENGTH
        while True:
            polishing = pool.best is not None and rng.random() < 0.3
            start = pool.best.x if pool.best and polishing else pool.problem.snapped(regret(pool)[0])
            core = choose_core(pool, start, rng.uniform(*_CORE), rng)
            yield
            if core.free.size and pool.guide and pool.guide.prices is not None:
                state = _new_state(core.problem, start[core.free], pool.guide.prices[core.kept])
                yield from self._anneal(core, state, _HOT / 2 if polishing else _HOT, length)
                self._judge(state.totals[_BEST] + core.problem.constant)
            length = min(length * 1.4, 0.12 * pool.run.horizon)

    def _anneal(self, core: Subproblem, state: State, hot: float, length: float) -> Steps:
        charge = regret(self.pool, core.free)[1]
        unit = float(np.median(charge[charge > 0])) if charge.any() else float(np.abs(state.cost).mean())
        began, depth = self.spent, int(self.rng.choice([2, 3, 3, 4]))
        while (done := (self.spent - began) / length) < 1:
            temperature = unit * hot * (_COLD / hot) ** done
            if _sweep(state, temperature, depth, self.stream, min(self.deadline, clock() + length / 30)):
                x = np.zeros(state.cost.size)
                x[state.best] = 1
                self.pool.offer(core.lift(x[: core.free.size]), self.name)
            yield

    def _judge(self, value: float) -> None:
        """Claim less time while the runs end much further from the bound than the best solution is."""
        pool = self.pool
        close = value < np.inf and pool.best and value - pool.best.value <= pool.best.value - pool.run.bound
        self._fit = max(0.05, 0.5 * self._fit + 0.5 * bool(close))


def build(pool: Pool, rng: np.random.Generator) -> Choices | None:
    problem = pool.problem
    return Choices(pool, rng) if problem.num_rows and problem.binary.all() and not problem.is_quadratic else None


def _new_state(problem: Problem, start: Floats, prices: Floats) -> State:
    size = problem.num_variables
    group, one_hot = np.full(size, -1, np.int32), np.zeros(problem.num_rows, np.bool_)
    _find_groups(problem, group, one_hot)
    alone = np.flatnonzero(group < 0)
    group[alone] = one_hot.sum() + np.arange(alone.size)
    # A group that may stay empty gets one more option, which costs nothing and is in no row.
    optional = np.append(np.flatnonzero(problem.row_lower[one_hot] <= 0), group[alone])
    group, cost = np.append(group, optional).astype(np.int32), np.append(problem.cost, np.zeros(optional.size))
    count, side = int(group.max()) + 1, problem.A[~one_hot]
    options = Sparse.of(sparse.csr_array((np.ones(group.size), (group, np.arange(group.size)))))
    chosen = np.empty(count, np.int32)
    order = np.argsort(np.append(start, np.full(optional.size, 0.5)))
    chosen[group[order]] = order
    rows, taken = Sparse.of(side), np.zeros(group.size)
    taken[chosen] = 1
    typical = (np.abs(cost).mean() + 1e-9) * np.diff(rows.start) / (abs(side).sum(axis=1) + 1e-300)
    weight = np.maximum(np.abs(prices[~one_hot]), 0.01 * typical)
    limits = problem.row_lower[~one_hot], problem.row_upper[~one_hot], side @ taken[:size], 2 * weight, 0.3 * weight
    totals = np.array([cost @ taken, np.inf, 0])
    totals[_MISSED] = np.count_nonzero(np.maximum(limits[0] - limits[2], limits[2] - limits[1]) > _FEASIBLE)
    moves = chosen, chosen.copy(), np.empty(_MOST_DEPTH, np.int32), totals
    return State(cost, group, options, transpose(rows, group.size), rows, *limits, *moves)


@kernel
def _find_groups(problem: Problem, group: Ints, one_hot: Bools) -> None:
    """Disjoint rows that take exactly one of their variables, and then rows that take at most one."""
    rows = problem.rows
    for exact in (True, False):
        for row in range(one_hot.size):
            fits = problem.row_upper[row] == 1 and (
                problem.row_lower[row] == 1 if exact else problem.row_lower[row] <= 0
            )
            for k in range(rows.start[row], rows.start[row + 1] if fits else rows.start[row]):
                fits &= rows.value[k] == 1 and group[rows.index[k]] < 0
            if fits and rows.start[row] < rows.start[row + 1]:
                one_hot[row] = True
                for k in range(rows.start[row], rows.start[row + 1]):
                    group[rows.index[k]] = 0
    count = 0
    for row in range(one_hot.size):
        for k in range(rows.start[row], rows.start[row + 1] if one_hot[row] else rows.start[row]):
            group[rows.index[k]] = count
        count += one_hot[row]


@inline
def _miss(state: State, row: int, activity: float) -> float:
    return max(state.lower[row] - activity, activity - state.upper[row], 0.0)


@inline
def _side_price(state: State, option: int, sign: float) -> float:
    columns, total = state.columns, sign * state.cost[option]
    for k in range(unsigned(columns.start[option]), unsigned(columns.start[option + unsigned(1)])):
        row = unsigned(columns.index[k])
        activity = state.activity[row]
        total += state.weight[row] * (
            _miss(state, row, activity + sign * columns.value[k]) - _miss(state, row, activity)
        )
    return total


@inline
def _choose(state: State, option: int) -> tuple[float, int]:
    """Take an option in place of its group's current one. The price, and the row that suffers most or -1."""
    columns, group = state.columns, unsigned(state.group[option])
    old = unsigned(state.chosen[group])
    state.chosen[group] = option
    total, worst, worst_rise = state.cost[option] - state.cost[old], -1, 0.0
    state.totals[_OBJECTIVE] += total
    for side in range(2):
        moved, sign = (unsigned(option), 1.0) if side else (old, -1.0)
        for k in range(unsigned(columns.start[moved]), unsigned(columns.start[moved + unsigned(1)])):
            row = unsigned(columns.index[k])
            before = _miss(state, row, state.activity[row])
            state.activity[row] += sign * columns.value[k]
            after = _miss(state, row, state.activity[row])
            state.totals[_MISSED] += int(after > _FEASIBLE) - int(before > _FEASIBLE)
            rise = state.weight[row] * (after - before)
            total += rise
            if rise > worst_rise:
                worst, worst_rise = signed(row), rise
    return total, worst


@inline
def _relief(state: State, row: int, length: int, stream: Words) -> tuple[int, float]:
    """The option whose choice brings a row towards its side most cheaply, outside the chain's groups, or -1."""
    rows, options, over = state.rows, state.options, state.activity[row] > state.upper[row]
    first, last = signed(rows.start[row]), signed(rows.start[row + 1])
    k, best, least = first + below(stream, last - first), -1, np.inf
    for _ in range(min(last - first, _ROW_SCAN)):
        k = k + 1 if k + 1 < last else first
        entry = unsigned(rows.index[unsigned(k)])
        group = unsigned(state.group[entry])
        current = unsigned(state.chosen[group])
        if (current == entry) != ((rows.value[unsigned(k)] > 0) == over):
            continue
        fresh = True
        for at in range(length):
            fresh &= state.group[unsigned(state.left[at])] != group
        if not fresh:
            continue
        leaving = _side_price(state, current, -1.0)
        for at in range(unsigned(options.start[group]), unsigned(options.start[group + unsigned(1)])):
            option = unsigned(options.index[at])
            if option != current and (current == entry or option == entry):
                price = leaving + _side_price(state, option, 1.0)
                if price < least:
                    best, least = signed(option), price
    return best, least


@kernel
def _sweep(state: State, temperature: float, depth: int, stream: Words, deadline: float) -> bool:
    """Make moves until the deadline. True if `state.best` has improved."""
    totals, found = state.totals, False
    while clock() < deadline:
        for _ in range(min(1 + state.cost.size // 3, 2000)):
            option = below(stream, state.cost.size)
            if state.chosen[unsigned(state.group[option])] == option:
                continue
            room, length = -temperature * np.log(1 - uniform(stream)), 0
            while option >= 0:
                state.left[length] = state.chosen[unsigned(state.group[option])]
                price, row = _choose(state, unsigned(option))
                room, length, option = room - price, length + 1, -1
                if room < 0 and row >= 0 and length < depth:
                    option, price = _relief(state, unsigned(row), length, stream)
                    option = option if price <= room or length + 1 < depth else -1
            if room < 0:
                for at in range(length - 1, -1, -1):
                    _choose(state, unsigned(state.left[at]))
            elif totals[_MISSED] == 0 and totals[_OBJECTIVE] < totals[_BEST] - 1e-9:
                found, totals[_BEST] = True, totals[_OBJECTIVE]
                for group in range(state.chosen.size):
                    state.best[group] = state.chosen[group]
        for row in range(state.weight.size):
            broken = _miss(state, row, state.activity[row]) > _FEASIBLE
            factor = _RAISE if broken else _EASE if totals[_MISSED] == 0 else 1.0
            state.weight[row] = min(
                max(state.weight[row] * factor, state.least_weight[row]), 1e9 * state.least_weight[row]
            )
    return found
