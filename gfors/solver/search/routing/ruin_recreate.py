"""Ruin and recreate by string removals (SISR; Christiaens and Vanden Berghe, 2020), under simulated annealing.

Resources are never broken. Side constraints and required customers carry penalties, which grow while they are missed.
"""

import math
from typing import NamedTuple

from gfors.arrays import Bools, FloatGrid, IntGrid, Longs, Words
from gfors.kernel import clock, inline, kernel, subroutine
from gfors.solver.problem.routing.detection import Routing
from gfors.solver.runtime.random import below, uniform
from gfors.solver.search.routing.insertion import cheapest, cheapest_pair, insert
from gfors.solver.search.routing.plan import (
    BEST,
    BROKEN_ROWS,
    PEAK,
    VALUE,
    Plan,
    Routes,
    account,
    appraise,
    copy_route,
    highest_peak,
    measure,
    recount,
)

_REMOVED, _LONGEST_STRING = 10.0, 10.0  # As in the paper.
_NEAR = 20  # Optional customers among this many around the ruin get a chance to come in.
_BATCH = 50  # Steps between two looks at the clock and the weights.


class Annealer(NamedTuple):
    neighbours: IntGrid
    """For each customer, all customers by distance, itself first."""
    orders: FloatGrid
    """Keys by which to sort the customers before they are put back."""
    pickup: Longs
    """For each delivery; -1 for any other customer."""
    scale: float
    """What a short detour costs."""
    saved: Routes
    best: Routes
    touched: Bools
    waiting: Longs
    stream: Words


@inline
def _touch(plan: Plan, annealer: Annealer, route: int) -> None:
    if not annealer.touched[route]:
        annealer.touched[route] = True
        copy_route(plan.routes, annealer.saved, route)


@inline
def _ruin(routing: Routing, plan: Plan, annealer: Annealer) -> int:
    """Take strings of customers out of routes near one customer. Returns how many now wait to be put back."""
    stream, routes, size, waiting, served = annealer.stream, plan.routes, routing.required.size, 0, 0
    near = annealer.neighbours[below(stream, size)]
    for at in range(size):
        served += plan.route_of[near[at]] >= 0
        if plan.route_of[near[at]] < 0 and (at < _NEAR or routing.required[near[at]] or plan.in_use[-1] == 0):
            annealer.waiting[waiting] = near[at]
            waiting += 1
    longest = min(_LONGEST_STRING, served / max(plan.in_use[:-1].sum(), 1))
    strings = 1 + int(uniform(stream) * (4 * _REMOVED / (1 + longest) - 1))
    for customer in near:
        route = plan.route_of[customer]
        # A long route, which may be the only one, can lose several strings.
        if route < 0 or (annealer.touched[route] and routes.size[route] < 4 * _LONGEST_STRING):
            continue
        _touch(plan, annealer, route)
        account(routing, plan, route, -1.0)
        stops, count, position = routes.stops[route], routes.size[route], 1
        while stops[position] != customer:
            position += 1
        taken, spared = min(1 + int(uniform(stream) * min(count, longest)), count), 0
        if 1 < taken < count and uniform(stream) < 0.5:
            spared = 1 + below(stream, count - taken) if uniform(stream) < 0.5 else count - taken
        low = max(1, position - taken - spared + 1)
        first = low + below(stream, min(position, count - taken - spared + 1) - low + 1)
        gap, kept = first + 1 + below(stream, max(taken - 1, 1)), first
        for at in range(first, count + 2):
            if at < first + taken + spared and not gap <= at < gap + spared:
                annealer.waiting[waiting] = stops[at]
                waiting += 1
            else:
                stops[kept] = stops[at]
                kept += 1
        routes.size[route] -= taken
        account(routing, plan, route, 1.0)
        measure(routing, plan, route)
        strings -= 1
        if not strings:
            break
    return waiting


@subroutine
def _set_kind(routing: Routing, plan: Plan, annealer: Annealer, route: int, kind: int) -> None:
    _touch(plan, annealer, route)
    account(routing, plan, route, -1.0)
    plan.routes.kind[route] = kind
    account(routing, plan, route, 1.0)
    measure(routing, plan, route)


@inline
def _change_vehicle(routing: Routing, plan: Plan, annealer: Annealer, route: int) -> None:
    """Give a route another kind of vehicle, in exchange with a route that has one if none is spare."""
    routes, kind, other = plan.routes, below(annealer.stream, routing.most_routes.size), -1
    for at in range(plan.in_use[-1] if plan.in_use[kind] >= routing.most_routes[kind] else 0):
        other = at if routes.size[at] and routes.kind[at] == kind else other
    for changed, new in ((route, kind), (other, routes.kind[route])):
        if changed >= 0:
            _set_kind(routing, plan, annealer, changed, new)


@inline
def _change_depots(routing: Routing, plan: Plan, annealer: Annealer, closed: int) -> None:
    """Each route takes the kind with the nearest depot, of those in use and one more: a fee needs many to move."""
    routes, depot, opened = plan.routes, routing.required.size, below(annealer.stream, routing.most_routes.size)
    for route in range(plan.in_use[-1]):
        stops, best, least = routes.stops[route], routes.kind[route], math.inf
        for kind in range(routing.most_routes.size if routes.size[route] else 0):
            has_room = kind == routes.kind[route] or plan.in_use[kind] < routing.most_routes[kind]
            cost = routing.cost[kind, depot, stops[1]] + routing.cost[kind, stops[routes.size[route]], depot]
            if has_room and kind != closed and (kind == opened or plan.in_use[kind] > 0) and cost < least:
                best, least = kind, cost
        if best != routes.kind[route]:
            _set_kind(routing, plan, annealer, route, best)


@inline
def _places(
    routing: Routing, plan: Plan, route: int, customer: int, most: float, stream: Words
) -> tuple[int, int, float]:
    if routing.delivery[customer] >= 0:
        return cheapest_pair(routing, plan, route, customer, most, stream)
    at, most = cheapest(routing, plan, route, customer, most, stream)
    return at, -1, most


@inline
def _put_back(routing: Routing, plan: Plan, annealer: Annealer, customer: int, most: float) -> None:
    routes, top, kinds = plan.routes, plan.in_use[-1], routing.most_routes.size
    route, position, later, kind, spare = -1, -1, -1, -1, top
    plan.totals[PEAK] = highest_peak(plan) if routing.charges.shape[3] else 0.0
    for other in range(top - 1, -1, -1):
        if routes.size[other]:
            at, second, most = _places(routing, plan, other, customer, most, annealer.stream)
            if at >= 0:
                route, position, later, kind = other, at, second, routes.kind[other]
        else:
            spare = other
    first = below(annealer.stream, kinds)
    for turn in range(kinds if spare < routes.size.size else 0):
        other = first + turn - kinds * (first + turn >= kinds)
        if plan.in_use[other] < routing.most_routes[other]:
            routes.kind[spare] = other
            at, second, most = _places(routing, plan, spare, customer, most, annealer.stream)
            if at >= 0:
                route, position, later, kind = spare, at, second, other
    if route >= 0:
        _touch(plan, annealer, route)
        routes.kind[route] = kind
        if later >= 0:
            insert(routing, plan, route, later, routing.delivery[customer])
        insert(routing, plan, route, position, customer)
        measure(routing, plan, route)


@inline
def _join_requests(routing: Routing, plan: Plan, annealer: Annealer, count: int) -> int:
    """Take out the other stop of each request that waits. Then only its pickup stands for it. Returns the new count."""
    routes, kept = plan.routes, 0
    for at in range(count):
        customer = annealer.waiting[at]
        other = max(routing.delivery[customer], annealer.pickup[customer])
        route = plan.route_of[other] if other >= 0 else -1
        if route >= 0:
            account(routing, plan, route, -1.0)
            stops, passed = routes.stops[route], False
            for place in range(1, routes.size[route] + 1):
                passed |= stops[place] == other
                stops[place] = stops[place + passed]
            routes.size[route] -= 1
            account(routing, plan, route, 1.0)
            measure(routing, plan, route)
        if annealer.pickup[customer] < 0 or route >= 0:
            annealer.waiting[kept], kept = customer if annealer.pickup[customer] < 0 else other, kept + 1
    return kept


@inline
def _recreate(routing: Routing, plan: Plan, annealer: Annealer, count: int) -> None:
    stream, waiting, kinds = annealer.stream, annealer.waiting, annealer.orders.shape[0]
    keys, is_sorted = annealer.orders[below(stream, kinds)], uniform(stream) < 0.6
    for at in range(count):
        customer, to = waiting[at], at if is_sorted else below(stream, at + 1)
        waiting[at] = waiting[to]
        while is_sorted and to and keys[waiting[to - 1]] > keys[customer]:
            waiting[to] = waiting[to - 1]
            to -= 1
        waiting[to] = customer
    # Optional customers may pay only as a group, so at times the first few come in at a loss.
    leeway, bold = annealer.scale * math.exp(6 * uniform(stream) - 2), below(stream, 6) - 2
    for at in range(count):
        customer = waiting[at]
        most = plan.absence[customer] if routing.required[customer] else leeway * (at < bold)
        if routing.required[customer] or uniform(stream) > 0.05:
            _put_back(routing, plan, annealer, customer, most)


@inline
def _settle(routing: Routing, plan: Plan, annealer: Annealer, accepted: bool) -> None:
    for route in range(0 if accepted else plan.in_use[-1]):
        if annealer.touched[route]:
            account(routing, plan, route, -1.0)
    for route in range(plan.in_use[-1]):
        if annealer.touched[route] and not accepted:
            copy_route(annealer.saved, plan.routes, route)
            account(routing, plan, route, 1.0)
            measure(routing, plan, route)
        annealer.touched[route] = False


@inline
def _reweigh(routing: Routing, plan: Plan) -> None:
    for row in range(plan.activity.size):
        if routing.price[row] == 0 and plan.activity[row] > routing.limit[row] + 5e-7:
            plan.weight[row] = min(1.2 * plan.weight[row], 1e30)
        elif routing.price[row] == 0 and plan.totals[BROKEN_ROWS] == 0 and plan.activity[row] != 0:
            plan.weight[row] = max(0.99 * plan.weight[row], 1e-9 / routing.missing)
    for customer in range(plan.route_of.size):
        if plan.route_of[customer] < 0 and routing.required[customer]:
            plan.absence[customer] = min(1.05 * plan.absence[customer], 0.1 * routing.missing)
    recount(routing, plan)


@kernel
def anneal(routing: Routing, plan: Plan, annealer: Annealer, temperature: float, deadline: float) -> bool:
    """Search at one temperature until the deadline. True if `annealer.best` has improved."""
    totals, stream, found = plan.totals, annealer.stream, False
    has_fees = routing.cap.size > 0 and routing.cap[-1] < math.inf
    while True:
        for _ in range(_BATCH):
            route = plan.route_of[below(stream, routing.required.size)]
            if routing.most_routes.size > 1 and route >= 0 and uniform(stream) < 0.03:
                if has_fees and uniform(stream) < 0.5:
                    _change_depots(routing, plan, annealer, plan.routes.kind[route] if below(stream, 3) else -1)
                else:
                    _change_vehicle(routing, plan, annealer, route)
            _recreate(routing, plan, annealer, _join_requests(routing, plan, annealer, _ruin(routing, plan, annealer)))
            value, is_solution = appraise(routing, plan)
            if is_solution and value + 1e-9 * abs(value) < totals[BEST]:
                found, totals[BEST] = True, value
                for route in range(plan.routes.size.size):
                    copy_route(plan.routes, annealer.best, route)
            accepted = value < totals[VALUE] - temperature * math.log(1 - uniform(stream))
            totals[VALUE] = value if accepted else totals[VALUE]
            _settle(routing, plan, annealer, accepted)
        _reweigh(routing, plan)
        if clock() >= deadline:
            return found
