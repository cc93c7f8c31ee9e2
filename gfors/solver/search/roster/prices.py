"""The alternating direction method of multipliers on people's lines of work (Yao et al., 2019, for vehicles).

Each person in turn takes the line that costs least in the augmented Lagrangian of the common rows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gfors.arrays import Floats, Ints, Longs, Singles, Words
from gfors.kernel import clock, inline, kernel, unsigned
from gfors.solver.runtime.random import below, uniform
from gfors.solver.runtime.sparse import Sparse, line
from gfors.solver.search.roster.common import CommonRows
from gfors.solver.search.roster.diagram import MOST_NODES, Diagram

_VALUE, _BROKEN, BEST = range(3)
_TOLERANCE = 5e-7
_STEP = 0.2


class Diagrams(NamedTuple):
    """Everyone's, one after another. Each `first_` array has one more entry, for the end."""

    first_layer: Longs
    first_option: Longs
    first_node: Longs
    first_arc: Longs
    width: Longs
    options: Longs
    arcs: Ints


class Rota(NamedTuple):
    """A common row's load is to be 0 at most. Each unit above that costs its `fine`, which is infinite if hard."""

    cost: Floats
    columns: Sparse
    fine: Floats
    stiffness: Floats
    load: Floats
    price: Floats
    chosen: Longs
    best: Longs
    """For each layer, its variable or -1."""
    order: Longs
    option_cost: Singles
    distance: Singles
    totals: Floats


def joined(diagrams: Sequence[Diagram]) -> Diagrams:
    options, choices, width, arcs = (np.concatenate(parts) for parts in zip(*diagrams, strict=True))
    first_layer = np.cumsum([0, *(diagram.width.size for diagram in diagrams)])
    first_node = np.concatenate([np.cumsum(diagram.width) - diagram.width + 1 for diagram in diagrams])
    first_option, first_arc = np.append(0, np.cumsum(choices)), np.append(0, np.cumsum(choices * width))
    return Diagrams(first_layer, first_option, first_node, first_arc, width, options, arcs)


def new_rota(diagrams: Diagrams, cost: Floats, common: CommonRows) -> Rota:
    """Nobody has a line yet."""
    rows = common.loads.columns, common.fine, common.stiffness, np.zeros(common.fine.size), np.zeros(common.fine.size)
    lines = np.full(diagrams.width.size, -1), np.full(diagrams.width.size, -1), np.arange(diagrams.first_layer.size - 1)
    space = np.zeros(diagrams.options.size, np.float32), np.zeros(MOST_NODES + 1, np.float32)
    return Rota(cost, *rows, *lines, *space, np.zeros(3))


def restart(rota: Rota, load: Floats, best: float) -> None:
    """Values count from here, and lines are kept as the best when their value is below `best`."""
    rota.load[:] = load
    rota.totals[:] = 0.0, np.count_nonzero(load[np.isinf(rota.fine)] > _TOLERANCE), best


@inline
def _augmented(rota: Rota, row: int, load: float, rho: float) -> float:
    """Its slope is the row's price at a load of 0, grows by `rho` times the stiffness, and stays within the fine."""
    rho, price = rho * rota.stiffness[row], rota.price[row]
    slope = min(max(price + rho * load, 0.0), rota.fine[row])
    return slope * load - (slope - price) ** 2 / (2 * rho)


@inline
def _work(rota: Rota, j: int, sign: float) -> None:
    if j < 0:
        return
    rota.totals[_VALUE] += sign * rota.cost[j]
    for k in line(rota.columns, j):
        row = unsigned(rota.columns.index[k])
        before = rota.load[row]
        rota.load[row] = after = before + sign * rota.columns.value[k]
        if rota.fine[row] < np.inf:
            rota.totals[_VALUE] += rota.fine[row] * (max(after, 0.0) - max(before, 0.0))
        else:
            rota.totals[_BROKEN] += int(after > _TOLERANCE) - int(before > _TOLERANCE)


@inline
def _measure(diagrams: Diagrams, rota: Rota, first: int, last: int, rho: float, noise: float, stream: Words) -> None:
    """Price each option as if the other layers kept theirs, and find each node's distance from the end."""
    distance = rota.distance
    distance[0], distance[diagrams.first_node[last - 1] + diagrams.width[last - 1]] = np.inf, 0.0
    for layer in range(last - 1, first - 1, -1):
        width, arc = diagrams.width[layer], diagrams.first_arc[layer]
        own = distance[diagrams.first_node[layer] : diagrams.first_node[layer] + width]
        own[:] = np.inf
        _work(rota, rota.chosen[layer], -1.0)
        for option in range(diagrams.first_option[layer], diagrams.first_option[layer + 1]):
            j, cost = diagrams.options[option], noise * uniform(stream)
            if j >= 0:
                cost += rota.cost[j]
                for k in line(rota.columns, j):
                    row = unsigned(rota.columns.index[k])
                    cost += _augmented(rota, row, rota.load[row] + rota.columns.value[k], rho)
                    cost -= _augmented(rota, row, rota.load[row], rho)
            rota.option_cost[option] = single = np.float32(cost)
            arcs, arc = diagrams.arcs[arc : arc + width], arc + width
            for node in range(arcs.size):
                own[node] = min(own[node], single + distance[unsigned(arcs[node])])
        _work(rota, rota.chosen[layer], 1.0)


@inline
def _respond(diagrams: Diagrams, rota: Rota, person: int, rho: float, noise: float, stream: Words) -> None:
    first, last, node = diagrams.first_layer[person], diagrams.first_layer[person + 1], 1
    _measure(diagrams, rota, first, last, rho, noise, stream)
    for layer in range(first, last):
        arc, least = diagrams.first_arc[layer] + node - diagrams.first_node[layer], np.inf
        _work(rota, rota.chosen[layer], -1.0)
        for option in range(diagrams.first_option[layer], diagrams.first_option[layer + 1]):
            total = rota.option_cost[option] + rota.distance[diagrams.arcs[arc]]
            if total < least:
                least, node, rota.chosen[layer] = total, diagrams.arcs[arc], diagrams.options[option]
            arc += diagrams.width[layer]
        _work(rota, rota.chosen[layer], 1.0)


@kernel
def sweep(diagrams: Diagrams, rota: Rota, rho: float, noise: float, stream: Words, deadline: float) -> None:
    """Give everyone a turn, and move the prices towards their slopes; and so on, until the deadline."""
    order, totals = rota.order, rota.totals
    while True:
        for at in range(order.size):
            other = at + below(stream, order.size - at)
            order[at], order[other] = order[other], order[at]
            _respond(diagrams, rota, order[at], rho, noise, stream)
            if totals[_BROKEN] == 0 and totals[_VALUE] < totals[BEST] - 1e-9:
                totals[BEST] = totals[_VALUE]
                for layer in range(rota.chosen.size):
                    rota.best[layer] = rota.chosen[layer]
        for row in range(rota.load.size):
            price = rota.price[row] + _STEP * rho * rota.stiffness[row] * rota.load[row]
            rota.price[row] = min(max(price, 0.0), rota.fine[row])
        if clock() >= deadline:
            return
