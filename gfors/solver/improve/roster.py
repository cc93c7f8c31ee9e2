"""The improvers of `method="auto"`, in the order of their first turns."""

import os

from gfors.solver.improve import (
    branching,
    chains,
    choices,
    completion,
    exact,
    flips,
    learning,
    quadratic,
    sub_mip,
    switches,
    wandering,
)
from gfors.solver.improve.improver import Builder
from gfors.solver.pool import Pool
from gfors.solver.sample import dive
from gfors.solver.schedule import Arm

_ROSTER: tuple[tuple[str, Builder], ...] = (
    ("completion", completion.build),
    *quadratic.BUILDERS.items(),
    ("switches", switches.build),
    ("dive", dive.build),
    ("flips", flips.build),
    ("choices", choices.build),
    ("chains", chains.build),
    ("learning", learning.build),
    ("branching", branching.build),
    ("branching_core", branching.build_core),
    ("wandering", wandering.build),
    ("highs", exact.build),
    ("highs_core", sub_mip.build_core),
    ("highs_neighbourhood", sub_mip.build),
    ("learning_neighbourhood", learning.build_neighbourhoods),
)
_ALONE = ("completion", "dive", "highs", "highs_core")


def left_out() -> set[str]:
    """The parts that `GFORS_WITHOUT` turns off, which is how the benchmarks measure what each contributes."""
    return set(os.environ.get("GFORS_WITHOUT", "").replace("+", ",").split(","))


def arms(pool: Pool) -> list[Arm]:
    return [Arm(builder, name in _ALONE) for name, builder in _ROSTER if name not in left_out()]
