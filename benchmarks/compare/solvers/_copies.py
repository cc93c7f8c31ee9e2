"""Putting every core to work for a solver that uses one."""

import multiprocessing
from collections.abc import Callable
from multiprocessing.connection import wait


def run_copies(work: Callable[[int], None], count: int, *, until_first: bool = False) -> None:
    """Call `work(0)`, `work(1)`… in forked processes. The launcher kills those that outlive the run."""
    copies = [multiprocessing.get_context("fork").Process(target=work, args=(copy,)) for copy in range(count)]
    for process in copies:
        process.start()
    if until_first:
        ended = wait([process.sentinel for process in copies])
        copies = [process for process in copies if process.sentinel in ended]
    for process in copies:
        process.join()
        if process.exitcode:
            raise ChildProcessError(f"a copy of the solver ended with code {process.exitcode}")
