"""For each demand, the nodes that can take part in supplying it."""

import numpy as np

from gfors.arrays import Bools, Floats, Ints, Longs
from gfors.kernel import kernel
from gfors.solver.runtime.sparse import Sparse, line

_MOST_ENTRIES = 3_000_000
_MOST_SCANS = 10_000_000


def find_upstream(inflows: Sparse, draws: Sparse, sinks: Longs, demand: Floats) -> tuple[Sparse, Bools] | None:
    """For each sink a line of nodes, each with what it must supply; and whether flows among them can go in circles.

    A line begins with its sink. Without circles, every node comes before those that it draws on. None if too long.
    """
    size = inflows.start.size - 1
    room = min(_MOST_ENTRIES, size * sinks.size) + size
    lines = Sparse(np.zeros(sinks.size + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    cyclic, space = np.zeros(sinks.size, np.bool_), np.zeros((2, size), np.int32)
    if not _explore(inflows, draws, sinks, demand, lines, cyclic, space[0], space[1], np.zeros(size)):
        return None
    return Sparse(lines.start, lines.index[: lines.start[-1]], lines.value[: lines.start[-1]]), cyclic


@kernel
def _explore(
    inflows: Sparse,
    draws: Sparse,
    sinks: Longs,
    demand: Floats,
    lines: Sparse,
    cyclic: Bools,
    users: Ints,
    order: Ints,
    amount: Floats,
) -> bool:
    """A breadth-first search, which counts each node's `users`; then Kahn's topological sort."""
    scans = 0
    for number in range(sinks.size):
        first = lines.start[number]
        if first + users.size > lines.index.size or scans > _MOST_SCANS:
            return False
        found, at, size = lines.index[first:], 0, 1
        found[0], amount[sinks[number]] = sinks[number], demand[sinks[number]]
        while at < size:
            for k in line(inflows, found[at]):
                for drawn in line(draws, inflows.index[k]):
                    node, scans = draws.index[drawn], scans + 1
                    users[node] += 1
                    if amount[node] == 0:
                        amount[node] = max(amount[found[at]] / inflows.value[k] * draws.value[drawn], 1e-30)
                        found[size], size = node, size + 1
            at += 1
        order[0], at, sorted_ = found[0], 0, int(users[found[0]] == 0)
        while at < sorted_:
            for k in line(inflows, order[at]):
                for drawn in line(draws, inflows.index[k]):
                    users[draws.index[drawn]] -= 1
                    if users[draws.index[drawn]] == 0:
                        order[sorted_], sorted_ = draws.index[drawn], sorted_ + 1
            at += 1
        cyclic[number], lines.start[number + 1] = sorted_ < size, first + size
        for at in range(size):
            node = found[at] = found[at] if cyclic[number] else order[at]
            lines.value[first + at], amount[node], users[node] = amount[node], 0.0, 0
    return True
