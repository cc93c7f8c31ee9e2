"""The slots of Algorithm 1 for `method="auto"`, on a linear objective or with variables that are not binary.

First ρ is 0 and the relaxation converges, which gives the bound and the reduced costs. Then ρ rises and falls in
cycles, each with its own random weights, and drives the point towards one integral neighbour after another.
"""

import math
from typing import Any

import numpy as np
import torch

from gfors.arrays import Floats
from gfors.solver.pool import Guide, Pool
from gfors.solver.relax.halpern import Halpern
from gfors.solver.relax.lagrangian import lagrangian, proves_infeasible
from gfors.solver.sample.rounding import BinaryRounding, GeneralRounding

_CONVERGED, _USEFUL = 2e-6, 3e-4  # float32 gets little further than the first; the second ranks reduced costs well.
_CONVERGING_TIME = 0.3  # Of the time limit: after that the relaxation no longer comes first.
_ROUND_WORK = 30_000_000  # Nonzeros between two samplings, some 15 ms on a CPU core.
_LEAST_STEPS, _MOST_STEPS = 20, 200  # A sampling costs about ten steps, and restarts are due only after one.
_PENALTY_GROWTH, _CYCLE = 1.5, 20  # ρ spans three orders of magnitude in a cycle.
_BATCH = {"cpu": 64, "cuda": 4096}


class LinearSlots:
    sampling_rounds = 1

    def __init__(self, pool: Pool, device: torch.device, rng: np.random.Generator) -> None:
        problem = pool.problem
        self._pool, self._rng, self._device = pool, rng, device
        self._relaxation = Halpern(problem, device)
        rounding = BinaryRounding if problem.binary.all() else GeneralRounding
        wanted = pool.run.options.k_b or _BATCH.get(device.type, 64)
        self._rounding: Any = rounding(problem, device, int(rng.integers(2**62)), wanted)
        work = problem.num_nonzeros + 4 * (problem.num_variables + problem.num_rows)
        self._longest_interval = int(np.clip(_ROUND_WORK // work, _LEAST_STEPS, _MOST_STEPS))
        self._steps = self._penalised_rounds = self._rounds_since_gain = 0
        self._penalty = 0.0
        self._noise = torch.ones(problem.num_variables, device=device)
        self._least_error = math.inf
        self._gaps = math.nan, math.nan
        self._centre = np.clip(0.0, problem.lower, problem.upper)

    @property
    def sampling_interval(self) -> int:
        return min(self._longest_interval, _LEAST_STEPS + self._steps // 8)

    @property
    def share(self) -> float:
        run = self._pool.run
        early = run.elapsed() < _CONVERGING_TIME * (run.deadline - run.started)
        if self._penalised_rounds:
            return 0.3
        return 30.0 if early and self._least_error > _USEFUL else 1.0

    def update_penalty(self) -> None:
        problem, pool = self._pool.problem, self._pool
        if problem.is_quadratic and pool.point is not None:
            # The gradient at a slowly moving average stands in for a quadratic objective.
            self._centre += 0.2 * (pool.point - self._centre)
            self._relaxation.set_cost(problem.cost + 2 * (problem.Q @ self._centre))
            self._relaxation.penalise(0.0, self._noise)
        settled = self._least_error < _CONVERGED or (self._least_error < _USEFUL and self._rounds_since_gain > 30)
        if not (settled or self._penalised_rounds) or not problem.integer.any():
            return
        if self._penalised_rounds % _CYCLE == 0:
            noise = self._rng.uniform(0.5, 1.5, problem.num_variables).astype(np.float32)
            self._noise, self._penalty = torch.from_numpy(noise).to(self._device), 0.0
        else:
            self._penalty = _PENALTY_GROWTH * self._penalty or 1e-3 * self._typical_cost()
        self._penalised_rounds += 1
        self._relaxation.penalise(self._penalty, self._noise)

    def first_order_step(self) -> None:
        self._relaxation.step()
        self._steps += 1

    def sample(self) -> Any:
        return self._rounding.draw(self._relaxation.x)

    def rounded(self) -> Any:
        return self._rounding.nearest(self._relaxation.x)

    def keep_best(self, batch: Any) -> None:
        self._pool.offer_candidate(self._rounding.best(batch), "bernoulli")

    def check_halt(self) -> bool:
        pool, problem = self._pool, self._pool.problem
        if pool.run.stopped:
            return False
        self._relaxation.review()
        x = np.clip(np.nan_to_num(self._relaxation.x.cpu().numpy()), problem.lower, problem.upper)
        pool.point = x
        if not self._penalised_rounds:
            self._publish_guide(x)
        if pool.run.report_due:
            fraction = np.abs(x - np.rint(x))[problem.integer]
            pool.run.report(*self._gaps, float(fraction.sum()) / max(fraction.size, 1), {"penalty": self._penalty})
        return False

    def _publish_guide(self, x: Floats) -> None:
        pool, problem = self._pool, self._pool.problem
        if problem.is_quadratic:
            pool.guide, self._least_error = Guide(x), min(self._least_error, 1 / (1 + self._steps))
            return
        found = lagrangian(problem, self._relaxation.prices())
        activity = problem.A @ x
        missed = np.abs(activity - np.clip(activity, problem.row_lower, problem.row_upper))
        objective = problem.objective(x)
        # An unbounded variable makes the bound -inf until the very end, so the distance is judged at the point.
        cheaper = np.where(found.reduced_cost > 0, problem.lower, problem.upper)
        slack = np.abs(found.reduced_cost) * np.nan_to_num(np.abs(x - cheaper), posinf=1.0)
        side = np.where(found.prices > 0, problem.row_lower, np.where(found.prices < 0, problem.row_upper, activity))
        size = abs(objective - problem.constant) + np.abs(problem.cost).mean() + 1e-300
        dual_gap = float(slack.sum() + np.abs(found.prices * (activity - side)).sum()) / size
        self._gaps = float(missed.sum() / (1 + np.abs(activity).sum())), dual_gap
        error = max(self._gaps[0], dual_gap if problem.cost.any() else 0.0)
        self._rounds_since_gain = 0 if error < 0.8 * self._least_error else self._rounds_since_gain + 1
        self._least_error = min(self._least_error, error)
        if error < 3 * self._least_error:
            pool.guide = Guide(x, found.prices, found.reduced_cost, error)
        pool.offer_lagrangian(found)
        if pool.best is None and self._rounds_since_gain % 8 == 7 and proves_infeasible(problem, found.prices):
            pool.raise_bound(math.inf)

    def _typical_cost(self) -> float:
        problem, guide = self._pool.problem, self._pool.guide
        in_use = problem.cost[(problem.cost != 0) & (guide.x != 0 if guide else True)]
        return float(np.abs(in_use).mean()) if in_use.size else 1.0
