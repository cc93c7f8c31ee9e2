"""The way between the reduced variables and the original ones. Every index here is an original one."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, FloatGrid, Floats, Ints


class Definitions(NamedTuple):
    """Each target is the value nearest 0 with `low ≤ target + terms @ x ≤ high`, as far as its bounds allow."""

    targets: Ints
    terms: sparse.csr_array
    low: Floats
    high: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    def fill(self, x: Floats) -> None:
        rest = self.terms @ x
        value = np.clip(np.clip(0.0, self.low - rest, self.high - rest), self.lower, self.upper)
        x[self.targets] = np.where(self.integer, np.rint(value), value)


class Tables(NamedTuple):
    """Each target is a function of two binary variables: its entry `first + 2·second` of `values`."""

    targets: Ints
    first: Ints
    second: Ints
    values: FloatGrid

    def fill(self, x: Floats) -> None:
        case = (x[self.first] > 0.5) + 2 * (x[self.second] > 0.5)
        x[self.targets] = self.values[np.arange(case.size), case]


class Shares(NamedTuple):
    """A leader holds its group's sum. Each member rises from `lower` by what the sum exceeds its `threshold`."""

    members: Ints
    leaders: Ints
    threshold: Floats
    lower: Floats
    span: Floats

    def fill(self, x: Floats) -> None:
        x[self.members] = self.lower + np.minimum(np.maximum(x[self.leaders] - self.threshold, 0.0), self.span)

    def gather(self, x: Floats) -> None:
        x[self.leaders] = np.bincount(self.leaders, x[self.members])[self.leaders]


class Heirs(NamedTuple):
    """Binary variables that were fixed at 0, and for each one that does its work at no more cost."""

    dominated: Ints
    heirs: Ints

    def gather(self, x: Floats) -> None:
        while (used := x[self.dominated] > 0.5).any():  # An heir may have an heir of its own.
            x[self.dominated[used]] = 0.0
            x[self.heirs[used]] = 1.0


@dataclass
class Postsolve:
    origin: Ints
    """The original variable that each reduced one is."""
    fixed: Floats
    steps: list[Definitions | Tables | Shares | Heirs] = field(default_factory=list)

    def restore(self, reduced: Floats) -> Floats:
        x = self.fixed.copy()
        x[self.origin] = reduced
        for step in reversed(self.steps):
            if not isinstance(step, Heirs):
                step.fill(x)
        return x

    def project(self, original: Floats) -> Floats:
        x = original.astype(np.float64)
        for step in self.steps:
            if isinstance(step, Shares | Heirs):
                step.gather(x)
        return x[self.origin]
