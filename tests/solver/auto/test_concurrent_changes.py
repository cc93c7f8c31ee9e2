"""Two threads that improve the same solution in different places both count."""

import numpy as np
import pytest

import gfors
from tests.solver.auto.random_models import build, pool_of


@pytest.mark.parametrize(("room", "expected"), [(2, [1, 1, 0]), (1, [1, 0, 0])])
def test_a_neighbourhoods_change_is_carried_over_to_a_newer_solution_if_the_rows_allow(room, expected):
    pool = pool_of(gfors.Model([-5, -3, 1], [[1, 1, 1]], row_upper=[room]))
    pool.offer(np.zeros(3), "start")
    search, reference = build("branching", pool), pool.best
    pool.offer(np.array([1.0, 0, 0]), "chains")
    assert search._offer_change(np.array([0.0, 1, 0]), reference) == 3 * expected[1]
    assert pool.best.x.tolist() == expected
