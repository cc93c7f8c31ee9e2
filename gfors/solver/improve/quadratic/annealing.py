"""Simulated annealing that finds its own temperatures and fits its runs to the time left."""

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial

import numpy as np

from gfors.arrays import Floats
from gfors.kernel import clock
from gfors.solver.improve.quadratic.blocks import contract
from gfors.solver.improve.quadratic.chains import Chain, sweep_chains
from gfors.solver.improve.quadratic.flips import Stage, sweep_flips
from gfors.solver.improve.quadratic.one_hot import one_hot_rows
from gfors.solver.improve.quadratic.turns import SLICE, Turns
from gfors.solver.improve.quadratic.walk import (
    Landscape,
    Walk,
    flip_size,
    is_binary_quadratic,
    new_walk,
    place,
    point,
)
from gfors.solver.pool import Pool

_NOISE = 4096  # Exponential variates: they fit the first-level cache, and are drawn anew for each slice.
_TIE_BIAS = 0.05  # Taken off them. Were every tie accepted, sweeps in a fixed order could cycle.
_PROBE_MOVES = 4000  # Tried at each temperature of the first descent, at least.
_PROBE_COOLING, _PROBE_STAGES = 0.75, 80  # That descent spans ten orders of magnitude at most.
# A run's ends, as shares of the highest rate of uphill moves. Half that heat lost 0.2% on random graphs.
_HOT, _COLD = 0.25, 0.001
_QUENCH = 0.03  # The share of a run, at its end, that is far colder still.
_GROWTH = 2.5  # Each run is this much longer than the last: good answers come early, and the last run is long.
_SHORTEST = 0.01  # Seconds of a run. Under it, starting and ending one costs too much of it.
_LONGEST = 5e-4  # Seconds of a run for each variable. Beyond it, several runs do better than one.
_REHEAT = 0.2  # After each run, one of this share of its length starts half warm from a seed or the best solution.
_PARENTS = 3  # Short runs that are merged with the best solution. Two did worse on lattices, and five no better.
_PARENT_LENGTH = 1 / 12  # As a share of a full run.
_PARENT_START = 0.3  # How far down the schedule those runs start: being short, they gain nothing from the heat.
_PATIENCE = 12  # Merges that may fail before the next full run, when full runs lag far behind them.
_FEW_ROWS = 32  # Rows up to which a problem is nearly unconstrained.
_SPARSE = 12  # Products for each variable, beyond which blocks hardly form.
_MOST_MERGED = 500_000  # Products in all. Forming blocks cannot be interrupted, and takes about 40 ms at this size.
_FIRM = 20.0  # A weight, in typical flips, that no gain outbids.

Sweep = Callable[[Landscape, Walk, Floats, Stage], tuple[int, int]]


class Annealing(Turns):
    def __init__(self, name: str, share: float, sweep: Sweep, pool: Pool, rng: np.random.Generator) -> None:
        self._scale = flip_size(pool.problem)
        super().__init__(name, share, pool, *new_walk(pool.problem, self._scale, rng))
        self._sweep = sweep
        self._rng = rng
        self._hot = self._cold = self._scale

    def search(self) -> Iterator[None]:
        began, size = clock(), self.walk.step.size
        place(self.land, self.walk, self.pool.best.x if self.pool.best else np.zeros(size))
        yield from self._probe()
        length, cycle = self.seconds, 1 + _REHEAT
        while True:
            # The longest run whose cycle still fits this search's part of the time left.
            fitting = (self.pool.run.deadline - clock()) * self.seconds / (clock() - began) / cycle
            length = length * _GROWTH if length * _GROWTH * (1 + _GROWTH) < fitting else fitting
            length, own_start = max(min(length, _LONGEST * size), _SHORTEST), self.seconds
            yield from self._run(point(self.walk.step), self._hot, length)
            yield from self.refine(length)
            cycle = (self.seconds - own_start) / length

    def refine(self, length: float) -> Iterator[None]:
        """Follow a run of this length with a search near good points."""
        start = self.pool.take_seed() if self._rng.random() < 0.5 else None
        if start is None:
            start = self.pool.best.x if self.pool.best else point(self.walk.step)
        yield from self._run(start, self._temperature(self._hot, self._rng.uniform(0.2, 0.6)), _REHEAT * length)

    def _run(self, start: Floats, hot: float, length: float) -> Iterator[None]:
        place(self.land, self.walk, start)
        yield from self._cool(self.land, self.walk, hot, length)
        self.offer()

    def _noise(self) -> Floats:
        return self._rng.standard_exponential(_NOISE) - _TIE_BIAS

    def _probe(self) -> Iterator[None]:
        """Cool quickly until nothing moves uphill, to find the temperatures between which the search happens."""
        temperatures = 2 * self._scale * _PROBE_COOLING ** np.arange(_PROBE_STAGES)
        rates: list[float] = []
        for temperature in temperatures:
            rates.append((yield from self._uphill_rate(temperature)))
            if any(rates) and not any(rates[-3:]):
                break
        hot, cold = (temperatures[np.flatnonzero(np.array(rates) >= part * max(rates))[-1]] for part in (_HOT, _COLD))
        self._hot, self._cold = hot, cold * _PROBE_COOLING
        self.offer()

    def _uphill_rate(self, temperature: float) -> Generator[None, None, float]:
        moves, tried, uphill = max(self.walk.step.size, _PROBE_MOVES), 0, 0
        while tried < moves:
            stage = Stage(temperature, temperature, SLICE, moves - tried)
            more_tried, more_uphill = self._sweep(self.land, self.walk, self._noise(), stage)
            tried, uphill = tried + more_tried, uphill + more_uphill
            yield
        return uphill / tried

    def _temperature(self, hot: float, progress: float) -> float:
        """Its square root falls evenly: a geometric fall lingers where all is frozen, a linear one skips scales."""
        return (math.sqrt(hot) + min(progress, 1.0) * (math.sqrt(self._cold) - math.sqrt(hot))) ** 2

    def _cool(self, land: Landscape, walk: Walk, hot: float, length: float) -> Iterator[None]:
        """Anneal for `length` seconds of this search's own time, and faster if the solve would end before that."""
        began, own_start = clock(), self.seconds
        left = max((1 - 2 * _QUENCH) * (self.pool.run.deadline - began), SLICE)
        progress, seconds = 0.0, min(SLICE, length / 2)
        while progress < 1:
            first, last = self._temperature(hot, progress), self._temperature(hot, progress + seconds / length)
            self._sweep(land, walk, self._noise(), Stage(first, last, seconds))
            yield
            progress = max((self.seconds - own_start) / length, (clock() - began) / left)
        quench = _QUENCH * min(length, left)
        for _ in range(math.ceil(quench / SLICE)):
            self._sweep(land, walk, self._noise(), Stage(self._cold / 2, self._cold / 8, min(SLICE, quench)))
            yield


class BlockAnnealing(Annealing):
    """For sparse objectives: between runs, it merges short runs with the best solution for as long as that pays."""

    _first_value = math.inf

    def refine(self, length: float) -> Iterator[None]:
        short = max(length * _PARENT_LENGTH, _SHORTEST)
        hot, patience = self._temperature(self._hot, _PARENT_START), 1 + _PATIENCE * self._shortfall()
        while patience > 0:
            parents = []
            for _ in range(_PARENTS):
                yield from self._run(self._fresh_start(), hot, short)
                parents.append(point(self.walk.best_step if self.found else self.walk.step))
            patience -= not (yield from self._merge(parents, hot, short))
        yield from super().refine(length)

    def _fresh_start(self) -> Floats:
        seed = self.pool.take_seed()
        return np.rint(self._rng.random(self.walk.step.size)) if seed is None else seed

    def _shortfall(self) -> float:
        """Where the latest run ended, from 0 at the best solution to 1 at the first run: large when merging wins."""
        if not self.found or (best := self.pool.best) is None:
            return 0.0
        if math.isinf(self._first_value):
            self._first_value = self.value
        span = self._first_value - best.value
        return min((self.value - best.value) / span, 1.0) if span > 0 else 0.0

    def _merge(self, parents: list[Floats], hot: float, length: float) -> Generator[None, None, bool]:
        if (best := self.pool.best) is None:
            return False
        blocks = contract(self.pool.problem, best.x, parents)
        yield
        land, walk = new_walk(blocks.problem, self._scale, self._rng, lookups=False)
        walk.weight[:] = self.walk.weight
        place(land, walk, np.zeros(walk.step.size))
        yield from self._cool(land, walk, hot, length)
        return self.pool.offer(best.x + blocks.moves @ point(walk.best_step), self.name)


def flip_annealing(pool: Pool, rng: np.random.Generator) -> Annealing | None:
    problem = pool.problem
    if not is_binary_quadratic(problem):
        return None
    # A single flip always breaks an equality, so those are better left to chains.
    share = 2.0 if one_hot_rows(problem).size > 2 else 8.0
    sparse = problem.pairs.value.size <= min(_SPARSE * problem.num_variables, _MOST_MERGED)
    kind = BlockAnnealing if sparse and problem.num_rows <= _FEW_ROWS else Annealing
    return kind("annealing", share, sweep_flips, pool, rng)


def chain_annealing(pool: Pool, rng: np.random.Generator) -> Annealing | None:
    problem = pool.problem
    if not is_binary_quadratic(problem) or not problem.num_rows:
        return None
    share = 8.0 if (problem.row_lower == problem.row_upper).sum() > 2 else 3.0
    search = Annealing("chain_annealing", share, partial(sweep_chains, Chain.empty(problem.num_variables)), pool, rng)
    firm = one_hot_rows(problem)
    search.walk.weight[firm] *= _FIRM
    search.land.least_weight[firm] = search.walk.weight[firm]
    return search
