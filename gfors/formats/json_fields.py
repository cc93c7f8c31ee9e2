"""Checked access to the fields of a JSON document. Every error begins with the path of the field at fault."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from gfors.arrays import Floats
from gfors.errors import ModelError, suggestion
from gfors.formats.json_text import child
from gfors.formats.text import not_a_number, to_number
from gfors.model import INFINITY


def fault(path: str, cause: str) -> ModelError:
    return ModelError(f"{path}: {cause}" if path else cause)


def wrong_type(value: Any, path: str, wanted: str) -> ModelError:
    if isinstance(value, Mapping | list):
        found = "a list" if isinstance(value, list) else "an object"
    else:
        found = "null" if value is None else f"{value!r:.80}"
    return fault(path, f"expected {wanted}, found {found}")


def mapping(value: Any, path: str, wanted: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise wrong_type(value, path, wanted)
    return value


def record(value: Any, path: str, known: Collection[str], required: Collection[str] = ()) -> Mapping[str, Any]:
    """An object with only `known` fields."""
    for key in mapping(value, path, "an object"):
        if key not in known:
            hint = suggestion(str(key).lower(), known) or f"; the fields here are {', '.join(known)}"
            raise fault(child(path, key), f"unknown field{hint}")
    for key in required:
        if value.get(key) is None:
            raise fault(child(path, key), "this field is required")
    return value


def optional(fields: Mapping[str, Any], key: str, default: Any) -> Any:
    """A field's value, or `default` if it is absent or null."""
    return default if fields.get(key) is None else fields[key]


def items(value: Any, path: str) -> Sequence[Any]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        raise wrong_type(value, path, "a list")
    return value


def text(value: Any, path: str) -> str:
    if not isinstance(value, str):
        raise wrong_type(value, path, "text in quotes")
    return value


def choice(value: Any, path: str, meanings: Mapping[str, str]) -> str:
    """What a word means, whatever its case."""
    if (word := text(value, path).strip().lower()) not in meanings:
        raise wrong_type(value, path, " or ".join(map(repr, dict.fromkeys(meanings.values()))))
    return meanings[word]


def number(value: Any, path: str, no_limit: float | None = None) -> float:
    """A number, in quotes or not. For a bound, `no_limit` is the infinity that null stands for."""
    if value is None and no_limit is not None:
        return no_limit
    if isinstance(value, str):
        if (parsed := to_number(value.strip())) is None:
            raise fault(path, not_a_number(value))
    elif isinstance(value, Real) and not isinstance(value, bool):
        try:
            parsed = float(value)
        except OverflowError:
            parsed = -math.inf if value < 0 else math.inf
    else:
        raise wrong_type(value, path, "a number")
    if abs(parsed) < INFINITY:
        return parsed
    if no_limit is not None and parsed * no_limit > 0:
        return no_limit
    raise fault(path, f"expected a number below {INFINITY:g} in size, found {'NaN' if math.isnan(parsed) else parsed}")


def numbers(values: Any, path: str, no_limit: float | None = None) -> Floats:
    """A list's items as numbers."""
    listed = items(values, path)
    if (array := plain_numbers(listed)) is not None:
        return array
    return np.array([number(value, child(path, at), no_limit) for at, value in enumerate(listed)])


def plain_numbers(values: Sequence[Any]) -> Floats | None:
    """The quick way through a long list: None if some value needs `number`."""
    if set(map(type, values)) <= {int, float}:
        with suppress(OverflowError):
            array = np.array(values, np.float64)
            return array if (np.abs(array) < INFINITY).all() else None
    return None
