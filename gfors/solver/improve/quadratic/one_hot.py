"""One-hot rows: those that exactly one of their variables must fill."""

import numpy as np

from gfors.arrays import Longs
from gfors.solver.problem import Problem, Sparse


def one_hot_rows(problem: Problem) -> Longs:
    side = problem.row_upper
    equalities = np.flatnonzero((problem.row_lower == side) & (side != 0) & (np.diff(problem.rows.start) > 1))
    if not equalities.size:
        return equalities
    A = problem.A[equalities]
    least, most = (extreme.reduceat(A.data, A.indptr[:-1]) for extreme in (np.minimum, np.maximum))
    return equalities[(least == most) & (most == side[equalities])]


def without_rows(problem: Problem, rows: Longs) -> Problem:
    """What is left to penalise for a search whose moves keep these rows."""
    kept = np.setdiff1d(np.arange(problem.num_rows), rows)
    A = problem.A[kept]
    lower, upper = problem.row_lower[kept], problem.row_upper[kept]
    return problem._replace(rows=Sparse.of(A), columns=Sparse.of(A.tocsc()), row_lower=lower, row_upper=upper)
