"""A model while its file is being read: all that the MPS and LP readers have in common."""

import unicodedata
from collections import Counter
from typing import Any

import numpy as np
from scipy import sparse

from gfors.arrays import Floats, Longs
from gfors.errors import ModelError
from gfors.formats.entries import Entries
from gfors.formats.logic import Indicator, Rule, with_logic
from gfors.formats.variables import Domains, Variables
from gfors.limits import Limits
from gfors.model import Model, Sense
from gfors.names import Names

# A model needs a dozen. Each costs as much time as a thousand lines, so a file of nothing else would take hours.
_MOST_SECTIONS = 1000


class Draft:
    def __init__(self, limits: Limits, warnings: list[str]) -> None:
        self.limits = limits
        self.warnings = warnings
        self.name = ""
        self.sense: Sense = "min"
        self.constant = 0.0
        self.variables = Variables(limits, warnings)
        self.rules: list[Rule] = []
        self.indicators: list[Indicator] = []
        self._costs = Entries()
        self._entries = Entries()
        self._products = Entries()
        self._nonzeros = self._sections = 0
        self._warned: set[str] = set()

    def warn(self, kind: str, message: str) -> None:
        """Note a choice, once for each kind."""
        if kind not in self._warned:
            self._warned.add(kind)
            self.warnings.append(message)

    def count_section(self, line: int) -> None:
        self._sections += 1
        if self._sections > _MOST_SECTIONS:
            raise ModelError(f"line {line}: the file has over {_MOST_SECTIONS} sections; join those of one kind")

    def add_costs(self, columns: Longs, values: Floats) -> None:
        self._costs.add(np.zeros_like(columns), columns, values)
        # Each cost is a variable's, unless the file repeats itself without end.
        self.limits.check("max_nonzeros", self._costs.size - self.variables.table.size, "the number of nonzeros")

    def add_entries(self, rows: Longs, columns: Longs, values: Floats) -> None:
        self.count_nonzeros(values.size)
        self._entries.add(rows, columns, values)

    def add_products(self, first: Longs, second: Longs, values: Floats) -> None:
        self.count_nonzeros(values.size)
        self._products.add(first, second, values)

    def count_nonzeros(self, more: int) -> None:
        self._nonzeros += more
        self.limits.check("max_nonzeros", self._nonzeros, "the number of nonzeros")

    def take_products(self) -> sparse.csr_array:
        """The quadratic entries as the file lists them. What they mean depends on the format."""
        size = self.variables.table.size
        matrix, repeat = self._products.take_matrix((size, size))
        if repeat:
            first, second = map(self.variables.table.name, repeat)
            self._warn_of_repeat(f"the product of {first!r} and {second!r}")
        return matrix

    def model(self, row_names: Names, row_lower: Floats, row_upper: Floats, Q: sparse.csr_array) -> Model:
        """The finished model. The draft is used up."""
        if not self.variables.table.size:
            raise ModelError("the model has no variables")
        names, domains = self.variables.table.names(), self.variables.domains()
        del self.variables  # Its hash table is the largest thing that the model does not keep.
        self._warn_of_lookalikes(names)
        costs, repeat = self._costs.take_matrix((1, len(names)))
        if repeat:
            self._warn_of_repeat(f"the cost of {names[repeat[1]]!r}")
        costs = costs.toarray()[0]
        A, repeat = self._entries.take_matrix((len(row_names), len(names)))
        if repeat:
            self._warn_of_repeat(f"{names[repeat[1]]!r} in row {row_names[repeat[0]]!r}")
        self._fix_constant_columns(A, row_lower, row_upper, domains)
        labels: dict[str, Any] = {"names": names, "row_names": row_names, "name": self.name, "warnings": self.warnings}
        model = Model(
            costs, A, row_lower, row_upper, Q=Q, constant=self.constant, sense=self.sense, **domains._asdict(), **labels
        )
        return with_logic(model, self.rules, self.indicators) if self.rules or self.indicators else model

    def _warn_of_repeat(self, subject: str) -> None:
        self.warnings.append(f"{subject} is given more than once; repeated entries were added up")

    def _warn_of_lookalikes(self, names: Names) -> None:
        """An accent can be part of its letter or follow it, and text pasted from elsewhere may mix the two."""
        if not names.text.isascii() and not unicodedata.is_normalized("NFC", names.text.decode()):
            name, count = Counter(unicodedata.normalize("NFC", name) for name in names).most_common(1)[0]
            if count > 1:
                self.warnings.append(
                    f"{name!r} is written in {count} Unicode forms, which were read as {count} variables"
                )

    def _fix_constant_columns(self, A: sparse.csr_array, lower: Floats, upper: Floats, domains: Domains) -> None:
        """Pyomo carries the objective's constant in a column that a row `x = 1` fixes. Its bounds should say so too."""
        is_fixing = (lower == 1) & (upper == 1) & (np.diff(A.indptr) == 1)
        is_fixing[[indicator.row for indicator in self.indicators]] = False
        entries = A.indptr[:-1][is_fixing]
        columns = A.indices[entries[A.data[entries] == 1]]
        is_open = ~domains.integer[columns] & (domains.lower[columns] <= 0) & (domains.upper[columns] == np.inf)
        domains.lower[columns[is_open]] = domains.upper[columns[is_open]] = 1
