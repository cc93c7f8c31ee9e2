"""Factorising a basis: its singletons first, and then the bump that is left (Gilbert and Peierls, 1988)."""

from numba.cpython.unsafe.numbers import trailing_zeros

from gfors.arrays import Ints, Words
from gfors.kernel import inline, signed, subroutine, unsigned
from gfors.solver.lp.basis import ONE, Factors, Vector, add, gather, mark
from gfors.solver.runtime.sparse import Sparse, length, line

_SINGULAR, _THRESHOLD = 1e-9, 0.1


@inline
def _append(lines: Sparse, at: int, index: int, value: float) -> None:
    """Add an entry to the last line, `at`."""
    k = unsigned(lines.start[at + 1])
    lines.index[k], lines.value[k], lines.start[at + 1] = index, value, k + 1


@inline
def _begin(factors: Factors, basic: Ints, at: int, j: int, row: int, pivot: float) -> None:
    factors.lower.start[at + 1], factors.upper.start[at + 1] = factors.lower.start[at], factors.upper.start[at]
    basic[at], factors.row_at[at], factors.place[row], factors.inverse[at], factors.left[j] = j, row, at, 1 / pivot, -1


@inline
def _singletons(factors: Factors, rows: Sparse, columns: Sparse, basic: Ints) -> int:
    """Pivot on entries that are alone in their column, and then on those alone in their row. Returns how many."""
    left, queue, place, size, done, waiting = factors.left, factors.queue, factors.place, columns.start.size - 1, 0, 0
    for j in basic:
        queue[waiting], waiting = j, waiting + (left[j] == 1)
    for by_row in range(2):
        for row in range(basic.size * by_row):
            left[size + row] = 0
            for k in range(rows.start[row], rows.start[row + 1] if place[row] < 0 else 0):
                left[size + row] += left[rows.index[k]] >= 0
            queue[waiting], waiting = row, waiting + (left[size + row] == 1)
        while waiting:
            waiting -= 1
            j, row, pivot, largest = queue[waiting], queue[waiting], 0.0, 0.0
            if by_row:
                j = -1
                for k in range(rows.start[row], rows.start[row + 1] if place[row] < 0 else 0):
                    j = rows.index[k] if left[rows.index[k]] >= 0 else j
            for k in range(columns.start[j], columns.start[j + 1] if j >= 0 else 0):
                if place[columns.index[k]] < 0:
                    largest = max(largest, abs(columns.value[k]))
                    if columns.index[k] == row or not by_row:
                        row, pivot = columns.index[k], columns.value[k]
            if abs(pivot) <= max(_SINGULAR, 1e-4 * largest):
                continue
            _begin(factors, basic, done, j, row, pivot)
            for k in line(columns, j):
                other = columns.index[k]
                if place[other] < 0:
                    _append(factors.lower, done, other, columns.value[k] / pivot)
                    left[size + other] -= 1
                    queue[waiting], waiting = other, waiting + (left[size + other] == 1)
                elif other != row:
                    _append(factors.upper, done, place[other], columns.value[k])
            for k in range(rows.start[row], 0 if by_row else rows.start[row + 1]):
                if left[rows.index[k]] > 0:
                    left[rows.index[k]] -= 1
                    queue[waiting], waiting = rows.index[k], waiting + (left[rows.index[k]] == 1)
            done += 1
    return done


@inline
def _bump(factors: Factors, rows: Sparse, columns: Sparse, basic: Ints, done: int, work: Vector, seen: Words) -> int:
    """Eliminate the other columns, the shortest first. One that has no pivot is left out. Returns the pivots in all."""
    left, queue, place, size, first, waiting = (
        factors.left,
        factors.queue,
        factors.place,
        columns.start.size - 1,
        done,
        0,
    )
    for j in range(size if done < basic.size else 0):
        queue[waiting], waiting = j, waiting + (left[j] >= 0)
    while waiting:
        best = 0
        for at in range(waiting):
            best = at if left[unsigned(queue[at])] < left[unsigned(queue[best])] else best
        j, waiting = queue[best], waiting - 1
        queue[best], left[j] = queue[waiting], -1
        if max(factors.lower.start[done], factors.upper.start[done]) + basic.size > factors.lower.index.size:
            continue
        for k in line(columns, j):
            add(work, unsigned(columns.index[k]), columns.value[k])
            left[size + columns.index[k]] -= 1
            if place[columns.index[k]] >= first:
                mark(seen, place[columns.index[k]])
        for word in range(first >> 6, (done >> 6) + 1):
            while seen[word]:
                at = 64 * word + signed(trailing_zeros(seen[word]))
                seen[word] &= seen[word] - ONE
                for k in line(factors.lower, at):
                    row = unsigned(factors.lower.index[k])
                    add(work, row, -work.value[factors.row_at[at]] * factors.lower.value[k])
                    if place[row] >= 0:
                        mark(seen, place[row])
        count, largest, row = gather(work), _SINGULAR, -1
        for other in work.listed[:count]:
            largest = max(largest, abs(work.value[other]) * (place[other] < 0))
        for other in work.listed[:count]:
            usable = place[other] < 0 and abs(work.value[other]) > max(_THRESHOLD * largest, _SINGULAR)
            row = other if usable and (row < 0 or left[size + other] < left[size + row]) else row
        if row >= 0:
            _begin(factors, basic, done, j, row, work.value[row])
            for k in line(rows, row):
                left[rows.index[k]] -= left[rows.index[k]] > 0
        for other in work.listed[:count]:
            if row >= 0 and place[other] < 0:
                _append(factors.lower, done, other, work.value[other] * factors.inverse[done])
            elif row >= 0 and other != row:
                _append(factors.upper, done, place[other], work.value[other])
            work.value[other] = 0.0
        done += row >= 0
    return done


@inline
def _transpose(source: Sparse, target: Sparse, height: int) -> None:
    target.start[:] = 0
    for k in range(source.start[height]):
        target.start[unsigned(source.index[k] + 2)] += 1
    for i in range(height):
        target.start[i + 2] += target.start[i + 1]
    for i in range(height):
        for k in line(source, i):
            _append(target, unsigned(source.index[k]), i, source.value[k])


@subroutine
def factorise(factors: Factors, rows: Sparse, columns: Sparse, basic: Ints, work: Vector, seen: Words) -> None:
    """This reorders `basic`. The last columns must be the rows' own variables, which replace any dependent ones."""
    height, size = basic.size, columns.start.size - 1
    factors.left[:], factors.place[:], factors.counts[:] = -1, -1, 0
    for j in basic:
        factors.left[j] = length(columns, j)
    done = _bump(factors, rows, columns, basic, _singletons(factors, rows, columns, basic), work, seen)
    for row in range(height if done < height else 0):
        if factors.place[row] < 0:
            _begin(factors, basic, done, size - height + row, row, -1.0)
            done += 1
    for k in range(factors.lower.start[height]):
        factors.lower.index[k] = factors.place[factors.lower.index[k]]
    _transpose(factors.lower, factors.lower_rows, height)
    _transpose(factors.upper, factors.upper_rows, height)
