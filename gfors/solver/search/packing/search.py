"""The search: each attempt fixes the limits so that any packing within them is better than the best solution."""

import math
from collections.abc import Generator

import numpy as np
from scipy import sparse

from gfors.arrays import Floats, Ints
from gfors.kernel import clock
from gfors.solver.portfolio.shared import Shared, Solution
from gfors.solver.runtime.sparse import Sparse
from gfors.solver.search.base import Search, Steps
from gfors.solver.search.packing.annealing import MISS, Packing, anneal, new_packing

_HOT, _COLD = 5e-4, 2e-5  # The shares of the moves that are taken uphill.
_FIRST_LENGTH, _MOST_LENGTH = 3e-6, 3e-4  # An attempt's seconds for each option, from the first to the longest.
_GROWTH = 1.5
_FIRST_BOLDNESS, _MOST_BOLDNESS = 0.02, 0.1  # The share by which an attempt lowers a limit.
_TRIAL = 0.05  # After this share of the time limit, it keeps its share only if it has ever had the best solution.
_LIKELY = 3  # How many of an item's options, by reduced cost, get most of the tries.
_SLOPE = 0.1, 0.4
_SPLIT_GAIN = 0.001  # A solution with split items is worth making whole if it is better than the best by this share.
_SPLIT_LENGTH, _DOUBT = 0.02, 0.7  # Of the time limit for each attempt at that; and the hope that a failure leaves.
_SAMPLE = 64
_FAR = 1e7


class BinPacking(Search):
    @staticmethod
    def applies(pool: Shared) -> bool:
        return pool.structure.bins is not None

    def prepare(self) -> None:
        assert self.pool.structure.bins
        self._bins = bins = self.pool.structure.bins
        self._lower, self._upper = (
            np.clip(end[bins.limits], -_FAR, _FAR) for end in (self.problem.lower, self.problem.upper)
        )
        self._integer, self._cheaper = self.problem.integer[bins.limits], -np.sign(bins.limit_cost)
        self._fit, self._failures = 1.0, 0
        self._split: Solution | None = None

    def fit(self) -> float:
        return max(self._fit, 0.3 * self._promise())

    def steps(self) -> Steps:
        bins, pool, length, boldness = self._bins, self.pool, _FIRST_LENGTH, _FIRST_BOLDNESS
        won = False
        while True:
            while pool.split and self._promise() > 0.05:
                yield from self._make_whole(pool.split)
            if (best := pool.best) is None:
                taken = self.rng.random(bins.options.size)
                limits = np.where(self._cheaper > 0, self._lower, self._upper)
            else:
                taken, limits = best.x[bins.options], self._ask(best.x, boldness)
            packing = self._packing(taken, limits, pool.cutoff, boldness)
            seconds = min(length * taken.size, 0.15 * pool.run.horizon)
            if best and (self._cheaper * (limits - best.x[bins.limits]) < 0).any():
                seconds /= 10  # There are many ways to trade one limit for another, and few of them work.
            yield
            if packing is not None and (yield from self._pack(packing, seconds)):
                won |= self._offer(packing.chosen, limits)
                boldness, length = min(1.5 * boldness, _MOST_BOLDNESS), max(length / _GROWTH, _FIRST_LENGTH)
            elif pool.best is best:
                boldness = max(boldness / 3, 1e-6)
                length = min(length * _GROWTH, _MOST_LENGTH) if packing else length
            # The more the options' own costs matter beside the limits', the better other searches know what to ask.
            fees, rents = np.abs(bins.option_cost) @ taken, np.abs(bins.limit_cost) @ np.abs(limits)
            self._fit = 1.0 if fees == 0 else 0.25 * float(rents > 6 * fees)
            self._fit *= 1.0 if self.spent < _TRIAL * pool.run.horizon or won else 0.15

    def _promise(self) -> float:
        """From 0 to 1: how likely it is that the pool's solution with split items leads to a better one."""
        split = self.pool.split
        if split is None or split.value > self.pool.cutoff - _SPLIT_GAIN * abs(split.value):
            return 0.0
        return _DOUBT**self._failures if split is self._split else 1.0

    def _make_whole(self, split: Solution) -> Steps:
        """Pack within the limits of a solution that splits items, at a cost between its own and the best's."""
        bins, best = self._bins, self.pool.best
        self._failures, self._split = self._failures * (split is self._split), split
        most = split.value + self.rng.uniform(0.1, 0.8) * (best.value - split.value) if best else math.inf
        packing = self._packing(split.x[bins.options], limits := split.x[bins.limits], most, 0.0)
        yield
        if packing is not None and (yield from self._pack(packing, _SPLIT_LENGTH * self.pool.run.horizon, True)):
            self._offer(packing.chosen, limits)
        else:
            self._failures += 1

    def _pack(self, packing: Packing, length: float, patient: bool = False) -> Generator[None, None, bool]:
        """Unless it is patient, it gives up when another search finds a better solution."""
        began, best = self.spent, self.pool.best
        while (done := (self.spent - began) / length) < 1 and (patient or self.pool.best is best):
            rate, until = _HOT * (_COLD / _HOT) ** done, min(self.deadline, clock() + length / 10)
            if anneal(packing, rate, self.stream, until):
                return True
            yield
        return False

    def _ask(self, x: Floats, boldness: float) -> Floats:
        """Limits that cost less, though a few may be dearer; or any near ones, if the options have costs."""
        bins, rng, limits, has_fees = self._bins, self.rng, x[self._bins.limits], self._bins.option_cost.any()
        if has_fees and rng.random() < 0.5:
            return limits
        share = 10 ** rng.uniform(-3.5, -1.5) if has_fees else max(boldness, 1e-5)
        step = share * np.maximum(np.abs(limits), 1e-3)
        step = self._cheaper * np.where(self._integer, np.maximum(np.floor(step), 1), step)
        tighter, looser = (np.clip(limits + way, self._lower, self._upper) - limits for way in (step, -step))
        excess = bins.loads @ x[bins.options] + bins.limiting @ limits - bins.side
        added, is_fixed = bins.limiting.copy(), np.diff(bins.loads.indptr) == 0
        added.data = np.maximum(excess[added.indices] + added.data * np.repeat(tighter, np.diff(added.indptr)), 0)
        harm = np.where((tighter == 0) | (added.T @ is_fixed > MISS), np.inf, added.sum(axis=0))
        changes = []
        for _ in range(20):
            change = np.zeros(limits.size)
            raised = rng.permutation(np.flatnonzero(looser))[: rng.choice([0, 0, 1, 2, 3])]
            change[raised] = looser[raised]
            for at in np.argsort(harm * rng.lognormal(0, 0.5, harm.size))[: rng.integers(3) if has_fees else 5]:
                if bins.limit_cost @ change >= 0 and change[at] == 0 and np.isfinite(harm[at]):
                    change[at] = tighter[at]
            pays = has_fees or bins.limit_cost @ change < 0
            if pays and ((excess + bins.limiting @ change)[is_fixed] <= MISS).all():
                changes.append(change)
        # Among unlike bins, the best trade is likely one that leaves much room.
        room = -(bins.limiting.T @ (np.diff(bins.loads.indptr) > 2))
        rivals = changes[: 1 if has_fees else rng.integers(1, 21)]
        return limits + max(rivals, key=lambda change: room @ change, default=0.0)

    def _packing(self, taken: Floats, limits: Floats, cutoff: float, boldness: float) -> Packing | None:
        """None if these limits are plainly too tight."""
        bins = self._bins
        loads, room = bins.loads, bins.side - bins.limiting @ limits
        if cutoff < math.inf:
            least = np.where(bins.option_at >= 0, bins.option_cost[bins.option_at], np.inf).min(1)
            loads = sparse.vstack([loads, sparse.csr_array((bins.option_cost - least[bins.item])[None])], format="csr")
            fixed = self.problem.constant + self.problem.cost @ bins.offset + bins.limit_cost @ limits + least.sum()
            room = np.append(room, (cutoff - fixed) * (1 - boldness) - 1e-6 * bins.option_cost.any())
        spare, entries = room - loads.minimum(0).sum(axis=1), loads.tocoo()
        allowed = np.ones(bins.options.size, bool)
        allowed[entries.col[entries.data > spare[entries.row] + MISS]] = False
        option_at = np.where((bins.option_at >= 0) & allowed[bins.option_at], bins.option_at, -1).astype(np.int32)
        if (spare < -MISS).any() or (option_at < 0).all(1).any():
            return None
        long = np.diff(loads.indptr)[: bins.side.size] > 2
        if (
            np.where(option_at >= 0, (bins.loads.T @ long)[option_at], np.inf).min(1).sum()
            > room[: long.size] @ long + MISS
        ):
            return None
        tight = (loads.maximum(0) @ allowed > room + MISS) & (np.diff(loads.indptr) > 0)
        liking = np.where(option_at >= 0, taken[option_at] + 0.1 * self.rng.random(option_at.shape), -1)
        choices = option_at, self._sample(option_at), liking.argmax(1)
        return new_packing(bins, loads[tight], room[tight], *choices, self.rng.uniform(*_SLOPE))

    def _sample(self, option_at: Ints) -> Ints:
        """Options of low reduced cost are tried more often."""
        lp, chance = self.pool.lp, (option_at >= 0).astype(np.float64)
        if lp is not None and lp.reduced_cost is not None and lp.error < 0.01:
            regret = np.where(option_at >= 0, lp.reduced_cost[self._bins.options][option_at], np.inf)
            regret -= regret.min(1, keepdims=True)
            typical = np.median(np.sort(regret)[:, min(_LIKELY, regret.shape[1]) - 1])
            if 1e-4 * np.abs(self._bins.limit_cost).max() < typical < math.inf:
                chance *= 0.005 + np.exp(-regret / typical)
        width = max(_SAMPLE, 2 * option_at.shape[1])
        ends = np.cumsum(chance / chance.sum(1, keepdims=True))
        points = (
            np.arange(len(chance))[:, None]
            + (np.arange(width) + self.rng.uniform(0.01, 0.99, (len(chance), 1))) / width
        )
        return option_at.ravel()[np.searchsorted(ends, points)]

    def _offer(self, chosen: Ints, limits: Floats) -> bool:
        """With each limit as cheap as this packing allows."""
        bins, limits = self._bins, limits.copy()
        taken, (start, index, value) = np.bincount(chosen, minlength=bins.options.size), Sparse.of(bins.limiting)
        spare = bins.side - bins.loads @ taken - bins.limiting @ limits
        for at in np.flatnonzero(self._cheaper):
            rows, use = index[start[at] : start[at + 1]], self._cheaper[at] * value[start[at] : start[at + 1]]
            most = self._upper[at] - limits[at] if self._cheaper[at] > 0 else limits[at] - self._lower[at]
            step = max((spare[rows][use > 0] / use[use > 0]).min(initial=most), 0.0)
            step = math.floor(step + 1e-7) if self._integer[at] else step
            limits[at] += self._cheaper[at] * step
            spare[rows] -= use * step
        return self.pool.offer_candidate(
            self.problem.snapped(bins.lifting @ np.append(taken, limits) + bins.offset), self.name
        )
