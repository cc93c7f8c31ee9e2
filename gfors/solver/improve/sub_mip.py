"""Neighbourhoods solved by HiGHS, which brings cuts, presolve and a sparse simplex method."""

from collections.abc import Generator
from contextlib import closing

import numpy as np

from gfors.solver.highs.process import HighsRun
from gfors.solver.improve.fixing import by_relaxation
from gfors.solver.improve.neighbourhood import NeighbourhoodSearch, Pace, Task, core_claim
from gfors.solver.linearise import linearise
from gfors.solver.pool import Pool

# A neighbourhood is there to give solutions, not proofs: no restarts, no symmetry search, little strong branching.
_OPTIONS = {"mip_rel_gap": 0.0, "mip_allow_restart": False, "mip_detect_symmetry": False, "mip_pscost_minreliable": 1}


class SubMip(NeighbourhoodSearch):
    name = "highs_neighbourhood"
    pace = Pace(budget=0.25, size=400, haste=2.0, wide=False)

    def claim(self) -> float:
        return 0.2 if self.pool.problem.is_quadratic and self.pool.problem.binary.all() else 1.5

    def solve(self, task: Task) -> Generator[None, None, bool]:
        problem = linearise(task.part.problem)
        if problem is None:
            return False
        options = {**_OPTIONS, "random_seed": int(self.rng.integers(2**31))}
        start = task.start if task.feasible and problem is task.part.problem else None
        with closing(HighsRun(problem, start, options)) as run:
            while run.outcome is None and self.spent < task.until:
                for x in run.advance(self.until(task.until)):
                    self.found(task, x)
                yield
            return run.outcome is not None


class SubMipCore(SubMip):
    """HiGHS at length on a core, which cuts can close where no quick neighbourhood holds a better solution."""

    name = "highs_core"
    pace = Pace(budget=1.5, size=600, haste=4.0, rules=(by_relaxation,), wide=False)

    def claim(self) -> float:
        return core_claim(self.pool)


def build_core(pool: Pool, rng: np.random.Generator) -> SubMipCore | None:
    problem = pool.problem
    return SubMipCore(pool, rng) if build(pool, rng) and not problem.is_quadratic else None


def build(pool: Pool, rng: np.random.Generator) -> SubMip | None:
    problem = pool.problem
    return SubMip(pool, rng) if pool.run.options.sub_mip and problem.num_rows and problem.integer.any() else None
