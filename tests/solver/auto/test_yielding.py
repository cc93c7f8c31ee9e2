"""A search that never yields would keep its thread for ever, and the result until the time limit."""

import numpy as np
import pytest

from gfors import Model
from gfors.kernel import clock
from gfors.problems import generate
from gfors.solver.search.registry import SEARCHES
from tests.solver.auto.random_models import binary_model, build, mixed_model, pool_of

# Their relaxations have integer optima, at once or after cuts, so that a search is left with nothing to decide.
SETTLED = [
    Model([1, 2, 3], [[1, 1, 1]], 1),
    Model([1, 2], [[1, 1]], 3, upper=9, integer=True),
    Model([-1, -1], [[-2, 2], [-8, 10]], [1, -np.inf], [np.inf, 13], upper=np.inf, integer=True),
    Model([1, 2], [[1, 1]], 3, upper=9, integer=[True, False]),
    Model([1, 2], [[1, 1]], 2, 2),
]
RANDOM = [*(binary_model(seed, 4, seed == 2) for seed in range(3)), *(mixed_model(seed, 3) for seed in range(3))]
PERMUTATION = np.vstack([np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))])
STRUCTURED = [
    *(generate(family, 5) for family in ("vrp-mtz", "jobshop", "binpacking", "facility", "maxcut")),
    *(generate(family, 8) for family in ("roster", "location-single")),
    Model(np.zeros(9), PERMUTATION, 1, 1, Q=np.arange(81).reshape(9, 9) % 7),
    Model(-np.ones(4), Q=3 * np.eye(4, k=1)),
]


@pytest.mark.parametrize("entry", SEARCHES, ids=lambda entry: entry.name)
def test_every_turn_ends_even_when_the_search_has_nothing_left_to_try(entry):
    searched = 0
    for model in [*SETTLED, *RANDOM, *STRUCTURED]:
        pool = pool_of(model, time_limit=1000)
        pool.run.stop = lambda reason: None  # As if no proof had come yet.
        if search := build(entry.name, pool):
            for _ in range(40):
                search.take_turn(clock() + 0.001)
            search.close()
            searched += 1
    assert searched
