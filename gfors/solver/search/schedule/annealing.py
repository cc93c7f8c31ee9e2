"""Simulated annealing over a plan, for any objective and any side constraints. Each move is timed exactly.

A move takes an operation to another place on its machine or to another option, and may send a second operation to the
place that the first has left. Most moves are of operations on a critical path to something that costs.
"""

from typing import NamedTuple

import numpy as np

from gfors.arrays import Floats, IntGrid, Ints, Words
from gfors.kernel import clock, inline, kernel, signed
from gfors.solver.runtime.random import below, uniform
from gfors.solver.search.schedule.graph import Graph
from gfors.solver.search.schedule.plan import Plan, changed_span, commit, copy, critical_path, move, undo
from gfors.solver.search.schedule.prices import Prices, evaluate, follow, reweigh

TEMPERATURE, BEST = range(2)
_BATCH = 128  # Moves between two corrections of the temperature and the weights.
_CRITICAL, _OTHER_OPTION, _SWAP = 0.6, 0.5, 0.3
_RAISE, _EASE = 1.03, 0.97


class Walk(NamedTuple):
    ends: Ints
    """Operations whose times matter, each about as often as it does."""
    movable: Ints
    reach: float
    """The logarithm of the farthest that a move goes."""
    best_order: Ints
    best_option: Ints
    totals: Floats
    kept_head: Floats
    path: Ints
    slots: Ints
    steps: IntGrid
    """The arguments of up to two calls of `move`."""


def new_walk(graph: Graph, ends: Ints, best_order: Ints, best_option: Ints, totals: Floats) -> Walk:
    count, busy = best_order.size, np.diff(graph.slot_start[graph.option_start]) + np.diff(graph.option_start) > 1
    moves = ends, np.flatnonzero(busy).astype(np.int32), float(np.log(graph.column.max() + 1))
    scratch = np.zeros(count + 1), np.zeros(count, np.int32), np.zeros(count, np.int32), np.zeros((2, 4), np.int32)
    return Walk._make((*moves, best_order, best_option, totals, *scratch))


@inline
def _step(walk: Walk, at: int, operation: int, option: int, slot: int, behind: int) -> None:
    walk.steps[at, 0], walk.steps[at, 1], walk.steps[at, 2], walk.steps[at, 3] = operation, option, slot, behind


@inline
def _propose_shift(graph: Graph, plan: Plan, walk: Walk, slot: int, later: bool, stream: Words) -> int:
    other, ring = signed(slot), plan.after if later else plan.before
    for _ in range(int(np.exp(walk.reach * uniform(stream) ** 2))):
        if ring[other] == graph.machine[slot]:
            break
        other = ring[other]
    if other == slot:
        return 0
    _step(walk, 0, graph.owner[slot], graph.slot_option[slot], slot, other if later else plan.before[other])
    if other == ring[slot] or uniform(stream) > _SWAP:
        return 1
    _step(walk, 1, graph.owner[other], graph.slot_option[other], other, plan.before[slot])
    return 2


@inline
def _propose_option(graph: Graph, plan: Plan, walk: Walk, operation: int, stream: Words) -> int:
    first, old = graph.option_start[operation], plan.option[operation]
    option = first + below(stream, graph.option_start[operation + 1] - first - 1)
    option += option >= old
    slot, left = graph.slot_start[option], graph.slot_start[old]
    idle = slot == graph.slot_start[option + 1] or left == graph.slot_start[old + 1]
    if idle or graph.machine[slot] == graph.machine[left]:
        _step(walk, 0, operation, option, -1, -1)
        return 1
    ends = behind = graph.machine[slot]
    while plan.after[behind] != ends and plan.head[graph.owner[plan.after[behind]]] < plan.head[operation]:
        behind = plan.after[behind]
    nudge = below(stream, 4)
    behind = plan.before[behind] if nudge == 0 and behind != ends else behind
    behind = plan.after[behind] if nudge == 1 and plan.after[behind] != ends else behind
    other = graph.owner[behind]
    _step(walk, 0, operation, option, slot if other != operation else -1, behind)
    if behind != ends and other != operation and other != graph.owner[plan.before[left]] and uniform(stream) < 0.5:
        for each in range(graph.slot_start[graph.option_start[other]], graph.slot_start[graph.option_start[other + 1]]):
            if graph.machine[each] == graph.machine[left] and graph.slot_option[each] != plan.option[other]:
                _step(walk, 1, other, graph.slot_option[each], each, plan.before[left])
                return 2
    return 1


@inline
def _propose(graph: Graph, plan: Plan, walk: Walk, length: int, stream: Words) -> int:
    """Write a move into `steps`, and return how many it has."""
    later, slot = below(stream, 2) == 0, -1
    if uniform(stream) < _CRITICAL:
        at = below(stream, length)
        operation, slot = walk.path[at], walk.slots[at]
        if slot >= 0 and later:
            slot = plan.before[slot]
            operation = graph.owner[slot]
    else:
        operation = walk.movable[below(stream, walk.movable.size)]
        option = plan.option[operation]
        count = graph.slot_start[option + 1] - graph.slot_start[option]
        slot = graph.slot_start[option] + below(stream, count) if count else -1
    if graph.option_start[operation + 1] - graph.option_start[operation] > 1 and (
        slot < 0 or uniform(stream) < _OTHER_OPTION
    ):
        return _propose_option(graph, plan, walk, operation, stream)
    return _propose_shift(graph, plan, walk, slot, later, stream) if slot >= 0 else 0


@kernel
def anneal(graph: Graph, plan: Plan, prices: Prices, walk: Walk, rate: float, stream: Words, deadline: float) -> None:
    """Walk until the deadline, at the temperature at which this share of the moves uphill is taken."""
    totals, steps = walk.totals, walk.steps
    while clock() < deadline:
        value, length, uphill, taken, feasible = np.inf, 0, 0, 0, False
        # The first and the last move are empty: they price the plan as it is, for the new weights and for the next.
        for turn in range(_BATCH + 1):
            count, first, possible = 0, signed(0), True
            if 0 < turn < _BATCH:
                if length == 0 or turn % 8 == 0:
                    end = walk.ends[below(stream, walk.ends.size)]
                    length = critical_path(graph, plan, end, walk.path, walk.slots, stream)
                count = _propose(graph, plan, walk, length, stream)
                if count == 0:
                    continue
            for k in range(count):
                possible = possible and move(graph, plan, steps[k, 0], steps[k, 1], steps[k, 2], steps[k, 3])
                first = changed_span(plan)[0]
            accepted = False
            if possible:
                for k in range(count):
                    follow(graph, plan, prices, steps[k, 0])
                cost, penalty, feasible = evaluate(graph, plan, prices, first)
                rise = cost + penalty - value
                accepted = count == 0 or rise <= 1e-9 or rise < -totals[TEMPERATURE] * np.log(1 - uniform(stream))
                if count and rise > 1e-9:
                    uphill, taken = uphill + 1, taken + accepted
                if accepted:
                    value, length = cost + penalty, 0
                    commit(plan)
                    copy(plan.head, walk.kept_head)
                    if feasible and cost < totals[BEST] - 1e-9:
                        totals[BEST] = cost
                        copy(plan.order, walk.best_order)
                        copy(plan.option, walk.best_option)
            if not accepted:
                undo(graph, plan)
                if possible:
                    copy(walk.kept_head, plan.head)
                    for k in range(count):
                        follow(graph, plan, prices, steps[k, 0])
        error = (rate * uphill - taken) / (rate * _BATCH + 10)
        totals[TEMPERATURE] = min(max(totals[TEMPERATURE] * np.exp(0.1 * max(error, -2.0)), 1e-9), 1e15)
        reweigh(prices, _RAISE, _EASE if feasible else 1.0, 1e-4 * totals[TEMPERATURE])
