"""A worker's settings."""

from pydantic import Field

from gfors.jobs.settings import DEFAULT_POOL, PoolName, Port, StoreSettings


class WorkerSettings(StoreSettings):
    pool: PoolName = DEFAULT_POOL
    device: str = "auto"
    threads: int | None = Field(None, ge=1, le=1024)
    overrun_seconds: float = Field(60, gt=0)
    probe_host: str = "127.0.0.1"
    probe_port: Port | None = None
