"""A job as the server last described it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Literal

from gfors.result import Status, StopReason

State = Literal["queued", "running", "completed", "failed", "cancelled"]


@dataclass(frozen=True)
class ModelInfo:
    name: str
    sense: str
    variables: int
    constraints: int
    nonzeros: int


@dataclass(frozen=True)
class JobInfo:
    """The fields of the REST API's job."""

    id: str
    name: str
    labels: dict[str, str]
    pool: str
    state: State
    status: Status | None
    stop_reason: StopReason | None
    objective: float | None
    bound: float | None
    gap: float | None
    attempts: int
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    solve_time: float | None
    time_limit: float | None
    model: ModelInfo
    warnings: list[str]
    error: str | None

    @property
    def done(self) -> bool:
        return self.state in ("completed", "failed", "cancelled")

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "JobInfo":
        values = known_fields(cls, data)
        for name in ("created_at", "started_at", "finished_at"):
            values[name] = values[name] and datetime.fromisoformat(values[name])
        values["model"] = ModelInfo(**known_fields(ModelInfo, data["model"]))
        return cls(**values)


def known_fields(kind: type[Any], data: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of `data` that the dataclass has a field for: a newer server may send more."""
    return {field.name: data[field.name] for field in fields(kind) if field.name in data}
