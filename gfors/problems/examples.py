"""Small logistics models with readable names, for the dashboard and the demo. The data are invented, from a seed."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from gfors.model import Model
from gfors.problems import facility_location, set_cover

__all__ = ["EXAMPLES", "Example"]


@dataclass(frozen=True)
class Example:
    title: str
    description: str
    build: Callable[[], Model]


def _numbered(kind: str, count: int) -> list[str]:
    return [f"{kind}-{number:0{len(str(count))}}" for number in range(1, count + 1)]


def _truck_loading() -> Model:
    random = np.random.default_rng(1)
    trucks, orders = _numbered("truck", 12), _numbered("order", 96)
    minutes = random.integers(10, 100, (len(trucks), len(orders)))
    # The quick way to deliver an order is the dear one, so that no greedy rule does well.
    costs = 120 - minutes + random.integers(-10, 11, minutes.shape)
    shifts = np.floor(0.8 * minutes.sum(axis=1) / len(trucks))
    one_truck = sparse.hstack([sparse.eye_array(len(orders))] * len(trucks))
    return Model(
        costs.ravel(),
        sparse.vstack([one_truck, sparse.block_diag(minutes[:, None].astype(float))]),
        np.concatenate([np.ones(len(orders)), np.full(len(trucks), -np.inf)]),
        np.concatenate([np.ones(len(orders)), shifts]),
        names=[f"carry[{truck},{order}]" for truck, order in product(trucks, orders)],
        row_names=[f"deliver[{order}]" for order in orders] + [f"shift[{truck}]" for truck in trucks],
        name="truck-loading",
    )


def _warehouses() -> Model:
    random = np.random.default_rng(2)
    sites, stores = _numbered("site", 80), _numbered("store", 300)
    # Carriers quote lane by lane, so a rate follows distance only loosely.
    kilometres = cdist(random.uniform(0, 300, (len(sites), 2)), random.uniform(0, 300, (len(stores), 2)))
    rates = np.rint(0.2 * kilometres + random.uniform(100, 600, kilometres.shape))
    model = facility_location(random.integers(1200, 1800, len(sites)), rates, sites=sites, customers=stores)
    model.name = "warehouses"
    return model


def _parcel_lockers() -> Model:
    random = np.random.default_rng(3)
    lockers, blocks = _numbered("locker", 2500), _numbered("block", 4000)
    metres = cdist(random.uniform(0, 8000, (len(lockers), 2)), random.uniform(0, 8000, (len(blocks), 2)))
    within_reach = [[blocks[block] for block in np.flatnonzero(row < 500)] for row in metres]
    model = set_cover(dict(zip(lockers, within_reach, strict=True)), random.integers(90, 111, len(lockers)))
    model.name = "parcel-lockers"
    return model


def _dock_doors() -> Model:
    random = np.random.default_rng(4)
    size = 30
    trailers, doors = _numbered("trailer", size), _numbered("door", size)
    pallets = np.triu(random.integers(1, 10, (size, size)) * (random.random((size, size)) < 0.3), 1)
    places = list(product((0, 24), range(0, 2 * size, 4)))
    every, each = np.ones((1, size)), sparse.eye_array(size)
    return Model(
        np.zeros(size * size),
        sparse.vstack([sparse.kron(each, every), sparse.kron(every, each)]),
        1,
        1,
        Q=sparse.kron(pallets, cdist(places, places, "cityblock")),
        names=[f"dock[{trailer},{door}]" for trailer, door in product(trailers, doors)],
        row_names=[f"once[{name}]" for name in trailers + doors],
        name="dock-doors",
    )


EXAMPLES = {
    "truck-loading": Example(
        "Truck loading",
        "Put 96 orders on 12 trucks at the least cost, with no driver working past the end of the shift.",
        _truck_loading,
    ),
    "warehouses": Example(
        "Warehouse network",
        "Choose which of 80 sites to open, and which one serves each of 300 stores, at the least rent and freight.",
        _warehouses,
    ),
    "parcel-lockers": Example(
        "Parcel lockers",
        "Rent the cheapest of 2,500 locker sites that leave each of 4,000 city blocks within 500 m of one.",
        _parcel_lockers,
    ),
    "dock-doors": Example(
        "Cross-dock doors",
        "Give 30 trailers a door each, so that forklifts carry pallets the shortest way. The objective is quadratic.",
        _dock_doors,
    ),
}
