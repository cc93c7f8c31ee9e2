"""The JSON form of a model by matrix, in the paper's notation."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from gfors.arrays import Floats, Ints
from gfors.formats import json_fields as fields
from gfors.formats.json_fields import fault, optional
from gfors.formats.json_text import child


def by_matrix(given: Mapping[str, Any], path: str) -> dict[str, Any]:
    c = fields.numbers(given["c"], child(path, "c"))
    if not c.size:
        raise fault(child(path, "c"), "a model needs at least one variable")
    A, b = _rows(given, path, ("A", "b"), c.size, -math.inf)
    B, d = _rows(given, path, ("B", "d"), c.size, None)
    Q = _matrix(optional(given, "Q", []), child(path, "Q"), c.size)
    if Q.shape[0] not in (0, c.size):
        raise fault(child(path, "Q"), f"has {Q.shape[0]} rows, but needs one for each of the {c.size} entries of c")
    return {
        "c": c,
        "A": sparse.vstack([A, B], format="csr"),
        "row_lower": np.concatenate([b, d]),
        "row_upper": np.concatenate([np.full(b.size, np.inf), d]),
        "Q": Q if Q.shape[0] else None,
        "constant": fields.number(optional(given, "constant", 0), child(path, "constant")),
        "lower": _per_variable(given.get("lower", 0), child(path, "lower"), c.size, -math.inf),
        "upper": _per_variable(given.get("upper", 1), child(path, "upper"), c.size, math.inf),
        "integer": _flags(optional(given, "integer", True), child(path, "integer"), c.size),
    }


def _rows(
    given: Mapping[str, Any], path: str, keys: tuple[str, str], size: int, no_limit: float | None
) -> tuple[sparse.csr_array, Floats]:
    matrix = _matrix(optional(given, keys[0], []), child(path, keys[0]), size)
    sides = fields.numbers(optional(given, keys[1], []), child(path, keys[1]), no_limit)
    if sides.size != matrix.shape[0]:
        raise fault(child(path, keys[1]), f"has {sides.size} entries, but {keys[0]} has {matrix.shape[0]} rows")
    return matrix, sides


def _per_variable(given: Any, path: str, size: int, no_limit: float | None = None) -> Floats | float:
    if isinstance(given, list | tuple | np.ndarray):
        return _full_row(given, path, size, no_limit)
    return fields.number(given, path, no_limit)


def _flags(given: Any, path: str, size: int) -> Floats:
    listed = [given] * size if isinstance(given, bool) else fields.items(given, path)
    for at, flag in enumerate(listed):
        if flag not in (True, False):
            raise fields.wrong_type(flag, child(path, at), "true or false")
    return _full_row([int(flag) for flag in listed], path, size)


def _full_row(given: Any, path: str, size: int, no_limit: float | None = None) -> Floats:
    values = fields.numbers(given, path, no_limit)
    if values.size != size:
        raise fault(path, f"has {values.size} entries, but c has {size}")
    return values


def _matrix(given: Any, path: str, size: int) -> sparse.csr_array:
    if not isinstance(given, Mapping):
        rows = [_full_row(row, child(path, at), size) for at, row in enumerate(fields.items(given, path))]
        return sparse.csr_array(np.array(rows).reshape(-1, size))
    csr = fields.record(given, path, ("indptr", "indices", "data", "shape"), ("indptr", "indices", "data"))
    data = fields.numbers(csr["data"], f"{path}.data")
    indices = _indices(csr["indices"], f"{path}.indices", size - 1, f"c has {size} entries")
    if indices.size != data.size:
        raise fault(f"{path}.indices", f"has {indices.size} entries, but data has {data.size}")
    indptr = _indices(csr["indptr"], f"{path}.indptr", data.size, f"data has {data.size} entries")
    if not indptr.size or indptr[0] != 0 or indptr[-1] != data.size or (np.diff(indptr) < 0).any():
        raise fault(f"{path}.indptr", f"must rise from 0 to {data.size}, the number of entries in data")
    shape = [indptr.size - 1, size]
    if fields.numbers(optional(csr, "shape", shape), f"{path}.shape").tolist() != shape:
        raise fault(f"{path}.shape", f"disagrees with indptr and c, which give {shape}")
    return sparse.csr_array((data, indices, indptr), tuple(shape))


def _indices(given: Any, path: str, most: int, reason: str) -> Ints:
    values = fields.numbers(given, path)
    if (bad := np.flatnonzero((values < 0) | (values > most) | (values != np.rint(values)))).size:
        cause = f"expected a whole number from 0 to {most}, since {reason}; found {values[bad[0]]:.15g}"
        raise fault(child(path, int(bad[0])), cause)
    return values.astype(np.int32)
