"""The routing search alone, on each way of writing routes."""

import numpy as np
import pytest

import gfors
from gfors.kernel import clock
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.routing.detection import find_routing
from tests.solver.auto.random_models import build, by_highs, mixed_model, pool_of, run_alone
from tests.solver.routing.formulations import PICKUP_WAYS, WAYS, pickup_model, routing_model
from tests.solver.writer import Writer


@pytest.mark.parametrize("way", WAYS)
def test_it_reaches_the_optimum_however_the_routes_are_written(way):
    model = routing_model(5 if "vehicles" in way else 7, 1, *way.split())
    best = by_highs(model)
    result = run_alone("routing", pool_of(model, time_limit=10, target=best + 1e-4))
    assert result.objective == pytest.approx(best)


@pytest.mark.parametrize("way", WAYS)
def test_each_customer_is_found_once(way):
    routing = find_routing(Problem.of(routing_model(20, 2, *way.split())))
    assert routing.required.tolist() == ["optional" not in way and "loops" not in way] * 20
    assert (routing.delivery < 0).all()


@pytest.mark.parametrize("way", PICKUP_WAYS)
def test_it_reaches_the_optimum_with_pickups_before_their_deliveries(way):
    model = pickup_model(4 if "vehicles" in way else 5, 1, *way.split())
    best = by_highs(model)
    assert run_alone("routing", pool_of(model, time_limit=10, target=best + 1e-4)).objective == pytest.approx(best)


@pytest.mark.parametrize("way", PICKUP_WAYS)
def test_each_request_is_found(way):
    routing = find_routing(Problem.of(pickup_model(12, 2, *way.split())))
    assert (routing.required.size, np.count_nonzero(routing.delivery >= 0)) == (24, 12)


def test_other_models_hold_no_routes():
    models = [mixed_model(seed) for seed in range(40)]
    models += [gfors.problems.generate(family, 8) for family in ("assign3d", "facility", "maxcut-ip")]
    assert not any(find_routing(Problem.of(model)) for model in models)


def test_it_goes_on_from_a_solution_that_came_from_elsewhere():
    model = routing_model(40, 0, "loads")
    first = run_alone("routing", pool_of(model, time_limit=30, target=1e9))
    pool = pool_of(model, time_limit=10)
    assert pool.offer(first.x, "start")
    search = build("routing", pool)
    search._anneal = lambda *_: iter([None])
    search.take_turn(clock())
    assert search._plan.totals[-1] == pytest.approx(first.objective)


def test_it_gives_up_its_time_when_its_plans_are_no_solutions():
    model = routing_model(12, 0, "loads")
    # The loads have a budget, which the search does not see.
    loads = ~model.integer
    rows = np.vstack([model.A.toarray(), loads])
    sides = np.append(model.row_lower, -np.inf), np.append(model.row_upper, model.lower[loads].sum() + 5)
    model = gfors.Model(model.c, rows, *sides, lower=model.lower, upper=model.upper, integer=model.integer)
    search = build("routing", pool_of(model, time_limit=30))
    while search.fit() == 1:
        search.take_turn(clock() + 0.02)
    assert search.pool.best is None


def test_it_gives_up_its_time_when_another_search_gains_what_it_cannot_see():
    model = routing_model(12, 0, "loads")
    # A bonus that needs three routes, where two are cheapest.
    alone = np.isin(np.arange(model.num_variables), find_routing(Problem.of(model)).arc[0, -1])
    rows = np.block([[model.A.toarray(), np.zeros((model.num_constraints, 1))], [-1.0 * alone, 3]])
    sides = np.append(model.row_lower, -np.inf), np.append(model.row_upper, 0)
    bounds = {"lower": np.append(model.lower, 0), "upper": np.append(model.upper, 1)}
    model = gfors.Model(np.append(model.c, -5000), rows, *sides, **bounds, integer=np.append(model.integer, True))
    pool = pool_of(model, time_limit=30)
    search = build("routing", pool)
    while pool.best is None:
        search.take_turn(clock() + 0.02)
    assert search.fit() == 1
    assert pool.offer(gfors.solve(model, target=-1000, time_limit=30).x, "branching")
    assert search.fit() < 0.1


def test_nodes_with_no_arcs_between_them_are_no_routes():
    w = Writer()
    for stop in range(8):
        w.variable(("t", stop), upper=9, integer=False)
        for way in range(4):
            w.variable((stop, way), cost=way)
        w.row((1, [(stop, 0), (stop, 1)]), (-1, [(stop, 2), (stop, 3)]), equals=0)
        w.row((1, [(stop, 0), (stop, 1)]), equals=1)
        w.row((1, ("t", stop)), (-1, ("t", stop - 1)), (9, [(stop, way) for way in range(4)]), upper=17)
    assert find_routing(Problem.of(w.model(np.random.default_rng(0)))) is None
