"""gfors check."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gfors
from gfors_cli.flags import AsJson, ModelFile
from gfors_cli.local import read_model
from gfors_cli.outcome import print_violations
from gfors_cli.terminal import NO_SOLUTION, SOLVED, count, number, print_columns, say

if TYPE_CHECKING:
    from gfors.arrays import Floats


def check(
    model_file: ModelFile,
    solution: Annotated[Path, typer.Argument(metavar="SOLUTION", help="A .json, .sol or .csv file, from any solver.")],
    as_json: AsJson = False,
) -> None:
    """Check a solution against a model, and compute its objective.

    Variables that the solution leaves out are zero. The exit code is 0 if it is feasible, 1 if not and 2 on bad input.

    Examples:
      gfors check plan.mps plan.sol
    """
    values = gfors.read_solution(solution)
    model = read_model(model_file)
    x = _round_near_integers(model, model.vector(values))
    objective, violations = model.objective(x), model.violations(x)
    if as_json:
        listed = [asdict(violation) for violation in violations]
        print(json.dumps({"feasible": not violations, "objective": objective, "violations": listed}))
    else:
        print_columns([("status", "infeasible" if violations else "feasible"), ("objective", number(objective))])
        if violations:
            print(f"\n{count(len(violations), 'violation')}, worst first:")
            print_violations(violations)
    raise typer.Exit(NO_SOLUTION if violations else SOLVED)


def _round_near_integers(model: "gfors.Model", x: "Floats") -> "Floats":
    """Other solvers write 0.9999999 for 1. The rows are checked with the 1."""
    from gfors.model import TOLERANCE

    whole = x.round()
    near = model.integer & (x != whole) & (abs(x - whole) <= TOLERANCE)
    if near.any():
        say(f"rounded {count(int(near.sum()), 'integer variable')} by at most {TOLERANCE:g}")
        x[near] = whole[near]
    return x
