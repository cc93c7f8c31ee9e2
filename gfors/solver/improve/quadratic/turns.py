"""A search on a walk, written as one generator and run as an improver, in turns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

from gfors.kernel import clock
from gfors.solver.improve.quadratic.walk import BEST_VALUE, Landscape, Walk, point
from gfors.solver.pool import Pool

SLICE = 0.004
"""Seconds in one call of a kernel: Python's part is then about 1%."""


class Turns(ABC):
    def __init__(self, name: str, share: float, pool: Pool, land: Landscape, walk: Walk) -> None:
        self.name = name
        self.share = share
        self.pool = pool
        self.land = land
        self.walk = walk
        self.seconds = 0.0
        """How long this search has run, up to its latest pause."""
        self._offered = math.inf
        self._steps = self.search()

    @abstractmethod
    def search(self) -> Iterator[None]:
        """Search for ever, and pause every few milliseconds."""

    @property
    def value(self) -> float:
        """The objective of the best solution on the walk's path."""
        return float(self.walk.values[BEST_VALUE]) + self.pool.problem.constant

    @property
    def found(self) -> bool:
        """Whether the walk's path has met a solution."""
        return math.isfinite(self.value)

    def improve(self, deadline: float) -> None:
        while (now := clock()) < deadline and not self.pool.run.stopped:
            next(self._steps)
            self.seconds += clock() - now
            if self.pool.best is None:
                self.offer()
        self.offer()

    def offer(self) -> None:
        """Offer the best solution on the walk's path, if it would be the pool's best."""
        value = self.value
        if self.found and value != self._offered and (self.pool.best is None or value < self.pool.best.value):
            self._offered = value
            self.pool.offer(point(self.walk.best_step), self.name)
