import asyncio
import inspect
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

import gfors
from gfors.client import AsyncJob


class Awaited:
    """An asynchronous client or job behind blocking methods, so that each test runs against both clients."""

    def __init__(self, target, runner):
        self._target, self._runner = target, runner

    def __getattr__(self, name):
        value = getattr(self._target, name)
        return (lambda *args, **kwargs: self._settle(value(*args, **kwargs))) if callable(value) else value

    def _settle(self, value):
        if inspect.iscoroutine(value):
            return self._settle(self._runner.run(value))
        if inspect.isasyncgen(value):
            return iter(lambda: self._settle(self._runner.run(self._next(value))), None)
        if isinstance(value, list):
            return [self._settle(item) for item in value]
        return Awaited(value, self._runner) if isinstance(value, AsyncJob) else value

    async def _next(self, items):
        return await anext(items, None)

    def as_completed(self, jobs, **kwargs):
        return self._settle(self._target.as_completed([job._target for job in jobs], **kwargs))


@pytest.fixture(params=["blocking", "asyncio"])
def connect(request):
    opened = []

    def connect(*args, **kwargs):
        is_blocking = request.param == "blocking"
        opened.append(
            gfors.Client(*args, **kwargs) if is_blocking else Awaited(gfors.AsyncClient(*args, **kwargs), runner)
        )
        return opened[-1]

    with asyncio.Runner() as runner:
        yield connect
        for client in opened:
            client.close()


@pytest.fixture
def client(connect, stack):
    return connect(stack.url)


class Relay(BaseHTTPRequestHandler):
    """Passes requests on to the server, but spoils one for each of `faults`.

    A number cuts the server's answer after that many bytes, and a tuple of status, headers and body replaces it.
    """

    def relay(self):
        proxy = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        proxy.seen.append(self.headers)
        fault = proxy.faults.pop(0) if proxy.faults else None
        if isinstance(fault, tuple):
            return self.answer(*fault)
        real = proxy.upstream.request(self.command, self.path, headers=dict(self.headers), content=body)
        if fault != 0:
            self.answer(real.status_code, {}, real.content, fault)
        return None

    do_GET = do_POST = do_DELETE = relay

    def answer(self, status, headers, body, cut=None):
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[:cut])

    def log_message(self, *_):
        pass


@pytest.fixture
def proxy(stack):
    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as server, httpx.Client(base_url=stack.url, timeout=120) as http:
        server.upstream, server.faults, server.seen = http, [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
