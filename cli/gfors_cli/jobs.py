"""gfors jobs, watch, result and cancel."""

import json
from dataclasses import asdict
from datetime import datetime
from itertools import islice
from typing import TYPE_CHECKING, Annotated, cast

import typer

from gfors_cli.flags import ApiKey, AsJson, Labels, Output, Server, parse_labels
from gfors_cli.outcome import check_output, deliver
from gfors_cli.remote import connect, final_result, follow, introduce
from gfors_cli.terminal import BAD_INPUT, SOLVED, number, percent, print_columns, say

if TYPE_CHECKING:
    from gfors.client.info import JobInfo, State

JobId = Annotated[str, typer.Argument(metavar="ID", help="A job's id, as 'gfors submit' and 'gfors jobs' print it.")]


def jobs(
    state: Annotated[
        str | None, typer.Option("--state", metavar="STATE", help="queued, running, completed, failed or cancelled.")
    ] = None,
    labels: Labels = None,
    limit: Annotated[int, typer.Option(metavar="N", min=1, max=10**9, help="List at most this many.")] = 20,
    as_json: AsJson = False,
    server: Server = None,
    api_key: ApiKey = None,
) -> None:
    """List a server's jobs, newest first.

    Examples:
      gfors jobs --state running
      gfors jobs --label week=12 --limit 500 --json
    """
    with connect(server, api_key) as client:
        found = client.jobs(state=cast("State | None", state), labels=parse_labels(labels))
        infos = [job.info for job in islice(found, limit + 1)]
    if as_json:
        print(json.dumps([asdict(info) for info in infos[:limit]], default=datetime.isoformat))
    elif infos:
        header = "ID", "STATE", "STATUS", "OBJECTIVE", "GAP", "CREATED", "NAME"
        print_columns([header, *map(_row, infos[:limit])])
    else:
        say("no job matches" if state or labels else "no jobs yet; send one with 'gfors submit MODEL'")
    if len(infos) > limit:
        say("there are more; raise --limit to see them")


def _row(info: "JobInfo") -> tuple[str, ...]:
    created = f"{info.created_at.astimezone():%m-%d %H:%M}"
    return info.id, info.state, info.status or "-", number(info.objective), percent(info.gap), created, info.name


def watch(
    id: JobId, output: Output = None, as_json: AsJson = False, server: Server = None, api_key: ApiKey = None
) -> None:
    """Follow a job to its end, and print its result.

    Ctrl-C stops watching and leaves the job to run. Exit codes are those of 'gfors solve'.

    Examples:
      gfors watch $(gfors submit plan.mps)
    """
    check_output(output)
    with connect(server, api_key) as client:
        job = client.job(id)
        introduce(job.info)
        follow(job)
        raise typer.Exit(deliver(final_result(job), output, as_json))


def result(
    id: JobId,
    output: Output = None,
    as_json: AsJson = False,
    wait: Annotated[bool, typer.Option(help="Wait until the job ends, or take its best solution so far.")] = True,
    server: Server = None,
    api_key: ApiKey = None,
) -> None:
    """Print or save a job's result.

    Exit codes are those of 'gfors solve'.

    Examples:
      gfors result ID --output plan.csv
      gfors result ID --no-wait --json
    """
    check_output(output)
    with connect(server, api_key) as client:
        job = client.job(id)
        if wait and not job.info.done:
            say(f"the job is {job.state}, so waiting for its end; --no-wait gives the best solution so far")
        raise typer.Exit(deliver(final_result(job) if wait or job.info.done else job.best(), output, as_json))


def cancel(
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="The jobs' ids.")],
    server: Server = None,
    api_key: ApiKey = None,
) -> None:
    """Stop jobs, each with its best solution kept.

    Examples:
      gfors cancel ID && gfors result ID
    """
    from gfors.client import NotFoundError

    code = SOLVED
    with connect(server, api_key) as client:
        for id in ids:
            try:
                info = client.job(id).cancel()
            except NotFoundError as error:
                say(f"error: {error}")
                code = BAD_INPUT
            else:
                print(f"{info.id}  {info.state if info.done else 'stopping'}  objective {number(info.objective)}")
    raise typer.Exit(code)
