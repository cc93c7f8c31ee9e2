"""Rosters: the binary variables of each person are held together by many rules, and by few rows to anyone else's."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Longs
from gfors.solver.problem.components import components
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.table import count, extremes, pattern, row_of

_LEAST_STAFF, _LEAST_SIZE, _MOST_SIZE = 4, 12, 600  # The last two count a person's variables.
_MOST_NONZEROS, _MOST_PAIRS, _LONGEST_RULE = 1_000_000, 3_000_000, 80
_LEAST_RULES = 0.25  # For each variable.
_LEAST_OWN = 0.4  # The share of the nonzeros that must be in people's own rules.
_LEAST_KNOWN = 0.95  # The share of the binary variables that must be someone's.


class Staff(NamedTuple):
    of_variable: Longs
    of_row: Longs
    """The person, or -1 for what is common to all."""

    @property
    def size(self) -> int:
        return int(self.of_variable.max()) + 1

    def describe(self) -> str:
        return f"a roster of {self.size:,} people, with {np.count_nonzero(self.of_row < 0):,} common rows"


def find_staff(problem: Problem) -> Staff | None:
    """Two variables are one person's if so many rows hold both: the fewest that still leave several people."""
    binary, A, lengths = problem.binary, problem.A, np.diff(problem.rows.start).astype(np.int64)
    if problem.is_quadratic or not 3 * binary.size < problem.num_nonzeros < _MOST_NONZEROS or binary.mean() < 0.5:
        return None
    rules = np.flatnonzero((count(A, ~binary[A.indices]) == 0) & (lengths > 2) & (lengths <= _LONGEST_RULE))
    if rules.size < _LEAST_RULES * binary.size:
        return None
    rules = rules[np.argsort(lengths[rules])]
    holds = pattern(A[rules[: np.searchsorted(np.cumsum(lengths[rules] ** 2), _MOST_PAIRS)]]).astype(np.float32)
    shared = sparse.coo_array(holds.T @ holds)
    one, other, together = shared.row, shared.col, shared.data * (shared.row < shared.col)
    for least in (1, 2, 3, 4, 6):
        one, other, together = (part[together >= least] for part in (one, other, together))
        label = components(one, other, binary.size)
        sizes = np.bincount(label)
        if sizes.max() <= min(_MOST_SIZE, binary.sum() // (_LEAST_STAFF - 1)):
            return _staff(A, np.where(sizes[label] >= _LEAST_SIZE, label, -1), binary)
    return None


def _staff(A: sparse.csr_array, label: Longs, binary: Bools) -> Staff | None:
    """A variable that is left over, such as one for working a weekend, goes to the only person in one of its rows."""
    owner = np.where(label[A.indices] >= 0, label[A.indices], np.nan)
    low, high = extremes(A, np.nan_to_num(owner, nan=np.inf))[0], extremes(A, np.nan_to_num(owner, nan=-1.0))[1]
    is_stray = (label < 0)[A.indices] & binary[A.indices] & (low == high)[row_of(A)]
    label[A.indices[is_stray]] = high[row_of(A)[is_stray]]
    label = np.unique(np.append(label, -1), return_inverse=True)[1][:-1] - 1
    low, high = extremes(A, label[A.indices].astype(np.float64))
    staff = Staff(label, np.where(low == high, high, -1).astype(np.int64))
    own = np.diff(A.indptr)[staff.of_row >= 0].sum()
    is_roster = own >= _LEAST_OWN * A.nnz and (label[binary] >= 0).mean() >= _LEAST_KNOWN
    return staff if is_roster and staff.size >= _LEAST_STAFF and (staff.of_row < 0).any() else None
