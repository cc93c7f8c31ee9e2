"""A small population of permutations, whose children are improved by tabu search."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from gfors.arrays import Floats, IntGrid
from gfors.kernel import clock
from gfors.solver.improve.quadratic.one_hot import without_rows
from gfors.solver.improve.quadratic.permutation import Permutation, find_permutation
from gfors.solver.improve.quadratic.swaps import Table, tabu_swaps
from gfors.solver.improve.quadratic.turns import SLICE, Turns
from gfors.solver.improve.quadratic.walk import flip_size, is_binary_quadratic, new_walk, place, point
from gfors.solver.pool import Pool, Solution

_POPULATION = 12  # It converges within about a second at 35 items.
_SWAPS_PER_ITEM = 60  # In one child's tabu search. Five times as many did no better.
_TENURES = 0.15, 1.0  # The longest tenure, in items, is drawn from this range for each child.
_KIN = 0.25  # Permutations that differ in under this share of the items compete for one place in the population.
_PATIENCE = 40  # Children in a row that earn no place, after which the population starts again.
_OUTSIDE_PARENT = 0.03  # How often the pool's best is a parent: seldom, or each population would end on it.
_SHARE = 32.0  # On a permutation this search is far ahead of every other.


class Breeding(Turns):
    def __init__(self, permutation: Permutation, pool: Pool, rng: np.random.Generator) -> None:
        problem = without_rows(pool.problem, permutation.lines)
        super().__init__("swap_tabu", _SHARE, pool, *new_walk(problem, flip_size(problem) / len(permutation.cell), rng))
        self._cell = permutation.cell
        self._rng = rng

    def search(self) -> Iterator[None]:
        while True:
            population: list[Solution] = []
            rejected = 0
            while rejected < _PATIENCE:
                yield from self._improve(self._wishes(population))
                child = Solution(self.value, point(self.walk.best_step))
                rejected = 0 if self.found and self._admit(population, child) else rejected + 1

    def _wishes(self, population: list[Solution]) -> Floats:
        """How much the next child wants each variable: by two parents, or by a seed while the population fills."""
        size = self.walk.step.size
        if len(population) < _POPULATION:
            seed = self.pool.take_seed()
            return np.zeros(size) if seed is None else seed
        mother, father = (population[k].x for k in self._rng.choice(_POPULATION, 2, replace=False))
        if self.pool.best and self._rng.random() < _OUTSIDE_PARENT:
            mother = self.pool.best.x
        return np.where(self._rng.random(size) < 0.5, mother, father)

    def _improve(self, wishes: Floats) -> Iterator[None]:
        cell, items = self._cell, len(self._cell)
        table = Table.of(_arrange(cell, wishes, self._rng), wishes.size)
        x = self.pool.best.x.copy() if self.pool.best else wishes.copy()
        x[cell[cell >= 0]] = 0
        x[table.cell.diagonal()] = 1
        place(self.land, self.walk, x)
        tenure, swaps = 2 + int(items * self._rng.uniform(*_TENURES)), 0
        while swaps < _SWAPS_PER_ITEM * items:
            swaps = tabu_swaps(self.land, self.walk, table, tenure, swaps, _SWAPS_PER_ITEM * items, clock() + SLICE)
            yield
        self.offer()

    def _admit(self, population: list[Solution], child: Solution) -> bool:
        """Let a child replace its close kin, or else the worst member, if it is better."""
        kin = [k for k, one in enumerate(population) if np.sum(one.x > child.x) <= _KIN * len(self._cell)]
        if not kin and len(population) < _POPULATION:
            population.append(child)
            return True
        rival = (
            min(kin, key=lambda k: population[k].value) if kin else int(np.argmax([one.value for one in population]))
        )
        if better := child.value < population[rival].value:
            population[rival] = child
        return bool(better)


def _arrange(cell: IntGrid, wishes: Floats, rng: np.random.Generator) -> IntGrid:
    """The cells, in an order of places that puts a much wished permutation on the diagonal."""
    merit = np.where(cell >= 0, wishes[cell] + rng.random(cell.shape) / 2, -2.0 * len(cell))
    return np.ascontiguousarray(cell[:, linear_sum_assignment(merit, maximize=True)[1]])


def swap_tabu(pool: Pool, rng: np.random.Generator) -> Breeding | None:
    permutation = find_permutation(pool.problem, rng) if is_binary_quadratic(pool.problem) else None
    if permutation is None:
        return None
    possible = (_arrange(permutation.cell, np.zeros(pool.problem.num_variables), rng).diagonal() >= 0).all()
    return Breeding(permutation, pool, rng) if possible else None
