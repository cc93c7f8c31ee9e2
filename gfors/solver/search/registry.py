"""The searches of `method="auto"`, in the order of their first turns, and their shares of the time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gfors.solver.portfolio.run import Run
from gfors.solver.search.base import Search
from gfors.solver.search.batch.diving import BatchDiving
from gfors.solver.search.batch.repair import BatchRepair
from gfors.solver.search.batch.slope_scaling import BatchSlopeScaling
from gfors.solver.search.construct.completion import Completion
from gfors.solver.search.construct.fix_and_propagate import FixAndPropagate
from gfors.solver.search.construct.lp_diving import LpDiving
from gfors.solver.search.exact.clause_learning import ClauseLearning
from gfors.solver.search.exact.highs import WholeHighs
from gfors.solver.search.exact.lazy_clauses import LazyClauses
from gfors.solver.search.exact.spatial import SpatialBranching
from gfors.solver.search.flows.search import Rerouting
from gfors.solver.search.lns.kernel_search import KernelSearch
from gfors.solver.search.lns.searches import BranchingCore, BranchingLns, HighsCore, HighsLns
from gfors.solver.search.local.ejection_chains import EjectionChains
from gfors.solver.search.local.facility_tabu import FacilityTabu
from gfors.solver.search.local.one_hot_annealing import OneHotAnnealing
from gfors.solver.search.local.row_weighting import RowWeighting
from gfors.solver.search.packing.search import BinPacking
from gfors.solver.search.quadratic.annealing import ChainAnnealing, FlipAnnealing
from gfors.solver.search.quadratic.conflict_weighting import ConflictWeighting
from gfors.solver.search.quadratic.memetic import MemeticTabu
from gfors.solver.search.roster.search import Rostering
from gfors.solver.search.routing.search import RuinAndRecreate
from gfors.solver.search.schedule.sequencing import Sequencing

_PARTNERS_SPREAD = 0.5  # Each partner's shares are the table's, times e to the power of a normal draw this wide.
_LEFT_TO_FIRST, _LEAD = 0.1, 10.0
_LEADERS = ("lp_dive",), ("lazy_clauses", "learning"), ("branching", "highs_neighbourhood"), ("chains", "flips")


class Entry(NamedTuple):
    name: str
    """Its name as the `source` of an incumbent, in the statistics and in `GFORS_WITHOUT`."""
    search: type[Search]
    first: tuple[float, float]
    """Its share until there is a solution, at a `fit` of 0 and of 1. The loop's is about 1."""
    later: tuple[float, float]
    alone: bool = False
    """Whether a second instance, on another thread, would only repeat the first."""
    quadratic: float | None = None
    """Its share on a binary quadratic problem, if that has searches of its own that do better."""
    binary: bool = False
    """Whether it needs a binary problem, and so works on the slices of one that is nearly binary."""
    bias: float = 1.0

    def share(self, search: Search) -> float:
        if not search.awake:
            return 0.0
        if self.quadratic is not None and search.pool.structure.binary_quadratic:
            return self.quadratic
        least, most = self.later if search.pool.best else self.first
        return self.bias * (least + (most - least) * search.fit())


SEARCHES = (
    # A start, or a dive's continuous part, is nearly a solution already.
    Entry("completion", Completion, (0.5, 10), (0.15, 10), alone=True),
    # On a schedule it is far ahead of every other search, unless rows that it does not understand keep it back.
    Entry("sequencing", Sequencing, (3, 60), (1, 60)),
    # It leads on a makespan or a count of bins, but leaves time for HiGHS, which often has the proof.
    Entry("packing", BinPacking, (1, 6), (0.3, 25)),
    # On routes no general search comes near it, as long as its plans turn out to be solutions.
    Entry("routing", RuinAndRecreate, (0.3, 40), (0.3, 60)),
    # With many fixed charges it is far ahead, and the neighbourhoods polish what it finds.
    Entry("rerouting", Rerouting, (0.3, 60), (0.3, 60), alone=True),
    # It keeps each person's rules exactly, where any other search breaks them with nearly every move.
    Entry("rostering", Rostering, (0.3, 40), (0.3, 60), alone=True),
    # It chooses sites with capacities better than any neighbourhood that keeps most deliveries.
    Entry("kernel", KernelSearch, (0.2, 5), (0.2, 25)),
    # The best general method for products, unless one-hot rows make every single flip infeasible.
    Entry("annealing", FlipAnnealing, (2, 8), (2, 8), binary=True),
    # Slower than single flips, so it leads only where there are equations.
    Entry("chain_annealing", ChainAnnealing, (3, 8), (3, 8), binary=True),
    # On a permutation it is far ahead of every other search.
    Entry("swap_tabu", MemeticTabu, (32, 32), (32, 32), binary=True),
    # It leads where products are only ever penalties.
    Entry("conflict_weighting", ConflictWeighting, (3, 12), (3, 12), binary=True),
    # It nearly solves location models alone, as long as its prices hold the other rows.
    Entry("switches", FacilityTabu, (0.5, 8), (0.5, 8), binary=True),
    # It finds first solutions; later it pays only when the loop has a new point.
    Entry("dive", FixAndPropagate, (1, 3), (0.1, 3), alone=True),
    # The quickest way to a first solution, and the best search on covering and packing rows.
    Entry("flips", RowWeighting, (3, 7), (0.3, 4), binary=True),
    # It needs sharp reduced costs, and then leads on assignments with capacities.
    Entry("choices", OneHotAnnealing, (0, 4), (0, 4), binary=True),
    # A fair search anywhere, and the only local one for products of variables that are not binary.
    Entry("chains", EjectionChains, (1.5, 4), (0.7, 4), quadratic=0.3),
    # It finds solutions that local search cannot, but improves them only where the objective has few values.
    Entry("learning", ClauseLearning, (4, 7), (0.25, 1.5), binary=True),
    # On a mixed problem it finds first solutions that nothing else does, and improves them only slowly.
    Entry("lazy_clauses", LazyClauses, (6, 6), (0.5, 0.5)),
    # Its LP serves all the others, and its dives keep their share while they win.
    Entry("lp_dive", LpDiving, (2, 12), (0.2, 10), alone=True),
    # It is slow, but the only proof for a small problem with a huge M or with products of wide variables.
    Entry("spatial", SpatialBranching, (0.3, 6), (0.3, 6), alone=True),
    # The main source of gains on general models: hundreds of neighbourhoods a second.
    Entry("branching", BranchingLns, (2, 2), (2, 5)),
    # Worth its long runs where the relaxation is close and the rows are few.
    Entry("branching_core", BranchingCore, (0, 3), (0, 3)),
    # It solves an LP outright; otherwise its time goes to a proof, which needs a small problem or a small gap.
    Entry("highs", WholeHighs, (1.5, 10), (0, 10), alone=True),
    # Worth its long runs where the relaxation is close.
    Entry("highs_core", HighsCore, (0, 2), (0, 2), alone=True),
    # Slow to start, but its cuts and presolve solve neighbourhoods that plain branching cannot.
    Entry("highs_neighbourhood", HighsLns, (1.5, 1.5), (1.5, 1.5), quadratic=0.2),
)
BATCH_SEARCHES = (
    # Its samples are often the first solutions of a large problem.
    Entry("batch_repair", BatchRepair, (6, 6), (0.3, 0.3), quadratic=0.2),
    # Once the relaxation is close, its dives give the CPU good points to finish.
    Entry("batch_dives", BatchDiving, (1, 8), (1, 8)),
    # With thousands of fixed charges it has a good solution sooner than searches that change a few at a time.
    Entry("batch_slopes", BatchSlopeScaling, (1, 40), (1, 40)),
)
"""These take turns on a GPU with the loop, while the others have all the threads."""
PARTS = {*(entry.name for entry in SEARCHES + BATCH_SEARCHES), "guide", "wandering", "learning_neighbourhood"}
"""What `GFORS_WITHOUT` may name. `guide` is the loop's LP solution, and the names after it are no longer used."""


def batch_entries(run: Run) -> list[Entry]:
    return [entry for entry in BATCH_SEARCHES if entry.name not in run.without]


def entries(run: Run) -> Iterator[Entry]:
    """A partner leaves the proof to the first worker, and leads with one way of finding a first solution."""
    rng = np.random.default_rng([run.options.seed, run.place])
    for entry in SEARCHES:
        if entry.name in run.without:
            continue
        if not run.place:
            yield entry
            continue
        lead = _LEAD if entry.name in _LEADERS[(run.place - 1) % len(_LEADERS)] else 1.0
        bias = rng.lognormal(0, _PARTNERS_SPREAD) * (_LEFT_TO_FIRST if entry.search is WholeHighs else 1.0)
        yield entry._replace(bias=bias, first=(lead * entry.first[0], lead * entry.first[1]))
