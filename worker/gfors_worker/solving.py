"""The part of an attempt that runs on the solver's thread."""

import json
import threading
import time
from typing import TYPE_CHECKING

from gfors.arrays import Floats
from gfors.formats.arrays import load_model
from gfors.jobs.claim import Claim
from gfors.jobs.errors import MissingDataError, StoreError
from gfors.model import Model
from gfors.options import Options
from gfors.result import Incumbent, Result
from gfors_worker.outbox import Outbox

if TYPE_CHECKING:
    from gfors_worker.engine import Engine

_LEAST_SECONDS = 0.1  # For a retry whose time is up: enough to check the start and report.
_FIRST_SMALLER_BATCH = 256
_SHRINK = 4  # From 256 down to one candidate in four retries.
_RETRY_SECONDS = 0.5
_LOAD_SECONDS = 60  # A blob store that is away for longer than this costs the job an attempt.


class Solving:
    """Loads a job and solves it from where it had got to, with smaller batches for as long as memory runs out."""

    def __init__(self, claim: Claim, engine: "Engine") -> None:
        self.outbox = Outbox()
        self.stop = threading.Event()
        self.smaller_batch: int | None = None
        self._claim = claim
        self._engine = engine
        self._record = claim.record
        self._best = claim.record.job.model_copy(deep=True)
        self._began: float | None = None
        self._ended: float | None = None

    def elapsed(self) -> float:
        """Seconds of solving, those of earlier attempts included."""
        spent = 0.0 if self._began is None else (self._ended or time.monotonic()) - self._began
        return self._record.job.solve_time + spent

    def run(self) -> Result:
        model, options, start = self._load()
        self._began = time.monotonic()
        try:
            while True:
                try:
                    return self._solve(model, options, start)
                except MemoryError:
                    if options.k_b == 1:
                        raise
                self.smaller_batch = max(1, options.k_b // _SHRINK) if options.k_b else _FIRST_SMALLER_BATCH
                options = options.model_copy(update={"k_b": self.smaller_batch})
                start = self.outbox.latest.x if self.outbox.latest else start
        finally:
            self._ended = time.monotonic()

    def _load(self) -> tuple[Model, Options, Floats | None]:
        claim, deadline = self._claim, time.monotonic() + _LOAD_SECONDS
        while True:
            try:
                options = Options.parse(json.loads(claim.read("options")))
                return load_model(claim.read("model")), options, claim.start()
            except StoreError as error:
                if isinstance(error, MissingDataError) or time.monotonic() > deadline or self.stop.wait(_RETRY_SECONDS):
                    raise

    def _solve(self, model: Model, options: Options, start: Floats | None) -> Result:
        self.outbox.offset = self.elapsed()
        if options.time_limit and (self._record.job.solve_time or self.smaller_batch):
            remaining = max(options.time_limit - self.elapsed(), _LEAST_SECONDS)
            options = options.model_copy(update={"time_limit": remaining})
        return self._engine.solve(model, options, start, self._found, self.outbox.add_progress, self.stop)

    def _found(self, incumbent: Incumbent) -> None:
        """A restarted solver reports its start, which is no news."""
        if self._best.is_improved_by(incumbent.objective):
            self._best.objective = incumbent.objective
            self.outbox.add_incumbent(incumbent)
