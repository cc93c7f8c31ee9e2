"""D-Wave's simulated annealing, on unconstrained binary quadratics. Each core times short anneals, then runs long ones.

The compiled routine is called directly: on a large model the sampler around it spends seconds in Python on each call.
"""

from typing import NamedTuple

import numpy as np
from dwave.samplers.sa.simulated_annealing import simulated_annealing
from scipy import sparse

from benchmarks.compare.reference import Floats, Reference
from benchmarks.compare.solvers._copies import run_copies
from benchmarks.compare.trace import Task, Trace, Unsuitable

_GROWTH = 4
_TIMED_SHARE = 0.03  # An anneal that takes this share of the limit is long enough to time.
_LONG_SHARE = 0.85  # Of the time left. An anneal that overran would be lost whole.
_QUENCH_SWEEPS = 4
# β times the typical field on a spin: from above the temperature at which a spin glass freezes to far below it.
_FREEZING_RANGE = (0.6, 15.0)


class _Ising(NamedTuple):
    fields: Floats
    couplings: sparse.coo_array


def solve(task: Task, trace: Trace) -> None:
    model = task.model()
    free = model.binary & (model.lower < model.upper)
    if model.row_lower.size or not model.products.nnz or not (free | (model.lower == model.upper)).all():
        raise Unsuitable("not an unconstrained binary quadratic")
    ising = _ising(model, free)
    ranges = _beta_ranges(ising)

    def search(copy: int) -> None:
        random, x = np.random.default_rng([task.seed, copy]), model.lower.copy()
        sweeps, overhead = 1, 0.0
        while sweeps > 0:
            began = trace.elapsed
            schedule = np.append(np.geomspace(*ranges[copy % 2], sweeps), [ranges[1][1]] * _QUENCH_SWEEPS)
            x[free] = _anneal(ising, schedule, random) > 0
            trace.solution(x)
            took = trace.elapsed - began
            overhead = min(overhead or took, took)
            affordable = (task.time_limit - trace.elapsed) * _LONG_SHARE - overhead
            if took > max(2 * overhead, _TIMED_SHARE * task.time_limit):
                sweeps = int(sweeps * affordable / (took - overhead))
            else:
                sweeps = int(sweeps * min(_GROWTH, affordable / took))

    trace.start()
    run_copies(search, task.threads)
    trace.finish("ended")


def _ising(model: Reference, free: np.ndarray) -> _Ising:
    """The objective in spins s = 2x − 1 of the variables that are not fixed."""
    both_ways = (model.products + model.products.T)[free]
    centre = np.where(free, 0.5, model.lower)
    fields = (model.costs[free] + both_ways @ centre) / 2
    return _Ising(fields, sparse.coo_array(sparse.triu(both_ways[:, free], 1) / 4))


def _beta_ranges(ising: _Ising) -> list[tuple[float, float]]:
    """A range around freezing, and the library's wider default, which suits weights of very different sizes."""
    biases = abs(sparse.vstack([ising.couplings + ising.couplings.T, ising.fields[None]], format="csc"))
    biases.eliminate_zeros()
    typical = np.sqrt(biases.power(2).sum(axis=0).mean())
    least = biases.data.min()
    at_least = np.count_nonzero((biases == least).sum(axis=0))
    default = (np.log(2) / (2 * biases.sum(axis=0).max()), np.log(at_least / 0.01) / (2 * least))
    return [(_FREEZING_RANGE[0] / typical, _FREEZING_RANGE[1] / typical), default]


def _anneal(ising: _Ising, schedule: Floats, random: np.random.Generator) -> np.ndarray:
    start = random.choice(np.array([-1, 1], np.int8), (1, ising.fields.size))
    couplings = (ising.couplings.row, ising.couplings.col, ising.couplings.data)
    spins, _ = simulated_annealing(1, ising.fields, *couplings, 1, schedule, int(random.integers(2**31)), start)
    return spins[0]
