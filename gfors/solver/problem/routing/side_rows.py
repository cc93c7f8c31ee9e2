"""What the folded rows say of customers and vehicles, and the side constraints that are left."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Floats, Ints, Longs
from gfors.solver.problem.routing.fees import Fees, is_link
from gfors.solver.problem.routing.folding import Folded
from gfors.solver.problem.routing.graph import Graph
from gfors.solver.problem.table import count, extremes, incidence, only, row_of, uniform_size


class SideRows(NamedTuple):
    """Upper limits on sums of arcs and visits."""

    A: sparse.csr_array
    limit: Floats
    price: Floats
    """What each unit over the limit costs; 0 where the limit is hard."""
    cap: Floats
    """The most units that are paid for."""


class Customers(NamedTuple):
    of: Longs
    """The customer that each node serves."""
    required: Bools


def side_rows(folded: Folded) -> SideRows:
    """Any other variable counts as the bound that eases its row most; a slack that costs gives the row a price."""
    table, known = folded.table, folded.known
    rows = count(table.A, known[table.A.indices]) > 0
    rows[folded.balances] = False
    A, limit = table.at_most(rows)
    others = only(A, ~known[A.indices])
    j, a, row = others.indices, others.data, row_of(others)
    cost, cheapest = folded.cost[j], np.where(folded.cost[j] > 0, table.lower[j], table.upper[j])
    once = np.bincount(table.A.indices, minlength=known.size)[j] == 1
    priced = (a * cost < 0) & np.isfinite(cheapest)
    priced &= np.where(table.binary[j], _pays_in_full(folded, A, limit, others), once)
    easiest = a * np.where(priced, cheapest, np.where(a > 0, table.lower[j], table.upper[j]))
    limit = limit - np.bincount(row, easiest, limit.size)
    price = extremes(others, np.where(priced, -cost / a, np.inf))[0]
    kept = np.isfinite(limit)
    price, cap = np.where(np.isfinite(price), price, 0.0), np.full(limit.size, np.inf)
    return SideRows._make(part[kept] for part in (only(A, known[A.indices]), limit, price, cap))


def _pays_in_full(folded: Folded, A: sparse.csr_array, limit: Floats, others: sparse.csr_array) -> Bools:
    """For each other entry: whether it is a binary penalty or reward that always mends its row, and no second one."""
    j, a, row = others.indices, others.data, row_of(others)
    most = only(A, folded.known[A.indices]).maximum(0).sum(axis=1)
    mends = most[row] + np.minimum(a, 0) <= limit[row] + 1e-9 * np.abs(a)
    alone = np.bincount(j, a * folded.cost[j] < 0, folded.known.size)[j] == 1
    plain = (np.diff(others.indptr) == 1) & (uniform_size(A) > 0)
    return np.asarray(mends & alone & plain[row] & ~((a < 0) & is_link(A, limit)[row]))


def find_customers(rows: SideRows, graph: Graph) -> Customers:
    """Nodes of different layers serve one customer if a row allows only one visit among them."""
    nodes, first = graph.layer.size, rows.A.shape[1] - graph.layer.size
    visits, size = rows.A[:, first:], uniform_size(rows.A)
    layers = np.diff(sparse.csr_array(abs(visits) @ incidence(graph.layer, nodes)).indptr)
    plain = (size > 0) & (rows.price == 0) & (layers == np.diff(rows.A.indptr))
    least, most = extremes(rows.A, rows.A.data)
    once = np.flatnonzero(plain & (least > 0) & (rows.limit < 1.999 * size))
    of = np.full(nodes, -1)
    for row in once[np.argsort(-layers[once], kind="stable")]:
        members = visits.indices[visits.indptr[row] : visits.indptr[row + 1]]
        if (of[members] < 0).all():
            of[members] = members[0]
    # A delivery may have no such row, but only rows that tie it to its pickup in each layer.
    pairs = (np.diff(rows.A.indptr) == 2) & (size > 0) & (rows.limit == 0) & (least < 0) & (most > 0)
    leader, follower = _ties(visits[pairs])
    tied = (of[leader] >= 0) & (of[follower] < 0) & (np.bincount(leader, minlength=nodes)[leader] == 1)
    leader, follower = leader[tied], follower[tied]
    of[follower] = nodes + of[leader]
    of = np.unique(np.where(of < 0, np.arange(nodes), of), return_inverse=True)[1]
    needed = visits[plain & (most < 0) & (rows.limit < -1e-3 * size)]
    low, high = extremes(needed, of[needed.indices].astype(np.float64))
    required = np.isin(np.arange(of.max() + 1), low[low == high])
    required[of[follower]] |= required[of[leader]]
    return Customers(of, required)


def _ties(A: sparse.csr_array) -> tuple[Longs, Longs]:
    """Of rows that allow one visit only with another: the pairs for which that holds both ways, in both orders."""
    A = A[np.diff(A.indptr) == 2]
    one, other = A.indices[A.data > 0].astype(np.int64), A.indices[A.data < 0].astype(np.int64)
    both = np.isin(other * A.shape[1] + one, one * A.shape[1] + other)
    return one[both], other[both]


def binding(rows: SideRows, customers: Customers) -> SideRows:
    """Without the rows that hold whenever each customer has at most one visit, and each required one has one."""
    first, size = rows.A.shape[1] - customers.of.size, customers.required.size
    visits, arcs = rows.A[:, first:], rows.A[:, :first]
    keys, at, number = np.unique(
        row_of(visits) * size + customers.of[visits.indices], return_inverse=True, return_counts=True
    )
    sure = customers.required[keys % size] & (number == np.bincount(customers.of)[keys % size])
    most = np.where(sure, -np.inf, 0.0)
    np.maximum.at(most, at, visits.data)
    highest = np.bincount(keys // size, most, rows.limit.size) + arcs.maximum(0).sum(axis=1)
    kept = highest > rows.limit + 1e-9 * (1 + np.abs(rows.limit))
    return SideRows._make(part[kept] for part in rows)


def most_routes(rows: SideRows, starts: Ints) -> float:
    """How many of these arcs the hard rows allow at once."""
    hard = (rows.price == 0) & (count(rows.A, rows.A.data < 0) == 0)
    limit, part = rows.limit[hard], rows.A[:, starts][hard]
    whole = np.diff(part.indptr) == starts.size
    return float(np.floor(limit[whole] / extremes(part, part.data)[0][whole] + 1e-9).min(initial=np.inf))


def with_fees(rows: SideRows, fees: Fees) -> SideRows:
    """A fee is a priced row that counts what needs it, and that is paid for only once."""
    sides = zip(rows[1:], (np.zeros(fees.cost.size), fees.cost, np.ones(fees.cost.size)), strict=True)
    return SideRows(sparse.vstack([rows.A, fees.needed_by], format="csr"), *(np.append(*pair) for pair in sides))
