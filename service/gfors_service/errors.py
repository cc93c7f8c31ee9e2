"""The one error that the operations raise, which each transport puts into its own form."""

from collections.abc import Iterator
from contextlib import contextmanager

import structlog

from gfors.errors import GforsError, InputError, LimitError
from gfors.jobs.errors import NoSuchJobError, QueueFullError, StoreError

_RETRY_SECONDS = 2  # About as long as Redis takes to come back.


class ServiceError(GforsError):
    """A refusal. `status` is HTTP's, and `retry_after` the seconds after which the same request may succeed."""

    def __init__(self, status: int, detail: str, retry_after: int | None = None) -> None:
        super().__init__(detail)
        self.status = status
        self.detail = detail
        self.retry_after = retry_after


def unavailable(detail: str) -> ServiceError:
    return ServiceError(503, f"{detail}; try again shortly", _RETRY_SECONDS)


@contextmanager
def refusals() -> Iterator[None]:
    """Gives the errors of the library and of the store their status."""
    try:
        yield
    except LimitError as error:
        raise ServiceError(413, str(error)) from None
    except InputError as error:
        raise ServiceError(422, str(error)) from None
    except NoSuchJobError as error:
        detail = f"there is no job {str(error)!r:.80}; check the id, or it may have been deleted or have expired"
        raise ServiceError(404, detail) from None
    except QueueFullError:
        detail = "your team has as many queued jobs as GFORS_MAX_QUEUED_JOBS allows; wait for some, or cancel them"
        raise ServiceError(429, detail, _RETRY_SECONDS) from None
    except StoreError as error:
        raise unavailable(str(error).rstrip(".")) from None
    except OSError as error:
        structlog.get_logger().error("disk error", error=str(error))
        raise unavailable(f"the server cannot write the upload to its disk: {error.strerror}") from None
