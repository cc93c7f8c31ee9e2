"""A model and its options in the form in which they travel."""

import io
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from gfors.errors import ModelError, OptionError
from gfors.options import Options

if TYPE_CHECKING:
    from gfors.model import Model

Source: TypeAlias = Union["Model", str, os.PathLike[str], bytes, Mapping[str, Any]]
OnUpload: TypeAlias = Callable[[int, int], object]


class Upload:
    """A file that reports how much of it has been read. A retry rewinds it."""

    def __init__(self, file: IO[bytes], on_upload: OnUpload | None) -> None:
        self._file = file
        self._on_upload = on_upload
        self.size = file.seek(0, os.SEEK_END)
        self.seek, self.tell = file.seek, file.tell

    def read(self, size: int = -1) -> bytes:
        chunk = self._file.read(size)
        if self._on_upload:
            self._on_upload(self._file.tell(), self.size)
        return chunk


def open_model(source: Source) -> IO[bytes]:
    """The bytes to send, in a file that can be read again. The server tells their format."""
    if isinstance(source, bytes):
        return io.BytesIO(source)
    if isinstance(source, str | os.PathLike):
        return _open_file(Path(source))
    if isinstance(source, Mapping):
        try:
            return io.BytesIO(json.dumps(source, default=_plain).encode())
        except (TypeError, ValueError) as error:
            raise ModelError(f"the model cannot be written as JSON: {error}") from None
    return _dump(source)


def options_json(source: Source, options: Options | None, settings: Mapping[str, Any]) -> bytes:
    """The options that were set, checked before a large model goes up in vain."""
    values = {**(options.model_dump(exclude_unset=True) if options else {}), **settings}
    if isinstance(values.get("start"), np.ndarray):
        values["start"] = _named_start(source, values["start"])
    return Options.parse(values).model_dump_json(exclude_unset=True, exclude_none=True).encode()


def _named_start(source: Source, start: np.ndarray[Any, Any]) -> dict[str, float]:
    names = getattr(source, "names", None)
    if names is None or start.shape != (len(names),):
        raise OptionError("option 'start' as a vector needs a Model with as many variables; give values by name")
    return {name: value for name, value in zip(names, start.tolist(), strict=True) if not np.isnan(value)}


def _open_file(path: Path) -> IO[bytes]:
    try:
        file = path.expanduser().open("rb")
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}; check the path") from None
    if file.seekable():
        return file
    with file:
        return _spool(lambda copy: shutil.copyfileobj(file, copy))


def _dump(model: "Model") -> IO[bytes]:
    # Imported here, so that a command that only lists jobs does not load scipy.
    from gfors.formats.arrays import dump_model
    from gfors.model import Model

    if not isinstance(model, Model):
        raise ModelError(f"cannot submit a {type(model).__name__}; give a Model, a path, a dict or a file's bytes")
    return _spool(lambda file: dump_model(model, file))


def _spool(write: Callable[[Any], object]) -> IO[bytes]:
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the caller closes it)
    write(file)
    return file


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"it holds a {type(value).__name__}; use lists, or build a gfors.Model")
