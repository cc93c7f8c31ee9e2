"""How much of one service process a team may use at a time."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from gfors_service.errors import ServiceError

_BURST_SECONDS = 2  # A dashboard's first page, or a batch's first requests, come all at once.


class RateLimit:
    """A token bucket for each team."""

    def __init__(self, per_second: float) -> None:
        self._rate = per_second
        self._capacity = max(1.0, per_second * _BURST_SECONDS)
        self._buckets: dict[str, tuple[float, float]] = {}

    def spend(self, team: str) -> None:
        moment = time.monotonic()
        tokens, counted = self._buckets.get(team, (self._capacity, moment))
        tokens = min(self._capacity, tokens + (moment - counted) * self._rate)
        if tokens < 1:
            detail = f"your team may send {self._rate:g} requests a second (GFORS_MAX_REQUESTS_PER_SECOND); slow down"
            raise ServiceError(429, detail, math.ceil((1 - tokens) / self._rate))
        self._buckets[team] = tokens - 1, moment


class StreamLimit:
    """Counts the event streams and waiting requests that each team has open."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._open: Counter[str] = Counter()

    def total(self) -> int:
        return self._open.total()

    @contextmanager
    def slot(self, team: str) -> Iterator[None]:
        if self._open[team] >= self._most:
            detail = f"your team has {self._most} streams open, all that GFORS_MAX_STREAMS allows; close some"
            raise ServiceError(429, detail, retry_after=1)
        self._open[team] += 1
        try:
            yield
        finally:
            self._open[team] -= 1
