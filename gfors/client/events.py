"""Server-sent events, from bytes that arrive in pieces."""

from collections.abc import Iterator
from typing import NamedTuple


class Event(NamedTuple):
    id: str
    kind: str
    data: str


class EventParser:
    """Gives an event only once its closing blank line is in, so that a cut connection never yields half of one.

    It splits bytes, since text would also split at the Unicode line separators that a job's name may hold.
    """

    def __init__(self) -> None:
        self._rest = b""
        self._fields: dict[str, list[str]] = {}

    def feed(self, chunk: bytes) -> Iterator[Event]:
        *lines, self._rest = (self._rest + chunk).split(b"\n")
        for line in lines:
            if text := line.removesuffix(b"\r").decode(errors="replace"):
                name, _, value = text.partition(":")
                self._fields.setdefault(name, []).append(value.removeprefix(" "))
                continue
            fields, self._fields = self._fields, {}
            if "data" in fields:
                yield Event(fields.get("id", [""])[-1], fields.get("event", ["message"])[-1], "\n".join(fields["data"]))
