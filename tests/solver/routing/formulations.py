"""One routing problem, written in the ways that textbooks and people write it."""

from collections import defaultdict
from itertools import permutations

import numpy as np

from tests.solver.writer import Writer


def routing_model(size, seed, *ways):
    """`ways` names what differs from a model with arcs `x[i,j]`, one depot and two degree rows for each customer."""
    rng, has, w = np.random.default_rng(seed), set(ways).__contains__, Writer()
    depots = [-1, -2] if has("two_depots") else [-1]
    stops, points = list(range(size)), rng.uniform(0, 100, (size + 2, 2))
    d = np.rint(np.linalg.norm(points[:, None] - points, axis=2)) + 1
    q = np.append(rng.integers(1, 20, size), [0, 0])
    capacity = min(q.sum() // 2, 100) + 10
    fleet = 1 if has("tour") else q.sum() // capacity + 2 + size // 8 * has("windows")
    opens = np.append(rng.integers(0, 400, size), [0, 0])
    closes = np.append(np.maximum(opens[:size] + rng.integers(60, 200, size), 150), [800, 800])
    layers = range(fleet) if has("vehicles") else [0]
    arcs = [(i, j) for i, j in permutations(stops + depots, 2) if max(i, j) >= 0]
    if has("pruned"):
        arcs = [(i, j) for i, j in arcs if opens[i] + 10 + d[i, j] <= closes[j]]
    if has("open"):
        arcs = [(i, j) for i, j in arcs if j >= 0]
    if has("loops"):
        arcs += [(i, i) for i in stops]
    entering, leaving = defaultdict(list), defaultdict(list)
    for i, j in arcs:
        entering[j].append(i)
        leaving[i].append(j)
        for k in layers:
            cost = 1e5 if i == j else d[i, j] * (1 + 0.1 * k * has("mixed_fleet"))
            w.variable(("x", i, j, k), cost=0 if has("total") else cost)

    def into(j, ks=layers):
        return [("x", i, j, k) for i in entering[j] for k in ks]

    def out(i, ks=layers):
        return [("x", i, j, k) for j in leaving[i] for k in ks]

    def arc(i, j, ks=layers):
        return [("x", i, j, k) for k in ks]

    if has("makespan") or has("longest"):
        w.variable("peak", upper=np.inf, integer=False, cost=5)
        for k in layers if has("longest") else ():
            w.row((1, "peak"), *((-d[i, j], arc(i, j, [k])) for i, j in arcs), lower=0)
    if has("total"):
        w.variable("z", upper=np.inf, integer=False, cost=1)
        w.row((1, "z"), *((-d[i, j], arc(i, j)) for i, j in arcs), lower=0)
    for i in stops:
        if has("reward") or has("penalty"):
            sign = -1 if has("reward") else 1
            w.variable(("z", i), integer=not has("fractions"), cost=sign * int(rng.integers(10, 70)))
            w.row((sign, ("z", i)), (1, into(i)), lower=has("penalty"))
            w.row((1, into(i)), (-1, out(i)), equals=0)
            w.row((1, out(i)), (-has("tied"), ("z", i)), upper=1 - has("tied"))
            continue
        if has("open"):
            w.row((1, into(i)), equals=1)
            for k in layers:
                w.row((1, out(i, [k])), (-has("balance"), into(i, [k])), upper=1 - has("balance"))
            continue
        if has("optional"):
            w.variable(("skip", i), cost=int(rng.integers(10, 70)))
        if has("visits"):
            for k in layers:
                w.variable(("y", i, k))
                w.row((1, into(i, [k])), (-1, ("y", i, k)), equals=0)
                w.row((1, out(i, [k])), (-1, ("y", i, k)), equals=0)
            w.row((1, [("y", i, k) for k in layers]), (1, ("skip", i)), equals=1)
            continue
        w.row((1, out(i)), (1, ("skip", i)), equals=1)
        if has("balance") or has("vehicles"):
            for k in layers:
                w.row((1, into(i, [k])), (-1, out(i, [k])), equals=0)
        else:
            w.row((1, into(i)), (1, ("skip", i)), equals=1)
    for k in layers:
        starts = [key for depot in depots for key in out(depot, [k])]
        if has("fixed_cost"):
            w.variable(("used", k), cost=30)
            w.row((1, starts), (-1, ("used", k)), **({"equals": 0} if has("visits") else {"upper": 0}))
        elif has("vehicles") or has("tour"):
            w.row((1, starts), upper=1, lower=1 if has("tour") else -np.inf)
        for depot in depots:
            if has("tour"):
                w.row((1, into(depot)), equals=1)
            elif has("balance") and not has("open"):
                w.row((1, into(depot, [k])), (-1, out(depot, [k])), equals=0)
            if not has("vehicles") and not has("tour"):
                w.row((1, out(depot)), upper=fleet)
                w.row((1, into(depot)), upper=fleet)
        if has("vehicles"):
            carried = [(q[i], ("y", i, k) if has("visits") else out(i, [k])) for i in stops]
            w.row(*carried, upper=capacity + 5 * k * has("mixed_fleet"))

    for depot in depots * has("rents"):
        w.variable(("rent", depot), cost=150)
        for starts in out(depot) if has("strong") else [out(depot)]:
            w.row((1, starts), (-size, ("rent", depot)), upper=0)

    inner = [(i, j) for i, j in arcs if min(i, j) >= 0 and i != j]
    if has("mileage"):
        for i, j in arcs:
            w.variable(("driven", i, j), 0, np.inf, False)
            w.row((1, ("driven", i, j)), (-230, arc(i, j)), upper=0)
        for i in stops:
            before, after = [("driven", h, i) for h in entering[i]], [("driven", i, j) for j in leaving[i]]
            w.row((1, after), (-1, before), *((-d[i, j], arc(i, j)) for j in leaving[i]), equals=0)
            w.row((1, ("driven", -1, i)), (-d[-1, i], arc(-1, i)), equals=0)
    if has("order"):
        for i in stops:
            w.variable(("u", i), 1, size)
        for i, j in inner:
            w.row((1, ("u", i)), (-1, ("u", j)), (size, arc(i, j)), upper=size - 1)
    if has("loads") or has("lifted"):
        for i in stops:
            w.variable(("u", i), q[i], capacity, False)
            if has("lifted"):
                w.row((1, ("u", i)), (capacity - q[i], arc(-1, i)), upper=capacity)
        for i, j in inner:
            back = (capacity - q[i] - q[j]) * has("lifted")
            w.row((1, ("u", i)), (-1, ("u", j)), (capacity, arc(i, j)), (back, arc(j, i)), upper=capacity - q[j])
    if has("flow"):
        change = q * np.where(has("pickups") & (np.arange(size + 2) % 3 == 0), -1, 1)
        for i, j in arcs:
            w.variable(("f", i, j), 0, np.inf, False, d[i, j] / 20 * has("fuel"))
            w.row((1, ("f", i, j)), (-(q.sum() if has("tour") else capacity), arc(i, j)), upper=0)
        for i in stops + [-1] * has("tour"):
            flows = (1, [("f", h, i) for h in entering[i]]), (-1, [("f", i, j) for j in leaving[i]])
            w.row(*flows, (change[i], ("skip", i)), equals=change[i] if i >= 0 else -q.sum())
    for k, ks in [(k, [k]) for k in layers] if has("own_times") else [(0, layers)] * has("windows"):
        for i in stops + depots * has("own_times"):
            w.variable(("t", i, k), opens[i], closes[i], has("whole_times"), 0.5 * has("waiting"))
            if has("lateness"):
                w.variable(("late", i), 0, np.inf, False, 3)
                w.row((1, ("late", i)), (-1, ("t", i, k)), lower=-opens[i] - 10)
            if has("makespan"):
                w.row((1, "peak"), (-1, ("t", i, k)), lower=d[i, -1])
        for i, j in arcs:
            gap = d[i, j] + 10 * (i >= 0)
            big = max(closes[i] + gap - opens[j], 0) if has("tight") else 2000
            if j < 0:
                w.row((1, ("t", i, k)), (gap, arc(i, j, ks)), upper=closes[j])
            elif i < 0 and not has("own_times"):
                w.row((1, ("t", j, k)), (-gap, arc(i, j, ks)), lower=0)
            else:
                w.row((1, ("t", j, k)), (-1, ("t", i, k)), (-big, arc(i, j, ks)), lower=gap - big)

    if has("apart"):
        for a, b in rng.permutation(size)[: size // 4 * 2].reshape(-1, 2):
            for k in layers:
                w.row((1, out(a, [k])), (1, out(b, [k])), upper=1)
    if has("budget") or has("soft_budget"):
        if has("soft_budget"):
            w.variable("over", upper=np.inf, integer=False, cost=7)
        tolls = [(int(rng.integers(1, 4)), arc(i, j)) for i, j in inner if d[i, j] < 40 and rng.random() < 0.5]
        w.row(*tolls, (-1, "over"), upper=size // 6)
    return w.model(rng)


WAYS = [
    "tour order",
    "tour order loops",
    "tour flow",
    "loads",
    "lifted",
    "loads balance total",
    "loads visits optional",
    "loads optional",
    "loads optional reward",
    "loads optional reward tied",
    "windows optional reward fractions",
    "loads optional penalty",
    "loads open",
    "flow open balance",
    "vehicles order open balance",
    "flow balance two_depots rents",
    "loads balance two_depots rents strong",
    "mileage",
    "loads budget",
    "loads soft_budget",
    "loads two_depots",
    "flow balance two_depots",
    "flow",
    "flow pickups",
    "flow optional",
    "windows loads",
    "windows pruned tight whole_times loads",
    "windows pruned flow",
    "flow fuel",
    "windows waiting",
    "windows lateness",
    "windows makespan",
    "vehicles order",
    "vehicles order longest",
    "vehicles order balance apart",
    "vehicles order visits fixed_cost mixed_fleet",
    "vehicles order fixed_cost optional",
    "vehicles order balance two_depots",
    "vehicles windows own_times balance",
    "vehicles windows own_times pruned tight",
]


def pickup_model(requests, seed, *ways):
    """Pickup and delivery with time windows. With `vehicles` as in Ropke and Cordeau, else as in Furtado et al."""
    rng, has, w, n = np.random.default_rng(seed), set(ways).__contains__, Writer(), requests
    stops, start, end, points = list(range(2 * n)), 2 * n, 2 * n + 1, rng.uniform(0, 100, (2 * n + 2, 2))
    points[end] = points[start]
    d, q = np.rint(np.linalg.norm(points[:, None] - points, axis=2)) + 1, rng.integers(5, 20, n)
    q, opens = np.concatenate([q, -q, [0, 0]]), rng.integers(0, 500, n)
    opens, closes = np.concatenate([opens, opens, [0, 0]]), np.concatenate([opens + 200, opens + 450, [1200, 1200]])
    layers = range(2 + n // 4) if has("vehicles") else [0]
    arcs = [(i, j) for i in [*stops, start] for j in [*stops, end] if i != j and (has("vehicles") or i + j < 4 * n + 1)]
    if has("pruned"):
        arcs = [(i, j) for i, j in arcs if not (i == start and n <= j < end) and not (i < n and j == end)]
        arcs = [(i, j) for i, j in arcs if i != j + n or j >= n]
    everywhere = [*stops, start, end]

    def out(i, ks=layers):
        return [("x", i, j, k) for j in everywhere for k in ks]

    def into(j, ks=layers):
        return [("x", i, j, k) for i in everywhere for k in ks]

    for k in layers:
        for i, j in arcs:
            w.variable(("x", i, j, k), cost=d[i, j])
        for i in everywhere:
            w.variable(("t", i, k), opens[i], closes[i], False)
            w.variable(("load", i, k), max(q[i], 0), min(40, 40 + q[i]), False)
        for i, j in arcs:
            w.row((1, ("t", j, k)), (-1, ("t", i, k)), (-2000, ("x", i, j, k)), lower=d[i, j] - 2000)
            w.row((1, ("load", j, k)), (-1, ("load", i, k)), (-80, ("x", i, j, k)), lower=q[j] - 80)
        for i in range(n):
            big = 2000 * has("switched")
            w.row((1, ("t", i + n, k)), (-1, ("t", i, k)), (-big, out(i, [k]) * bool(big)), lower=d[i, i + n] - big)
    if has("vehicles"):
        for i in range(n):
            w.row((1, out(i)), equals=1)
        for k in layers:
            w.row((1, out(start, [k])), equals=1)
            w.row((1, into(end, [k])), equals=1)
            for i in stops:
                w.row((1, into(i, [k])), (-1, out(i, [k])), equals=0)
            for i in range(n):
                w.row((1, out(i, [k])), (-1, out(i + n, [k])), equals=0)
        return w.model(rng)
    for i in stops:
        w.variable(("route", i), 1, 2 * n, False)
        w.row((1, out(i)), equals=1)
        w.row((1, into(i)), equals=1)
        w.row((1, ("route", i)), (-i - 1, ("x", start, i, 0)), lower=0)
        w.row((1, ("route", i)), (2 * n - i - 1, ("x", start, i, 0)), upper=2 * n)
    for i in range(n):
        w.row((1, ("route", i)), (-1, ("route", i + n)), equals=0)
    for i, j in arcs:
        for sign in (1, -1) if max(i, j) < start else ():
            w.row((sign, ("route", j)), (-sign, ("route", i)), (2 * n, ("x", i, j, 0)), upper=2 * n)
    return w.model(rng)


PICKUP_WAYS = ["labels", "labels pruned", "vehicles", "vehicles pruned", "vehicles switched"]
