"""Small models for the tests of the client, the command, gRPC and the docs."""

import numpy as np
from scipy import sparse

import gfors

PLAN = {
    "name": "plan",
    "sense": "max",
    "variables": ["a", "b", "c", "d"],
    "objective": {"linear": {"a": 5, "b": 4, "c": 3, "d": 1}, "constant": 10},
    "constraints": [{"name": "load", "terms": {"a": 4, "b": 3, "c": 2, "d": 2}, "upper": 6}],
}
PLAN_OBJECTIVE, PLAN_SOLUTION = 18, {"a": 1, "c": 1}

IMPOSSIBLE = {"variables": ["a", "b"], "constraints": [{"name": "three", "terms": {"a": 1, "b": 1}, "lower": 3}]}


def endless():
    """A model that has a solution at once and a proof never, so that a solve lasts until it is stopped."""
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 1000, (30, 250))
    values = weights.mean(axis=0) + rng.uniform(0, 500, 250)
    return gfors.Model(values, sparse.csr_array(weights), row_upper=weights.sum(axis=1) // 4, sense="max")
