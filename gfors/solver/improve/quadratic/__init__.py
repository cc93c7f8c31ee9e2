"""Improvers for a quadratic objective over binary variables."""

from gfors.solver.improve.improver import Builder
from gfors.solver.improve.quadratic.annealing import chain_annealing, flip_annealing
from gfors.solver.improve.quadratic.breeding import swap_tabu
from gfors.solver.improve.quadratic.conflicts import conflict_weighting

BUILDERS: dict[str, Builder] = {
    "annealing": flip_annealing,
    "chain_annealing": chain_annealing,
    "swap_tabu": swap_tabu,
    "conflict_weighting": conflict_weighting,
}
