"""Checks on a builder's arguments, which speak of the argument rather than of the model made from it."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gfors.arrays import Floats
from gfors.errors import ModelError
from gfors.model import INFINITY

Labels = Iterable[object] | None

_REMEDY = f"it must be a number below {INFINITY:g} in size"


def table(argument: str, values: ArrayLike) -> Floats:
    """A copy of `values` in float64."""
    try:
        return np.array(values.toarray() if hasattr(values, "toarray") else values, np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{argument} must hold numbers, in rows of one length: {error}") from None


def numbers(argument: str, values: ArrayLike, *dimensions: int) -> Floats:
    """Finite numbers, at least one, in an array with one of these numbers of dimensions."""
    array = table(argument, values)
    if array.ndim not in dimensions:
        wanted = " or ".join(map(str, dimensions))
        raise ModelError(f"{argument} has shape {array.shape}, but its number of dimensions must be {wanted}")
    if not array.size:
        raise ModelError(f"{argument} is empty")
    if not (array.min() > -INFINITY and array.max() < INFINITY):
        at = np.unravel_index(np.argmin(np.abs(array) < INFINITY), array.shape)
        place = f"{argument}[{', '.join(map(str, at))}]" if at else argument
        raise ModelError(f"{place} is {array[at]}; {_REMEDY}")
    return array


def sparse_numbers(argument: str, values: Any) -> sparse.csr_array:
    """A dense or sparse matrix of finite numbers, as CSR with no repeated entry and no stored zero."""
    if not sparse.issparse(values):
        return sparse.csr_array(numbers(argument, values, 2))
    if values.ndim != 2 or 0 in values.shape:
        raise ModelError(f"{argument} has shape {values.shape}, but it must be a matrix, and not empty")
    matrix = sparse.csr_array(values, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if (bad := np.flatnonzero(~(np.abs(matrix.data) < INFINITY))).size:
        row = np.searchsorted(matrix.indptr, bad[0], "right") - 1
        raise ModelError(f"{argument}[{row}, {matrix.indices[bad[0]]}] is {matrix.data[bad[0]]}; {_REMEDY}")
    return matrix


def labels(argument: str, given: Labels, size: int) -> list[str]:
    """One distinct label for each of `size` things: their positions, if none are given."""
    if isinstance(given, str):
        raise ModelError(f"{argument} must be a list of {size} names, not one text")
    listed = [str(label) for label in (range(size) if given is None else given)]
    if len(listed) != size:
        raise ModelError(f"{argument} has {len(listed)} names, but the data needs {size}")
    if "" in listed:
        raise ModelError(f"{argument}[{listed.index('')}] is empty")
    if len(set(listed)) < size:
        raise ModelError(f"{argument} holds {Counter(listed).most_common(1)[0][0]!r} more than once")
    return listed
