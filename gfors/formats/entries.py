"""The entries of a sparse matrix in the order of the file, stored tightly until they become CSR."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gfors.arrays import Floats, Ints, Longs
from gfors.kernel import kernel


class _Indices(NamedTuple):
    """Indices as their distance from the least, in the smallest type that holds it."""

    least: int
    distances: NDArray[Any]

    @classmethod
    def pack(cls, indices: Longs) -> "_Indices":
        least = int(indices.min())
        return cls(least, (indices - least).astype(np.min_scalar_type(int(indices.max()) - least)))

    def unpack(self) -> Ints:
        return np.add(self.distances, self.least, dtype=np.int32, casting="unsafe")


@kernel
def _count(rows: Ints, counts: Ints) -> None:
    for at in range(rows.size):
        counts[rows[at]] += 1


@kernel
def _place(rows: Ints, columns: Ints, values: Floats, next_free: Ints, indices: Ints, data: Floats) -> None:
    for at in range(rows.size):
        place = next_free[rows[at]]
        next_free[rows[at]] = place + 1
        indices[place], data[place] = columns[at], values[at]


class Entries:
    def __init__(self) -> None:
        self.size = 0
        self._batches: list[tuple[_Indices, _Indices, NDArray[Any]]] = []

    def add(self, rows: Longs, columns: Longs, values: Floats) -> None:
        if values.size:
            self.size += values.size
            singles = values.astype(np.float32)
            stored = singles if (singles == values).all() else values
            self._batches.append((_Indices.pack(rows), _Indices.pack(columns), stored))

    def take_matrix(self, shape: tuple[int, int]) -> tuple[sparse.csr_array, tuple[int, int] | None]:
        """The matrix, with repeated entries added up, and the row and column of the first repeat. Empties the store."""
        # One place late, so that filling the rows moves each start to where it belongs.
        starts = np.zeros(shape[0] + 2, np.int32)
        for rows, _, _ in self._batches:
            _count(rows.unpack(), starts[2:])
        np.cumsum(starts, out=starts)
        indices, data = np.empty(self.size, np.int32), np.empty(self.size)
        self._batches.reverse()
        while self._batches:
            rows, columns, values = self._batches.pop()
            _place(rows.unpack(), columns.unpack(), values.astype(np.float64), starts[1:], indices, data)
        matrix = sparse.csr_array((data, indices, starts[:-1]), shape)
        repeat = None if matrix.has_canonical_format else _first_repeat(matrix)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix, repeat


def _first_repeat(matrix: sparse.csr_array) -> tuple[int, int] | None:
    matrix.sort_indices()
    repeats = np.zeros(matrix.nnz + 1, bool)
    repeats[1:-1] = matrix.indices[1:] == matrix.indices[:-1]
    repeats[matrix.indptr] = False
    at = int(repeats.argmax())
    return (int(np.searchsorted(matrix.indptr, at, "right")) - 1, int(matrix.indices[at])) if repeats[at] else None
