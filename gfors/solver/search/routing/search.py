"""The routing search: rounds of annealing on the routes alone, whose best plans an exact method makes into solutions.

It works on the model as the user wrote it, since presolve blurs the rows that show the routes.
"""

import math

import numpy as np

from gfors.arrays import FloatGrid, Floats
from gfors.kernel import clock
from gfors.solver.portfolio.shared import Shared
from gfors.solver.problem.routing.detection import Routing
from gfors.solver.search.base import Search, Steps
from gfors.solver.search.construct.completion import Completer
from gfors.solver.search.routing.plan import BEST, VALUE, Routes, load, new_plan, new_routes
from gfors.solver.search.routing.ruin_recreate import Annealer, anneal

_HOT, _COLD = 1.0, 0.02  # Of the cost of a short detour.
_FIRST_ROUND, _GROWTH = 0.1, 5.0  # Seconds; and from one round to the next.
_SLICE = 0.005  # Seconds at one temperature.
_THRIFT = 10.0  # It anneals for this many times as long as it takes to complete a plan.
_BEHIND = 0.02  # Where other searches lead by this share, the objective has terms that it does not see.


class RuinAndRecreate(Search):
    @staticmethod
    def applies(pool: Shared) -> bool:
        return pool.structure.routing is not None

    def prepare(self) -> None:
        assert self.pool.structure.routing
        self._routing, self._fit = self.pool.structure.routing, 1.0
        self._completing, self._due = 0.0, 0.0
        self._least = math.inf

    def fit(self) -> float:
        best = self.pool.best
        is_behind = best and _BEHIND * abs(best.value) < self._least - best.value < math.inf
        return self._fit * (0.01 if is_behind else 1.0)

    def steps(self) -> Steps:
        routing, run = self._routing, self.pool.run
        self._completer = Completer(self, self.pool.original, self._offer)
        self._annealer = annealer = _new_annealer(routing, self.stream)
        self._plan = plan = new_plan(routing, *_first_penalties(routing, annealer.scale))
        length = _FIRST_ROUND
        while True:
            self._take_up_best()
            load(routing, plan, self._annealer.best)
            began, left = clock(), run.deadline - clock() - 3 * self._completing - 0.05
            # The last round takes all the time that is left, and ends cold just before the limit.
            seconds = max(left if left < length * (1 + _GROWTH / 2) else length, _FIRST_ROUND)
            yield from self._anneal(began, seconds)
            if plan.totals[BEST] == math.inf:
                self._fit *= 0.6
            length = min(length * _GROWTH, run.horizon)

    def _anneal(self, began: float, seconds: float) -> Steps:
        annealer, found = self._annealer, False
        while (progress := (clock() - began) / seconds) < 1:
            temperature = annealer.scale * _HOT * (_COLD / _HOT) ** progress
            found |= anneal(self._routing, self._plan, annealer, temperature, min(self.deadline, clock() + _SLICE))
            if found and self.spent >= self._due:
                yield from self._complete()
                found = False
            yield
        if found:
            yield from self._complete()

    def _complete(self) -> Steps:
        """Solve for the loads, the times and whatever else the best routes leave open."""
        routing, best, began = self._routing, self._annealer.best, self.spent
        x = np.zeros(routing.by_arc.start.size)
        for stops, size, kind in zip(*best, strict=True):
            x[routing.arc[kind, stops[: size + 1], stops[1 : size + 2]][: (size + 1) * (size > 0)]] = 1
        x = x[: self.pool.original.num_variables]
        worked = yield from self._completer.complete(x, routing.variables, 0.05 * self.pool.run.horizon)
        # Plans fail where the model has rules that the routes do not show. Other searches should then have the time.
        self._fit = 1.0 if worked else 0.8 * self._fit
        self._completing = self.spent - began
        self._due = self.spent + _THRIFT * self._completing

    def _offer(self, x: Floats) -> None:
        self._least = min(self._least, self.pool.original.objective(x))
        self.pool.offer_original(x, self.name)

    def _take_up_best(self) -> None:
        """Go on from the solve's best solution, if another search, a partner or the user has supplied a better one."""
        routing, plan, x = self._routing, self._plan, self.pool.best_original()
        if x is None or (routes := _routes_of(routing, x)) is None:
            return
        if load(routing, plan, routes) and plan.totals[VALUE] < plan.totals[BEST]:
            plan.totals[BEST], self._least = plan.totals[VALUE], self.pool.original.objective(x)
            self._annealer = self._annealer._replace(best=routes)


def _routes_of(routing: Routing, x: Floats) -> Routes | None:
    """None if the solution is not one that the search could have made, as when a route ends at another depot."""
    routes, depot = new_routes(routing), routing.required.size
    used = np.pad(x, (0, routing.by_arc.start.size - x.size))[routing.arc] > 0.5
    starts, following = np.argwhere(used[:, depot]), np.where(used.any(axis=2), used.argmax(axis=2), depot)
    if len(starts) > routes.size.size:
        return None
    seen = np.zeros(depot, bool)
    for route, (kind, stop) in enumerate(starts):
        routes.kind[route] = kind
        while stop != depot:
            if seen[stop]:
                return None
            routes.size[route] += 1
            routes.stops[route, routes.size[route]], seen[stop] = stop, True
            stop = following[kind, stop]
    return routes


def _new_annealer(routing: Routing, stream: np.ndarray) -> Annealer:
    size, cost = routing.required.size, routing.cost.min(axis=0)
    distance = _distances(cost[:size, :size], routing.missing)
    neighbours = np.argsort(distance - np.eye(size) * routing.missing, axis=1).astype(np.int32)
    near = np.take_along_axis(distance, neighbours[:, 1:9], axis=1)
    scale = float(near[near < 0.4 * routing.missing].sum() / near.size) or 1e-6 * routing.missing / size
    far = cost[size, :size] + cost[:size, size]
    orders = [-far, -far, far]
    for resource in np.moveaxis(routing.resources[0, :, :size], 2, 0):
        growth, low, high = np.nan_to_num(np.median(resource, axis=0).T, posinf=0.0, neginf=0.0)
        orders += [key for key in (-growth, high - low) if np.ptp(key) > 0]
    visits = abs(routing.by_visit.csr(routing.limit.size)).sum(axis=1).reshape(-1, size).max(axis=0)
    orders += [-visits] * 2 * bool(visits.any())
    saved, best = new_routes(routing), new_routes(routing)
    space = np.zeros(best.size.size, np.bool_), np.zeros(size, np.int64)
    pickup = np.full(size + 1, -1)
    pickup[routing.delivery] = np.arange(size)
    return Annealer(neighbours, np.array(orders), pickup[:size], scale, saved, best, *space, stream)


def _distances(cost: FloatGrid, missing: float) -> FloatGrid:
    """Costs without what is owed to the head or the tail alone, such as a prize; in the cheaper direction."""
    exists = cost < 0.5 * missing
    for axis in (0, 1):
        cost = np.where(exists, cost - cost.min(axis=axis, keepdims=True), missing)
    return np.minimum(cost, cost.T)


def _first_penalties(routing: Routing, scale: float) -> tuple[Floats, Floats]:
    """The weights of the side constraints, and the penalties for leaving out a customer."""
    terms = (routing.by_arc, routing.by_visit)
    rows, sizes = np.concatenate([part.index for part in terms]), np.abs(np.concatenate([part.value for part in terms]))
    typical = np.bincount(rows, sizes, routing.limit.size) / np.maximum(np.bincount(rows, None, routing.limit.size), 1)
    weight = np.where(routing.price > 0, routing.price, 20 * scale / np.maximum(typical, 1e-9))
    dearest = np.abs(routing.cost[routing.arc >= 0]).max()
    return weight, np.full(routing.required.size, 4 * dearest + scale)
