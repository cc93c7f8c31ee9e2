"""Fees: binary variables with a cost that some arcs or visits need, as for using a vehicle or opening a depot."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Floats, Longs
from gfors.solver.problem.routing.folding import Folded
from gfors.solver.problem.routing.graph import Graph
from gfors.solver.problem.table import count, extremes, only, pattern


class Fees(NamedTuple):
    cost: Floats
    needed_by: sparse.csr_array
    layer: Longs
    """The one layer that needs it, or -1."""


def find_fees(folded: Folded, graph: Graph) -> Fees:
    table, known = folded.table, folded.known
    switches = np.flatnonzero(table.binary & ~known & (folded.cost > 0))
    A, limit = table.at_most((table.row_lower == 0) | (table.row_upper == 0))
    A = A[is_link(A, limit)]
    needed_by = pattern(pattern(A[:, switches] < 0).T @ only(A, (A.data > 0) & known[A.indices]))
    layer = np.full(known.size, -1.0)
    layer[graph.variable], layer[known.size - graph.layer.size :] = graph.arc_layer, graph.layer
    first, last = extremes(needed_by, layer[needed_by.indices])
    parts = folded.cost[switches], needed_by, np.where(first == last, first, -1).astype(np.int64)
    return Fees._make(part[first <= last] for part in parts)


def is_link(A: sparse.csr_array, limit: Floats) -> Bools:
    """For each row with only an upper side: whether it keeps its other variables at zero while one is."""
    return (count(A, A.data < 0) == 1) & (limit == 0)
