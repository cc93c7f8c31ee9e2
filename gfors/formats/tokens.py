"""The tokens of one block of a file. A token is known by its index, and is read in bulk, never as a Python string."""

from collections.abc import Callable, Iterable

import numpy as np

from gfors._arguments import INFINITY
from gfors.arrays import Bools, Bytes, Floats, Ints, Longs, Words
from gfors.errors import ModelError
from gfors.formats.decimals import parse_decimals
from gfors.formats.text import not_a_number, to_number
from gfors.kernel import inline, kernel

PADDING = 64  # Kernels read whole words, and MPS's whole runs of 64 bytes, so a block's text ends in this many blanks.
_CASE_BITS = 0x2020202020202020


@inline
def word_at(text: Bytes, at: int, length: int) -> np.uint64:
    """The first eight bytes of `text[at:at + length]`, which is not empty. It compiles to one load and a mask."""
    word = np.uint64(0)
    for offset in range(8):
        word |= np.uint64(text[np.uint64(at) + np.uint64(offset)]) << np.uint64(8 * offset)
    return word & (~np.uint64(0) >> np.uint64(64 - 8 * min(length, 8)))


@inline
def same_text(text: Bytes, begin: int, other: Bytes, other_begin: int, length: int) -> bool:
    difference = np.uint64(0)
    for offset in range(0, length, 8):
        rest = length - offset
        difference |= word_at(text, begin + offset, rest) ^ word_at(other, other_begin + offset, rest)
    return difference == 0


@kernel
def _read_keys(text: Bytes, edges: Ints, chosen: Longs, keys: Words) -> None:
    for at in range(chosen.size):
        begin = edges[2 * chosen[at]]
        keys[at] = word_at(text, begin, edges[2 * chosen[at] + 1] - begin) | np.uint64(_CASE_BITS)


@kernel
def _find_runs(text: Bytes, edges: Ints, chosen: Longs, starts: Longs) -> int:
    count, earlier, earlier_length = 0, 0, 0
    for at in range(chosen.size):
        begin = edges[2 * chosen[at]]
        length = edges[2 * chosen[at] + 1] - begin
        starts[count] = at
        count += length != earlier_length or not same_text(text, begin, text, earlier, length)
        earlier, earlier_length = begin, length
    return count


def padded(block: bytes) -> Bytes:
    return np.frombuffer(bytearray(block + b" " * PADDING), np.uint8)


class Tokens:
    """Token `t` is `text[edges[2 * t]:edges[2 * t + 1]]`, and `text` begins on line `first_line` of the file."""

    def __init__(self, text: Bytes, edges: Ints, first_line: int) -> None:
        self.text = text
        self.edges = edges
        self.begin = edges[0::2]
        self.end = edges[1::2]
        self.first_line = first_line

    def string(self, token: int) -> str:
        return self.text[self.begin[token] : self.end[token]].tobytes().decode(errors="replace")

    def quoted(self, token: int) -> str:
        return repr(self.string(token)[:120])

    def line(self, token: int) -> int:
        return self.first_line + int(np.count_nonzero(self.text[: self.begin[token]] == ord("\n")))

    def lines(self, chosen: Longs) -> Longs:
        return self.first_line + np.searchsorted(np.flatnonzero(self.text == ord("\n")), self.begin[chosen])

    def error(self, token: int, cause: str) -> ModelError:
        return ModelError(f"line {self.line(token)}: {cause}")

    def refuse(self, chosen: Longs, is_bad: Bools, cause: Callable[[int], str]) -> None:
        """Raise for the first of the chosen tokens that is bad, with the cause that `cause` gives for that token."""
        if is_bad.any():
            token = int(chosen[is_bad.argmax()])
            raise self.error(token, cause(token))

    def keywords(self, chosen: Longs, words: Iterable[str]) -> Longs:
        """Each token's position in `words`, or -1. Case is ignored, and so is all after the eighth letter."""
        keys, found = np.empty(chosen.size, np.uint64), np.full(chosen.size, -1)
        _read_keys(self.text, self.edges, np.ascontiguousarray(chosen), keys)
        for position, word in enumerate(words if chosen.size else ()):
            found[keys == np.uint64(int.from_bytes(word.encode()[:8], "little") | _CASE_BITS)] = position
        return found

    def runs(self, chosen: Longs) -> Longs:
        """The positions in `chosen` where a token differs from the one before it."""
        starts = np.empty(chosen.size, np.int64)
        return starts[: _find_runs(self.text, self.edges, np.ascontiguousarray(chosen), starts)]

    def maybe_numbers(self, chosen: Longs) -> Floats:
        """Each token's value, or NaN where it is not a number."""
        values = np.empty(chosen.size)
        parse_decimals(self.text, self.edges, np.ascontiguousarray(chosen), values)
        for at in np.flatnonzero(np.isnan(values)).tolist():
            if (value := to_number(self.string(chosen[at]))) is not None:
                values[at] = value
        return values

    def numbers(self, chosen: Longs) -> Floats:
        """Bounds or sides, of which the huge ones are infinite."""
        values = self.maybe_numbers(chosen)
        self.refuse(chosen, np.isnan(values), lambda token: not_a_number(self.string(token)))
        return np.where(np.abs(values) < INFINITY, values, np.copysign(np.inf, values))

    def coefficients(self, chosen: Longs) -> Floats:
        values = self.maybe_numbers(chosen)
        self.refuse(chosen, ~(np.abs(values) < INFINITY), self._bad_coefficient)
        return values

    def _bad_coefficient(self, token: int) -> str:
        if to_number(self.string(token)) is None:
            return not_a_number(self.string(token))
        return f"{self.quoted(token)} is too large; a coefficient must be below {INFINITY:g} in size"
