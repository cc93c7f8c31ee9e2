"""The loop on this thread with the improvers around it, all sharing one pool."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
import torch

from gfors.kernel import clock
from gfors.solver.auto_linear import LinearSlots
from gfors.solver.auto_quadratic import MomentumSlots
from gfors.solver.improve.roster import arms
from gfors.solver.loop import gfors_loop
from gfors.solver.pool import Pool
from gfors.solver.relax.quadratic_bound import quadratic_bound
from gfors.solver.run import Run
from gfors.solver.schedule import Schedule

_BOUND_TIME = 0.02  # Of the time limit.


def search(pool: Pool, device: torch.device, threads: int, rng: np.random.Generator, halts: Callable[[], bool]) -> None:
    """Work on the pool's problem until its run stops, or `halts` says that it has stalled."""
    problem, run = pool.problem, pool.run
    with closing(Schedule(pool, arms(pool), rng.spawn(1)[0])) as schedule, _helping(schedule, run, threads - 1):
        if problem.is_quadratic:
            pool.raise_bound(quadratic_bound(problem, clock() + _BOUND_TIME * run.horizon))
        if not run.stopped:
            slots = MomentumSlots if problem.is_quadratic and problem.binary.all() else LinearSlots
            gfors_loop(_Lending(slots(pool, device, rng), schedule, run, threads, device, halts), run)


class _Lending:
    """The loop's slots, with the thread lent to the improvers between rounds for their share of the time."""

    def __init__(
        self, slots: Any, schedule: Schedule, run: Run, threads: int, device: torch.device, halts: Callable[[], bool]
    ) -> None:
        self.update_penalty, self.first_order_step = slots.update_penalty, slots.first_order_step
        self.sample, self.rounded = slots.sample, slots.rounded
        self._slots, self._schedule, self._run, self._threads = slots, schedule, run, threads
        # A GPU works only while this thread feeds it.
        self._least_part = 0.02 if device.type == "cpu" else 0.7
        self._resumed, self._owed, self._halts = clock(), 0.0, halts

    @property
    def sampling_interval(self) -> int:
        return self._slots.sampling_interval

    @property
    def sampling_rounds(self) -> int:
        return self._slots.sampling_rounds

    def keep_best(self, batch: Any) -> None:
        # The final rounding is not worth overrunning the limit for, once the searches have a solution.
        if self._run.gate.x is None or not self._run.stopped:
            self._slots.keep_best(batch)

    def check_halt(self) -> bool:
        run, share = self._run, self._slots.share
        self._slots.check_halt()
        part = min(max(self._threads * share / (share + self._schedule.total_share + 1e-9), self._least_part), 1.0)
        self._owed += (clock() - self._resumed) * (1 / part - 1)
        while self._owed > 0 and not run.stopped:
            began, worked = clock(), self._schedule.turn()
            self._owed = self._owed - (clock() - began) if worked else 0.0
            if self._halts():
                return True
        self._resumed = clock()
        return self._halts()


@contextmanager
def _helping(schedule: Schedule, run: Run, count: int) -> Iterator[None]:
    """Threads that do nothing but give turns. An error on one ends the solve, and is raised here."""
    errors: list[BaseException] = []

    def help_out() -> None:
        try:
            while not run.stopped:
                if not schedule.turn():
                    time.sleep(0.005)
        except BaseException as error:
            errors.append(error)
            run.stop("cancelled")

    threads = [threading.Thread(target=help_out, name="gfors-improver", daemon=True) for _ in range(count)]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        run.stop("cancelled")
        for thread in threads:
            thread.join()
    if errors:
        raise errors[0]
