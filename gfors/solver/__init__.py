"""The solver. Importing it loads torch and every kernel, so that neither counts against a time limit."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from gfors.model import Model
from gfors.options import Options
from gfors.result import Incumbent, Progress, Result


def solve(
    model: Model,
    options: Options | None = None,
    *,
    device: str = "auto",
    on_incumbent: Callable[[Incumbent], object] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    cancel: threading.Event | None = None,
    **settings: Any,
) -> Result:
    from gfors.solver.solving import solve as run

    return run(
        model, options, device=device, on_incumbent=on_incumbent, on_progress=on_progress, cancel=cancel, **settings
    )
