"""The layers of one person's diagram: which variables make a day, and in what order the days come."""

import numpy as np

from gfors.arrays import Bools, FloatGrid, Longs

_WEAK = 0.2  # A layer with less than this share of the usual ties is not a day.


def find_layers(A: FloatGrid, at_most_one: Bools) -> Longs:
    """The layer of each variable. The fewer rules are open at once, the smaller the diagram."""
    holds = (A != 0).astype(np.float32)
    together = holds.T @ holds
    np.fill_diagonal(together, 0)
    cliques, group = holds[at_most_one], np.full(A.shape[1], -1)
    sizes = cliques.sum(1)
    for number in np.argsort(-((cliques @ together) * cliques).sum(1) / np.maximum(sizes * (sizes - 1), 1)):
        members = np.flatnonzero(cliques[number])
        if (group[members] < 0).all():
            group[members] = members[0]
    group = np.unique(np.where(group < 0, np.arange(group.size), group), return_inverse=True)[1]
    member = np.eye(group.max() + 1, dtype=np.float32)[group]
    touches = np.minimum(holds @ member, 1).astype(np.float64)
    return np.argsort(np.argsort(_positions(touches), kind="stable"))[group]


def _positions(touches: FloatGrid) -> FloatGrid:
    """By the Fiedler vector. A weakly tied layer, which that draws to the middle, goes to the median of its ties."""
    ties = (touches.T / touches.sum(1)) @ touches
    np.fill_diagonal(ties, 0)
    ties, degree = ties**2, touches.sum(0)
    strong = degree >= _WEAK * np.median(degree)
    among, position = ties[strong][:, strong], np.zeros(degree.size)
    position[strong] = np.linalg.eigh(np.diag(among.sum(1)) - among)[1][:, min(1, among.shape[0] - 1)]
    order = np.flatnonzero(strong)[np.argsort(position[strong])]
    reach = ties[~strong][:, order].cumsum(1)
    position[~strong] = position[order[(reach > 0.51 * reach[:, -1:]).argmax(1)]] + 1e-9
    return position
