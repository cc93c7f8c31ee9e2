"""Wedelin's method (1995): ascend the Lagrangian dual row by row, bending the costs until the rows agree.

Each row picks its cheapest variables and makes them a little cheaper for the other rows. The bend grows until every
row holds. It suits rows whose coefficients are all ±1, above all partitioning, where local search finds nothing.
Other rows keep their price from the relaxation, and are left for the other searches to mend.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gfors.arrays import Bools, Floats, Ints, Longs, Words
from gfors.kernel import clock, inline, kernel
from gfors.solver.casts import signed, unsigned
from gfors.solver.improve.core import choose_core, regret
from gfors.solver.improve.literals import unit_rows
from gfors.solver.improve.search import Search, Steps
from gfors.solver.pool import Pool
from gfors.solver.problem import Problem
from gfors.solver.random import below, uniform
from gfors.solver.subproblem import violation

_LEAST_UNIT_ROWS = 0.9
_MOST_BEND = 0.6  # Past this the costs no longer matter, and the iteration only swings.
_PUSHES = 4
_RUNNING, _AGREED, _GAVE_UP = range(3)
_BEND, _FULL_SWEEPS = range(2)


class Setting(NamedTuple):
    growth: float
    """Of the bend κ, in each sweep."""
    memory: float
    """θ, the share of a row's earlier bend that it keeps."""
    nudge: float
    """δ, the least bend, in units of a typical cost."""
    core: float
    """The size of the core, as for `choose_core`."""


# Each attempt varies the setting that has done best. A growth of 1e-3 or more rarely lets a hard problem agree.
_FIRST_SETTING, _SPREAD = Setting(2e-4, 0.4, 1e-2, 30.0), np.array([0.7, 0.3, 0.7, 0.4])
_LEAST_SETTING, _MOST_SETTING = Setting(2e-5, 0.1, 1e-4, 8.0), Setting(1e-3, 0.8, 1e-1, 100.0)


class State(NamedTuple):
    reduced_cost: Floats
    x: Bools
    activity: Longs
    price: Floats
    bend: Floats
    order: Longs
    """The rows that take part."""
    keys: Floats
    places: Ints
    strength: Floats


class Wedelin(Search):
    name = "wedelin"

    def __init__(self, pool: Pool, rng: np.random.Generator, unit: Bools) -> None:
        super().__init__(pool, rng)
        self._unit = unit
        self._partitioning = (pool.problem.row_lower == pool.problem.row_upper).mean() > 0.5
        self._fit = 1.0

    def claim(self) -> float:
        return (2.0 if self._partitioning else 0.5) * self._fit

    def steps(self) -> Steps:
        pool, rng = self.pool, self.rng
        favourite, least = _FIRST_SETTING, np.inf
        while True:
            factors = np.exp(_SPREAD * rng.standard_normal(len(favourite)))
            setting = Setting(*np.clip(favourite * factors, _LEAST_SETTING, _MOST_SETTING).tolist())
            value = yield from self._attempt(setting)
            if value < least:
                favourite, least = setting, value
            close = pool.best is None or value - pool.best.value < 0.02 * abs(pool.best.value)
            self._fit = max(0.1, 0.7 * self._fit + 0.3 * close)

    def _attempt(self, setting: Setting) -> Generator[None, None, float]:
        """Bend until the rows agree; then ease off and bend again, a few times. The best objective reached."""
        pool, least = self.pool, np.inf
        core = choose_core(pool, pool.problem.snapped(regret(pool)[0]), setting.core, self.rng)
        yield
        state, unit = self._state(core.problem, core.kept)
        for _ in range(_PUSHES):
            state.strength[_FULL_SWEEPS], outcome = 5, _RUNNING
            while outcome == _RUNNING:
                outcome = _sweep(
                    core.problem, state, setting._replace(nudge=setting.nudge * unit), self.stream, self.deadline
                )
                yield
            x = core.lift(state.x.astype(np.float64))
            pool.offer_candidate(x, self.name)
            if outcome != _AGREED:
                break
            least = least if violation(pool.problem, x) else min(least, pool.problem.objective(x))
            state.strength[_BEND] *= self.rng.uniform(0.6, 0.95)
        return least

    def _state(self, problem: Problem, kept: Longs) -> tuple[State, float]:
        guide, size = self.pool.guide, problem.num_variables
        price = np.zeros(kept.size) if guide is None or guide.prices is None else guide.prices[kept]
        unit = float(np.abs(problem.cost).mean()) if problem.cost.any() else 1.0
        cost = problem.cost + 1e-4 * unit * self.rng.standard_normal(size) - problem.columns.csr(kept.size) @ price
        rows = np.zeros(kept.size, np.int64), price, np.zeros(problem.rows.value.size), np.flatnonzero(self._unit[kept])
        return State(cost, np.zeros(size, np.bool_), *rows, np.empty(size), np.empty(size, np.int32), np.zeros(2)), unit


def build(pool: Pool, rng: np.random.Generator) -> Wedelin | None:
    problem = pool.problem
    if problem.is_quadratic or not problem.num_rows or not problem.binary.all():
        return None
    unit = unit_rows(problem)
    return Wedelin(pool, rng, unit) if unit.mean() >= _LEAST_UNIT_ROWS else None


@inline
def _select(keys: Floats, places: Ints, length: int, count: int, stream: Words) -> None:
    """Quickselect: put the `count` least keys first, with their places."""
    low, high = 0, length - 1
    while low < high and low < count <= high:
        pivot, left, right = keys[low + below(stream, high - low + 1)], low, high
        if count == low + 1:
            for at in range(low, high + 1):
                pivot = min(pivot, keys[at])
        while left <= right:
            while keys[left] < pivot:
                left += 1
            while keys[right] > pivot:
                right -= 1
            if left <= right:
                keys[left], keys[right], places[left], places[right] = (
                    keys[right],
                    keys[left],
                    places[right],
                    places[left],
                )
                left, right = left + 1, right - 1
        low, high = (low, right) if count <= right else (left, high)


@inline
def _update_row(problem: Problem, state: State, setting: Setting, row: int, stream: Words) -> None:
    """In the row's literals (a variable, or its complement where the coefficient is -1) choose the cheapest."""
    rows, first = problem.rows, signed(problem.rows.start[row])
    length, negatives, wanted = rows.start[row + 1] - first, 0, 0
    for at in range(length):
        k = unsigned(first + at)
        j, a = unsigned(rows.index[k]), rows.value[k]
        state.reduced_cost[j] += a * ((1 - setting.memory) * state.bend[k] + state.price[row])
        state.bend[k] *= setting.memory
        state.keys[at], state.places[at] = a * state.reduced_cost[j], k
        negatives, wanted = negatives + (a < 0), wanted + (state.keys[at] < 0)
    count = int(
        min(
            max(wanted, np.ceil(problem.row_lower[row] - 1e-6) + negatives),
            np.floor(problem.row_upper[row] + 1e-6) + negatives,
        )
    )
    count = min(max(count, 0), length)
    _select(state.keys, state.places, length, count, stream)
    taken, left = -np.inf, np.inf
    for at in range(length):
        taken, left = (max(taken, state.keys[at]), left) if at < count else (taken, min(left, state.keys[at]))
    taken, left = taken if count else left - setting.nudge, left if count < length else taken + setting.nudge
    state.price[row] = (
        0.5 * (taken + left) if count != wanted or problem.row_lower[row] == problem.row_upper[row] else 0.0
    )
    bend = setting.nudge * 2 * uniform(stream) + state.strength[_BEND] / (1 - state.strength[_BEND]) * (left - taken)
    for at in range(length):
        k = unsigned(state.places[at])
        j, a, change = unsigned(rows.index[k]), rows.value[k], bend if at < count else -bend
        state.bend[k] += change
        state.reduced_cost[j] -= a * (change + state.price[row])
        value = (at < count) == (a > 0)
        if value != state.x[j]:
            state.x[j] = value
            for entry in range(problem.columns.start[j], problem.columns.start[j + 1]):
                state.activity[problem.columns.index[entry]] += 1 if value == (problem.columns.value[entry] > 0) else -1


@inline
def _is_broken(problem: Problem, state: State, row: int) -> bool:
    return not problem.row_lower[row] - 1e-6 <= state.activity[row] <= problem.row_upper[row] + 1e-6


@kernel
def _sweep(problem: Problem, state: State, setting: Setting, stream: Words, deadline: float) -> int:
    order = state.order
    while clock() < deadline:
        broken, every_row = 0, state.strength[_FULL_SWEEPS] > 0
        state.strength[_FULL_SWEEPS] -= 1
        for at in range(order.size):
            other = at + below(stream, order.size - at)
            order[at], order[other] = order[other], order[at]
            if every_row or _is_broken(problem, state, order[at]):
                _update_row(problem, state, setting, order[at], stream)
        for row in order:
            broken += _is_broken(problem, state, row)
        if not broken and state.strength[_FULL_SWEEPS] <= 0:
            return _AGREED
        state.strength[_BEND] += setting.growth
        if state.strength[_BEND] > _MOST_BEND:
            return _GAVE_UP
    return _RUNNING
