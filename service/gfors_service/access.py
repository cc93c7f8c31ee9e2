"""Who is calling, and what they may do."""

import hashlib
import hmac
import re
from dataclasses import dataclass
from pathlib import Path

from gfors.errors import InputError
from gfors_service.errors import ServiceError
from gfors_service.settings import ServiceSettings, is_loopback

_ANONYMOUS_TEAM = "default"
_ENTRY = re.compile(r"(?P<team>[\w.-]{1,63})\s*:\s*(?P<secret>[!-9;-~]+)\s*(?P<read>:\s*read)?")


@dataclass(frozen=True)
class Caller:
    team: str
    read_only: bool = False

    def require_write(self) -> None:
        if self.read_only:
            raise ServiceError(403, "this API key is read-only; to submit, cancel or delete, use one without ':read'")


class Keyring:
    """Holds only the hashes of secrets. They have one length, so that comparing them takes constant time."""

    def __init__(self, settings: ServiceSettings) -> None:
        self._callers: dict[bytes, Caller] = {}
        if settings.api_keys:
            self._add(settings.api_keys.get_secret_value(), "GFORS_API_KEYS")
        if settings.api_keys_file:
            self._add(_read(settings.api_keys_file), str(settings.api_keys_file))
        if self.is_open and not is_loopback(settings.host) and not settings.allow_anonymous:
            raise InputError(
                f"listening on {settings.host} without API keys would let anyone in; "
                "set GFORS_API_KEYS=team:secret, or pass --allow-anonymous"
            )

    @property
    def is_open(self) -> bool:
        return not self._callers

    def identify(self, authorization: str | None) -> Caller:
        if self.is_open:
            return Caller(_ANONYMOUS_TEAM)
        scheme, _, secret = (authorization or "").strip().partition(" ")
        if scheme.lower() != "bearer":
            raise ServiceError(401, "this server needs an API key; send the header 'Authorization: Bearer SECRET'")
        offered = _digest(secret.strip())
        matches = [caller for digest, caller in self._callers.items() if hmac.compare_digest(digest, offered)]
        if not matches:
            raise ServiceError(401, "the API key is not known; send only the secret, without the team's name")
        return matches[0]

    def _add(self, text: str, source: str) -> None:
        """Errors give an entry's number and never its text."""
        lines = (re.sub(r"(^|\s)#.*", "", line) for line in text.splitlines())
        entries = [entry.strip() for line in lines for entry in line.split(",") if entry.strip()]
        if not entries:
            raise InputError(f"{source} holds no key; write team:secret or team:secret:read")
        for number, entry in enumerate(entries, 1):
            if not (match := _ENTRY.fullmatch(entry)):
                raise InputError(
                    f"key {number} of {source} is not team:secret or team:secret:read; "
                    "a secret is ASCII without spaces, commas or colons"
                )
            caller = Caller(match["team"], read_only=bool(match["read"]))
            if self._callers.setdefault(_digest(match["secret"]), caller) != caller:
                raise InputError(f"key {number} of {source} repeats the secret of another key; give each its own")


def _read(path: Path) -> str:
    try:
        data = path.read_bytes()
        return data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig", "replace")
    except OSError as error:
        raise InputError(f"GFORS_API_KEYS_FILE: cannot read {path}: {error.strerror}") from None


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="replace")).digest()
