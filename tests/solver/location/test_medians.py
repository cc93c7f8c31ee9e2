"""The facility search, on each way of writing sites without capacities."""

import math

import numpy as np
import pytest

import gfors
from gfors.solver.presolve.reduce import presolve
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.structure import Structure
from tests.solver.auto.random_models import by_highs, pool_of, run_alone
from tests.solver.writer import Writer


def medians(size, seed, *ways):
    """With `diagonal`, a site is open while it serves itself."""
    rng, has, w, places = np.random.default_rng(seed), set(ways).__contains__, Writer(), range(size)
    points, weight = rng.uniform(0, 100, (size, 2)), rng.integers(1, 10, size)
    cost = np.rint(np.linalg.norm(points[:, None] - points, axis=2)) * weight
    rent = rng.integers(200, 400, size) * has("rents")
    site = [("x", i, i) if has("diagonal") else ("open", i) for i in places]
    for i in places:
        w.variable(site[i], cost=rent[i])
        served = [("x", i, j) for j in places if ("x", i, j) != site[i]]
        for key in served:
            w.variable(key, upper=np.inf if has("unbounded") else 1, integer=not has("shares"), cost=cost[key[1:]])
        for keys in [served] if has("summed") else served:
            w.row((1, keys), (-size if has("summed") else -1, site[i]), upper=0)
        if has("capacities"):
            w.row(*((weight[key[2]], key) for key in served), (-weight.sum() // 4, site[i]), upper=0)
    for j in places:
        w.row((1, [("x", i, j) for i in places]), lower=1, upper=np.inf if has("at_least") else 1)
    if not has("rents"):
        w.row((1, site), equals=size // 5)
    return w.model(rng)


def reduced(model):
    return presolve(Problem.of(model), math.inf, lambda: False).problem


WAYS = [
    "plain",
    "shares",
    "shares summed unbounded",
    "shares at_least rents",
    "diagonal",
    "diagonal shares summed rents",
]


@pytest.mark.parametrize("way", WAYS)
def test_it_reaches_the_optimum_however_the_sites_are_written(way):
    model = medians(25, 1, *way.split())
    best, p = by_highs(model), reduced(model)
    assert Structure(p).facilities.variables.size == 25
    presolved = gfors.Model(p.cost, p.A, p.row_lower, p.row_upper, constant=p.constant)
    assert run_alone("switches", pool_of(presolved, time_limit=10, target=best + 1e-4)).objective == pytest.approx(best)


@pytest.mark.parametrize("way", ["shares capacities", "shares capacities summed rents"])
def test_shares_stay_shares_where_sites_have_capacities(way):
    assert reduced(medians(25, 1, *way.split())).integer.sum() == 25
