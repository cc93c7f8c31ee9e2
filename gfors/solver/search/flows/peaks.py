"""Continuous variables that make room in rows, such as overtime or the most stock that is ever held."""

import numpy as np

from gfors.arrays import Floats
from gfors.solver.problem.flows.detection import Hypergraph
from gfors.solver.search.flows.shipments import Shipments

_STEP = 0.006  # Of a peak's height.


class PeakLevels:
    """A peak with one row is that row's price. One with several has a level, above which their loads are penalised."""

    def __init__(self, graph: Hypergraph) -> None:
        loads = graph.loads
        self._rows = rows = np.flatnonzero(loads.eases != loads.switch)
        self._variables, self._of = np.unique(loads.eases[rows], return_inverse=True)
        self._step, self._cost = loads.step[rows], np.maximum(graph.cost[self._variables], 0.0)
        self._shared, self._size = np.bincount(self._of) > 1, graph.cost.size
        self._level = np.full(self._variables.size, np.inf)

    def limit_penalties(self, least: Floats, most: Floats, stiffness: Floats) -> None:
        """No row's penalty need be more than what its peak costs."""
        most[self._rows] = price = self._cost[self._of] / self._step
        least[self._rows] = price * np.where(self._shared, 0.01 / np.bincount(self._of), 1.0)[self._of]
        stiffness[self._rows] *= self._shared[self._of]

    def heights(self, plan: Shipments) -> Floats:
        """For each variable: what it must be if it is a peak, and otherwise 0."""
        x = np.zeros(self._size)
        np.maximum.at(x, self._variables[self._of], plan.load[self._rows] / self._step)
        return x

    def adjust(self, plan: Shipments) -> None:
        """Move each level towards where the slopes of its rows' penalties add up to its cost."""
        if self._shared.any():
            rows, heights = self._rows, self.heights(plan)[self._variables]
            slope = plan.weight[rows] + 2 * plan.stiffness[rows] * plan.margin[rows]
            pressure = np.bincount(self._of, slope * self._step) / (self._cost + 1e-300)
            change = _STEP * heights * np.clip(np.log(pressure + 1e-9), -2, 2)
            self._level = np.clip(self._level + change, 0.0, heights) * self._shared
            plan.room[rows] = self._level[self._of] * self._step
