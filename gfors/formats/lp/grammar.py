"""The grammar of LP's objective and rows, as a state machine that can stop after any token and go on in the next block.

A row is `expression <= number`, `number <= expression` or `number <= expression <= number`, with any comparison.
"""

from typing import NamedTuple

import numpy as np

from gfors._arguments import INFINITY
from gfors.arrays import Bools, Bytes, FloatGrid, Floats, IntGrid
from gfors.formats.lp.lexer import (
    CLOSE,
    CONDITION,
    EQUAL,
    GREATER,
    KINDS,
    LABEL,
    LESS,
    MINUS,
    NAME,
    NUMBER,
    OPEN,
    PLUS,
    POWER,
    SLASH,
    STOP,
    TIMES,
)
from gfors.kernel import inline, kernel

# Each phase is named after what was just read, as in `+ 3 * x * y ] / 2 <=`.
IDLE, BEGUN, SIGNED, NUMBERED, SCALED, NAMED, CROSSED, RAISED, MULTIPLIED, CLOSED, SLASHED, DIVIDED, COMPARED = range(
    13
)
_FAILED = -1

# The places in the machine's memory. Those from `_LABEL` on belong to the current statement.
PHASE, ROWS, GROUPS, HALVED, _TERMS_MADE, _ROWS_MADE = range(6)
_LABEL, _CONDITION, _HAS_TERMS, CONSTANT, LEFT_KIND, _LEFT, _RIGHT_KIND, _GROUP_SIGN = range(6, 14)
FACTOR, _FIRST, _SECOND = range(14, 17)
MEMORY_SIZE = 17


def _transitions() -> IntGrid:
    signs = dict.fromkeys((PLUS, MINUS), SIGNED)
    term = {**signs, NUMBER: NUMBERED, NAME: NAMED, OPEN: BEGUN}
    comparisons = dict.fromkeys((LESS, GREATER, EQUAL), COMPARED)
    after_term = {**signs, **comparisons, LABEL: BEGUN, STOP: IDLE}
    following = {
        IDLE: {**term, LABEL: BEGUN, CONDITION: BEGUN, STOP: IDLE},
        BEGUN: {**term, **comparisons, CONDITION: BEGUN, CLOSE: CLOSED, STOP: IDLE},
        SIGNED: term,
        NUMBERED: {**after_term, NAME: NAMED, TIMES: SCALED},
        SCALED: {NAME: NAMED},
        NAMED: {**after_term, TIMES: CROSSED, POWER: RAISED},
        CROSSED: {NAME: MULTIPLIED},
        RAISED: {NUMBER: MULTIPLIED},
        MULTIPLIED: {**signs, CLOSE: CLOSED},
        CLOSED: {**after_term, SLASH: SLASHED},
        SLASHED: {NUMBER: DIVIDED},
        DIVIDED: {**signs, STOP: IDLE},
        COMPARED: {PLUS: COMPARED, MINUS: COMPARED, NUMBER: IDLE},
    }
    table = np.full((len(following), KINDS), _FAILED, np.int32)
    for phase, targets in following.items():
        table[phase, list(targets)] = list(targets.values())
    return table


_NEXT = _transitions()


class Parsed(NamedTuple):
    """A term is (row, column, second column or -1, coefficient).

    A row is (lower, upper, label or -1, condition or -1, the position of the token that ended it).
    """

    terms: FloatGrid
    rows: FloatGrid


@inline
def _begin_term(memory: Floats) -> None:
    memory[FACTOR], memory[_FIRST], memory[_SECOND] = 1.0, -1.0, -1.0


@inline
def _begin_statement(memory: Floats) -> None:
    for place in range(_LABEL, MEMORY_SIZE):
        memory[place] = 0.0
    memory[_LABEL] = memory[_CONDITION] = -1.0
    _begin_term(memory)


@inline
def _end_term(memory: Floats, terms: FloatGrid) -> bool:
    """False for a product outside the brackets, or anything else inside them."""
    if (memory[_SECOND] >= 0) != (memory[_GROUP_SIGN] != 0):
        return False
    if memory[_FIRST] < 0:
        memory[CONSTANT] += memory[FACTOR]
    else:
        at = int(memory[_TERMS_MADE])
        terms[at, 0], terms[at, 1], terms[at, 2] = memory[ROWS], memory[_FIRST], memory[_SECOND]
        terms[at, 3] = -memory[FACTOR] if memory[_GROUP_SIGN] < 0 else memory[FACTOR]
        memory[_TERMS_MADE] += 1
        memory[_HAS_TERMS] = 1
    _begin_term(memory)
    return True


@inline
def _end_row(memory: Floats, rows: FloatGrid, right: float, token: int) -> bool:
    """False for a row with no comparison, or with two that do not point the same way."""
    left_kind, right_kind = memory[LEFT_KIND], memory[_RIGHT_KIND]
    if left_kind and right_kind and (left_kind != right_kind or left_kind == EQUAL):
        return False
    lower, upper = -np.inf, np.inf
    if left_kind:
        lower = lower if left_kind == GREATER else memory[_LEFT]
        upper = upper if left_kind == LESS else memory[_LEFT]
    if right_kind:
        lower = lower if right_kind == LESS else right
        upper = upper if right_kind == GREATER else right
    at = int(memory[_ROWS_MADE])
    rows[at, 0], rows[at, 1] = lower - memory[CONSTANT], upper - memory[CONSTANT]
    rows[at, 2], rows[at, 3], rows[at, 4] = memory[_LABEL], memory[_CONDITION], token
    memory[_ROWS_MADE] += 1
    memory[ROWS] += 1
    return left_kind + right_kind > 0


@inline
def _compare(memory: Floats, kind: int, phase: int) -> int:
    """The next phase: after a number that stands alone, the expression is still to come."""
    if phase == NUMBERED and not memory[_HAS_TERMS] and not memory[LEFT_KIND]:
        memory[LEFT_KIND], memory[_LEFT], memory[CONSTANT] = kind, memory[CONSTANT], 0.0
        return BEGUN
    memory[_RIGHT_KIND] = kind
    return COMPARED


@inline
def _is_doubtful(memory: Floats, kind: int, starts_line: bool) -> bool:
    """Only a line break tells where a row without a label begins: see `x <= 3 y`, and `0 <= 3` above `y + z <= 4`."""
    if memory[PHASE] == IDLE:
        return not starts_line and kind != LABEL and kind != STOP
    follows_two_numbers = memory[PHASE] == NUMBERED and memory[LEFT_KIND] != 0 and not memory[_HAS_TERMS]
    return follows_two_numbers and starts_line and kind == NAME


@inline
def _note(memory: Floats, kind: int, phase: int, value: float) -> bool:
    """Take in a token that ends nothing. False if it cannot stand here."""
    if kind == MINUS:
        memory[FACTOR] = -memory[FACTOR]
    elif kind == NAME:
        memory[_SECOND if phase == CROSSED else _FIRST] = value
        return abs(memory[FACTOR]) < INFINITY
    elif kind == NUMBER and phase == RAISED:
        memory[_SECOND] = memory[_FIRST]
        return value == 2
    elif kind == NUMBER and phase == SLASHED:
        memory[HALVED] += 1
        return value == 2
    elif kind == NUMBER:
        memory[FACTOR] *= value
    elif kind == LABEL:
        memory[_LABEL] = value
    elif kind == CONDITION:
        is_first = memory[_CONDITION] < 0 and not memory[LEFT_KIND]
        memory[_CONDITION] = value
        return is_first
    elif kind in (OPEN, CLOSE):
        was_inside = memory[_GROUP_SIGN] != 0
        memory[_GROUP_SIGN], memory[FACTOR] = memory[FACTOR] if kind == OPEN else 0.0, 1.0
        memory[GROUPS] += kind == OPEN
        return was_inside == (kind == CLOSE)
    return True


@kernel
def parse(
    kinds: Bytes, values: Floats, starts_line: Bools, in_rows: bool, memory: Floats, out: Parsed
) -> tuple[int, int, int]:
    """Returns the number of tokens taken, which is less than all at a fault, and the numbers of terms and rows made.

    `values` holds a number's value, a name's column, a label's number, or twice a condition's column plus its value.
    """
    memory[_TERMS_MADE] = memory[_ROWS_MADE] = 0
    at = 0
    while at < kinds.size:
        phase, kind = int(memory[PHASE]), kinds[at]
        following = _NEXT[phase, kind]
        ends_statement = kind in (LABEL, STOP)
        fits = following != _FAILED and not (in_rows and _is_doubtful(memory, kind, starts_line[at]))
        if phase == IDLE:
            _begin_statement(memory)
        ends_term = ends_statement or following in (SIGNED, COMPARED) or kind == CLOSE
        if fits and ends_term and (phase in (NUMBERED, NAMED, MULTIPLIED)):
            fits = _end_term(memory, out.terms)
        if fits and in_rows and phase != IDLE and (ends_statement or following == IDLE):
            fits = _end_row(memory, out.rows, memory[FACTOR] * values[at], at)
            _begin_statement(memory)
        if LESS <= kind <= EQUAL:
            following = _compare(memory, kind, phase)
        if not (fits and _note(memory, kind, phase, values[at])) or (kind == STOP and memory[_GROUP_SIGN]):
            break
        memory[PHASE] = following
        at += 1
    return at, int(memory[_TERMS_MADE]), int(memory[_ROWS_MADE])
