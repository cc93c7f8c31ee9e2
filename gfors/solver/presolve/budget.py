"""The presolve's time, and the rule by which a search that finds nothing gives up."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from gfors.arrays import Ints
from gfors.kernel import clock

Search = Callable[[int], tuple[int, int]]
"""Does one slice of work from a position on, and returns the next position and its number of finds."""

SLICE = 500_000
"""Matrix entries that a search visits between two looks at the clock: a few milliseconds."""
_PASS_SLICE = 2_000_000  # The same for a plain pass, which reads in order and is quicker.
_LONGEST_EXTENSION = 2.5  # Of the time first given: a fifth of a solve at most.


class OutOfTime(Exception):
    """Abandons the reduction under way. Those before it stand."""


class Budget:
    def __init__(self, deadline: float, stopped: Callable[[], bool]) -> None:
        now = clock()
        self._deadline = deadline
        self._latest = now + _LONGEST_EXTENSION * (deadline - now)
        self._stopped = stopped

    @property
    def spent(self) -> bool:
        return clock() >= self._deadline or self._stopped()

    def extend(self) -> None:
        self._deadline = self._latest

    def spans(self, start: Ints) -> Iterator[tuple[int, int]]:
        """Ranges that cover all lines of a sparse matrix, with a look at the clock before each."""
        cuts = np.searchsorted(start, np.arange(_PASS_SLICE, start[-1], _PASS_SLICE, dtype=np.int32))
        for span in pairwise([0, *cuts.tolist(), start.size - 1]):
            if self.spent:
                raise OutOfTime
            yield span

    def sweep(self, search: Search, count: int, patience: int, reward: float = 1e9) -> int:
        """Search `count` positions while it pays, and return the number of finds.

        Each slice costs 1 and each find earns `reward`. The credit starts at `patience`, and never exceeds it.
        """
        position = total = 0
        credit = float(patience)
        while position < count and credit > 0 and not self.spent:
            position, found = search(position)
            total += found
            credit = min(credit - 1 + found * reward, patience)
        return total


def scattering_stride(count: int) -> int:
    """Steps of this size, modulo `count`, visit every position once, and any first few are a fair sample."""
    stride = int(count * 0.618) + 1
    while math.gcd(stride, count) != 1:
        stride += 1
    return stride
