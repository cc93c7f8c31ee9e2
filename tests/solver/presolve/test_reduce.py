"""Every reduction, alone and together with the rest, against brute force and against HiGHS."""

import itertools
import math
from functools import cache

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from gfors import Model
from gfors.problems import generate
from gfors.solver.presolve.budget import Budget
from gfors.solver.presolve.draft import Draft, Infeasible
from gfors.solver.presolve.reduce import PASSES, SEARCHES, Presolved, presolve
from gfors.solver.problem.problem import Problem
from tests.solver.auto.exact_arithmetic import wide_model

INF = math.inf
pytestmark = pytest.mark.filterwarnings("ignore:Unrecognized options")  # scipy passes them on to HiGHS.


def never():
    return False


def random_rows(rng, size, point, kinds):
    """Rows of the usual kinds, some repeated or scaled. Most of them admit `point`."""
    rows = []
    for _ in range(rng.integers(1, size + 2)):
        kind = rng.choice(kinds)
        length = {"pair": 2, "link": 2, "single": 1}.get(kind, rng.integers(2, min(size, 5) + 1))
        a = np.zeros(size)
        values = {"link": [-2, -1, -1, 1, 1], "general": [-6, -3, -1, -0.5, 1, 1, 2, 2.5, 4], "single": [-2, 3]}
        a[rng.choice(size, length, replace=False)] = rng.choice(values.get(kind, [1]), length)
        at, below, above = a @ point + (rng.random() < 0.03), *rng.choice([0, 0, 0.5, 1, 3], 2)
        loose = [(at - below, INF), (-INF, at + above), (at, at), (at - below, at + above)][rng.integers(4)]
        sides = {"cover": (1, INF), "pack": (-INF, 1), "pair": (-INF, 1), "one-hot": (1, 1), "link": (at, at)}
        low, high = sides.get(kind, loose)
        rows.append((a, low, high))
        if rng.random() < 0.15:
            scale = rng.choice([-2, -1, 0.5, 3])
            rows.append((a * scale, *sorted([(low - below) * scale, (high + above) * scale])))
    return [np.array(part, float) for part in zip(*rows, strict=True)]


def integer_model(rng):
    size = rng.integers(3, 9)
    general = rng.random(size) < rng.choice([0, 0, 0.3])
    lower = np.where(general, rng.integers(-2, 2, size), 0)
    upper = lower + np.where(general, rng.integers(0, 4, size), 1)
    mixes = ["cover"], ["pair"], ["pack", "one-hot", "cover"], ["general"], ["general", "link", "single", "pack"]
    A, low, high = random_rows(rng, size, rng.integers(lower, upper + 1), mixes[rng.integers(5)])
    c = rng.integers(*[(-5, 6), (1, 9), (-5, 0)][rng.integers(3)], size)
    if rng.random() < 0.3:
        A[:, 1], A[:, 2], c[1] = A[:, 0], A[:, 0], c[0]
    Q = rng.integers(-3, 4, (size, size)) * (rng.random((size, size)) < rng.choice([0, 0, 0.2]))
    return Model(c, A, low, high, Q=Q, constant=3, lower=lower, upper=upper)


def mixed_model(rng):
    size = rng.integers(3, 8)
    point = rng.integers(-2, 3, size)
    lower, upper = point - rng.choice([0, 1, 3, INF], size), point + rng.choice([0, 1, 1, 2, INF], size)
    integer = (rng.random(size) < 0.6) & np.isfinite(upper - lower)
    A, low, high = random_rows(rng, size, point, ["general", "general", "general", "link", "single"])
    return Model(rng.integers(-3, 4, size), A, low, high, lower=lower, upper=upper, integer=integer)


def count_model(rng):
    """The first one or two variables are integers that equal sums of the others, which are binary."""
    size, counts = 8, rng.integers(1, 3)
    point, sums = rng.integers(0, 2, size), np.eye(counts, size) * rng.choice([-1, 1], (counts, 1))
    point[:counts] = rng.integers(-1, 4, counts)
    sums[:, counts:] = rng.integers(-2, 3, (counts, size - counts)) * (rng.random((counts, size - counts)) < 0.5)
    A, low, high = random_rows(rng, size, point, ["general"])
    sides, wide = (np.append(side, sums @ point) for side in (low, high)), np.arange(size) < counts
    return Model(rng.integers(-5, 6, size), np.vstack([A, sums]), *sides, lower=-1 * wide, upper=1 + 2 * wide)


def flow_model(rng):
    """Flows on seven arcs, some with gains or an open end, between four nodes. The last variable is a binary."""
    A, point = np.zeros((5, 8)), np.append(rng.integers(0, 4, 7), 1)
    for arc in range(7):
        A[rng.choice(4, 2, replace=False), arc] = -1, rng.choice([1, 0, 2, -1], p=[0.85, 0.09, 0.03, 0.03])
    A[rng.integers(4), 7], A[4] = rng.integers(-3, 4), rng.choice([0, 1, 2, -1], 8, p=[0.4, 0.3, 0.2, 0.1])
    A *= rng.choice([-2, -1, 1], (5, 1))
    integer = np.append(rng.random(7) < rng.choice([0, 0.5, 1]), True)
    lower = np.append(A[:4] @ point, -INF)
    return Model(rng.integers(-1, 9, 8), A, lower, A @ point, upper=[30] * 7 + [1], integer=integer)


def site_model(rng):
    """Three customers with shares at three sites. Some sites have a capacity, and some customers another row."""
    capacity = rng.choice([3, 4, 1.5], 3, p=[0.6, 0.25, 0.15])
    served = np.hstack([np.tile(np.eye(3), 3), np.zeros((3, 3))])
    sites = np.hstack([np.repeat(np.eye(3), 3, axis=1), -np.diag(capacity)])
    other = rng.choice([0, 1, -2], 12, p=[0.92, 0.04, 0.04])
    sides = [1, 1, 1, -INF, -INF, -INF, -INF], [*rng.choice([1, INF], 3), 0, 0, 0, rng.choice([0, 0.5])]
    return Model(
        rng.integers(-1, 9, 12),
        [*served, *sites, other],
        *sides,
        integer=rng.random(12) < [rng.choice([0.2, 1])] * 9 + [0.9] * 3,
    )


PRODUCT_FORMS = {  # Rows over (y, a, b).
    "whole": [((1, -1, 0), -INF, 0), ((1, 0, -1), -INF, 0), ((1, -1, -1), -1, INF)],
    "above": [((1, -1, 0), -INF, 0), ((1, 0, -1), -INF, 0)],
    "below": [((1, -1, -1), -1, INF)],
    "summed": [((2, -1, -1), -INF, 0), ((1, -1, -1), -1, INF)],
    "cut": [((1, -1, -1), -INF, 0), ((1, 1, 1), -INF, 2), ((1, -1, 1), 0, INF), ((1, 1, -1), 0, INF)],
}


def product_model(rng, form=None, continuous=False):
    pairs = list(itertools.combinations(range(4), 2))
    size, form = 4 + len(pairs), form or rng.choice(list(PRODUCT_FORMS))
    rows = [(np.arange(size) < 4, 2, 2)]
    for y, (a, b) in enumerate(pairs, 4):
        for values, low, high in PRODUCT_FORMS[form]:
            rows.append((np.bincount([y, a, b], values, size), low, high))
    A, low, high = (np.array(part, float) for part in zip(*rows, strict=True))
    return Model(rng.integers(-5, 6, size), A, low, high, integer=(np.arange(size) < 4) | (not continuous))


def feasible_points(p):
    ranges = [np.arange(low, high + 1) for low, high in zip(p.lower, p.upper, strict=True)]
    points = np.array(list(itertools.product(*ranges)))
    activity = points @ p.A.toarray().T
    return points[((activity >= p.row_lower - 1e-6) & (activity <= p.row_upper + 1e-6)).all(axis=1)]


def objectives(p, points):
    return points @ p.cost + ((points @ p.Q.toarray()) * points).sum(axis=1) + p.constant


def highs(p, cost):
    rows = LinearConstraint(p.A, p.row_lower, p.row_upper) if p.num_rows else None
    options = {"presolve": False, "mip_rel_gap": 0, "mip_heuristic_run_feasibility_jump": False}
    return milp(cost, constraints=rows, integrality=p.integer, bounds=Bounds(p.lower, p.upper), options=options)


def optimum(p):
    """The optimal value, ±inf for none, and some feasible points, the best among them."""
    if p.integer.all() and np.prod(p.upper - p.lower + 1) < 20_000:
        points = feasible_points(p)
        values = objectives(p, points)
        ranked = points[np.argsort(values)]
        return values.min(initial=INF), ranked[:: len(ranked) // 6 + 1]
    assert not p.is_quadratic
    if not (anywhere := highs(p, 0 * p.cost)).success:
        return INF, []
    best = highs(p, p.cost)
    points = [np.where(p.integer, np.rint(found.x), found.x) for found in (anywhere, best) if found.success]
    return best.fun + p.constant if best.success else -INF, points


def check(model, presolved):
    expected, _ = optimum(Problem.of(model))
    if presolved.infeasible:
        assert expected == INF
        return
    p = presolved.problem
    assert (p.lower < p.upper).all() and np.diff(p.rows.start).all()
    assert (np.isfinite(p.row_lower) | np.isfinite(p.row_upper)).all()
    assert np.array_equal(p.A.toarray(), p.columns.csr(p.num_rows).toarray().T) and p.rows.value.all()
    assert not p.square[p.binary].any() and not p.pairs.csr(p.num_variables).diagonal().any()
    value, points = optimum(p)
    assert value == pytest.approx(expected, abs=1e-4)
    for point in points:
        x = presolved.restore(point)
        assert not [miss for miss in model.violations(x) if miss.amount > 2e-6 or model.integer.all()]
        assert model.objective(x) == pytest.approx(p.objective(point), abs=1e-4)
        assert presolved.project(x) == pytest.approx(point, abs=1e-5)


@cache
def any_model(seed):
    builders = (mixed_model, count_model, flow_model, site_model, *[integer_model] * 3)
    return builders[seed % 7](np.random.default_rng(seed))


def reduced(model):
    return presolve(Problem.of(model), INF, never)


def apply_alone(reduction, model):
    """The outcome of one reduction, or None if it changes nothing."""
    try:
        draft = Draft(Problem.of(model), Budget(INF, never))
        if draft.problem.num_variables:
            reduction(draft)
    except Infeasible:
        return Presolved(Problem.of(model), True, None)
    return Presolved(draft.problem, False, draft.postsolve) if draft.revision else None


@pytest.mark.parametrize("reduction", PASSES + SEARCHES, ids=lambda reduction: reduction.__name__)
def test_each_reduction_fires_and_keeps_the_optimum(reduction):
    fired = 0
    for seed in range(2660):
        model = any_model(seed)
        outcome = apply_alone(reduction, model)
        if outcome and (outcome.problem.integer.all() or not outcome.problem.is_quadratic):
            check(model, outcome)
            fired += not outcome.infeasible
        if fired == 40:
            break
    assert fired >= 15


@pytest.mark.parametrize(
    ("build", "count"),
    [
        (integer_model, 500),
        (mixed_model, 150),
        (count_model, 150),
        (product_model, 30),
        (flow_model, 60),
        (site_model, 80),
    ],
)
def test_the_whole_presolve_keeps_the_optimum(build, count):
    for seed in range(count):
        model = build(np.random.default_rng(seed))
        check(model, reduced(model))


def test_a_capacity_bought_in_modules_leaves_a_binary_problem():
    A = [[1, -4, -7, -9, 0, 0, 0, 0], [1, 0, 0, 0, -3, -5, -6, -2], [0, 0, 0, 0, 1, 1, 1, 1], [0, 1, 2, 3, 1, 0, 2, 1]]
    model = Model([0, 5, 8, 9, 1, -1, -2, 3], A, [0, 0, 2, 3], [0, INF, INF, 6], upper=[20] + [1] * 7)
    presolved = reduced(model)
    assert presolved.problem.binary.all()
    check(model, presolved)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("form", PRODUCT_FORMS)
def test_products_become_a_quadratic(form, continuous):
    model = product_model(np.random.default_rng(1), form, continuous)
    presolved = reduced(model)
    assert (presolved.problem.num_variables, presolved.problem.num_rows) == (4, 1)
    check(model, presolved)


def test_a_continuous_variable_with_a_square_is_substituted():
    model = Model(
        [1, 0, -3],
        [[1, -2, 0]],
        1,
        1,
        Q=[[1, 1, 2], [0, 0, 0], [0, 0, 0]],
        lower=[-9, -3, 0],
        upper=[9, 3, 1],
        integer=[0, 1, 1],
    )
    presolved = reduced(model)
    best = min(model.objective(np.array([2.0 * y + 1, y, z])) for y in range(-3, 4) for z in (0, 1))
    assert optimum(presolved.problem)[0] == best


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
@pytest.mark.parametrize("seed", range(12))
def test_a_point_within_the_tolerance_is_never_called_infeasible(seed, scale, integer):
    rng = np.random.default_rng(seed)
    A = rng.choice([0, 0, 1 / 3, -1, 0.7], (6, 4)) * scale
    point = rng.integers(0, 2, 4).astype(float)
    sides = A @ point + rng.uniform(-9e-7, 9e-7, 6)
    model = Model(rng.integers(-3, 4, 4), A, sides, sides, integer=integer)
    assert not model.violations(point)
    presolved = reduced(model)
    assert not presolved.infeasible
    if not presolved.problem.num_variables:
        assert not model.violations(presolved.restore(np.empty(0)))


def test_a_miss_beyond_the_tolerance_is_infeasible():
    assert reduced(Model([1, 1], [[1, 1]], 2.00001, None, integer=False)).infeasible
    assert reduced(Model([1, 1], [[2, 4]], 3, 3, upper=INF)).infeasible


def test_bounds_that_chase_each_other_come_to_an_end():
    model = Model([1, 1], [[1, -1], [-1.001, 1]], None, -1, upper=INF)
    assert not reduced(model).infeasible


def test_a_start_on_a_dominated_column_moves_to_its_heir():
    edges = np.array([np.bincount(pair, minlength=5) for pair in itertools.combinations(range(5), 2)])
    model = Model([2, 2, 2, 2, 2, 3], np.column_stack([edges, edges[:, 0]]), 1, None)
    presolved = reduced(model)
    assert presolved.project(np.array([0, 0, 1, 1, 1, 1.0])).tolist() == [1, 0, 1, 1, 1]
    assert np.isnan(presolved.project(np.full(6, np.nan))).all()


def test_identical_items_are_counted():
    rng = np.random.default_rng(0)
    model = Model(-rng.integers(1, 4, 500), [rng.integers(2, 5, 500)], None, 701)
    presolved = reduced(model)
    assert presolved.problem.num_variables <= 9
    check(model, presolved)


@pytest.mark.parametrize(("family", "size"), [("setcover", 640), ("assign3d", 6), ("facility", 8), ("maxcut", 40)])
def test_a_problem_with_nothing_to_find_is_not_copied(family, size):
    problem = Problem.of(generate(family, size))
    assert presolve(problem, INF, never).problem is problem


def test_a_stop_at_any_point_leaves_a_valid_problem():
    for looks in range(60):
        model, calls = integer_model(np.random.default_rng(looks)), itertools.count()
        check(model, presolve(Problem.of(model), INF, lambda: next(calls) >= looks // 2))  # noqa: B023


def test_unary_numbers_merge_whatever_the_order_of_their_digits():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        number = rng.permutation(np.repeat([0, 1, 2], [4, 3, 2]))
        sums = rng.integers(1, 5, (2, 3))[:, number]
        pairs = [pair for pair in itertools.permutations(range(9), 2) if rng.random() < 0.15]
        chains = [
            np.bincount(pair, [1, -1], 9) for pair in pairs if np.ptp(number[[*pair]]) == 0 or rng.random() < 0.05
        ]
        low, high = [4, 5, *[0] * len(chains)], [9, 12, *[INF] * len(chains)]
        model = Model(rng.integers(-4, 5, 3)[number], [*sums, *chains], low, high)
        presolved = reduced(model)
        check(model, presolved)


def test_a_tour_keeps_its_legs_and_gets_one_integer_for_each_position():
    p = reduced(generate("tsp", 9)).problem
    assert (p.binary.sum(), p.num_variables, p.num_rows) == (72, 72 + 8, 18 + 56)
    assert sorted(np.diff(p.rows.start)) == [3] * 56 + [8] * 18


@pytest.mark.parametrize("seed", [987, 1523])
def test_a_dual_bound_leaves_room_for_rounding_beside_huge_coefficients(seed):
    assert not reduced(wide_model(seed)).infeasible
