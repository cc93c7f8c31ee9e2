"""The revised dual simplex method, with steepest edges and bound flipping (Koberstein, 2005), for a branching search.

Every variable has two finite bounds, so any basis is dual feasible once each nonbasic variable sits at the bound that
its reduced cost asks for. A search can therefore change bounds at will and go on from the basis that it has. HiGHS
takes some milliseconds to resume, and this some microseconds. It proves nothing.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from scipy import sparse

from gfors.arrays import Floats, Ints, Longs, Words
from gfors.kernel import clock, inline, signed, subroutine, unsigned
from gfors.solver.lp.basis import (
    Factors,
    Vector,
    add,
    gather,
    mark,
    new_factors,
    new_vector,
    solve,
    solve_transposed,
    update,
)
from gfors.solver.lp.factorisation import factorise
from gfors.solver.problem.domain import Domain
from gfors.solver.problem.problem import Problem
from gfors.solver.runtime.sparse import Sparse, line

SOLVED, CUT_OFF, INTERRUPTED = range(3)
PIVOTS, _STALE = range(2)

_FEASIBLE, _OPTIMAL, _PIVOT = 1e-9, 1e-9, 1e-7
_PERTURBATION = 1e-7  # Of each cost: enough to break ties, too little to hide a better solution.
_FORGIVEN = 2e-7  # A row may be missed by this if nothing can mend it, as after fixing values that HiGHS gave.
_MOST_FLIPS = 30


class Simplex(NamedTuple):
    """The problem's variables come first, and then one for each row, which equals its activity."""

    rows: Sparse
    columns: Sparse
    scale: Floats
    """What each of the problem's variables is, for a value of 1 here. It is 1 for an integer."""
    cost: Floats
    lower: Floats
    upper: Floats
    value: Floats
    reduced_cost: Floats
    direction: Floats
    """1 for a nonbasic variable that can rise, -1 for one that can fall, and 0 for any other."""
    weight: Floats
    place: Ints
    """In the basis, or -1."""
    basic: Ints
    suspects: Words
    """The places whose variables may be out of bounds."""
    factors: Factors
    row: Vector
    column: Vector
    spare: Vector
    entries: Vector
    """The pivot row, over all variables."""
    candidates: Ints
    counts: Longs


def new_simplex(problem: Problem, domain: Domain, rng: np.random.Generator) -> tuple[Simplex, float]:
    """A method at the basis of the rows, and the unit in which it measures the objective."""
    height, width = problem.num_rows, problem.num_variables
    row_scale, scale = _scales(problem)
    value = problem.rows.value * np.repeat(row_scale, np.diff(problem.rows.start)) * scale[problem.rows.index]
    ends, own = problem.rows.start[1:], np.arange(height + 1, dtype=np.int32)
    rows = Sparse(
        problem.rows.start + own, np.insert(problem.rows.index, ends, width + own[:-1]), np.insert(value, ends, -1)
    )
    size = np.abs(problem.cost * scale)
    unit = float(np.exp(np.log(size[size > 0]).mean())) if size.any() else 1.0
    lower = np.append(domain.lower / scale, np.maximum(problem.row_lower, domain.least - 1) * row_scale)
    upper = np.append(domain.upper / scale, np.minimum(problem.row_upper, domain.most + 1) * row_scale)
    cost = np.append(problem.cost * scale / unit, np.zeros(height))
    noise = _PERTURBATION / np.maximum(upper - lower, 1) * rng.uniform(0.5, 1, cost.size) * np.where(cost < 0, -1, 1)
    cost[:width] += (noise * (np.abs(cost) + 0.1))[:width]
    columns = Sparse.of(sparse.csc_array(rows.csr(cost.size)))
    state = np.zeros(cost.size), np.zeros(cost.size), np.zeros(cost.size), np.ones(cost.size)
    basis = np.empty(cost.size, np.int32), width + own[:-1], new_vector(height).bits, new_factors(columns, height)
    vectors = new_vector(height), new_vector(height), new_vector(height), new_vector(cost.size)
    work = np.empty(cost.size, np.int32), np.array([0, 1])
    return Simplex(rows, columns, scale, cost, lower, upper, *state, *basis, *vectors, *work), unit


def _scales(problem: Problem) -> tuple[Floats, Floats]:
    """Powers of two for the rows and the continuous variables, which bring the entries' geometric means near 1."""
    rows, height, width = problem.rows, problem.num_rows, problem.num_variables
    logs, row = np.log2(np.abs(rows.value) + 1e-300), np.repeat(np.arange(height), np.diff(rows.start))
    by_row, by_column = np.zeros(height), np.zeros(width)
    for _ in range(1 if problem.integer.all() else 3):
        by_column = -np.bincount(rows.index, logs + by_row[row], width) / np.diff(problem.columns.start).clip(1)
        by_column = np.rint(by_column) * ~problem.integer
        by_row = -np.bincount(row, logs + by_column[rows.index], height) / np.diff(rows.start).clip(1)
    return 2.0 ** np.rint(by_row), 2.0**by_column


@inline
def _add_column(lp: Simplex, vector: Vector, j: int, amount: float) -> None:
    for k in line(lp.columns, j):
        add(vector, lp.factors.place[unsigned(lp.columns.index[k])], amount * lp.columns.value[k])


@inline
def _shift(lp: Simplex, vector: Vector, count: int, step: float) -> None:
    """Let the basic variables make up for a step along a solved column, which this clears."""
    for at in range(count):
        i = unsigned(vector.listed[at])
        j = unsigned(lp.basic[i])
        lp.value[j] -= step * vector.value[i]
        vector.value[i] = 0.0
        if not lp.lower[j] <= lp.value[j] <= lp.upper[j]:
            mark(lp.suspects, i)


@subroutine
def _refresh(lp: Simplex) -> None:
    """Factorise the basis and work out the reduced costs, which sheds all rounding error. `_seat` must follow."""
    factorise(lp.factors, lp.rows, lp.columns, lp.basic, lp.column, lp.spare.bits)
    lp.place[:] = -1
    for i in range(lp.basic.size):
        lp.place[lp.basic[i]] = i
        if lp.cost[lp.basic[i]] != 0:
            add(lp.row, i, lp.cost[lp.basic[i]])
    for j in range(lp.cost.size):
        lp.reduced_cost[j], lp.value[j] = lp.cost[j], 0.0
    for i in lp.row.listed[: solve_transposed(lp.factors, lp.row)]:
        for k in line(lp.rows, lp.factors.row_at[i]):
            lp.reduced_cost[unsigned(lp.rows.index[k])] -= lp.row.value[i] * lp.rows.value[k]
        lp.row.value[i] = 0.0
    lp.counts[_STALE] = 0


@subroutine
def _seat(lp: Simplex) -> float:
    """Put each nonbasic variable at its cheaper bound, and return the objective."""
    objective = 0.0
    for j in range(lp.cost.size):
        if lp.place[j] >= 0:
            lp.direction[j] = lp.reduced_cost[j] = 0.0
            mark(lp.suspects, lp.place[j])
        else:
            cost = lp.reduced_cost[j]
            high = cost < 0 if abs(cost) > 100 * _OPTIMAL else lp.direction[j] < 0
            value = lp.upper[j] if high else lp.lower[j]
            lp.direction[j] = 0.0 if lp.lower[j] >= lp.upper[j] else -1.0 if high else 1.0
            if value != lp.value[j]:
                _add_column(lp, lp.spare, j, value - lp.value[j])
                lp.value[j] = value
    _shift(lp, lp.spare, solve(lp.factors, lp.spare), 1.0)
    for j in range(lp.scale.size):
        objective += lp.cost[j] * lp.value[j]
    return objective


@inline
def _leaving(lp: Simplex) -> int:
    """The place of the steepest infeasibility, or -1."""
    best, steepest = -1, 0.0
    for word in range(lp.suspects.size):
        bits = lp.suspects[word]
        while bits:
            i, rest = 64 * word + signed(trailing_zeros(bits)), bits & (bits - np.uint64(1))
            j = unsigned(lp.basic[unsigned(i)])
            miss = max(lp.lower[j] - lp.value[j], lp.value[j] - lp.upper[j])
            if miss <= _FEASIBLE + 1e-13 * abs(lp.value[j]):
                lp.suspects[word] ^= bits ^ rest
            elif miss * miss > steepest * lp.weight[j]:
                best, steepest = i, miss * miss / lp.weight[j]
            bits = rest
    return best


@inline
def _price(lp: Simplex, count: int) -> tuple[int, float]:
    """Work out the pivot row from the solved unit vector. Returns its entries, and that vector's squared norm."""
    norm = 0.0
    for at in range(count):
        i = unsigned(lp.row.listed[at])
        amount = lp.row.value[i]
        norm += amount * amount
        for k in line(lp.rows, unsigned(lp.factors.row_at[i])):
            add(lp.entries, unsigned(lp.rows.index[k]), amount * lp.rows.value[k])
    return gather(lp.entries), norm


@inline
def _entering(lp: Simplex, entries: int, need: float) -> tuple[int, int]:
    """Harris's ratio test, passing variables whose whole range is not enough.

    Returns the variable or -1, and how many of the first `candidates` must flip.
    """
    alpha, candidates, sign, count, passed = lp.entries.value, lp.candidates, np.sign(need), 0, 0
    for at in range(entries):
        j = unsigned(lp.entries.listed[at])
        candidates[unsigned(count)] = j
        count += alpha[j] * lp.direction[j] * sign < -_PIVOT
    need = abs(need)
    for flips in range(_MOST_FLIPS + 1):
        limit, best, largest, end = np.inf, -1, 0.0, passed
        for at in range(passed, count):
            j = unsigned(candidates[at])
            slack = max(lp.reduced_cost[j] * lp.direction[j], 0.0) + _OPTIMAL
            limit = slack / abs(alpha[j]) if slack < limit * abs(alpha[j]) else limit
        for at in range(passed, count):
            j = unsigned(candidates[at])
            if lp.reduced_cost[j] * lp.direction[j] <= limit * abs(alpha[j]):
                candidates[at], candidates[end], end = candidates[end], j, end + 1
                need -= abs(alpha[j]) * (lp.upper[j] - lp.lower[j])
                best, largest = (signed(j), abs(alpha[j])) if abs(alpha[j]) > largest else (best, largest)
        if need <= _FEASIBLE or flips == _MOST_FLIPS or best < 0:
            return best, passed
        passed = end
    return -1, 0


@inline
def _flip(lp: Simplex, count: int) -> float:
    paid = 0.0
    for j in lp.candidates[:count]:
        value = lp.upper[j] if lp.direction[j] > 0 else lp.lower[j]
        _add_column(lp, lp.spare, j, value - lp.value[j])
        paid += lp.reduced_cost[j] * (value - lp.value[j])
        lp.value[j], lp.direction[j] = value, -lp.direction[j]
    _shift(lp, lp.spare, solve(lp.factors, lp.spare), 1.0)
    return paid


@inline
def _reweigh(lp: Simplex, rows: int, count: int, i: int, norm: float) -> None:
    """Update the steepest edges' weights, using up the solved unit vector."""
    for at in range(rows):
        mark(lp.row.bits, lp.row.listed[at])
    rows, pivot = solve(lp.factors, lp.row), lp.column.value[i]
    for at in range(count):
        other = unsigned(lp.column.listed[at])
        j, ratio = unsigned(lp.basic[other]), lp.column.value[other] / pivot
        lp.weight[j] = max(lp.weight[j] + ratio * (ratio * norm - 2 * lp.row.value[other]), 1e-4)
    for at in range(rows):
        lp.row.value[unsigned(lp.row.listed[at])] = 0.0


@inline
def _iterate(lp: Simplex, i: int) -> float:
    """Take the variable in place `i` out of the basis. Returns what the objective gains: infinite if nothing fits."""
    j = lp.basic[i]
    goal = min(max(lp.value[j], lp.lower[j]), lp.upper[j])
    rising = goal > lp.value[j]
    add(lp.row, i, 1.0)
    rows = solve_transposed(lp.factors, lp.row)
    entries, norm = _price(lp, rows)
    new, flips = _entering(lp, entries, goal - lp.value[j])
    gain, slope = np.inf, 0.0
    if new < 0 and j >= lp.scale.size and abs(goal - lp.value[j]) < _FORGIVEN:
        gain, lp.lower[j], lp.upper[j] = 0.0, min(lp.lower[j], lp.value[j]), max(lp.upper[j], lp.value[j])
    if new >= 0:
        gain = _flip(lp, flips) if flips else 0.0
        _add_column(lp, lp.column, new, 1.0)
        count, alpha = solve(lp.factors, lp.column), lp.entries.value[new]
        drifted = abs(lp.column.value[i] - alpha) > 1e-6 * abs(alpha)
        lp.column.value[i], step = alpha, (lp.value[j] - goal) / alpha
        lp.reduced_cost[new] *= lp.reduced_cost[new] * lp.direction[new] > 0
        gain, slope = gain + lp.reduced_cost[new] * step, lp.reduced_cost[new] / alpha
        _reweigh(lp, rows, count, i, norm)
        lp.counts[_STALE] = drifted or not update(lp.factors, lp.column, count, i)
        _shift(lp, lp.column, count, step)
        lp.column.value[i], lp.value[j], lp.value[new] = 0.0, goal, lp.value[new] + step
        lp.basic[i], lp.place[new], lp.place[j], lp.weight[new] = new, i, -1, max(norm / (alpha * alpha), 1e-4)
        lp.direction[new], lp.direction[j] = 0.0, 0.0 if lp.lower[j] >= lp.upper[j] else 1.0 if rising else -1.0
        lp.reduced_cost[j] = 0.0
        mark(lp.suspects, i)
    for at in range(0 if new >= 0 else rows):
        lp.row.value[lp.row.listed[at]] = 0.0
    for at in range(entries):
        k = unsigned(lp.entries.listed[at])
        lp.reduced_cost[k] -= slope * lp.entries.value[k]
        lp.entries.value[k] = 0.0
    return gain


@subroutine
def optimise(lp: Simplex, cutoff: float, deadline: float) -> tuple[int, float]:
    """Solve within the current bounds. The outcome, and the objective reached; an infeasible problem is cut off."""
    while True:
        if lp.counts[_STALE]:
            _refresh(lp)
        objective = _seat(lp)
        while not lp.counts[_STALE]:
            i = _leaving(lp)
            if objective > cutoff or i < 0:
                return CUT_OFF if objective > cutoff else SOLVED, objective
            lp.counts[PIVOTS] += 1
            if lp.counts[PIVOTS] % 16 == 0 and clock() > deadline:
                return INTERRUPTED, objective
            gain = _iterate(lp, i)
            if gain == np.inf:
                return CUT_OFF, objective
            objective += gain
