"""The rows and the objective in terms of arcs and visits, whichever way the user counted a visit."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Floats, Longs
from gfors.solver.problem.routing.graph import Graph
from gfors.solver.problem.routing.links import Links
from gfors.solver.problem.table import Table, count, incidence, only, pattern, row_of

_ROUNDS = 3  # A count may be defined by counts, as a skipped stop is by the visits of each vehicle.


class Folded(NamedTuple):
    """The columns are the problem's variables, and then one for each node, which is 1 while it is visited."""

    table: Table
    cost: Floats
    known: Bools
    """The columns that routes decide: arcs and visits."""
    balances: Longs
    """Where the flows' balances now stand."""


def fold(table: Table, cost: Floats, graph: Graph, links: Links) -> Folded:
    """Rows between two potentials and the limits of flows are left out."""
    size, nodes, A = table.lower.size, graph.layer.size, table.A
    wanted = (count(A, links.is_potential[A.indices]) < 2) & (count(A, links.is_flow[A.indices]) == 0)
    rows = np.append(links.balances, np.flatnonzero(wanted))
    A = sparse.hstack([A[rows], sparse.csr_array((rows.size, nodes))], format="csr")
    tail, head = np.full(size + nodes, -1), np.full(size + nodes, -1)
    tail[graph.variable], head[graph.variable] = graph.tail, graph.head
    # The only arc into a node is left till last, since it may as well be one of all those out of another.
    for end, least in ((head, 2), (tail, 2), (tail, 1), (head, 1)):
        A = _to_visits(A, incidence(np.where(end >= 0, end + size, -1), size + nodes), least)
    bounds = np.append(table.lower, np.zeros(nodes)), np.append(table.upper, np.ones(nodes))
    table = Table(A, table.row_lower[rows], table.row_upper[rows], *bounds, np.append(table.integer, [True] * nodes))
    known = (tail >= 0) | (head >= 0) | (np.arange(size + nodes) >= size)
    forced = np.flatnonzero(known & (table.lower > 0))
    table = _with_rows(table, incidence(forced, known.size), table.lower[forced], table.upper[forced])
    cost, kept = np.append(cost, np.zeros(nodes)), np.append(links.is_potential | links.is_flow, [False] * nodes)
    for _ in range(_ROUNDS):
        table, cost = _substitute(table, cost, known, kept)
    return Folded(table, cost, known, np.arange(links.balances.size))


def _to_visits(A: sparse.csr_array, ends: sparse.csr_array, least: int) -> sparse.csr_array:
    """Where a row has one coefficient for all the arcs at one side of a node, give it to the node's visit instead."""
    degree, number = ends.sum(axis=0), sparse.csr_array(pattern(A) @ ends)
    whole = pattern(only(number, (number.data == degree[number.indices]) & (number.data >= least)))
    mean = sparse.csr_array((A @ ends).multiply(whole) @ sparse.diags_array(1 / np.maximum(degree, 1)))
    spread = mean @ ends.T
    uneven = abs(A.multiply(pattern(spread)) - spread) > 1e-9 * abs(spread)
    mean = sparse.csr_array(mean - mean.multiply(pattern(uneven @ ends)))
    return _cleaned(A - A.multiply(pattern(mean @ ends.T)) + mean, abs(mean))


def _substitute(table: Table, cost: Floats, known: Bools, kept: Bools) -> tuple[Table, Floats]:
    """Replace each variable that an equation defines by the routes. Its bounds become a row."""
    A = table.A
    others = only(A, ~known[A.indices])
    rows = np.flatnonzero(np.diff(others.indptr) == 1)
    j, a = others.indices[others.indptr[rows]], others.data[others.indptr[rows]]
    side = np.where(a > 0, table.row_lower[rows], table.row_upper[rows])
    # A variable that costs, and whose only row keeps it above a total, equals that total.
    total = (count(A, A.data > 0)[rows] == 1) & (a > 0) | (count(A, A.data < 0)[rows] == 1) & (a < 0)
    pressed = total & (cost[j] > 0) & (np.bincount(A.indices, minlength=known.size)[j] == 1) & ~table.integer[j]
    pressed &= np.isfinite(side) & (side / a >= table.lower[j])
    usable = np.flatnonzero(((table.row_lower[rows] == table.row_upper[rows]) | pressed) & ~kept[j])
    chosen = usable[np.unique(j[usable], return_index=True)[1]]
    if not chosen.size:
        return table, cost
    j, a, offset = j[chosen], a[chosen], side[chosen] / a[chosen]
    scaled = A[rows[chosen]]
    scaled.data /= a[row_of(scaled)]
    uses = A[:, j]
    shift, A = uses @ offset, _cleaned(A - uses @ scaled, abs(uses) @ abs(scaled))
    table = table._replace(A=A, row_lower=table.row_lower - shift, row_upper=table.row_upper - shift)
    terms = only(scaled, known[scaled.indices])
    return _with_rows(table, terms, offset - table.upper[j], offset - table.lower[j]), cost - cost[j] @ scaled


def _with_rows(table: Table, A: sparse.csr_array, lower: Floats, upper: Floats) -> Table:
    sides = np.append(table.row_lower, lower), np.append(table.row_upper, upper)
    return Table(sparse.vstack([table.A, A], format="csr"), *sides, table.lower, table.upper, table.integer)


def _cleaned(A: sparse.csr_array, terms: sparse.csr_array) -> sparse.csr_array:
    """Without the crumbs that are left where terms of this size cancel."""
    return sparse.csr_array(A.multiply(abs(A) > 1e-9 * terms))
