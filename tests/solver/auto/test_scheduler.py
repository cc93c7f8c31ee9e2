"""How time is divided among the searches, and among the neighbourhoods of one."""

from collections import Counter

import numpy as np
import pytest

import gfors
from gfors.kernel import clock
from gfors.problems import generate
from gfors.solver.auto import scheduler as scheduling
from gfors.solver.portfolio.bandit import Arm, Bandit
from gfors.solver.problem.domain import FREE, fix_dominated, new_domain
from gfors.solver.problem.problem import Problem
from gfors.solver.runtime.random import new_stream
from gfors.solver.search.base import Search
from gfors.solver.search.lns import neighbourhoods
from gfors.solver.search.lns.adaptive import NeighbourhoodSearch, Pace
from gfors.solver.search.lns.blocks import BLOCK_RULES
from gfors.solver.search.registry import Entry, entries
from tests.solver.auto.random_models import pool_of, run_alone


def play(arms, turns, gain=lambda arm, now: 0.0, length=lambda arm: 0.05, since=0.0):
    """Each arm's share of the time after `since`."""
    bandit, now, spent = Bandit(arms, 0.05), 0.0, Counter()
    for _ in range(turns):
        arm = bandit.pick(arms)
        now += length(arm)
        bandit.reward(arm, length(arm), gain(arm, now), now)
        arm.due += length(arm) / bandit.weight(arm, now)
        spent[arm] += length(arm) * (now > since)
    return [spent[arm] / spent.total() for arm in arms]


def test_time_follows_the_shares_whatever_the_length_of_a_turn():
    arms = [Arm(share=1), Arm(share=3)]
    assert play(arms, 2000, length=lambda arm: 0.2 if arm is arms[0] else 0.01) == pytest.approx([0.25, 0.75], abs=0.01)


def test_an_arm_that_pays_gets_up_to_five_times_its_share_and_loses_that_when_it_stops():
    arms = [Arm(), Arm()]
    assert play(arms, 2000, lambda arm, now: float(arm is arms[0]))[0] == pytest.approx(5 / 6, abs=0.01)
    arms = [Arm(), Arm()]
    assert play(arms, 4000, lambda arm, now: float(arm is arms[now > 5]), since=100)[0] < 0.25


def test_an_arm_that_rested_cannot_claim_the_time_that_it_missed():
    rested, working = Arm(), Arm(due=50.0)
    bandit = Bandit([rested, working], 0.05)
    bandit.pick([working])
    assert bandit.pick([rested]).due == 50


def test_an_arm_whose_share_rises_does_not_sit_out_the_wait_of_its_old_share():
    urgent, other = Arm(share=0.1, due=11.0), Arm(due=1.0)
    bandit = Bandit([urgent, other], 0.05)
    bandit.pick([urgent, other])
    bandit.set_share(urgent, 10)
    assert urgent.due == pytest.approx(1.1)


class Idle(Search):
    @staticmethod
    def applies(pool):
        return True

    def steps(self):
        while True:
            self.deadline = 0.0
            yield


class Unsuited(Idle):
    @staticmethod
    def applies(pool):
        return False


class Brief(Idle):
    def steps(self):
        yield


def turns_given(pool, listed, count, monkeypatch):
    """On a clock by which every turn takes equally long."""
    ticks = iter(range(10**9))
    monkeypatch.setattr(scheduling, "clock", lambda: 0.01 * next(ticks))
    scheduler = scheduling.Scheduler(pool, listed, np.random.default_rng(0))
    worked = [scheduler.turn() for _ in range(count)]
    scheduler.close()
    return worked, {row.name: row.turns for row in pool.run.result().statistics if row.turns}


def test_the_scheduler_follows_the_table_and_drops_what_has_nothing_to_do(monkeypatch):
    listed = [Entry("a", Idle, (1, 1), (9, 9)), Entry("b", Idle, (3, 3), (1, 1)), Entry("c", Idle, (0, 5), (5, 5))]
    listed += [Entry("unsuited", Unsuited, (9, 9), (9, 9)), Entry("brief", Brief, (9, 9), (9, 9))]
    _, turns = turns_given(pool_of(generate("setcover", 20)), listed, 2000, monkeypatch)
    assert turns.keys() == {"a", "b", "brief"}
    assert turns["b"] / turns["a"] == pytest.approx(3, rel=0.05)
    assert turns["brief"] <= 2


def test_the_scheduler_says_when_no_search_is_left(monkeypatch):
    worked, _ = turns_given(pool_of(generate("setcover", 20)), [Entry("brief", Brief, (1, 1), (1, 1))], 5, monkeypatch)
    assert (worked[0], worked[-1]) == (True, False)


def test_partners_differ_in_their_mix_of_searches():
    run, mixes = pool_of(generate("setcover", 20)).run, []
    for run.place in range(3):
        mixes.append(tuple(entry.bias for entry in entries(run)))
    assert set(mixes[0]) == {1}
    assert len(set(mixes)) == 3


@pytest.fixture(scope="module")
def cover():
    model = generate("setcover", 200)
    return model, run_alone("dive", pool_of(model, target=1e4)).x


@pytest.mark.parametrize("rule", neighbourhoods.RULES)
def test_a_neighbourhood_has_its_size_and_holds_a_solution_as_good_as_the_reference(cover, rule):
    (model, x), rng = cover, np.random.default_rng(0)
    problem, known = Problem.of(model), (rng.random(x.size), rng.random(x.size), 1.0 * (rng.random(x.size) < 0.1))
    domain = new_domain(problem)
    none = np.full(x.size, -1)
    rule(neighbourhoods.View(problem, domain, x, True, *known, problem.integer, none, none, rng, new_stream(rng)), 30)
    assert 10 <= domain.size[FREE] <= 30
    nearest = np.clip(x, domain.lower, domain.upper)
    assert not model.violations(nearest)
    assert model.objective(nearest) <= model.objective(x)


@pytest.mark.parametrize("exhausts", [True, False])
def test_neighbourhoods_grow_while_they_are_solved_and_shrink_while_they_are_not(cover, exhausts):
    (model, x), sizes = cover, []

    def subsolver(task):
        sizes.append(task.problem.num_variables)
        task.exhausted = exhausts
        yield None

    class Watched(NeighbourhoodSearch, Idle):
        pace = Pace(budget=10.0, size=40, rules=(neighbourhoods.by_reduced_cost,), wide=False)

        def new_subsolver(self):
            return subsolver

    pool = pool_of(model)
    pool.offer(x, "start")
    search = Watched("watched", pool, np.random.default_rng(0))
    while len(sizes) < 8:
        search.take_turn(clock())
    assert sizes[-1] > 2 * sizes[0] if exhausts else sizes[-1] < sizes[0] / 2


@pytest.mark.parametrize("rule", [*BLOCK_RULES, neighbourhoods.by_enclave])
def test_a_neighbourhood_of_a_mixed_problem_frees_some_switches_and_holds_its_reference(rule):
    pool = pool_of(generate("lotsizing", 12))
    problem, structure, rng = pool.problem, pool.structure, np.random.default_rng(0)
    x = gfors.solve(pool.run.model, time_limit=20, target=1e12).x
    domain, known = new_domain(problem), (x, np.ones(x.size), x, problem.integer, structure.blocks)
    rule(neighbourhoods.View(problem, domain, x, True, *known, structure.switches.of, rng, new_stream(rng)), 90)
    assert (domain.lower <= x + 1e-6).all() and (x <= domain.upper + 1e-6).all()
    fix_dominated(problem, domain)
    assert 0 < np.count_nonzero((domain.lower < domain.upper) & problem.integer) <= 160
