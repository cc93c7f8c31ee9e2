"""Constraint matrices made of blocks of like rows, written straight into CSR."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from gfors.arrays import Floats
from gfors.errors import ModelError

MOST_NONZEROS = 2**31 - 1


class Rows(NamedTuple):
    """Rows of one length: row `r` is `lower ≤ Σₖ coefficients[k] · x[columns[r, k]] ≤ upper`."""

    columns: NDArray[np.integer[Any]]
    coefficients: ArrayLike = 1.0
    lower: float = -np.inf
    upper: float = np.inf


def exactly_one(columns: NDArray[np.integer[Any]]) -> Rows:
    return Rows(columns, lower=1, upper=1)


def pairs(first: ArrayLike, second: ArrayLike) -> NDArray[np.integer[Any]]:
    """The columns of rows with two entries each."""
    return np.stack(np.broadcast_arrays(first, second), axis=-1).reshape(-1, 2)


def stack(blocks: list[Rows], variables: int) -> tuple[sparse.csr_array, Floats, Floats]:
    """The matrix and its two sides."""
    nonzeros = sum(block.columns.size for block in blocks)
    if nonzeros > MOST_NONZEROS:
        raise ModelError(f"the model would have {nonzeros:,} nonzeros; gfors indexes them with 32 bits")
    indices, data, begin = np.empty(nonzeros, np.int32), np.empty(nonzeros), 0
    for block in blocks:
        span = slice(begin, begin + block.columns.size)
        indices[span].reshape(block.columns.shape)[:] = block.columns
        data[span].reshape(block.columns.shape)[:] = block.coefficients
        begin = span.stop
    heights = [len(block.columns) for block in blocks]
    indptr = np.zeros(sum(heights) + 1, np.int32)
    np.cumsum(np.repeat([block.columns.shape[1] for block in blocks], heights), out=indptr[1:])
    matrix = sparse.csr_array((data, indices, indptr), shape=(sum(heights), variables))
    matrix.sort_indices()
    lower, upper = np.array([(block.lower, block.upper) for block in blocks], np.float64).T
    return matrix, np.repeat(lower, heights), np.repeat(upper, heights)
