"""What `chain_annealing` contributes on a quadratic model with rows that is far larger than the public instances."""

import os
from statistics import fmean

import numpy as np
from scipy import sparse

import gfors

TASKS, SITES, LINKS = 1000, 8, 4000
SLACK = 1.03  # The sites' capacity, as a multiple of the tasks' load.
SEEDS = range(3)


def partitioning(rng: np.random.Generator) -> gfors.Model:
    """Put each task at one site, within its capacity. Linked tasks pay their traffic times their sites' distance."""
    traffic = sparse.coo_array((rng.integers(1, 10, LINKS), rng.integers(TASKS, size=(2, LINKS))), (TASKS, TASKS))
    distance = np.triu(rng.integers(1, 10, (SITES, SITES)), 1)
    load = rng.integers(1, 20, (1, TASKS))
    one_site = sparse.kron(sparse.eye(TASKS), np.ones((1, SITES)))
    return gfors.Model(
        rng.integers(0, 50, TASKS * SITES),
        sparse.vstack([one_site, sparse.kron(load, sparse.eye(SITES))]),
        np.r_[np.ones(TASKS), np.zeros(SITES)],
        np.r_[np.ones(TASKS), np.full(SITES, SLACK * load.sum() // SITES)],
        Q=sparse.kron(traffic + traffic.T, distance + distance.T),
    )


def main() -> None:
    model = partitioning(np.random.default_rng(0))
    gfors.solve(model, time_limit=1)  # Loads the kernels.
    for without in ("", "chain_annealing"):
        os.environ["GFORS_WITHOUT"] = without
        results = [gfors.solve(model, time_limit=10, threads=2, seed=seed) for seed in SEEDS]
        costs = [np.inf if result.objective is None else result.objective for result in results]
        print(f"without {without or 'nothing'}: mean cost {fmean(costs):,.0f} of {costs}", flush=True)


if __name__ == "__main__":
    main()
