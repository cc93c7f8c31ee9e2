"""A linear problem as a scipy matrix with its sides, and the operations on rows that detecting a structure needs."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Floats, Longs
from gfors.solver.problem.problem import Problem


class Table(NamedTuple):
    A: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    @classmethod
    def of(cls, problem: Problem) -> "Table":
        """Rows of one variable become bounds. Fixed variables leave the matrix, except a binary that is fixed at 1."""
        given = cls(problem.A, problem.row_lower, problem.row_upper, problem.lower, problem.upper, problem.integer)
        short = (np.diff(problem.rows.start) == 1) | (problem.row_lower == 0) | (problem.row_upper == 0)
        A, side = given.at_most(short)
        lower, upper, row = problem.lower.copy(), problem.upper.copy(), row_of(A)
        alone = (np.diff(A.indptr) == 1)[row]
        j, a, end = A.indices[alone], A.data[alone], side[row[alone]] / A.data[alone]
        np.minimum.at(upper, j[a > 0], end[a > 0])
        np.maximum.at(lower, j[a < 0], end[a < 0])
        forcing = (side == 0) & (count(A, (A.data < 0) | (lower[A.indices] != 0)) == 0)
        upper[A.indices[forcing[row]]] = 0.0
        lower = np.where(problem.integer, np.ceil(lower - 1e-9), lower)
        upper = np.where(problem.integer, np.floor(upper + 1e-9), upper)
        gone = (lower >= upper) & ~(problem.binary & (lower == 1))
        shift = given.A @ np.where(gone, lower, 0.0)
        A = only(given.A, ~gone[given.A.indices] & (given.A.data != 0))
        return cls(A, problem.row_lower - shift, problem.row_upper - shift, lower, upper, problem.integer)

    @property
    def binary(self) -> Bools:
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    def at_most(self, rows: Bools) -> tuple[sparse.csr_array, Floats]:
        """Each finite side of these rows, as a row with only an upper side."""
        above, below = rows & np.isfinite(self.row_upper), rows & np.isfinite(self.row_lower)
        A = sparse.vstack([self.A[above], -self.A[below]], format="csr")
        return A, np.append(self.row_upper[above], -self.row_lower[below])


def row_of(A: sparse.csr_array) -> Longs:
    """The row of each entry."""
    return np.repeat(np.arange(A.shape[0]), np.diff(A.indptr))


def count(A: sparse.csr_array, entries: Bools) -> Longs:
    """For each row, how many of its entries are marked."""
    return np.diff(np.append(0, np.cumsum(entries))[A.indptr])


def only(A: sparse.csr_array, entries: Bools) -> sparse.csr_array:
    start = np.append(0, np.cumsum(entries))[A.indptr].astype(A.indices.dtype)
    return sparse.csr_array((A.data[entries], A.indices[entries], start), shape=A.shape)


def pattern(A: Any) -> sparse.csr_array:
    return sparse.csr_array(A != 0, dtype=np.float64)


def incidence(owner: Longs, width: int) -> sparse.csr_array:
    """A row for each entry of `owner`, with a 1 in the column that it names; none for -1."""
    rows = np.flatnonzero(owner >= 0)
    return sparse.csr_array((np.ones(rows.size), (rows, owner[rows])), shape=(owner.size, width))


def extremes(A: sparse.csr_array, values: Floats) -> tuple[Floats, Floats]:
    """For each row, the least and the most of its entries' `values`; infinite for an empty row."""
    least, most, filled = np.full(A.shape[0], np.inf), np.full(A.shape[0], -np.inf), np.diff(A.indptr) > 0
    least[filled] = np.minimum.reduceat(values, A.indptr[:-1][filled])
    most[filled] = np.maximum.reduceat(values, A.indptr[:-1][filled])
    return least, most


def uniform_size(A: sparse.csr_array) -> Floats:
    """For each row, the size that all its coefficients share, or 0."""
    least, most = extremes(A, np.abs(A.data))
    return np.where(np.isfinite(least) & (most <= least * (1 + 1e-9)), least, 0.0)


def entries(A: sparse.csr_array, rows: Longs, columns: Longs) -> Floats:
    return np.asarray(A[rows, columns], np.float64) if rows.size else np.zeros(0)
