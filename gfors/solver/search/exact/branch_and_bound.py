"""LP-based branch and bound with pseudocosts (Land and Doig; Bénichou et al.), for small linear problems.

It has no cuts and proves nothing, but does many nodes a second. It goes depth first, which needs few pivots a node, and
now and then queues its path and jumps to the most promising node.
"""

from collections.abc import Callable

import numpy as np

from gfors.arrays import Floats
from gfors.kernel import clock, inline, kernel, vector_kernel
from gfors.solver.lp.dense_simplex import Tableau, new_tableau, reset
from gfors.solver.lp.dense_simplex import optimise as optimise_dense
from gfors.solver.lp.simplex import INTERRUPTED, SOLVED, Simplex, new_simplex, optimise
from gfors.solver.portfolio.shared import Shared
from gfors.solver.problem.domain import Domain, new_domain
from gfors.solver.problem.linearise import linearise
from gfors.solver.problem.problem import Problem
from gfors.solver.search.exact.task import Attempt, Task
from gfors.solver.search.exact.tree import DEPTH, NODES, Tree, branch, new_tree

_MOST_NONZEROS = 300_000  # A larger relaxation is not solved in the time that a task has.
_DENSE_ROWS, _DENSE_ENTRIES = 40, 60_000  # Up to either, a full tableau was faster than the revised method.
_LEAST_NODES = 20  # On a mixed problem, whose first relaxation may take longer than all the rest.
_CHECK_PERIOD = 500  # Nodes between two looks at the tableau's rounding error.
_PAUSED, _FOUND, _EXHAUSTED = range(3)


class BranchAndBound:
    """A `Subsolver` that keeps its pseudocosts from one task to the next."""

    def __init__(self, pool: Shared, rng: np.random.Generator) -> None:
        self._step, self._rng = pool.step, rng
        self._history = np.zeros((min(pool.problem.num_variables, 200_000), 4))
        self._warm: tuple[Problem, Simplex, float] | None = None

    def __call__(self, task: Task) -> Attempt:
        problem = linearise(task.problem)
        if problem is None or problem.num_nonzeros > _MOST_NONZEROS:
            return
        domain, size = new_domain(problem), task.variables.size
        dense = problem.num_rows <= _DENSE_ROWS or problem.num_rows * problem.num_variables <= _DENSE_ENTRIES
        dense &= task.parent is None
        lp, unit = new_tableau(problem, domain, self._rng) if dense else self._simplex(problem, domain, task.parent)
        search: Callable[..., int] = _search_dense if dense else _search_sparse
        known, tree = task.variables % len(self._history), new_tree(problem.num_variables)
        tree.history[:size] = self._history[known] / [unit, unit, 1, 1]
        binary = bool(problem.binary.all())
        try:
            while not task.exhausted:
                # The costs are perturbed, so the cutoff is given a little room.
                cutoff = (task.cutoff - problem.constant) / unit + min(0.3 * self._step / unit, 1e-3)
                outcome = search(problem, domain, lp, tree, cutoff, task.deadline)
                task.exhausted = outcome == _EXHAUSTED
                task.begun = binary or tree.state[NODES] >= _LEAST_NODES
                if outcome == _FOUND:
                    yield tree.x
                yield None
        finally:
            self._history[known] = tree.history[:size] * [unit, unit, 1, 1]

    def _simplex(self, problem: Problem, domain: Domain, parent: Problem | None) -> tuple[Simplex, float]:
        if parent is None:
            return new_simplex(problem, domain, self._rng)
        if self._warm is None or self._warm[0] is not parent:
            self._warm = parent, *new_simplex(parent, new_domain(parent), self._rng)
        _, lp, unit = self._warm
        lp.lower[: lp.scale.size], lp.upper[: lp.scale.size] = domain.lower / lp.scale, domain.upper / lp.scale
        return lp, unit


@inline
def _drifted(problem: Problem, tableau: Tableau) -> bool:
    width, rows = tableau.nonbasic.size, problem.rows
    for i in range(tableau.basic.size):
        activity = 0.0
        for k in range(rows.start[i], rows.start[i + 1]):
            activity += rows.value[k] * tableau.value[rows.index[k]]
        if not abs(activity * tableau.row_scale[i] - tableau.value[width + i]) < 1e-7 * (1 + 1e-3 * abs(activity)):
            return True
    return False


@inline
def _set_bounds(problem: Problem, domain: Domain, lower: Floats, upper: Floats) -> None:
    for j in range(domain.lower.size):
        if problem.integer[j]:
            lower[j], upper[j] = domain.lower[j], domain.upper[j]


@vector_kernel
def _search_dense(problem: Problem, domain: Domain, lp: Tableau, tree: Tree, cutoff: float, deadline: float) -> int:
    state = tree.state
    while state[DEPTH] >= 0:
        if lp.nonbasic[0] < 0 or (state[NODES] % _CHECK_PERIOD == 0 and _drifted(problem, lp)):
            reset(problem, lp)
        _set_bounds(problem, domain, lp.lower, lp.upper)
        outcome, objective = optimise_dense(lp, cutoff, deadline)
        if outcome == INTERRUPTED:
            return _PAUSED
        for j in range(tree.x.size if outcome == SOLVED else 0):
            tree.x[j], tree.slope[j] = lp.value[j], 0.0
        for k in range(tree.x.size if outcome == SOLVED else 0):
            if lp.nonbasic[k] < tree.x.size:
                tree.slope[lp.nonbasic[k]] = abs(lp.reduced_cost[k]) * lp.direction[k]
        if branch(problem, domain, tree, outcome, objective, cutoff):
            return _FOUND
        if state[NODES] % 8 == 0 and clock() > deadline:
            return _PAUSED
    return _EXHAUSTED


@kernel
def _search_sparse(problem: Problem, domain: Domain, lp: Simplex, tree: Tree, cutoff: float, deadline: float) -> int:
    while tree.state[DEPTH] >= 0:
        _set_bounds(problem, domain, lp.lower, lp.upper)
        outcome, objective = optimise(lp, cutoff, deadline)
        if outcome == INTERRUPTED:
            return _PAUSED
        for j in range(tree.x.size if outcome == SOLVED else 0):
            tree.x[j], tree.slope[j] = lp.value[j] * lp.scale[j], abs(lp.reduced_cost[j]) * lp.direction[j]
        if branch(problem, domain, tree, outcome, objective, cutoff):
            return _FOUND
        if clock() > deadline:
            return _PAUSED
    return _EXHAUSTED
