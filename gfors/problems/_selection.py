"""Choosing a subset: set cover and knapsack."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gfors.errors import ModelError
from gfors.model import Model
from gfors.problems._data import Labels, labels, numbers, sparse_numbers


def set_cover(sets: Any, costs: ArrayLike | Mapping[Any, float] = 1.0) -> Model:
    """Choose the cheapest sets that hold every element between them.

    `sets` maps each set's name to its elements, or lists the sets, or is a numpy or scipy.sparse matrix of zeros and
    ones with a row per element and a column per set. `costs` is one number, one per set, or a mapping by name.
    Variable `j` chooses set `j`, and has its name.
    """
    names = labels("sets", sets, len(sets)) if isinstance(sets, Mapping) else None
    if isinstance(sets, np.ndarray) or sparse.issparse(sets):
        matrix, rows = _checked_incidence(sets), None
    else:
        matrix, elements = _incidence(sets)
        rows = [f"cover[{element}]" for element in labels("the list of elements", elements, len(elements))]
    size = matrix.shape[1]
    if isinstance(costs, Mapping):
        keys = sets if isinstance(sets, Mapping) else range(size)
        if unpriced := [key for key in keys if key not in costs]:
            raise ModelError(f"costs has no entry for the set {unpriced[0]!r}")
        costs = [costs[key] for key in keys]
    prices = numbers("costs", costs, 0, 1)
    if prices.ndim and prices.size != size:
        raise ModelError(f"costs has {prices.size} entries, but there are {size} sets")
    return Model(np.full(size, prices), matrix, 1, names=names, row_names=rows, name="setcover")


def _incidence(sets: Any) -> tuple[sparse.csc_array, list[Hashable]]:
    if isinstance(sets, str) or not isinstance(sets, Iterable):
        raise ModelError(f"sets is {sets!r:.80}; give a mapping or a list of sets, or a matrix")
    rows: dict[Hashable, int] = {}
    indices: list[int] = []
    indptr = [0]
    for key, members in sets.items() if isinstance(sets, Mapping) else enumerate(sets):
        try:
            listed = None if isinstance(members, str) else list(members)
            covered = {rows.setdefault(element, len(rows)) for element in listed or ()}
        except TypeError:
            listed = None
        if listed is None:
            raise ModelError(f"sets[{key!r}] is {members!r:.80}; a set is a list of names or numbers")
        if len(covered) < len(listed):
            repeated = f"sets[{key!r}] lists an element twice"
            raise ModelError(f"{repeated}; if this is a matrix of zeros and ones, pass it as a numpy array")
        indices += covered
        indptr.append(len(indices))
    if not rows:
        raise ModelError("sets holds no element to cover")
    return sparse.csc_array((np.ones(len(indices)), indices, indptr)), list(rows)


def _checked_incidence(values: Any) -> sparse.csr_array:
    matrix = sparse_numbers("sets", values)
    if (matrix.data != 1).any():
        row, column = (axis[np.argmax(matrix.data != 1)] for axis in matrix.tocoo().coords)
        raise ModelError(f"sets[{row}, {column}] is {matrix[row, column]}; a matrix of sets holds zeros and ones")
    if (bare := np.flatnonzero(np.diff(matrix.indptr) == 0)).size:
        raise ModelError(f"no set holds element {bare[0]}: that row of sets is all zero")
    return matrix


def knapsack(values: ArrayLike, weights: ArrayLike, capacity: ArrayLike, *, items: Labels = None) -> Model:
    """Choose the most valuable items that fit.

    With several resources, `weights` has a row and `capacity` an entry for each. Variable `j` takes item `j`, and has
    its name.
    """
    worth = numbers("values", values, 1)
    loads = np.atleast_2d(numbers("weights", weights, 1, 2))
    limits = np.atleast_1d(numbers("capacity", capacity, 0, 1))
    if loads.shape[1] != worth.size:
        raise ModelError(f"weights has {loads.shape[1]} entries a row, but values has {worth.size} items")
    if limits.size != len(loads):
        raise ModelError(f"capacity has {limits.size} entries, but weights has {len(loads)} rows: give one for each")
    names = None if items is None else labels("items", items, worth.size)
    rows = ["capacity"] if limits.size == 1 else [f"capacity[{resource}]" for resource in range(limits.size)]
    columns = np.tile(np.arange(worth.size, dtype=np.int32), limits.size)
    starts = np.arange(0, loads.size + 1, worth.size, dtype=np.int32)
    matrix = sparse.csr_array((loads.ravel(), columns, starts), shape=loads.shape)
    return Model(worth, matrix, None, limits, sense="max", names=names, row_names=rows, name="knapsack")
