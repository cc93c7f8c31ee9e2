"""The cheapest way to supply one demand, at the costs that it would add: a shortest path, or hyperpath."""

from typing import NamedTuple

import numpy as np

from gfors.arrays import Floats, Longs, Words
from gfors.kernel import inline, signed, subroutine, unsigned
from gfors.solver.problem.flows.detection import Hypergraph
from gfors.solver.runtime.random import uniform
from gfors.solver.runtime.sparse import length, line
from gfors.solver.search.flows.shipments import Shipments, needed, penalty

MOVE, SEARCH = range(2)
DISCOUNT, NOISE = range(2)
_MOST_PASSES = 30


class Labels(NamedTuple):
    cost: Floats
    choice: Longs
    """For each node, a cost, and the inflow by which it is to be supplied."""
    least: Floats
    """For each node, what the flows cost at least that bring it a unit."""
    outflow: Longs
    amount: Floats
    seen_in: Longs
    keys: Floats
    heap: Longs
    """For A*: how each node leads to the demand, how much it must supply, when it was reached; and the open ones."""
    known: Floats
    known_in: Longs
    """For each flow, what it would add to the cost; for each switch, the share of its charge that counts. Both hold
    for one value of the `counters`: flows for a search, and switches for a move."""
    counters: Longs
    charges: Floats
    """A move counts the share `DISCOUNT` of each charge, give or take the share `NOISE` of that."""
    stream: Words


def new_labels(graph: Hypergraph, stream: Words) -> Labels:
    nodes, size = graph.demand_at.size, graph.cost.size
    real, whole = np.zeros((3, nodes)), np.zeros((3, nodes), np.int64)
    by_node = real[0], whole[0], real[1], whole[1], real[2], whole[2]
    by_variable = np.zeros(size + 2), np.zeros(size + 2, np.int64), np.zeros(size), np.zeros(size, np.int64)
    return Labels(*by_node, *by_variable, np.ones(2, np.int64), np.zeros(2), stream)


@inline
def _opening(graph: Hypergraph, plan: Shipments, labels: Labels, switch: int, rise: float) -> float:
    if labels.known_in[switch] != labels.counters[MOVE]:
        noise = 1 + labels.charges[NOISE] * (2 * uniform(labels.stream) - 1)
        labels.known_in[switch], labels.known[switch] = labels.counters[MOVE], labels.charges[DISCOUNT] * noise
    columns, charge = graph.loads.columns, graph.cost[switch] * rise
    for k in line(columns, switch):
        row = unsigned(columns.index[k])
        after, second = plan.load[row] + columns.value[k] * rise, graph.loads.switch[row]
        charge += penalty(plan, row, plan.load[row], after)
        if second >= 0:
            charge += graph.cost[second] * max(needed(graph, row, after) - plan.level[second], 0.0)
    return charge * labels.known[switch]


@inline
def _added(graph: Hypergraph, plan: Shipments, labels: Labels, j: int, amount: float) -> float:
    """About what more of a flow would add in charges and penalties. Only at a source may that be negative."""
    columns, total, last = graph.loads.columns, 0.0, -1
    for k in line(columns, j):
        row = unsigned(columns.index[k])
        after, switch = plan.load[row] + columns.value[k] * amount, graph.loads.switch[row]
        total += penalty(plan, row, plan.load[row], after)
        rise = needed(graph, row, after) - plan.level[unsigned(switch)] if switch >= 0 and switch != last else 0.0
        if rise > 0:
            total, last = total + _opening(graph, plan, labels, unsigned(switch), rise), switch
    return max(total, 0.0) if length(graph.draws, j) else total


@subroutine
def bellman_ford(graph: Hypergraph, plan: Shipments, labels: Labels, demand: int, share: float) -> bool:
    """Label all nodes upstream of a demand, for a share of it. For a share of 0, find what they cost at `least`."""
    nodes, inflows, draws, cyclic = graph.upstream, graph.inflows, graph.draws, graph.cyclic[demand]
    first, last = nodes.start[demand], nodes.start[demand + 1]
    labels.counters[SEARCH] += 1
    for at in range(first, last):
        labels.cost[unsigned(nodes.index[at])] = np.inf
    for _ in range(_MOST_PASSES if cyclic else 1):
        changed = False
        for at in range(last - 1, first - 1, -1):
            node, wanted = unsigned(nodes.index[at]), (share if share else 1.0) * nodes.value[at]
            best = labels.cost[node]
            for k in line(inflows, node):
                j, amount = unsigned(inflows.index[k]), wanted / inflows.value[k]
                cost = max(graph.cost[j], 0.0) * amount if cyclic and length(draws, j) else graph.cost[j] * amount
                for drawn in line(draws, j):
                    cost += labels.cost[unsigned(draws.index[drawn])]
                if cost < best and share:
                    if labels.known_in[j] != labels.counters[SEARCH]:
                        labels.known_in[j] = labels.counters[SEARCH]
                        labels.known[j] = _added(graph, plan, labels, j, amount)
                    cost += labels.known[j]
                if cost < best:
                    best, labels.choice[node], changed = cost, j, True
            labels.cost[node] = best
            if not share:
                labels.least[node] = best / wanted
        if not changed:
            break
    return bool(labels.cost[nodes.index[first]] < np.inf)


@inline
def _push(labels: Labels, size: int, node: int, key: float) -> None:
    at = size + 1
    while at > 1 and labels.keys[unsigned(at >> 1)] > key:
        labels.keys[unsigned(at)], labels.heap[unsigned(at)] = labels.keys[at >> 1], labels.heap[at >> 1]
        at >>= 1
    labels.keys[unsigned(at)], labels.heap[unsigned(at)] = key, node


@inline
def _pop(labels: Labels, size: int) -> None:
    """Let the gap at the top sink to a leaf, and fill it with the last entry."""
    at = 1
    while 2 * at < size:
        child = unsigned(2 * at + (2 * at + 1 < size and labels.keys[2 * at + 1] < labels.keys[2 * at]))
        labels.keys[unsigned(at)], labels.heap[unsigned(at)] = labels.keys[child], labels.heap[child]
        at = signed(child)
    _push(labels, at - 1, labels.heap[size], labels.keys[size])


@inline
def a_star(graph: Hypergraph, plan: Shipments, labels: Labels, demand: int, share: float) -> bool:
    """Search backwards from a demand to a source. No variable may draw on more than one node."""
    inflows, draws, own = graph.inflows, graph.draws, graph.upstream.start[demand]
    labels.counters[SEARCH] += 1
    sink, now, best, source, size = signed(graph.upstream.index[own]), labels.counters[SEARCH], np.inf, -1, 1
    labels.cost[sink], labels.amount[sink], labels.outflow[sink] = 0.0, share * graph.upstream.value[own], -1
    labels.seen_in[sink], labels.heap[1], labels.keys[1] = now, sink, -np.inf
    while size and labels.keys[1] < best:
        node = unsigned(labels.heap[1])
        _pop(labels, size)
        size -= 1
        if labels.seen_in[node] != now:
            continue
        labels.seen_in[node] = -now
        for k in line(inflows, node):
            j, amount = unsigned(inflows.index[k]), labels.amount[node] / inflows.value[k]
            cost = labels.cost[node] + graph.cost[j] * amount
            if cost >= best and not draws.index.size:
                break
            if not length(draws, j):
                cost += _added(graph, plan, labels, j, amount)
                best, source = (cost, signed(j)) if cost < best else (best, source)
                continue
            tail, drawn = unsigned(draws.index[draws.start[j]]), amount * draws.value[draws.start[j]]
            rest, seen = labels.least[tail] * drawn, labels.seen_in[tail]
            most = min(best - rest, labels.cost[tail]) if seen == now else best - rest
            if seen != -now and cost < most:
                cost += _added(graph, plan, labels, j, amount)
                if cost < most:
                    labels.cost[tail], labels.amount[tail], labels.outflow[tail] = cost, drawn, j
                    labels.seen_in[tail] = now
                    _push(labels, size, signed(tail), cost + rest)
                    size += 1
    while source >= 0:
        labels.choice[graph.head[source]], source = source, labels.outflow[graph.head[source]]
    return bool(best < np.inf)
