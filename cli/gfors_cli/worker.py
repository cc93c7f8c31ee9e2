"""gfors worker."""

import os
import sys
from typing import Annotated

import typer


def worker(
    pool: Annotated[str | None, typer.Option(help="Pool whose jobs to take.  [default: default]")] = None,
    device: Annotated[str | None, typer.Option(help="auto, cpu, cuda or cuda:N.  [default: auto]")] = None,
    threads: Annotated[int | None, typer.Option(help="The most CPU threads for a job.  [default: all cores]")] = None,
) -> None:
    """Solve the jobs of the service whose Redis is at GFORS_REDIS_URL.

    On SIGTERM or Ctrl-C it stores its best solution and hands its job back. Each flag is also a GFORS_* variable.

    Examples:
      GFORS_REDIS_URL=redis://localhost:6379/0 gfors worker
      gfors worker --pool gpu --device cuda:1
    """
    from gfors_worker.process import run_worker
    from gfors_worker.settings import WorkerSettings

    code = run_worker(WorkerSettings.load(pool=pool, device=device, threads=threads))
    sys.stderr.flush()
    os._exit(code)
