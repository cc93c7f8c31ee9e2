"""The sections that solvers added to MPS: quadratic objectives, SOS, indicators and general constraints."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Longs
from gfors.errors import ModelError, suggestion
from gfors.formats.draft import Draft
from gfors.formats.logic import Indicator, Rule
from gfors.formats.mps.lines import Lines
from gfors.formats.mps.rows import Rows
from gfors.formats.text import to_number
from gfors.formats.tokens import Tokens
from gfors.formats.variables import Trait


class _Member(NamedTuple):
    line: int
    column: int


class Extensions:
    def __init__(self, draft: Draft, rows: Rows) -> None:
        self._draft = draft
        self._rows = rows
        self._quadratic: tuple[str, int] | None = None
        self._rule: Rule | None = None

    def begin_quadratic(self, section: str, row: str, line: int) -> None:
        objective = self._rows.table.name(self._rows.objective) if self._rows.objective >= 0 else ""
        if section == "QCMATRIX" or (section == "QSECTION" and row not in ("", objective)):
            raise ModelError(
                f"line {line}: {section} makes row {row[:120]!r} a quadratic constraint, which gfors does not solve; "
                "only the objective may be quadratic (QUADOBJ)"
            )
        if self._quadratic:
            raise ModelError(f"line {line}: {section} follows {self._quadratic[0]}; keep one quadratic section")
        self._quadratic = (section, line)

    def read_products(self, lines: Lines) -> None:
        lines.expect((lines.count == 3) | (lines.count == 5), "two columns and a value")
        line, names = lines.pairs(1)
        values = lines.tokens.coefficients(names + 1)
        first, second = self._columns(lines.tokens, lines.first)[line], self._columns(lines.tokens, names)
        self._draft.add_products(first, second, values)

    def quadratic_objective(self) -> sparse.csr_array:
        """Q in x'Qx. The file lists H in ½x'Hx: all of it under QMATRIX, and otherwise one triangle."""
        H = self._draft.take_products()
        if not self._quadratic:
            return H
        section, line = self._quadratic
        is_diagonal = H.indices == np.repeat(np.arange(H.shape[0], dtype=np.int32), np.diff(H.indptr))
        pairs = H.nnz - int(is_diagonal.sum())
        mirrored = _mirrored_entries(H)
        if section == "QMATRIX" and mirrored < pairs:
            raise ModelError(f"line {line}: QMATRIX must list both triangles, x y and y x; for one, use QUADOBJ")
        if section != "QMATRIX" and mirrored:
            if (H != H.T).nnz:
                raise ModelError(
                    f"line {line}: {section} lists some pairs both as x y and as y x, yet is not symmetric, "
                    "and readers differ on what that means; list each pair once"
                )
            self._draft.warn(section, f"{section} lists both triangles; it was read as QMATRIX, so nothing is doubled")
        np.multiply(H.data, 0.5, out=H.data, where=is_diagonal | bool(mirrored))
        return H

    def read_indicators(self, lines: Lines) -> None:
        tokens, first = lines.tokens, lines.first
        lines.expect((lines.count == 4) & (tokens.keywords(first, ["IF"]) == 0), "IF, a row, a column and 0 or 1")
        rows, values = self._rows.positions(self._rows.find(tokens, first + 1)), tokens.numbers(first + 3)
        lines.expect(
            (rows >= 0) & ((values == 0) | (values == 1)), "an indicator of 0 or 1 for a row of type L, G or E"
        )
        parts = (rows, self._columns(tokens, first + 2), values.astype(np.int64), tokens.lines(first))
        self._draft.indicators += map(Indicator, *(part.tolist() for part in parts))
        if len(self._draft.indicators) > self._rows.table.size:
            raise tokens.error(first[-1], "there are more indicators than rows; a row can have only one")

    def begin_rules(self) -> None:
        self._rule = None

    def read_sets(self, lines: Lines) -> None:
        """A set begins `S1 name` or `S1 SOS name priority`. A member is `column weight`, with or without its set."""
        parsed: list[Rule | _Member] = []
        for line, fields, columns in self._parsed(lines):
            is_member = columns[0] >= 0 and (len(fields) == 1 or to_number(fields[1]) is not None)
            if fields[0].upper() in ("S1", "S2") and not (is_member and (parsed or self._rule)):
                if fields[0].upper() == "S2":
                    raise ModelError(f"line {line}: gfors does not solve SOS2 sets (S2), only SOS1 sets over binaries")
                names = [field for field in fields[1:3] if field.upper() != "SOS"]
                parsed.append(Rule("SOS1", names[0] if names else "sos", line, []))
            elif len(fields) <= 3 and (len(fields) == 1 or to_number(fields[-1]) is not None):
                at = max(len(fields) - 2, 0)
                parsed.append(self._member(line, fields[at], columns[at]))
            else:
                raise ModelError(f"line {line}: expected an SOS set (S1 name) or a member (column weight)")
        self._keep(parsed, lines)

    def read_general_constraints(self, lines: Lines) -> None:
        """Gurobi's GENCONS: a type and a name, then the result and the operands, one to a line."""
        parsed: list[Rule | _Member] = []
        for line, fields, columns in self._parsed(lines):
            if fields[0].upper() in ("AND", "OR") and (len(fields) > 1 or columns[0] < 0):
                parsed.append(Rule(fields[0].upper(), " ".join(fields[1:]) or fields[0], line, []))
            elif len(fields) == 1:
                parsed.append(self._member(line, fields[0], columns[0]))
            else:
                kind = fields[0][:80]
                raise ModelError(
                    f"line {line}: of GENCONS, the general constraints, gfors solves AND and OR, not {kind}"
                )
        self._keep(parsed, lines)

    def _parsed(self, lines: Lines) -> Iterator[tuple[int, list[str], list[int]]]:
        """Each line's number, its fields, and the column that each field names or -1."""
        columns = iter(self._draft.variables.table.find(lines.tokens, lines.every_field()[1]).tolist())
        for at, line in enumerate(lines.tokens.lines(lines.first).tolist()):
            fields = lines.fields(at)
            yield line, fields, [next(columns) for _ in fields]

    def _member(self, line: int, name: str, column: int) -> _Member:
        if column < 0:
            raise ModelError(f"line {line}: {self._unknown(name)}")
        return _Member(line, column)

    def _keep(self, parsed: list[Rule | _Member], lines: Lines) -> None:
        for item in parsed:
            if isinstance(item, Rule):
                self._draft.limits.check("max_name_length", len(item.name), f"line {item.line}: the name's length")
                self._rule = item
                self._draft.rules.append(item)
            elif self._rule is None:
                raise ModelError(f"line {item.line}: this variable comes before the line that opens its constraint")
            else:
                self._rule.columns.append(item.column)
        members = np.array([item.column for item in parsed if isinstance(item, _Member)], np.int64)
        self._draft.variables.mark(members, Trait.USED)
        self._draft.count_nonzeros(len(lines))

    def _columns(self, tokens: Tokens, chosen: Longs) -> Longs:
        columns = self._draft.variables.table.find(tokens, chosen)
        tokens.refuse(chosen, columns < 0, lambda token: self._unknown(tokens.string(token)))
        self._draft.variables.mark(columns, Trait.USED)
        return columns

    def _unknown(self, name: str) -> str:
        table = self._draft.variables.table
        return f"column {name[:120]!r} is not in COLUMNS{suggestion(name, map(table.name, range(table.size)))}"


def _mirrored_entries(H: sparse.csr_array) -> int:
    """How many entries off the diagonal have an entry in the mirrored place."""
    filled = np.flatnonzero(np.diff(H.indptr))
    if (H.indices[H.indptr[filled]] >= filled).all() or (H.indices[H.indptr[filled + 1] - 1] <= filled).all():
        return 0
    pattern = H.astype(bool)
    return int(pattern.multiply(pattern.T).nnz - np.count_nonzero(H.diagonal()))
