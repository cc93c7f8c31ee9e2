"""The index sets J and I of the paper's TU reformulation, and the factorisation that proves them fit."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from gfors.arrays import Bools, Longs
from gfors.errors import OptionError, suggestion
from gfors.model import Model
from gfors.names import Names

_SINGULAR = (
    "options 'tu_rows' and 'tu_columns' select a singular matrix; leave out each row that the others imply "
    "(an n × n assignment has one), and name variables that the remaining rows determine"
)


class Basis(NamedTuple):
    """`B[rows][:, columns] = lower @ upper`. All entries are ±1, and the diagonal of `lower` is 1."""

    rows: Longs
    columns: Longs
    lower: sparse.csr_array
    upper: sparse.csr_array


def unit_equalities(model: Model) -> Bools:
    """The rows that can belong to J: equalities with a whole right-hand side, whose coefficients are all ±1."""
    A, side = model.A, model.row_lower
    fit: Bools = (side == model.row_upper) & (side == np.rint(side)) & (np.diff(A.indptr) > 0)
    if fit.any():
        fit[np.searchsorted(A.indptr, np.flatnonzero(np.abs(A.data) != 1), "right") - 1] = False
    return fit


def named_basis(model: Model, row_names: list[str], column_names: list[str]) -> Basis:
    """The basis that a user names, in a model without fixed variables, or an `OptionError` that says why it is none."""
    rows = _positions("tu_rows", "row", row_names, model.row_names)
    columns = _positions("tu_columns", "variable", column_names, model.names)
    if (unfit := rows[~unit_equalities(model)[rows]]).size:
        raise OptionError(
            f"option 'tu_rows': {model.row_names[int(unfit[0])]!r} cannot be eliminated; "
            "that takes an equality with coefficients of ±1 and a whole right-hand side"
        )
    if (absent := columns[~np.isin(columns, model.A[rows].indices)]).size:
        name = model.names[int(absent[0])]
        raise OptionError(f"option 'tu_columns': {name!r} is fixed, or is in none of the rows in 'tu_rows'")
    return factorise(model.A, rows, columns)


def factorise(A: sparse.csr_array, rows: Longs, columns: Longs) -> Basis:
    """The LU factors of a square submatrix.

    Eliminating within a totally unimodular matrix leaves only 0 and ±1. Such factors have an integral inverse, which
    is all that the reformulation needs to be exact: so this checks them, and not every submatrix of `B_J`.
    """
    square = A[rows][:, columns]
    if structural_rank(square) < rows.size:
        raise OptionError(_SINGULAR)
    try:
        factors = splu(square.tocsc(), options={"Equil": False})
    except RuntimeError:
        raise OptionError(_SINGULAR) from None
    lower, upper = sparse.csr_array(factors.L), sparse.csr_array(factors.U)
    for factor in lower, upper:
        factor.eliminate_zeros()
        if (np.abs(factor.data) != 1).any():
            raise OptionError("options 'tu_rows' and 'tu_columns' select a matrix that is not totally unimodular")
    return Basis(rows[np.argsort(factors.perm_r)], columns[np.argsort(factors.perm_c)], lower, upper)


def _positions(option: str, kind: str, given: list[str], names: Names) -> Longs:
    for name, count in Counter(given).items():
        if name not in names:
            raise OptionError(f"option {option!r}: the model has no {kind} {name!r}{suggestion(name, names)}")
        if count > 1:
            raise OptionError(f"option {option!r} holds {name!r} more than once")
    return np.array([names.positions[name] for name in given], np.int64)
