"""Facility location: one-hot rows of assignments, each of which needs a facility to be open (variable upper bounds)."""

from typing import NamedTuple

import numpy as np

from gfors.arrays import Bools, Floats, Int8s, Longs
from gfors.kernel import kernel
from gfors.solver.problem.one_hot import AT_LEAST_ONE, EXACTLY_ONE, Groups, disjoint_groups
from gfors.solver.problem.problem import Problem

_LEAST_COVER = 0.8  # The share of the variables that must be assignments or facilities.


class Facilities(NamedTuple):
    assignments: Longs
    group: Longs
    """For each assignment, the number of its one-hot row."""
    facility: Longs
    """For each assignment, its facility's number; one past the last if it needs none."""
    variables: Longs
    """The variable that opens each facility."""
    structural: Bools
    """The one-hot rows, and the links that only ask for an open facility."""

    def costs(self, cost: Floats) -> tuple[Floats, Floats]:
        """Those of the assignments and of the facilities. An open facility's cheapest choice is to serve itself."""
        serving, opening = cost[self.assignments], cost[self.variables]
        selves = np.flatnonzero(np.append(self.variables, -1)[self.facility] == self.assignments)
        if selves.size:
            least = np.full(self.group.max() + 1, np.inf)
            np.minimum.at(least, self.group, serving)
            serving[selves] = least[self.group[selves]] - 1e-6 * (np.ptp(serving) or 1.0)
            opening[self.facility[selves]] -= serving[selves]
        return serving, opening


def find_facilities(problem: Problem, kinds: Int8s) -> Facilities | None:
    """A covering row counts as one-hot where a second choice could only cost more."""
    covers = kinds == AT_LEAST_ONE
    if covers.any() and (problem.cost < 0).any():
        covers &= problem.A @ (problem.cost < 0) == 0
    groups = disjoint_groups(problem, np.flatnonzero((kinds == EXACTLY_ONE) | covers))
    return _with_groups(problem, groups, False) or _with_groups(problem, groups, True)


def _with_groups(problem: Problem, groups: Groups, self_serving: bool) -> Facilities | None:
    """With `self_serving`, a facility is open while it is assigned to itself, as ReVelle and Swain (1970) write it."""
    needs, structural = np.full(problem.num_variables, -1), np.zeros(problem.num_rows, np.bool_)
    structural[groups.rows] = True
    _find_links(problem, groups.of, self_serving, needs, structural)
    assignments, opens = np.flatnonzero(groups.of >= 0), np.zeros(problem.num_variables + 1, np.bool_)
    opens[needs[assignments]] = True
    variables = np.flatnonzero(opens[:-1])
    if variables.size < 2 or np.count_nonzero(opens[:-1] | (groups.of >= 0)) < _LEAST_COVER * problem.num_variables:
        return None
    if self_serving:
        if np.bincount(groups.of[variables]).max() > 1 or (needs[variables] >= 0).any():
            return None
        needs[variables] = variables
    number = np.append(np.cumsum(opens[:-1]) - 1, variables.size)
    return Facilities(assignments, groups.of[assignments], number[needs[assignments]], variables, structural)


@kernel
def _find_links(problem: Problem, group: Longs, self_serving: bool, needs: Longs, structural: Bools) -> None:
    """Find the rows that keep all their assignments at zero while their one other variable is."""
    rows = problem.rows
    for row in range(structural.size):
        sign = 1.0 if problem.row_upper[row] == 0 else -1.0 if problem.row_lower[row] == 0 else 0.0
        found, count, total = -1, 0, 0.0
        for k in range(rows.start[row], rows.start[row + 1] if sign else rows.start[row]):
            j, a = rows.index[k], sign * rows.value[k]
            found, total = j if a < 0 else found, total + a
            count += 2 if (group[j] >= 0) != (a > 0 or self_serving) else a < 0
        if count == 1:
            structural[row] = total <= 0
            for j in rows.index[rows.start[row] : rows.start[row + 1]]:
                needs[j] = found if j != found else -1
