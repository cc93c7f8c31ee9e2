"""Names by number and numbers by name, in a hash table that kernels fill and search."""

import secrets
from typing import NamedTuple

import numpy as np

from gfors.arrays import Bools, Bytes, Ints, Longs, Words
from gfors.formats.growing import Growing
from gfors.formats.tokens import Tokens, same_text, word_at
from gfors.kernel import inline, kernel
from gfors.limits import Limits
from gfors.names import Names

_MIXER = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio: odd, with its bits well spread.
_LOW_HALF = 0xFFFFFFFF


class _Table(NamedTuple):
    """A slot holds a name's hash in its high half and its number plus one in its low half, or is 0."""

    slots: Words
    text: Bytes
    offsets: Longs
    seed: int


@inline
def _hash(text: Bytes, begin: int, length: int, seed: int) -> np.uint64:
    state = np.uint64(seed + length)
    for offset in range(0, length, 8):
        state = (state ^ word_at(text, begin + offset, length - offset)) * np.uint64(_MIXER)
        state = (state ^ (state >> np.uint64(32))) * np.uint64(seed | 1)
        state ^= state >> np.uint64(29)
    return state >> np.uint64(32)


@inline
def _number_in(slot: np.uint64) -> int:
    return int(np.int64(slot) & _LOW_HALF) - 1


@inline
def _is_named(table: _Table, number: int, text: Bytes, begin: int, length: int) -> bool:
    stored = table.offsets[number]
    return table.offsets[number + 1] - stored == length and same_text(table.text, stored, text, begin, length)


@inline
def _slot_of(table: _Table, code: np.uint64, text: Bytes, begin: int, length: int) -> np.uint64:
    """The slot that holds this name, or the empty one where it belongs."""
    mask = np.uint64(table.slots.size - 1)
    slot = code & mask
    while table.slots[slot] != 0:
        held = table.slots[slot]
        if held >> np.uint64(32) == code and _is_named(table, _number_in(held), text, begin, length):
            break
        slot = (slot + np.uint64(1)) & mask
    return slot


@inline
def _follow(table: _Table, size: int, text: Bytes, edges: Ints, chosen: Longs, numbers: Longs) -> int:
    """Number the leading tokens that come in the table's own order, as bounds do, without hashing. Returns how many."""
    number = -1
    for at in range(chosen.size):
        begin = edges[2 * chosen[at]]
        length, number = edges[2 * chosen[at] + 1] - begin, number + 1
        if at == 0:
            code = _hash(text, begin, length, table.seed)
            number = _number_in(table.slots[_slot_of(table, code, text, begin, length)])
        if not (0 <= number < size and _is_named(table, number, text, begin, length)):
            return at
        numbers[at] = number
    return chosen.size


@kernel
def _look_up(table: _Table, size: int, add: bool, text: Bytes, edges: Ints, chosen: Longs, numbers: Longs) -> int:
    """Give each chosen token its number, and return the table's new size."""
    done = _follow(table, size, text, edges, chosen, numbers)
    chosen, numbers = chosen[done:], numbers[done:]
    for at in range(chosen.size):
        begin = edges[2 * chosen[at]]
        numbers[at] = _hash(text, begin, edges[2 * chosen[at] + 1] - begin, table.seed)
    # This loop only warms the cache: it has no branch, so its misses overlap. Its result goes to the spare last byte.
    touched = 0
    for at in range(chosen.size):
        held = table.slots[numbers[at] & (table.slots.size - 1)]
        number = max(_number_in(held), 0) * (np.int64(held >> np.uint64(32)) == numbers[at])
        touched ^= table.text[table.offsets[number]]
    table.text[table.text.size - 1] = touched
    for at in range(chosen.size):
        begin, code = edges[2 * chosen[at]], np.uint64(numbers[at])
        length = edges[2 * chosen[at] + 1] - begin
        slot = _slot_of(table, code, text, begin, length)
        if add and table.slots[slot] == 0:
            stored = table.offsets[size]
            for offset in range(length):
                table.text[stored + offset] = text[begin + offset]
            size += 1
            table.offsets[size] = stored + length
            table.slots[slot] = code << np.uint64(32) | np.uint64(size)
        numbers[at] = _number_in(table.slots[slot])
    return size


@kernel
def _move_slots(old: Words, new: Words) -> None:
    mask = np.uint64(new.size - 1)
    for at in range(old.size):
        if old[at] != 0:
            slot = old[at] >> np.uint64(32) & mask
            while new[slot] != 0:
                slot = (slot + np.uint64(1)) & mask
            new[slot] = old[at]


class NameTable:
    """Names are numbered from 0 in the order in which they first appear."""

    def __init__(self, limits: Limits) -> None:
        self.size = 0
        self._limits = limits
        self._seed = secrets.randbits(62)  # So that no file can be made to collide. Numbers do not depend on it.
        self._slots = np.zeros(1, np.uint64)
        self._text = Growing(np.uint8)
        self._offsets = Growing(np.int64)
        self._reserve(0, 0)

    def find(self, tokens: Tokens, chosen: Longs) -> Longs:
        """The number of each chosen token, or -1."""
        return self._look_up(tokens, chosen, add=False)

    def add(self, tokens: Tokens, chosen: Longs) -> Longs:
        """The number of each chosen token, which is added if it is new."""
        lengths = tokens.end[chosen] - tokens.begin[chosen]
        if lengths.max(initial=0) > self._limits.max_name_length:
            token = int(chosen[lengths.argmax()])
            subject = f"line {tokens.line(token)}: the length of the name that begins {tokens.string(token)[:30]!r}"
            raise self._limits.error("max_name_length", subject)
        self._reserve(self.size + chosen.size, int(self._offsets.values[self.size] + lengths.sum()))
        return self._look_up(tokens, chosen, add=True)

    def name(self, number: int) -> str:
        begin, end = self._offsets.values[number : number + 2]
        return self._text.values[begin:end].tobytes().decode(errors="replace")

    def names(self, kept: Bools | None = None) -> Names:
        offsets = self._offsets.values[: self.size + 1]
        text = self._text.values[: offsets[-1]]
        if kept is not None:
            lengths = np.diff(offsets)
            text, offsets = text[np.repeat(kept, lengths)], np.concatenate([[0], np.cumsum(lengths[kept])])
        return Names(offsets.size - 1, text.tobytes(), offsets)

    def _reserve(self, names: int, text_bytes: int) -> None:
        self._offsets.grow_to(names + 1)
        self._text.grow_to(text_bytes + 8)
        # At most three slots in four are taken, even if every token of this batch is new.
        if 4 * names > 3 * self._slots.size:
            slots = np.zeros(1 << (4 * names // 3).bit_length(), np.uint64)
            _move_slots(self._slots, slots)
            self._slots = slots

    def _look_up(self, tokens: Tokens, chosen: Longs, add: bool) -> Longs:
        table = _Table(self._slots, self._text.values, self._offsets.values, self._seed)
        numbers = np.empty(chosen.size, np.int64)
        self.size = _look_up(table, self.size, add, tokens.text, tokens.edges, np.ascontiguousarray(chosen), numbers)
        return numbers
