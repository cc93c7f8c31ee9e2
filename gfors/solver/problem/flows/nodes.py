"""The rows that balance flows, as a Leontief substitution system (Veinott, 1968).

Each variable flows into one node at most. It may draw on several others, as a product does on its parts.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Floats, Longs
from gfors.solver.problem.components import orientation
from gfors.solver.problem.table import Table, count, only, row_of

_MOST_LEVELS = 30


class Balances(NamedTuple):
    """What flows into each node, less what flows out, meets its demand. A negative demand is a supply."""

    rows: Longs
    A: sparse.csr_array
    demand: Floats


def find_balances(table: Table, is_switch: Bools) -> Balances | None:
    """Every variable must have the lower bound 0."""
    plain = (count(table.A, is_switch[table.A.indices]) == 0) & (np.diff(table.A.indptr) > 1)
    equations = np.flatnonzero(plain & (table.row_lower == table.row_upper))
    covers, cover_sign = _covers(table, plain)
    label, sign = _chains(table.A[equations])
    if not sign.all():
        return None
    rows, sign = np.append(equations, covers), np.append(sign, cover_sign)
    label, is_cover = np.append(label, 2 * equations.size + np.arange(covers.size)), rows >= 0
    is_cover[: equations.size] = False
    demand = np.where(sign > 0, table.row_lower[rows], -table.row_upper[rows])
    A = sparse.csr_array(sparse.diags_array(sign.astype(np.float64)) @ table.A[rows])
    turn = _directions(A, demand, label, is_cover)
    A = sparse.csr_array(sparse.diags_array(turn) @ A)[turn != 0]
    if np.bincount(A.indices[A.data > 0]).max(initial=0) != 1:
        return None
    return Balances(rows[turn != 0], A, (turn * demand)[turn != 0])


def _covers(table: Table, plain: Bools) -> tuple[Longs, Longs]:
    """The inequalities that ask for some inflow, and the signs that give them a lower side."""
    rows = np.flatnonzero(plain & (np.isfinite(table.row_lower) != np.isfinite(table.row_upper)))
    sign = np.where(np.isfinite(table.row_lower[rows]), 1, -1)
    asks = np.where(sign > 0, table.row_lower[rows], -table.row_upper[rows]) >= 0
    rows, sign = rows[asks], sign[asks]
    A = table.A[rows]
    enters = A.data * sign[row_of(A)] > 0
    shared = np.bincount(A.indices[enters], minlength=A.shape[1])[A.indices] > 1
    usable = (count(A, enters) > 0) & (count(A, enters & shared) == 0)
    return rows[usable], sign[usable]


def _chains(A: sparse.csr_array) -> tuple[Longs, Longs]:
    """The groups of equations that variables with two entries connect, and signs that agree within each group."""
    columns = sparse.csr_array(A.T)
    at = columns.indptr[:-1][np.diff(columns.indptr) == 2]
    alike = columns.data[at] * columns.data[at + 1] > 0
    return orientation(columns.indices[at], columns.indices[at + 1], alike, A.shape[0])


def _directions(A: sparse.csr_array, demand: Floats, label: Longs, is_cover: Bools) -> Floats:
    """For each row, the sign under which its positive terms flow in; 0 for a row that is no node.

    The groups with most demands come first. What flows into those must flow out of the others.
    """
    turn, signs = np.zeros(label.size), A.sign()
    demands = np.bincount(label, demand != 0)[label] * ~is_cover
    majority = np.bincount(label, np.sign(demand))[label] + 0.5 * np.sign(np.bincount(label, demand)[label])
    for _ in range(_MOST_LEVELS):
        arrives = np.bincount(A.indices, signs.data * turn[row_of(A)] > 0, A.shape[1]) > 0
        new = -np.sign(np.bincount(label, signs @ arrives))[label] * (turn == 0) * ~is_cover
        if not new.any() and (most := demands[turn == 0].max(initial=0)):
            new = np.where(majority < 0, -1.0, 1.0) * (turn == 0) * (2 * demands > most)
        if not new.any():
            new = 1.0 * (is_cover & (turn == 0) & (only(A, A.data > 0) @ arrives == 0))
        if not new.any():
            break
        turn += new
    return turn
