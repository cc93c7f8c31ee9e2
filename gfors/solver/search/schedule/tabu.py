"""Tabu search for a makespan, on one critical path at a time.

Within a block of the path it has the N7 moves of Zhang, Li, Guan and Rao (2007), estimated as by Balas and Vazacopoulos
(1998). It changes no option. A deadline is a tail.
"""

from typing import NamedTuple

import numpy as np

from gfors.arrays import Floats, Ints, Longs, Words
from gfors.kernel import clock, inline, kernel, signed, unsigned
from gfors.solver.runtime.random import below, uniform
from gfors.solver.search.schedule.graph import Graph, lag_between
from gfors.solver.search.schedule.plan import (
    TIE,
    Plan,
    changed_span,
    commit,
    copy,
    critical_path,
    find_heads,
    move,
    undo,
)

BEST, _ESTIMATE, _TIES = range(3)
_NOW, _GAINED, _SLOT, _BEHIND, _ONWARD = range(5)
_FORBIDDEN = 1e15


class Tabu(NamedTuple):
    ends: Ints
    finish: Floats
    """The operations that the makespan waits for, and for each operation by how long it does: -inf for most."""
    tail: Floats
    free_at: Longs
    """For each pair of slots, the iteration from which the first may again be before the second."""
    best_order: Ints
    totals: Floats
    counts: Longs
    path: Ints
    slots: Ints
    block: Ints
    outer_head: Floats
    outer_tail: Floats
    """A block's slots, and their heads and tails by all arcs but those of its machine."""


def new_tabu(graph: Graph, finish: Floats, best_order: Ints) -> Tabu:
    size, ends = finish.size + 1, np.flatnonzero(finish > -np.inf).astype(np.int32)
    memory = np.zeros(graph.lag.size, np.int64), best_order, np.full(3, np.inf), np.zeros(5, np.int64)
    path, slots, block = np.zeros((3, size), np.int32)
    return Tabu(ends, finish, np.full(size, -np.inf), *memory, path, slots, block, np.zeros(size), np.zeros(size))


@inline
def _find_tails(graph: Graph, plan: Plan, tabu: Tabu, last: int) -> None:
    for at in range(last, -1, -1):
        operation = unsigned(plan.order[unsigned(at)])
        time = tabu.finish[operation]
        for cell in range(unsigned(graph.out_start[operation]), unsigned(graph.out_start[operation + unsigned(1)])):
            time = max(time, tabu.tail[unsigned(plan.target[cell])] + plan.out_lag[cell])
        tabu.tail[operation] = time


@inline
def _consider(
    tabu: Tabu, estimate: float, forbidden: bool, slot: int, behind: int, onward: bool, stream: Words
) -> None:
    """Keep the best move, or if all are forbidden any one."""
    totals = tabu.totals
    if forbidden and estimate > totals[BEST] - TIE:
        estimate = _FORBIDDEN
    if estimate < totals[_ESTIMATE] + TIE:
        totals[_TIES] = 1 if estimate < totals[_ESTIMATE] - TIE else totals[_TIES] + 1
        if totals[_TIES] == 1 or uniform(stream) * totals[_TIES] < 1:
            totals[_ESTIMATE], tabu.counts[_SLOT], tabu.counts[_BEHIND], tabu.counts[_ONWARD] = (
                estimate,
                slot,
                behind,
                onward,
            )


@inline
def _may_lead(plan: Plan, tabu: Tabu, first: int, second: int) -> bool:
    """False if there is surely no path from one operation to another."""
    in_order = plan.place[first] <= plan.place[second] < plan.order.size
    return in_order and plan.head[first] <= plan.head[second] and tabu.tail[first] >= tabu.tail[second]


@inline
def _try_shift(graph: Graph, plan: Plan, tabu: Tabu, start: int, end: int, stream: Words) -> None:
    """Move the block's slot at `start` just past that at `end`."""
    block, onward = tabu.block, start < end
    slot, operation, other = block[start], graph.owner[block[start]], graph.owner[block[end]]
    if onward:
        for cell in range(graph.out_start[operation], graph.out_start[operation + 1]):
            if cell != graph.out_cell[slot] and _may_lead(plan, tabu, plan.target[cell], other):
                return
    else:
        for cell in range(graph.in_start[operation], graph.in_start[operation + 1]):
            if cell != graph.in_cell[slot] and _may_lead(plan, tabu, other, plan.source[cell]):
                return
    low, high = min(start, end), max(start, end)
    last, estimate, forbidden = plan.before[block[low]], -np.inf, False
    time = plan.head[graph.owner[last]]
    for k in range(low, high + 1):
        at = unsigned(start if k == end else k + 1 if onward else k - 1)
        each = block[at]
        time = max(tabu.outer_head[at], time + lag_between(graph, last, each))
        estimate, last = max(estimate, time + tabu.outer_tail[at]), each
        pair = graph.row[each] + graph.column[slot] if onward else graph.row[slot] + graph.column[each]
        forbidden |= tabu.free_at[unsigned(pair)] > tabu.counts[_NOW]
    following = plan.after[block[high]]
    estimate = max(estimate, time + lag_between(graph, last, following) + tabu.tail[graph.owner[following]])
    _consider(tabu, estimate, forbidden, slot, block[end] if onward else plan.before[block[end]], onward, stream)


@inline
def _try_block(graph: Graph, plan: Plan, tabu: Tabu, last: int, size: int, stream: Words) -> None:
    slot = signed(last)
    for at in range(size - 1, -1, -1):
        operation = graph.owner[slot]
        head, tail = plan.floor[operation], tabu.finish[operation]
        for cell in range(graph.in_start[operation], graph.in_start[operation + 1]):
            if cell != graph.in_cell[slot]:
                head = max(head, plan.head[plan.source[cell]] + plan.in_lag[cell])
        for cell in range(graph.out_start[operation], graph.out_start[operation + 1]):
            if cell != graph.out_cell[slot]:
                tail = max(tail, tabu.tail[plan.target[cell]] + plan.out_lag[cell])
        tabu.block[at], tabu.outer_head[at], tabu.outer_tail[at], slot = slot, head, tail, plan.before[slot]
    # The first and the last slot go anywhere, and the others to either end. With set-ups, neighbours swap as well.
    for k in range(5 * size):
        kind, at = k // size, k % size
        start = 0 if kind == 0 else size - 1 if kind == 1 else at
        end = at if kind < 2 else 0 if kind == 2 else size - 1 if kind == 3 else at + 1
        inner = 0 < at < size - 1
        wanted = end > start or end < start - 1
        if wanted and (kind < 2 or (inner and (kind < 4 or (graph.looks_back and end < size - 1)))):
            _try_shift(graph, plan, tabu, start, end, stream)


@inline
def _forbid_return(graph: Graph, plan: Plan, tabu: Tabu, until: int) -> None:
    slot, behind, onward = tabu.counts[_SLOT], tabu.counts[_BEHIND], tabu.counts[_ONWARD]
    other, last = slot, behind if onward else plan.after[behind]
    while other != last:
        other = plan.after[other] if onward else plan.before[other]
        pair = graph.row[slot] + graph.column[other] if onward else graph.row[other] + graph.column[slot]
        tabu.free_at[pair] = until


@kernel
def descend(graph: Graph, plan: Plan, tabu: Tabu, tenure: int, patience: int, stream: Words, deadline: float) -> bool:
    """Search until the deadline. True once `patience` iterations have brought no gain."""
    totals, counts = tabu.totals, tabu.counts
    _find_tails(graph, plan, tabu, plan.order.size - 1)
    while counts[_NOW] - counts[_GAINED] < patience:
        counts[_NOW] += 1
        end, makespan = 0, -np.inf
        for operation in tabu.ends:
            if plan.head[operation] + tabu.finish[operation] > makespan:
                end, makespan = operation, plan.head[operation] + tabu.finish[operation]
        if makespan < totals[BEST] - TIE:
            totals[BEST], counts[_GAINED] = makespan, counts[_NOW]
            copy(plan.order, tabu.best_order)
        if counts[_NOW] % 32 == 0 and clock() > deadline:
            return False
        length, at = critical_path(graph, plan, end, tabu.path, tabu.slots, stream), 0
        totals[_ESTIMATE] = np.inf
        while at < length:
            last, size = tabu.slots[at], 1
            while tabu.slots[at] >= 0 and graph.machine[tabu.slots[at]] == graph.machine[last]:
                at, size = at + 1, size + 1
            if size > 1:
                _try_block(graph, plan, tabu, last, size, stream)
            at += size == 1
        if totals[_ESTIMATE] == np.inf:
            break
        _forbid_return(graph, plan, tabu, counts[_NOW] + tenure + below(stream, tenure + 1))
        slot = counts[_SLOT]
        if move(graph, plan, graph.owner[slot], graph.slot_option[slot], slot, counts[_BEHIND]):
            first, last = changed_span(plan)
            commit(plan)
            find_heads(graph, plan, first)
            _find_tails(graph, plan, tabu, last)
        else:
            undo(graph, plan)
    return True
