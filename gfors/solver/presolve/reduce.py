"""The presolve of `method="auto"`: a smaller problem with the same optimal value, and the way back."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gfors.arrays import Floats
from gfors.model import TOLERANCE
from gfors.solver.presolve.assignments import cover_once, make_shares_whole
from gfors.solver.presolve.budget import Budget, OutOfTime
from gfors.solver.presolve.cliques import merge_conflicts
from gfors.solver.presolve.dominance import (
    bound_by_need,
    drop_costly_covers,
    drop_dominated,
    drop_duplicates,
    fix_by_locks,
)
from gfors.solver.presolve.draft import Draft, Infeasible
from gfors.solver.presolve.flows import bound_by_demand
from gfors.solver.presolve.merging import merge_identical
from gfors.solver.presolve.postsolve import Postsolve
from gfors.solver.presolve.probing import probe
from gfors.solver.presolve.products import restore_products
from gfors.solver.presolve.propagation import propagate_bounds
from gfors.solver.presolve.refutation import refute_values
from gfors.solver.presolve.row_pairs import compare_nested, merge_parallel
from gfors.solver.presolve.rows import bound_by_singletons, drop_redundant, normalise, tighten_coefficients
from gfors.solver.presolve.slacks import find_integers, remove_slacks
from gfors.solver.presolve.substitution import isolate_counts, substitute_doubletons
from gfors.solver.problem.problem import Problem

Reduction = Callable[[Draft], None]

PASSES: tuple[Reduction, ...] = (
    bound_by_singletons,
    normalise,
    propagate_bounds,
    drop_redundant,
    bound_by_demand,
    restore_products,
    fix_by_locks,
    isolate_counts,
    remove_slacks,
    bound_by_need,
    substitute_doubletons,
    find_integers,
    tighten_coefficients,
)
"""These cost about one pass over the matrix, and are repeated after each search."""
SEARCHES: tuple[Reduction, ...] = (
    make_shares_whole,
    cover_once,
    merge_parallel,
    drop_costly_covers,
    drop_duplicates,
    merge_identical,
    compare_nested,
    drop_dominated,
    merge_conflicts,
    refute_values,
    probe,
)
# The share by which a round must shrink the problem to earn another.
_PASSES_GAIN = 0.002
_SEARCHES_GAIN = 0.02


@dataclass(frozen=True)
class Presolved:
    problem: Problem
    """It has no fixed variable and no empty or free row, and is the given object if nothing was found."""
    infeasible: bool
    """Proved. `problem` is then the given one."""
    _postsolve: Postsolve

    def restore(self, x: Floats) -> Floats:
        """A reduced point in the original variables: feasible if it was, and with the same objective."""
        return self._postsolve.restore(np.clip(x, self.problem.lower, self.problem.upper))

    def project(self, x: Floats) -> Floats:
        """An original point, NaN where unknown, in the reduced variables and within their bounds."""
        return np.clip(self._postsolve.project(x), self.problem.lower, self.problem.upper)


def presolve(problem: Problem, deadline: float, stopped: Callable[[], bool]) -> Presolved:
    """Reduce `problem` until `stopped()` or `deadline`, a time of `clock`, which fruitful probing may put off."""
    budget = Budget(deadline, stopped)
    with suppress(Infeasible):
        draft = _reduce(Draft(problem, budget))
        return Presolved(draft.problem, False, draft.postsolve)
    # Reductions take equations and continuous bounds as exact, so a contradiction proves nothing until it holds with
    # the rows widened by the tolerance. A problem that is feasible only within that margin is left as it is.
    try:
        draft = Draft(problem, budget)
        _confirm(Draft(draft.problem, budget))
    except Infeasible:
        size = problem.num_variables
        return Presolved(problem, True, Postsolve(np.arange(size, dtype=np.int32), np.zeros(size)))
    return Presolved(draft.problem, False, draft.postsolve)


def _confirm(draft: Draft) -> None:
    """Raise `Infeasible` if a contradiction already met does not depend on the tolerance."""
    draft.budget.extend()
    with suppress(OutOfTime):
        p, survey = draft.problem, draft.survey
        exact = survey.whole & (survey.error == 0)
        if exact.all():
            raise Infeasible
        margin, play = np.where(exact, 0.0, TOLERANCE + survey.error), np.where(p.integer, 0.0, TOLERANCE)
        sides = {"row_lower": p.row_lower - margin, "row_upper": p.row_upper + margin}
        draft.update(lower=p.lower - play, upper=p.upper + play, **sides)
        _reduce(draft)


def _reduce(draft: Draft) -> Draft:
    last_seen: dict[Reduction, int] = {}

    def apply(reduction: Reduction) -> None:
        if draft.budget.spent:
            raise OutOfTime
        if draft.problem.num_variables and last_seen.get(reduction) != draft.revision:
            last_seen[reduction] = draft.revision
            reduction(draft)

    def repeat_passes() -> None:
        _repeat(draft, PASSES, apply, _PASSES_GAIN)

    def search(reduction: Reduction) -> None:
        before = draft.revision
        apply(reduction)
        if draft.revision != before:
            repeat_passes()

    with suppress(OutOfTime):
        repeat_passes()
        _repeat(draft, SEARCHES, search, _SEARCHES_GAIN)
    return draft


def _repeat(draft: Draft, reductions: tuple[Reduction, ...], apply: Callable[[Reduction], None], gain: float) -> None:
    """Apply the reductions in turn, until a round changes nothing or two in a row gain little."""
    poor_rounds = 0
    while poor_rounds < 2:
        before, revision = _size(draft.problem), draft.revision
        for reduction in reductions:
            apply(reduction)
        if draft.revision == revision:
            return
        poor_rounds = 0 if _size(draft.problem) < (1 - gain) * before else poor_rounds + 1


def _size(problem: Problem) -> int:
    return problem.num_variables + problem.num_rows
