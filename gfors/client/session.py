"""Requests to one server, repeated with backoff for as long as the fault may pass."""

import logging
import os
import random
import time
from collections.abc import AsyncGenerator, Callable, Mapping
from contextlib import aclosing
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar

import httpx

from gfors import __version__
from gfors.client.errors import ServiceError, UnreachableError, error_for, not_gfors
from gfors.client.events import Event, EventParser
from gfors.client.transport import Transport
from gfors.errors import InputError

T = TypeVar("T")

DEFAULT_SERVER = "http://localhost:8000"
_PASSING_STATUSES = (408, 429, 502, 503, 504)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0  # Seconds: a blip costs nothing, and an outage sees few requests.
_FIRST_CONTACT = 3.0  # Seconds. An address that has never answered is more often mistyped than restarting.
_CONNECT_TIMEOUT = 10.0  # Seconds: room for three lost SYNs.

_log = logging.getLogger("gfors.client")


class Backoff:
    """The pauses within one spell of failures: doubling, jittered, and never shorter than the server asks."""

    def __init__(self) -> None:
        self._began: float | None = None
        self._step = _FIRST_PAUSE

    def pause(self, patience: float, at_least: float) -> float | None:
        """Seconds until the next try, or None if that would come too late."""
        now = time.monotonic()
        if self._began is None:
            self._began = now
        pause = at_least + self._step * random.uniform(0.5, 1.0)
        self._step = min(2 * self._step, _LONGEST_PAUSE)
        return pause if now + pause - self._began <= patience else None


class Session:
    def __init__(
        self, transport: Transport, url: str | None, api_key: str | None, timeout: float, retry_for: float
    ) -> None:
        self.transport = transport
        self._base = _parse_address(url or os.environ.get("GFORS_SERVER") or DEFAULT_SERVER)
        self.url = str(self._base.copy_with(userinfo=b"")).rstrip("/")
        self._headers = {"User-Agent": f"gfors/{__version__}", "Accept-Encoding": "gzip"} | _authorization(api_key)
        self._timeout = timeout
        self._retry_for = retry_for
        self._has_answered = False

    def request(
        self,
        method: str,
        path: str,
        *,
        headers: Mapping[str, str] | None = None,
        extra_time: float = 0.0,
        **parts: Any,
    ) -> httpx.Request:
        """A request whose answer may take `extra_time` longer than usual."""
        timeout = httpx.Timeout(self._timeout + extra_time, connect=min(self._timeout, _CONNECT_TIMEOUT))
        return httpx.Request(
            method,
            str(self._base).rstrip("/") + path,
            headers={**self._headers, **(headers or {})},
            extensions={"timeout": timeout.as_dict()},
            **parts,
        )

    async def fetch(self, request: httpx.Request, parse: Callable[[Any], T]) -> T:
        """What `parse` makes of the answer's JSON."""
        response = await self.send(request)
        try:
            return await self.transport.compute(lambda: parse(response.json()))
        except (ValueError, LookupError, TypeError) as error:
            raise not_gfors(self.url, response.status_code) from error

    async def send(self, request: httpx.Request, *, deletes: bool = False) -> httpx.Response:
        """The successful answer. Every request is safe to repeat: a submission carries an idempotency key."""
        backoff, repeated = Backoff(), False
        while True:
            try:
                response = await self._exchange(request)
            except httpx.RequestError as error:
                await self._recover(error, backoff)
            else:
                already_gone = deletes and repeated and response.status_code == httpx.codes.NOT_FOUND
                if response.is_success or already_gone:
                    return response
                await self._recover(response, backoff)
            repeated = True

    async def events(self, path: str) -> AsyncGenerator[Event, None]:
        """Server-sent events up to `done`. A broken stream is resumed after the last event that arrived whole."""
        backoff, resume = Backoff(), dict[str, str]()
        while True:
            parser = EventParser()
            request = self.request("GET", path, headers={"Accept": "text/event-stream", **resume})
            try:
                async with aclosing(self._stream(request)) as chunks:
                    async for chunk in chunks:
                        backoff = Backoff()
                        for event in parser.feed(chunk):
                            resume = {"Last-Event-ID": event.id} if event.id else resume
                            yield event
                            if event.kind == "done":
                                return
                await self._recover(httpx.ReadError("the event stream ended early"), backoff)
            except httpx.HTTPStatusError as error:
                await self._recover(error.response, backoff)
            except httpx.RequestError as error:
                await self._recover(error, backoff)

    async def _exchange(self, request: httpx.Request) -> httpx.Response:
        response = await self.transport.open(request)
        self._has_answered = True
        try:
            await self.transport.read(response)
        finally:
            await self.transport.release(response)
        return response

    async def _stream(self, request: httpx.Request) -> AsyncGenerator[bytes, None]:
        response = await self.transport.open(request)
        try:
            if not response.is_success:
                await self.transport.read(response)
                response.raise_for_status()
            async with aclosing(self.transport.chunks(response)) as chunks:
                async for chunk in chunks:
                    yield chunk
        finally:
            await self.transport.release(response)

    async def _recover(self, fault: httpx.Response | httpx.RequestError, backoff: Backoff) -> None:
        """Wait until the next try is due, or raise if there is to be none."""
        error: ServiceError
        if isinstance(fault, httpx.Response):
            error = error_for(fault, self.url)
            passing = fault.status_code in _PASSING_STATUSES
            pause = backoff.pause(self._retry_for, _retry_after(fault)) if passing else None
        else:
            reason = str(fault).rstrip(".") or type(fault).__name__
            remedy = "check the address, or start a server with 'gfors serve'"
            error = UnreachableError(f"cannot reach {self.url} ({reason}); {remedy}")
            pause = backoff.pause(self._retry_for if self._has_answered else min(self._retry_for, _FIRST_CONTACT), 0.0)
        if pause is None:
            raise error from None
        _log.log(logging.INFO if self._has_answered else logging.DEBUG, "%s; trying again in %.1f s", error, pause)
        await self.transport.sleep(pause)


def _parse_address(address: str) -> httpx.URL:
    address = address.strip()
    fault = InputError(f"{address!r} is not a server's address; give one such as {DEFAULT_SERVER}")
    try:
        url = httpx.URL(address if "://" in address else f"http://{address}")
    except httpx.InvalidURL:
        raise fault from None
    if url.scheme not in ("http", "https") or not url.host or not 0 <= (url.port or 0) < 2**16:
        raise fault
    return url.copy_with(query=None, fragment=None)


def _authorization(api_key: str | None) -> dict[str, str]:
    key = (os.environ.get("GFORS_API_KEY", "") if api_key is None else api_key).strip()
    if not (key.isascii() and key.isprintable()):
        raise InputError("the API key holds a character that no key has; copy it again")
    return {"Authorization": f"Bearer {key}"} if key else {}


def _retry_after(response: httpx.Response) -> float:
    """The seconds that the answer asks to wait, given as a number or as a date."""
    value = response.headers.get("Retry-After", "0")
    try:
        return max(0.0, float(value))
    except ValueError:
        pass
    try:
        return max(0.0, (parsedate_to_datetime(value) - datetime.now(UTC)).total_seconds())
    except (ValueError, TypeError):
        return 0.0
