"""The graph whose arcs are binary variables. A node is a place at which as many arcs must leave as arrive.

People write that as one row, as two sums that equal one variable, or as two sums that equal 1.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Longs
from gfors.solver.problem.components import components, orientation
from gfors.solver.problem.routing.links import Links
from gfors.solver.problem.table import Table, count, extremes, incidence, only, pattern, row_of, uniform_size

LEAST_STOPS = 5
_LEAST_LINKED = 0.2  # The share of the arcs that must be tied to a load or a time.


class Graph(NamedTuple):
    """The arcs, sorted by layer. With a vehicle index each vehicle has a layer, with its own node for each stop."""

    variable: Longs
    tail: Longs
    head: Longs
    """Nodes, or -1 for a depot."""
    depot: Longs
    """For an arc from or to a depot that must be balanced, that depot's number; otherwise -1."""
    layer: Longs
    """The layer of each node."""

    @property
    def arc_layer(self) -> Longs:
        return self.layer[np.maximum(self.tail, self.head)]


class UnitRows(NamedTuple):
    """The equations that count binary variables, with coefficients of 1 and -1, and mostly 1."""

    ones: sparse.csr_array
    """Those that take exactly one variable."""
    zeros: sparse.csr_array

    @property
    def may_be_a_graph(self) -> bool:
        """An arc between two stops is in a row of each."""
        uses = np.bincount(np.append(self.ones.indices, self.zeros.indices))
        return bool(np.count_nonzero(uses > 1) >= max(0.2 * np.count_nonzero(uses), LEAST_STOPS))


def unit_rows(table: Table) -> UnitRows:
    equal = np.flatnonzero(table.row_lower == table.row_upper)
    A = table.A[equal]
    size = uniform_size(A) * (count(A, ~table.binary[A.indices]) == 0)
    A, side = A[size > 0].sign(), table.row_upper[equal[size > 0]] / size[size > 0]
    sign = np.where(A.sum(axis=1) < 0, -1.0, 1.0)
    A.data *= sign[row_of(A)]
    mixed = count(A, A.data < 0) > 0
    return UnitRows(A[~mixed & (np.abs(sign * side - 1) < 1e-9)], A[mixed & (side == 0)])


def with_open_ends(table: Table) -> Table | None:
    """Where at most one arc leaves each stop, the row's slack is an arc that ends the route. None without such rows."""
    A, lengths = table.A, np.diff(table.A.indptr)
    rows = np.flatnonzero((table.row_lower < table.row_upper) & (lengths >= LEAST_STOPS))
    A = A[rows]
    size = uniform_size(A) * (count(A, ~table.binary[A.indices]) == 0)
    plus, lower, upper = count(A, A.data > 0), table.row_lower[rows], table.row_upper[rows]
    above = np.where(plus == lengths[rows], upper == size, (plus > 0) & (upper == 0))
    below = np.where(plus == 0, lower == -size, (plus < lengths[rows]) & (lower == 0))
    ends = (size > 0) & (above | below)
    if (number := np.count_nonzero(ends)) < LEAST_STOPS:
        return None
    rows, slack, sides = rows[ends], np.where(above, size, -size)[ends], np.array([table.row_lower, table.row_upper])
    sides[:, rows] = np.where(above, upper, lower)[ends]
    slacks = sparse.csr_array((slack, (rows, np.arange(number))), shape=(lengths.size, number))
    columns = (np.append(old, np.full(number, new)) for old, new in zip(table[3:], (0.0, 1.0, True), strict=True))
    return Table(sparse.hstack([table.A, slacks], format="csr"), *sides, *columns)


def find_graph(table: Table, rows: UnitRows, links: Links) -> Graph | None:
    nodes = _written_nodes(rows.zeros)
    balanced = pattern(nodes).sum(axis=0) > 0
    ones = rows.ones[2 * count(rows.ones, balanced[rows.ones.indices]) < np.diff(rows.ones.indptr)]
    nodes = sparse.vstack([nodes, _paired_nodes(ones, links.touches)], format="csr")
    nodes = _without_ties(nodes)
    if nodes.shape[0] < LEAST_STOPS or (arcs := _oriented(nodes)) is None:
        return None
    variable, tail, head = _forwards(links, *arcs)
    touches = links.touches[variable]
    if (np.diff(touches.indptr) > 0).mean() < _LEAST_LINKED:
        return None
    is_depot = np.append(_depots(table, links, touches, tail, head), False)
    depot = np.where(is_depot[tail], tail, np.where(is_depot[head], head, -1))
    number = np.where(is_depot[:-1], -1, np.cumsum(~is_depot[:-1]) - 1)
    tail, head = np.append(number, -1)[tail], np.append(number, -1)[head]
    layer, kept = _layers(tail, head, number.max() + 1), np.flatnonzero((tail >= 0) | (head >= 0))
    kept = kept[np.argsort(layer[np.maximum(tail, head)[kept]], kind="stable")]
    graph = Graph(variable[kept], tail[kept], head[kept], depot[kept], layer)
    starts, ends, inner = graph.tail < 0, graph.head < 0, (graph.tail >= 0) & (graph.head >= 0)
    dense = inner.sum() >= layer.size >= 3 * (layer.max(initial=0) + 1)
    return graph if dense and min(starts.sum(), ends.sum()) >= LEAST_STOPS else None


def _without_ties(nodes: sparse.csr_array) -> sparse.csr_array:
    """A row that keeps two stops on one vehicle looks like a node, but each of its sides is also a side of another."""
    marks = np.random.default_rng(0).integers(1, 2**30, nodes.shape[1]).astype(np.float64)
    sides = np.array([pattern(only(nodes, way * nodes.data > 0)) @ marks for way in (1, -1)])
    _, side, uses = np.unique(sides, return_inverse=True, return_counts=True)
    nodes = nodes[~(uses[side.reshape(2, -1)] > 1).all(axis=0)]
    # Where the arc between the two has cancelled, it shows in that the row's arcs all have their two nodes without it.
    crowded = pattern(nodes).sum(axis=0) > 2
    return nodes[count(nodes, crowded[nodes.indices]) < 0.75 * np.diff(nodes.indptr)]


def _written_nodes(zeros: sparse.csr_array) -> sparse.csr_array:
    """The nodes among rows whose side is 0. A variable that stands alone against a sum may only count the visits."""
    marks = np.random.default_rng(0).integers(1, 2**30, zeros.shape[1]).astype(np.float64)
    plus, minus = only(zeros, zeros.data > 0), -only(zeros, zeros.data < 0)
    lone = (np.diff(minus.indptr) == 1) & (np.diff(plus.indptr) > 1)
    rows = np.flatnonzero(lone)
    counter = minus.indices[minus.indptr[rows]]
    twice = np.bincount(counter)[counter] == 2
    pairs, rest = rows[twice][np.argsort(counter[twice])].reshape(-1, 2), rows[~twice]
    rest = rest[~np.isin(plus[rest] @ marks, np.append(plus[~lone] @ marks, minus[~lone] @ marks))]
    nodes = sparse.vstack([zeros[~lone], zeros[rest], zeros[pairs[:, 0]] - zeros[pairs[:, 1]]], format="csr")
    return nodes[np.unique(np.abs(nodes @ marks), return_index=True)[1]]


def _paired_nodes(ones: sparse.csr_array, touches: sparse.csr_array) -> sparse.csr_array:
    """The rows into and out of one stop are tied to the same potential or balance, and share no arc."""
    votes, linked = sparse.csr_array(ones @ touches), ones @ (np.diff(touches.indptr) > 0)
    most = extremes(votes, votes.data)[1]
    favourite = only(votes, votes.data >= 0.5 * most[row_of(votes)]).power(2)
    favourite.data /= np.sqrt(favourite.power(2).sum(axis=1))[row_of(favourite)]
    usable = (most >= 0.6 * linked) | (linked == 0)
    ones, favourite, linked = ones[usable], favourite[usable], linked[usable]
    if ones.shape[0] ** 2 > 50 * ones.nnz:  # Routes have arcs between a good part of all pairs of stops.
        return ones[:0]
    shared = (ones @ ones.T).toarray()
    score = np.triu((favourite @ favourite.T).toarray() - 0.7 * shared, 1)
    first, second = np.nonzero(score > 0)
    free, pairs = np.ones(linked.size, bool), []
    for at in np.argsort(-score[first, second]):
        if free[pair := [first[at], second[at]]].all():
            free[pair] = False
            pairs.append(pair)
    # A row that is tied to nothing, such as that into a stop which only a depot leads to, fits any that is left.
    for row in np.flatnonzero(free & (linked > 0)):
        if (others := np.flatnonzero(free & (linked == 0) & (shared[row] == 0))).size:
            free[pair := [row, others[0]]] = False
            pairs.append(pair)
    first, second = np.array(pairs, np.int64).reshape(-1, 2).T
    return sparse.csr_array(ones[first] - ones[second])


def _oriented(nodes: sparse.csr_array) -> tuple[Longs, Longs, Longs] | None:
    """Each arc's variable, tail and head, once rows are negated so that an arc leaves one node and enters another."""
    columns, size = sparse.csr_array(nodes.T), nodes.shape[0]
    degree = np.diff(columns.indptr)
    at = columns.indptr[:-1][degree == 2]
    one, other, alike = columns.indices[at], columns.indices[at + 1], columns.data[at] == columns.data[at + 1]
    row_sign = orientation(one, other, alike, size)[1]
    if degree.max() > 2 or not row_sign.all():
        return None
    sign = columns.data * row_sign[columns.indices]
    tail, head, row = np.full(degree.size, -1), np.full(degree.size, -1), row_of(columns)
    tail[row[sign < 0]], head[row[sign > 0]] = columns.indices[sign < 0], columns.indices[sign > 0]
    return np.flatnonzero(degree), tail[degree > 0], head[degree > 0]


def _forwards(links: Links, variable: Longs, tail: Longs, head: Longs) -> tuple[Longs, Longs, Longs]:
    """Turn each layer so that its potentials grow along the arcs: those that raise one potential share their head."""
    size, order = max(tail.max(), head.max()) + 1, links.precedences
    layer = _layers(tail, head, size)
    mine = np.isin(order.switch, variable[(tail >= 0) & (head >= 0)]) & (order.gap > 0)
    arcs, after = np.searchsorted(variable, order.switch[mine]), order.after[mine]
    tails, heads = (np.bincount(layer[np.unique(after * size + end[arcs]) % size], None, size) for end in (tail, head))
    turned = (tails < heads)[layer[np.maximum(tail, head)]]
    return variable, np.where(turned, head, tail), np.where(turned, tail, head)


def _depots(table: Table, links: Links, touches: sparse.csr_array, tail: Longs, head: Longs) -> Bools:
    """In a layer that few arcs enter from outside: the busiest nodes through which no load or time is carried."""
    size = max(tail.max(), head.max()) + 1
    leaves, enters, layer = incidence(tail, size).T, incidence(head, size).T, _layers(tail, head, size)
    through = sparse.csr_array((leaves @ touches).minimum(enters @ touches))
    degree, carried = leaves.sum(axis=1) + enters.sum(axis=1), extremes(through, through.data)[1]
    starts, ends = (np.bincount(layer[end[(end >= 0) & (other < 0)]], minlength=size) for end, other in
                    ((head, tail), (tail, head)))  # fmt: skip
    is_depot, sizes = np.zeros(size, bool), np.bincount(layer, minlength=size)
    for closed in np.flatnonzero((np.minimum(starts, ends) < 0.3 * sizes) & (sizes >= LEAST_STOPS)):
        members = np.flatnonzero(layer == closed)
        idle = members[(carried[members] <= 1) & (degree[members] >= 0.5 * degree[members].max())]
        if idle.size:
            is_depot[idle[degree[idle] >= 0.9 * degree[idle].max()]] = True
        elif links.balances.size:
            is_depot[members[np.argmax(_supplies(table, links, through[members]))]] = True
    return is_depot


def _supplies(table: Table, links: Links, through: sparse.csr_array) -> np.ndarray:
    """The size of what each node adds to a flow or takes from it: the depot gives what all the others take."""
    A = table.A[links.balances]
    is_flow, sides = links.is_flow[A.indices], (table.row_lower[links.balances], table.row_upper[links.balances])
    amount = np.minimum(*np.abs(sides)) + abs(only(A, ~is_flow)).sum(axis=1)
    amount = np.append(np.zeros(table.lower.size), amount / uniform_size(only(A, is_flow)))
    return extremes(through, amount[through.indices] * (through.data > 1))[1]


def _layers(tail: Longs, head: Longs, size: int) -> Longs:
    inner = (tail >= 0) & (head >= 0)
    return components(tail[inner], head[inner], size)
