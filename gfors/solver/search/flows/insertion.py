"""Supplying one demand by its cheapest path, or by a few where the rows leave too little room on one."""

from gfors.kernel import inline, signed, subroutine
from gfors.solver.problem.flows.detection import Hypergraph
from gfors.solver.runtime.sparse import line
from gfors.solver.search.flows.paths import Labels, a_star, bellman_ford
from gfors.solver.search.flows.shipments import TOLERANCE, Shipments, enter, ship

PIECES = 3
_LEAST_PIECE = 0.02


@inline
def _trace(graph: Hypergraph, plan: Shipments, labels: Labels, demand: int, share: float) -> int:
    """Write the labelled path after the demand's legs. Returns where it ends, or -1 if there is no room."""
    ways, draws, own = plan.ways, graph.draws, graph.upstream.start[demand]
    leg, limit = demand * ways.width + ways.size[demand], (demand + 1) * ways.width
    if leg == limit:
        return -1
    j, end = labels.choice[graph.upstream.index[own]], leg + 1
    ways.variable[leg], ways.amount[leg] = j, share * graph.upstream.value[own] / graph.gain[j]
    while leg < end:
        for k in line(draws, ways.variable[leg]):
            if end == limit:
                return -1
            j = labels.choice[draws.index[k]]
            ways.variable[end], ways.amount[end], end = j, ways.amount[leg] * draws.value[k] / graph.gain[j], end + 1
        leg += 1
    return end


@inline
def _overflow(graph: Hypergraph, plan: Shipments, first: int, end: int) -> float:
    """The share of these legs that their rows have no room for; 0 if they cannot be split."""
    columns, share = graph.loads.columns, 0.0
    for leg in range(first, end):
        j = plan.ways.variable[leg]
        if graph.integer[j] and graph.upper[j] <= 1:
            return 0.0
        for k in line(columns, j):
            excess = plan.load[columns.index[k]] - plan.room[columns.index[k]]
            if excess > TOLERANCE:
                share = max(share, excess / (columns.value[k] * plan.ways.amount[leg]))
    return share


@subroutine
def supply(graph: Hypergraph, plan: Shipments, labels: Labels, demand: int) -> bool:
    """What a path has no room for goes by another, if that is cheaper than the penalty. False if there is no way."""
    ways, left = plan.ways, 1.0
    for piece in range(PIECES):
        first = demand * ways.width + ways.size[demand]
        if graph.has_hyperarcs:
            found = bellman_ford(graph, plan, labels, demand, left)
        else:
            found = a_star(graph, plan, labels, demand, left)
        end = _trace(graph, plan, labels, demand, left) if found else -1
        if end < 0:
            return False
        ways.size[demand] += end - first
        for leg in range(first, end):
            enter(graph, plan, leg)
        over = _overflow(graph, plan, first, end) if piece + 1 < PIECES else 0.0
        if not 0 < over < 1 - _LEAST_PIECE:
            break
        for leg in range(first, end):
            ship(graph, plan, signed(ways.variable[leg]), -over * ways.amount[leg])
            ways.amount[leg] *= 1 - over
        left *= over
    return True
