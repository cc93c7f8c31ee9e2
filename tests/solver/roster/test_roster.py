"""Decision diagrams of one person's rules, and the rostering search alone on each way of writing a roster."""

from itertools import product

import numpy as np
import pytest

import gfors
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.staff import find_staff
from gfors.solver.search.roster import diagram as diagrams
from gfors.solver.search.roster import search as rostering
from gfors.solver.search.roster.diagram import compile_diagram, new_scratch
from tests.solver.auto.random_models import by_highs, mixed_model, pool_of, run_alone
from tests.solver.roster.formulations import WAYS, roster


def paths(diagram):
    """The variables that are taken on each path from the root to the end."""
    found, arc, option, first = [(1, ())], 0, 0, 1
    for choices, width in zip(diagram.choices, diagram.width, strict=True):
        arcs = diagram.arcs[arc : arc + choices * width].reshape(choices, width)
        steps = [
            (arcs[k, node - first], (*taken, diagram.options[option + k]))
            for node, taken in found
            for k in range(choices)
        ]
        found, arc, option, first = (
            [step for step in steps if step[0]],
            arc + arcs.size,
            option + choices,
            first + width,
        )
    return {frozenset(taken) - {-1} for _, taken in found}


@pytest.mark.parametrize("seed", range(30))
def test_a_diagrams_paths_are_the_choices_that_keep_the_rules(seed):
    rng = np.random.default_rng(seed)
    A = rng.choice([0, 0, 0, 1, 1, -1, 2.5], (5, 10))
    lower, upper = rng.choice([-np.inf, -1, 0, 1], 5), rng.choice([np.inf, 1, 2, 3.5], 5)
    layer = rng.permutation(np.append(np.arange(6), rng.integers(0, 6, 4)))
    points = np.array([x for x in product((0, 1), repeat=10) if np.bincount(layer, x).max() <= 1])
    keeps = ((points @ A.T >= lower) & (points @ A.T <= upper)).all(axis=1)
    diagram = compile_diagram(A, lower, upper, layer, new_scratch())
    assert (paths(diagram) if diagram else set()) == {frozenset(np.flatnonzero(x)) for x in points[keeps]}


def test_a_diagram_that_would_be_too_wide_is_given_up():
    weights = np.random.default_rng(0).random((1, 40))
    assert compile_diagram(weights, np.array([9.0]), np.array([10.0]), np.arange(40), new_scratch()) is None


@pytest.mark.parametrize("way", WAYS)
def test_each_person_is_found(way):
    staff = find_staff(Problem.of(roster(9, 2, 0, *way.split())))
    assert (
        np.bincount(staff.of_variable[staff.of_variable >= 0]).tolist()
        == [14 * (4 if way[:3] in "days off" else 3)] * 9
    )


@pytest.mark.parametrize("way", WAYS)
def test_it_comes_near_the_optimum_however_the_roster_is_written(way):
    model = roster(8, 1, 1, *way.split())
    near = 1.03 * by_highs(model)
    assert run_alone("rostering", pool_of(model, time_limit=10, target=near)).objective <= near


def test_rules_that_make_a_diagram_too_large_are_kept_by_prices(monkeypatch):
    def small(A, *others):
        refused.append((A != 0).all(axis=1).any())
        return None if refused[-1] else diagrams.compile_diagram(A, *others)

    refused, model = [], roster(8, 2, 1, "soft")
    monkeypatch.setattr(rostering, "compile_diagram", small)
    near = 1.1 * by_highs(model)
    assert run_alone("rostering", pool_of(model, time_limit=10, target=near)).objective <= near
    assert refused.count(True) == 1


def test_other_models_hold_no_roster():
    models = [mixed_model(seed) for seed in range(40)]
    models += [
        gfors.problems.generate(name, 20) for name in ("assign3d", "facility", "setcover", "binpacking", "jobshop")
    ]
    assert not any(find_staff(Problem.of(model)) for model in models)
