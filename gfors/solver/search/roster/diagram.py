"""One person's rules as a decision diagram (Bergman, Cire, van Hoeve and Hooker, 2016), whose paths keep them all.

A layer is a choice of at most one among some variables, such as the shifts of a day. A node stands for what the choices
so far have added to each rule that is still open.
"""

from typing import NamedTuple

import numpy as np

from gfors.arrays import FloatGrid, Floats, Ints, Longs
from gfors.kernel import inline, kernel

MOST_NODES = 60_000
_MOST_WIDTH, _MOST_OPEN = 8192, 200
_MOST_ARCS = 8 * MOST_NODES
_KEPT = -1e9  # The state of a rule that can no longer be broken.
_TOLERANCE = 1e-7


class Diagram(NamedTuple):
    """Nodes are numbered from the root, 1, to the end. Node 0 is where the choices lead that break a rule."""

    options: Longs
    """Each layer's variables, after a -1 for taking none."""
    choices: Longs
    width: Longs
    """For each layer, the number of its options and of its nodes."""
    arcs: Ints
    """For each layer, option and node: the next node."""


class Rules(NamedTuple):
    """Row `o` of `adds` is what option `o` adds to each rule. Those of `least` and `most` are for all later layers."""

    adds: FloatGrid
    least: FloatGrid
    most: FloatGrid
    lower: Floats
    upper: Floats
    first: Longs
    last: Longs
    """The layers between which each rule is open."""
    mark: Floats


class Scratch(NamedTuple):
    states: FloatGrid
    """Two layers' worth."""
    keys: Floats
    nodes: Longs
    """A hash table of the next layer. Two states whose sums of marks agree to the last bit are taken to be the same."""
    slot: Longs
    rule: Longs
    source: Longs
    arcs: Ints


def new_scratch() -> Scratch:
    table = np.zeros(4 * _MOST_WIDTH), np.zeros(4 * _MOST_WIDTH, np.int64)
    slots = np.zeros(0, np.int64), np.zeros(_MOST_OPEN, np.int64), np.zeros(_MOST_OPEN, np.int64)
    return Scratch(np.zeros((2 * _MOST_WIDTH + 2, _MOST_OPEN)), *table, *slots, np.zeros(_MOST_ARCS, np.int32))


def compile_diagram(A: FloatGrid, lower: Floats, upper: Floats, layer: Longs, scratch: Scratch) -> Diagram | None:
    """For the rules `lower ≤ A x ≤ upper`, with each variable in the given layer. None if it is too large."""
    layers = layer.max() + 1
    options = np.append(np.full(layers, -1), np.arange(layer.size))
    options = options[np.argsort(np.append(np.arange(layers), layer), kind="stable")]
    adds, starts = np.vstack([A.T, np.zeros(lower.size)])[options], np.flatnonzero(options < 0)
    low, high = np.minimum.reduceat(adds, starts), np.maximum.reduceat(adds, starts)
    least, most, touched = low.sum(0) - low.cumsum(0), high.sum(0) - high.cumsum(0), low < high
    span = touched.argmax(0), layers - 1 - touched[::-1].argmax(0)
    tables = (np.ascontiguousarray(table) for table in (adds, least, most))
    rules = Rules(*tables, lower, upper, *span, np.random.default_rng(0).random(lower.size))  # type: ignore[call-arg]
    choices, width = np.bincount(layer) + 1, np.ones(layers + 1, np.int64)
    if not _expand(rules, choices, width, scratch._replace(slot=np.full(lower.size, -1))):
        return None
    return Diagram(options, choices, width[:-1], scratch.arcs[: choices @ width[:-1]].copy())


@inline
def _open(rules: Rules, scratch: Scratch, layer: int) -> int:
    """List the rules that are open in a layer, each with its place in the states before it. Returns how many."""
    count = 0
    for rule in range(rules.lower.size):
        if rules.first[rule] <= layer <= rules.last[rule]:
            if count == _MOST_OPEN:
                return -1
            scratch.rule[count], scratch.source[count], scratch.slot[rule] = rule, scratch.slot[rule], count
            count += 1
    return count


@inline
def _advance(rules: Rules, scratch: Scratch, layer: int, option: int, count: int, old: int, new: int) -> float:
    """Write the state that an option leads to. Returns its key, or NaN if a rule must break."""
    key = 0.0
    for at in range(count):
        rule, source = scratch.rule[at], scratch.source[at]
        value = scratch.states[old, source] if source >= 0 else 0.0
        if value != _KEPT:
            value += rules.adds[option, rule]
            least, most = value + rules.least[layer, rule], value + rules.most[layer, rule]
            if least > rules.upper[rule] + _TOLERANCE or most < rules.lower[rule] - _TOLERANCE:
                return np.nan
            if most <= rules.upper[rule] + _TOLERANCE and least >= rules.lower[rule] - _TOLERANCE:
                value = _KEPT
        scratch.states[new, at] = value
        key += rules.mark[rule] * (value if value != _KEPT else -np.pi)
    return key


@kernel
def _expand(rules: Rules, choices: Longs, width: Longs, scratch: Scratch) -> bool:
    """Layer by layer from the root. False if the diagram is too large, or has no path."""
    first_node, first_option, arc = 1, 0, 0
    scratch.nodes[:] = 0
    for layer in range(choices.size):
        count, old, new = _open(rules, scratch, layer), layer % 2 * (_MOST_WIDTH + 1), ~layer % 2 * (_MOST_WIDTH + 1)
        first_node, size = first_node + width[layer], 0
        if count < 0 or first_node > MOST_NODES - _MOST_WIDTH or arc + choices[layer] * width[layer] > _MOST_ARCS:
            return False
        for option in range(first_option, first_option + choices[layer]):
            for node in range(width[layer]):
                key, child = _advance(rules, scratch, layer, option, count, old + node, new + size), 0
                if key == key:
                    at = int(abs(key) % 1 * 2**40) % scratch.nodes.size
                    while scratch.nodes[at] >= first_node and scratch.keys[at] != key:
                        at = (at + 1) % scratch.nodes.size
                    if scratch.nodes[at] < first_node:
                        scratch.nodes[at], scratch.keys[at], size = first_node + size, key, size + 1
                    child = scratch.nodes[at]
                if size > _MOST_WIDTH:
                    return False
                scratch.arcs[arc], arc = child, arc + 1
        width[layer + 1], first_option = size, first_option + choices[layer]
    return bool(width[-1] == 1)
