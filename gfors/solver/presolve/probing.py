"""Probing: try a binary variable at 1 and at 0, and keep what follows either way."""

from typing import NamedTuple

import numpy as np

from gfors.arrays import Bools, Floats, Ints
from gfors.kernel import inline, kernel, subroutine
from gfors.solver.presolve.budget import SLICE, scattering_stride
from gfors.solver.presolve.draft import Draft, Infeasible
from gfors.solver.presolve.propagation import CHANGED, WORK, Domain, move_bound, new_domain, propagate, settle
from gfors.solver.presolve.substitution import Links, substitute

_PATIENCE = 12  # Slices without a find: some tens of milliseconds.
_STEADY = 0.05  # Once this share of the variables is fixed, probing has earned more time.
_ENOUGH = 0.3  # Once this share is fixed, the rest goes faster on the smaller problem.


class _Findings(NamedTuple):
    trial: Ints
    """For each variable, the last one whose trial at 1 changed it, to the bounds below."""
    lower: Floats
    upper: Floats
    common: Ints
    leader: Ints
    """The binary variable that this one equals, or is the opposite of; or -1."""
    opposite: Bools


def probe(draft: Draft) -> None:
    p, survey, count = draft.problem, draft.survey, draft.problem.num_variables
    # One variable can force another only through a row with less room than two of them take.
    tight = np.minimum(p.row_upper - survey.least, survey.most - p.row_lower) < 2 * survey.widest
    if not tight.any():
        return
    domain, binary, stride, fixed = new_domain(draft), p.binary, scattering_stride(count), 0
    trial, common, leader = (np.full(count, -1, np.int32) for _ in range(3))
    findings = _Findings(trial, np.empty(count), np.empty(count), common, leader, np.zeros(count, bool))

    def search(first: int) -> tuple[int, int]:
        nonlocal fixed
        position, found = _probe(domain, findings, binary, tight, stride, first)
        if found < 0:
            raise Infeasible
        fixed += found
        if fixed >= _STEADY * count:
            draft.budget.extend()
        return count if fixed > _ENOUGH * count else position, found

    if draft.budget.sweep(search, count, _PATIENCE):
        gone = np.flatnonzero((leader >= 0) & (domain.lower < domain.upper))
        opposite = findings.opposite[gone]
        links = Links(gone, leader[gone].astype(np.int64), np.where(opposite, -1.0, 1.0), opposite * 1.0)
        substitute(draft, links, domain.lower + 0.0, domain.upper + 0.0)


@subroutine
def _assume(d: Domain, j: int, one: bool) -> bool:
    move_bound(d, j, 1.0 if one else 0.0, not one)
    return propagate(d)


@inline
def _compare_trials(d: Domain, f: _Findings, binary: Bools, j: int) -> tuple[int, int]:
    """With `j` at 0: list in `f.common` the integers that both trials tighten, and link those that follow `j`."""
    common = linked = 0
    for at in range(d.counts[CHANGED]):
        v = d.changed[at]
        if v == j or f.trial[v] != j or not d.integer[v]:
            continue
        f.lower[v], f.upper[v] = min(f.lower[v], d.lower[v]), max(f.upper[v], d.upper[v])
        if f.lower[v] > d.kept_lower[v] or f.upper[v] < d.kept_upper[v]:
            f.common[common] = v
            common += 1
        elif binary[v] and f.leader[v] < 0:
            f.leader[v], f.opposite[v] = j, d.lower[v] == 1
            linked += 1
    return common, linked


@inline
def _probe_one(d: Domain, f: _Findings, binary: Bools, j: int) -> int:
    """The number of variables that probing `j` tightens or links, or -1 on a contradiction."""
    may_be_one = _assume(d, j, True)
    for at in range(d.counts[CHANGED]):
        v = d.changed[at]
        f.trial[v], f.lower[v], f.upper[v] = j, d.lower[v], d.upper[v]
    settle(d, False)
    feasible, linked = _assume(d, j, False), 0
    if may_be_one and feasible:
        common, linked = _compare_trials(d, f, binary, j)
        settle(d, False)
        for at in range(common):
            v = f.common[at]
            if f.lower[v] > d.lower[v]:
                move_bound(d, v, f.lower[v], False)
            if f.upper[v] < d.upper[v]:
                move_bound(d, v, f.upper[v], True)
        feasible = propagate(d)
    elif may_be_one:
        settle(d, False)
        feasible = _assume(d, j, True)
    found = d.counts[CHANGED] + linked
    settle(d, True)
    return found if feasible else -1


@kernel
def _probe(d: Domain, f: _Findings, binary: Bools, tight: Bools, stride: int, first: int) -> tuple[int, int]:
    d.counts[WORK] = found = 0
    for position in range(first, binary.size):
        if d.counts[WORK] > SLICE:
            return position, found
        j = position * stride % binary.size
        if not binary[j] or d.lower[j] == d.upper[j] or f.leader[j] >= 0:
            continue
        forces = False
        for k in range(d.columns.start[j], d.columns.start[j + 1]):
            forces |= tight[d.columns.index[k]]
        d.counts[WORK] += 50 + d.columns.start[j + 1] - d.columns.start[j]
        if forces:
            gain = _probe_one(d, f, binary, j)
            if gain < 0:
                return position, -1
            found += gain
    return binary.size, found
