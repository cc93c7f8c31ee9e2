"""The rows that tie a load or a time to binary variables. They are the first sign of routes, and rule out subtours.

A *potential* is a value at a stop, as in Miller, Tucker and Zemlin (1960). A *flow* is a value on an arc, as in Gavish
and Graves (1978).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gfors.arrays import Bools, Floats, Longs
from gfors.solver.problem.table import Table, count, only, pattern, row_of, uniform_size


class Precedences(NamedTuple):
    """While `switch` is 1, the potential `after` is at least `before` plus `gap`."""

    switch: Longs
    before: Longs
    after: Longs
    gap: Floats


class Flows(NamedTuple):
    """While `carrier` is 1, `flow` is from `low` to `high`. With no carrier it is 0."""

    carrier: Longs
    flow: Longs
    low: Floats
    high: Floats


class Links(NamedTuple):
    precedences: Precedences
    flows: Flows
    is_potential: Bools
    is_flow: Bools
    balances: Longs
    """The rows that add up flows."""
    touches: sparse.csr_array
    """For each binary variable, the potentials and then the balances that it is tied to."""


def find_links(table: Table) -> Links:
    binary, size = table.binary, table.lower.size
    wide = count(table.A, ~binary[table.A.indices])
    A, side = table.at_most((wide > 0) & (wide < 3) & (wide < np.diff(table.A.indptr)))
    bits, values = only(A, binary[A.indices]), only(A, ~binary[A.indices])
    unequal = (wide == 2) & (table.row_lower < table.row_upper)
    precedences = _precedences(table, *table.at_most(unequal))
    is_potential = np.bincount(np.append(precedences.before, precedences.after), minlength=size) > 0
    single = np.flatnonzero(np.diff(values.indptr) == 1)
    single = single[~is_potential[values.indices[values.indptr[single]]]]
    flows = _flows(table, bits[single], values[single], side[single])
    is_flow = np.bincount(flows.flow, minlength=size) > 0
    summed = only(table.A, is_flow[table.A.indices])
    # An equation of a flow and its carrier only sets the flow's bounds.
    several = (wide > 1) | (table.row_lower == table.row_upper) & (table.row_lower != 0)
    balances = np.flatnonzero(several & (np.diff(summed.indptr) == wide) & (uniform_size(summed) > 0))
    is_flow &= pattern(summed[balances]).sum(axis=0) > 0
    flows = Flows._make(part[is_flow[flows.flow]] for part in flows)
    carries = sparse.csr_array((np.ones(flows.flow.size), (flows.carrier, flows.flow)), shape=(size, size))
    by_potential = pattern(bits).T @ pattern(only(values, is_potential[values.indices]))
    touches = pattern(sparse.hstack([by_potential, carries @ pattern(summed[balances]).T], format="csr"))
    return Links(precedences, flows, is_potential, is_flow, balances, touches)


def _precedences(table: Table, A: sparse.csr_array, side: Floats) -> Precedences:
    is_bit = table.binary[A.indices]
    bits, values = only(A, is_bit & (A.data > 0)), only(A, ~is_bit)
    a, j = values.data.reshape(-1, 2), values.indices.reshape(-1, 2).astype(np.int64)
    bits = only(bits, (np.abs(a.sum(axis=1)) <= 1e-9 * np.abs(a[:, 0]))[row_of(bits)])
    row = row_of(bits)
    before, after = np.where(a[:, 0] > 0, j.T, j.T[::-1])[:, row]
    gap = (bits.data - side[row]) / np.abs(a[row, 0])
    gap = np.where(table.integer[before] & table.integer[after], np.ceil(gap - 1e-7), gap)
    return Precedences(bits.indices.astype(np.int64), before, after, gap)


def _flows(table: Table, bits: sparse.csr_array, values: sparse.csr_array, side: Floats) -> Flows:
    """Each row has one variable that is not binary, whose coefficient is in `values`."""
    row, size = row_of(bits), table.lower.size
    flow, a = values.indices[row].astype(np.int64), values.data[row]
    key, end = flow * size + bits.indices, (side[row] - bits.data) / a
    keys = np.unique(key[(a > 0) & (bits.data < 0) & (np.abs(side[row]) <= 1e-9) & (table.lower[flow] == 0)])
    low, high = table.lower[keys // size], table.upper[keys // size]
    known = np.isin(key, keys)
    at, a, end = np.searchsorted(keys, key[known]), a[known], end[known]
    np.minimum.at(high, at[a > 0], end[a > 0])
    np.maximum.at(low, at[a < 0], end[a < 0])
    return Flows(keys % size, keys // size, low, high)
