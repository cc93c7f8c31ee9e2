"""gfors serve."""

from pathlib import Path
from typing import Annotated

import typer


def serve(
    host: Annotated[str | None, typer.Option(help="Address to listen on.  [default: 127.0.0.1]")] = None,
    port: Annotated[int | None, typer.Option(help="Port of REST and the dashboard.  [default: 8000]")] = None,
    grpc_port: Annotated[int | None, typer.Option(help="Port of gRPC.  [default: 50051]")] = None,
    data_dir: Annotated[Path | None, typer.Option(help="Folder that keeps the jobs.  [default: gfors-data]")] = None,
    workers: Annotated[int | None, typer.Option(help="Workers to start.  [default: one per GPU, else one]")] = None,
    allow_anonymous: Annotated[
        bool, typer.Option("--allow-anonymous", help="Listen beyond loopback even without API keys.")
    ] = False,
) -> None:
    """Run the service: REST, gRPC and the dashboard, with a job store and workers.

    With GFORS_REDIS_URL it uses that Redis, and starts workers only if asked. Each flag is also a GFORS_* variable.

    Examples:
      gfors serve
      GFORS_API_KEYS=planning:s3cret gfors serve --host 0.0.0.0 --workers 2
    """
    from gfors_cli.stack import run_stack

    flags = {"host": host, "port": port, "grpc_port": grpc_port, "data_dir": data_dir, "workers": workers}
    raise typer.Exit(run_stack({**flags, "allow_anonymous": allow_anonymous or None}))
