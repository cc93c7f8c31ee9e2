"""Maximum cut, as a quadratic program or with its products linearised."""

from typing import Any

import numpy as np
from scipy import sparse

from gfors.errors import ModelError
from gfors.model import Model
from gfors.problems._data import Labels, labels, sparse_numbers
from gfors.problems._rows import Rows, pairs, stack


def max_cut(weights: Any, *, vertices: Labels = None, linear: bool = False) -> Model:
    """Split a graph in two so that the edges between the sides weigh the most.

    `weights` is a square matrix, dense or scipy.sparse: symmetric, or with each edge on one side of the diagonal only.
    Variable `i` is the side of vertex `i`, and has its name. `linear` adds a variable and three McCormick rows for
    each edge, in place of the quadratic objective.
    """
    edges = _edges(sparse_numbers("weights", weights))
    names = None if vertices is None else labels("vertices", vertices, edges.shape[0])
    return linearised_cut(edges, names) if linear else quadratic_cut(edges, names)


def _edges(weights: sparse.csr_array) -> sparse.csr_array:
    """Each edge once, above the diagonal. No cut crosses a loop, so loops go."""
    if weights.shape[0] != weights.shape[1]:
        raise ModelError(f"weights has shape {weights.shape}, but it must be square, with a row for each vertex")
    above, below = sparse.triu(weights, 1, "csr"), sparse.triu(weights.T, 1, "csr")
    difference = above - below
    if not difference.nnz:
        return above
    if not above.multiply(below).nnz:
        return above + below
    i, j = (axis[0] for axis in difference.nonzero())
    found = f"weights[{i}, {j}] is {weights[i, j]} but weights[{j}, {i}] is {weights[j, i]}"
    raise ModelError(f"{found}; make the matrix symmetric, or give each edge once")


def quadratic_cut(edges: sparse.csr_array, names: list[str] | None = None) -> Model:
    degrees = edges.sum(axis=0) + edges.sum(axis=1)
    return Model(degrees, Q=edges * -2.0, sense="max", names=names, name="maxcut")


def linearised_cut(edges: sparse.csr_array, names: list[str] | None = None) -> Model:
    costs = np.concatenate([edges.sum(axis=0) + edges.sum(axis=1), edges.data * -2.0])
    first, second = edges.tocoo().coords
    both = np.arange(edges.shape[0], costs.size, dtype=np.int32)
    blocks = [
        Rows(pairs(first, both), [-1, 1], upper=0),
        Rows(pairs(second, both), [-1, 1], upper=0),
        Rows(np.column_stack([first, second, both]), [1, 1, -1], upper=1),
    ]
    if names is not None:
        names = names + [f"both[{names[i]},{names[j]}]" for i, j in zip(first, second, strict=True)]
    return Model(costs, *stack(blocks, costs.size), sense="max", names=names, name="maxcut-ip")
