"""The part of a problem that is left when some variables are fixed."""

from typing import NamedTuple

import numpy as np

from gfors.arrays import Bools, Floats, Ints, Longs
from gfors.kernel import allocating_kernel
from gfors.model import TOLERANCE
from gfors.solver.problem import Problem, Sparse


class Subproblem(NamedTuple):
    """`problem` has the variables `free` and the rows `kept` of its parent, and the same objective values."""

    problem: Problem
    free: Longs
    kept: Longs
    fixed: Floats

    def lift(self, x: Floats) -> Floats:
        whole = self.fixed.copy()
        whole[self.free] = x
        return whole

    def holds(self, x: Floats) -> bool:
        """Whether a point of the parent lies within this part's bounds."""
        return np.array_equal(self.lift(np.clip(x[self.free], self.problem.lower, self.problem.upper)), x)


def whole(problem: Problem) -> Subproblem:
    size = problem.num_variables
    return Subproblem(problem, np.arange(size), np.arange(problem.num_rows), np.zeros(size))


def restrict(problem: Problem, lower: Floats, upper: Floats) -> Subproblem:
    """The problem within tighter bounds, without the variables that they fix and the rows that they satisfy."""
    is_free = lower < upper
    free, fixed = np.flatnonzero(is_free), np.where(is_free, 0.0, lower)
    shift, least, most = _activities(problem.columns, problem.num_rows, lower, upper)
    row_lower, row_upper = problem.row_lower - shift, problem.row_upper - shift
    row_lower[least >= row_lower - 1e-9], row_upper[most <= row_upper + 1e-9] = -np.inf, np.inf
    is_kept = np.isfinite(row_lower) | np.isfinite(row_upper)
    kept = np.flatnonzero(is_kept)
    columns = Sparse(*_select(problem.columns, free, is_kept))
    cost = problem.cost + problem.pairs.csr(fixed.size) @ fixed if problem.pairs.value.size else problem.cost
    pairs = Sparse(*_select(problem.pairs, free, is_free))
    objective = cost[free], problem.square[free], pairs, problem.objective(fixed)
    rows = transpose(columns, kept.size), columns, row_lower[kept], row_upper[kept]
    return Subproblem(Problem(*objective, *rows, lower[free], upper[free], problem.integer[free]), free, kept, fixed)


def violation(problem: Problem, x: Floats) -> float:
    """The sum of the amounts by which rows are missed, beyond the tolerance. Quick when `x` is mostly zero."""
    activity = _activities(problem.columns, problem.num_rows, x, x)[0]
    missed = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
    return float(missed[missed > TOLERANCE].sum())


def transpose(lines: Sparse, width: int) -> Sparse:
    return Sparse(*_transpose(lines, width))


@allocating_kernel
def _activities(columns: Sparse, height: int, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    """For each row: what the fixed variables add, and the least and the most that the others can."""
    shift, least, most = np.zeros(height), np.zeros(height), np.zeros(height)
    for j in range(lower.size):
        if lower[j] == 0 and upper[j] == 0:
            continue
        for k in range(columns.start[j], columns.start[j + 1]):
            row, a = columns.index[k], columns.value[k]
            if lower[j] < upper[j]:
                least[row] += min(a * lower[j], a * upper[j])
                most[row] += max(a * lower[j], a * upper[j])
            else:
                shift[row] += a * lower[j]
    return shift, least, most


@allocating_kernel
def _select(lines: Sparse, chosen: Longs, wanted: Bools) -> tuple[Ints, Ints, Floats]:
    position, start = np.empty(wanted.size, np.int32), np.empty(chosen.size + 1, np.int32)
    count = room = size = 0
    for i in range(wanted.size):
        position[i] = count
        count += wanted[i]
    for line in chosen:
        room += lines.start[line + 1] - lines.start[line]
    index, value = np.empty(room, np.int32), np.empty(room)
    start[0] = 0
    for at in range(chosen.size):
        for k in range(lines.start[chosen[at]], lines.start[chosen[at] + 1]):
            index[size], value[size] = position[lines.index[k]], lines.value[k]
            size += wanted[lines.index[k]]
        start[at + 1] = size
    return start, index[:size], value[:size]


@allocating_kernel
def _transpose(lines: Sparse, width: int) -> tuple[Ints, Ints, Floats]:
    start = np.zeros(width + 2, np.int32)
    index, value = np.empty(lines.index.size, np.int32), np.empty(lines.index.size)
    for other in lines.index:
        start[other + 2] += 1
    for other in range(width):
        start[other + 2] += start[other + 1]
    for line in range(lines.start.size - 1):
        for k in range(lines.start[line], lines.start[line + 1]):
            at = start[lines.index[k] + 1]
            index[at], value[at] = line, lines.value[k]
            start[lines.index[k] + 1] += 1
    return start[: width + 1], index, value
