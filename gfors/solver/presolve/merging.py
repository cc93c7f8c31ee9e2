"""Integer variables that no row and no cost tells apart, merged into one that counts them."""

from functools import partial

import numpy as np

from gfors.arrays import Bools, Floats, Ints
from gfors.kernel import kernel
from gfors.solver.presolve.budget import SLICE
from gfors.solver.presolve.draft import Draft
from gfors.solver.presolve.postsolve import Shares
from gfors.solver.presolve.twins import LOOKUP_WORK, new_table, twin_slot
from gfors.solver.problem import Sparse

_LEAST_SHARE = 0.3  # Of the variables. The best searches need a binary problem, so it stays binary for less.
_PATIENCE = 2  # Slices without a find. Where that share is on offer, every slice has some.
_LARGEST_BOUND = 1e6  # Keeps the sum of a group's bounds exact.


def merge_identical(draft: Draft) -> None:
    p, count = draft.problem, draft.problem.num_variables
    small = (p.lower > -_LARGEST_BOUND) & (p.upper < _LARGEST_BOUND)
    eligible = p.integer & small & draft.linear & (np.diff(p.columns.start) > 0)
    if not eligible.any():
        return
    # Multiples are identical if they agree in cost and in one entry. The tag mixes those; `_group` checks both.
    tags = p.cost * np.pi + p.columns.value.take(p.columns.start[:-1], mode="clip")
    leader, before, span = np.arange(count, dtype=np.int32), np.zeros(count), p.upper - p.lower
    search = partial(_group, p.columns, p.cost, tags, eligible, new_table(count), leader, before, span.copy())
    merged = draft.budget.sweep(search, count, _PATIENCE)
    if not merged or (merged < _LEAST_SHARE * count and p.binary.all()):
        return
    lower, upper = np.bincount(leader, p.lower, count), np.bincount(leader, p.upper, count)
    members = np.flatnonzero(np.bincount(leader, minlength=count)[leader] > 1)
    origin, leaders = draft.postsolve.origin, leader[members]
    shares = Shares(origin[members], origin[leaders], lower[leaders] + before[members], p.lower[members], span[members])
    draft.postsolve.steps.append(shares)
    draft.update(lower=lower, upper=upper)


@kernel
def _group(
    columns: Sparse,
    cost: Floats,
    tags: Floats,
    eligible: Bools,
    table: Ints,
    leader: Ints,
    before: Floats,
    span: Floats,
    first: int,
) -> tuple[int, int]:
    """Each variable joins the first one like it, whose `span` grows to the group's."""
    work = found = 0
    for j in range(first, cost.size):
        if work > SLICE:
            return j, found
        if eligible[j]:
            work += LOOKUP_WORK + min(columns.start[j + 1] - columns.start[j], 64)
            slot = twin_slot(columns, j, table, tags)
            twin = table[slot] - 1
            if twin < 0:
                table[slot] = j + 1
            elif cost[twin] == cost[j] and columns.value[columns.start[twin]] == columns.value[columns.start[j]]:
                leader[j], before[j] = twin, span[twin]
                span[twin] += span[j]
                found += 1
    return cost.size, found
