"""Assignments that are written more loosely than they need be, made into one-hot rows of binary variables."""

import numpy as np

from gfors.arrays import Bools
from gfors.solver.presolve.draft import Draft
from gfors.solver.problem.one_hot import AT_LEAST_ONE, one_hot_kinds
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.table import count


def cover_once(draft: Draft) -> None:
    """A covering row needs only one of its variables, if neither another row nor the objective wants any of them."""
    p, survey, down = draft.problem, draft.survey, draft.locks.down
    covers = survey.unit & (p.row_lower == 1) & (p.row_upper > 1) & (np.diff(p.rows.start) > 2)
    spare = (down & (down - np.uint64(1)) == 0) & (p.cost >= 0) & draft.linear
    if not covers.any() or not spare.any():
        return
    columns = p.columns.csr(p.num_rows)[spare]
    held = np.isfinite(np.where(columns.data > 0, p.row_lower[columns.indices], p.row_upper[columns.indices]))
    spare[spare] = count(columns, held) == 1
    draft.update(row_upper=np.where(covers & (p.A @ ~spare == 0), 1.0, p.row_upper))


def make_shares_whole(draft: Draft) -> None:
    """Where sites have no capacities, some best solution gives all of each customer's share to one open site."""
    p = draft.problem
    shares = ~p.integer & (p.lower == 0) & (p.upper == 1) & draft.linear
    if not shares.any() or not (chooses := (one_hot_kinds(p) & AT_LEAST_ONE) > 0).any():
        return
    columns = p.columns.csr(p.num_rows)[shares]
    own, others = (count(columns, rows[columns.indices]) for rows in (chooses, ~chooses & ~_all_or_nothing(p)))
    shares[shares] = (own == 1) & (others == 0)
    A = p.A[chooses]
    whole = A[count(A, (~p.integer & ~shares)[A.indices]) == 0]
    draft.update(integer=p.integer | (np.bincount(whole.indices, minlength=p.num_variables) > 0))


def _all_or_nothing(p: Problem) -> Bools:
    """The rows that keep their other variables at zero while a binary one is 0, and cannot bind while it is 1."""
    links = (np.isinf(p.row_lower) & (p.row_upper == 0)) | (np.isinf(p.row_upper) & (p.row_lower == 0))
    A = p.A[links]
    A.data *= np.repeat(np.where(p.row_upper[links] == 0, 1.0, -1.0), np.diff(A.indptr))
    unfit = (p.lower != 0)[A.indices] | np.isinf(p.upper)[A.indices] | ((A.data < 0) & ~p.binary[A.indices])
    most = A @ np.where(np.isinf(p.upper), 0.0, p.upper)
    links[links] = (count(A, A.data < 0) == 1) & (count(A, unfit) == 0) & (most <= 1e-9)
    return links
