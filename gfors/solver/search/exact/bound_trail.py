"""The data of lazy clause generation: bounds that tighten along a trail, each with the row or clause that forced it.

Bound `2j` is the lower bound of variable `j`, and `2j + 1` that of its negative, so bounds only ever rise. A literal
says that a bound is at least some value. Each row says that a sum with positive weights stays below its side.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Floats, Ints, Longs
from gfors.kernel import inline, kernel, signed, subroutine, unsigned
from gfors.solver.problem.domain import boxed
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.table import row_of
from gfors.solver.runtime.sparse import Sparse, length, line
from gfors.solver.search.exact.vsids import Order, new_order, push

SIZE, WATCHED, LEVEL, HEAD, TAIL, CLAUSES, CONFLICTS, RESTART_AT, CYCLE, LONGEST = range(10)
"""The entries of `Solver.count`."""
NONE = -1
"""No position, no conflict, or a decision. Any other reason is a clause's number, or `-2 - r` for row `r`."""

_SHORT_ROW = 4  # A longer row moves a wide variable only by a good share of its range, or it would never rest.
_LEAST_SHRINK = 0.05
_MOST_RISES = 40  # Of one bound at one level. After that it is taken to be climbing a cycle of precedences.


class Trail(NamedTuple):
    bound: Ints
    old: Floats
    new: Floats
    before: Ints
    """The position of the same bound's previous change."""
    rises: Ints
    reason: Ints
    level: Ints
    level_start: Ints


class Clauses(NamedTuple):
    start: Ints
    bound: Ints
    value: Floats
    glue: Ints
    watch: Ints
    """For each bound, the first watch that its rise can make false: twice a clause's number, plus 0 or 1."""
    following: Ints


class Solver(NamedTuple):
    rows: Sparse
    """Widest term first. The last but one is the objective; the last is spare, for a conflict found elsewhere."""
    columns: Sparse
    span: Floats
    """For each entry of a row, the most that it can add."""
    side: Floats
    slack: Floats
    queue: Ints
    queued: Bools
    integer: Bools
    narrow: Bools
    """The integer variables with few values."""
    bound: Floats
    latest: Ints
    phase: Floats
    order: Order
    trail: Trail
    clauses: Clauses
    count: Longs  # type: ignore[assignment]


def new_solver(problem: Problem, phase: Floats, priority: Floats, room: int) -> Solver:
    """`room` is the number of changes beyond a few for each variable, and of literals, that it can hold."""
    size, (lower, upper) = problem.num_variables, boxed(problem)
    above, below, A = np.isfinite(problem.row_upper), np.isfinite(problem.row_lower), problem.A
    A = sparse.vstack([A[above], -A[below], sparse.csr_array(problem.cost[None])], format="csr")
    span, row = np.abs(A.data) * (upper - lower)[A.indices], row_of(A)
    by_span = np.argsort(row + 0.5 / (1 + np.log1p(span)), kind="stable")
    index = np.append((2 * A.indices + (A.data < 0))[by_span], np.zeros(size)).astype(np.int32)
    rows = Sparse(np.append(A.indptr, A.nnz).astype(np.int32), index, np.append(np.abs(A.data[by_span]), lower))
    columns = Sparse(rows.start, rows.index[: A.nnz], rows.value[: A.nnz]).transpose(2 * size)
    side = np.concatenate([problem.row_upper[above], -problem.row_lower[below], [np.inf, 0]])
    side[:-2] += 1e-7 + 1e-15 * (abs(A) @ np.maximum(-lower, upper))[:-1]
    queue, queued = np.empty(2 << side.size.bit_length(), np.int32), np.zeros(side.size, np.bool_)
    kinds = problem.integer, problem.integer & (upper - lower <= 20)
    bound = np.column_stack([lower, -upper]).ravel()
    state = bound, np.full(2 * size, NONE, np.int32), phase.copy()
    ints, floats = np.empty((6, 6 * size + room), np.int32), np.empty((2, 6 * size + room))
    trail = Trail(ints[0], floats[0], floats[1], ints[1], ints[2], ints[3], ints[4], ints[5])
    starts, glues, literals = np.zeros(room // 8, np.int32), np.empty(room // 8, np.int32), room + 4 * size
    watches = np.full(2 * size, NONE, np.int32), np.empty(room // 4, np.int32)
    clauses = Clauses(starts, np.empty(literals, np.int32), np.empty(literals), glues, *watches)
    search = new_order(priority), trail, clauses, np.zeros(10, np.int64)
    solver = Solver._make([rows, columns, span[by_span], side, side.copy(), queue, queued, *kinds, *state, *search])
    restart(solver)
    return solver


@inline
def _enqueue(s: Solver, row: int) -> None:
    if not s.queued[row] and (s.slack[row] < 0 or (length(s.rows, row) and s.slack[row] < s.span[s.rows.start[row]])):
        s.queued[row], s.queue[s.count[TAIL] & (s.queue.size - 1)] = True, row
        s.count[TAIL] += 1


@subroutine
def raise_bound(s: Solver, b: int, value: float, reason: int) -> None:
    trail, at, before = s.trail, s.count[SIZE], s.latest[b]
    trail.bound[at], trail.old[at], trail.new[at], trail.before[at] = b, s.bound[b], value, before
    trail.reason[at], trail.level[at] = reason, s.count[LEVEL]
    trail.rises[at] = trail.rises[before] + 1 if before >= 0 and trail.level[before] == s.count[LEVEL] else 0
    rise, s.bound[b], s.latest[b], s.count[SIZE] = value - s.bound[b], value, at, at + 1
    for k in line(s.columns, b):
        row = signed(unsigned(s.columns.index[k]))
        s.slack[row] -= s.columns.value[k] * rise
        _enqueue(s, row)


@subroutine
def backtrack(s: Solver, level: int) -> None:
    trail, count = s.trail, s.count
    if count[LEVEL] <= level:
        return
    for at in range(count[SIZE] - 1, trail.level_start[level] - 1, -1):
        b = trail.bound[at]
        if s.integer[b >> 1] and s.bound[b] + s.bound[b ^ 1] == 0:
            s.phase[b >> 1] = s.bound[b & ~1]
            push(s.order, b >> 1)
        s.bound[b], s.latest[b] = trail.old[at], trail.before[at]
        for k in line(s.columns, b):
            s.slack[unsigned(s.columns.index[k])] += s.columns.value[k] * (trail.new[at] - trail.old[at])
    for at in range(count[HEAD], count[TAIL]):
        s.queued[s.queue[at & (s.queue.size - 1)]] = False
    count[SIZE] = count[WATCHED] = trail.level_start[level]
    count[LEVEL], count[HEAD] = level, count[TAIL]


@kernel
def restart(s: Solver) -> None:
    """Go back to the root, and sum each row afresh, for the sides may have changed and the sums have drifted."""
    backtrack(s, signed(0))
    for row in range(s.side.size - 1):
        s.slack[row] = s.side[row]
        for k in line(s.rows, row):
            s.slack[row] -= s.rows.value[k] * s.bound[unsigned(s.rows.index[k])]
        _enqueue(s, row)


@inline
def _has_room(s: Solver) -> bool:
    """Whether a change can be made beside those that must be: decisions, fixings, and one for each conflict."""
    return s.count[SIZE] + 2 * s.bound.size + 1000 < s.trail.bound.size


@inline
def _propagate_row(s: Solver, row: int) -> None:
    rows, slack, short = s.rows, s.slack[row], length(s.rows, row) <= _SHORT_ROW
    for k in line(rows, row):
        if s.span[k] <= slack:
            break
        b, reach = signed(rows.index[k]), slack / rows.value[k]
        width = -s.bound[b ^ 1] - s.bound[b]
        if reach >= width:
            continue
        reach = np.floor(reach) if s.integer[b >> 1] else reach
        least = 0.0 if s.narrow[b >> 1] else 1e-5 if short or width < 1e-3 else _LEAST_SHRINK * width
        if width - reach > least and ((s.integer[b >> 1] and reach == 0) or _has_room(s)):
            last = s.latest[b ^ 1]
            if last < 0 or s.trail.level[last] < s.count[LEVEL] or s.trail.rises[last] < _MOST_RISES:
                raise_bound(s, b ^ 1, -(s.bound[b] + reach), -2 - row)
            elif short and s.count[LEVEL] and width - reach >= s.trail.new[last] - s.trail.old[last] - 1e-6:
                s.count[CYCLE] = last + 1


@inline
def is_false(s: Solver, k: int) -> bool:
    return s.clauses.value[k] > -s.bound[unsigned(s.clauses.bound[k] ^ 1)]


@inline
def watch(clauses: Clauses, clause: int, side: int) -> None:
    key, link = clauses.bound[clauses.start[clause] + side] ^ 1, 2 * clause + side
    clauses.following[link], clauses.watch[key] = clauses.watch[key], link


@inline
def _visit_watches(s: Solver, b: int) -> int:
    """Find new watches for the literals that a bound's rise has made false. The clause in conflict, or `NONE`."""
    c, previous, link = s.clauses, NONE, signed(s.clauses.watch[b])
    while link != NONE:
        clause, following, moved = link >> 1, signed(c.following[link]), False
        mine, other = c.start[clause] + (link & 1), c.start[clause] + 1 - (link & 1)
        if is_false(s, mine) and s.bound[c.bound[other]] < c.value[other]:
            for k in range(c.start[clause] + 2, c.start[clause + 1]):
                moved = not is_false(s, k)
                if moved:
                    c.bound[k], c.bound[mine] = c.bound[mine], c.bound[k]
                    c.value[k], c.value[mine] = c.value[mine], c.value[k]
                    watch(c, clause, link & 1)
                    break
            if not moved and is_false(s, other):
                return clause
            if not moved and _has_room(s):
                raise_bound(s, signed(c.bound[other]), c.value[other], clause)
        if not moved:
            previous = link
        elif previous == NONE:
            c.watch[b] = following
        else:
            c.following[previous] = following
        link = following
    return NONE


@inline
def propagate(s: Solver) -> int:
    """Draw all consequences. The reason in conflict, or `NONE`; a cycle ends it early, and is left in `count`."""
    count, conflict = s.count, NONE
    while conflict == NONE and not count[CYCLE]:
        if count[WATCHED] < count[SIZE]:
            count[WATCHED] += 1
            conflict = _visit_watches(s, signed(s.trail.bound[count[WATCHED] - 1]))
        elif count[HEAD] < count[TAIL]:
            row = signed(s.queue[count[HEAD] & (s.queue.size - 1)])
            count[HEAD], s.queued[row] = count[HEAD] + 1, False
            if s.slack[row] < 0:
                return -2 - row
            _propagate_row(s, row)
        else:
            break
    return conflict
