"""What a few continuous variables cost a binary model: priced slacks on its covering rows, or one peak.

Neither changes the best value by much. The slacks cost more than any column, and the peak, which is the largest of the
costs of four parts of the variables, adds a thousandth of that. So gaps are taken against the plain model's best value.
"""

import argparse
from statistics import fmean
from typing import Any

import numpy as np
from scipy import sparse

import gfors
from benchmarks.compare.instances import SHARED, select
from benchmarks.compare.records import primal_gap

_FOLDERS = ["setcover", "gap", "facility", "maxcut"]


def with_slacks(model: gfors.Model, best: float) -> gfors.Model:
    rows = np.flatnonzero((model.row_lower == 1) & (abs(model.A).max(axis=1).toarray() == 1))
    slacks = sparse.csr_array((np.ones(rows.size), (rows, np.arange(rows.size))), (model.A.shape[0], rows.size))
    return _extended(model, np.full(rows.size, abs(best) / 2), sparse.hstack([model.A, slacks]), [])


def with_peak(model: gfors.Model, best: float) -> gfors.Model:
    size, random = model.num_variables, np.random.default_rng(0)
    weights = (np.abs(model.c) if model.Q.nnz == 0 else np.ones(size)) * random.uniform(0.5, 1, size)
    parts = sparse.csr_array((weights, (random.integers(4, size=size), np.arange(size))))
    return _extended(model, [1e-3], sparse.block_array([[model.A, None], [-parts, np.ones((4, 1))]]), [0.0] * 4)


def _extended(model: gfors.Model, prices: Any, A: Any, least: list[float]) -> gfors.Model:
    count, sign = len(prices), 1 if model.sense == "min" else -1
    return gfors.Model(
        np.append(model.c, sign * np.asarray(prices)),
        A,
        np.append(model.row_lower, least),
        np.append(model.row_upper, [np.inf] * len(least)),
        Q=sparse.block_diag([model.Q, sparse.csr_array((count, count))]),
        constant=model.constant,
        sense=model.sense,
        lower=np.append(model.lower, np.zeros(count)),
        upper=np.append(model.upper, np.full(count, np.inf)),
        integer=np.append(model.integer, np.zeros(count, bool)),
    )


VARIANTS = {"plain": lambda model, best: model, "slack": with_slacks, "peak": with_peak}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=_FOLDERS, help=f"default: {', '.join(_FOLDERS)}")
    parser.add_argument("--time-limit", type=float, default=10.0)
    given, table = parser.parse_args(), []
    print(f"| instance | {' | '.join(VARIANTS)} |\n| --- |{' ---: |' * len(VARIANTS)}")
    for instance in select(given.instances, SHARED):
        model, best, gaps = gfors.read(instance.path), instance.best_known, []
        for make in VARIANTS.values():
            variant = make(model, best)
            if gaps and variant.num_variables == model.num_variables:
                gaps.append(gaps[0])
                continue
            result = gfors.solve(variant, time_limit=given.time_limit, threads=2)
            gaps.append(primal_gap(result.objective, best, model.sense))
        table.append(gaps)
        print(f"| {instance.name} | {' | '.join(f'{gap:.2%}' for gap in gaps)} |", flush=True)
    print(f"| mean | {' | '.join(f'{fmean(column):.2%}' for column in zip(*table, strict=True))} |")


if __name__ == "__main__":
    main()
