"""Pickups and their deliveries: two stops whose times or places in the order a row keeps in sequence."""

import numpy as np

from gfors.arrays import Longs
from gfors.solver.problem.routing.graph import Graph
from gfors.solver.problem.routing.links import Links, Precedences
from gfors.solver.problem.routing.resources import owners
from gfors.solver.problem.table import Table, count


def find_deliveries(table: Table, graph: Graph, links: Links, customer: Longs) -> Longs:
    """For each customer, the one that must follow it on its route, or -1. `customer` is that of each node."""
    size, order, of_node = customer.max() + 1, links.precedences, np.append(customer, -1)
    arc = np.full(table.lower.size, -1)
    arc[graph.variable] = np.arange(graph.variable.size)
    delivery, on_arc = np.full(size, -1), arc[order.switch] >= 0
    if not on_arc.any():
        return delivery
    switch, before, after, gap = Precedences._make(part[on_arc] for part in order)
    tail, head = of_node[graph.tail[arc[switch]]], of_node[graph.head[arc[switch]]]
    owner = owners(np.append(before, after), np.tile(tail, 2), np.tile(head, 2), table.lower.size)
    # Such a row may hold only while the stop is visited. It is then switched by arcs that do not join the two.
    first, second = owner[before], owner[after]
    elsewhere = (gap >= 0) & ((first != tail) | (second != head)) & ((first != head) | (second != tail))
    (before, after), width = np.hstack([[before[elsewhere], after[elsewhere]], _unswitched(table, links)]), owner.size
    one_way = ~np.isin(after * width + before, before * width + after)
    first, second = owner[before[one_way]], owner[after[one_way]]
    first, second = np.divmod(
        np.unique((first * size + second)[(first >= 0) & (second >= 0) & (first != second)]), size
    )
    if np.bincount(np.append(first, second), minlength=1).max() == 1:
        delivery[first] = second
    return delivery


def _unswitched(table: Table, links: Links) -> Longs:
    """The earlier and the later potential of each row that only puts two in order."""
    pairs = (np.diff(table.A.indptr) == 2) & (count(table.A, links.is_potential[table.A.indices]) == 2)
    A, side = table.at_most(pairs)
    a, j = A.data.reshape(-1, 2), A.indices.reshape(-1, 2).astype(np.int64)
    orders = (np.abs(a.sum(axis=1)) <= 1e-9 * np.abs(a[:, 0])) & (side <= 0)
    return np.where(a[:, 0] > 0, j.T, j.T[::-1])[:, orders]
