"""SOS1 sets, AND and OR constraints and indicator rows, as the linear rows that say exactly the same."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Floats
from gfors.errors import ModelError
from gfors.model import Model

# With a larger big-M, float64's rounding error in the row would reach the feasibility tolerance.
_LARGEST_SLACK = 1e9


class Rule(NamedTuple):
    """An "SOS1" set, or an "AND" or "OR" whose first column is its result."""

    kind: str
    name: str
    line: int
    columns: list[int]


class Indicator(NamedTuple):
    """`row` holds only where `column` equals `value`."""

    row: int
    column: int
    value: int
    line: int


class _Rows(NamedTuple):
    names: list[str]
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats


def with_logic(model: Model, rules: list[Rule], indicators: list[Indicator]) -> Model:
    """`model` with rows for the rules, and with its indicator rows replaced. New rows come last."""
    binary = model.integer & (model.lower > -1) & (model.upper < 2)
    binary |= (model.lower == model.upper) & np.isin(model.lower, (0, 1))
    _check_indicators(model, indicators, binary)
    kept = np.setdiff1d(np.arange(model.num_constraints), [indicator.row for indicator in indicators])
    parts = [
        _Rows(model.row_names.take(kept), model.A[kept], model.row_lower[kept], model.row_upper[kept]),
        _indicator_rows(model, indicators, 1),
        _indicator_rows(model, indicators, -1),
        _rule_rows(model, rules, binary),
    ]
    return Model(
        model.c,
        sparse.vstack([part.matrix for part in parts], format="csr"),
        np.concatenate([part.lower for part in parts]),
        np.concatenate([part.upper for part in parts]),
        row_names=distinct([name for part in parts for name in part.names]),
        **{
            key: getattr(model, key) for key in ("Q", "constant", "sense", "lower", "upper", "integer", "names", "name")
        },
        warnings=model.warnings,
    )


def distinct(names: list[str]) -> list[str]:
    """The names, with `#2`, `#3`, … after those that come again."""
    taken = set(names)
    counts: dict[str, int] = {}
    result = []
    for name in names:
        counts[name] = counts.get(name, 0) + 1
        while counts[name] > 1 and f"{name}#{counts[name]}" in taken:
            counts[name] += 1
        result.append(name if counts[name] == 1 else f"{name}#{counts[name]}")
    return result


def _check_indicators(model: Model, indicators: list[Indicator], binary: Bools) -> None:
    rows = set()
    for row, column, _, line in indicators:
        if not binary[column]:
            raise ModelError(f"line {line}: the indicator variable {model.names[column]!r} is not binary")
        if row in rows:
            raise ModelError(f"line {line}: row {model.row_names[row]!r} already has an indicator")
        rows.add(row)


def _indicator_rows(model: Model, indicators: list[Indicator], sign: int) -> _Rows:
    """The upper (sign 1) or lower (sign -1) sides, each eased by just enough when its indicator is off."""
    all_sides = model.row_upper if sign > 0 else model.row_lower
    chosen = [indicator for indicator in indicators if np.isfinite(all_sides[indicator.row])]
    rows, columns, values, lines = np.array(chosen, np.int64).reshape(-1, 4).T
    A, sides = model.A[rows], all_sides[rows]
    most = (sign * A).maximum(0) @ model.upper + (sign * A).minimum(0) @ model.lower
    slack = np.maximum(most - sign * sides, 0)
    if (loose := np.flatnonzero(~(slack <= _LARGEST_SLACK))).size:
        raise ModelError(
            f"line {lines[loose[0]]}: indicator row {model.row_names[int(rows[loose[0]])]!r} has no exact linear form, "
            f"since its left side can pass its limit by more than {_LARGEST_SLACK:g}; give its variables tighter bounds"
        )
    switches = sparse.csr_array((sign * slack * (2 * values - 1), (np.arange(rows.size), columns)), A.shape)
    sides, no_limit = sides + sign * slack * values, np.full(rows.size, -sign * np.inf)
    lower, upper = (no_limit, sides) if sign > 0 else (sides, no_limit)
    return _Rows(model.row_names.take(rows), A + switches, lower, upper)


def _rule_rows(model: Model, rules: list[Rule], binary: Bools) -> _Rows:
    names, uppers, starts = [], [], [0]
    columns: list[int] = []
    values: list[int] = []
    for rule in rules:
        if others := [column for column in rule.columns if not binary[column]]:
            raise ModelError(
                f"line {rule.line}: {rule.kind} constraint {rule.name!r} is over {model.names[others[0]]!r}, "
                f"which is not binary; gfors solves {rule.kind} constraints over binaries only"
            )
        for terms, upper in _inequalities(rule):
            columns += [column for column, _ in terms]
            values += [value for _, value in terms]
            names.append(rule.name)
            uppers.append(upper)
            starts.append(len(columns))
    shape = (len(names), model.num_variables)
    matrix = sparse.csr_array((np.array(values, np.float64), np.array(columns, np.int64), starts), shape)
    return _Rows(names, matrix, np.full(len(names), -np.inf), np.array(uppers, np.float64))


def _inequalities(rule: Rule) -> Iterator[tuple[list[tuple[int, int]], int]]:
    """Each row as its terms and its upper side."""
    if rule.kind == "SOS1":
        yield [(column, 1) for column in dict.fromkeys(rule.columns)], 1
        return
    if not rule.columns:
        raise ModelError(f"line {rule.line}: {rule.kind} constraint {rule.name!r} has no variables")
    result, inputs = rule.columns[0], dict.fromkeys(rule.columns[1:])
    sign = 1 if rule.kind == "AND" else -1
    for column in inputs:
        yield [(result, sign), (column, -sign)], 0
    yield [(result, -sign), *((column, sign) for column in inputs)], len(inputs) - 1 if rule.kind == "AND" else 0
