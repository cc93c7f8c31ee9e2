"""Shows that the worker is alive, whatever the solver and the blob store are doing."""

import threading
from contextlib import suppress

from gfors.jobs.claim import Claim
from gfors.jobs.errors import StoreError
from gfors.jobs.pools import Pools, Worker


class Heartbeat:
    def __init__(self, pools: Pools, worker: Worker, seconds: float) -> None:
        self.claim: Claim | None = None
        """The job whose lease is renewed."""
        self._pools = pools
        self._worker = worker
        self._seconds = seconds
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="heartbeat", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        self._thread.join()
        with suppress(StoreError):
            self._pools.retire(self._worker.name)

    def _run(self) -> None:
        while not self._stop.is_set():
            with suppress(StoreError):
                if claim := self.claim:
                    claim.renew()
                self._pools.announce(self._worker)
            self._stop.wait(self._seconds)
