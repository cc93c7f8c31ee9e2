"""The gfors command. So that help is instant, a command imports what it works with only when it runs."""

import inspect
import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

import gfors
from gfors.errors import GforsError
from gfors.installation import needs_packages
from gfors_cli.check import check
from gfors_cli.doctor import doctor
from gfors_cli.flags import with_option_flags
from gfors_cli.generate import generate
from gfors_cli.jobs import cancel, jobs, result, watch
from gfors_cli.plans import constraints, revise
from gfors_cli.serve import serve
from gfors_cli.solve import solve
from gfors_cli.submit import submit
from gfors_cli.terminal import BAD_INPUT, explain, say
from gfors_cli.worker import worker

_COMMANDS: Sequence[Callable[..., None]] = (
    solve,
    check,
    generate,
    serve,
    worker,
    submit,
    revise,
    jobs,
    watch,
    result,
    constraints,
    cancel,
    doctor,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gfors {gfors.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Very good solutions to very large integer programs in seconds.

    Examples:
      gfors solve plan.mps --time-limit 10
      gfors serve
      gfors submit monday.mps tuesday.mps --output-dir results
      gfors solve --help
    """


def _help(command: Callable[..., Any]) -> str:
    """The docstring, with its examples marked so that their lines are not run together."""
    return (inspect.getdoc(command) or "").replace("\n\nExamples:", "\n\n\b\nExamples:")


def build(arguments: list[str]) -> typer.Typer:
    # Plain help, because drawing it with rich would double the time that it takes.
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )
    app.callback(help=_help(_root))(_root)
    for command in _COMMANDS:
        # The flags cost pydantic's import.
        needs_flags = command.__name__ in {"solve", "submit", "revise"}.intersection(arguments)
        app.command(help=_help(command))(with_option_flags(command) if needs_flags else command)
    return app


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # A name that the terminal cannot show must not cost the result.
    try:
        with needs_packages("this command"):
            build(arguments)(arguments, prog_name="gfors")
    except GforsError as error:
        say(f"error: {explain(error)}")
        sys.exit(BAD_INPUT)
    except OSError as error:
        place = f"{os.fsdecode(error.filename)}: " if isinstance(error.filename, str | bytes | os.PathLike) else ""
        say(f"error: {place}{error.strerror or error}")
        sys.exit(BAD_INPUT)
