"""A process that imports one solver, then forks a fresh copy of itself for each task on its standard input."""

import json
import os
import select
import signal
import sys
import time
import traceback
from contextlib import suppress
from importlib import import_module
from types import ModuleType
from typing import Any, NoReturn

import psutil

from benchmarks.compare.trace import Task, Trace, Unsuitable

_LOADING_SECONDS = 600
_POLL_SECONDS = 0.02
_MEMORY_SECONDS = 0.5  # Listing a process's children takes milliseconds, from the cores being measured.
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


def serve(name: str) -> None:
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    solver = import_module(f"benchmarks.compare.solvers.{name}")
    for line in sys.stdin:
        task = Task(**json.loads(line))
        if not (child := os.fork()):
            replies.close()
            _run(solver, task)
        try:
            outcome = _watch(child)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child, signal.SIGKILL)
        print(json.dumps(outcome), file=replies)


def _run(solver: ModuleType, task: Task) -> NoReturn:
    trace = Trace(task)
    try:
        os.setsid()
        signal.setitimer(signal.ITIMER_REAL, _LOADING_SECONDS)
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: task.threads])
        solver.solve(task, trace)
    except Unsuitable as reason:
        trace.note(status="skipped", detail=str(reason))
    except Exception as error:
        traceback.print_exc()
        trace.finish("failed", detail=repr(error))
    finally:
        os._exit(0)


def _watch(child: int) -> dict[str, Any]:
    """Wait for a run. Its memory is the larger of its own peak and the sampled sum over its processes."""
    peak, sampled = 0, time.monotonic()
    while not (ended := os.wait4(child, os.WNOHANG))[0]:
        if select.select([sys.stdin], [], [], _POLL_SECONDS)[0]:
            sys.exit()  # No task comes during a run, so the input has ended: the harness is gone or was interrupted.
        if time.monotonic() - sampled > _MEMORY_SECONDS:
            sampled = time.monotonic()
            with suppress(psutil.Error):
                process = psutil.Process(child)
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
    _, status, usage = ended
    outcome: dict[str, Any] = {"megabytes": round(max(peak, usage.ru_maxrss * _MAXRSS_BYTES) / 1e6)}
    if (code := os.waitstatus_to_exitcode(status)) not in (0, -signal.SIGALRM):
        outcome |= {"status": "failed", "detail": f"exit code {code}"}
    return outcome


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        serve(sys.argv[1])
