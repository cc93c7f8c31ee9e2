"""One attempt at a job: publishes what the solver finds, tells it when to stop, and stores how it ended."""

import time
from collections.abc import Callable
from concurrent.futures import Executor, wait
from typing import TYPE_CHECKING, Literal

import structlog

from gfors.errors import InputError
from gfors.jobs.claim import Claim
from gfors.jobs.errors import StoreError, SupersededError
from gfors.result import Result
from gfors_worker.solving import Solving

if TYPE_CHECKING:
    from gfors_worker.engine import Engine

Reason = Literal["cancelled", "time_limit", "draining", "superseded"]

_POLL_SECONDS = 0.1  # How soon a cancel or a signal is noticed.
_PUBLISH_PAUSE = 0.01  # At most a hundred writes a second, for at most 10 ms of delay.
_CLOCK_SECONDS = 1.0  # The most solving time that a dead worker's successor does not hear of.
_DRAIN_SECONDS = 1.5  # For the solver's last incumbent, of the 5 s in which a worker exits.
_RETRY_SECONDS = 0.25


class Attempt:
    def __init__(self, claim: Claim, engine: "Engine", overrun_seconds: float, draining: Callable[[], bool]) -> None:
        self.claim = claim
        self.spoiled = False
        """Whether the process must be replaced: its solver hangs, or an error may have left the GPU unusable."""
        self._engine = engine
        self._solving = Solving(claim, engine)
        self._overrun_seconds = overrun_seconds
        self._draining = draining
        self._log = structlog.get_logger(job=claim.record.job.id)
        self._reason: Reason | None = None
        self._stopped_at = 0.0
        self._polled_at = time.monotonic()
        self._noted_batch: int | None = None
        self._outage = False

    def run(self, solver_thread: Executor) -> None:
        self._log.info("job started", attempt=self.claim.record.job.attempts)
        outbox = self._solving.outbox
        future = solver_thread.submit(self._solving.run)
        future.add_done_callback(lambda _: outbox.filled.set())
        while not future.done() and not self._out_of_patience():
            outbox.filled.wait(_POLL_SECONDS)
            outbox.filled.clear()
            self._check_time()
            self._try(self._exchange)
            wait([future], _PUBLISH_PAUSE)
        error = future.exception() if future.done() else None
        result = future.result() if future.done() and error is None else None
        self.spoiled = not future.done() or (self._engine.is_gpu and isinstance(error, RuntimeError))
        if error and not isinstance(error, SupersededError):
            self._log.error("solve failed", exc_info=error)
        while self._reason != "superseded" and not self._try(lambda: self._conclude(result, error)):
            self._check_time()
            time.sleep(_RETRY_SECONDS)

    def _stop(self, reason: Reason) -> None:
        if self._reason is None:
            self._stopped_at = time.monotonic()
        if self._reason in (None, "draining") or reason == "superseded":
            self._reason = reason
        self._solving.stop.set()

    def _check_time(self) -> None:
        """A solver keeps to a time limit itself. This holds a job without one to its budget, over all attempts."""
        record = self.claim.record
        if self._draining():
            self._stop("draining")
        if self._solving.elapsed() > record.budget + (_CLOCK_SECONDS if record.job.time_limit else 0):
            self._stop("time_limit")

    def _out_of_patience(self) -> bool:
        patience = _DRAIN_SECONDS if self._draining() else self._overrun_seconds
        return self._reason is not None and time.monotonic() - self._stopped_at > patience

    def _try(self, write: Callable[[], None]) -> bool:
        """Whether that is dealt with. While the store is away the solve goes on, and the outbox keeps the best."""
        try:
            if self._reason != "superseded":
                write()
        except SupersededError:
            self._log.info("job is no longer this worker's")
            self._stop("superseded")
        except StoreError as error:
            if not self._outage:
                self._log.warning("store unavailable", error=str(error))
            self._outage = True
            return False
        self._outage = False
        return True

    def _exchange(self) -> None:
        if time.monotonic() - self._polled_at >= _POLL_SECONDS:
            self._polled_at = time.monotonic()
            if self.claim.is_cancelled():
                self._stop("cancelled")
        self._publish(_CLOCK_SECONDS)

    def _publish(self, clock_lag: float) -> None:
        outbox, batch = self._solving.outbox, self._solving.smaller_batch
        if batch and batch != self._noted_batch:
            self.claim.note_smaller_batch(batch)
            self._noted_batch = batch
        incumbents, progress = outbox.peek()
        elapsed = self._solving.elapsed()
        if incumbents or progress or elapsed - self.claim.record.job.solve_time > clock_lag:
            self.claim.publish(incumbents, progress, elapsed)
            outbox.mark_sent(incumbents, progress)

    def _conclude(self, result: Result | None, error: BaseException | None) -> None:
        self._publish(_POLL_SECONDS)
        interrupted = result is None or result.stop_reason == "cancelled"
        if result and not interrupted:
            self.claim.finish(result, result.stop_reason, self._solving.elapsed())
        elif self._reason == "draining":
            self.claim.release("handed_back")
        elif self._reason in ("cancelled", "time_limit"):
            self.claim.finish(result or Result("no_solution"), self._reason, self._solving.elapsed())
        elif isinstance(error, InputError):
            self.claim.fail(str(error))
        elif isinstance(error, MemoryError):
            self.claim.fail(f"out of memory on {self._engine.device} even with the smallest batch: {error}")
        else:
            self.claim.release("error", f"{type(error).__name__}: {error!s:.500}")
        job = self.claim.record.job
        self._log.info(
            "job ended" if job.finished else "job queued again", state=job.state.value, objective=job.objective
        )
