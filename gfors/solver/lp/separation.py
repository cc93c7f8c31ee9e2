"""Finding cuts. The separators see a standard form, in which each row is an equation and each variable starts at 0."""

import numpy as np
from scipy import sparse

from gfors.arrays import Floats
from gfors.kernel import clock
from gfors.solver.lp.flow_cuts import flow_cuts, implied_bounds, new_found
from gfors.solver.lp.mir_cuts import MOST_TERMS, mir_cuts, new_work
from gfors.solver.problem.fixed_charges import find_switches
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.table import row_of
from gfors.solver.runtime.random import new_stream

_WIDEST_RANGE = 1e6  # Between the coefficients of one cut.
_MIR_TIME = 0.02  # Seconds for each round.


class Separator:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng, self._stream = problem, rng, new_stream(rng)
        size, A = problem.num_variables, problem.A
        loose = np.flatnonzero(problem.row_lower < problem.row_upper)
        side = np.where(np.isfinite(problem.row_upper), problem.row_upper, problem.row_lower)
        sign, origin = (
            np.where(np.isfinite(problem.row_upper[loose]), 1.0, -1.0),
            np.nan_to_num(problem.lower, neginf=0),
        )
        slacks = sparse.csr_array((sign, (loose, np.arange(loose.size))), shape=(side.size, loose.size))
        # A point `x` is `lift @ x + offset` in the standard form.
        self._lift = sparse.vstack([sparse.eye_array(size), -slacks.T @ A], format="csr")
        self._offset = np.append(-origin, sign * side[loose])
        lower, upper = np.append(problem.lower - origin, 0 * sign), problem.upper - origin
        upper, side = np.append(upper, (problem.row_upper - problem.row_lower)[loose]), side - A @ origin
        A, integer = sparse.hstack([A, slacks], format="csr"), np.append(problem.integer, sign == 0)
        self._form = Problem.build(np.zeros(lower.size), None, 0.0, A, side, side, lower, upper, integer)
        wide = abs(problem.A) @ ~problem.binary > 0
        counts = np.isclose(problem.rows.norms() ** 2, np.diff(problem.rows.start)) & ~wide
        self._seeds = np.flatnonzero(~counts & (np.diff(A.indptr) < MOST_TERMS))
        self._work = new_work(lower.size)

    def cuts(self, x: Floats) -> tuple[sparse.csr_array, Floats]:
        """Rows `A x ≤ upper` that every solution keeps and that this point breaks."""
        problem, form, point = self._problem, self._form, self._lift @ x + self._offset
        switches, slacks = find_switches(problem, x), point.size - x.size
        switches = switches._replace(
            of=np.pad(switches.of, (0, slacks), constant_values=-1), most=np.pad(switches.most, (0, slacks))
        )
        seeds = self._rng.permutation(self._seeds[~switches.is_link[self._seeds]])
        found = new_found(10 * MOST_TERMS + 2 * form.num_nonzeros)
        flow_cuts(form, switches, point, found)
        mir_cuts(
            form,
            switches,
            point,
            seeds,
            self._work,
            found,
            self._stream,
            clock() + _MIR_TIME,
        )
        count, (simple, violation) = found.count[0], implied_bounds(switches, point)
        others = sparse.csr_array((found.value, found.index, found.start[: count + 1]), shape=(count, point.size))
        cuts = sparse.vstack([simple, others], format="csr")
        upper = np.append(0 * violation, found.side[:count]) - cuts @ self._offset
        # The margin is for the rounding error in the coefficients.
        upper += 1e-12 * (abs(cuts) @ (1 + np.abs(self._offset) + np.abs(point)))
        cuts, upper = self._cleaned(sparse.csr_array(cuts @ self._lift), upper)
        lengths = np.diff(cuts.indptr)
        usable = np.flatnonzero((lengths > 0) & (cuts @ x > upper + 1e-5))
        marks = np.round(cuts[usable] @ self._rng.random(x.size), 10)
        usable = usable[np.unique(marks, return_index=True)[1]]
        merit = np.minimum(np.append(violation, found.violation[:count]), 1.0)[usable] / (3 + lengths[usable])
        order = usable[np.argsort(-merit)]
        order = order[: np.searchsorted(np.cumsum(lengths[order]), 3000 + problem.num_nonzeros // 20)]
        return cuts[order], upper[order]

    def _cleaned(self, cuts: sparse.csr_array, upper: Floats) -> tuple[sparse.csr_array, Floats]:
        """Each cut is scaled to a largest coefficient near 100, and loses its tiny ones to their variables' bounds."""
        problem, row = self._problem, row_of(cuts)
        largest = np.full(upper.size, 1e-100)
        np.maximum.at(largest, row, np.abs(cuts.data))
        tiny = np.flatnonzero((np.abs(cuts.data) * _WIDEST_RANGE < largest[row]) & (cuts.data != 0))
        a, j = cuts.data[tiny], cuts.indices[tiny]
        upper = upper - np.bincount(row[tiny], a * np.where(a > 0, problem.lower[j], problem.upper[j]), upper.size)
        scale = 2.0 ** np.rint(np.log2(np.clip(largest, 1.0, 100.0) / largest))
        cuts.data[tiny] = 0.0
        cuts.data *= scale[row]
        cuts.eliminate_zeros()
        return cuts, upper * scale
