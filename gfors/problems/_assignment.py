"""Assigning things to each other: 3D assignment and facility location."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from gfors.errors import ModelError
from gfors.model import Model
from gfors.problems._data import Labels, labels, numbers
from gfors.problems._rows import Rows, exactly_one, pairs, stack


def assignment_3d(costs: ArrayLike, *, axes: Sequence[Labels] | None = None) -> Model:
    """Form the `n` cheapest triples that use each index of each axis once, from `costs` of shape `(n, n, n)`.

    `x.reshape(n, n, n)` marks the triples. With `axes`, three lists of names, variables are called `assign[i,j,k]`.
    """
    prices = numbers("costs", costs, 3)
    size = len(prices)
    if prices.shape != (size,) * 3:
        raise ModelError(f"costs has shape {prices.shape}, but its three axes must be of one length")
    names = rows = None
    if axes is not None:
        if len(axes) != 3:
            raise ModelError(f"axes must hold three lists of names, not {len(axes)}")
        named = [labels(f"axes[{axis}]", axes[axis], size) for axis in range(3)]
        names = [f"assign[{','.join(triple)}]" for triple in product(*named)]
        rows = [f"once[{axis},{label}]" for axis in range(3) for label in named[axis]]
    cube = np.arange(prices.size, dtype=np.int32).reshape(prices.shape)
    blocks = [exactly_one(np.moveaxis(cube, axis, 0).reshape(size, -1)) for axis in range(3)]
    return Model(prices.ravel(), *stack(blocks, prices.size), names=names, row_names=rows, name="assign3d")


def facility_location(
    opening_costs: ArrayLike, service_costs: ArrayLike, *, sites: Labels = None, customers: Labels = None
) -> Model:
    """Open sites and serve each customer from an open one, at the least cost. `service_costs` has a row per site.

    The first variables open the sites, and the rest are in the order of `service_costs.ravel()`. With `sites` or
    `customers` they are called `open[site]` and `serve[site,customer]`.
    """
    opening, service = numbers("opening_costs", opening_costs, 1), numbers("service_costs", service_costs, 2)
    if len(service) != opening.size:
        raise ModelError(f"service_costs has {len(service)} rows, but opening_costs has {opening.size} sites")
    names = rows = None
    if sites is not None or customers is not None:
        places, clients = labels("sites", sites, opening.size), labels("customers", customers, service.shape[1])
        links = [f"{site},{customer}" for site, customer in product(places, clients)]
        names = [f"open[{site}]" for site in places] + [f"serve[{link}]" for link in links]
        rows = [f"served[{customer}]" for customer in clients] + [f"only_if_open[{link}]" for link in links]
    costs = np.concatenate([opening, service.ravel()])
    is_open = np.arange(opening.size, dtype=np.int32)
    serves = np.arange(opening.size, costs.size, dtype=np.int32).reshape(service.shape)
    blocks = [exactly_one(serves.T), Rows(pairs(is_open[:, None], serves), [-1, 1], upper=0)]
    return Model(costs, *stack(blocks, costs.size), names=names, row_names=rows, name="facility")
