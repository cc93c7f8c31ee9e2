"""The settings that the service and the workers share."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, SecretStr, StringConstraints, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from gfors.errors import InputError

DEFAULT_POOL = "default"
PoolName = Annotated[str, StringConstraints(strip_whitespace=True, pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,62}$")]
Port = Annotated[int, Field(ge=0, le=65535)]


class StoreSettings(BaseSettings):
    """Each is read from the variable `GFORS_<NAME>`; docs/operations.md says what they do."""

    model_config = SettingsConfigDict(env_prefix="GFORS_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    redis_url: SecretStr | None = None
    redis_password: SecretStr | None = None
    blob_url: str | None = None
    inline_bytes: int = Field(2**20, ge=0)
    lease_seconds: float = Field(10, ge=1)
    log_format: Literal["auto", "json", "text"] = "auto"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @classmethod
    def load(cls, **flags: Any) -> Self:
        """The flags that were given, over the environment. An error never repeats a value: it may be secret."""
        try:
            return cls(**{name: value for name, value in flags.items() if value is not None})
        except ValidationError as error:
            fault = error.errors()[0]
            name = str(fault["loc"][0])
            place = f"--{name.replace('_', '-')}" if flags.get(name) is not None else f"GFORS_{name.upper()}"
            raise InputError(f"{place} is not valid: {fault['msg']}") from None

    @property
    def heartbeat_seconds(self) -> float:
        """How often leases are renewed and looked at: a worker must miss ten beats to lose its job."""
        return self.lease_seconds / 10
