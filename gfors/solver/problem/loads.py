"""Rows that a search penalises, each as an upper limit on a load, and what can raise each limit."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Floats, Longs
from gfors.solver.problem.table import count, only, row_of
from gfors.solver.runtime.sparse import Sparse


class Loads(NamedTuple):
    """A row's load is its activity less its side. It may be `step` for each unit of the variable that `eases` it."""

    rows: Sparse
    columns: Sparse
    """Both without the variables that ease."""
    side: Floats
    step: Floats
    eases: Longs
    """That variable, or -1."""
    switch: Longs
    """The same if it is an integer, which follows its loads at once. Any other is a *peak*, such as overtime."""
    eased: Sparse
    """For each variable, the rows that it eases."""


def find_loads(A: sparse.csr_array, side: Floats, cost: Floats, integer: Bools, is_flow: Bools) -> Loads:
    """Of several variables that can ease a row, the dearest is taken to: the others mostly have rules of their own."""
    row, j = row_of(A), A.indices
    can_ease = (A.data < 0) & ~is_flow[j]
    can_ease &= (count(A, is_flow[j]) > 0)[row] | (count(A, can_ease) == 1)[row]
    entries = np.flatnonzero(can_ease)
    entries = entries[np.argsort(cost[j[entries]] / -A.data[entries], kind="stable")]
    eases, step = np.full(side.size, -1), np.zeros(side.size)
    eases[row[entries]], step[row[entries]] = j[entries], -A.data[entries]
    # A switch may need another, as a set-up needs its machine, but that one no third: so no change goes in circles.
    is_switch = np.bincount(eases + 1, minlength=cost.size + 1)[1:].astype(bool) & integer
    holds_switch = count(A, is_switch[j] & (j != eases[row])) > 0
    is_second = np.bincount(eases + 1, holds_switch, cost.size + 1)[1:].astype(bool) & is_switch
    eases[(count(A, is_second[j] & (j != eases[row])) > 0) & np.append(integer, False)[eases]] = -1
    step, rows, A = step * (eases >= 0), np.flatnonzero(eases >= 0), only(A, j != eases[row])
    eased = Sparse.of(sparse.csr_array((step[rows], (eases[rows], rows)), shape=(cost.size, side.size)))
    switch = np.where(np.append(integer, False)[eases], eases, -1)
    return Loads(Sparse.of(A), Sparse.of(A.tocsc()), side, step, eases, switch, eased)
