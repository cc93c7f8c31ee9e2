"""The rows that are common to all, and the variables that are nobody's."""

import numpy as np

from gfors.arrays import Bools, Floats, Longs
from gfors.solver.problem.loads import find_loads
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.table import Table, incidence

_FAR, _FEW = 1e6, 4


class CommonRows:
    """A slack's cost is its rows' fine. So is a peak's, which has many rows, but only above a level that is given."""

    def __init__(self, problem: Problem, rows: Bools, person: Longs) -> None:
        self._problem, is_choice, lower, upper = problem, person >= 0, problem.lower, problem.upper
        self._rest = np.where(np.isfinite(lower), lower, np.minimum(upper, 0.0)) * ~is_choice
        A, side = Table(problem.A, problem.row_lower, problem.row_upper, lower, upper, problem.integer).at_most(rows)
        self.loads = loads = find_loads(A, side - A @ self._rest, problem.cost, person < -1, is_choice)
        self._A = loads.rows.csr(person.size)
        self._is_peak = np.append(np.diff(loads.eased.start) > _FEW, False)[loads.eases]
        self.fine = np.where(loads.eases >= 0, problem.cost[loads.eases].clip(0) / (loads.step + 1e-300), np.inf)
        terms = abs(self._A).sign() @ is_choice.astype(np.float64)
        people = np.diff((abs(self._A) @ incidence(person, person.max() + 1)).indptr)
        typical = np.maximum(abs(self._A) @ is_choice, 1e-9) / terms.clip(1)
        # Where one person has many terms in a row, all may change at once, and so the row must be gentler.
        self.stiffness = 1 / (typical**2 * np.sqrt(terms.clip(1) / people.clip(1)))

    def load(self, chosen: Longs, peaks: Floats) -> Floats:
        """For these choices, and with the peaks as in the point `peaks`."""
        levels = np.append(np.minimum(peaks - self._rest, _FAR), 0.0)[self.loads.eases]
        return self._activity(chosen) - self.loads.step * levels * self._is_peak

    def point(self, chosen: Longs) -> Floats:
        """With each slack and peak as low as it can be."""
        problem, loads = self._problem, self.loads
        x, eased = 1.0 * np.bincount(chosen[chosen >= 0], minlength=problem.num_variables), loads.eases >= 0
        np.maximum.at(x, loads.eases[eased], self._activity(chosen)[eased] / loads.step[eased])
        return problem.snapped(np.where(problem.integer, np.ceil(x - 1e-6), x) + self._rest)

    def _activity(self, chosen: Longs) -> Floats:
        return np.asarray(self._A @ np.bincount(chosen[chosen >= 0], minlength=self._rest.size) - self.loads.side)
