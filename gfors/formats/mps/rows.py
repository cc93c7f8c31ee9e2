"""The ROWS, RHS and RANGES sections."""

import numpy as np

from gfors.arrays import Floats, Longs
from gfors.errors import ModelError, suggestion
from gfors.formats.draft import Draft
from gfors.formats.growing import Growing
from gfors.formats.mps.lines import Lines
from gfors.formats.name_table import NameTable
from gfors.formats.tokens import Tokens
from gfors.names import Names

_TYPES = ("N", "L", "G", "E")
_FREE, _LESS, _GREATER, _EQUAL = range(4)


class OnlySet:
    """RHS, RANGES and BOUNDS may hold several named sets. Some readers merge them and some keep the first."""

    def __init__(self, section: str, draft: Draft) -> None:
        self._section = section
        self._names = NameTable(draft.limits)

    def check(self, tokens: Tokens, chosen: Longs) -> None:
        self._names.add(tokens, chosen[: not self._names.size])
        tokens.refuse(
            chosen,
            self._names.find(tokens, chosen) != 0,
            lambda token: (
                f"{self._section} has a second set, {tokens.quoted(token)} after {self._names.name(0)!r}, "
                "and readers differ on which counts; keep one set, or give all its lines one name"
            ),
        )


class Rows:
    """All rows by their number in the file. Those that are not of type N also have a position in the matrix."""

    def __init__(self, draft: Draft) -> None:
        self.table = NameTable(draft.limits)
        self.objective = -1
        self._draft = draft
        self._wanted: tuple[int, str] | None = None
        self._constraint_count = 0
        self._types = Growing(np.int8)
        self._positions = Growing(np.int32)
        self._vectors = {section: Growing(np.float64, np.nan) for section in ("RHS", "RANGES")}
        self._sets = {section: OnlySet(section, draft) for section in self._vectors}

    def read_objective_name(self, lines: Lines) -> None:
        if self._draft.variables.table.size or self._wanted or len(lines) > 1:
            raise lines.tokens.error(lines.first[0], "OBJNAME names one row, and comes before COLUMNS")
        self._wanted = (lines.tokens.line(lines.first[0]), " ".join(lines.fields(0)))

    def read_rows(self, lines: Lines) -> None:
        tokens = lines.tokens
        types = tokens.keywords(lines.first, _TYPES)
        is_weighted = (types == _FREE) & (lines.count == 6)
        tokens.refuse(lines.first, is_weighted, lambda _: "gfors does not solve multi-objective models; keep one N row")
        lines.expect((lines.count == 2) & (types >= 0), "a row's type (N, L, G or E) and its name")
        expected = self.table.size + np.arange(len(lines))
        is_repeat = self.table.add(tokens, lines.first + 1) != expected
        tokens.refuse(lines.first + 1, is_repeat, lambda token: f"row {tokens.quoted(token)} is declared twice")
        counts = self._constraint_count + np.cumsum(types != _FREE)
        self._types.extend(types)
        self._positions.extend(np.where(types == _FREE, -1, counts - 1))
        self._constraint_count = int(counts[-1])

    def choose_objective(self) -> None:
        free = np.flatnonzero(self._types.values == _FREE).tolist()
        chosen = [row for row in free if self.table.name(row) == self._wanted[1]] if self._wanted else free
        if self._wanted and not chosen:
            raise ModelError(f"line {self._wanted[0]}: OBJNAME names {self._wanted[1][:120]!r}, which is no N row")
        self.objective = chosen[0] if chosen else -1
        if not free:
            self._draft.warn("objective", "ROWS has no N row, so the objective is 0")
        elif len(free) > 1:
            name = self.table.name(self.objective)
            self._draft.warn("objective", f"of {len(free)} N rows, {name!r} is the objective; the others were dropped")

    def find(self, tokens: Tokens, chosen: Longs) -> Longs:
        rows = self.table.find(tokens, chosen)
        tokens.refuse(chosen, rows < 0, lambda token: self._undeclared(tokens.string(token)))
        return rows

    def positions(self, rows: Longs) -> Longs:
        """Each row's position in the matrix, or -1 for an N row."""
        return self._positions.values[rows]

    def read_vector(self, section: str, lines: Lines) -> None:
        """RHS or RANGES. A line with an even number of fields has left out the set's name."""
        tokens = lines.tokens
        lines.expect(lines.count > 1, "a row and a value")
        _, names = lines.pairs(lines.count & 1)
        rows, values = self.find(tokens, names), tokens.numbers(names + 1)
        self._sets[section].check(tokens, lines.first[lines.count & 1 == 1])
        if section == "RHS":
            types = self._types.values[rows]
            is_open = np.where(values > 0, types == _LESS, types == _GREATER) | (types == _FREE)
            is_bad = np.isinf(values) & (~is_open | (rows == self.objective))
            tokens.refuse(names, is_bad, lambda row: f"row {tokens.quoted(row)} cannot have an infinite right side")
        stored = self._vectors[section].grow_to(self.table.size)
        earlier = stored[rows]
        stored[rows] = values
        differs = (stored[rows] != values) | (~np.isnan(earlier) & (earlier != values))
        tokens.refuse(names, differs, lambda row: f"row {tokens.quoted(row)} has two values in {section}; keep one")

    def constant(self) -> float:
        """A right-hand side on the objective's row is minus its constant."""
        sides = self._vectors["RHS"].grow_to(self.table.size)
        return 0.0 - float(np.nan_to_num(sides[self.objective])) if self.objective >= 0 else 0.0

    def constraints(self) -> tuple[Names, Floats, Floats]:
        """The names and the lower and upper sides of the rows in the matrix."""
        kept = self._types.values != _FREE
        types, sides = self._types.values[kept], self._vectors["RHS"].grow_to(self.table.size)[kept]
        sides[np.isnan(sides)] = 0
        lower, upper = np.where(types == _LESS, -np.inf, sides), np.where(types == _GREATER, np.inf, sides)
        if self._vectors["RANGES"].values.size:
            widths = self._vectors["RANGES"].grow_to(self.table.size)[kept]
            ranged = ~np.isnan(widths) & np.isfinite(sides)
            down = ranged & ((types == _LESS) | ((types == _EQUAL) & (widths < 0)))
            up = ranged & ~down
            lower[down], upper[up] = sides[down] - np.abs(widths[down]), sides[up] + np.abs(widths[up])
        return self.table.names(kept), lower, upper

    def _undeclared(self, name: str) -> str:
        known = map(self.table.name, range(self.table.size))
        return f"row {name[:120]!r} is not declared in ROWS{suggestion(name, known)}"
