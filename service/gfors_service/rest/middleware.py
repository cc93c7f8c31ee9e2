"""What happens around every request."""

import time
from http import HTTPMethod
from urllib.parse import urlsplit

import structlog
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gfors_service.errors import ServiceError
from gfors_service.metrics import Metrics
from gfors_service.rest.problems import respond
from gfors_service.settings import is_loopback


class SameOriginOnly:
    """Guards a server without keys from web pages, which can reach loopback through their visitor's browser."""

    def __init__(self, app: ASGIApp, *, any_host: bool) -> None:
        self._app = app
        self._any_host = any_host

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        fault = self._fault(Headers(scope=scope)) if scope["type"] == "http" else None
        if fault:
            refusal = ServiceError(403, f"{fault}, which a server without API keys refuses; set GFORS_API_KEYS")
            await respond(refusal)(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    def _fault(self, headers: Headers) -> str | None:
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if not self._any_host and not _names_loopback(host):
            return f"the Host header {host!r:.80} is not localhost"
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return f"the Origin header {origin!r:.80} is another site's"
        return None


class Observer:
    """Counts and logs each request when its answer begins, since a stream may go on for an hour."""

    def __init__(self, app: ASGIApp, *, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics
        self._log = structlog.get_logger()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began, answered = time.monotonic(), False

        async def observed_send(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered = True
                MutableHeaders(scope=message).setdefault("X-Content-Type-Options", "nosniff")
                self._observe(scope, message["status"], time.monotonic() - began)
            await send(message)

        try:
            await self._app(scope, receive, observed_send)
        except Exception:
            if not answered:
                self._observe(scope, 500, time.monotonic() - began)
            raise

    def _observe(self, scope: Scope, status: int, seconds: float) -> None:
        """Only the route's pattern is recorded: a path or a query may hold anything, even a key sent by mistake."""
        method, pattern = scope["method"], getattr(scope.get("route"), "path", None)
        route = f"{method} {pattern}" if pattern and method in HTTPMethod.__members__ else "other"
        self._metrics.observe_request("rest", route, str(status), seconds)
        write = self._log.debug if method == "GET" and (status < 400 or pattern == "/readyz") else self._log.info
        job = {"job": job_id[:40]} if (job_id := scope.get("path_params", {}).get("id")) else {}
        write("request", route=route, status=status, seconds=round(seconds, 4), **job)


def _names_loopback(host: str) -> bool:
    try:
        return "@" not in host and is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False
