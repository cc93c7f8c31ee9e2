"""What an improver is."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from gfors.solver.pool import Pool


class Improver(Protocol):
    """A search that works in turns and keeps its state between them. One thread at a time runs an instance."""

    name: str
    """The `source` of the solutions that it finds."""

    @property
    def share(self) -> float:
        """Its claim on time before anything is known to pay. It may change between turns.

        1 for a general search, more where it suits the problem's structure, 0 while it has nothing to do.
        """

    def improve(self, deadline: float) -> None:
        """Search until `kernel.clock()` reaches the deadline, some 50 ms away, and offer what is found to the pool."""


Builder = Callable[[Pool, np.random.Generator], Improver | None]
"""Makes an improver for the pool's problem, or None when the problem lacks the structure that it needs."""
