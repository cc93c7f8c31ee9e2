"""Strict JSON in any supported encoding: a repeated key is an error, and size and depth are checked before parsing."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from gfors.errors import ModelError
from gfors.formats.source import Source, opened
from gfors.formats.text import utf8_chunks
from gfors.limits import Limits

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
# Beside its nonzeros a model lists indices, names, sides and, in dense rows, zeros.
_VALUES_PER_NONZERO = 10
_SPARE_VALUES = 100_000


def parse_json(data: bytes, *, limits: Limits | None = None) -> Any:
    """The value that `data` holds, or a `ModelError` that names the place of the fault."""
    with opened(data, limits or Limits.from_environment()) as source:
        return load_json(source, [])


def load_json(source: Source, warnings: list[str]) -> Any:
    _check_limits(utf8_chunks(source, warnings), source.limits)
    text = b"".join(utf8_chunks(source, warnings)).decode().rstrip("\x1a")
    repeats: list[tuple[dict[str, Any], str]] = []

    def to_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            repeats.append((fields, Counter(key for key, _ in pairs).most_common(1)[0][0]))
        return fields

    try:
        value = json.loads(text, object_pairs_hook=to_object)
    except json.JSONDecodeError as error:
        raise ModelError(_syntax_message(error)) from None
    except ValueError:
        raise ModelError("the JSON holds a number with thousands of digits") from None
    if repeats:
        # The last is the outermost, so no other repeat has displaced it.
        holder, key = repeats[-1]
        raise ModelError(f"{child(_path_to(holder, value, '') or '', key)}: this key appears twice; keep one")
    if re.search(r"\\u[dD][89a-fA-F]", text):
        _check_unicode(value)
    return value


def child(path: str, key: object) -> str:
    """The path of a field or an item, as in `constraints[2].terms.x`."""
    if isinstance(key, str) and key.isidentifier():
        return f"{path}.{key[:80]}" if path else key[:80]
    return f"{path}[{key!r:.80}]"


def _check_limits(chunks: Iterator[bytes], limits: Limits) -> None:
    size = depth = quotes = values = 0
    escape = b""
    for chunk in chunks:
        size += len(chunk)
        limits.check("max_json_bytes", size, "the JSON's size in bytes")
        text = (escape + chunk).replace(b"\\\\", b"").replace(b'\\"', b"")
        escape = b"\\" * text.endswith(b"\\")
        marks = np.frombuffer(text.translate(None, _NOT_STRUCTURE), np.uint8)
        is_quote = marks == ord('"')
        outside = marks[(quotes + np.cumsum(is_quote)) % 2 == 0]
        steps = np.isin(outside, list(b"[{")).astype(np.int64) - np.isin(outside, list(b"]}"))
        limits.check("max_json_depth", depth + int(np.cumsum(steps).max(initial=0)), "the JSON's nesting")
        depth, quotes = depth + int(steps.sum()), quotes + int(is_quote.sum())
        values += int(np.count_nonzero(outside == ord(",")))
        limits.check("max_nonzeros", (values - _SPARE_VALUES) // _VALUES_PER_NONZERO, "the number of matrix entries")


def _syntax_message(error: json.JSONDecodeError) -> str:
    before, after = error.doc[max(0, error.pos - 200) : error.pos].rstrip(), error.doc[error.pos : error.pos + 30]
    if not after.strip():
        cause = "the text ends too early; is it cut off?"
    elif (before.endswith(",") and after[0] in "]}") or "trailing comma" in error.msg:
        cause = "remove the comma before the closing bracket"
    elif after[0] in "/#":
        cause = "JSON has no comments"
    elif after[0] in "'“”‘’":
        cause = 'JSON needs straight double quotes (")'
    else:
        cause = f"{error.msg.removesuffix(' at')} at {after!r}"
    return f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}"


def _path_to(target: object, value: Any, path: str) -> str | None:
    if value is target:
        return path
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list) and (found := _path_to(target, item, child(path, key))) is not None:
            return found
    return None


def _check_unicode(value: Any) -> None:
    try:
        json.dumps(value, ensure_ascii=False).encode()
    except UnicodeEncodeError as error:
        near = error.object[max(0, error.start - 30) : error.end]
        raise ModelError(f"the JSON holds half of a Unicode surrogate pair, at {near!r:.200}") from None
