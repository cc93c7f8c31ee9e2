"""The binary searches keep working beside a peak or priced slacks."""

import math

import numpy as np
import pytest

import gfors
from benchmarks.cliffs import with_peak, with_slacks
from gfors.kernel import clock
from gfors.solver.portfolio.slices import Slices
from gfors.solver.presolve.reduce import presolve
from gfors.solver.problem.problem import Problem
from gfors.solver.search.registry import SEARCHES
from gfors.solver.search.sliced import Sliced
from tests.solver.auto.random_models import by_highs, pool_of


def run_sliced(name, pool):
    [kind], rng = [entry.search for entry in SEARCHES if entry.name == name], np.random.default_rng(0)
    slices = Slices(pool, rng)
    assert slices.exist and not kind.applies(pool)
    search = Sliced(name, pool, rng, kind, slices)
    while not pool.run.stopped:
        search.take_turn(clock() + 0.02)
    search.close()
    return pool.run.result()


@pytest.mark.parametrize("family", ["setcover", "facility"])
def test_priced_slacks_become_binary(family):
    model = with_slacks(gfors.problems.generate(family, 30), 6)
    assert presolve(Problem.of(model), math.inf, lambda: False).problem.binary.all()


def test_a_cover_with_a_peak_is_solved_by_flips():
    best = by_highs(model := with_peak(gfors.problems.generate("setcover", 60), 0))
    assert run_sliced("flips", pool_of(model, time_limit=20, target=best + 0.1)).objective <= best + 0.1


def test_a_cut_with_a_peak_is_solved_by_annealing():
    plain = gfors.problems.generate("maxcut", 14)
    best = gfors.solve(plain).objective
    assert (
        run_sliced("annealing", pool_of(with_peak(plain, 0), time_limit=20, target=best - 0.1)).objective > best - 0.1
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_harmless_peak_is_never_fixed_even_when_another_search_leads(seed):
    plain = gfors.problems.generate("setcover", 60)
    model = with_peak(plain, 0)
    pool = pool_of(model, time_limit=20)
    slices = Slices(pool, np.random.default_rng(seed))
    assert slices.exist
    for x in (np.ones(plain.num_variables), gfors.solve(plain, time_limit=1).x):
        assert pool.offer(np.append(x, plain.c @ x), "branching")
        slices._until = 0.0
        assert slices.current().problem.num_rows <= plain.num_constraints
        assert slices.current().problem.cost.tolist() == plain.c.tolist()
        assert slices.current().best.value == pytest.approx(plain.c @ x)


def test_a_makespan_is_lowered_level_by_level_and_a_slice_proves_nothing():
    best = by_highs(model := gfors.problems.generate("parallel", 20))
    pool = pool_of(model, time_limit=20, target=best + 1e-3)
    assert run_sliced("learning", pool).objective == pytest.approx(best)
    assert pool.run.bound == -math.inf
