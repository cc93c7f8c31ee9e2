"""Adaptive large neighbourhood search (Shaw, 1998; Hendel, 2022): fix most variables, and solve for the rest.

Each rule's neighbourhoods grow while they are solved in time and shrink when they are not, rules that pay get more of
the time, and a neighbourhood's budget gets longer while nothing does.
"""

from abc import abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gfors.arrays import Floats
from gfors.solver.portfolio.bandit import Arm, Bandit
from gfors.solver.portfolio.shared import Solution
from gfors.solver.problem.core import core_of, jittered
from gfors.solver.problem.domain import Domain, copy_domain, fix_dominated, new_domain, true_bounds
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.subproblem import Subproblem, restrict, whole
from gfors.solver.search.base import Search, Steps
from gfors.solver.search.exact.task import Subsolver, Task, work
from gfors.solver.search.lns.blocks import BLOCK_RULES
from gfors.solver.search.lns.neighbourhoods import (
    RULES,
    Rule,
    View,
    by_enclave,
    by_relaxation,
    by_rounding,
    trim_continuous,
)
from gfors.solver.search.reduced_costs import rounded_lp

_MOST_VARIABLES = 20_000  # A larger problem is first cut down to a core, so that choosing stays cheap.
_WIDE, _WIDE_SHARE = (2.0, 6.0), 0.4  # A wide neighbourhood's size and share of time, beside its sibling's.
_CORE_USES = 20
_MIXED_SIZE, _RIGID_SHARE = 0.3, 2.0
_WARM_SHARE, _WARM_ROWS = 0.3, 200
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
    warm: bool = False
    """Whether its method can keep a basis from one neighbourhood to the next."""


@dataclass(eq=False)
class _Record(Arm):
    rule: Rule
    size: float
    sibling: "_Record | None" = None
    """A wide record follows its sibling's size: too large to finish, but a dive through it can gain much more."""
    uses: int = 0


class NeighbourhoodSearch(Search):
    pace: Pace

    @abstractmethod
    def new_subsolver(self) -> Subsolver: ...

    def prepare(self) -> None:
        blocks = BLOCK_RULES if self.pace.rules is RULES and self.pool.structure.blocks is not None else ()
        mixed = self.problem.integer.mean() < 1 - _WARM_SHARE
        enclaves = (by_enclave,) if self.pace.rules is RULES and mixed else ()
        records = [_Record(rule, self.pace.size * (_MIXED_SIZE if mixed else 1)) for rule in self.pace.rules]
        records += [_Record(rule, self.pace.size, share=_RIGID_SHARE) for rule in blocks + enclaves]
        wide = self.pace.wide and not mixed
        records += [_Record(record.rule, 0, record, share=_WIDE_SHARE) for record in records if wide]
        self._bandit, self._subsolver = Bandit(records, self.pace.budget), self.new_subsolver()
        self._stretch, self._finished = 1.0, False

    def steps(self) -> Steps:
        while not self._finished:
            problem = self.pool.strengthened
            core = self._core(problem)
            yield
            root, domain = new_domain(core.problem), new_domain(core.problem)
            for _ in range(_CORE_USES) if core.problem is not problem else range(2**62):
                copy_domain(root, domain)
                if problem is not self.pool.strengthened or not (yield from self._search(core, root, domain)):
                    break
                yield

    def _search(self, core: Subproblem, root: Domain, domain: Domain) -> Generator[None, None, bool]:
        """Search one neighbourhood. False if the core no longer holds the best solution, or nothing is left."""
        pool, began, reference = self.pool, self.spent, self._reference()
        if reference and not core.holds(reference.x):
            return False
        record = self._bandit.pick(self._bandit.arms) if reference else self._bandit.arms[0]
        reference = None if record.rule is by_rounding else reference
        view = self._view(core, domain, reference)
        size = int(record.sibling.size * self.rng.uniform(*_WIDE) if record.sibling else record.size)
        record.rule(view, size)
        fix_dominated(core.problem, domain)
        trim_continuous(view, 2000 + size * 20)
        part, parent = self._part(core.problem, *true_bounds(core.problem, root, domain))
        budget = max(self.pace.budget * self._stretch, 4 * (self.spent - began))
        cutoff = pool.below(reference.value) if reference else pool.cutoff
        task, gain = (
            Task(part.problem, part.free, view.reference[part.free], reference is not None, cutoff, parent),
            0.0,
        )

        def found(x: Floats) -> None:
            nonlocal gain
            gain += self._offer_change(core.lift(part.lift(x)), reference)

        yield
        if part.free.size:
            yield from work(self, self._subsolver, task, budget, found)
        else:
            task.exhausted = True
            pool.offer_candidate(core.lift(part.fixed), self.name)
        seconds = self.spent - began
        self._adapt(record, task.exhausted, gain > 0, seconds / budget, core.free.size)
        self._bandit.reward(record, seconds, gain, self.spent)
        record.due += seconds / self._bandit.weight(record, self.spent) if pool.best else 0.0
        unrestricted = record.rule is by_relaxation and size >= core.free.size and core.problem is pool.strengthened
        self._finished = task.exhausted and unrestricted and pool.best is not None and bool(core.problem.integer.all())
        return not self._finished

    def _offer_change(self, x: Floats, reference: Solution | None) -> float:
        """Returns the gain. If the best has moved on meanwhile, the same change may well improve that too."""
        pool, problem, before = self.pool, self.problem, self.pool.best
        improved = self.offer(x)
        if before and reference and before is not reference:
            changed = np.abs(x - reference.x) > 1e-9
            improved |= pool.offer_candidate(problem.snapped(np.where(changed, x, before.x)), self.name)
        return (before.value if before else np.inf) - pool.best.value if improved and pool.best else 0.0

    def _part(self, problem: Problem, lower: Floats, upper: Floats) -> tuple[Subproblem, Problem | None]:
        """Where most of a large problem stays free, it is quicker to go on from the last basis than to cut it down."""
        stays = np.count_nonzero((lower < upper) & ~problem.integer) > _WARM_SHARE * problem.num_variables
        if self.pace.warm and stays and problem.num_rows > _WARM_ROWS and not problem.is_quadratic:
            return whole(problem._replace(lower=lower, upper=upper)), problem
        return restrict(problem, lower, upper), None

    def _adapt(self, record: _Record, exhausted: bool, gained: bool, used: float, variables: int) -> None:
        """`used` is the share of its budget that the neighbourhood took."""
        growth = 1 / 1.3 if gained else _BUDGET_GROWTH ** (self.pace.haste * min(used, 1))
        self._stretch = min(max(self._stretch * growth, 1.0), _LONGEST)
        record.uses += 1
        change = 1 + 0.1 * self.pace.haste + 0.6 / record.uses
        if exhausted:
            sized = record.sibling or record
            sized.size = min(sized.size * change ** (1.0 if used < 0.3 else 0.3), 4.0 * variables + 8)
        elif not record.sibling:
            record.size = max(8.0, record.size / change ** (0.3 if gained else 1.0))

    def _reference(self) -> Solution | None:
        """The best solution; while that has stopped improving, now and then another good one."""
        elite = self.pool.elite
        if self._stretch > 1.5 and len(elite) > 1 and self.rng.random() < 0.25:
            return elite[self.rng.integers(len(elite))]
        return self.pool.best

    def _core(self, problem: Problem) -> Subproblem:
        pool = self.pool
        rest, reduced_cost = rounded_lp(pool)
        count = max(_MOST_VARIABLES, 6 * int(np.count_nonzero(pool.best.x if pool.best else rest)))
        if problem.num_variables < 1.5 * count or problem.is_quadratic:
            return whole(problem)
        elite = [solution.x for solution in pool.elite]
        return core_of(problem, rest, jittered(reduced_cost, 2, self.rng), count, elite)

    def _view(self, core: Subproblem, domain: Domain, reference: Solution | None) -> View:
        pool, problem, rng = self.pool, core.problem, self.rng
        rest, reduced_cost = rounded_lp(pool, core.free)
        point = pool.point if pool.point is not None and rng.random() < 0.3 else pool.lp.x if pool.lp else None
        point = rest if point is None else point[core.free]
        values = reference.x[core.free] if reference else problem.snapped(point)
        partner = pool.elite[rng.integers(len(pool.elite))].x[core.free] if pool.elite else values
        # A few counts beside many binaries follow from them, and fixing them would freeze the binaries too.
        binary = problem.binary
        followers = (problem.cost == 0) | (rng.random() < 0.7) if binary.mean() > 0.7 else False
        fixable = binary | (problem.integer & ~np.asarray(followers))
        known = values, reference is not None, point, reduced_cost, partner, fixable
        blocks, place = pool.structure.blocks, np.full(pool.problem.num_variables + 1, -1)
        place[core.free] = np.arange(core.free.size)
        structure = (place if blocks is None else blocks)[core.free], place[pool.structure.switches.of[core.free]]
        return View(problem, domain, *known, *structure, rng, self.stream)
