"""Ruin and recreate under simulated annealing: withdraw some related demands, and supply them again one by one.

Rows other than the balances carry penalties, which grow while they are broken.
"""

import math
from typing import NamedTuple

import numpy as np

from gfors.arrays import Bools, Floats, Longs, Words
from gfors.kernel import clock, inline, kernel, signed, subroutine
from gfors.solver.problem.flows.detection import Hypergraph
from gfors.solver.runtime.random import below, uniform
from gfors.solver.runtime.sparse import length, line
from gfors.solver.search.flows.insertion import supply
from gfors.solver.search.flows.paths import DISCOUNT, MOVE, NOISE, Labels, bellman_ford, new_labels
from gfors.solver.search.flows.shipments import TOLERANCE, Shipments, Ways, copy_way, enter, new_ways, withdraw

_MOST_TAKEN = 40
_TAKEN, _BROKEN = range(2)
_BANNED = 100.0  # What a switch's charge counts for in the move that closes it.
_MARGIN_STEP = 0.05  # Of a row's excess.


class Rerouter(NamedTuple):
    labels: Labels
    taken: Longs
    is_taken: Bools
    saved: Ways
    """The demands that a move withdraws, and the ways that they had."""
    least: Floats
    """For each demand, what its flows cost at least."""
    broken: Longs
    counts: Longs
    """The rows that are broken; and how many demands are taken, and rows broken."""
    least_weight: Floats
    most_weight: Floats


def new_rerouter(graph: Hypergraph, width: int, least_weight: Floats, most_weight: Floats, stream: Words) -> Rerouter:
    demands = graph.cyclic.size
    taken = (
        np.zeros(_MOST_TAKEN, np.int64),
        np.zeros(demands, np.bool_),
        new_ways(_MOST_TAKEN, width),
        np.zeros(demands),
    )
    rows = np.zeros(least_weight.size + 1, np.int64), np.zeros(2, np.int64), least_weight, most_weight
    return Rerouter._make((new_labels(graph, stream), *taken, *rows))


@inline
def _take(rerouter: Rerouter, demand: int) -> None:
    if not rerouter.is_taken[demand] and rerouter.counts[_TAKEN] < _MOST_TAKEN:
        rerouter.is_taken[demand], rerouter.taken[rerouter.counts[_TAKEN]] = True, demand
        rerouter.counts[_TAKEN] += 1


@inline
def _take_users(graph: Hypergraph, plan: Shipments, rerouter: Rerouter, row: int, most: int) -> None:
    """Take the demands that load a row, or those of its first `most` variables from a random one on."""
    rows, size = graph.loads.rows, length(graph.loads.rows, row)
    at = below(rerouter.labels.stream, size)
    for _ in range(size):
        at = at + 1 if at + 1 < size else 0
        leg = plan.first[rows.index[rows.start[row] + at]]
        most -= leg >= 0
        while leg >= 0:
            _take(rerouter, leg // plan.ways.width)
            leg = plan.later[leg]
        if not most:
            return


@inline
def _switch_of(graph: Hypergraph, j: int) -> int:
    switch = -1
    for k in line(graph.loads.columns, j):
        switch = max(switch, graph.loads.switch[graph.loads.columns.index[k]])
    return switch


@subroutine
def _take_switch(graph: Hypergraph, plan: Shipments, rerouter: Rerouter, switch: int, counted: float) -> None:
    """Take the demands that need a switch, and let this move count such a share of its charge."""
    labels, eased = rerouter.labels, graph.loads.eased
    labels.known_in[switch], labels.known[switch] = labels.counters[MOVE], counted
    for k in line(eased, switch):
        if plan.need[eased.index[k]] > 0:
            _take_users(graph, plan, rerouter, signed(eased.index[k]), _MOST_TAKEN)


@inline
def _take_upstream(graph: Hypergraph, rerouter: Rerouter, demand: int, count: int) -> None:
    """On a chain, those of the periods before."""
    for k in line(graph.upstream, demand):
        if count and graph.demand_at[graph.upstream.index[k]] >= 0:
            _take(rerouter, graph.demand_at[graph.upstream.index[k]])
            count -= 1


@inline
def _choose(graph: Hypergraph, plan: Shipments, rerouter: Rerouter) -> None:
    """Take a demand, and then for some legs: all that need its switch, or that of a rival inflow, or share a row."""
    stream, ways, columns, counts = rerouter.labels.stream, plan.ways, graph.loads.columns, rerouter.counts
    counts[_TAKEN] = 0
    if counts[_BROKEN] and uniform(stream) < 0.2:
        _take_users(graph, plan, rerouter, rerouter.broken[below(stream, counts[_BROKEN])], 1 + below(stream, 2))
    if not counts[_TAKEN]:
        _take(rerouter, below(stream, ways.size.size))
    _take_upstream(graph, rerouter, rerouter.taken[0], below(stream, 10))
    for _ in range(below(stream, 6)):
        demand, draw = rerouter.taken[below(stream, counts[_TAKEN])], uniform(stream)
        j = signed(ways.variable[demand * ways.width + below(stream, ways.size[demand])])
        if draw < 0.35:
            switch = _switch_of(graph, j)
            if switch >= 0:
                _take_switch(graph, plan, rerouter, switch, _BANNED if draw < 0.2 else 1.0)
        elif draw < 0.7:
            rank = int(min(length(graph.inflows, graph.head[j]), 20) * uniform(stream) ** 1.5)
            switch = _switch_of(graph, graph.inflows.index[graph.inflows.start[graph.head[j]] + rank])
            if switch >= 0:
                _take_switch(graph, plan, rerouter, switch, 1.0 * (plan.level[switch] > 0))
        elif length(columns, j):
            row = signed(columns.index[columns.start[j] + below(stream, length(columns, j))])
            _take_users(graph, plan, rerouter, row, 1 + below(stream, 3))


@inline
def _sort(graph: Hypergraph, rerouter: Rerouter) -> None:
    """At random; or the largest first; or those with least upstream, which on a chain are the earliest."""
    stream, taken, upstream = rerouter.labels.stream, rerouter.taken, graph.upstream
    by_depth, by_size = uniform(stream) < 0.7, uniform(stream) < 0.4
    for at in range(rerouter.counts[_TAKEN]):
        other = below(stream, at + 1)
        taken[at], taken[other] = taken[other], taken[at]
    for at in range(1, rerouter.counts[_TAKEN]):
        while at:
            one, other = taken[at - 1], taken[at]
            deeper = by_depth * (length(upstream, one) - length(upstream, other))
            smaller = upstream.value[upstream.start[one]] < upstream.value[upstream.start[other]]
            if deeper < 0 or (deeper == 0 and not (by_size and smaller)):
                break
            taken[at - 1], taken[at], at = other, one, at - 1


@inline
def _move(graph: Hypergraph, plan: Shipments, rerouter: Rerouter, allowed: float) -> None:
    labels, taken, owed = rerouter.labels, rerouter.taken, 0.0
    labels.counters[MOVE] += 1
    labels.charges[DISCOUNT] = 1 - 0.8 * uniform(labels.stream)
    labels.charges[NOISE] = uniform(labels.stream)
    _choose(graph, plan, rerouter)
    _sort(graph, rerouter)
    count, limit, accepted = rerouter.counts[_TAKEN], plan.value[0] + allowed, True
    for at in range(count):
        copy_way(plan.ways, taken[at], rerouter.saved, at)
        withdraw(graph, plan, taken[at])
        rerouter.is_taken[taken[at]], owed = False, owed + rerouter.least[taken[at]]
    for at in range(count):
        owed -= rerouter.least[taken[at]]
        accepted = accepted and supply(graph, plan, labels, taken[at]) and plan.value[0] + owed <= limit
    for at in range(0 if accepted else count):
        withdraw(graph, plan, taken[at])
        copy_way(rerouter.saved, at, plan.ways, taken[at])
        for leg in range(plan.ways.size[taken[at]]):
            enter(graph, plan, taken[at] * plan.ways.width + leg)


@inline
def _reweigh(graph: Hypergraph, plan: Shipments, rerouter: Rerouter, rise: float, fall: float) -> None:
    broken = 0
    for row in range(plan.load.size):
        is_broken = plan.load[row] > plan.room[row] + TOLERANCE
        weight = plan.weight[row] * (rise if is_broken else fall)
        plan.weight[row] = min(max(weight, rerouter.least_weight[row]), rerouter.most_weight[row])
        plan.margin[row] = max(plan.margin[row] + _MARGIN_STEP * (plan.load[row] - plan.room[row]), 0.0)
        rerouter.broken[broken] = row
        broken += is_broken and graph.loads.eases[row] == graph.loads.switch[row]
    rerouter.counts[_BROKEN] = broken


@kernel
def construct(graph: Hypergraph, plan: Shipments, rerouter: Rerouter, order: Longs) -> bool:
    """Supply these demands, which have no ways yet. False if one cannot be."""
    labels = rerouter.labels
    labels.charges[DISCOUNT] = 0.5
    for demand in order:
        found = bellman_ford(graph, plan, labels, demand, 0.0)
        rerouter.least[demand] = labels.cost[graph.upstream.index[graph.upstream.start[demand]]]
        if not (found and supply(graph, plan, labels, demand)):
            return False
    return True


@kernel
def anneal(
    graph: Hypergraph,
    plan: Shipments,
    rerouter: Rerouter,
    temperature: float,
    rise: float,
    fall: float,
    deadline: float,
) -> bool:
    """Search until the deadline, and a while longer if rows are broken. True if none is.

    The weights of those are multiplied by `rise` now and then, and the others by `fall`.
    """
    batch, began = 20 + plan.ways.size.size // 16 + plan.load.size // 200, clock()
    while True:
        for move in range(batch):
            _move(graph, plan, rerouter, -temperature * math.log(1 - uniform(rerouter.labels.stream)))
            if move % 64 == 63 and clock() > 2 * deadline - began:
                break
        _reweigh(graph, plan, rerouter, rise, fall)
        if clock() > (2 * deadline - began if rerouter.counts[_BROKEN] else deadline):
            return not rerouter.counts[_BROKEN]
