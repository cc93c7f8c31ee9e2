"""Putting a customer, or a pickup and its delivery, where that adds least to a plan's value."""

from gfors.arrays import Words
from gfors.kernel import inline, signed, subroutine, unsigned
from gfors.solver.problem.routing.detection import Routing
from gfors.solver.runtime.random import uniform
from gfors.solver.search.routing.plan import PEAK, PENALTY, Plan, charge, shift

_BLINK = 0.01  # The share of the places that are overlooked.


@inline
def _shift_arcs(routing: Routing, plan: Plan, kind: int, before: int, customer: int, after: int, sign: float) -> None:
    shift(routing, plan, routing.by_arc, routing.arc[kind, before, after], -sign)
    shift(routing, plan, routing.by_arc, routing.arc[kind, before, customer], sign)
    shift(routing, plan, routing.by_arc, routing.arc[kind, customer, after], sign)


@inline
def _fits(routing: Routing, plan: Plan, route: int, at: int, customer: int) -> bool:
    """Whether the resources allow a customer after this stop."""
    table, stops = routing.resources[plan.routes.kind[route]], plan.routes.stops[route]
    i, c, j = unsigned(stops[at]), unsigned(customer), unsigned(stops[at + 1])
    for r in range(table.shape[2]):
        value = max(plan.earliest[route, at, r] + table[i, c, r, 0], table[i, c, r, 1])
        onward = max(value + table[c, j, r, 0], table[c, j, r, 1])
        if value > table[i, c, r, 2] or onward > min(table[c, j, r, 2], plan.latest[route, at + 1, r]):
            return False
    return True


@subroutine
def cheapest(routing: Routing, plan: Plan, route: int, customer: int, most: float, stream: Words) -> tuple[int, float]:
    """The stop after which a customer adds least to the value, and how much; -1 if nowhere under `most`."""
    kind, stops, totals = plan.routes.kind[route], plan.routes.stops[route], plan.totals
    cost, c, penalty, best = routing.cost[kind], unsigned(customer), totals[PENALTY], -1
    shift(routing, plan, routing.by_visit, kind * routing.required.size + customer, 1.0)
    least_side = totals[PENALTY] - 2 * penalty
    for at in range(plan.routes.size[route] + 1):
        i, j = unsigned(stops[unsigned(at)]), unsigned(stops[unsigned(at + 1)])
        added = cost[i, c] + cost[c, j]
        change = added - cost[i, j]
        if change + least_side >= most or added > 0.5 * routing.missing:
            continue
        if _fits(routing, plan, route, at, customer) and uniform(stream) > _BLINK:
            if routing.limit.size:
                _shift_arcs(routing, plan, kind, signed(i), customer, signed(j), 1.0)
                change += totals[PENALTY] - penalty
                _shift_arcs(routing, plan, kind, signed(i), customer, signed(j), -1.0)
            if routing.charges.shape[3] and change < most:
                charged, peak = charge(routing, plan, route, at, customer)
                change += charged - plan.charge[route] + max(peak - totals[PEAK], 0.0)
            if change < most:
                best, most = at, change
    shift(routing, plan, routing.by_visit, kind * routing.required.size + customer, -1.0)
    totals[PENALTY] = penalty
    return best, most


@inline
def _drive(routing: Routing, plan: Plan, kind: int, tail: int, head: int) -> bool:
    """Carry the plan's `trial` resources along an arc. Whether they allow it."""
    table, allowed = routing.resources[kind], True
    for r in range(table.shape[2]):
        plan.trial[r] = max(plan.trial[r] + table[tail, head, r, 0], table[tail, head, r, 1])
        allowed &= plan.trial[r] <= table[tail, head, r, 2]
    return allowed


@inline
def _rejoins(routing: Routing, plan: Plan, route: int, tail: int, customer: int, at: int) -> bool:
    """Whether the `trial` resources allow a way from `tail` by a customer to this stop, and on to the end."""
    table, head = routing.resources[plan.routes.kind[route]], plan.routes.stops[route, at]
    for r in range(table.shape[2]):
        value = max(plan.trial[r] + table[tail, customer, r, 0], table[tail, customer, r, 1])
        onward = max(value + table[customer, head, r, 0], table[customer, head, r, 1])
        if value > table[tail, customer, r, 2] or onward > min(table[customer, head, r, 2], plan.latest[route, at, r]):
            return False
    return True


@subroutine
def cheapest_pair(
    routing: Routing, plan: Plan, route: int, pickup: int, most: float, stream: Words
) -> tuple[int, int, float]:
    """As `cheapest`, with the stop after which the delivery goes. Side rows on arcs, and charges, are left out."""
    kind, stops, size = plan.routes.kind[route], plan.routes.stops[route], plan.routes.size[route]
    cost, delivery, penalty, first, second = routing.cost[kind], routing.delivery[pickup], plan.totals[PENALTY], -1, -1
    side = 0.0
    for sign in (1.0, -1.0):
        side = plan.totals[PENALTY] - penalty
        for customer in (pickup, delivery):
            shift(routing, plan, routing.by_visit, kind * routing.required.size + customer, sign)
    plan.totals[PENALTY] = penalty
    for at in range(size + 1):
        for r in range(plan.trial.size):
            plan.trial[r] = plan.earliest[route, at, r]
        if not _drive(routing, plan, kind, stops[at], pickup):
            continue
        tail, change = pickup, side + cost[stops[at], pickup] - cost[stops[at], stops[at + 1]]
        for later in range(at, size + 1):
            head = signed(stops[later + 1])
            total = change + cost[tail, delivery] + cost[delivery, head]
            if total < most and _rejoins(routing, plan, route, tail, delivery, later + 1) and uniform(stream) > _BLINK:
                first, second, most = at, later, total
            if later == size or not _drive(routing, plan, kind, tail, head):
                break
            tail, change = head, change + cost[tail, head] - cost[head, stops[later + 2]]
    return first, second, most


@inline
def insert(routing: Routing, plan: Plan, route: int, after: int, customer: int) -> None:
    routes, stops, kind = plan.routes, plan.routes.stops[route], plan.routes.kind[route]
    _shift_arcs(routing, plan, kind, signed(stops[after]), customer, signed(stops[after + 1]), 1.0)
    shift(routing, plan, routing.by_visit, kind * routing.required.size + customer, 1.0)
    for at in range(routes.size[route] + 1, after, -1):
        stops[at + 1] = stops[at]
    stops[after + 1], plan.route_of[customer] = customer, route
    plan.in_use[kind] += routes.size[route] == 0
    routes.size[route] += 1
    plan.in_use[-1] = max(plan.in_use[-1], route + 1)
