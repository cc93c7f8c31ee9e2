"""A model as plain arrays, and the check of a solution against it. Nothing here comes from gfors."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]

_INTEGRALITY = 1e-5  # The loosest default among the peers. Values are rounded before rows are checked.
_FEASIBILITY = 1e-6
_ROUNDING = 1e-12  # As a share of a row's activity: room for float64's error on a long sum.
_VECTORS = ("costs", "lower", "upper", "integer", "row_lower", "row_upper")
_MATRICES = ("rows", "products")
_PARTS = ("data", "indices", "indptr")


@dataclass(frozen=True)
class Reference:
    """Minimise `x'·products·x + costs'x`. The instance's own objective is `sign` times that, plus `constant`."""

    sign: float
    constant: float
    costs: Floats
    products: sparse.csr_array
    """Each pair of variables once."""
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    rows: sparse.csr_array
    row_lower: Floats
    row_upper: Floats

    @property
    def binary(self) -> NDArray[np.bool_]:
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    @property
    def kind(self) -> str:
        if self.products.nnz:
            return "quadratic"
        return "linear binary" if self.binary.all() else "integer and mixed"

    @property
    def nonzeros(self) -> int:
        """As the paper counts them: a product of two variables is two entries of a symmetric matrix."""
        return int(self.rows.nnz + 2 * self.products.nnz - np.count_nonzero(self.products.diagonal()))

    def check(self, values: Floats) -> float | None:
        """The instance's objective at `values`, or None if they are not feasible."""
        if values.shape != self.costs.shape or not np.isfinite(values).all():
            return None
        x = np.where(self.integer, np.rint(values), values)
        if np.abs(x - values).max() > _INTEGRALITY or np.maximum(self.lower - x, x - self.upper).max() > _FEASIBILITY:
            return None
        activity = self.rows @ x
        excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        if (excess > _FEASIBILITY + _ROUNDING * np.abs(activity)).any():
            return None
        slope = self.costs + self.products @ x if self.products.nnz else self.costs
        return self.sign * float((slope * x).sum()) + self.constant

    def shuffled(self, seed: int) -> "Reference":
        random = np.random.default_rng(seed)
        rows, columns = (random.permutation(size) for size in self.rows.shape)
        return replace(
            self,
            **{name: getattr(self, name)[rows if name.startswith("row_") else columns] for name in _VECTORS},
            rows=self.rows[rows][:, columns].sorted_indices(),
            products=self.products[columns][:, columns].sorted_indices(),
        )

    def linearised(self) -> "Reference":
        """With a new last variable for each product of binaries, and only the McCormick rows that its sign needs."""
        if not self.products.nnz:
            return self
        pairs = sparse.coo_array(sparse.triu(self.products + self.products.T, 1))
        size, count = self.costs.size, pairs.nnz
        unit = sparse.eye_array(size + count, format="csr")
        first, second, both = unit[pairs.row], unit[pairs.col], unit[size:]
        costly = pairs.data > 0
        links = sparse.vstack([(first + second - both)[costly], (both - first)[~costly], (both - second)[~costly]])
        widened = sparse.hstack([self.rows, sparse.csr_array((self.row_lower.size, count))])
        return replace(
            self,
            costs=np.concatenate([self.costs + self.products.diagonal(), pairs.data]),
            products=sparse.csr_array((size + count, size + count)),
            lower=np.concatenate([self.lower, np.zeros(count)]),
            upper=np.concatenate([self.upper, np.ones(count)]),
            integer=np.concatenate([self.integer, np.ones(count, bool)]),
            rows=sparse.vstack([widened, links], format="csr"),
            row_lower=np.concatenate([self.row_lower, np.full(links.shape[0], -np.inf)]),
            row_upper=np.concatenate([self.row_upper, np.arange(links.shape[0]) < costly.sum()]),
        )

    def save(self, path: Path) -> None:
        arrays = {name: getattr(self, name) for name in ("sign", "constant", *_VECTORS)}
        arrays |= {f"{name}_{part}": getattr(getattr(self, name), part) for name in _MATRICES for part in _PARTS}
        unfinished = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(unfinished, **arrays)
        unfinished.replace(path)

    @classmethod
    def load(cls, path: Path) -> "Reference":
        with np.load(path) as arrays:
            fields = {name: arrays[name] for name in _VECTORS}
            for name in _MATRICES:
                data, indices, indptr = (arrays[f"{name}_{part}"] for part in _PARTS)
                fields[name] = sparse.csr_array((data, indices, indptr), shape=(indptr.size - 1, fields["costs"].size))
            return cls(float(arrays["sign"]), float(arrays["constant"]), **fields)
