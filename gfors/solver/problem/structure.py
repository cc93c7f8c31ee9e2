"""What is known of a problem's structure. Each kind is detected once, from the matrix alone, when first asked for."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gfors.arrays import Bools, Int8s, Longs
from gfors.solver.problem.bins import Bins, find_bins
from gfors.solver.problem.facilities import Facilities, find_facilities
from gfors.solver.problem.fixed_charges import Switches, find_blocks, find_switches
from gfors.solver.problem.flows.detection import Hypergraph, find_hypergraph
from gfors.solver.problem.one_hot import EXACTLY_ONE, Groups, disjoint_groups, one_hot_kinds
from gfors.solver.problem.permutation import Permutation, find_permutation
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.routing.detection import Routing, find_routing
from gfors.solver.problem.schedule.shop import Shop, find_shop
from gfors.solver.problem.staff import Staff, find_staff


class Structure:
    def __init__(self, problem: Problem, original: Problem | None = None) -> None:
        self._problem, self._original = problem, original or problem
        binary = bool((problem.integer & (problem.lower == 0) & (problem.upper == 1)).all())
        self.binary_quadratic = binary and problem.is_quadratic
        self.binary_linear = binary and not problem.is_quadratic and problem.num_rows > 0

    @cached_property
    def kinds(self) -> Int8s:
        return one_hot_kinds(self._problem)

    @cached_property
    def one_hot(self) -> Longs:
        """The rows that take exactly one of several variables."""
        return np.flatnonzero((self.kinds == EXACTLY_ONE) & (np.diff(self._problem.rows.start) > 1))

    @cached_property
    def groups(self) -> Groups:
        """Disjoint one-hot rows, short ones first."""
        lengths = np.diff(self._problem.rows.start)[self.one_hot]
        return disjoint_groups(self._problem, self.one_hot[np.argsort(lengths)])

    @cached_property
    def unit_rows(self) -> Bools:
        """The rows whose coefficients are all 1 or -1, and so only count literals."""
        rows = self._problem.rows
        return ~np.logical_or.reduceat(np.append((rows.value != 1) & (rows.value != -1), False), rows.start[:-1])

    @cached_property
    def facilities(self) -> Facilities | None:
        return find_facilities(self._problem, self.kinds) if self.binary_linear else None

    @cached_property
    def permutation(self) -> Permutation | None:
        return find_permutation(self._problem, self.one_hot) if self.binary_quadratic else None

    @cached_property
    def bins(self) -> Bins | None:
        return find_bins(self._problem, self.groups)

    @cached_property
    def shop(self) -> Shop | None:
        return find_shop(self._problem, self.kinds)

    @cached_property
    def staff(self) -> Staff | None:
        return find_staff(self._problem)

    @cached_property
    def switches(self) -> Switches:
        return find_switches(self._problem, np.ones(self._problem.num_variables))

    @cached_property
    def charges(self) -> Longs:
        """The switches that have a cost, and let a continuous variable rise."""
        of = self.switches.of[~self._problem.integer]
        found = np.unique(of[of >= 0])
        return found[self._problem.cost[found] > 0]

    @cached_property
    def blocks(self) -> Longs | None:
        return find_blocks(self._problem)

    @cached_property
    def routing(self) -> Routing | None:
        """It speaks of the problem before presolve."""
        return find_routing(self._original)

    @cached_property
    def hypergraph(self) -> Hypergraph | None:
        """It too speaks of the problem before presolve."""
        return find_hypergraph(self._original)

    def describe(self) -> Iterator[str]:
        binary, integer = self._problem.binary.sum(), self._problem.integer.sum()
        yield f"{binary:,} binary, {integer - binary:,} integer and {self._problem.cost.size - integer:,} continuous"
        at_least, at_most, exactly = np.bincount(self.kinds, minlength=4)[1:]
        yield f"{exactly:,} one-hot, {at_most:,} packing and {at_least:,} covering rows"
        if self.facilities:
            yield f"facility location with {self.facilities.variables.size:,} facilities"
        if charged := np.count_nonzero((self.switches.of >= 0) & ~self._problem.binary):
            yield f"{charged:,} variables with a fixed charge"
        if self.blocks is not None:
            yield f"{self.blocks.max() + 1:,} blocks that share no equation"
        if self.hypergraph:
            yield self.hypergraph.describe()
        if self.routing:
            yield self.routing.describe()
        if self.permutation:
            yield f"a permutation of {len(self.permutation.cell):,} items"
        if self.bins:
            yield self.bins.describe()
        if self.staff:
            yield self.staff.describe()
        if self.shop:
            yield self.shop.describe()


def objective_step(problem: Problem) -> float:
    """A step such that each integral point's objective is the constant plus a multiple of it, or 0."""
    in_objective = (problem.cost != 0) | (problem.square != 0) | (np.diff(problem.pairs.start) > 0)
    if (in_objective & ~problem.integer).any():
        return 0.0
    parts = [part for part in (problem.cost, problem.square, problem.pairs.value) if part.any()]
    for scale in (1.0, 10.0, 100.0, 1e3, 1e4):
        # The first entries refute most scales without a pass over them all.
        if all(_whole(part[:size] * scale) for size in (100, None) for part in parts):
            divisors = [np.gcd.reduce(np.rint(part * scale).astype(np.int64)) for part in parts]
            return float(np.gcd.reduce(divisors)) / scale if parts else 1.0
    return 0.0


def _whole(values: np.ndarray) -> bool:
    size = np.abs(values)
    return bool(size.max() < 2.0**45 and (np.abs(values - np.rint(values)) <= 4e-16 * size).all())
