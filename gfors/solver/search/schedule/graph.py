"""A shop as the arrays of a disjunctive graph, which no move changes.

Each operation has a few cells for the arcs that enter it, and a few for those that leave: first one for each machine
that it may need, and then one for each precedence. An empty cell names a last, imaginary operation at the time -inf.
"""

from typing import NamedTuple

import numpy as np

from gfors.arrays import Floats, IntGrid, Ints, Longs
from gfors.kernel import inline, unsigned
from gfors.solver.problem.schedule.shop import Shop


class Graph(NamedTuple):
    option_start: Ints
    release: Floats
    slot_start: Ints
    owner: Ints
    """For each slot, its operation."""
    slot_option: Ints
    machine: Ints
    row: Ints
    column: Ints
    lag: Floats
    longest: Floats
    looks_back: bool
    in_cell: Ints
    out_cell: Ints
    """Both for each slot."""
    in_start: Ints
    out_start: Ints
    in_slot: Ints
    """For each entering cell, its place among its operation's slots, or -1 for a precedence."""
    arcs: IntGrid
    """For each precedence: its tail, head, table, entering cell and leaving cell."""
    arc_lag: Floats
    arc_start: Ints
    arc_of: Ints
    """Each operation's precedences."""


def new_graph(shop: Shop) -> Graph:
    operations, arcs, machines = shop.operations, shop.precedences, shop.machines
    count, used = operations.size, machines.option >= 0
    owner = np.where(used, operations.owner[machines.option], count)
    within = np.where(used, np.arange(used.size) - machines.slot_start[machines.option], 0)
    width = np.zeros(count + 1, np.int64)
    np.maximum.at(width, owner, within + 1)

    def cells(ends: Longs) -> tuple[Longs, Longs]:
        start, order = np.append(0, np.cumsum(width + np.bincount(ends, minlength=count + 1))), np.argsort(ends)
        cell = np.empty_like(ends)
        cell[order] = np.arange(ends.size) + np.cumsum(width)[ends[order]]
        return start, cell

    (in_start, arc_in), (out_start, arc_out) = cells(arcs.head), cells(arcs.tail)
    in_slot, ends = np.full(in_start[-1], -1), np.append(arcs.tail, arcs.head)
    in_slot[in_start[owner] + within] = within
    fields = (
        *(operations.option_start, arcs.release, machines.slot_start, owner, machines.option, machines.machine),
        *(machines.row, machines.column, machines.lag, machines.longest, bool(np.isfinite(machines.longest).any())),
        *(in_start[owner] + within, out_start[owner] + within, in_start, out_start, in_slot),
        *(np.column_stack([arcs.tail, arcs.head, arcs.table, arc_in, arc_out]), arcs.lag),
        *(np.append(0, np.cumsum(np.bincount(ends, minlength=count))), np.argsort(ends) % max(arcs.tail.size, 1)),
    )
    return Graph._make(np.int32(field) if getattr(field, "dtype", None) == np.int64 else field for field in fields)


@inline
def lag_between(graph: Graph, first: int, second: int) -> float:
    return graph.lag[unsigned(graph.row[unsigned(first)] + graph.column[unsigned(second)])]
