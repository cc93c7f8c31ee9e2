"""The sections of an LP file that follow its rows: bounds, types, SOS and general constraints."""

import re
from typing import NamedTuple

import numpy as np

from gfors.arrays import Bytes, Floats, Longs
from gfors.errors import ModelError, suggestion
from gfors.formats.draft import Draft
from gfors.formats.logic import Rule
from gfors.formats.lp import lexer
from gfors.formats.lp.expressions import checked_names
from gfors.formats.lp.lexer import Lexed
from gfors.formats.variables import Trait

_COMPARISONS = (lexer.LESS, lexer.GREATER, lexer.EQUAL)
_GENERAL_CONSTRAINT = re.compile(r"(?:([^\s=]+?)\s*:\s*)?([^\s=]+)\s*=\s*(\w+)\s*\((.*)\)")
_OPERAND = re.compile(r"(?:[^\s,(\[]|\([^\s()]*\)|\[[^\s\[\]]*\])+")
_LONGEST_HEAD = 4096  # Keeps the search for a general constraint's `=` short on a line that has none.


class _NamedRule(NamedTuple):
    """A rule before its variables are known: they may be declared after it."""

    rule: Rule
    members: list[str]


class Declarations:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._variables = draft.variables
        self._rules: list[_NamedRule] = []
        self._set_name = "sos"
        self._open_lines: list[str] = []
        self._open_parentheses = 0

    def read_bounds(self, lexed: Lexed) -> None:
        """Each token must belong to exactly one `number <= x`, `x <= number` or `x free`."""
        tokens = lexed.tokens
        at, kinds, values = _signed_numbers(lexed)
        is_free = (kinds == lexer.NAME) & (np.roll(kinds, 1) == lexer.NAME) & (tokens.keywords(at, ["free"]) == 0)
        is_free &= ~lexed.starts_line[at - lexed.at[0]]
        names = np.flatnonzero((kinds == lexer.NAME) & ~is_free)
        # The blanks after the last token also stand before the first.
        kinds, is_free = np.append(kinds, [lexer.STOP] * 2), np.append(is_free, [False] * 2)
        left, right = (
            np.isin(kinds[names + step], _COMPARISONS) & (kinds[names + 2 * step] == lexer.NUMBER) for step in (-1, 1)
        )
        free = is_free[names + 1]
        claims = [names[left | right | free], names[free] + 1]
        claims += [names[chosen] + step for chosen, steps in ((left, (-1, -2)), (right, (1, 2))) for step in steps]
        is_bad = np.bincount(np.concatenate(claims), minlength=at.size) != 1
        is_bad[names] |= left & right & ((kinds[names - 1] != kinds[names + 1]) | (kinds[names + 1] == lexer.EQUAL))
        cause = "is not part of a bound such as `x <= 5`, `-1 <= x <= 5` or `x free`"
        tokens.refuse(at, is_bad, lambda token: f"{tokens.quoted(token)} {cause}")
        columns = self._variables.declare(tokens, checked_names(lexed, at[names] - lexed.at[0]))
        for setter, no_limit, (against_left, against_right) in (
            (self._variables.set_lower, -np.inf, (lexer.GREATER, lexer.LESS)),
            (self._variables.set_upper, np.inf, (lexer.LESS, lexer.GREATER)),
        ):
            bounds = np.where(free, no_limit, np.nan)
            for chosen, step, against in ((left, -1, against_left), (right, 1, against_right)):
                applies = chosen & (kinds[names + step] != against)
                bounds[applies] = values[names[applies] + 2 * step]
            given = ~np.isnan(bounds)
            setter(tokens, at[names[given]], columns[given], bounds[given])

    def read_types(self, trait: Trait, lexed: Lexed) -> None:
        tokens = lexed.tokens
        cause = "stands in a list of variables, and is not the name of one"
        tokens.refuse(lexed.at, lexed.kinds != lexer.NAME, lambda token: f"{tokens.quoted(token)} {cause}")
        columns = self._variables.declare(tokens, checked_names(lexed, slice(None)))
        if trait == Trait.SEMICONTINUOUS:
            self._variables.mark_semicontinuous(tokens, lexed.at, columns)
        self._variables.mark(columns, trait)

    def read_sets(self, lexed: Lexed) -> None:
        """`name: S1 :: x:1 y:2`. Each word is a label, and the token after it tells which of the three it is."""
        tokens, kinds = lexed.tokens, [*lexed.kinds.tolist(), lexer.LABEL]
        self._draft.count_nonzeros(kinds.count(lexer.NUMBER))
        for token, kind, following in zip(lexed.at.tolist(), kinds, kinds[1:], strict=False):
            word = tokens.string(token)
            if kind != lexer.LABEL:
                if kind not in (lexer.NUMBER, lexer.PLUS, lexer.MINUS, lexer.COLON):
                    raise tokens.error(token, f"found {word[:80]!r}, but expected an SOS set: `name: S1 :: x:1 y:2`")
            elif following == lexer.LABEL:
                self._set_name = word
            elif following == lexer.COLON:
                if word.upper() != "S1":
                    raise tokens.error(token, f"gfors solves SOS1 sets over binaries, not SOS2 or others ({word[:80]})")
                self._begin_rule("SOS1", self._set_name, tokens.line(token), [])
                self._set_name = "sos"
            elif self._rules and self._rules[-1].rule.kind == "SOS1":
                self._rules[-1].members.append(word)
            else:
                raise tokens.error(token, "an SOS set begins with `S1 ::`")

    def read_general_constraints(self, lexed: Lexed) -> None:
        """`name: r = AND ( x , y )`, which may run over several lines."""
        tokens = lexed.tokens
        self._draft.count_nonzeros(int(np.count_nonzero(lexed.kinds == lexer.NAME)) // 2)  # A comma is a name too.
        firsts = np.union1d(0, np.flatnonzero(lexed.starts_line))
        lasts = np.append(firsts[1:], lexed.at.size) - 1
        spans = zip(tokens.begin[lexed.at[firsts]], tokens.end[lexed.at[lasts]], strict=True)
        for (begin, end), line in zip(spans, tokens.lines(lexed.at[firsts]).tolist(), strict=True):
            text = tokens.text[begin:end].tobytes().decode(errors="replace")
            self._open_lines.append(text)
            self._open_parentheses += text.count("(") - text.count(")")
            if self._open_parentheses <= 0:
                self._read_general_constraint(" ".join(self._open_lines), line)
                self._open_lines, self._open_parentheses = [], 0

    def finish(self) -> None:
        if self._open_lines:
            raise ModelError(f"the general constraint {self._open_lines[0][:80]!r} has no closing parenthesis")
        names = self._variables.table.names()
        for rule, members in self._rules:
            for name in members:
                if name not in names:
                    raise ModelError(f"line {rule.line}: unknown variable {name[:120]!r}{suggestion(name, names)}")
                rule.columns.append(names.positions[name])
            self._variables.mark(np.array(rule.columns, np.int64), Trait.USED)
            self._draft.rules.append(rule)
        for name in names if b"/" in names.text else ():
            if (divided := re.fullmatch(r"(.+)/[\d.]+", name)) and divided[1] in names:
                raise ModelError(f"{name!r} would be a variable of its own: LP has no division; use a coefficient")
        if (unused := ~self._variables.have(Trait.USED)).any():
            column = int(unused.argmax())
            place, name = f"line {self._variables.line(column)}", names[column]
            if all(part in names for part in re.split("[,;]", name)) and re.search("[,;]", name):
                raise ModelError(f"{place}: separate the names in {name!r} with spaces")
            self._draft.warn(
                "unused", f"{place}: no row or cost uses {self._variables.describe(unused)}; is it misspelt?"
            )

    def _read_general_constraint(self, text: str, line: int) -> None:
        found = _GENERAL_CONSTRAINT.fullmatch(text) if "=" in text[:_LONGEST_HEAD] else None
        if not found or found[3].upper() not in ("AND", "OR"):
            raise ModelError(f"line {line}: of general constraints gfors solves AND and OR, not {text[:80]!r}")
        name, result, kind, operands = found.groups()
        members = [result, *_OPERAND.findall(operands)]
        self._begin_rule(kind.upper(), name or kind, line, members)

    def _begin_rule(self, kind: str, name: str, line: int, members: list[str]) -> None:
        self._draft.limits.check("max_name_length", len(name), f"line {line}: the name's length")
        self._rules.append(_NamedRule(Rule(kind, name, line, []), members))


def _signed_numbers(lexed: Lexed) -> tuple[Longs, Bytes, Floats]:
    """The tokens, kinds and values, with each sign folded into the number after it."""
    kinds, values = lexed.kinds, np.zeros(lexed.at.size)
    is_number = kinds == lexer.NUMBER
    values[is_number] = lexed.tokens.numbers(lexed.at[is_number])
    is_sign = np.isin(kinds, (lexer.PLUS, lexer.MINUS)) & np.append(is_number[1:], False)
    values[np.flatnonzero(is_sign & (kinds == lexer.MINUS)) + 1] *= -1
    return lexed.at[~is_sign], kinds[~is_sign], values[~is_sign]
