"""A block of LP text as tokens, each with its kind."""

from typing import NamedTuple

import numpy as np

from gfors.arrays import Bools, Bytes, Ints, Longs
from gfors.formats.tokens import PADDING, Tokens, padded
from gfors.kernel import inline, kernel

# The lexer makes the kinds up to BAD. The reader makes CONDITION, for an indicator's `x = 1 ->`, and STOP.
NAME, NUMBER, LABEL, PLUS, MINUS, LESS, GREATER, EQUAL, ARROW = range(9)
OPEN, CLOSE, TIMES, POWER, SLASH, COLON, BAD, CONDITION, STOP = range(9, 18)
KINDS = 18
_BLANK, _COMMENT = 18, 19

_LINE_FEED, _ZERO, _NINE, _POINT, _COMMA, _SEMICOLON, _LEFT, _RIGHT, _E = b"\n09.,;()e"


def _classes() -> Longs:
    """The kind of token that each byte begins."""
    classes = np.full(256, NAME)
    classes[: ord(" ") + 1] = _BLANK
    classes[list(b"0123456789.")] = NUMBER
    classes[list(b"+-<>=[]*^/:\\")] = [
        PLUS,
        MINUS,
        LESS,
        GREATER,
        EQUAL,
        OPEN,
        CLOSE,
        TIMES,
        POWER,
        SLASH,
        COLON,
        _COMMENT,
    ]
    return classes


_CLASSES = _classes()


class Lexed(NamedTuple):
    """A run of a block's tokens: `at` holds their indices in `tokens`."""

    tokens: Tokens
    at: Longs
    kinds: Bytes
    starts_line: Bools

    def part(self, chosen: slice | Bools) -> "Lexed":
        return Lexed(self.tokens, self.at[chosen], self.kinds[chosen], self.starts_line[chosen])


@inline
def _is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _NINE


@inline
def _number(text: Bytes, at: int) -> tuple[int, int]:
    """The end and the kind. `2e1` is twenty, but `2east` is a number and a name."""
    while _CLASSES[text[at]] == NUMBER:
        at += 1
    signed = _CLASSES[text[at + 1]] == PLUS or _CLASSES[text[at + 1]] == MINUS
    if text[at] | 0x20 == _E and _is_digit(text[at + 1 + signed]):
        at += 1 + signed
        while _CLASSES[text[at]] == NUMBER:
            at += 1
    # A decimal comma stays in the token, so that the error shows the whole of it.
    while text[at] == _COMMA or text[at] == _SEMICOLON or _CLASSES[text[at]] == NUMBER:
        at += 1
    return at, NUMBER


@inline
def _name(text: Bytes, at: int, has_hyphens: bool) -> tuple[int, int]:
    """The end and the kind. Within its own brackets, as in `x[a-b,08:00]`, only a blank ends a name."""
    depth, first_operator = 0, 0
    while True:
        byte = text[at]
        kind = _CLASSES[byte]
        if kind == OPEN or byte == _LEFT:
            depth += 1
        elif depth and (kind == CLOSE or byte == _RIGHT):
            depth -= 1
        elif not (kind <= NUMBER or kind == SLASH or (kind == MINUS and has_hyphens)):
            if kind == _BLANK or not depth:
                break
            first_operator = first_operator or at
        at += 1
    if depth and first_operator:
        return (at - 1, NAME) if _CLASSES[text[at - 1]] == COLON else (at, BAD)
    return at, NAME


@inline
def _operator(text: Bytes, at: int) -> tuple[int, int]:
    """The end and the kind."""
    kind, following = _CLASSES[text[at]], _CLASSES[text[at + 1]]
    if kind == MINUS and following == GREATER:
        return at + 2, ARROW
    if LESS <= kind <= EQUAL and following == EQUAL:
        return at + 2, kind
    if kind == EQUAL and LESS <= following <= GREATER:
        return at + 2, following
    return at + 1, kind


@inline
def _colon(text: Bytes, at: int, end: int, starts_line: bool) -> int:
    """Where the colon is that makes a label of the word that ends at `at`, or 0. A line may begin with `7-a: `."""
    after = at
    while after < end and _CLASSES[text[after]] == _BLANK and text[after] != _LINE_FEED:
        after += 1
    if _CLASSES[text[after]] == COLON:
        return after
    while starts_line and _CLASSES[text[at]] < _BLANK and not LESS <= _CLASSES[text[at]] <= EQUAL:
        if _CLASSES[text[at]] == COLON and _CLASSES[text[at + 1]] == _BLANK:
            return at
        at += 1
    return 0


@kernel
def _lex(text: Bytes, on_new_line: bool, has_hyphens: bool, edges: Ints, kinds: Bytes, starts_line: Bools) -> int:
    at, count, end = 0, 0, text.size - PADDING
    while at < end:
        begin, kind = at, _CLASSES[text[at]]
        if kind >= _BLANK:
            on_new_line |= text[at] == _LINE_FEED
            at += 1
            while kind == _COMMENT and at < end and text[at] != _LINE_FEED:
                at += 1
            continue
        if kind == NUMBER and (_is_digit(text[at]) or _is_digit(text[at + 1])):
            at, kind = _number(text, at)
        elif kind <= NUMBER:
            at, kind = _name(text, at, has_hyphens)
        else:
            at, kind = _operator(text, at)
        stop = at
        colon = _colon(text, at, end, on_new_line) if kind == NAME or (kind == NUMBER and on_new_line) else 0
        if colon:
            stop = at if _CLASSES[text[at]] == _BLANK else colon
            at, kind = colon + 1, LABEL
        edges[2 * count], edges[2 * count + 1] = begin, stop
        kinds[count], starts_line[count] = kind, on_new_line
        count, on_new_line = count + 1, False
    return count


def lex(block: bytes, first_line: int, *, on_new_line: bool, has_hyphens: bool) -> Lexed:
    """With `has_hyphens`, `a-b` is one name and not a difference."""
    text = padded(block)
    edges, kinds, starts_line = np.empty(2 * text.size, np.int32), np.empty_like(text), np.empty(text.size, bool)
    count = _lex(text, on_new_line, has_hyphens, edges, kinds, starts_line)
    tokens = Tokens(text, edges[: 2 * count], first_line)
    names = np.flatnonzero(kinds[:count] == NAME)
    numeric = names[tokens.keywords(names, ("inf", "infinity", "nan")) >= 0]
    kinds[numeric[tokens.end[numeric] - tokens.begin[numeric] <= len("infinity")]] = NUMBER
    return Lexed(tokens, np.arange(count), kinds[:count], starts_line[:count])
