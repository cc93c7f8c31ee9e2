"""A vector whose final size is not known until the file ends."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Growing:
    """`values` is the vector so far. The spare room behind it is never touched, so it takes no memory."""

    def __init__(self, dtype: DTypeLike, fill: float = 0) -> None:
        self._room: NDArray[Any] = np.empty(0, dtype)
        self._fill = fill
        self.values = self._room

    def grow_to(self, size: int) -> NDArray[Any]:
        """Make `values` at least this long, and return it."""
        known = self.values.size
        if size > self._room.size:
            self._room = np.empty(2 * size, self._room.dtype)
            self._room[:known] = self.values
        if size > known:
            self._room[known:size] = self._fill
            self.values = self._room[:size]
        return self.values

    def extend(self, values: NDArray[Any]) -> None:
        known = self.values.size
        self.grow_to(known + values.size)[known:] = values
