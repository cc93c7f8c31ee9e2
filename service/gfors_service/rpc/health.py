"""Standard gRPC health checking. It says what /readyz says, and needs no key."""

import asyncio
from collections.abc import Collection
from typing import Any

import grpc
from grpc_health.v1 import health_pb2
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthServicer

from gfors_service.errors import ServiceError
from gfors_service.operations import Operations

_WATCH_PERIOD = 1.0  # Seconds between checks for a watcher: the period of a brisk Kubernetes probe.


class Health(HealthServicer):
    """The protocol comes with the installed library, whose base class refuses any call that it has gained since."""

    def __init__(self, operations: Operations, services: Collection[str]) -> None:
        self._operations = operations
        self._services = services

    async def Check(
        self, request: HealthCheckRequest, context: grpc.aio.ServicerContext[Any, Any]
    ) -> HealthCheckResponse:
        if request.service not in self._services:
            await context.abort(grpc.StatusCode.NOT_FOUND, "there is no such service; ask for '' or the solver's")
        return await self._status(request.service)

    async def List(self, request: Any, context: grpc.aio.ServicerContext[Any, Any]) -> Any:
        """Older versions of the library lack this call and its messages."""
        statuses = dict.fromkeys(self._services, await self._status(""))
        return health_pb2.HealthListResponse(statuses=statuses)  # type: ignore[attr-defined]

    async def Watch(self, request: HealthCheckRequest, context: grpc.aio.ServicerContext[Any, Any]) -> None:
        told = None
        while True:
            if (status := await self._status(request.service)) != told:
                await context.write(told := status)
            await asyncio.sleep(_WATCH_PERIOD)

    async def _status(self, service: str) -> HealthCheckResponse:
        if service not in self._services:
            return HealthCheckResponse(status=HealthCheckResponse.SERVICE_UNKNOWN)
        try:
            await self._operations.check_ready()
        except ServiceError:
            return HealthCheckResponse(status=HealthCheckResponse.NOT_SERVING)
        return HealthCheckResponse(status=HealthCheckResponse.SERVING)
