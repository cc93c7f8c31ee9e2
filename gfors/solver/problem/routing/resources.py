"""Resources: loads and times, in the one form that a search along a route needs (Irnich and Desaulniers, 2005).

A resource has a row of numbers for each arc. Its value at the head is at least that at the tail plus the first, and
lies between the next two; the rest are its charges. A value that must also not grow too much gives a second resource,
its negative.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import FloatGrid, Floats, Longs
from gfors.solver.problem.components import components
from gfors.solver.problem.routing import charges
from gfors.solver.problem.routing.folding import Folded
from gfors.solver.problem.routing.graph import Graph
from gfors.solver.problem.routing.links import Flows, Links, Precedences
from gfors.solver.problem.table import count, entries, only, row_of, uniform_size

_MOST = 8  # More flows than this are one for each stop, which only rule out subtours.


class _Arcs(NamedTuple):
    """The arcs of one layer."""

    variable: Longs
    tail: Longs
    head: Longs
    place: Longs
    """For each column, its place among them, or -1."""


class _Limits(NamedTuple):
    """The rows `a · potential + terms ≤ side` in which routes decide every term."""

    potential: Longs
    a: Floats
    terms: sparse.csr_array
    side: Floats


def find_resources(folded: Folded, graph: Graph, links: Links) -> Iterator[list[FloatGrid]]:
    """For each layer, those of its resources that can bind or that cost."""
    limits, layer, excesses = _limits(folded, links), graph.arc_layer, charges.find_excesses(folded, links)
    charged, size = charges.of_potentials(folded, excesses), links.is_potential.size
    for number in range(graph.layer.max() + 1):
        mine, place = slice(*np.searchsorted(layer, [number, number + 1])), np.full(folded.known.size, -1)
        place[graph.variable[mine]] = np.arange(mine.stop - mine.start)
        arcs = _Arcs(graph.variable[mine], graph.tail[mine], graph.head[mine], place)
        found = [*_of_potentials(folded, links, limits, arcs, charged), *_of_flows(folded, links, arcs)]
        found += charges.of_layer(folded, excesses, arcs.variable, np.where(arcs.head < 0, -1, size + arcs.head))
        yield [resource for resource in found if _can_bind(resource) or resource[:, 3:].any()][:_MOST]


def _can_bind(resource: FloatGrid) -> bool:
    gap, low, high = resource.T[:3]
    return bool(np.isfinite(high).any() and np.isfinite(low).any() and (gap.max() > 0 or low.max() > high.min()))


def _limits(folded: Folded, links: Links) -> _Limits:
    table, size = folded.table, links.is_potential.size
    is_potential = np.append(links.is_potential, np.zeros(folded.known.size - size, bool))[table.A.indices]
    A, side = table.at_most((count(table.A, is_potential) == 1) & (count(table.A, ~folded.known[table.A.indices]) == 1))
    eased = count(A, folded.known[A.indices] & (A.indices < size) & (A.data < 0)) > 0
    A, side = A[~eased], side[~eased]
    own = ~folded.known[A.indices]
    return _Limits(A.indices[own].astype(np.int64), A.data[own], only(A, ~own), side)


def owners(things: Longs, tail: Longs, head: Longs, size: int) -> Longs:
    """For each thing, the node that most of its arcs share: -1 for a depot, and -2 where it has no arc."""
    nodes, owner = np.append(tail, head), np.full(size, -2)
    votes = sparse.csr_array((np.where(nodes < 0, 0.9, 1.0), (np.tile(things, 2), nodes + 1)))
    rows = row_of(votes)
    order = np.lexsort((votes.data, rows))
    owner[rows[order]] = votes.indices[order] - 1
    return owner


def _of_potentials(
    folded: Folded, links: Links, limits: _Limits, arcs: _Arcs, charged: FloatGrid
) -> Iterator[FloatGrid]:
    mine, size = arcs.place[links.precedences.switch] >= 0, links.is_potential.size
    if not mine.any():
        return
    switch, before, after, gap = Precedences._make(part[mine] for part in links.precedences)
    arc = arcs.place[switch]
    tail, head = arcs.tail[arc], arcs.head[arc]
    owner = owners(np.append(before, after), np.tile(tail, 2), np.tile(head, 2), size)
    lower, upper, (at, limited, low, high) = _bounds(folded, limits, arcs, owner)
    # A potential at a depot counts as whichever of its bounds suits.
    leads, follows = (owner[before] == -1) & (owner[after] >= 0), (owner[after] == -1) & (owner[before] >= 0)
    at, limited = (
        np.concatenate([at, arc[leads], arc[follows]]),
        np.concatenate([limited, after[leads], before[follows]]),
    )
    low = np.concatenate([low, (lower[before] + gap)[leads], np.full(follows.sum(), -np.inf)])
    high = np.concatenate([high, np.full(leads.sum(), np.inf), (upper[after] - gap)[follows]])
    inner = (tail >= 0) & (head >= 0)
    forward = inner & (owner[before] == tail) & (owner[after] == head)
    backward = inner & (owner[before] == head) & (owner[after] == tail)
    family = components(before[forward | backward], after[forward | backward], size)
    for number in np.unique(family[before[forward | backward]])[:_MOST]:
        members, of_node = np.flatnonzero(family == number), np.full(folded.known.size - size + 1, -1)
        of_node[owner[members]] = members
        potential = of_node[np.where(arcs.head >= 0, arcs.head, arcs.tail)]
        least, most = np.append(lower, -np.inf)[potential], np.append(upper, np.inf)[potential]
        own = potential[at] == limited
        np.maximum.at(least, at[own], low[own])
        np.minimum.at(most, at[own], high[own])
        costs = np.where((arcs.head >= 0) & (potential >= 0), charged[potential].T, 0.0).T
        # What the time of return costs is a peak if all vehicles share it, and otherwise each route's own charge.
        ends = follows & (potential[arc] == before) & (folded.cost[after] > 0)
        price, shared = folded.cost[after[ends]], np.isin(after[ends], links.precedences.after[~mine]) | mine.all()
        costs[arc[ends], charges.DUE :] = np.transpose(
            [-gap[ends], price * ~shared, price * shared, price * shared * gap[ends]]
        )
        for chosen, window in ((forward, (least, most, costs)), (backward, (-most, -least, 0 * costs))):
            if (chosen := chosen & (family[before] == number)).any():
                growth = np.where(arcs.head >= 0, -np.inf, 0.0)
                np.maximum.at(growth, arc[chosen], gap[chosen])
                yield np.column_stack([growth, *window])


def _bounds(
    folded: Folded, limits: _Limits, arcs: _Arcs, owner: Longs
) -> tuple[Floats, Floats, tuple[Longs, Longs, Floats, Floats]]:
    """The potentials' bounds while their nodes are visited; and arcs, each with a potential and its bounds."""
    size, rows = owner.size, np.flatnonzero(owner[limits.potential] >= 0)
    potential, a, terms = limits.potential[rows], limits.a[rows], limits.terms[rows]
    side = limits.side[rows] - entries(limits.terms, rows, size + owner[potential])
    lower, upper = folded.table.lower[:size].copy(), folded.table.upper[:size].copy()
    np.minimum.at(upper, potential[a > 0], (side / a)[a > 0])
    np.maximum.at(lower, potential[a < 0], (side / a)[a < 0])
    terms = only(terms, arcs.place[terms.indices] >= 0)
    row = row_of(terms)
    end, above = (side[row] - terms.data) / a[row], a[row] > 0
    by_arc = arcs.place[terms.indices], potential[row], np.where(above, -np.inf, end), np.where(above, end, np.inf)
    return lower, upper, by_arc


def _of_flows(folded: Folded, links: Links, arcs: _Arcs) -> Iterator[FloatGrid]:
    mine, size, table = arcs.place[links.flows.carrier] >= 0, links.is_flow.size, folded.table
    carrier, flow, low, high = Flows._make(part[mine] for part in links.flows)
    A, arc = table.A[folded.balances], arcs.place[carrier]
    uses = sparse.csr_array(A[:, flow].T)
    if not uses.nnz:
        return
    use, balance = row_of(uses), uses.indices.astype(np.int64)
    owner = owners(balance, arcs.tail[arc[use]], arcs.head[arc[use]], A.shape[0])
    enters, leaves = arcs.head[arc[use]] == owner[balance], arcs.tail[arc[use]] == owner[balance]
    # Each balance is scaled so that the flow into its node counts as 1. One that has other arcs too is no node's.
    sign = np.sign(np.bincount(balance, np.sign(uses.data) * (1.0 * enters - leaves), owner.size))
    owner[balance[np.sign(uses.data) * sign[balance] != 1.0 * enters - leaves]] = -2
    unit = uniform_size(only(A, np.append(links.is_flow, np.zeros(A.shape[1] - size, bool))[A.indices]))
    scale, valid = sign / np.maximum(unit, 1e-300), owner[balance] >= 0
    family = components(balance[valid], owner.size + use[valid], owner.size + flow.size)
    families = np.unique(family[balance[valid]])
    for number in families if families.size <= _MOST else ():
        rows, of_node = np.flatnonzero(family[: owner.size] == number), np.full(A.shape[1] - size + 1, -1)
        of_node[owner[rows]] = rows
        first, second, own = of_node[arcs.tail], of_node[arcs.head], family[owner.size :] == number
        arrival = (second >= 0) * scale[second] * entries(A, second, arcs.variable)
        terms = entries(A, first, arcs.variable) + entries(A, first, size + arcs.tail)
        sides = table.row_lower[folded.balances[first]], table.row_upper[folded.balances[first]]
        changes = np.sort([(terms - side) * np.where(first >= 0, scale[first], 1.0) for side in sides], axis=0)
        fall, rise = np.where(first >= 0, changes + arrival, [[-np.inf], [np.inf]])
        least, most = arrival.copy(), arrival.copy()
        least[arc[own]] += low[own]
        most[arc[own]] += high[own]
        # The least flow is found along the arcs if it grows, and against them if it is delivered.
        delivered, costs = bool(np.median(rise) < 0), charges.no_charges(least.size)
        costs[arc[own], charges.RATE] = folded.cost[flow[own]]
        yield np.column_stack([-rise, -most, -least, -costs * delivered])
        yield np.column_stack([fall, least, most, costs * (not delivered)])
