"""The results file, one run a line, and the measures of a single run."""

import json
import math
import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

_TOLERANCE = 1e-6


def same(objective: float, other: float) -> bool:
    return math.isclose(objective, other, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)


def primal_gap(objective: float | None, best: float, sense: str) -> float:
    """0 at the best known objective or better, and 1 with no solution or the opposite sign."""
    if objective is None:
        return 1.0
    if same(objective, best) or (objective < best) == (sense == "min"):
        return 0.0
    return min(1.0, abs(objective - best) / max(abs(objective), abs(best)))


class Key(NamedTuple):
    """What makes two runs the same run."""

    instance: str
    seed: int
    solver: str
    time_limit: float
    threads: int


@dataclass(frozen=True)
class Record:
    instance: str
    seed: int
    solver: str
    time_limit: float
    threads: int
    peer: bool
    folder: str
    generated: bool
    kind: str
    nonzeros: int
    sign: float
    """1 to minimise, -1 to maximise."""
    best_known: float | None
    status: str
    incumbents: list[tuple[float, float]]
    """Seconds and checked objective, each better than the last."""
    rejected: int = 0
    megabytes: int = 0
    seconds: float | None = None
    bound: float | None = None
    detail: str = ""

    @property
    def key(self) -> Key:
        return Key(self.instance, self.seed, self.solver, self.time_limit, self.threads)

    @property
    def objective(self) -> float | None:
        return self.incumbents[-1][1] if self.incumbents else None

    @property
    def cost(self) -> float:
        """The objective as something to minimise."""
        return math.inf if self.objective is None else self.sign * self.objective

    def as_good(self, value: float | None, other: float | None) -> bool:
        return other is None or (value is not None and (self.sign * value < self.sign * other or same(value, other)))

    def gap_of(self, value: float | None) -> float:
        if self.best_known is None:
            return float(value is None)
        return primal_gap(value, self.best_known, "min" if self.sign > 0 else "max")

    @property
    def gap(self) -> float:
        return self.gap_of(self.objective)

    def gap_at(self, time: float) -> float:
        """A solution that was reported in the grace after the limit counts as found at the limit."""
        found = (value for at, value in reversed(self.incumbents) if min(at, self.time_limit) <= time)
        return self.gap_of(next(found, None))

    @property
    def integral(self) -> float:
        """The primal gap integrated over the time limit, in seconds."""
        times = [0.0, *(min(time, self.time_limit) for time, _ in self.incumbents), self.time_limit]
        gaps = [1.0, *(self.gap_of(value) for _, value in self.incumbents)]
        return sum(gap * (end - begin) for gap, begin, end in zip(gaps, times, times[1:], strict=False))

    def time_to_reach(self, target: float | None) -> float:
        """When it first had a solution as good as `target`, or any solution if that is None. Infinite for never."""
        return next((time for time, value in self.incumbents if self.as_good(value, target)), math.inf)

    def time_to_beat(self, target: float | None) -> float:
        """When it first had a solution better than `target`, or else the time limit, as in the paper."""
        return next((time for time, value in self.incumbents if not self.as_good(target, value)), self.time_limit)


def load(path: Path) -> dict[Key, Record]:
    """The runs so far. A later line replaces an earlier one for the same run."""
    records = {}
    for number, line in enumerate(path.read_text().splitlines() if path.exists() else (), 1):
        try:
            record = Record(**json.loads(line))
            records[record.key] = record
        except (ValueError, TypeError):
            print(f"{path}:{number} is not a whole run, and is left out", file=sys.stderr)
    return records


def append(path: Path, record: Record) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    cut_off = path.exists() and path.read_bytes()[-1:] not in (b"", b"\n")
    with path.open("a") as file:
        file.write("\n" * cut_off + json.dumps(asdict(record)) + "\n")
