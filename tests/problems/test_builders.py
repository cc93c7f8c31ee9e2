from itertools import pairwise, permutations, product

import numpy as np
import pytest
from scipy import sparse

from gfors import ModelError
from gfors.problems import assignment_3d, facility_location, knapsack, max_cut, set_cover, tsp


def feasible_points(model):
    points = np.array(list(product((0.0, 1.0), repeat=model.num_variables)))
    activity = points @ model.A.T
    return points[((activity >= model.row_lower) & (activity <= model.row_upper)).all(axis=1)]


def objectives(model):
    return sorted(model.objective(x) for x in feasible_points(model))


def best_names(model):
    x = (min if model.sense == "min" else max)(feasible_points(model), key=model.objective)
    return model.names.take(np.flatnonzero(x))


def test_set_cover_takes_names_lists_and_matrices():
    named = set_cover({"a": ["x", "y"], "b": {"y", "z"}, "c": ("x", "y", "z")}, {"c": 6, "a": 2, "b": 3})
    assert best_names(named) == ["a", "b"]
    assert named.row_names == ["cover[x]", "cover[y]", "cover[z]"]
    matrix = np.array([[1, 0, 1], [1, 1, 1], [0, 1, 1]])
    for sets in ([[0, 1], [1, 2], [0, 1, 2]], matrix, matrix == 1, sparse.coo_matrix(matrix)):
        assert objectives(set_cover(sets, [2, 3, 6])) == objectives(named) == [5, 6, 8, 9, 11]


def test_knapsack_respects_each_resource():
    assert best_names(knapsack([5, 4, 3], [4, 3, 2], 6, items=["a", "b", "c"])) == ["a", "c"]
    assert best_names(knapsack([5, 4, 3], [[4, 3, 2], [1, 0, 1]], [6, 1], items=["a", "b", "c"])) == ["b", "c"]


@pytest.mark.parametrize("linear", [False, True])
def test_max_cut_scores_every_cut_however_its_edges_are_given(linear):
    once = np.triu(np.random.default_rng(0).integers(-8, 11, (4, 4)), 1)
    cuts = sorted((once * np.not_equal.outer(side, side)).sum() for side in product((0, 1), repeat=4))
    mixed = once.copy()
    mixed[0], mixed[:, 0] = 0, once[0]
    for weights in (once, once.T, mixed, once + once.T + np.eye(4), sparse.coo_array(once)):
        assert objectives(max_cut(weights, vertices=list("abcd"), linear=linear)) == cuts


def test_assignment_has_one_point_for_each_pair_of_permutations():
    costs = np.random.default_rng(0).integers(1, 100, (2, 2, 2))
    expected = [costs[(0, 1), j, k].sum() for j, k in product(permutations(range(2)), repeat=2)]
    model = assignment_3d(costs, axes=[["a", "b"], ["c", "d"], ["e", "f"]])
    assert objectives(model) == sorted(expected)
    assert model.objective(model.vector({"assign[b,c,f]": 1})) == costs[1, 0, 1]


def test_facility_location_serves_from_open_sites_only():
    model = facility_location([10, 3], [[1, 1, 1], [2, 2, 2]], sites=["near", "far"])
    assert best_names(model) == ["open[far]", "serve[far,0]", "serve[far,1]", "serve[far,2]"]


@pytest.mark.parametrize("size", [2, 3, 4])
def test_tsp_has_one_point_for_each_tour(size):
    distances = np.random.default_rng(0).integers(1, 100, (size, size)) + np.diag([np.inf] * size)
    tours = [sum(distances[leg] for leg in pairwise((0, *order, 0))) for order in permutations(range(1, size))]
    assert objectives(tsp(distances)) == sorted(tours)
    assert np.isinf(distances[0, 0])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: set_cover({"a": "xy"}), r"sets\['a'\] is 'xy'"),
        (lambda: set_cover([1, 2]), r"sets\[0\] is 1"),
        (lambda: set_cover([[1, 0, 1], [0, 1, 1]]), "pass it as a numpy array"),
        (lambda: set_cover({}), "no element"),
        (lambda: set_cover({"a": [1]}, {"b": 1}), "no entry for the set 'a'"),
        (lambda: set_cover([[1], [2]], [1, 2, 3]), "3 entries, but there are 2 sets"),
        (lambda: set_cover(np.array([[1, 2]])), r"sets\[0, 1\] is 2"),
        (lambda: set_cover(np.array([[1], [0]])), "no set holds element 1"),
        (lambda: knapsack([], [], 1), "values is empty"),
        (lambda: knapsack([1, None], [1, 1], 1), r"values\[1\] is nan"),
        (lambda: knapsack([1, 2], [1, "heavy"], 1), "weights must hold numbers"),
        (lambda: knapsack([1, 2], [1], 1), "values has 2 items"),
        (lambda: knapsack([1], [[1], [2]], 1), "weights has 2 rows"),
        (lambda: knapsack([1, 2], [1, 2], 1, items=["a", "a"]), "items holds 'a' more than once"),
        (lambda: max_cut([[0, 1], [2, 0]]), r"weights\[0, 1\] is 1.0 but weights\[1, 0\] is 2.0"),
        (lambda: max_cut([[0, 1, 2]]), "square"),
        (lambda: max_cut(sparse.csr_array([[0, 0], [np.nan, 0]])), r"weights\[1, 0\] is nan"),
        (lambda: assignment_3d(np.ones((2, 2, 3))), "one length"),
        (lambda: facility_location([1, 2], np.ones((3, 2))), "3 rows, but opening_costs has 2 sites"),
        (lambda: tsp([[0]]), "two cities"),
        (lambda: tsp([[0, np.inf], [1, 0]]), r"distances\[0, 1\] is inf"),
        (lambda: tsp(np.ones((2, 2)), cities=["a"]), "cities has 1 names"),
    ],
)
def test_bad_data_is_refused_by_argument_and_place(build, message):
    with pytest.raises(ModelError, match=message):
        build()
