"""A job as its owner sees it, and the record that is stored for it."""

from datetime import UTC, datetime
from enum import StrEnum
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from gfors.result import Incumbent, Status, StopReason, Violation, relative_gap

FORMAT = 1
"""The version of everything that is stored. Raise it with any change that an older gfors would misread."""
_TREND_POINTS = 32  # Enough for a sparkline, and a page of jobs stays small.

Part = Literal["model", "names", "options", "start", "solution"]


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    COMPLETED = "completed"
    FAILED = "failed"
    CANCELLED = "cancelled"


class ModelSummary(BaseModel):
    """What a job's model is called, and its size."""

    name: str
    sense: Literal["min", "max"]
    variables: int
    constraints: int
    nonzeros: int


def now() -> datetime:
    return datetime.now(UTC)


class Job(BaseModel):
    """A model to solve, and how far that has come."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=True)

    id: str
    name: str = ""
    labels: dict[str, str] = {}
    pool: str
    state: State = State.QUEUED
    status: Status | None = Field(None, description="What is known of the model. Null until a solution or the end.")
    stop_reason: StopReason | None = None
    objective: float | None = Field(None, description="Of the best solution so far.")
    bound: float | None = Field(None, description="No solution is better than this.")
    gap: float | None = None
    attempts: int = Field(0, description="Times a worker took the job, less those that handed it back.")
    created_at: datetime = Field(default_factory=now)
    started_at: datetime | None = None
    finished_at: datetime | None = None
    solve_time: float = Field(0.0, description="Seconds of solving so far, over all attempts.")
    time_limit: float | None = None
    model: ModelSummary
    warnings: list[str] = []
    error: str | None = Field(None, description="Why the job failed.")
    trend: list[tuple[float, float]] = Field([], description="Time and objective of up to 32 incumbents.")

    @property
    def finished(self) -> bool:
        return self.state not in (State.QUEUED, State.RUNNING)

    def is_improved_by(self, objective: float) -> bool:
        return self.objective is None or self._sign * objective < self._sign * self.objective

    def improve(self, incumbent: Incumbent) -> None:
        self.status, self.objective = "feasible", incumbent.objective
        self.tighten(None)
        trend = self.trend = [*self.trend, (incumbent.time, incumbent.objective)]
        if len(trend) > _TREND_POINTS:
            del trend[min(range(1, len(trend) - 1), key=lambda at: trend[at + 1][0] - trend[at - 1][0])]

    def tighten(self, bound: float | None) -> None:
        """Keep the better bound: a retry has to prove again what an earlier attempt knew."""
        if bound is not None and (self.bound is None or self._sign * bound > self._sign * self.bound):
            self.bound = bound
        if self.bound is not None and not self.is_improved_by(self.bound):
            self.bound = self.objective
        self.gap = relative_gap(self.objective, self.bound)

    @property
    def _sign(self) -> int:
        return 1 if self.model.sense == "min" else -1


class Record(BaseModel):
    """A job with what only the service and the workers need to know."""

    format: Literal[1] = 1
    job: Job
    team: str
    budget: float
    """The most seconds of solving: the time limit, or what stands in for one."""
    sequence: int = 0
    """The job's place among all jobs, by which lists are sorted and paged."""
    deliveries: int = 0
    has_start: bool = False
    worker: str | None = None
    cancel_requested: bool = False
    idempotency_key: str | None = None
    fingerprint: str = ""
    """A hash of the request, which tells a repeat from another use of its idempotency key."""
    blobs: dict[Part, str] = {}
    """The names of the parts that are in the blob store. The others are in Redis."""
    violations: list[Violation] = []

    @property
    def token(self) -> str:
        """Names the latest delivery. Only the attempt that it started may write."""
        return f"{self.job.id}-{self.deliveries}"


def job_id_of(token: str) -> str:
    return token.rpartition("-")[0]
