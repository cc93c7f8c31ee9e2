"""The model as the user gave it, and what it means for a point to satisfy it."""

import math
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gfors._arguments import INFINITY, as_limits, as_matrix, as_names, as_numbers, as_vector, first_unusable, symmetric
from gfors.arrays import Bools, Floats
from gfors.constructs.kinds import Constructs
from gfors.constructs.validation import Validation, check_positions
from gfors.errors import ModelError, suggestion
from gfors.names import Names
from gfors.result import Violation

__all__ = ["INFINITY", "TOLERANCE", "Model", "Sense"]

Sense = Literal["min", "max"]

TOLERANCE = 1e-6
"""How far a row or a bound may be missed, before float64's own rounding error."""
_MOST_ROUNDING = 0.25  # However large a row's terms are, a whole unit never passes as rounding error.
_ARGUMENTS = (
    *("c", "A", "row_lower", "row_upper", "Q", "constant", "sense", "lower", "upper", "integer"),
    *("names", "row_names", "name", "warnings", "constructs"),
)


class Model:
    """Minimise or maximise `x'Qx + c'x + constant` with `row_lower ≤ Ax ≤ row_upper` and `lower ≤ x ≤ upper`.

    Variables are binary unless `lower`, `upper` and `integer` say otherwise; each of those, and each side of the rows,
    is one value or one per entry. `A` and `Q` may be dense or scipy.sparse. They are kept as CSR arrays, `Q` made
    symmetric. Arrays that already have the right layout are shared, not copied: do not change them afterwards.

    `constructs` holds what is not linear, such as semi-continuous variables, SOS sets and products in rows.
    """

    def __init__(
        self,
        c: ArrayLike,
        A: Any = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        *,
        Q: Any = None,
        constant: float = 0.0,
        sense: Sense = "min",
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        integer: ArrayLike = True,
        names: Iterable[str] | None = None,
        row_names: Iterable[str] | None = None,
        name: str = "",
        warnings: Iterable[str] = (),
        constructs: Constructs | None = None,
    ) -> None:
        if sense not in ("min", "max"):
            raise ModelError(f"sense is {sense!r}; use 'min' or 'max'")
        self.sense: Sense = sense
        self.name = name
        self.warnings = tuple(warnings)
        self.c = as_numbers("c", c)
        if self.c.ndim != 1 or not self.c.size:
            raise ModelError(f"c must list one cost per variable, and at least one; its shape is {self.c.shape}")
        size = self.c.size
        self.A = as_matrix("A", A, size, 0)
        rows = self.A.shape[0]
        if rows and row_lower is None and row_upper is None:
            raise ModelError("A has rows but no sides; give row_lower, row_upper or both")
        self.Q = symmetric(as_matrix("Q", Q, size, size))
        self.constant = float(as_vector("constant", constant, 1)[0])
        self.names = as_names("names", names, size, "x")
        self.row_names = as_names("row_names", row_names, rows, "r")
        self.row_lower = as_limits("row_lower", -np.inf if row_lower is None else row_lower, self.row_names, np.inf)
        self.row_upper = as_limits("row_upper", np.inf if row_upper is None else row_upper, self.row_names, -np.inf)
        self.lower = as_limits("lower", lower, self.names, np.inf)
        self.upper = as_limits("upper", upper, self.names, -np.inf)
        self.integer = as_vector("integer", integer, size) != 0
        self._check_coefficients()
        self.stated: Model | None = None
        """If a reader turned indicators into big-M rows, which rest on today's bounds: the model before that."""
        self.constructs = constructs or Constructs()
        if constructs:
            check_positions(constructs.semicontinuous, size, "variable")
            validation = Validation(self.names, self.row_names, *self.ranges(), self.binary(), INFINITY)
            self.constructs = validation.checked(constructs)

    def changed(self, changes: Mapping[str, Any]) -> "Model":
        """A new model with `changes`, which have the form of a JSON model by name, and a field `remove`."""
        from gfors.formats.changes import changed_model

        return changed_model(self, changes)

    def replace(self, **arguments: Any) -> "Model":
        """A new model, with these arguments of the constructor in place of this one's."""
        return Model(**{key: getattr(self, key) for key in _ARGUMENTS} | arguments)

    @property
    def num_variables(self) -> int:
        return self.c.size

    @property
    def num_constraints(self) -> int:
        return self.row_lower.size

    @property
    def num_nonzeros(self) -> int:
        """The entries of `A` and `Q`, and the products in rows."""
        return int(self.A.nnz + self.Q.nnz) + len(self.constructs.products)

    @property
    def is_binary(self) -> bool:
        """Whether each variable is binary or fixed. Tools carry the objective's constant in a fixed column."""
        return not self.non_binary().size

    def non_binary(self) -> np.ndarray[Any, np.dtype[np.intp]]:
        """The positions of the variables that are neither binary nor fixed, or that a curve takes as a number."""
        lower, upper = self.ranges()
        others = ~self.binary() & (lower != upper)
        others[[cost.column for cost in self.constructs.costs]] = True
        others[[piecewise.argument for piecewise in self.constructs.piecewise]] = True
        return np.flatnonzero(others)

    def binary(self) -> Bools:
        """Which variables can be nothing but 0 or 1."""
        lower, upper = self.ranges()
        is_fixed = (lower == upper) & ((lower == 0) | (lower == 1))
        binary: Bools = is_fixed | (self.integer & (lower > -1 + TOLERANCE) & (upper < 2 - TOLERANCE))
        return binary

    def ranges(self) -> tuple[Floats, Floats]:
        """`lower` and `upper`, widened to the zero that a semi-continuous variable may also be."""
        if not (semi := self.constructs.semi_columns).size:
            return self.lower, self.upper
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[semi], upper[semi] = np.minimum(lower[semi], 0.0), np.maximum(upper[semi], 0.0)
        return lower, upper

    def objective(self, x: Floats) -> float:
        value = np.einsum("i,i", self.c, x) + self.constant + self.constructs.cost(x, self.sense == "max", TOLERANCE)
        return float(value + np.einsum("i,i", x, self.Q @ x) if self.Q.nnz else value)

    def activity(self, x: Floats) -> Floats:
        """The value of each row at `x`, with its products."""
        activity: Floats = self.A @ x
        np.add.at(activity, *self.constructs.product_terms(x))
        return activity

    def vector(self, values: Mapping[str, float], missing: float = 0.0) -> Floats:
        """Values by name as a point, with `missing` for the variables that they leave out."""
        x, positions = np.full(self.num_variables, missing), self.names.positions
        for name, value in values.items():
            # macOS and some spreadsheets write an accent as a character of its own.
            position = positions[name] if name in positions else _by_other_form(positions, name)
            if position is None:
                raise ModelError(f"the model has no variable {name!r}{suggestion(name, self.names)}")
            x[position] = value
        return x

    def violations(self, x: Floats, most: int | None = None) -> list[Violation]:
        """The rows, bounds and integrality that `x` breaks, worst first: none if it is feasible.

        An SOS set or a general constraint counts as a row, and the gap of a semi-continuous variable as a bound.
        """
        off_bounds = np.where(np.isfinite(x), np.maximum(self.lower - x, x - self.upper), np.inf)
        semi = self.constructs.semi_columns
        off_bounds[semi] = np.fmin(off_bounds[semi], np.abs(x[semi]))
        fraction = np.where(self.integer, np.abs(x - np.rint(x)), 0.0)
        kinds: list[tuple[Literal["row", "bound", "integrality"], Names, Floats, float]] = [
            ("row", self.row_names, self._row_excess(x), TOLERANCE),
            ("bound", self.names, off_bounds, TOLERANCE),
            ("integrality", self.names, fraction, 0.0),
        ]
        found = [Violation(name, amount) for name, amount in self.constructs.broken(x, TOLERANCE)]
        for kind, names, amounts, allowed in kinds:
            broken = np.flatnonzero(amounts > allowed)
            worst = broken[np.argsort(-amounts[broken], kind="stable")[:most]]
            found += map(Violation, names.take(worst), amounts[worst].tolist(), [kind] * worst.size)
        return sorted(found, key=lambda violation: -violation.amount)[:most]

    def _row_excess(self, x: Floats) -> Floats:
        activity = self.activity(x)
        excess: Floats = np.maximum(self.row_lower - activity, activity - self.row_upper)
        excess[np.isnan(excess)] = np.inf
        excess[self.constructs.waived_rows(x)] = 0.0
        product_rows, products = self.constructs.product_terms(x)
        # Only a near miss can be rounding error: those rows are summed again, exactly.
        for row in np.flatnonzero((excess > TOLERANCE) & (excess < _MOST_ROUNDING)):
            span = slice(self.A.indptr[row], self.A.indptr[row + 1])
            terms = self.A.data[span] * x[self.A.indices[span]]
            if products.size:
                terms = np.append(terms, products[slice(*np.searchsorted(product_rows, [row, row + 1]))])
            exact = math.fsum(terms)
            miss = max(self.row_lower[row] - exact, exact - self.row_upper[row])
            rounding = min(np.finfo(np.float64).eps * np.abs(terms).sum(), _MOST_ROUNDING)
            excess[row] = miss if miss > TOLERANCE + rounding else 0.0
        return excess

    def _check_coefficients(self) -> None:
        remedy = f"a coefficient must be a number below {INFINITY:g} in size"
        if not abs(self.constant) < INFINITY:
            raise ModelError(f"the objective's constant is {self.constant}; {remedy}")
        if (at := first_unusable(self.c)) is not None:
            raise ModelError(f"c[{at}], the cost of {self.names[at]!r}, is {self.c[at]}; {remedy}")
        for label, matrix, names in (("A", self.A, self.row_names), ("Q", self.Q, self.names)):
            if (at := first_unusable(matrix.data)) is not None:
                row, column = int(np.searchsorted(matrix.indptr, at, "right")) - 1, int(matrix.indices[at])
                place = f"{label}[{row}, {column}], at {names[row]!r} and {self.names[column]!r},"
                raise ModelError(f"{place} is {matrix.data[at]}; {remedy}")

    def __repr__(self) -> str:
        sizes = f"{self.num_variables:,} variables, {self.num_constraints:,} rows, {self.num_nonzeros:,} nonzeros"
        return f"<Model {self.name!r}: {self.sense}, {sizes}>"


def _by_other_form(positions: Mapping[str, int], name: str) -> int | None:
    return positions.get(unicodedata.normalize("NFC", name), positions.get(unicodedata.normalize("NFD", name)))
