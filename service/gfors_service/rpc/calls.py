"""What every call goes through: its key, its status code and its metrics."""

import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from types import MappingProxyType
from typing import Any, TypeAlias

import grpc
import structlog

from gfors_service.access import Caller
from gfors_service.errors import ServiceError
from gfors_service.operations import Operations

Context: TypeAlias = grpc.aio.ServicerContext[Any, Any]

_CODES = MappingProxyType(
    {
        400: grpc.StatusCode.INVALID_ARGUMENT,
        401: grpc.StatusCode.UNAUTHENTICATED,
        403: grpc.StatusCode.PERMISSION_DENIED,
        404: grpc.StatusCode.NOT_FOUND,
        409: grpc.StatusCode.ALREADY_EXISTS,
        413: grpc.StatusCode.RESOURCE_EXHAUSTED,
        422: grpc.StatusCode.INVALID_ARGUMENT,
        429: grpc.StatusCode.RESOURCE_EXHAUSTED,
        503: grpc.StatusCode.UNAVAILABLE,
    }
)
_LONGEST_DETAIL = 2500  # Bytes. Escaping may triple them, and clients drop a status of more than 8 KiB.


@asynccontextmanager
async def call(operations: Operations, method: str, context: Context) -> AsyncIterator[Caller]:
    began, code = time.monotonic(), grpc.StatusCode.CANCELLED
    try:
        yield operations.authenticate(_authorization(context))
        code = grpc.StatusCode.OK
    except ServiceError as error:
        code = _CODES.get(error.status, grpc.StatusCode.INTERNAL)
        detail = error.detail.encode(errors="replace")[:_LONGEST_DETAIL].decode(errors="ignore")
        await context.abort(code, detail, (("retry-after", str(error.retry_after)),) if error.retry_after else ())
    except Exception:
        if not context.done():  # Or else the client has gone, and writing to it failed.
            code = grpc.StatusCode.INTERNAL
            structlog.get_logger().exception("a gRPC call failed", method=method)
            await context.abort(code, "the server failed; its log has the cause")
    finally:
        operations.metrics.observe_request("grpc", method, code.name, time.monotonic() - began)


def _authorization(context: Context) -> str | None:
    metadata: Any = context.invocation_metadata() or ()
    return next((value for key, value in metadata if key == "authorization"), None)
