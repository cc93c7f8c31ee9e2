"""Routes under change: their stops, how early and late each resource may be there, and the side constraints' sums."""

from typing import Annotated, NamedTuple

import numpy as np

from gfors.arrays import Bools, Floats, IntGrid, Ints, Longs
from gfors.kernel import inline, kernel, subroutine, unsigned
from gfors.solver.problem.routing.charges import DUE, LATENESS, PEAK_OFFSET, PEAK_RATE, RATE
from gfors.solver.problem.routing.detection import Routing
from gfors.solver.runtime.sparse import Sparse, line

PENALTY, BROKEN_ROWS, PEAK, VALUE, BEST = range(5)
"""The entries of `Plan.totals`. A value is the cost with all penalties."""


class Routes(NamedTuple):
    stops: IntGrid
    """Each route begins and ends with the depot."""
    size: Longs
    """The number of customers."""
    kind: Longs


class Plan(NamedTuple):
    routes: Routes
    cost: Floats
    charge: Floats
    peak: Floats
    """For each route: the part of its cost that is charged on resources, and its largest term of the peak."""
    late: Bools
    """Whether the route breaks a bound of a resource."""
    earliest: Annotated[Floats, 3]
    latest: Annotated[Floats, 3]
    route_of: Longs
    """-1 for a customer who is left out."""
    in_use: Longs
    """For each kind of vehicle, its routes; and last, a number past that of every route in use."""
    activity: Floats
    weight: Floats
    absence: Floats
    """The penalty for leaving out each customer."""
    trial: Floats
    """The resources on a way that is being tried."""
    totals: Floats


def new_routes(routing: Routing) -> Routes:
    size = routing.required.size
    count = max(min(size, routing.most_routes.sum()), 1)
    return Routes(np.full((count, size + 2), size, np.int32), np.zeros(count, np.int64), np.zeros(count, np.int64))


def new_plan(routing: Routing, weight: Floats, absence: Floats) -> Plan:
    routes = new_routes(routing)
    count, shape = routes.size.size, (*routes.stops.shape, routing.resources.shape[3])
    by_route = (
        np.zeros(count),
        np.zeros(count),
        np.zeros(count),
        np.zeros(count, np.bool_),
        np.zeros(shape),
        np.zeros(shape),
    )
    use = np.full(routing.required.size, -1), np.zeros(routing.most_routes.size + 1, np.int64)
    totals = np.array([0, 0, 0, np.inf, np.inf])
    return Plan(routes, *by_route, *use, np.zeros(weight.size), weight, absence, np.zeros(shape[2]), totals)


@inline
def _paid(routing: Routing, row: int | np.uint32, excess: float) -> float:
    return min(max(excess, 0.0), routing.cap[row])


@inline
def shift(routing: Routing, plan: Plan, terms: Sparse, i: int, sign: float) -> None:
    """Add an arc or a visit to the side constraints, or take it away."""
    if i < 0:
        return
    for k in line(terms, i):
        row = unsigned(terms.index[k])
        before = plan.activity[row] - routing.limit[row]
        after = before + sign * terms.value[k]
        plan.activity[row] += sign * terms.value[k]
        plan.totals[PENALTY] += plan.weight[row] * (_paid(routing, row, after) - _paid(routing, row, before))
        if routing.price[row] == 0:
            plan.totals[BROKEN_ROWS] += int(after > 5e-7) - int(before > 5e-7)


@subroutine
def account(routing: Routing, plan: Plan, route: int, sign: float) -> None:
    """Enter a route in the plan's sums, or take it out of them."""
    stops, size, kind = plan.routes.stops[route], plan.routes.size[route], plan.routes.kind[route]
    plan.in_use[kind] += int(sign) * (size > 0)
    for at in range(1, size + 1):
        plan.route_of[stops[at]] = route if sign > 0 else -1
    for at in range(size + 1 if size and routing.limit.size else 0):
        shift(routing, plan, routing.by_arc, routing.arc[kind, stops[at], stops[at + 1]], sign)
        if at:
            shift(routing, plan, routing.by_visit, kind * routing.required.size + stops[at], sign)


@inline
def _stop(stops: Ints, place: int, at: int, customer: int) -> int:
    """A route's stop at some place, if `customer` came after the place `at`."""
    return unsigned(stops[place] if place <= at else customer if place == at + 1 else stops[place - 1])


@subroutine
def charge(routing: Routing, plan: Plan, route: int, at: int, customer: int) -> tuple[float, float]:
    """A route's charge and its term of the peak, with a customer after the stop `at`, if the route has that stop."""
    stops, kind, total, peak = plan.routes.stops[route], plan.routes.kind[route], 0.0, 0.0
    table, charges, arcs = routing.resources[kind], routing.charges[kind], plan.routes.size[route] + 1
    arcs += at < arcs
    for r in range(charges.shape[2]):
        value, falling = -1e30, False
        for place in range(arcs):
            i, j = _stop(stops, place, at, customer), _stop(stops, place + 1, at, customer)
            value = max(value + table[i, j, r, 0], table[i, j, r, 1], -1e30)
            rate, late = charges[i, j, r, RATE], max(value - charges[i, j, r, DUE], 0.0)
            total += max(rate, 0.0) * value * (value > -1e29) + charges[i, j, r, LATENESS] * late
            peak = max(peak, charges[i, j, r, PEAK_RATE] * value + charges[i, j, r, PEAK_OFFSET])
            falling |= rate < 0
        value = 1e30
        for place in range(arcs - 1 if falling else -1, -1, -1):
            i, j = _stop(stops, place, at, customer), _stop(stops, place + 1, at, customer)
            value = min(value, table[i, j, r, 2], 1e30)
            total += min(charges[i, j, r, RATE], 0.0) * value * (value < 1e29)
            value -= table[i, j, r, 0]
    return total, peak


@inline
def highest_peak(plan: Plan) -> float:
    peak = 0.0
    for route in range(plan.in_use[-1]):
        peak = max(peak, plan.peak[route])
    return peak


@subroutine
def measure(routing: Routing, plan: Plan, route: int) -> None:
    """Work out a route's cost and resources. An empty one has the depot twice, and costs nothing."""
    stops, size, kind = plan.routes.stops[route], plan.routes.size[route], plan.routes.kind[route]
    table, earliest, latest, late = routing.resources[kind], plan.earliest[route], plan.latest[route], False
    cost = 0.0
    for at in range(size + 1):
        cost += routing.cost[kind, unsigned(stops[at]), unsigned(stops[at + 1])]
    for r in range(table.shape[2]):
        earliest[0, r] = value = -np.inf
        for at in range(size + 1):
            i, j = unsigned(stops[at]), unsigned(stops[at + 1])
            earliest[unsigned(at + 1), r] = value = max(value + table[i, j, r, 0], table[i, j, r, 1])
            late |= value > table[i, j, r, 2]
        latest[size + 1, r] = value = np.inf
        for at in range(size, 0, -1):
            i, j = unsigned(stops[at]), unsigned(stops[at + 1])
            latest[unsigned(at), r] = value = min(value, table[i, j, r, 2]) - table[i, j, r, 0]
    if routing.charges.shape[3]:
        plan.charge[route], plan.peak[route] = charge(routing, plan, route, size + 1, size)
    plan.cost[route], plan.late[route] = cost + plan.charge[route], late


@inline
def copy_route(source: Routes, target: Routes, route: int) -> None:
    target.size[route], target.kind[route] = source.size[route], source.kind[route]
    for at in range(source.size[route] + 2):
        target.stops[route, at] = source.stops[route, at]


@subroutine
def appraise(routing: Routing, plan: Plan) -> tuple[float, bool]:
    """The plan's value, which is infinite if a route cannot be driven; and whether it is a solution."""
    value, complete = plan.totals[PENALTY] + highest_peak(plan), plan.totals[BROKEN_ROWS] == 0
    for route in range(plan.in_use[-1]):
        value += np.inf if plan.late[route] or plan.cost[route] > 0.5 * routing.missing else plan.cost[route]
    for customer in range(plan.route_of.size):
        if plan.route_of[customer] < 0 and routing.required[customer]:
            value, complete = value + plan.absence[customer], False
    return value, complete and value < np.inf


@subroutine
def recount(routing: Routing, plan: Plan) -> None:
    """Work out the totals afresh, as after a change of the weights."""
    plan.totals[PENALTY] = plan.totals[BROKEN_ROWS] = 0.0
    for row in range(plan.activity.size):
        excess = plan.activity[row] - routing.limit[row]
        plan.totals[PENALTY] += plan.weight[row] * _paid(routing, row, excess)
        plan.totals[BROKEN_ROWS] += excess > 5e-7 and routing.price[row] == 0
    plan.totals[VALUE] = appraise(routing, plan)[0]


@kernel
def load(routing: Routing, plan: Plan, routes: Routes) -> bool:
    """Make these routes the plan's. Whether they are a solution."""
    plan.activity[:], plan.in_use[:], plan.route_of[:] = 0.0, 0, -1
    for route in range(routes.size.size):
        copy_route(routes, plan.routes, route)
        account(routing, plan, route, 1.0)
        measure(routing, plan, route)
        plan.in_use[-1] = route + 1 if routes.size[route] else plan.in_use[-1]
    recount(routing, plan)
    return appraise(routing, plan)[1]
