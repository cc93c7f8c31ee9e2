"""A block of MPS text as lines of fields."""

from dataclasses import dataclass, replace

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gfors.arrays import Bools, Bytes, Ints, Longs
from gfors.formats.tokens import PADDING, Tokens, padded
from gfors.kernel import kernel

_BLANK, _LINE_FEED, _STAR = b" \n*"
# The columns, from 0, where the six fields of fixed MPS begin, and those that may hold a name with spaces.
_FIELD_STARTS = np.array([1, 4, 14, 24, 39, 49])
_NAME_FIELDS = (1, 2, 4)
_MOST_SHIFT = 4  # The extra bytes of a name of which half the letters have accents.


@kernel
def _split(text: Bytes, edges: Ints, line_ends: Longs) -> int:
    """Note where tokens begin and end, and how many lie before each line's end. Returns the number of lines."""
    one = np.uint64(1)
    edge_count = line_count = inside = np.uint64(0)
    for start in range(0, text.size - PADDING + 1, 64):
        filled = feeds = np.uint64(0)
        for offset in range(64):
            byte = text[np.uint64(start + offset)]
            filled |= np.uint64(byte > _BLANK) << np.uint64(offset)
            feeds |= np.uint64(byte == _LINE_FEED) << np.uint64(offset)
        changes = filled ^ (filled << one | inside)
        inside = filled >> np.uint64(63)
        # Both lists are written at every event and advanced only at their own, which spares a branch.
        events = changes | feeds
        while events:
            bit = np.uint64(trailing_zeros(events))
            events &= events - one
            edges[edge_count] = start + np.int64(bit)
            edge_count += changes >> bit & one
            line_ends[line_count] = edge_count >> one
            line_count += feeds >> bit & one
    return int(np.int64(line_count))


@dataclass(frozen=True)
class Lines:
    """Line `i` has `count[i]` fields, which are the tokens from `first[i]` on."""

    tokens: Tokens
    first: Longs
    count: Longs

    @classmethod
    def split(cls, block: bytes, first_line: int) -> tuple["Lines", int]:
        """The lines of a block that are neither blank nor comments, and the number of all its lines."""
        text = padded(block)
        edges, ends = np.empty(text.size, np.int32), np.empty(text.size, np.int64)
        ends[0] = 0
        total = _split(text, edges, ends[1:])
        lines = cls(Tokens(text, edges[: 2 * ends[total]], first_line), ends[:total], np.diff(ends[: total + 1]))
        if not lines.count.all():
            lines = lines[lines.count > 0]
        return lines[~lines._are_comments()] if b"*" in block else lines, total

    def __len__(self) -> int:
        return self.first.size

    def __getitem__(self, chosen: slice | Bools | Longs) -> "Lines":
        return Lines(self.tokens, self.first[chosen], self.count[chosen])

    def fields(self, line: int) -> list[str]:
        return [self.tokens.string(token) for token in range(self.first[line], self.first[line] + self.count[line])]

    def indents(self) -> Longs:
        """The column, from 0, where each line's first field begins."""
        return self._columns(self.first)

    def unindented(self) -> Bools:
        # Before the first byte comes the padding's last, which is a blank.
        begin = self.tokens.begin[self.first]
        return (self.tokens.text[begin - 1] == _LINE_FEED) | (begin == 0)

    def expect(self, is_right: Bools, form: str) -> None:
        """Raise for the first line that does not have the `form` it should."""
        if not is_right.all():
            line = int(is_right.argmin())
            found = " ".join(self.fields(line))[:120]
            if self.count[line] == 1:
                raise self.tokens.error(self.first[line], f"{found!r} is neither a section that gfors knows nor {form}")
            raise self.tokens.error(self.first[line], f"expected {form}, found {found!r}")

    def every_field(self) -> tuple[Longs, Longs]:
        """The line and the token of each field."""
        line = np.repeat(np.arange(len(self)), self.count)
        return line, np.arange(line.size) + (self.first - (np.cumsum(self.count) - self.count))[line]

    def pairs(self, skipped: Longs | int) -> tuple[Longs | slice, Longs]:
        """The line and the first token of each pair of fields, after the `skipped` that begin each line."""
        if self.count.max(initial=0) <= 3:
            return slice(None), self.first + skipped
        counts = self.count >> 1
        line = np.repeat(np.arange(len(self)), counts)
        return line, 2 * np.arange(line.size) + (self.first + skipped - 2 * (np.cumsum(counts) - counts))[line]

    def cut_at(self, line: Longs, token: Longs) -> "Lines":
        """These lines without the given tokens and all that follows them."""
        count = self.count.copy()
        np.minimum.at(count, line, token - self.first[line])
        return replace(self, count=count)

    def in_fixed_columns(self, has_third_field: bool) -> "Lines":
        """The same lines, but where one fits the columns of fixed MPS, the words within a name's field are one name."""
        line, token = self.every_field()
        column = self._columns(token)
        field = np.searchsorted(_FIELD_STARTS, column, "right") - 1
        joins = np.concatenate([[False], (line[1:] == line[:-1]) & (field[1:] == field[:-1])])[: line.size]
        is_name = np.isin(field, _NAME_FIELDS)
        strays = (joins & ~is_name) | (field < 0) | (~joins & (field == 1) & (column != _FIELD_STARTS[1]))
        joins &= ~np.isin(line, line[strays])
        if has_third_field:
            # Columns are counted in bytes, so a field begins a little late on a line that was padded by characters.
            joins &= np.isin(line, line[(field == 2) & (column <= _FIELD_STARTS[2] + _MOST_SHIFT)])
        if not joins.any():
            return self
        is_last = np.append(~joins[1:], True)
        edges = np.column_stack([self.tokens.begin[token[~joins]], self.tokens.end[token[is_last]]]).ravel()
        count = np.bincount(line[~joins], minlength=len(self))
        return Lines(Tokens(self.tokens.text, edges, self.tokens.first_line), np.cumsum(count) - count, count)

    def _columns(self, token: Longs) -> Longs:
        begin = self.tokens.begin[token]
        feeds = np.append(-1, np.flatnonzero(self.tokens.text[: begin.max(initial=0)] == _LINE_FEED))
        return begin - feeds[np.searchsorted(feeds, begin) - 1] - 1

    def _are_comments(self) -> Bools:
        """A star in the first column, or a word of stars after an indent. `*x` after an indent is a name."""
        text, begin, end = self.tokens.text, self.tokens.begin[self.first], self.tokens.end[self.first]
        only_stars = (end - begin == 1) | ((text[begin + 1] == _STAR) & (text[end - 1] == _STAR))
        return (text[begin] == _STAR) & (only_stars | self.unindented())
