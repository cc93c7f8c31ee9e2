"""How the command speaks: results on stdout, all else on stderr, and a user's text never as a control code."""

import sys
from collections.abc import Sequence
from contextlib import suppress

from gfors.errors import GforsError

SOLVED, NO_SOLUTION, BAD_INPUT = 0, 1, 2


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def say(line: str) -> None:
    """Write a line of progress. If nobody reads those any more, the work goes on."""
    with suppress(OSError):
        print(printable(line), file=sys.stderr, flush=True)


def explain(error: GforsError) -> str:
    """The error's message, with the remedy that only a command line has."""
    if getattr(error, "status", None) == 401:
        return f"{str(error).rstrip('.')} (set GFORS_API_KEY, or pass --api-key)"
    return str(error)


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if float(value).is_integer() and abs(value) < 1e16 else f"{value:.12g}"


def percent(share: float | None) -> str:
    if share is None:
        return "-"
    return "<0.01%" if 0 < share < 5e-5 else f"{share:.2%}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def describe(name: str, sense: str, variables: int, constraints: int, nonzeros: int) -> str:
    sizes = f"{count(variables, 'variable')}, {count(constraints, 'constraint')}, {count(nonzeros, 'nonzero')}"
    return f"{name}: {'maximise' if sense == 'max' else 'minimise'}, {sizes}"


def print_columns(rows: Sequence[Sequence[str]], indent: str = "") -> None:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print(indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
