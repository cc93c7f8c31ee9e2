"""Large neighbourhood search: fix most variables, and give the rest to an exact method for a moment.

Each rule's neighbourhoods grow while they are solved in time and shrink when they are not, rules that pay are drawn
more often, and the moment gets longer while nothing does.
"""

from abc import abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gfors.arrays import Floats
from gfors.solver.domain import Domain, copy_domain, fix_dominated, new_domain, true_bounds
from gfors.solver.improve.core import regret
from gfors.solver.improve.fixing import RULES, Rule, View, by_relaxation, by_rounding, trim_continuous
from gfors.solver.improve.search import Search, Steps
from gfors.solver.pool import Pool, Solution
from gfors.solver.subproblem import Subproblem, restrict, whole

_MOST_VARIABLES = 20_000  # A larger problem is first cut down to a core, so that choosing stays cheap.
_WIDE = 2.0, 6.0
_FADING = 0.985  # A rule's record spans some seventy neighbourhoods.
_CORE_USES = 20
_BUDGET_GROWTH, _LONGEST = 1.04, 30.0


class Pace(NamedTuple):
    budget: float
    """The seconds that a neighbourhood gets while they pay."""
    size: int
    """The free integer variables of the first neighbourhoods."""
    haste: float = 1.0
    """How much faster than usual size and budget adapt: a search with few, long neighbourhoods must learn from each."""
    rules: tuple[Rule, ...] = RULES
    wide: bool = True


def core_claim(pool: Pool) -> float:
    """The share of a long search on a core, which is worth most when the relaxation is both solved and close."""
    if pool.guide is None or pool.guide.error > 0.2:
        return 0.0
    gap = (pool.best.value - pool.run.bound) / (abs(pool.best.value) + 1e-9) if pool.best else 0.0
    return 2.0 if gap < 0.03 else 1.0


@dataclass
class Task:
    """A neighbourhood: `part` of `core` of the problem, to be searched until the search has spent `until` seconds."""

    core: Subproblem
    part: Subproblem
    start: Floats
    feasible: bool
    cutoff: float
    until: float
    gain: float = 0.0


@dataclass
class _Record:
    rule: Rule
    size: float
    sibling: "_Record | None" = None
    """A wide record follows its sibling's size: too large to finish, but a dive through it can gain much more."""
    uses: int = 0
    wins: float = 0.0
    seconds: float = 0.0


class NeighbourhoodSearch(Search):
    pace: Pace

    def __init__(self, pool: Pool, rng: np.random.Generator) -> None:
        super().__init__(pool, rng)
        self._records = [_Record(rule, self.pace.size) for rule in self.pace.rules]
        self._records += [_Record(record.rule, 0, record) for record in self._records if self.pace.wide]
        self._stretch = 1.0
        self._finished = False
        self._typical_gain = 0.0

    @abstractmethod
    def solve(self, task: Task) -> Generator[None, None, bool]:
        """Search the task's part, passing solutions to `found`. True if nothing of it is left unsearched."""

    def found(self, task: Task, x: Floats) -> None:
        x = task.part.problem.snapped(x)
        value = task.part.problem.objective(x)
        if value <= task.cutoff:
            before = self.pool.best
            if self.pool.offer(task.core.lift(task.part.lift(x)), self.name):
                task.gain += before.value - value if before else 1 + abs(value)
            task.cutoff = self.pool.below(value)

    def steps(self) -> Steps:
        while not self._finished:
            core = self._core()
            yield
            root, domain = new_domain(core.problem), new_domain(core.problem)
            for _ in range(_CORE_USES) if core.problem is not self.pool.problem else range(2**62):
                copy_domain(root, domain)
                if not (yield from self._search(core, root, domain)):
                    break
                yield

    def _search(self, core: Subproblem, root: Domain, domain: Domain) -> Generator[None, None, bool]:
        """Search one neighbourhood. False if the core no longer holds the best solution, or nothing is left."""
        pool, began, reference = self.pool, self.spent, self.reference()
        if reference and not core.holds(reference.x):
            return False
        record = self._draw() if reference else self._records[0]
        reference = None if record.rule is by_rounding else reference
        view = self._view(core, domain, reference)
        size = int(record.sibling.size * self.rng.uniform(*_WIDE) if record.sibling else record.size)
        record.rule(view, size)
        fix_dominated(core.problem, domain)
        trim_continuous(view, self.pace.size * 5 + size * 10)
        part = restrict(core.problem, *true_bounds(core.problem, root, domain))
        budget = max(self.pace.budget * self._stretch, 4 * (self.spent - began))
        cutoff = pool.below(reference.value) if reference else pool.cutoff
        task = Task(core, part, view.reference[part.free], reference is not None, cutoff, self.spent + budget)
        yield
        if part.free.size:
            exhausted = yield from self.solve(task)
        else:
            exhausted = True
            pool.offer_candidate(core.lift(part.fixed), self.name)
        self._adapt(record, task, exhausted, (self.spent - began) / budget)
        record.seconds += self.spent - began
        unrestricted = record.rule is by_relaxation and size >= core.free.size and core.problem is pool.problem
        self._finished = exhausted and unrestricted and pool.best is not None and bool(core.problem.integer.all())
        return not self._finished

    def _adapt(self, record: _Record, task: Task, exhausted: bool, used: float) -> None:
        for other in self._records:
            other.wins, other.seconds = _FADING * other.wins, _FADING * other.seconds
        if task.gain > 0:
            self._typical_gain = self._typical_gain**0.7 * task.gain**0.3 or task.gain
            record.wins += min(task.gain / self._typical_gain, 5.0)
            self._stretch = max(1.0, self._stretch / 1.3)
        else:
            self._stretch = min(_LONGEST, self._stretch * _BUDGET_GROWTH ** (self.pace.haste * min(used, 1)))
        record.uses += 1
        change = 1 + 0.1 * self.pace.haste + 0.6 / record.uses
        if exhausted:
            sized = record.sibling or record
            sized.size = min(sized.size * change ** (1.0 if used < 0.3 else 0.3), 4.0 * task.core.free.size + 8)
        elif not record.sibling:
            record.size = max(8.0, record.size / change ** (0.3 if task.gain else 1.0))

    def _draw(self) -> _Record:
        """Time, not turns, goes to each rule in proportion to its recent gains."""
        return min(self._records, key=self._debt)

    def _debt(self, record: _Record) -> float:
        claim = record.wins + (0.15 if record.sibling else 0.4)
        return (record.seconds + 0.1 * self.pace.budget) / claim * self.rng.uniform(0.5, 1)

    def reference(self) -> Solution | None:
        """The best solution; while that has stopped improving, now and then another good one."""
        elite = self.pool.elite
        if self._stretch > 1.5 and len(elite) > 1 and self.rng.random() < 0.25:
            return elite[self.rng.integers(len(elite))]
        return self.pool.best

    def _core(self) -> Subproblem:
        pool, problem = self.pool, self.pool.problem
        rest, charge = regret(pool)
        count = max(_MOST_VARIABLES, 6 * int(np.count_nonzero(pool.best.x if pool.best else rest)))
        if problem.num_variables < 1.5 * count or problem.is_quadratic:
            return whole(problem)
        free = ~problem.integer
        free[np.argpartition((charge + 1e-300) * self.rng.uniform(1, 2, charge.size), count)[:count]] = True
        for solution in pool.elite:
            free |= solution.x != rest
        return restrict(problem, np.where(free, problem.lower, rest), np.where(free, problem.upper, rest))

    def _view(self, core: Subproblem, domain: Domain, reference: Solution | None) -> View:
        pool, problem, rng = self.pool, core.problem, self.rng
        rest, charge = regret(pool, core.free)
        point = pool.point if pool.point is not None and rng.random() < 0.3 else pool.guide.x if pool.guide else None
        point = rest if point is None else point[core.free]
        values = reference.x[core.free] if reference else problem.snapped(point)
        partner = pool.elite[rng.integers(len(pool.elite))].x[core.free] if pool.elite else values
        # A few counts beside many binaries follow from them, and fixing them would freeze the binaries too.
        binary = problem.binary
        followers = (problem.cost == 0) | (rng.random() < 0.7) if binary.mean() > 0.7 else False
        fixable = binary | (problem.integer & ~np.asarray(followers))
        return View(problem, domain, values, reference is not None, point, charge, partner, fixable, rng, self.stream)
