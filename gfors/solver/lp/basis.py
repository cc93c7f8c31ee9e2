"""A basis of the simplex method as sparse LU factors, and the product form of its updates.

Vectors are indexed by the order of the pivots, and carry a bit for each entry that may not be zero. A solve visits only
those bits, so its time follows the size of its result and not that of the problem.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from gfors.arrays import Floats, Ints, Longs, Words
from gfors.kernel import inline, signed, subroutine, unsigned
from gfors.solver.runtime.sparse import Sparse, line

UPDATES, EFFORT = range(2)
"""The entries of `Factors.counts`: the updates since the last factorisation, and the entries that they have cost."""
MOST_UPDATES = 100

_TINY = 1e-13
ONE = np.uint64(1)


class Vector(NamedTuple):
    value: Floats
    bits: Words
    listed: Ints
    """After a solve, the places of its entries."""


class Factors(NamedTuple):
    lower: Sparse
    upper: Sparse
    lower_rows: Sparse
    upper_rows: Sparse
    inverse: Floats
    """One over each pivot."""
    place: Ints
    """Each row's place in the order."""
    row_at: Ints
    updates: Sparse
    """A line for each update: its pivot, and then the other entries of the column that came in."""
    counts: Longs
    left: Ints
    """While factorising: for each variable and then each row, its entries among those still without a pivot."""
    queue: Ints


def new_vector(size: int) -> Vector:
    return Vector(np.zeros(size), np.zeros(size // 64 + 1, np.uint64), np.empty(size + 1, np.int32))


def new_factors(columns: Sparse, height: int) -> Factors:
    room, size = 6 * columns.value.size + min(height**2, 100 * height) + 64, columns.start.size + height

    def lines(count: int) -> Sparse:
        return Sparse(np.zeros(count + 2, np.int32), np.empty(room, np.int32), np.empty(room))

    triangles = lines(height), lines(height), lines(height), lines(height)
    order = np.empty(height), np.empty(height, np.int32), np.empty(height, np.int32)
    work = np.zeros(2, np.int64), np.empty(size, np.int32), np.empty(size, np.int32)
    return Factors(*triangles, *order, lines(MOST_UPDATES), *work)


@inline
def mark(bits: Words, i: int) -> None:
    bits[unsigned(i >> 6)] |= ONE << np.uint64(i & 63)


@inline
def add(vector: Vector, i: int, amount: float) -> None:
    vector.value[unsigned(i)] += amount
    mark(vector.bits, i)


@inline
def gather(vector: Vector) -> int:
    """List the entries, and clear the bits. Whoever uses the list must set those entries back to zero."""
    count = 0
    for word in range(vector.bits.size):
        bits, vector.bits[word] = vector.bits[word], 0
        while bits:
            i, bits = unsigned(64 * word + signed(trailing_zeros(bits))), bits & (bits - ONE)
            vector.listed[unsigned(count)] = i
            if abs(vector.value[i]) > _TINY:
                count += 1
            else:
                vector.value[i] = 0.0
    return count


@inline
def _eliminate(triangle: Sparse, inverse: Floats, divides: bool, vector: Vector, i: int) -> None:
    amount = vector.value[i] * inverse[i] if divides else vector.value[i]
    vector.value[i] = amount
    if abs(amount) > _TINY:
        for k in line(triangle, i):
            add(vector, unsigned(triangle.index[k]), -amount * triangle.value[k])


@inline
def _upwards(triangle: Sparse, inverse: Floats, divides: bool, vector: Vector) -> None:
    for word in range(vector.bits.size):
        bits = vector.bits[word]
        while bits:
            bit = np.uint64(trailing_zeros(bits))
            _eliminate(triangle, inverse, divides, vector, unsigned(64 * word + signed(bit)))
            bits = vector.bits[word] & (~ONE << bit)


@inline
def _downwards(triangle: Sparse, inverse: Floats, divides: bool, vector: Vector) -> None:
    for word in range(vector.bits.size - 1, -1, -1):
        bits = vector.bits[word]
        while bits:
            bit = np.uint64(63 - signed(leading_zeros(bits)))
            _eliminate(triangle, inverse, divides, vector, unsigned(64 * word + signed(bit)))
            bits = vector.bits[word] & ((ONE << bit) - ONE)


@subroutine
def solve(factors: Factors, vector: Vector) -> int:
    """Express a column, given by the places of its rows, in the basis. Returns the number of entries listed."""
    updates = factors.updates
    _upwards(factors.lower, factors.inverse, False, vector)
    _downwards(factors.upper, factors.inverse, True, vector)
    for update in range(factors.counts[UPDATES]):
        first = unsigned(updates.start[update])
        i = unsigned(updates.index[first])
        if abs(vector.value[i]) > _TINY:
            vector.value[i] = amount = vector.value[i] * updates.value[first]
            factors.counts[EFFORT] += updates.start[update + 1] - updates.start[update]
            for k in range(unsigned(first + 1), unsigned(updates.start[update + 1])):
                add(vector, unsigned(updates.index[k]), -amount * updates.value[k])
    return gather(vector)


@subroutine
def solve_transposed(factors: Factors, vector: Vector) -> int:
    """Find the multiples of the rows, by their places, that give these coefficients to the basic variables."""
    updates = factors.updates
    factors.counts[EFFORT] += updates.start[factors.counts[UPDATES]]
    for update in range(factors.counts[UPDATES] - 1, -1, -1):
        first = unsigned(updates.start[update])
        i = unsigned(updates.index[first])
        total = vector.value[i]
        for k in range(unsigned(first + 1), unsigned(updates.start[update + 1])):
            total -= updates.value[k] * vector.value[unsigned(updates.index[k])]
        vector.value[i] = total * updates.value[first]
        if total != 0:
            mark(vector.bits, i)
    _upwards(factors.upper_rows, factors.inverse, True, vector)
    _downwards(factors.lower_rows, factors.inverse, False, vector)
    return gather(vector)


@inline
def update(factors: Factors, column: Vector, count: int, i: int) -> bool:
    """Put a solved column in place `i`. False if fresh factors are due instead."""
    updates, number, height = factors.updates, factors.counts[UPDATES], factors.inverse.size
    at, size = updates.start[number], factors.lower.start[height] + factors.upper.start[height] + height
    if number == MOST_UPDATES or at + count >= updates.index.size or factors.counts[EFFORT] > 25 * size:
        return False
    updates.index[at], updates.value[at] = i, 1 / column.value[i]
    for other in column.listed[:count]:
        if other != i:
            at += 1
            updates.index[at], updates.value[at] = other, column.value[other]
    updates.start[number + 1], factors.counts[UPDATES] = at + 1, number + 1
    return True
