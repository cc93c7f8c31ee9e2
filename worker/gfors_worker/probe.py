"""Liveness and readiness over HTTP, for Kubernetes."""

import threading
import time
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from gfors.errors import InputError

_STUCK_SECONDS = 330  # The main loop's longest proper wait is for one request to the blob store, at most 300 s.


class Vitals:
    """What the main loop tells of itself. A process that is frozen, or holds the GIL for good, answers no probe."""

    def __init__(self) -> None:
        self.warm = False
        self.draining = False
        """Set by a signal handler, which must take no lock: so not an Event."""
        self._turned = time.monotonic()

    def turn(self) -> bool:
        """Note that the main loop has come round, and tell it whether to drain."""
        self._turned = time.monotonic()
        return self.draining

    @property
    def alive(self) -> bool:
        return time.monotonic() - self._turned < _STUCK_SECONDS


def serve_probes(vitals: Vitals, host: str, port: int) -> ThreadingHTTPServer:
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            passes = {"/healthz": vitals.alive, "/readyz": vitals.alive and vitals.warm and not vitals.draining}
            verdict = HTTPStatus.OK if passes.get(self.path) else HTTPStatus.SERVICE_UNAVAILABLE
            self.send_response(verdict if self.path in passes else HTTPStatus.NOT_FOUND)
            self.send_header("Content-Length", "0")
            self.end_headers()

        def log_message(self, *_: object, **__: object) -> None:
            """Probes come every few seconds, and are not worth a line."""

    try:
        server = ThreadingHTTPServer((host, port), Handler)
    except OSError as error:
        raise InputError(f"GFORS_PROBE_PORT: cannot listen on {host}:{port}: {error.strerror}") from None
    threading.Thread(target=server.serve_forever, name="probes", daemon=True).start()
    return server
