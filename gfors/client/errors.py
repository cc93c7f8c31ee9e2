"""What the client raises, and which answer of the server leads to which."""

from typing import Any

import httpx

from gfors.errors import GforsError, InputError


class ServiceError(GforsError):
    """A request failed. `status` is the HTTP status, if there was an answer, and `detail` the server's message."""

    def __init__(self, detail: str, status: int | None = None) -> None:
        super().__init__(detail)
        self.detail = detail
        self.status = status


class UnreachableError(ServiceError):
    """No answer came, in spite of retries."""


class BusyError(ServiceError):
    """The server kept saying to come back later: a quota is used up, or its store is away."""


class AuthenticationError(ServiceError):
    """The API key is missing or unknown."""


class ForbiddenError(ServiceError):
    """The API key may not do this."""


class NotFoundError(ServiceError):
    """There is no such job: it never existed, was deleted, has expired or is another team's."""


class RefusedError(ServiceError, InputError):
    """The server refused the model, an option or another part of the request."""


class JobFailedError(ServiceError):
    """The job ended as `failed`. `best()` still gives what it had found."""


class BatchError(GforsError):
    """A model of a batch could not be submitted. `jobs` are those before it, which run on; `__cause__` says why."""

    def __init__(self, message: str, jobs: list[Any] | None = None) -> None:
        super().__init__(message)
        self.jobs = jobs or []


def error_for(response: httpx.Response, server: str) -> ServiceError:
    """The exception for an answer that is not a success."""
    status, detail = response.status_code, _detail(response)
    said = detail or f"{server} answered {status} {response.reason_phrase}"
    if status == httpx.codes.UNAUTHORIZED:
        return AuthenticationError(said, status)
    if status == httpx.codes.FORBIDDEN:
        return ForbiddenError(said, status)
    if status in (httpx.codes.TOO_MANY_REQUESTS, httpx.codes.SERVICE_UNAVAILABLE):
        return BusyError(said, status)
    if response.has_redirect_location:
        return ServiceError(f"{server} redirects to {response.headers['location']}; use that address", status)
    if status == httpx.codes.NOT_FOUND:
        return NotFoundError(detail, status) if detail else not_gfors(server, status)
    return RefusedError(said, status) if response.is_client_error else ServiceError(said, status)


def not_gfors(server: str, status: int) -> ServiceError:
    return ServiceError(f"{server} does not answer as a gfors server does; check the address and the port", status)


def _detail(response: httpx.Response) -> str | None:
    try:
        return str(response.json()["detail"])
    except (ValueError, LookupError, TypeError):
        return None
