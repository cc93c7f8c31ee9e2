"""From a problem's matrix to the hypergraph in which a search looks for the cheapest way to supply each demand."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Floats, Longs
from gfors.solver.problem.flows.nodes import Balances, find_balances
from gfors.solver.problem.flows.upstream import find_upstream
from gfors.solver.problem.loads import Loads, find_loads
from gfors.solver.problem.problem import Problem
from gfors.solver.problem.table import Table, count, extremes, incidence, only, row_of
from gfors.solver.runtime.sparse import Sparse

_LEAST = 5  # Switches, and demands.
_LEAST_KNOWN = 0.5  # The share of the integer variables that must be flows or switches.
_MOST_LEVEL, _MOST_PERIODS = 1e9, 200


class Hypergraph(NamedTuple):
    """The variables are the problem's, measured from `rest`, and then one that flows into each node with a supply."""

    inflows: Sparse
    """For each node, cheapest first."""
    draws: Sparse
    """For each variable, what a unit takes from each node."""
    head: Longs
    gain: Floats
    """The node into which each variable flows, or -1, and what a unit brings there."""
    cost: Floats
    upper: Floats
    integer: Bools
    upstream: Sparse
    cyclic: Bools
    """Both for each demand, as in `upstream.py`."""
    demand_at: Longs
    """For each node, its demand's number or -1."""
    has_hyperarcs: bool
    loads: Loads
    rest: Floats
    sign: Floats

    def describe(self) -> str:
        switches = np.unique(self.loads.switch[self.loads.switch >= 0]).size
        return f"flows to {self.cyclic.size:,} demands, through {self.demand_at.size:,} nodes and {switches:,} switches"


def find_hypergraph(problem: Problem) -> Hypergraph | None:
    if problem.is_quadratic or np.count_nonzero(problem.integer & (problem.cost > 0)) < _LEAST:
        return None
    table = Table.of(problem)
    rest = np.where(np.isfinite(table.lower), table.lower, np.minimum(table.upper, 0.0))
    is_switch = _switches(table)
    in_equations = np.bincount(table.A[table.row_lower == table.row_upper].indices, minlength=rest.size) > 0
    if np.count_nonzero(is_switch & ~in_equations) < max(_LEAST, is_switch.sum() / 2):
        return None
    # What may be sold at a profit is a demand, and what is not sold flows in to meet it.
    sold = (np.bincount(table.A.indices, minlength=rest.size) == 1) & (problem.cost < 0) & np.isfinite(table.upper)
    rest, sign = np.where(sold, table.upper, rest), np.where(sold, -1.0, 1.0)
    balances = find_balances(table := _measured(table, rest, sign), is_switch)
    return None if balances is None else _hypergraph(table, problem.cost * sign, balances, rest, sign)


def _switches(table: Table) -> Bools:
    """The integer variables that alone make room in some row for others."""
    A, _ = table.at_most(table.row_lower < table.row_upper)
    is_link = (count(A, A.data < 0) == 1) & (count(A, A.data > 0) > 0)
    eases = (A.data < 0) & table.integer[A.indices] & is_link[row_of(A)]
    return np.bincount(A.indices[eases], minlength=table.lower.size) > 0


def _measured(table: Table, rest: Floats, sign: Floats) -> Table:
    """With each variable measured from its rest, in the direction of its sign."""
    shift, upper = table.A @ rest, np.where(sign > 0, table.upper - rest, rest - table.lower)
    A = sparse.csr_array((table.A.data * sign[table.A.indices], table.A.indices, table.A.indptr), shape=table.A.shape)
    return Table(A, table.row_lower - shift, table.row_upper - shift, 0 * rest, upper, table.integer)


def _disposal(A: sparse.csr_array, cost: Floats, sources: Longs) -> Floats:
    """What it costs to be left with a unit at each source, as when initial stock is held to the end; 0 if no end is.

    With hyperarcs it counts as 0 too, since using a part's stock to the last unit would split the products' lots.
    """
    if not sources.size or np.bincount(A.indices[A.data < 0]).max(initial=0) > 1:
        return np.zeros(sources.size)
    out, into = sparse.csr_array(-only(A, A.data < 0)), sparse.csr_array(only(A, A.data > 0).T)
    left = np.where(np.diff(out.indptr) == 0, 0.0, np.inf)
    for _ in range(_MOST_PERIODS):
        before, left = left, np.minimum(left, extremes(out, (cost.clip(0) + into @ left)[out.indices] / out.data)[0])
        if np.array_equal(before, left):
            break
    return np.nan_to_num(left[sources], posinf=0.0)


def _hypergraph(table: Table, cost: Floats, balances: Balances, rest: Floats, sign: Floats) -> Hypergraph | None:
    demand = balances.demand
    sources, sinks = np.flatnonzero(demand < -1e-9), np.flatnonzero(demand > 1e-9)
    A = sparse.hstack([balances.A, incidence(sources, demand.size).T], format="csr")
    cost, upper = np.append(cost, -_disposal(balances.A, cost, sources)), np.append(table.upper, -demand[sources])
    integer, into = np.append(table.integer, sources < 0), only(A, A.data > 0)
    head, gain = np.full(cost.size, -1), np.ones(cost.size)
    head[into.indices], gain[into.indices] = row_of(into), into.data
    if sinks.size < _LEAST or not (cost[head >= 0].any() or (A.data < 0).any()):
        return None
    inflows, draws = Sparse.of(into), Sparse.of(sparse.csr_array(-only(A, A.data < 0).T))
    order = np.lexsort((cost[inflows.index] / inflows.value, row_of(into)))
    inflows = Sparse(inflows.start, inflows.index[order], inflows.value[order])
    if (found := find_upstream(inflows, draws, sinks, demand)) is None:
        return None
    most = np.append(np.bincount(found[0].index, found[0].value, demand.size), 0.0)[head] / gain
    bounded, others = np.flatnonzero(upper < (1 - 1e-9) * most), np.ones(table.row_lower.size, bool)
    others[balances.rows] = False
    limits, side = table.at_most(others & (np.diff(table.A.indptr) > 1))
    limits.resize(side.size, cost.size)
    limits, side = sparse.vstack([limits, incidence(bounded, cost.size)], format="csr"), np.append(side, upper[bounded])
    loads = find_loads(limits, side, cost, integer, np.bincount(A.indices, minlength=cost.size) > 0)
    known = np.append(head >= 0, False)
    known[loads.switch] = True
    if known[:-1][integer].mean() < _LEAST_KNOWN or not cost[loads.switch[loads.switch >= 0]].any():
        return None
    demand_at = np.full(demand.size, -1)
    demand_at[sinks] = np.arange(sinks.size)
    variables = head, gain, cost, np.minimum(upper, _MOST_LEVEL), integer
    return Hypergraph(
        inflows, draws, *variables, *found, demand_at, bool(np.diff(draws.start).max() > 1), loads, rest, sign
    )
