"""From a problem's matrix to the tables in which a routing search looks up costs, resources and side constraints."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np

from gfors.arrays import Bools, Floats, IntGrid, Ints, Longs
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.routing.fees import Fees, find_fees
from gfors.solver.problem.routing.folding import Folded, fold
from gfors.solver.problem.routing.graph import LEAST_STOPS, Graph, find_graph, unit_rows, with_open_ends
from gfors.solver.problem.routing.links import find_links
from gfors.solver.problem.routing.requests import find_deliveries
from gfors.solver.problem.routing.resources import find_resources
from gfors.solver.problem.routing.side_rows import (
    SideRows,
    binding,
    find_customers,
    most_routes,
    side_rows,
    with_fees,
)
from gfors.solver.problem.table import Table, count, row_of, uniform_size
from gfors.solver.runtime.sparse import Sparse

_MOST_CELLS = 40  # The tables are dense, and may have this many cells for each arc.


class Routing(NamedTuple):
    """Tables are indexed by kind of vehicle, tail and head. The depot is the place after the last customer."""

    variables: Longs
    """Those of all arcs."""
    arc: Annotated[Ints, 3]
    """The arc's variable, or -1. Where routes are open, the arcs that end them are numbered after the variables."""
    cost: Annotated[Floats, 3]
    """It includes what visiting the head costs, and is `missing` where there is no arc."""
    missing: float
    resources: Annotated[Floats, 5]
    """For each resource, its least growth along the arc and its bounds at the head."""
    charges: Annotated[Floats, 5]
    """For each resource, what its value at the head costs; for none if the objective has no such terms."""
    most_routes: Longs
    required: Bools
    delivery: Longs
    """For each pickup, the customer that must follow on its route; otherwise -1."""
    by_arc: Sparse
    by_visit: Sparse
    """The side constraints' coefficients: for each variable, and for each kind of vehicle and customer."""
    limit: Floats
    price: Floats
    cap: Floats

    def describe(self) -> str:
        counts = {
            "customers": self.required.size,
            "optional": np.count_nonzero(~self.required),
            "pickups": np.count_nonzero(self.delivery >= 0),
            "kinds of vehicle": self.most_routes.size,
            "resources": self.resources.shape[3],
            "side constraints": self.limit.size,
        }
        return f"routes ({', '.join(f'{noun}: {number:,}' for noun, number in counts.items())})"


def find_routing(problem: Problem) -> Routing | None:
    equations = np.count_nonzero(problem.row_lower == problem.row_upper)
    if problem.is_quadratic or problem.binary.all() or min(equations, problem.binary.sum()) < LEAST_STOPS:
        return None
    table = Table.of(problem)
    routing = _in_table(table, problem.cost)
    if routing is None and (closed := with_open_ends(table)):
        routing = _in_table(closed, np.pad(problem.cost, (0, closed.lower.size - problem.num_variables)))
    return routing and routing._replace(variables=routing.variables[routing.variables < problem.num_variables])


def _in_table(table: Table, objective: Floats) -> Routing | None:
    if not (rows := unit_rows(table)).may_be_a_graph:
        return None
    links = find_links(table)
    if not links.touches.nnz or (graph := find_graph(table, rows, links)) is None:
        return None
    folded = fold(table, objective, graph, links)
    side = side_rows(folded)
    customers = find_customers(side, graph)
    kinds, size, first = list(_kinds(folded, graph, side)), customers.required.size, objective.size
    if not kinds or size < LEAST_STOPS or len(kinds) * size**2 > _MOST_CELLS * graph.variable.size:
        return None
    resources, layer, place = list(find_resources(folded, graph, links)), graph.arc_layer, np.append(customers.of, size)
    cost = folded.cost[graph.variable] + np.append(folded.cost[first:], 0.0)[graph.head]
    shape, fees = (len(kinds), size + 1, size + 1), find_fees(folded, graph)
    missing = 1e3 * size * (np.abs(cost).max() + fees.cost.max(initial=0.0) + 1)
    arc, costs, most = np.full(shape, -1, np.int32), np.full(shape, missing), np.zeros(len(kinds), np.int64)
    tables = np.tile([-np.inf, -np.inf, np.inf], (*shape, max(map(len, resources)), 1))
    charged = any(resource[:, 3:].any() for some in resources for resource in some)
    charges = np.zeros((*shape, tables.shape[3] * charged, 5))
    visits, on_arcs = np.full((len(kinds), size), -1), np.zeros(fees.cost.size, bool)
    for kind, arcs in enumerate(kinds):
        arcs = arcs[np.argsort(-cost[arcs])]  # Of parallel arcs the cheapest is written last.
        cells, own = (kind, place[graph.tail[arcs]], place[graph.head[arcs]]), layer[arcs[0]]
        arc[cells], costs[cells] = graph.variable[arcs], cost[arcs]
        for number, resource in enumerate(resources[own]):
            rows = resource[arcs - np.searchsorted(layer, own)]
            tables[(*cells, number)] = rows[:, :3]
            if charged:
                charges[(*cells, number)] = rows[:, 3:]
        starts = arc[kind, size] >= 0
        most[kind] = min(size, *(most_routes(side, ends[ends >= 0]) for ends in (arc[kind, size], arc[kind, :, size])))
        # What one vehicle always pays is quicker as a cost of its first arc.
        always = (fees.layer == own) & (most[kind] == 1)
        always &= _on_every_route(fees, arc[kind], first + np.flatnonzero(graph.layer == own))
        costs[kind, size, starts] += fees.cost[always].sum()
        on_arcs |= always
        visits[kind, customers.of[graph.layer == own]] = first + np.flatnonzero(graph.layer == own)
    costs[:, size, size] = 0.0
    tables[..., 2] += 1e-7
    side = with_fees(binding(side, customers), Fees._make(part[~on_arcs] for part in fees))
    columns = Sparse.of(side.A.tocsc())
    columns = columns._replace(start=np.append(columns.start, columns.start[-1])).csr(side.limit.size)
    sides = Sparse.of(columns[:first]), Sparse.of(columns[visits.ravel()]), side.limit, side.price, side.cap
    required, delivery = customers.required, find_deliveries(table, graph, links, customers.of)
    return Routing(graph.variable, arc, costs, missing, tables, charges, most, required, delivery, *sides)


def _on_every_route(fees: Fees, arc: IntGrid, visits: Longs) -> Bools:
    """For each fee: whether all arcs that start a route need it, or all that end one, or all visits."""
    ways = (columns[columns >= 0] for columns in (arc[-1], arc[:, -1], visits))
    return np.any([fees.needed_by[:, columns].sum(axis=1) == columns.size for columns in ways], axis=0)


def _kinds(folded: Folded, graph: Graph, side: SideRows) -> Iterator[Longs]:
    """The arcs of each kind of vehicle: a layer, with the arcs out of one depot and those back to it."""
    depot, layer, cost = _depots(graph, side), graph.arc_layer, folded.cost[graph.variable]
    for number in range(graph.layer.max() + 1):
        mine = np.arange(*np.searchsorted(layer, [number, number + 1]))
        starts, ends = mine[graph.tail[mine] < 0], mine[graph.head[mine] < 0]
        inner = mine[(graph.tail[mine] >= 0) & (graph.head[mine] >= 0)]
        homes = [ends[depot[ends] == home] for home in np.unique(depot[ends])]
        for home in np.unique(depot[starts]) if homes else ():
            out, outward = starts[depot[starts] == home], np.zeros(graph.layer.size)
            outward[graph.head[out]] = cost[out]
            # Where the rows do not say which arcs lead back, they are those that cost most nearly the same.
            unlike = [
                np.std(cost[back] - outward[graph.tail[back]]) if depot[back[0]] != home else -1 for back in homes
            ]
            yield np.concatenate([inner, out, homes[np.argmin(unlike)]])


def _depots(graph: Graph, side: SideRows) -> Longs:
    """A depot with no balance of its own shows as a row that counts some of the arcs that start or end a route."""
    depot = graph.depot.copy()
    for outer, node in ((graph.tail < 0, graph.head), (graph.head < 0, graph.tail)):
        arcs = np.flatnonzero(outer & (depot < 0))
        part = side.A[:, graph.variable[arcs]]
        part = part[(np.diff(part.indptr) == np.diff(side.A.indptr)) & (uniform_size(part) > 0)]
        keys = row_of(part) * graph.layer.size + node[arcs[part.indices]]
        repeated = np.ones(keys.size, bool)
        repeated[np.unique(keys, return_index=True)[1]] = False
        parallel = np.bincount(node[arcs], minlength=graph.layer.size)[node[arcs]] > 1
        part = part[(count(part, repeated) == 0) & (count(part, parallel[part.indices]) > 0)]
        # The longest row has the last word, since a short one is more likely a side constraint.
        part = part[np.argsort(np.diff(part.indptr), kind="stable")]
        depot[arcs[part.indices]] = (
            graph.depot.max() + 1 + row_of(part) + (side.limit.size if node is graph.tail else 0)
        )
    return depot
