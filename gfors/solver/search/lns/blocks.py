"""Neighbourhoods of whole blocks, such as a few commodities or items: fix-and-optimise (Helber and Sahling, 2010)."""

import numpy as np

from gfors.arrays import Bools
from gfors.solver.problem.domain import fix_in_order
from gfors.solver.search.lns.neighbourhoods import Rule, View

_PER_BLOCK = 30  # What a block counts for in a neighbourhood's size.


def by_blocks(view: View, size: int) -> None:
    """The other blocks keep all their values, and the variables outside blocks follow."""
    kept = (view.block >= 0) & ~_related(view, size)
    fix_in_order(view.problem, view.domain, np.flatnonzero(kept), view.reference, -1, not view.feasible)


def by_switches_of_blocks(view: View, size: int) -> None:
    """The other blocks keep only their integer variables and switches, so that their flows can give way."""
    free = _related(view, size)
    wanted = free & (view.switch >= 0)
    if np.unique(view.switch[wanted]).size > 2 * size:
        wanted &= (view.reference != 0) | (view.point > 1e-3)
    free[view.switch[wanted]] = True
    fix_in_order(view.problem, view.domain, np.flatnonzero(view.fixable & ~free), view.reference, 0, not view.feasible)


def _related(view: View, size: int) -> Bools:
    """The variables of some blocks that compete for the same rows, in the reference or in the relaxation."""
    rng, block, problem = view.rng, view.block + 1, view.problem
    used = np.flatnonzero((block > 0) & ((view.reference != 0) | (np.abs(view.point) > 1e-3)))
    score, count = rng.random(block.max() + 1) * 1e-9, max(rng.integers(1, 3), round(size / _PER_BLOCK))
    if used.size:
        uses = problem.columns.csr(problem.num_rows)[used]
        uses.data = 1.0 * (problem.row_lower < problem.row_upper)[uses.indices]
        crowd, seed = uses.sum(axis=0) + 1e-9, block[rng.choice(used)]
        score[seed] = 1.0
        for power in (6, 1):
            rows = (score[block[used]] @ uses) / crowd * rng.random(crowd.size) ** power
            score += np.bincount(block[used], uses @ rows, score.size) * rng.uniform(0.5, 1, score.size)
    score[0] = -1
    return np.isin(block, np.argsort(-score)[: min(count, score.size - 1)])


BLOCK_RULES: tuple[Rule, ...] = (by_blocks, by_switches_of_blocks)
