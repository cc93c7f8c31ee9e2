"""Flows under change: the way by which each demand is supplied, the switches that follow, and the rows' loads."""

from typing import NamedTuple

import numpy as np

from gfors.arrays import Floats, Ints, Longs
from gfors.kernel import inline, kernel, signed, subroutine, unsigned
from gfors.solver.problem.flows.detection import Hypergraph
from gfors.solver.runtime.sparse import line

TOLERANCE = 3e-7


class Ways(NamedTuple):
    """A way is a list of *legs*, each some amount of a variable. Those of demand `d` begin at `d · width`."""

    variable: Ints
    amount: Floats
    size: Longs
    width: int


class Shipments(NamedTuple):
    ways: Ways
    first: Ints
    later: Ints
    earlier: Ints
    """The legs of each variable, as a linked list."""
    x: Floats
    load: Floats
    room: Floats
    weight: Floats
    """For each row: the load that it may have, and the penalty for each unit above that."""
    margin: Floats
    stiffness: Floats
    """A second penalty, as in an augmented Lagrangian, is quadratic and begins at this margin below the room."""
    need: Floats
    """For each row, the level that it needs of its switch."""
    level: Floats
    needed_by: Longs
    """For each switch, its level, and the number of rows that need all of it."""
    waiting: Longs
    value: Floats
    """One entry: the cost with all penalties."""


def new_ways(count: int, width: int) -> Ways:
    return Ways(np.zeros(count * width, np.int32), np.zeros(count * width), np.zeros(count, np.int64), width)


def new_shipments(graph: Hypergraph, width: int, weight: Floats, stiffness: Floats) -> Shipments:
    loads, size, ways = graph.loads, graph.cost.size, new_ways(graph.cyclic.size, width)
    lists = np.full(size, -1, np.int32), ways.variable.copy(), ways.variable.copy()
    rows = (
        np.zeros(weight.size),
        loads.step * np.append(graph.upper, 0.0)[loads.switch],
        weight,
        0 * weight,
        stiffness,
        0 * weight,
    )
    switches = np.zeros(size), np.zeros(size, np.int64), np.zeros(loads.rows.index.size + weight.size + 1, np.int64)
    return Shipments(ways, *lists, np.zeros(size), *rows, *switches, np.zeros(1))


@inline
def needed(graph: Hypergraph, row: int, load: float) -> float:
    """The level of its switch that gives a row room for a load."""
    if load <= TOLERANCE:
        return 0.0
    most = graph.upper[unsigned(graph.loads.switch[row])]
    return most if most <= 1 else min(np.ceil((load - TOLERANCE) / graph.loads.step[row]), most)


@inline
def penalty(plan: Shipments, row: int, before: float, after: float) -> float:
    room = plan.room[row]
    start = room - plan.margin[row]
    if max(before, after) <= start:
        return 0.0
    curved = max(after - start, 0.0) ** 2 - max(before - start, 0.0) ** 2
    return plan.weight[row] * (max(after, room) - max(before, room)) + plan.stiffness[row] * curved


@inline
def _follow(graph: Hypergraph, plan: Shipments, row: int, switch: int) -> bool:
    """Set a switch's level after a change in one of its rows' loads. Whether the level has changed."""
    old, new, level = plan.need[row], needed(graph, row, plan.load[row]), plan.level[switch]
    if new == old:
        return False
    plan.need[row] = new
    plan.needed_by[switch] += int(new == level) - int(old == level)
    if new > level:
        plan.level[switch], plan.needed_by[switch] = new, 1
    elif plan.needed_by[switch] == 0:
        top, count, eased = 0.0, 0, graph.loads.eased
        for k in range(eased.start[switch], eased.start[switch + (level > 1)]):
            need = plan.need[eased.index[k]]
            top, count = max(top, need), 1 if need > top else count + (need == top)
        plan.level[switch], plan.needed_by[switch] = top, count
    return plan.level[switch] != level


@inline
def ship(graph: Hypergraph, plan: Shipments, j: int, amount: float) -> None:
    """Add to a variable, and let the switches follow."""
    columns, waiting, value = graph.loads.columns, 0, 0.0
    while True:
        plan.x[j] += amount
        value += graph.cost[j] * amount
        for k in line(columns, j):
            row = unsigned(columns.index[k])
            before, switch = plan.load[row], graph.loads.switch[row]
            plan.load[row] = after = before + columns.value[k] * amount
            value += penalty(plan, row, before, after)
            if switch >= 0 and _follow(graph, plan, row, switch):
                plan.waiting[waiting], waiting = switch, waiting + 1
        if not waiting:
            break
        j, waiting = plan.waiting[waiting - 1], waiting - 1
        amount = plan.level[j] - plan.x[j]
    plan.value[0] += value


@inline
def enter(graph: Hypergraph, plan: Shipments, leg: int) -> None:
    j = signed(plan.ways.variable[leg])
    plan.later[leg], plan.earlier[leg] = plan.first[j], -1
    if plan.first[j] >= 0:
        plan.earlier[plan.first[j]] = leg
    plan.first[j] = leg
    ship(graph, plan, j, plan.ways.amount[leg])


@subroutine
def withdraw(graph: Hypergraph, plan: Shipments, demand: int) -> None:
    ways = plan.ways
    for leg in range(demand * ways.width, demand * ways.width + ways.size[demand]):
        j, earlier, later = signed(ways.variable[leg]), plan.earlier[leg], plan.later[leg]
        if earlier >= 0:
            plan.later[earlier] = later
        else:
            plan.first[j] = later
        if later >= 0:
            plan.earlier[later] = earlier
        ship(graph, plan, j, -ways.amount[leg] if plan.first[j] >= 0 else -plan.x[j])
    ways.size[demand] = 0


@inline
def copy_way(source: Ways, taken: int, target: Ways, given: int) -> None:
    target.size[given] = source.size[taken]
    for at in range(source.size[taken]):
        target.variable[given * target.width + at] = source.variable[taken * source.width + at]
        target.amount[given * target.width + at] = source.amount[taken * source.width + at]


@kernel
def rebuild(graph: Hypergraph, plan: Shipments) -> None:
    """Work everything out from the ways, which sheds the rounding errors."""
    loads, ways = graph.loads, plan.ways
    plan.x[:], plan.level[:], plan.need[:], plan.needed_by[:], plan.first[:] = 0.0, 0.0, 0.0, 0, -1
    for row in range(plan.load.size):
        plan.load[row] = -loads.side[row]
    for row in range(plan.load.size):
        if loads.switch[row] >= 0 and _follow(graph, plan, row, loads.switch[row]):
            ship(graph, plan, loads.switch[row], plan.level[loads.switch[row]] - plan.x[loads.switch[row]])
    for demand in range(ways.size.size):
        for leg in range(demand * ways.width, demand * ways.width + ways.size[demand]):
            enter(graph, plan, leg)
