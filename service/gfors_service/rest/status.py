"""The routes that tell how the service is."""

import asyncio
from typing import Literal

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel

from gfors_service.rest import openapi, samples
from gfors_service.rest.dependencies import Ops, Who
from gfors_service.views import Fleet

router = APIRouter(tags=["status"])


class Health(BaseModel):
    status: Literal["ok"]


@router.get("/v1/workers", responses=openapi.answers(samples.FLEET))
async def list_workers(operations: Ops, caller: Who) -> Fleet:
    """The pools with their load, and the workers."""
    return await operations.fleet(caller)


@router.get("/healthz", responses=openapi.public_answers("application/json", samples.HEALTH))
async def check_health() -> Health:
    """Liveness: the process answers. It does not depend on Redis."""
    return Health(status="ok")


@router.get("/readyz", responses=openapi.public_answers("application/json", samples.HEALTH, 503))
async def check_readiness(operations: Ops) -> Health:
    """Readiness: Redis answers, so that jobs can be accepted."""
    await operations.check_ready()
    return Health(status="ok")


@router.get(
    "/metrics", responses=openapi.public_answers("text/plain", samples.METRICS), response_class=PlainTextResponse
)
async def get_metrics(operations: Ops) -> PlainTextResponse:
    """Metrics for Prometheus."""
    return PlainTextResponse(await asyncio.to_thread(operations.metrics.render), media_type="text/plain; version=0.0.4")
