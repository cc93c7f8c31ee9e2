"""How solutions and variable names are stored: arrays with a format version, never pickles."""

import io
from typing import Any

import numpy as np

from gfors.arrays import Floats
from gfors.jobs.errors import StoreError
from gfors.jobs.job import FORMAT
from gfors.names import Names


def dump_solution(x: Floats) -> bytes:
    """A bit for each variable, and values only for those that are neither 0 nor 1."""
    others = np.flatnonzero((x != 0) & (x != 1))
    return _dump(size=x.size, ones=np.packbits(x == 1), others=others.astype(np.int32), values=x[others])


def load_solution(data: bytes) -> Floats:
    arrays = _load(data)
    x = np.unpackbits(arrays["ones"], count=int(arrays["size"])).astype(np.float64)
    x[arrays["others"]] = arrays["values"]
    return x


def dump_names(names: Names) -> bytes:
    """Kept apart from the model, so that showing a solution does not load the matrix."""
    offsets = {} if names.offsets is None else {"offsets": names.offsets}
    return _dump(size=names.size, text=np.frombuffer(names.text, np.uint8), **offsets)


def load_names(data: bytes) -> Names:
    arrays = _load(data)
    return Names(int(arrays["size"]), arrays["text"].tobytes(), arrays.get("offsets"))


def _dump(**arrays: Any) -> bytes:
    file = io.BytesIO()
    np.savez(file, format=FORMAT, **arrays)
    return file.getvalue()


def _load(data: bytes) -> dict[str, Any]:
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        arrays = dict(archive)
    if arrays["format"] > FORMAT:
        raise StoreError(f"the job's data has format {arrays['format']}, and this gfors reads {FORMAT}; upgrade it")
    return arrays
