"""The arguments of `Model` as arrays of one type and shape, or an error that names the argument."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gfors.arrays import Floats
from gfors.errors import ModelError
from gfors.names import Names

INFINITY = 1e20
"""A bound or a row's side of this size or more means no limit, as in other solvers."""


def first_unusable(values: Floats) -> int | None:
    if not values.size or (values.min() > -INFINITY and values.max() < INFINITY):
        return None
    return int(np.argmin(np.abs(values) < INFINITY))


def as_numbers(label: str, values: ArrayLike) -> Floats:
    try:
        return np.require(values, np.float64, ["C", "W", "E"])
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{label} must hold numbers: {error}") from None


def as_vector(label: str, values: ArrayLike, size: int) -> Floats:
    array = as_numbers(label, values)
    if array.ndim == 0:
        return np.full(size, array)
    if array.shape != (size,):
        raise ModelError(f"{label} has shape {array.shape}, but the model needs {size} values")
    return array


def as_limits(label: str, values: ArrayLike, names: Names, impossible: float) -> Floats:
    array = as_vector(label, values, len(names))
    array = np.where(np.abs(array) >= INFINITY, np.copysign(np.inf, array), array)
    if (bad := np.flatnonzero(np.isnan(array) | (array == impossible))).size:
        at = int(bad[0])
        raise ModelError(f"{label}[{at}], of {names[at]!r}, is {array[at]}; use {-impossible} for no limit")
    return array


def as_matrix(label: str, values: Any, columns: int, default_rows: int) -> sparse.csr_array:
    """Canonical CSR: float64 values, int32 sorted indices, no repeated entry and no stored zero."""
    if values is None:
        return sparse.csr_array((default_rows, columns))
    if not sparse.issparse(values):
        values = as_numbers(label, values)
        values = values if values.size else values.reshape(0, columns)
    if values.ndim != 2 or values.shape[1] != columns:
        raise ModelError(f"{label} has shape {values.shape}, but c has {columns} variables: it needs a column for each")
    matrix = sparse.csr_array(values, dtype=np.float64)
    try:
        matrix.check_format()
    except ValueError as error:
        raise ModelError(f"{label} is not a valid sparse matrix: {error}") from None
    if max(matrix.nnz, *matrix.shape) > np.iinfo(np.int32).max:
        raise ModelError(f"{label} is too large: gfors indexes rows, columns and nonzeros with 32 bits")
    if not matrix.has_canonical_format or not matrix.data.all():
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    matrix.data = np.require(matrix.data, np.float64, ["C", "W"])
    matrix.indices = np.require(matrix.indices, np.int32, ["C", "W"])
    matrix.indptr = np.require(matrix.indptr, np.int32, ["C", "W"])
    return matrix


def symmetric(matrix: sparse.csr_array) -> sparse.csr_array:
    size = matrix.shape[1]
    if matrix.shape[0] != size:
        raise ModelError(f"Q has shape {matrix.shape}, but it must be square, with a row for each variable")
    doubled = matrix + matrix.T
    doubled.data *= 0.5
    return as_matrix("Q", doubled, size, size)


def as_names(label: str, names: Iterable[str] | None, size: int, prefix: str) -> Names:
    """A `Names` is trusted to hold no repeat: readers check that themselves, and name the line."""
    if names is None:
        return Names.numbered(prefix, size)
    if not isinstance(names, Names):
        listed = list(names)
        for at, name in enumerate(listed):
            if not isinstance(name, str) or not name:
                raise ModelError(f"{label}[{at}] is {name!r}; a name is text, and not empty")
        if len(set(listed)) < len(listed):
            raise ModelError(f"{label} holds {Counter(listed).most_common(1)[0][0]!r} more than once")
        try:
            names = Names.of(listed)
        except UnicodeEncodeError as error:
            raise ModelError(f"{label} holds {error.object!r}, which is not valid Unicode") from None
    if len(names) != size:
        raise ModelError(f"{label} has {len(names)} entries, but the model needs {size}")
    return names
