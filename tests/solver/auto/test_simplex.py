import math

import numpy as np
import pytest
from scipy import sparse

import gfors
from gfors.solver.lp.dense_simplex import new_tableau
from gfors.solver.lp.simplex import new_simplex
from gfors.solver.problem.domain import new_domain
from gfors.solver.problem.problem import Problem
from gfors.solver.search.exact.branch_and_bound import _FOUND, _search_dense, _search_sparse
from gfors.solver.search.exact.tree import new_tree
from tests.solver.auto.random_models import by_highs


def solve(search, problem, lp):
    """The optimum within the LP's own bounds, going on from its basis; or None."""
    tree = new_tree(problem.num_variables)
    return tree.x if search(problem, new_domain(problem), lp, tree, math.inf, math.inf) == _FOUND else None


@pytest.mark.parametrize("density", [0.01, 0.03, 0.3])
@pytest.mark.parametrize(("new", "search"), [(new_tableau, _search_dense), (new_simplex, _search_sparse)])
def test_it_agrees_with_highs_as_bounds_change(new, search, density):
    rng, height, width = np.random.default_rng(0), 150, 250
    A = sparse.csr_array(rng.integers(-5, 6, (height, width)) * (rng.random((height, width)) < density))
    A = A[np.diff(A.indptr) > 0]
    cost, inside, upper = rng.integers(-20, 20, width), rng.random(width), np.ones(width)
    sides = A @ inside - rng.integers(0, 3, A.shape[0]), A @ inside + rng.integers(0, 3, A.shape[0])
    problem = Problem.of(gfors.Model(cost, A, *sides, integer=False))
    lp, _ = new(problem, new_domain(problem), rng)
    for _ in range(5):
        x, model = solve(search, problem, lp), gfors.Model(cost, A, *sides, upper=upper, integer=False)
        assert model.objective(x) == pytest.approx(by_highs(model), rel=1e-5)
        assert not model.violations(x)
        upper = np.where(rng.random(width) < 0.3, inside, 1.0)
        lp.upper[:width] = upper / getattr(lp, "scale", 1)
    lp.upper[:width] = 0
    assert solve(search, problem, lp) is None


def test_the_revised_method_mends_a_singular_basis():
    A = np.array([[1, 2, 1, 0], [2, 4, 0, 1], [3, 6, 1, 1]])
    problem = Problem.of(model := gfors.Model([1, 3, 2, 2], A, [1, 1.5, 2.7], upper=5, integer=False))
    lp, _ = new_simplex(problem, new_domain(problem), np.random.default_rng(0))
    lp.basic[:] = 0, 1, 2
    assert model.objective(solve(_search_sparse, problem, lp)) == pytest.approx(by_highs(model), rel=1e-5)
