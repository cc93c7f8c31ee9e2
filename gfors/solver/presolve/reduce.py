"""The presolve of `method="auto"`: a smaller problem with the same optimal value, and the way back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gfors.arrays import Bools, Floats
from gfors.model import TOLERANCE
from gfors.solver.problem import Problem


@dataclass(frozen=True)
class Presolved:
    problem: Problem
    infeasible: bool
    _kept: Bools
    _values: Floats

    def restore(self, x: Floats) -> Floats:
        """A reduced point in the original variables."""
        full = self._values.copy()
        full[self._kept] = x
        return full

    def project(self, x: Floats) -> Floats:
        """An original point, NaN where unknown, in the reduced variables."""
        return x[self._kept]


def presolve(problem: Problem, deadline: float, stopped: Callable[[], bool]) -> Presolved:
    """Reduce `problem` until `deadline`, a time of `gfors.kernel.clock`, or until `stopped()`."""
    p = problem
    kept = p.lower != p.upper
    values = np.where(kept, 0.0, p.lower)
    if (p.lower > p.upper + TOLERANCE).any():
        return Presolved(p, True, np.ones_like(kept), values)
    A = p.A if kept.all() else p.A[:, kept]
    shift = p.A @ values
    lower, upper = p.row_lower - shift, p.row_upper - shift
    empty = np.diff(A.indptr) == 0
    infeasible = bool((empty & ((lower > TOLERANCE) | (upper < -TOLERANCE))).any())
    rows = ~empty & (np.isfinite(lower) | np.isfinite(upper))
    if not (kept.all() and rows.all()):
        Q = p.Q
        objective = (p.cost + 2 * (Q @ values))[kept], Q[kept][:, kept], p.objective(values)
        p = Problem.build(*objective, A[rows], lower[rows], upper[rows], p.lower[kept], p.upper[kept], p.integer[kept])
    return Presolved(p, infeasible, kept, values)
