"""All that a search sees of a solve. It is in the presolved variables, as a minimisation; any thread may call."""

import math
from collections import deque
from typing import NamedTuple, Protocol

from gfors.arrays import Floats
from gfors.solver.lp.lagrangian import Lagrangian
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.structure import Structure


class Solution(NamedTuple):
    value: float
    x: Floats


class LpSolution(NamedTuple):
    """A fractional point; with a linear objective also the rows' prices and the reduced costs that they give."""

    x: Floats
    prices: Floats | None = None
    reduced_cost: Floats | None = None
    error: float = math.inf
    """The relative distance from the relaxation's optimum, roughly."""


class Limits(Protocol):
    deadline: float
    horizon: float
    """The seconds to plan for."""
    bound: float
    use_highs: bool

    def elapsed(self) -> float: ...

    def staleness(self) -> float:
        """The share of the time so far that has passed since the latest incumbent."""

    def prove_unbounded(self) -> None:
        """Record that an improving ray leaves the incumbent."""

    @property
    def stopped(self) -> bool: ...


class Shared(Protocol):
    """No array here is ever changed in place."""

    problem: Problem
    original: Problem
    """The problem before presolve, for a search whose structure presolve would blur."""
    strengthened: Problem
    """The problem with the cuts found so far, after its own rows."""
    structure: Structure
    step: float
    """Two solutions' objectives differ by a multiple of this; 0 when nothing of the kind is known."""
    best: Solution | None
    elite: list[Solution]
    """Good solutions that differ from each other, best first."""
    nearest: Floats | None
    """While there is no solution: the candidate that misses the rows by least."""
    split: Solution | None
    """The best solution of the problem in which deliveries from sites may be split."""
    start: Floats | None
    """The user's start, NaN where it gives no value."""
    lp: LpSolution | None
    lagrangian: Lagrangian | None
    point: Floats | None
    """The loop's latest point, which a dive may have drawn away from the LP solution."""
    ends: deque[Floats]
    """Nearly integral points at which the loop's dives ended, for a search to finish."""
    unfinished: deque[Floats]
    """Promising values of the integer variables, whose continuous part is yet to be solved for."""

    @property
    def run(self) -> Limits: ...

    @property
    def cutoff(self) -> float:
        """A solution is an improvement when its objective is at most this."""

    def below(self, value: float) -> float:
        """The most that a solution can cost and be better than one that costs `value`."""

    def offer(self, x: Floats, source: str) -> bool:
        """Offer a point that its finder holds feasible. Returns whether it is the new best."""

    def offer_candidate(self, x: Floats, source: str) -> bool:
        """Offer a point that is integral and within its bounds but may break rows, and keep it as a seed."""

    def offer_original(self, x: Floats, source: str) -> None:
        """Offer a point of the `original` problem."""

    def best_original(self) -> Floats | None:
        """The best solution, as a point of the `original` problem."""

    def offer_lp(self, problem: Problem, x: Floats, prices: Floats, keep_cuts: bool = False) -> None:
        """Offer the exact optimum of the relaxation, with any cuts that `problem` has. It replaces the loop's."""

    def take_seed(self) -> Floats | None:
        """The latest candidate that no search has started from."""

    def raise_bound(self, bound: float) -> None:
        """Record a proved bound: `math.inf` proves that there is no solution better than the best, if any."""
