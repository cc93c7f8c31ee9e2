"""Array types. In a kernel's signature each stands for a writable, C-contiguous array of that shape."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Int8s = NDArray[np.int8]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Words = NDArray[np.uint64]
Singles = NDArray[np.float32]
Floats = NDArray[np.float64]

ByteGrid = Annotated[Bytes, 2]
IntGrid = Annotated[Ints, 2]
WordGrid = Annotated[Words, 2]
SingleGrid = Annotated[Singles, 2]
FloatGrid = Annotated[Floats, 2]
