"""The searches for flows with fixed charges, alone, on each way of writing them."""

import numpy as np
import pytest

import gfors
from gfors.kernel import clock
from gfors.solver.portfolio.shared import Solution
from gfors.solver.problem.flows.detection import find_hypergraph
from gfors.solver.problem.problem import Problem
from gfors.solver.search.flows.shipments import rebuild
from tests.solver.auto.random_models import build, by_highs, mixed_model, pool_of, run_alone
from tests.solver.flows.formulations import SITE_WAYS, WAYS, amount, lot_sizing, network, sites
from tests.solver.writer import Writer

EACH_WAY = pytest.mark.parametrize(("family", "way"), WAYS, ids=[f"{family.__name__} {way}" for family, way in WAYS])


@EACH_WAY
def test_rerouting_comes_near_the_optimum_however_the_flows_are_written(family, way):
    model = family(4 if family is lot_sizing else 6, 1, *way.split())
    best = by_highs(model)
    near = best + (0.1 if "initial" in way else 0.02) * abs(best)
    assert run_alone("rerouting", pool_of(model, time_limit=10, target=near)).objective <= near


@EACH_WAY
def test_what_the_moves_keep_up_to_date_is_what_the_ways_imply(family, way):
    search = build("rerouting", pool_of(family(8, 2, *way.split()), time_limit=10))
    for _ in range(3):
        search.take_turn(clock() + 0.02)
    plan = search._plan
    kept = plan.x.copy(), plan.load.copy(), plan.level.copy()
    rebuild(search._graph, plan)
    assert plan.x.any()
    for before, after in zip(kept, (plan.x, plan.load, plan.level), strict=True):
        assert before == pytest.approx(after, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "demands"), [(lot_sizing(8, 0, "parts"), 4 * 8), (network(8, 0), 16), (network(8, 0, "tree"), 7)]
)
def test_each_demand_is_found(model, demands):
    assert find_hypergraph(Problem.of(model)).cyclic.size == demands


@pytest.mark.parametrize("family", ["vrp-flow", "vrp-mtz", "jobshop", "roster", "pmedian", "parallel"])
def test_other_families_hold_no_such_flows(family):
    assert find_hypergraph(Problem.of(gfors.problems.generate(family, 12))) is None


def test_any_model_is_looked_through_without_an_error():
    assert not any(find_hypergraph(Problem.of(mixed_model(seed))) for seed in range(60))


def test_rerouting_ends_where_a_demand_has_no_source():
    w = Writer()
    for stop in range(6):
        amount(w, ("ring", stop), 1)
        w.variable(("open", stop), cost=10)
        w.row((1, ("ring", stop)), (-50, ("open", stop)), upper=0)
    for stop in range(6):
        w.row((1, ("ring", stop)), (-1, ("ring", (stop + 1) % 6)), equals=1)
    pool = pool_of(w.model(np.random.default_rng(0)), time_limit=10)
    assert run_alone("rerouting", pool).x is None
    assert not pool.run.stopped


@pytest.mark.parametrize("way", SITE_WAYS)
def test_kernel_search_finds_the_best_sites_for_split_deliveries(way):
    model = sites(12, 3, *way.split())
    split = gfors.Model(model.c, model.A, model.row_lower, model.row_upper, upper=model.upper, integer=model.c > 1900)
    best, pool = by_highs(split), pool_of(model, time_limit=10)
    relaxation, search = build("lp_dive", pool), build("kernel", pool)
    while pool.lp is None and not pool.run.stopped:
        relaxation.take_turn(clock() + 0.02)
    relaxation.close()
    while not pool.run.stopped and search._best.value > 1.002 * best:
        search.take_turn(clock() + 0.02)
    assert search._best.value == pytest.approx(best, rel=0.002)


def test_packing_makes_split_deliveries_whole():
    model = gfors.problems.generate("location-single", 20)
    is_site = np.array([name.startswith("open") for name in model.names])
    split = gfors.solve(gfors.Model(model.c, model.A, model.row_lower, model.row_upper, integer=is_site), gap=0.02)
    pool = pool_of(model, time_limit=10, target=1e9)
    pool.split = Solution(split.objective, split.x)
    assert run_alone("packing", pool).x[is_site].tolist() == split.x[is_site].tolist()


def test_location_keeps_customers_apart_who_must_not_share_a_site():
    model = gfors.problems.generate("pmedian", 120, side="binding")
    plain = gfors.solve(gfors.problems.generate("pmedian", 120), gap=0.02).objective
    search = build("switches", pool := pool_of(model, time_limit=10))
    search_turns = (search.take_turn(clock() + 0.02) for _ in range(1000))
    assert any(pool.best and pool.best.value < 1.5 * plain for _ in search_turns)
