"""A schedule: an option for each operation, an order on each machine, and a topological order of its graph."""

from typing import NamedTuple

import numpy as np

from gfors.arrays import Bools, Floats, IntGrid, Ints, Longs, Words
from gfors.kernel import inline, kernel, signed, unsigned
from gfors.solver.runtime.random import below
from gfors.solver.search.schedule.graph import Graph, lag_between

TIE = 1e-7
_FIRST, _LAST, _LINKS, _OPTIONS = range(4)


class Plan(NamedTuple):
    order: Ints
    place: Ints
    option: Ints
    before: Ints
    after: Ints
    """For each slot, its neighbours in its machine's ring. `before` is -1 for a slot that is not in use."""
    source: Ints
    in_lag: Floats
    target: Ints
    out_lag: Floats
    floor: Floats
    head: Floats
    """For each operation: the earliest that it may be whatever the order, and the earliest that it can be."""
    marked: Bools
    spare: Ints
    kept_order: Ints
    links: IntGrid
    options: IntGrid
    log: Longs
    """Since the last `commit` or `undo`: the span of `order` that has changed, and how many `links` and `options`."""


def new_plan(graph: Graph) -> Plan:
    count, slots, entering, leaving = (
        graph.arc_start.size - 1,
        graph.owner.size,
        graph.in_start[-1],
        graph.out_start[-1],
    )
    order, place, option, before, after, source, target, spare, kept = (
        np.full(size, count, np.int32)
        for size in (count, count + 1, count, slots, slots, entering, leaving, count, count)
    )
    tail, head, _, arc_in, arc_out = graph.arcs.T
    source[arc_in], target[arc_out] = tail, head
    arcs = source, np.zeros(entering), target, np.zeros(leaving), np.zeros(count), np.full(count + 1, -np.inf)
    links = np.zeros((4 * np.diff(graph.slot_start).max() + 4, 2), np.int32)
    journal = kept, links, np.zeros((2, 2), np.int32), np.zeros(4, np.int64)
    return Plan(order, place, option, before, after, *arcs, np.zeros(count + 1, bool), spare, *journal)


@inline
def _join(graph: Graph, plan: Plan, first: int, second: int) -> None:
    a, b = unsigned(first), unsigned(second)
    plan.after[a], plan.before[b] = second, first
    leaving, entering, lag = unsigned(graph.out_cell[a]), unsigned(graph.in_cell[b]), lag_between(graph, first, second)
    plan.target[leaving], plan.out_lag[leaving] = graph.owner[b], lag
    plan.source[entering], plan.in_lag[entering] = graph.owner[a], lag


@inline
def _relink(graph: Graph, plan: Plan, slot: int, behind: int) -> None:
    """Put a slot right behind another, or with -1 out of use."""
    if plan.before[slot] >= 0:
        _join(graph, plan, plan.before[slot], plan.after[slot])
        plan.before[slot] = -1
        plan.source[graph.in_cell[slot]] = plan.target[graph.out_cell[slot]] = plan.order.size
    if behind >= 0:
        _join(graph, plan, slot, plan.after[behind])
        _join(graph, plan, behind, slot)


@inline
def _log_link(graph: Graph, plan: Plan, slot: int, behind: int) -> None:
    plan.links[plan.log[_LINKS], 0], plan.links[plan.log[_LINKS], 1] = slot, plan.before[slot]
    plan.log[_LINKS] += 1
    _relink(graph, plan, slot, behind)


@inline
def _take(graph: Graph, plan: Plan, operation: int, option: int) -> None:
    plan.option[operation], plan.floor[operation], first = option, graph.release[option], graph.option_start
    for k in range(graph.arc_start[operation], graph.arc_start[operation + 1]):
        arc = graph.arc_of[k]
        tail, head = graph.arcs[arc, 0], graph.arcs[arc, 1]
        at = (plan.option[tail] - first[tail]) * (first[head + 1] - first[head]) + plan.option[head] - first[head]
        plan.in_lag[graph.arcs[arc, 3]] = plan.out_lag[graph.arcs[arc, 4]] = graph.arc_lag[graph.arcs[arc, 2] + at]


@inline
def _reorder(graph: Graph, plan: Plan, operation: int, other: int, step: int) -> bool:
    """Carry an operation just past another in the order, with all that depends on it. False if that is a cycle."""
    start, neighbour = (graph.in_start, plan.source) if step > 0 else (graph.out_start, plan.target)
    begin, end, carried = plan.place[operation], plan.place[other], 1
    plan.marked[operation], plan.spare[0] = True, operation
    for at in range(begin + step, end + step, step):
        passed, follows = unsigned(plan.order[unsigned(at)]), False
        for cell in range(unsigned(start[passed]), unsigned(start[passed + unsigned(1)])):
            follows |= plan.marked[unsigned(neighbour[cell])]
        if follows:
            plan.marked[passed], plan.spare[carried] = True, passed
            carried += 1
    possible, free = not plan.marked[other], signed(begin)
    if possible:
        for at in range(begin, end + step, step):
            passed = unsigned(plan.order[unsigned(at)])
            if not plan.marked[passed]:
                plan.order[unsigned(free)], plan.place[passed] = passed, free
                free += step
        plan.log[_FIRST], plan.log[_LAST] = min(plan.log[_FIRST], begin, end), max(plan.log[_LAST], begin, end)
    for k in range(carried):
        plan.marked[plan.spare[k]] = False
        if possible:
            plan.order[free + k * step], plan.place[plan.spare[k]] = plan.spare[k], free + k * step
    return possible


@inline
def move(graph: Graph, plan: Plan, operation: int, option: int, slot: int, behind: int) -> bool:
    """Take an option, with one of its slots (or -1) right behind another. After False, for a cycle, `undo` is due."""
    old, place = plan.option[operation], plan.place[operation]
    plan.log[_FIRST], plan.log[_LAST] = min(plan.log[_FIRST], place), max(plan.log[_LAST], place)
    if option != old:
        plan.options[plan.log[_OPTIONS], 0], plan.options[plan.log[_OPTIONS], 1] = operation, old
        plan.log[_OPTIONS] += 1
        _take(graph, plan, operation, option)
        for each in range(graph.slot_start[old], graph.slot_start[old + 1]):
            _log_link(graph, plan, each, -1)
        for each in range(graph.slot_start[option], graph.slot_start[option + 1]):
            if each != slot:
                _log_link(graph, plan, each, _last_before(graph, plan, each, place))
    if slot < 0:
        return True
    _log_link(graph, plan, slot, behind)
    earlier, later = graph.owner[behind], graph.owner[plan.after[slot]]
    forward = earlier < plan.order.size and plan.place[earlier] > place
    if forward or plan.place[later] < place:
        return _reorder(graph, plan, operation, earlier if forward else later, 1 if forward else -1)
    return True


@inline
def _last_before(graph: Graph, plan: Plan, slot: int, place: int) -> int:
    """The slot behind which one that is not in use would stand, at this place in the order."""
    behind = graph.machine[slot]
    while plan.place[unsigned(graph.owner[unsigned(plan.after[unsigned(behind)])])] < place:
        behind = plan.after[unsigned(behind)]
    return behind


@inline
def changed_span(plan: Plan) -> tuple[int, int]:
    return plan.log[_FIRST], plan.log[_LAST]


@inline
def commit(plan: Plan) -> None:
    for at in range(plan.log[_FIRST], plan.log[_LAST] + 1):
        plan.kept_order[unsigned(at)] = plan.order[unsigned(at)]
    plan.log[_FIRST], plan.log[_LAST], plan.log[_LINKS], plan.log[_OPTIONS] = plan.order.size, -1, 0, 0


@inline
def undo(graph: Graph, plan: Plan) -> None:
    """Take back up to two moves. The heads are the caller's to restore."""
    for k in range(plan.log[_LINKS] - 1, -1, -1):
        _relink(graph, plan, plan.links[k, 0], plan.links[k, 1])
    for k in range(plan.log[_OPTIONS] - 1, -1, -1):
        _take(graph, plan, plan.options[k, 0], plan.options[k, 1])
    for at in range(plan.log[_FIRST], plan.log[_LAST] + 1):
        operation = plan.kept_order[unsigned(at)]
        plan.order[unsigned(at)], plan.place[unsigned(operation)] = operation, at
    plan.log[_LAST] = -1
    commit(plan)


@inline
def find_heads(graph: Graph, plan: Plan, first: int) -> None:
    """The earliest times, from a place in the order on."""
    for at in range(unsigned(first), unsigned(plan.order.size)):
        operation = unsigned(plan.order[at])
        time = plan.floor[operation]
        for cell in range(unsigned(graph.in_start[operation]), unsigned(graph.in_start[operation + unsigned(1)])):
            time = max(time, plan.head[unsigned(plan.source[cell])] + plan.in_lag[cell])
        if graph.looks_back:
            option = plan.option[operation]
            for slot in range(graph.slot_start[option], graph.slot_start[option + 1]):
                other = plan.before[slot]
                while plan.head[graph.owner[other]] + graph.longest[slot] > time:
                    time = max(time, plan.head[graph.owner[other]] + lag_between(graph, other, slot))
                    other = plan.before[other]
        plan.head[operation] = time


@inline
def critical_path(graph: Graph, plan: Plan, end: int, path: Ints, slots: Ints, stream: Words) -> int:
    """The operations that make `end` as late as it is, last first, and the slot by which each waits or -1. How many."""
    count, operation = 0, signed(end)
    while operation >= 0:
        chosen, ties, time = -1, 0, plan.head[operation] - TIE
        for cell in range(graph.in_start[operation], graph.in_start[operation + 1]):
            if plan.head[unsigned(plan.source[unsigned(cell)])] + plan.in_lag[unsigned(cell)] >= time:
                ties += 1
                if ties == 1 or below(stream, ties) == 0:
                    chosen = cell
        waits = chosen >= 0 and graph.in_slot[chosen] >= 0
        path[count] = operation
        slots[count] = graph.slot_start[plan.option[operation]] + graph.in_slot[chosen] if waits else -1
        count, operation = count + 1, plan.source[chosen] if chosen >= 0 else -1
    return count


@inline
def copy(source: Ints | Floats, target: Ints | Floats) -> None:
    for at in range(unsigned(target.size)):
        target[at] = source[at]


@kernel
def load(graph: Graph, plan: Plan, order: Ints, option: Ints) -> None:
    """Set up the schedule of these options, and of an order that keeps to the precedences."""
    copy(order, plan.order)
    copy(option, plan.option)
    for slot in range(plan.before.size):
        plan.before[slot] = plan.after[slot] = slot if graph.machine[slot] == slot else -1
        plan.source[graph.in_cell[slot]] = plan.target[graph.out_cell[slot]] = order.size
    for at in range(order.size):
        operation = order[at]
        plan.place[operation] = at
        _take(graph, plan, operation, option[operation])
        for slot in range(graph.slot_start[option[operation]], graph.slot_start[option[operation] + 1]):
            _relink(graph, plan, slot, plan.before[graph.machine[slot]])
    plan.log[_FIRST], plan.log[_LAST] = 0, order.size - 1
    commit(plan)
    find_heads(graph, plan, 0)
