"""The store for data too large for Redis: a folder, or a bucket."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from obstore.exceptions import BaseError
from obstore.store import LocalStore, ObjectStore, from_url

from gfors.errors import InputError
from gfors.jobs.errors import MissingDataError, StoreError


class Blobs:
    """Blobs are named `JOB/NAME`, and never overwritten."""

    def __init__(self, url: str) -> None:
        try:
            self._store = _open(url)
        except (BaseError, OSError, ValueError) as error:
            raise InputError(f"GFORS_BLOB_URL cannot be used: {_first_line(error)}") from None

    def put(self, job_id: str, label: str, data: bytes | Path) -> str:
        name = f"{job_id}/{label}-{secrets.token_hex(4)}"
        with _reported():
            self._store.put(name, data)
        return name

    def get(self, name: str) -> bytes:
        with _reported():
            return bytes(self._store.get(name).bytes())

    def discard(self, name: str) -> None:
        """Remove a blob if that is possible now. If not, it goes with its job."""
        with suppress(StoreError), _reported():
            self._store.delete(name)

    def remove_job(self, job_id: str) -> None:
        with suppress(MissingDataError), _reported():
            for item in self._store.list(job_id).collect():
                self._store.delete(item["path"])

    def check(self) -> None:
        """Raise a `StoreError` unless a blob can be written and read back."""
        name = self.put("check", "probe", b"gfors")
        self.get(name)
        self.discard(name)


def _open(url: str) -> ObjectStore:
    if "://" not in url or url.startswith("file://"):
        folder = url2pathname(urlsplit(url).path) if "://" in url else url
        return LocalStore(Path(folder).expanduser().absolute(), automatic_cleanup=True, mkdir=True)
    # Giving any client option makes obstore drop those of the environment.
    allow_http = os.environ.get("AWS_ALLOW_HTTP", "").lower() in ("1", "true", "yes", "on")
    # By default a request is retried for three minutes; a submission should be refused long before that.
    return from_url(
        url,
        retry_config={"max_retries": 2, "retry_timeout": timedelta(seconds=5)},
        client_options={
            "allow_http": allow_http,
            "connect_timeout": timedelta(seconds=3),
            "timeout": timedelta(minutes=5),
        },
    )


@contextmanager
def _reported() -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        remedy = "give the service and every worker the same GFORS_BLOB_URL"
        raise MissingDataError(f"the blob store lacks what was asked for ({_first_line(error)}); {remedy}") from error
    except (BaseError, OSError) as error:
        raise StoreError(f"the blob store is unavailable: {_first_line(error)}") from error


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]
