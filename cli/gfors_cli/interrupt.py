"""Ctrl-C as a request to stop and keep what has been found."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_ECHO = 1.0  # Seconds in which another signal is the same request: `timeout` and `make` pass one Ctrl-C on twice.


@contextmanager
def on_interrupt(stop: Callable[[], object]) -> Iterator[None]:
    """Call `stop` at the first Ctrl-C or SIGTERM. A later one raises `KeyboardInterrupt` as usual."""
    first: float | None = None

    def handle(*_: object) -> None:
        nonlocal first
        if first is None:
            first = time.monotonic()
            # On a thread, since the code that was interrupted may hold a lock that `stop` needs.
            threading.Thread(target=stop, daemon=True).start()
        elif time.monotonic() - first > _ECHO:
            raise KeyboardInterrupt

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
