"""Mending a solution of facility location: assignments in broken rows move to other facilities that are open."""

import numpy as np

from gfors.arrays import Floats, Longs
from gfors.kernel import inline, kernel
from gfors.solver.problem.facilities import Facilities
from gfors.solver.problem.problem import Problem, excess
from gfors.solver.runtime.sparse import line


def reassigned(problem: Problem, structure: Facilities, x: Floats) -> Floats:
    """Each one-hot row first takes its cheapest open facility. Those that lose least by it then give way first."""
    allowed = np.flatnonzero(np.append(x[structure.variables], 1.0)[structure.facility])
    allowed = allowed[np.lexsort((structure.costs(problem.cost)[0][allowed], structure.group[allowed]))]
    options, start = structure.assignments[allowed], np.append(0, np.cumsum(np.bincount(structure.group[allowed])))
    groups, x = np.flatnonzero(np.diff(start)), x.copy()
    x[structure.assignments] = 0
    x[options[start[groups]]] = 1
    groups = groups[np.diff(start)[groups] > 1]
    regret = problem.cost[options[start[groups] + 1]] - problem.cost[options[start[groups]]]
    _give_way(problem, options, start, groups[np.argsort(regret)], x, problem.A @ x)
    return x


@inline
def _add(problem: Problem, activity: Floats, j: int, sign: float) -> float:
    """The change in the rows' violation."""
    change = 0.0
    for k in line(problem.columns, j):
        row = problem.columns.index[k]
        change -= excess(problem, row, activity[row])
        activity[row] += sign * problem.columns.value[k]
        change += excess(problem, row, activity[row])
    return change


@kernel
def _give_way(problem: Problem, options: Longs, start: Longs, groups: Longs, x: Floats, activity: Floats) -> None:
    for group in groups:
        best, least = options[start[group]], -1e-9
        freed, x[best] = _add(problem, activity, best, -1.0), 0.0
        for j in options[start[group] + 1 : start[group + 1]]:
            change = freed + _add(problem, activity, j, 1.0)
            _add(problem, activity, j, -1.0)
            if change < least:
                best, least = j, change - 1e-9
        _add(problem, activity, best, 1.0)
        x[best] = 1.0
