"""gfors generate."""

from pathlib import Path
from typing import Annotated

import typer

import gfors
from gfors_cli.outcome import check_writable
from gfors_cli.terminal import describe, say


def generate(
    family: Annotated[
        str, typer.Argument(metavar="FAMILY", help="setcover, knapsack, maxcut, maxcut-ip, assign3d, facility or tsp.")
    ],
    size: Annotated[
        int, typer.Argument(metavar="SIZE", help="How many rows to cover, items, vertices, sites or cities.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="An .mps or .json file, with .gz to compress it.")
    ],
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same model.")] = 0,
) -> None:
    """Write a random model of one of the paper's families.

    Examples:
      gfors generate setcover 1000 --output cover.mps
      gfors generate maxcut 200 --seed 7 --output cut.json.gz
    """
    check_writable(output)
    model = gfors.problems.generate(family, size, seed)
    gfors.write(model, output)
    say(describe(str(output), model.sense, model.num_variables, model.num_constraints, model.num_nonzeros))
