"""Rows that forbid a pair, `x + y ≤ 1`, merged into fewer and stronger rows that allow one of a clique."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Ints, Longs
from gfors.kernel import inline, kernel, signed
from gfors.solver.presolve.budget import SLICE
from gfors.solver.presolve.draft import Draft
from gfors.solver.problem.table import row_of
from gfors.solver.runtime.sparse import seek

_PATIENCE = 4  # Slices without a triangle.


class _Cover(NamedTuple):
    """A greedy cover of a graph's edges. Each edge stands twice in `tail` and `head`, sorted by both."""

    start: Ints
    tail: Ints
    head: Ints
    pair: Ints
    covered: Bools
    """For each pair."""
    candidates: Ints
    gains: Ints
    """For each candidate, its edges to the clique that are not yet covered."""
    members: Ints
    ends: Ints
    cliques: Longs


def merge_conflicts(draft: Draft) -> None:
    p, count = draft.problem, draft.problem.num_variables
    rows = np.flatnonzero(draft.survey.unit & (np.diff(p.rows.start) == 2) & (p.row_upper == 1) & (p.row_lower <= 0))
    if rows.size < 3:
        return
    a, b = p.rows.index[p.rows.start[rows]], p.rows.index[p.rows.start[rows] + 1]
    cover = _new_cover(a, b, count)
    cliques = draft.budget.sweep(partial(_grow_cliques, cover), cover.head.size, _PATIENCE)
    if not cliques:
        return
    size = cover.ends[cliques]
    merged = sparse.csr_array((np.ones(size), cover.members[:size], cover.ends[: cliques + 1]), shape=(cliques, count))
    draft.update(**p.replace_rows(rows[cover.covered], merged, np.full(cliques, -np.inf), np.ones(cliques))._asdict())


def _new_cover(a: Ints, b: Ints, count: int) -> _Cover:
    # Two transpositions sort the edges by both ends in linear time, and keep a repeated pair's numbers apart.
    edges = np.arange(2 * a.size + 1, dtype=np.int32)
    by_head = sparse.csr_array((edges[:-1], np.append(b, a), edges), shape=(2 * a.size, count)).tocsc()
    tails = np.append(a, b)[by_head.data]
    graph = sparse.csc_array((by_head.data, tails, by_head.indptr), shape=(count, count)).tocsr()
    tail = row_of(graph)
    layout = (part.astype(np.int32) for part in (graph.indptr, tail, graph.indices, graph.data % a.size))
    lists = (np.zeros(size, np.int32) for size in (a.size, a.size, 2 * a.size + 2, a.size + 1))
    return _Cover._make([*layout, np.zeros(a.size, bool), *lists, np.zeros(1, np.int64)])


@inline
def _pair_of(c: _Cover, u: int, v: int) -> int:
    """The number of the pair `u`, `v`, or -1."""
    at = seek(c.head, c.start[u], c.start[u + 1], v)
    return c.pair[at] if at >= 0 else -1


@inline
def _narrow(c: _Cover, count: int, member: int) -> tuple[int, int]:
    """Keep the candidates next to a new member. Returns their number and the one that gains most, or -1."""
    left, best, most = 0, -1, 0
    for at in range(count):
        pair = _pair_of(c, member, c.candidates[at])
        if pair >= 0:
            c.candidates[left], c.gains[left] = c.candidates[at], c.gains[at] + (not c.covered[pair])
            if c.gains[left] > most:
                best, most = c.candidates[left], c.gains[left]
            left += 1
    return left, best


@kernel
def _grow_cliques(c: _Cover, first: int) -> tuple[int, int]:
    """Each member after a clique's first covers a new pair, so the cliques hold no more entries than the pairs."""
    work = found = 0
    for edge in range(first, c.head.size):
        if work > SLICE:
            return edge, found
        u, member = c.tail[edge], signed(c.head[edge])
        count = c.start[u + 1] - c.start[u]
        if c.covered[c.pair[edge]] or count > c.start[member + 1] - c.start[member]:
            continue
        if _pair_of(c, u, member) != c.pair[edge]:
            continue  # A repeated row.
        for at in range(count):
            c.candidates[at], c.gains[at] = c.head[c.start[u] + at], not c.covered[c.pair[c.start[u] + at]]
        begin = c.ends[c.cliques[0]]
        c.members[begin], end = u, begin + 1
        while member >= 0 and end < c.members.size:
            c.members[end], end, work = member, end + 1, work + 4 * count
            count, member = _narrow(c, count, member)
        if end - begin > 2:
            for one in range(begin, end):
                for other in range(begin, one):
                    c.covered[_pair_of(c, c.members[one], c.members[other])] = True
            found += 1
            c.cliques[0] += 1
            c.ends[c.cliques[0]] = end
        if end == c.members.size:
            break
    return c.head.size, found
