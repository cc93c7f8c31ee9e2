"""Reading and solving a model in the command's own process."""

import threading
from pathlib import Path
from typing import TYPE_CHECKING

import gfors
from gfors.errors import GforsError
from gfors_cli.interrupt import on_interrupt
from gfors_cli.terminal import describe, say
from gfors_cli.view import busy, open_view, transfer

if TYPE_CHECKING:
    from gfors import Model, Options, Result


def read_model(path: Path) -> "Model":
    with transfer(f"reading {path.name}") as advance:
        model = gfors.read(path, on_progress=advance)
    say(describe(path.name, model.sense, model.num_variables, model.num_constraints, model.num_nonzeros))
    for warning in model.warnings:
        say(f"warning: {warning}")
    return model


def solve_here(path: Path, options: "Options", device: str) -> "Result":
    model = read_model(path)
    options.check(model)
    with busy("loading the solver"):
        _load_solver(device)
    cancel = threading.Event()
    with on_interrupt(cancel.set), open_view(options.time_limit) as view:
        return gfors.solve(
            model, options, device=device, on_incumbent=view.incumbent, on_progress=view.progress, cancel=cancel
        )


def _load_solver(device: str) -> None:
    try:
        from gfors.solver import warm_up

        warm_up(device)
    except ModuleNotFoundError as error:
        raise GforsError(
            f"the solver needs {error.name}, which is not installed; install it, or use --server"
        ) from None
