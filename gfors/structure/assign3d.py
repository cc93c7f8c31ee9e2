"""Recognises an axial 3D assignment, whatever the order of its rows and columns."""

import numpy as np

from gfors.arrays import Longs
from gfors.model import Model
from gfors.structure.fixed import whole_bounds


def find_cube(model: Model) -> Longs | None:
    """The n × n × n array of the variables' positions, or None if the model's rows do not hold a 3D assignment.

    There may be other rows, and fixed variables outside the cube. An axis may lack one row, which the rest imply.
    """
    size = int(np.cbrt(model.num_variables) + 1e-9)
    slabs = _one_hot_rows(model, size**2)
    if size < 2 or not 3 * size - 2 <= len(slabs) <= 3 * size:
        return None
    coordinates = np.full((3, model.num_variables), -1)
    for coordinate in coordinates:
        slabs = _take_axis(slabs, coordinate)
    inside = (coordinates >= 0).any(axis=0)
    if slabs or inside.sum() != size**3 or coordinates.max() != size - 1:
        return None
    # A coordinate of -1, where a row is missing, stands for the last.
    cube = np.full((size,) * 3, -1)
    cube[tuple(coordinates[:, inside])] = np.flatnonzero(inside)
    lower, upper = whole_bounds(model)
    return cube if cube.min() >= 0 and (inside | (lower == upper)).all() else None


def _one_hot_rows(model: Model, length: int) -> list[Longs]:
    """The variables of each row of this length that says that exactly one of them is one."""
    A, side = model.A, model.row_lower
    rows = np.flatnonzero((np.diff(A.indptr) == length) & (side == model.row_upper))
    spans = ((slice(A.indptr[row], A.indptr[row + 1]), side[row]) for row in rows)
    return [A.indices[span] for span, value in spans if (A.data[span] == value).all()]


def _take_axis(slabs: list[Longs], coordinate: Longs) -> list[Longs]:
    """Number the first slab and those parallel to it, and return the others. Slabs of two axes always meet."""
    others, number = [], 0
    for slab in slabs:
        if (coordinate[slab] >= 0).any():
            others.append(slab)
        else:
            coordinate[slab] = number
            number += 1
    return others
