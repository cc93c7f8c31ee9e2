"""How large an input may be. Each limit is a `GFORS_*` variable, which the error that enforces it names."""

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from gfors.errors import InputError, LimitError


class Limits(BaseSettings):
    """Limits on what the readers accept."""

    model_config = SettingsConfigDict(env_prefix="GFORS_", env_ignore_empty=True, frozen=True)

    max_model_bytes: int = Field(2 * 2**30, gt=0, description="Bytes in a file, before and after decompression.")
    max_json_bytes: int = Field(256 * 2**20, gt=0, description="Bytes of JSON or of a solution, which are held whole.")
    max_nonzeros: int = Field(100_000_000, gt=0, lt=2**31, description="Entries of the rows and the quadratic part.")
    max_name_length: int = Field(1024, gt=0, description="Bytes in the name of a variable or a row.")
    max_json_depth: int = Field(32, gt=0, le=200, description="Levels of nested JSON lists and objects.")

    @classmethod
    def from_environment(cls) -> "Limits":
        """Like `Limits()`, but a bad setting is an `InputError` that names it."""
        try:
            return cls()
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(f"GFORS_{str(fault['loc'][0]).upper()} is {fault['input']!r}: {fault['msg']}") from None

    def check(self, setting: str, amount: int, subject: str) -> None:
        """Raise a `LimitError` if `amount`, which `subject` describes, is past the limit called `setting`."""
        if amount > getattr(self, setting):
            raise self.error(setting, subject)

    def error(self, setting: str, subject: str) -> LimitError:
        limit = getattr(self, setting)
        return LimitError(f"{subject} is past the limit of {limit:,}; raise GFORS_{setting.upper()} to accept it")
