"""A schedule's objective, and penalties for the rows that the graph does not hold.

Most rows hold in every schedule, so one with times or orders is priced only once a good schedule has broken it.
A *follower* is a variable outside the graph, such as a peak or a slack. It is as cheap as its rows allow.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Floats, Ints, Longs
from gfors.kernel import inline, kernel, unsigned
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.schedule.disjunctions import Disjunctions
from gfors.solver.problem.schedule.shop import Shop
from gfors.solver.runtime.sparse import Sparse, line
from gfors.solver.search.schedule.graph import Graph
from gfors.solver.search.schedule.plan import Plan, find_heads

MISS = 2e-7
_COST, _PENALTY, _BROKEN = range(3)
_PULLS = 3


class Followers(NamedTuple):
    variable: Longs
    base: Floats
    sign: Floats
    room: Floats
    """Each is `base + sign · step`, for a step of up to `room`."""
    integer: Bools


class Prices(NamedTuple):
    cost: Floats
    x: Floats
    """The values of the binaries and the followers, and a last cell for the switch -1."""
    switch: Longs
    paying: Ints
    time_cost: Floats
    """The operations whose times have a cost, and that cost."""
    columns: Sparse
    side: Floats
    surplus: Floats
    """For each priced row, by how much its binaries exceed its side."""
    weight: Floats
    times: Sparse
    slack: Floats
    pull: Ints
    """For the first rows, which have times or followers: their operations, their whole surplus, and the one operation
    that can mend them by waiting, or -1."""
    pulls: bool
    followers: Followers
    orders: Disjunctions
    watched: Sparse
    """Each operation's disjunctions that have a cost or a priced row."""
    totals: Floats


def find_followers(shop: Shop, problem: Problem) -> Followers:
    rows, cost = shop.form.rows, shop.form.cost
    variable = np.flatnonzero((shop.operations.of < 0) & (shop.operations.pair < 0))
    variable = variable[shop.form.lifting.diagonal()[variable] != 0]
    lower, upper = problem.lower[variable], problem.upper[variable]
    sign = np.where(cost[variable] == 0, np.where(np.isfinite(lower), 1.0, -1.0), np.sign(cost[variable]))
    base = np.clip(np.where(sign > 0, lower, upper), -1e7, 1e7)
    # One that strains a row which another mends goes first.
    signed = rows.A[:, variable] @ sparse.diags_array(sign) if variable.size else rows.A[:, :0]
    order = np.argsort((signed < 0).T @ (signed > 0).sum(axis=1) == 0, kind="stable")
    room = np.where(sign > 0, upper - base, base - lower)
    return Followers._make(part[order] for part in (variable, base, sign, room, problem.integer[variable]))


def always_priced(shop: Shop, followers: Followers) -> Bools:
    """The rows with followers, and those of options alone that can be broken."""
    rows, operations = shop.form.rows, shop.operations
    pattern, is_option = abs(rows.A), (operations.of >= 0) & rows.binary
    of, row = operations.of[rows.entries.column], rows.entries.row
    several = np.bincount(row, of != of[rows.A.indptr[row]], rows.side.size) > 0
    return (pattern[:, followers.variable].sum(axis=1) > 0) | (several & (pattern @ ~is_option == 0))


def new_prices(
    shop: Shop, followers: Followers, A: sparse.csr_array, side: Floats, weight: Floats, timed: int
) -> Prices:
    """The first `timed` rows are those with times or followers."""
    operations, orders, cost = shop.operations, shop.disjunctions, shop.form.cost
    time = operations.time[operations.time >= 0]
    times = sparse.csr_array(A[:timed][:, time])
    rising = sparse.csr_array(times > 0)
    alone = (np.diff(rising.indptr) == 1) & (abs(A[:timed][:, followers.variable]).sum(axis=1) == 0)
    pull = np.where(alone, np.append(rising.indices, 0)[rising.indptr[:-1]], -1).astype(np.int32)
    columns = Sparse.of(sparse.hstack([A, sparse.csr_array((side.size, 1))], format="csc"))
    matters = (cost != 0) | (np.diff(columns.start)[:-1] > 0)
    watched = np.flatnonzero(np.logical_or.reduceat(matters[orders.variable], orders.start[:-1]))
    cells = np.append(orders.first[watched], orders.second[watched]), np.tile(watched, 2)
    watchers = sparse.csr_array((np.ones(2 * watched.size), cells), shape=(operations.size, orders.first.size))
    paying = np.flatnonzero(cost[time]).astype(np.int32)
    objective = np.append(cost, 0), np.zeros(cost.size + 1), operations.switch, paying, cost[time[paying]]
    rows = columns, side, -side, weight, Sparse.of(times), np.zeros(timed), pull, bool(alone.any())
    return Prices._make((*objective, *rows, followers, orders, Sparse.of(watchers), np.zeros(3)))


@inline
def set_binary(prices: Prices, variable: int, value: float) -> None:
    change = value - prices.x[variable]
    if variable < 0 or change == 0:
        return
    prices.x[variable] = value
    prices.totals[_COST] += change * prices.cost[variable]
    for k in line(prices.columns, variable):
        row = unsigned(prices.columns.index[k])
        before = prices.surplus[row]
        prices.surplus[row] = after = before + change * prices.columns.value[k]
        if row >= prices.slack.size:
            prices.totals[_PENALTY] += prices.weight[row] * (min(before, 0.0) - min(after, 0.0))
            prices.totals[_BROKEN] += int(after < -MISS) - int(before < -MISS)


@inline
def _set_order(graph: Graph, plan: Plan, prices: Prices, at: int) -> None:
    orders, start = prices.orders, graph.option_start
    first, second = unsigned(orders.first[at]), unsigned(orders.second[at])
    case = (
        (plan.option[first] - start[first]) * (start[second + 1] - start[second]) + plan.option[second] - start[second]
    )
    bits = orders.setting[unsigned(orders.table[at] + 2 * case + (plan.place[first] > plan.place[second]))]
    for k in range(orders.start[at + 1] - orders.start[at]):
        set_binary(prices, orders.variable[unsigned(orders.start[at] + k)], bits >> k & 1)


@inline
def follow(graph: Graph, plan: Plan, prices: Prices, operation: int) -> None:
    """Bring the binaries up to date with an operation's option and place."""
    for option in range(graph.option_start[operation], graph.option_start[operation + 1]):
        set_binary(prices, prices.switch[option], option == plan.option[operation])
    for k in line(prices.watched, operation):
        _set_order(graph, plan, prices, prices.watched.index[k])


@inline
def _find_slacks(plan: Plan, prices: Prices) -> None:
    for row in range(prices.slack.size):
        slack = prices.surplus[row]
        for k in line(prices.times, row):
            slack += prices.times.value[k] * plan.head[unsigned(prices.times.index[k])]
        prices.slack[row] = slack


@inline
def _settle_followers(prices: Prices) -> float:
    """Their cost. `surplus` counts each at its base."""
    followers, columns, cost = prices.followers, prices.columns, 0.0
    for at in range(followers.variable.size):
        variable, sign, step = followers.variable[at], followers.sign[at], 0.0
        for k in line(columns, variable):
            if sign * columns.value[k] > 0:
                step = max(step, -prices.slack[unsigned(columns.index[k])] / (sign * columns.value[k]))
        step = sign * min(np.ceil(step - 1e-9) if followers.integer[at] else step, followers.room[at])
        prices.x[variable] = followers.base[at] + step
        cost += prices.cost[variable] * step
        if step != 0:
            for k in line(columns, variable):
                prices.slack[unsigned(columns.index[k])] += step * columns.value[k]
    return cost


@inline
def evaluate(graph: Graph, plan: Plan, prices: Prices, first: int) -> tuple[float, float, bool]:
    """Time the schedule from a place on. Its cost, its penalty, and whether it meets the priced rows."""
    if prices.pulls:
        first = 0
        for row in range(prices.pull.size):
            if prices.pull[row] >= 0:
                plan.floor[prices.pull[row]] = graph.release[plan.option[prices.pull[row]]]
    for attempt in range(_PULLS + 1):
        find_heads(graph, plan, first)
        _find_slacks(plan, prices)
        first = plan.order.size
        for row in range(prices.pull.size if prices.pulls and attempt < _PULLS else 0):
            operation = prices.pull[row]
            if operation >= 0 and prices.slack[row] < -MISS:
                plan.floor[operation] = max(plan.floor[operation], plan.head[operation] - prices.slack[row])
                first = min(first, plan.place[operation])
        if first == plan.order.size:
            break
    cost = prices.totals[_COST] + _settle_followers(prices)
    for k in range(prices.paying.size):
        cost += prices.time_cost[k] * plan.head[unsigned(prices.paying[k])]
    penalty, feasible = prices.totals[_PENALTY], prices.totals[_BROKEN] == 0
    for row in range(prices.slack.size):
        if prices.slack[row] < -MISS:
            penalty, feasible = penalty - prices.weight[row] * prices.slack[row], False
    return cost, penalty, feasible


@inline
def reweigh(prices: Prices, raised: float, eased: float, least: float) -> None:
    """Multiply the weights of the broken rows by one factor, and the others' by another. `slack` must be current."""
    prices.totals[_PENALTY] = prices.totals[_BROKEN] = 0.0
    for row in range(prices.weight.size):
        timed = row < prices.slack.size
        slack = prices.slack[row] if timed else prices.surplus[row]
        prices.weight[row] = min(max(prices.weight[row] * (raised if slack < -MISS else eased), least), 1e12 * least)
        if not timed:
            prices.totals[_PENALTY] -= prices.weight[row] * min(slack, 0.0)
            prices.totals[_BROKEN] += slack < -MISS


@kernel
def price(graph: Graph, plan: Plan, prices: Prices) -> None:
    """Give every variable its value for a plan that has just been loaded."""
    for variable in range(prices.x.size):
        prices.x[variable] = 0.0
    prices.totals[_COST] = prices.totals[_PENALTY] = prices.totals[_BROKEN] = 0.0
    for row in range(prices.side.size):
        prices.surplus[row] = -prices.side[row]
        if row >= prices.slack.size:
            prices.totals[_PENALTY] += prices.weight[row] * max(prices.side[row], 0.0)
            prices.totals[_BROKEN] += prices.side[row] > MISS
    for at in range(prices.followers.variable.size):
        set_binary(prices, prices.followers.variable[at], prices.followers.base[at])
    for operation in range(plan.order.size):
        set_binary(prices, prices.switch[plan.option[operation]], 1.0)
    for at in range(prices.orders.first.size):
        _set_order(graph, plan, prices, at)
    evaluate(graph, plan, prices, 0)
