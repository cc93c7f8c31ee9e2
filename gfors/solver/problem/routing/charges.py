"""What the objective charges for loads and times: for their size, for lateness, and for the largest of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import FloatGrid, Floats, Longs
from gfors.solver.problem.routing.folding import Folded
from gfors.solver.problem.routing.links import Links
from gfors.solver.problem.table import count, only

RATE, DUE, LATENESS, PEAK_RATE, PEAK_OFFSET = range(5)
"""A value `v` costs `RATE·v + LATENESS·max(v - DUE, 0)`, and a plan its largest `PEAK_RATE·v + PEAK_OFFSET`."""


class Excesses(NamedTuple):
    """Rows in which one variable, which costs, takes up whatever is over: `terms @ x - side` is what it then costs."""

    terms: sparse.csr_array
    side: Floats
    shared: np.ndarray
    """Whether the variable serves several rows, and so is a peak."""


def no_charges(count: int) -> FloatGrid:
    return np.zeros((count, 5))


def find_excesses(folded: Folded, links: Links) -> Excesses:
    table, known = folded.table, folded.known
    is_potential = np.append(links.is_potential, np.zeros(known.size - links.is_potential.size, bool))
    payers = ~known & ~is_potential & ~table.binary & (folded.cost > 0)
    rows = count(table.A, payers[table.A.indices]) > 0
    rows[folded.balances] = False
    A, side = table.at_most(rows)
    pays = payers[A.indices] & (A.data < 0)
    alone = count(A, pays) == 1
    payer, terms = only(A, pays)[alone], only(A, known[A.indices] | is_potential[A.indices])[alone]
    scale = -folded.cost[payer.indices] / payer.data
    terms.data *= np.repeat(scale, np.diff(terms.indptr))
    return Excesses(terms, side[alone] * scale, np.bincount(payer.indices)[payer.indices] > 1)


def of_potentials(folded: Folded, excesses: Excesses) -> FloatGrid:
    """The charges on each variable that is a potential."""
    charges, terms = no_charges(folded.known.size), excesses.terms
    own = ~folded.known[terms.indices]
    rows = np.flatnonzero((count(terms, own) == 1) & (count(terms, own & (terms.data > 0)) == 1))
    part = only(terms, own)[rows]
    j, a, side, shared = part.indices, part.data, excesses.side[rows], excesses.shared[rows]
    charges[:, RATE] = folded.cost
    charges[j[~shared], DUE], charges[j[~shared], LATENESS] = (side / a)[~shared], a[~shared]
    charges[j[shared], PEAK_RATE], charges[j[shared], PEAK_OFFSET] = a[shared], -side[shared]
    return charges


def of_layer(folded: Folded, excesses: Excesses, variable: Longs, visit: Longs) -> Iterator[FloatGrid]:
    """A peak over sums that each count one vehicle's arcs gives a resource: its sum so far, with the charge at the end.

    `visit` is the column of each arc's head, or -1.
    """
    terms, mine = excesses.terms, np.zeros(folded.known.size + 1, bool)
    mine[variable] = mine[visit] = True
    inside = count(terms, mine[terms.indices])
    for row in np.flatnonzero(excesses.shared & (inside == np.diff(terms.indptr)) & (inside > variable.size**0.5 / 2))[
        :2
    ]:
        a = np.append(terms[[row]].toarray()[0], 0.0)
        growth, charges = a[variable] + a[visit], no_charges(variable.size)
        charges[visit < 0, PEAK_RATE], charges[visit < 0, PEAK_OFFSET] = 1.0, -excesses.side[row]
        yield np.column_stack([growth, growth, np.full(growth.size, np.inf), charges])
