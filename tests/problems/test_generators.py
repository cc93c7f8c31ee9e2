import numpy as np
import pytest
from scipy import sparse

from gfors import InputError
from gfors.problems import FAMILIES, generate
from gfors.problems.examples import EXAMPLES


def data(model):
    return model.c.tolist(), model.A.toarray().tolist(), model.Q.toarray().tolist()


@pytest.mark.parametrize("family", FAMILIES)
def test_the_seed_decides_the_instance(family):
    assert data(generate(family, 8, 1)) == data(generate(family, 8, 1)) != data(generate(family, 8, 2))
    assert generate(family, 2).is_binary


@pytest.mark.parametrize(
    ("family", "size", "redundant", "paper"),
    [
        ("setcover", 1280, 0, 1.15e5),
        ("knapsack", 1280, 0, 1.28e3),
        ("maxcut", 640, 0, 1.94e5),
        ("assign3d", 8, 2 * 8**2, 1.41e3),
        ("facility", 16, 0, 3.07e3),
        ("tsp", 6, 5, 2.65e2),
        ("tsp", 24, 23, 2.48e4),
    ],
)
def test_nonzeros_match_the_papers_tables_which_leave_out_redundant_rows(family, size, redundant, paper):
    assert generate(family, size).num_nonzeros - redundant == pytest.approx(paper, rel=0.015)


def test_both_forms_of_max_cut_share_their_graph():
    quadratic, linear = generate("maxcut", 30, 5), generate("maxcut-ip", 30, 5)
    first, second = sparse.triu(quadratic.Q).nonzero()
    for side in np.random.default_rng(0).integers(0, 2, (5, 30)).astype(float):
        x = np.concatenate([side, side[first] * side[second]])
        assert not linear.violations(x)
        assert linear.objective(x) == quadratic.objective(side)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("setcovr", 5), "did you mean 'setcover'"),
        (("?", 5), "use one of setcover"),
        (("tsp", 1), "2 or more"),
        (("tsp", 2.5), "whole number"),
        (("tsp", 5, -1), "seed is -1"),
        *(((family, 10**10), "more than") for family in FAMILIES),
    ],
)
def test_bad_requests_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(*arguments)


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_are_binary_and_named(name):
    model = EXAMPLES[name].build()
    assert model.is_binary
    assert model.name == name
    assert model.names[0] != "x0"
