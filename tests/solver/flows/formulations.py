"""Lots, networks and sites, written in the ways that textbooks and people write them."""

from itertools import permutations, product

import numpy as np

from tests.solver.writer import Writer


def amount(w, key, cost=0, lower=0, upper=np.inf, integer=False):
    w.variable(key, lower, upper, integer, cost)


def lot_sizing(size, seed, *ways):
    rng, has, w = np.random.default_rng(seed), set(ways).__contains__, Writer()
    items, periods, lines = range(size), range(4 + size // 2 if size < 40 else 24), range(1 + has("lines"))
    # With `parts`, each item of the second half goes into two of the first.
    uses = {i: [(i - size // 2, 2), ((i + 1) % (size // 2), 1)] for i in items if has("parts") and i >= size // 2}
    need = rng.integers(10, 100, (size, len(periods))) * np.array([i not in uses for i in items])[:, None]
    capacity = need.sum(0).max() * (4 if uses else 1) * (0.7 if has("overtime") or has("lost") else 1.05) + 12 * size
    for i in items:
        holding, charge = rng.integers(1, 4), rng.integers(100, 500)
        for t in periods:
            amount(w, ("stock", i, t), holding, 5 * has("safety"), 90 if has("shelves") else np.inf, has("whole"))
            if has("backlog") and t + 1 in periods:
                amount(w, ("owed", i, t), 2 * holding)
            if has("lost"):
                amount(w, ("lost", i, t), 15)
            if has("sales"):
                amount(w, ("sold", i, t), -int(rng.integers(2, 12)), upper=need[i, t])
            for m in lines:
                amount(w, ("make", i, t, m), m, integer=has("whole"))
                w.variable(("set", i, t, m), cost=charge)
                w.row(
                    (1, ("make", i, t, m)), (-1e5 if has("huge") else -3 * need.sum(1).max(), ("set", i, t, m)), upper=0
                )
                if has("least"):
                    w.row((1, ("make", i, t, m)), (-60, ("set", i, t, m)), lower=0)
    for i, t in product(items, periods):
        comes = [("stock", i, t - 1), ("owed", i, t), ("lost", i, t), *(("make", i, t, m) for m in lines)]
        goes = [("stock", i, t), ("owed", i, t - 1), ("sold", i, t)]
        parts = [(-count, [("make", j, t, m) for m in lines]) for j, count in uses.get(i, [])]
        wanted = need[i, t] * (not has("sales")) - 130 * (has("initial") and t == 0)
        w.row((1, comes), (-1, goes), *parts, lower=wanted, upper=np.inf if has("at_least") else wanted)
    for t, m in product(periods, lines):
        if has("overtime"):
            amount(w, ("over", t, m), 4)
        if has("joint"):
            w.variable(("on", t), cost=100 * size)
            for i in items:
                w.row((1, ("set", i, t, m)), (-1, ("on", t)), upper=0)
        made, set_up = ([(name, i, t, m) for i in items] for name in ("make", "set"))
        w.row((1, made), (10, set_up), (-1, ("over", t, m)), upper=capacity / len(lines) + 50)
    return w.model(rng)


def network(size, seed, *ways):
    rng, has, w = np.random.default_rng(seed), set(ways).__contains__, Writer()
    nodes, points = range(size), rng.uniform(0, 100, (size, 2))
    d = np.rint(np.linalg.norm(points[:, None] - points, axis=2)) + 1
    near = d.argsort(1).argsort(1) < 5
    arcs = [(i, j) for i, j in permutations(nodes, 2) if near[i, j] or near[j, i] or (i - j) % size in (1, size - 1)]
    pairs = [(0, j) for j in nodes[1:]] if has("tree") else [rng.choice(size, 2, False) for _ in range(2 * size)]
    units, most = rng.integers(5, 20, len(pairs)), 20 * size if has("tree") else 25 + 4 * size
    kinds = [0] if has("tree") else [o for o, _ in pairs] if has("by_origin") else range(len(pairs))
    supply = {k: np.zeros(size) for k in kinds}
    for number, (origin, goal) in enumerate(pairs):
        supply[kinds[number % len(kinds)]][[origin, goal]] += units[number] * np.array([1, -1])
    per = {k: supply[k].max() if has("shares") or has("unsplit") else 1 for k in supply}

    def link(i, j):
        return ("open", min(i, j), max(i, j)) if has("undirected") else ("open", i, j)

    for i, j in arcs:
        if link(i, j) not in w.columns:
            w.variable(
                link(i, j), upper=5 if has("modules") else 1, cost=(d[i, j] + 20) * (12 if has("modules") else 30)
            )
        for k in supply:
            amount(w, ("f", k, i, j), d[i, j] * per[k], upper=1 if per[k] > 1 else np.inf, integer=has("unsplit"))
            if has("strong"):
                w.row((per[k], ("f", k, i, j)), (-supply[k].max(), link(i, j)), upper=0)
        w.row(*((per[k], ("f", k, i, j)) for k in supply), (-30 if has("modules") else -most, link(i, j)), upper=0)
    for k, i in product(supply, nodes):
        out, back = [("f", k, i, j) for j in nodes], [("f", k, j, i) for j in nodes]
        w.row((1, out), (-1, back), equals=supply[k][i] / per[k])
    return w.model(rng)


def sites(size, seed, *ways):
    """With `plants`, the sites are depots between a few plants and the customers."""
    rng, has, w = np.random.default_rng(seed), set(ways).__contains__, Writer()
    depots, customers, plants = range(size), range(3 * size), range(3 * has("plants"))
    here, there = rng.uniform(0, 100, (size, 2)), rng.uniform(0, 100, (3 * size, 2))
    d, need = np.rint(np.linalg.norm(here[:, None] - there, axis=2)), rng.integers(5, 30, 3 * size)
    per = need if has("shares") or has("single") else np.ones(3 * size)
    for i in depots:
        room = int(rng.integers(100, 250))
        w.variable(("open", i), cost=200 * room**0.5 // 1)
        for j in customers:
            amount(w, ("x", i, j), d[i, j] * per[j], upper=1 if per[j] > 1 else np.inf, integer=has("single"))
            if has("strong"):
                w.row((per[j], ("x", i, j)), (-need[j], ("open", i)), upper=0)
        out = [(per[j], ("x", i, j)) for j in customers]
        w.row(*out, (-room, ("open", i)), upper=0)
        for p in plants:
            amount(w, ("z", p, i), d[i, p])
        if plants:
            w.row(*out, (-1, [("z", p, i) for p in plants]), upper=0, lower=-np.inf if has("at_least") else 0)
    for p in plants:
        w.row((1, [("z", p, i) for i in depots]), upper=need.sum() * 0.4 // 1)
    for j in customers:
        wanted = need[j] / per[j]
        w.row((1, [("x", i, j) for i in depots]), lower=wanted, upper=np.inf if has("at_least") else wanted)
    return w.model(rng)


LOT_WAYS = [
    "plain",
    "huge at_least",
    "whole shelves",
    "backlog",
    "lost",
    "sales",
    "overtime",
    "initial safety",
    "lines",
    "least",
    "joint",
    "parts",
    "parts initial backlog",
]
NETWORK_WAYS = ["plain", "strong shares", "unsplit", "undirected", "modules", "by_origin", "tree"]
SITE_WAYS = ["plain", "at_least", "strong shares", "single", "plants", "plants at_least"]
WAYS = [
    *((lot_sizing, way) for way in LOT_WAYS),
    *((network, way) for way in NETWORK_WAYS),
    *((sites, way) for way in SITE_WAYS),
]
