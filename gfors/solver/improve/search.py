"""An improver written as one generator, which yields whenever its turn may be over."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from gfors.kernel import clock
from gfors.solver.pool import Pool
from gfors.solver.random import new_stream

Steps = Iterator[None]


class Search(ABC):
    name: str

    def __init__(self, pool: Pool, rng: np.random.Generator) -> None:
        self.pool = pool
        self.rng = rng
        self.stream = new_stream(rng)
        self.deadline = 0.0
        """The end of the current turn."""
        self._ended = False
        self._resting_until = 0.0
        self._spent = 0.0
        self._began = 0.0
        self._steps = self.steps()

    @abstractmethod
    def steps(self) -> Steps:
        """The search. When it returns, the improver has nothing more to do."""

    @abstractmethod
    def claim(self) -> float:
        """The improver's `share` while it has not ended."""

    @property
    def share(self) -> float:
        return 0.0 if self._ended or clock() < self._resting_until else self.claim()

    @property
    def spent(self) -> float:
        """The seconds that this search has had, counting only its own turns."""
        return self._spent + clock() - self._began

    def until(self, spent: float) -> float:
        """The moment at which this turn ends or the search has had `spent` seconds, whichever comes first."""
        return min(self.deadline, self._began + spent - self._spent)

    def rest(self, seconds: float) -> Steps:
        """End this turn, and claim no other for a while."""
        self.deadline, self._resting_until = 0.0, clock() + seconds
        yield

    def improve(self, deadline: float) -> None:
        self.deadline, self._began = deadline, clock()
        for _ in self._steps:
            if clock() >= self.deadline or self.pool.run.stopped:
                break
        else:
            self._ended = True
        self._spent = self.spent
        if self._ended:
            self.close()

    def close(self) -> None:
        """Release what the search holds, such as a child process."""
        self._steps.close()  # type: ignore[attr-defined]
