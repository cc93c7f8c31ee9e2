"""The travelling salesman problem in Miller, Tucker and Zemlin's form, with positions written in unary."""

from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike

from gfors.errors import ModelError
from gfors.model import Model
from gfors.problems._data import Labels, labels, numbers, table
from gfors.problems._rows import Rows, exactly_one, pairs, stack


def tsp(distances: ArrayLike, *, cities: Labels = None) -> Model:
    """Find the shortest round trip through all cities. `distances[i, j]` leads from `i` to `j`; the diagonal is unused.

    `go[i,j]` is a leg of the tour. `late[i,k]` is 1 if city `i` is stop `k` or later, the first city being stop 1.
    """
    lengths = table("distances", distances)
    if lengths.ndim != 2 or lengths.shape[0] != lengths.shape[1] or len(lengths) < 2:
        raise ModelError(f"distances has shape {lengths.shape}, but it must be square, for two cities or more")
    np.fill_diagonal(lengths, 0)
    size = len(numbers("distances", lengths, 2))
    places = labels("cities", cities, size)
    names = [f"go[{origin},{destination}]" for origin, destination in permutations(places, 2)]
    names += [f"late[{city},{stop}]" for city in places[1:] for stop in range(3, size + 1)]
    rows = [f"{verb}[{city}]" for verb in ("leave", "enter") for city in places]
    rows += [f"order[{origin},{destination}]" for origin, destination in permutations(places[1:], 2)]
    rows += [f"unary[{city},{stop}]" for city in places[1:] for stop in range(4, size + 1)]
    costs = np.zeros(len(names))
    costs[: size * (size - 1)] = lengths[~np.eye(size, dtype=bool)]
    return Model(costs, *stack(_tour_rows(size), costs.size), names=names, row_names=rows, name="tsp")


def _tour_rows(size: int) -> list[Rows]:
    is_leg, legs = ~np.eye(size, dtype=bool), size * (size - 1)
    go = np.zeros((size, size), np.int32)
    go[is_leg] = np.arange(legs)
    late = np.arange(legs, legs + (size - 1) * (size - 2), dtype=np.int32).reshape(size - 1, size - 2)
    origin, destination = np.nonzero(is_leg[1:, 1:])
    order = np.column_stack([go[origin + 1, destination + 1], late[origin], late[destination]])
    return [
        exactly_one(go[is_leg].reshape(size, -1)),
        exactly_one(go.T[is_leg].reshape(size, -1)),
        Rows(order, np.repeat([size, 1, -1], [1, size - 2, size - 2]), upper=size - 1),
        Rows(pairs(late[:, :-1], late[:, 1:]), [1, -1], lower=0),
    ]
