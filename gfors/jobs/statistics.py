"""Counts for metrics. They live in Redis and move with the step that they count, so they outlast every process."""

from bisect import bisect_left
from collections.abc import Mapping
from itertools import accumulate
from typing import Literal

from redis.client import Pipeline

from gfors.jobs import keys

Duration = Literal["wait", "first_incumbent", "solve"]
RetryReason = Literal["lost", "error", "handed_back", "out_of_memory"]

BUCKETS = (0.01, 0.05, 0.25, 1, 2.5, 5, 10, 30, 60, 120, 300, 900, 3600, float("inf"))


class Tally:
    """Adds to a pool's counts."""

    def __init__(self, pipeline: Pipeline, pool: str) -> None:
        self._pipeline = pipeline
        self._key = keys.statistics(pool)

    def count(self, name: str) -> None:
        self._pipeline.hincrby(self._key, name)

    def observe(self, name: Duration, seconds: float) -> None:
        self.count(f"{name}:{BUCKETS[bisect_left(BUCKETS, seconds)]}")
        self._pipeline.hincrbyfloat(self._key, f"{name}:sum", max(seconds, 0.0))


class Counts:
    """A pool's counts as they were read."""

    def __init__(self, fields: Mapping[bytes, bytes]) -> None:
        self._values = {name.decode(): float(value) for name, value in fields.items()}

    def count(self, name: str) -> float:
        return self._values.get(name, 0.0)

    def histogram(self, name: Duration) -> tuple[list[tuple[float, float]], float]:
        """Each bucket's upper end with the count up to it, and the sum of all durations."""
        counts = accumulate(self.count(f"{name}:{end}") for end in BUCKETS)
        return list(zip(BUCKETS, counts, strict=True)), self.count(f"{name}:sum")
