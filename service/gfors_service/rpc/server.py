"""The gRPC server, which runs in the event loop of the REST server."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import grpc
from grpc_health.v1 import health, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from gfors.errors import InputError
from gfors.v1 import solver_pb2, solver_pb2_grpc
from gfors_service.operations import Operations
from gfors_service.rpc.health import Health
from gfors_service.rpc.solver import SolverService
from gfors_service.settings import ServiceSettings

_SOLVER = solver_pb2.DESCRIPTOR.services_by_name["SolverService"].full_name
_GRACE = 1.0  # Seconds that calls get to finish at shutdown. Watchers resume elsewhere, and uploads are repeated.
_OPTIONS = (
    # By default a second server would share the port in silence, and get half of the calls.
    ("grpc.so_reuseport", 0),
    # Pings find watchers that have vanished. They cross no HTTP/2 proxy: `keepalive_seconds` is for that.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
)


@asynccontextmanager
async def serve_grpc(operations: Operations, settings: ServiceSettings) -> AsyncIterator[None]:
    server = grpc.aio.server(options=_OPTIONS)
    solver, checks = SolverService(operations), Health(operations, ("", _SOLVER))
    solver_pb2_grpc.add_SolverServiceServicer_to_server(solver, server)  # type: ignore[no-untyped-call]
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    reflection.enable_server_reflection([_SOLVER, health.SERVICE_NAME, reflection.SERVICE_NAME], server)
    _listen(server, settings)
    await server.start()
    try:
        yield
    finally:
        await server.stop(_GRACE)


def _listen(server: grpc.aio.Server, settings: ServiceSettings) -> None:
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    address = f"{host}:{settings.grpc_port}"
    try:
        if settings.tls_cert:
            pair = (settings.tls_key or settings.tls_cert).read_bytes(), settings.tls_cert.read_bytes()
            server.add_secure_port(address, grpc.ssl_server_credentials([pair]))
        else:
            server.add_insecure_port(address)
    except RuntimeError:
        also = ", and check that GFORS_TLS_KEY is the unencrypted key of GFORS_TLS_CERT" if settings.tls_cert else ""
        raise InputError(f"cannot serve gRPC on {address}; choose a free port with --grpc-port{also}") from None
