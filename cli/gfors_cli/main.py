"""The gfors command: its subcommands, each loaded only when it is asked for."""

from importlib import import_module
from importlib.util import find_spec

import typer


def main() -> None:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(lambda: None)
    for name in ("serve", "worker"):
        if find_spec(f"gfors_cli.{name}"):
            app.command()(getattr(import_module(f"gfors_cli.{name}"), name))
    app(prog_name="gfors")
