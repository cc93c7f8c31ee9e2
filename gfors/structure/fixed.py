"""Fixed variables, moved out of the way without renumbering the others."""

import numpy as np
from scipy import sparse

from gfors.arrays import Floats
from gfors.model import TOLERANCE, Model


def whole_bounds(model: Model) -> tuple[Floats, Floats]:
    """The bounds, with those of integer variables rounded inwards."""
    lower = np.where(model.integer, np.ceil(model.lower - TOLERANCE), model.lower)
    upper = np.where(model.integer, np.floor(model.upper + TOLERANCE), model.upper)
    return lower, upper


def without_fixed(model: Model) -> Model:
    """A binary model whose fixed variables have moved into the rows' sides and the constant, leaving empty columns."""
    lower, upper = whole_bounds(model)
    free = lower < upper
    if free.all():
        return model
    values, keep = np.where(free, 0.0, lower), sparse.diags_array(free.astype(np.float64))
    shift = model.A @ values
    return Model(
        free * (model.c + 2 * (model.Q @ values)),
        model.A @ keep,
        model.row_lower - shift,
        model.row_upper - shift,
        Q=keep @ model.Q @ keep,
        constant=model.objective(values),
        sense=model.sense,
        names=model.names,
        row_names=model.row_names,
    )
