"""The tree of branch and bound: which variable to branch on, and which node to solve next."""

from typing import NamedTuple

import numpy as np

from gfors.arrays import FloatGrid, Floats, IntGrid, Longs
from gfors.kernel import inline, subroutine
from gfors.solver.lp.simplex import SOLVED
from gfors.solver.problem.domain import TRAIL, Domain, propagate, tighten, undo
from gfors.solver.problem.problem import Problem

_MOST_DEPTH = 5000
DEPTH, NODES, _LEARNING, _QUEUED, _LINKS, _DEAD_ENDS = range(6)
_MOST_LINKS = 50_000
_PLUNGE = 8  # Dead ends between two jumps; it grows with the tree, since a proof is quickest depth first.


class NodeQueue(NamedTuple):
    """Nodes put aside. Each is the last of a chain of links, a link being a branch and the link before it."""

    link: IntGrid
    """The link before, the variable and the side."""
    value: Floats
    node: Longs
    bound: Floats
    promise: Floats


class Tree(NamedTuple):
    """The path to the current node: for each branch its variable, fractional value, side and the parent's objective."""

    variable: Longs
    mark: Longs
    value: Floats
    parent: Floats
    side: Longs
    """0 for down and 1 for up; 2 is added when this is the second of the two."""
    history: FloatGrid
    """Pseudocosts: for each variable the summed rise per unit down and up, and the number of each."""
    state: Longs
    x: Floats
    slope: Floats
    """The reduced costs: positive at a lower bound, and negative at an upper one."""
    queue: NodeQueue


def new_tree(size: int) -> Tree:
    whole, real = np.empty((3, _MOST_DEPTH), np.int64), np.empty((2, _MOST_DEPTH))
    path = whole[0], whole[1], real[0], real[1], whole[2]
    links = np.empty((_MOST_LINKS, 3), np.int32), np.empty(_MOST_LINKS)
    queue = NodeQueue(*links, np.empty(_MOST_LINKS, np.int64), np.empty(_MOST_LINKS), np.empty(_MOST_LINKS))
    return Tree(*path, np.zeros((size, 4)), np.zeros(6, np.int64), np.empty(size), np.empty(size), queue)


@inline
def _fix_by_reduced_cost(problem: Problem, domain: Domain, slope: Floats, room: float) -> None:
    for j in range(slope.size):
        if abs(slope[j]) * (domain.upper[j] - domain.lower[j]) > room and problem.integer[j]:
            reach = np.floor(room / abs(slope[j]))
            if slope[j] > 0:
                tighten(problem, domain, j, domain.lower[j], domain.lower[j] + reach)
            else:
                tighten(problem, domain, j, domain.upper[j] - reach, domain.upper[j])


@inline
def _choose(problem: Problem, tree: Tree) -> int:
    """The fractional variable whose two children are expected to raise the objective most, or -1."""
    best, best_score, history = -1, -1.0, tree.history
    for j in range(tree.x.size):
        fraction = tree.x[j] - np.floor(tree.x[j])
        if (fraction > 1e-7) & (fraction < 1 - 1e-7) & problem.integer[j]:
            # A variable without a history looks promising, so that it gets one.
            down, up = (history[j, 0] + 0.1) / (history[j, 2] + 0.1), (history[j, 1] + 0.1) / (history[j, 3] + 0.1)
            score = down * up * fraction * (1 - fraction)
            if score > best_score:
                best, best_score = j, score
    return best


@inline
def _learn(tree: Tree, objective: float) -> None:
    at = tree.state[DEPTH] - 1
    j, up, fraction = tree.variable[at], tree.side[at] & 1, tree.value[at] - np.floor(tree.value[at])
    tree.history[j, up] += max(objective - tree.parent[at], 0.0) / max(1 - fraction if up else fraction, 0.05)
    tree.history[j, 2 + up] += 1
    tree.state[_LEARNING] = 0


@subroutine
def _enter(problem: Problem, domain: Domain, tree: Tree) -> bool:
    """Apply the deepest branch. False if propagation shows it empty."""
    at = tree.state[DEPTH] - 1
    j, split = tree.variable[at], np.floor(tree.value[at])
    lower = max(domain.lower[j], split + 1) if tree.side[at] & 1 else domain.lower[j]
    upper = domain.upper[j] if tree.side[at] & 1 else min(domain.upper[j], split)
    tree.state[_LEARNING] = 1
    if lower > upper:
        return False
    tighten(problem, domain, j, lower, upper)
    return propagate(problem, domain, False)


@inline
def _link(tree: Tree, before: int, at: int, side: int) -> int:
    queue, link = tree.queue, tree.state[_LINKS]
    queue.link[link, 0], queue.link[link, 1], queue.link[link, 2] = before, tree.variable[at], side
    queue.value[link] = tree.value[at]
    tree.state[_LINKS] += 1
    return link


@subroutine
def _enqueue(tree: Tree) -> None:
    """Put aside the untried side of each branch on the path."""
    queue, state, before = tree.queue, tree.state, -1
    for at in range(state[DEPTH]):
        if tree.side[at] < 2:
            j, up, fraction = tree.variable[at], tree.side[at] ^ 1, tree.value[at] - np.floor(tree.value[at])
            rise = tree.history[j, up] / (tree.history[j, 2 + up] + 1e-9) * (1 - fraction if up else fraction)
            queue.node[state[_QUEUED]] = _link(tree, before, at, up)
            queue.bound[state[_QUEUED]], queue.promise[state[_QUEUED]] = tree.parent[at], tree.parent[at] + rise
            state[_QUEUED] += 1
        before = _link(tree, before, at, tree.side[at] & 1)
    state[DEPTH] = 0


@subroutine
def _dequeue(tree: Tree, cutoff: float) -> None:
    """Make the most promising queued node's branches the path, which is empty if none is left."""
    queue, state, best = tree.queue, tree.state, -1
    for at in range(state[_QUEUED]):
        if queue.bound[at] <= cutoff and (best < 0 or queue.promise[at] < queue.promise[best]):
            best = at
    link = queue.node[best] if best >= 0 else -1
    while link >= 0:
        state[DEPTH], link = state[DEPTH] + 1, queue.link[link, 0]
    link = queue.node[best]
    for at in range(state[DEPTH] - 1, -1, -1):
        tree.variable[at], tree.side[at] = queue.link[link, 1], 2 + queue.link[link, 2]
        tree.value[at], tree.parent[at], link = queue.value[link], queue.bound[best], queue.link[link, 0]
    if best >= 0:
        state[_QUEUED] -= 1
        last = state[_QUEUED]
        queue.node[best], queue.bound[best] = queue.node[last], queue.bound[last]
        queue.promise[best] = queue.promise[last]


@inline
def _next_node(problem: Problem, domain: Domain, tree: Tree, cutoff: float) -> bool:
    """After a dead end, set the path to the next node, all but its last branch applied. Depth -1 if there is none."""
    state = tree.state
    state[_DEAD_ENDS] += 1
    started = state[DEPTH] > 0
    while state[DEPTH] > 0 and (tree.side[state[DEPTH] - 1] >= 2 or tree.parent[state[DEPTH] - 1] > cutoff):
        state[DEPTH] -= 1
    if state[_DEAD_ENDS] > _PLUNGE + state[NODES] // 50 and state[_LINKS] + 2 * state[DEPTH] < _MOST_LINKS:
        _enqueue(tree)
    if state[DEPTH] > 0:
        undo(problem, domain, tree.mark[state[DEPTH] - 1])
        tree.side[state[DEPTH] - 1] ^= 3
        return True
    if started:
        undo(problem, domain, tree.mark[0])
    _dequeue(tree, cutoff)
    depth, state[_DEAD_ENDS] = state[DEPTH], 0
    for at in range(depth):
        tree.mark[at], state[DEPTH] = domain.size[TRAIL], at + 1
        if at + 1 < depth and not _enter(problem, domain, tree):
            return False
    state[DEPTH] -= depth == 0
    return depth > 0


@subroutine
def branch(problem: Problem, domain: Domain, tree: Tree, outcome: int, objective: float, cutoff: float) -> bool:
    """Go on to the next node from one whose relaxation has ended. True if `tree.x`, its optimum, is a solution."""
    state = tree.state
    state[NODES] += 1
    if state[_LEARNING]:
        _learn(tree, objective if outcome == SOLVED or cutoff == np.inf else max(objective, cutoff))
    j = _choose(problem, tree) if outcome == SOLVED else -1
    found, alive = outcome == SOLVED and j < 0, j >= 0 and state[DEPTH] < _MOST_DEPTH
    if alive:
        _fix_by_reduced_cost(problem, domain, tree.slope, cutoff - objective)
        alive = propagate(problem, domain, False)
    if alive:
        at, value = state[DEPTH], tree.x[j]
        tree.variable[at], tree.mark[at], tree.value[at], tree.parent[at] = j, domain.size[TRAIL], value, objective
        tree.side[at] = value - np.floor(value) > (0.4 if cutoff < np.inf else 0.2)
        state[DEPTH] += 1
    while state[DEPTH] >= 0 and not (alive and _enter(problem, domain, tree)):
        alive = _next_node(problem, domain, tree, cutoff)
    return found
