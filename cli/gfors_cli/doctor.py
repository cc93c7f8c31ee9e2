"""gfors doctor."""

from typing import Annotated

import typer

from gfors_cli.terminal import printable


def doctor(
    device: Annotated[
        str | None, typer.Option(metavar="cpu|cuda[:N]", help="Require this device, and test no other GPU.")
    ] = None,
) -> None:
    """Check the versions, Redis, the blob store and each device.

    It solves a small model on each device and compares the answer with the CPU's. Redis and the blob store are those
    of GFORS_REDIS_URL and GFORS_BLOB_URL. The exit code is 1 if a check fails.

    Examples:
      gfors doctor
      gfors doctor --device cuda
    """
    from gfors_cli.diagnosis import examine

    healthy = True
    for finding in examine(device):
        print(printable(f"{finding.verdict:<5}{finding.subject:<12}{finding.detail}"), flush=True)
        healthy &= finding.verdict != "FAIL"
    raise typer.Exit(0 if healthy else 1)
