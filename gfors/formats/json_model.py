"""The two JSON forms of a model: by name, and by matrix."""

import math
from collections.abc import Mapping
from typing import Any, cast
from unicodedata import normalize

import numpy as np
from scipy import sparse

from gfors.arrays import Floats, Ints
from gfors.errors import suggestion
from gfors.formats import json_fields as fields
from gfors.formats.json_fields import fault, optional
from gfors.formats.json_text import child
from gfors.formats.text import SENSES
from gfors.limits import Limits
from gfors.model import Model, Sense

_SHARED_FIELDS = ("name", "sense")
_NAMED_FIELDS = ("variables", "objective", "constraints")
_MATRIX_FIELDS = ("c", "Q", "A", "b", "B", "d", "constant", "lower", "upper", "integer")
_TYPES = {"binary": "binary", "bin": "binary", "integer": "integer", "int": "integer", "continuous": "continuous"}


def model_from_json(document: Any, path: str, limits: Limits, warnings: list[str]) -> Model:
    """The model that `document` describes. `path` is where it lies in the JSON."""
    given = fields.mapping(document, path, 'a model: an object with "variables" or with "c"')
    is_matrix = "c" in given and "variables" not in given
    if "c" not in given and "variables" not in given:
        fields.record(given, path, (*_SHARED_FIELDS, *_NAMED_FIELDS, *_MATRIX_FIELDS, "model"))
        raise fault(path, 'a JSON model needs "variables" (the form by name) or "c" (the form by matrix)')
    fields.record(given, path, _SHARED_FIELDS + (_MATRIX_FIELDS if is_matrix else _NAMED_FIELDS))
    sense = fields.choice(given.get("sense", "min"), child(path, "sense"), SENSES)
    name = fields.text(optional(given, "name", ""), child(path, "name"))
    limits.check("max_name_length", len(name), f"{child(path, 'name')}: the name's length")
    parts = _by_matrix(given, path) if is_matrix else _ByName(limits).parts(given, path)
    return Model(**parts, sense=cast(Sense, sense), name=name, warnings=warnings)


class _ByName:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.columns: dict[str, int] = {}
        self.rows: dict[str, int] = {}

    def parts(self, given: Mapping[str, Any], path: str) -> dict[str, Any]:
        return {
            **self._variables(given["variables"], child(path, "variables")),
            **self._objective(optional(given, "objective", {}), child(path, "objective")),
            **self._constraints(optional(given, "constraints", []), child(path, "constraints")),
        }

    def _variables(self, listed: Any, path: str) -> dict[str, Any]:
        if not fields.items(listed, path):
            raise fault(path, "a model needs at least one variable")
        lower, upper, integer = np.zeros(len(listed)), np.ones(len(listed)), np.ones(len(listed), bool)
        for at, name in enumerate(listed):
            place = f"{path}[{at}]"
            if isinstance(name, Mapping):
                variable = fields.record(name, place, ("name", "type", "lower", "upper"), ["name"])
                lower[at], upper[at], integer[at] = _domain(variable, place)
                name = variable["name"]
            self._declare(self.columns, name, at, place)
        return {"names": list(self.columns), "lower": lower, "upper": upper, "integer": integer}

    def _objective(self, given: Any, path: str) -> dict[str, Any]:
        objective = fields.record(given, path, ("linear", "quadratic", "constant"))
        c = np.zeros(len(self.columns))
        columns, values = self._terms(optional(objective, "linear", {}), f"{path}.linear")
        np.add.at(c, np.array(columns, np.int64), values)
        listed = fields.items(optional(objective, "quadratic", []), f"{path}.quadratic")
        self.limits.check("max_nonzeros", len(listed), "the number of nonzeros")
        products = [self._product(item, f"{path}.quadratic[{at}]") for at, item in enumerate(listed)]
        first, second, values = np.array(products).reshape(-1, 3).T
        Q = sparse.coo_array((values, (first.astype(np.int32), second.astype(np.int32))), shape=(c.size, c.size))
        return {"c": c, "Q": Q, "constant": fields.number(optional(objective, "constant", 0), f"{path}.constant")}

    def _product(self, item: Any, path: str) -> tuple[int, int, float]:
        if not isinstance(item, list | tuple) or len(item) != 3:
            raise fields.wrong_type(item, path, 'two variables and a number, such as ["a", "b", 2]')
        return self._column(item[0], path), self._column(item[1], path), fields.number(item[2], f"{path}[2]")

    def _constraints(self, listed: Any, path: str) -> dict[str, Any]:
        columns: list[int] = []
        values: list[float] = []
        starts, sides = [0], []
        for at, item in enumerate(fields.items(listed, path)):
            place = f"{path}[{at}]"
            row = fields.record(item, place, ("name", "terms", "lower", "upper", "equals"), ["terms"])
            if row.get("name") not in (None, ""):
                self._declare(self.rows, row["name"], at, f"{place}.name")
            row_columns, row_values = self._terms(row["terms"], f"{place}.terms")
            columns += row_columns
            values += row_values
            self.limits.check("max_nonzeros", len(values), "the number of nonzeros")
            starts.append(len(values))
            sides.append(_sides(row, place))
        A = sparse.csr_array((np.array(values), np.array(columns, np.int32), starts), (len(sides), len(self.columns)))
        lower, upper = np.array(sides).reshape(-1, 2).T
        return {"A": A, "row_lower": lower, "row_upper": upper, "row_names": self._row_names(len(sides))}

    def _row_names(self, count: int) -> list[str]:
        names = {at: name for name, at in self.rows.items()}
        for at in set(range(count)).difference(names):
            names[at] = f"r{at}"
            while names[at] in self.rows:
                names[at] += "_"
        return [names[at] for at in range(count)]

    def _terms(self, given: Any, path: str) -> tuple[list[int], list[float]]:
        terms = fields.mapping(given, path, 'coefficients by variable, such as {"a": 3}')
        try:
            columns = [self.columns[name] for name in terms]
        except KeyError:
            columns = [self._column(name, child(path, name)) for name in terms]
        if (values := fields.plain_numbers(list(terms.values()))) is not None:
            return columns, values.tolist()
        return columns, [fields.number(value, child(path, name)) for name, value in terms.items()]

    def _column(self, name: Any, path: str) -> int:
        for spelling in (fields.text(name, path), normalize("NFC", name), normalize("NFD", name)):
            if spelling in self.columns:
                return self.columns[spelling]
        hint = suggestion(name, self.columns) or '; list it under "variables"'
        raise fault(path, f"unknown variable {name[:80]!r}{hint}")

    def _declare(self, known: dict[str, int], name: Any, at: int, path: str) -> None:
        if not fields.text(name, path):
            raise fault(path, "a name cannot be empty")
        if len(name.encode(errors="replace")) > self.limits.max_name_length:
            raise self.limits.error("max_name_length", f"{path}: the name's length")
        if known.setdefault(name, at) != at:
            raise fault(path, f"the name {name[:80]!r} is already used, by item {known[name]}")


def _domain(variable: Mapping[str, Any], path: str) -> tuple[float, float, bool]:
    kind = fields.choice(optional(variable, "type", "binary"), f"{path}.type", _TYPES)
    lower = fields.number(variable.get("lower", 0), f"{path}.lower", -math.inf)
    upper = fields.number(variable.get("upper"), f"{path}.upper", math.inf)
    if kind != "binary":
        return lower, upper, kind == "integer"
    for side, bound in (("lower", lower), ("upper", upper)):
        if variable.get(side) is not None and not 0 <= bound <= 1:
            raise fault(f"{path}.{side}", f'a binary cannot reach {bound:g}; set "type" to "integer" or "continuous"')
    return max(lower, 0), min(upper, 1), True


def _sides(row: Mapping[str, Any], path: str) -> tuple[float, float]:
    if row.get("equals") is not None:
        if row.get("lower") is not None or row.get("upper") is not None:
            raise fault(path, 'give either "equals", or "lower" and "upper"')
        value = fields.number(row["equals"], f"{path}.equals")
        return value, value
    if "lower" not in row and "upper" not in row:
        raise fault(path, 'a row needs "lower", "upper" or "equals"')
    lower = fields.number(row.get("lower"), f"{path}.lower", -math.inf)
    return lower, fields.number(row.get("upper"), f"{path}.upper", math.inf)


def _by_matrix(given: Mapping[str, Any], path: str) -> dict[str, Any]:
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
