"""A model in JSON: which of the two forms it has, and the form by name."""

import math
from collections.abc import Mapping, MutableMapping
from typing import Any
from unicodedata import normalize

import numpy as np
from scipy import sparse

from gfors.constructs.kinds import Constructs, Indicator, Product
from gfors.errors import suggestion
from gfors.formats import json_fields as fields
from gfors.formats.json_fields import fault, optional
from gfors.formats.json_matrix import by_matrix
from gfors.formats.json_statements import Statements
from gfors.formats.json_text import child
from gfors.formats.statements import semicontinuous_with_gaps, with_statements
from gfors.formats.text import SENSES
from gfors.limits import Limits
from gfors.model import Model

_SHARED_FIELDS = ("name", "sense")
NAMED_FIELDS = ("variables", "objective", "constraints", "sos", "general_constraints")
_MATRIX_FIELDS = ("c", "Q", "A", "b", "B", "d", "constant", "lower", "upper", "integer")
_TYPES = {
    "binary": "binary",
    "bin": "binary",
    "integer": "integer",
    "int": "integer",
    "continuous": "continuous",
    **{f"semi{mark}{kind}": f"semi{kind}" for kind in ("continuous", "integer") for mark in ("", "-", "_", " ")},
}
VARIABLE_FIELDS = ("name", "type", "lower", "upper")
OBJECTIVE_FIELDS = ("linear", "quadratic", "piecewise", "constant")
ROW_FIELDS = ("name", "terms", "quadratic", "indicator", "lower", "upper", "equals")


def model_from_json(document: Any, path: str, limits: Limits, warnings: list[str]) -> Model:
    """The model that `document` describes. `path` is where it lies in the JSON."""
    given = fields.mapping(document, path, 'a model: an object with "variables" or with "c"')
    is_matrix = "c" in given and "variables" not in given
    if "c" not in given and "variables" not in given:
        fields.record(given, path, (*_SHARED_FIELDS, *NAMED_FIELDS, *_MATRIX_FIELDS, "model"))
        raise fault(path, 'a JSON model needs "variables" (the form by name) or "c" (the form by matrix)')
    fields.record(given, path, _SHARED_FIELDS + (_MATRIX_FIELDS if is_matrix else NAMED_FIELDS))
    sense = fields.choice(given.get("sense", "min"), child(path, "sense"), SENSES)
    name = fields.text(optional(given, "name", ""), child(path, "name"))
    limits.check("max_name_length", len(name), f"{child(path, 'name')}: the name's length")
    labels: dict[str, Any] = {"sense": sense, "name": name, "warnings": warnings}
    if is_matrix:
        return Model(**by_matrix(given, path), **labels)
    reader = ByName(limits)
    model = Model(**reader.parts(given, path), **labels)
    constructs = Constructs(reader.semicontinuous, tuple(reader.products), tuple(reader.indicators))
    return with_statements(model, list(Statements(reader.column, limits).read(given, path)), constructs)


class ByName:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.columns: MutableMapping[str, int] = {}
        self.removed: set[int] = set()
        """The columns that a model's changes remove, and so cannot use."""
        self.rows: dict[str, int] = {}
        self.semicontinuous: tuple[int, ...] = ()
        self.products: list[Product] = []
        self.indicators: list[Indicator] = []

    def parts(self, given: Mapping[str, Any], path: str) -> dict[str, Any]:
        return {
            **self._variables(given["variables"], child(path, "variables")),
            **self._objective(optional(given, "objective", {}), child(path, "objective")),
            **self.constraints(optional(given, "constraints", []), child(path, "constraints")),
        }

    def _variables(self, listed: Any, path: str) -> dict[str, Any]:
        if not fields.items(listed, path):
            raise fault(path, "a model needs at least one variable")
        lower, upper, integer = np.zeros(len(listed)), np.ones(len(listed)), np.ones(len(listed), bool)
        semi = np.zeros(len(listed), bool)
        for at, name in enumerate(listed):
            place = f"{path}[{at}]"
            if isinstance(name, Mapping):
                variable = fields.record(name, place, VARIABLE_FIELDS, ["name"])
                lower[at], upper[at], integer[at], semi[at] = domain(variable, place)
                name = variable["name"]
            self.declare(self.columns, name, at, place)
        self.semicontinuous = semicontinuous_with_gaps(np.flatnonzero(semi), lower, upper, integer)
        return {"names": list(self.columns), "lower": lower, "upper": upper, "integer": integer}

    def _objective(self, given: Any, path: str) -> dict[str, Any]:
        objective = fields.record(given, path, OBJECTIVE_FIELDS)
        c = np.zeros(len(self.columns))
        columns, values = self.terms(optional(objective, "linear", {}), f"{path}.linear")
        np.add.at(c, np.array(columns, np.int64), values)
        first, second, values = np.array(self.quadratic(objective, path)).reshape(-1, 3).T
        Q = sparse.coo_array((values, (first.astype(np.int32), second.astype(np.int32))), shape=(c.size, c.size))
        return {"c": c, "Q": Q, "constant": fields.number(optional(objective, "constant", 0), f"{path}.constant")}

    def quadratic(self, given: Mapping[str, Any], path: str) -> list[tuple[int, int, float]]:
        """The products of an objective or a row."""
        listed = fields.items(optional(given, "quadratic", []), f"{path}.quadratic")
        self.limits.check("max_nonzeros", len(listed), "the number of nonzeros")
        return [self._product(item, f"{path}.quadratic[{at}]") for at, item in enumerate(listed)]

    def indicator(self, row: int, given: Any, path: str) -> Indicator:
        indicator = fields.record(given, path, ("variable", "value"), ["variable"])
        value = optional(indicator, "value", 1)
        if not isinstance(value, bool) and (value := fields.number(value, f"{path}.value")) not in (0, 1):
            raise fields.wrong_type(value, f"{path}.value", "0 or 1")
        return Indicator(row, self.column(indicator["variable"], f"{path}.variable"), int(value))

    def _product(self, item: Any, path: str) -> tuple[int, int, float]:
        if not isinstance(item, list | tuple) or len(item) != 3:
            raise fields.wrong_type(item, path, 'two variables and a number, such as ["a", "b", 2]')
        return self.column(item[0], path), self.column(item[1], path), fields.number(item[2], f"{path}[2]")

    def constraints(self, listed: Any, path: str) -> dict[str, Any]:
        columns: list[int] = []
        values: list[float] = []
        starts, sides = [0], []
        for at, item in enumerate(fields.items(listed, path)):
            place = f"{path}[{at}]"
            row = fields.record(item, place, ROW_FIELDS)
            if row.get("quadratic") is not None:
                self.products += (Product(at, *product) for product in self.quadratic(row, place))
            elif row.get("terms") is None:
                raise fault(f"{place}.terms", "this field is required")
            if row.get("indicator") is not None:
                self.indicators.append(self.indicator(at, row["indicator"], f"{place}.indicator"))
            if row.get("name") not in (None, ""):
                self.declare(self.rows, row["name"], at, f"{place}.name")
            row_columns, row_values = self.terms(optional(row, "terms", {}), f"{place}.terms")
            columns += row_columns
            values += row_values
            self.limits.check("max_nonzeros", len(values), "the number of nonzeros")
            starts.append(len(values))
            sides.append(row_sides(row, place))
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

    def terms(self, given: Any, path: str) -> tuple[list[int], list[float]]:
        terms = fields.mapping(given, path, 'coefficients by variable, such as {"a": 3}')
        columns = [self.columns.get(name, -1) for name in terms]
        if -1 in columns or not self.removed.isdisjoint(columns):
            columns = [self.column(name, child(path, name)) for name in terms]
        if (values := fields.plain_numbers(list(terms.values()))) is not None:
            return columns, values.tolist()
        return columns, [fields.number(value, child(path, name)) for name, value in terms.items()]

    def column(self, name: Any, path: str) -> int:
        if (column := self.find(fields.text(name, path))) is None:
            hint = suggestion(name, self.columns) or '; list it under "variables"'
            raise fault(path, f"unknown variable {name[:80]!r}{hint}")
        if column in self.removed:
            raise fault(path, f'{name[:80]!r} is used here and also listed under "remove"; do one of these')
        return column

    def find(self, name: str) -> int | None:
        if name in self.columns:
            return self.columns[name]
        return self.columns.get(normalize("NFC", name), self.columns.get(normalize("NFD", name)))

    def declare(self, known: MutableMapping[str, int], name: Any, at: int, path: str) -> None:
        if not fields.text(name, path):
            raise fault(path, "a name cannot be empty")
        if len(name.encode(errors="replace")) > self.limits.max_name_length:
            raise self.limits.error("max_name_length", f"{path}: the name's length")
        if known.setdefault(name, at) != at:
            raise fault(path, f"the name {name[:80]!r} is already used, by item {known[name]}")


def domain(variable: Mapping[str, Any], path: str) -> tuple[float, float, bool, bool]:
    """A variable's bounds, whether it is integer, and whether it is semi-continuous."""
    kind = fields.choice(optional(variable, "type", "binary"), f"{path}.type", _TYPES)
    lower = fields.number(variable.get("lower", 0), f"{path}.lower", -math.inf)
    upper = fields.number(variable.get("upper"), f"{path}.upper", math.inf)
    if kind.startswith("semi") and lower > upper:
        raise fault(path, f"the lower bound {lower:g} of a {kind} variable is above its upper bound {upper:g}")
    if kind != "binary":
        return lower, upper, kind.endswith("integer"), kind.startswith("semi")
    for side, bound in (("lower", lower), ("upper", upper)):
        if variable.get(side) is not None and not 0 <= bound <= 1:
            raise fault(f"{path}.{side}", f'a binary cannot reach {bound:g}; set "type" to "integer" or "continuous"')
    return max(lower, 0), min(upper, 1), True, False


def row_sides(row: Mapping[str, Any], path: str) -> tuple[float, float]:
    if row.get("equals") is not None:
        if row.get("lower") is not None or row.get("upper") is not None:
            raise fault(path, 'give either "equals", or "lower" and "upper"')
        value = fields.number(row["equals"], f"{path}.equals")
        return value, value
    if "lower" not in row and "upper" not in row:
        raise fault(path, 'a row needs "lower", "upper" or "equals"')
    lower = fields.number(row.get("lower"), f"{path}.lower", -math.inf)
    return lower, fields.number(row.get("upper"), f"{path}.upper", math.inf)
