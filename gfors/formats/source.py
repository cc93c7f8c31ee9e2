"""A path, bytes or a file as a stream of decompressed chunks, within the limit on size."""

import bz2
import io
import lzma
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO, Any

from gfors.errors import ModelError
from gfors.limits import Limits

Readable = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes]
OnProgress = Callable[[int, int], object]

CHUNK = 2**19  # Large enough to hide numpy's cost per call, small enough for a chunk's tokens to stay in cache.
_HEAD = 1024  # Holds every signature, of which tar's lies deepest.
_MOST_LAYERS = 3  # A compressed file may be compressed again on its way; more is no accident.
_XZ_MEMORY = 2**27  # Twice what `xz -9` needs. A header may ask for 4 GB.
_MODEL_SUFFIXES = {".mps", ".lp", ".json", ".qps"}
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[], Any]]] = {
    "gzip": (rb"\x1f\x8b", partial(zlib.decompressobj, wbits=31)),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.BZ2Decompressor),
    "xz": (rb"\xfd7zXZ\x00", partial(lzma.LZMADecompressor, memlimit=_XZ_MEMORY)),
}
_FOREIGN = {
    "compressed with Zstandard": rb"\x28\xb5\x2f\xfd",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a tar archive": rb"(?s).{257}ustar(\x00|  \x00)",
    "a zip archive inside another archive": rb"PK\x03\x04",
}


class Source:
    """An open input, which can be read from its start more than once."""

    def __init__(self, file: IO[bytes], limits: Limits, on_progress: OnProgress | None) -> None:
        self.limits = limits
        self._file = file
        self._on_progress = on_progress
        self._start = file.tell()
        self._size = file.seek(0, os.SEEK_END) - self._start
        limits.check("max_model_bytes", self._size, "the file's size in bytes")

    def chunks(self) -> Iterator[bytes]:
        """The content, decompressed. The first chunk is long enough to tell the format by."""
        self._file.seek(self._start)
        is_zip = self._file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
        self._file.seek(self._start)
        head, chunks = peek(self._unzip() if is_zip else _chunks_of(self._file), _HEAD)
        for _ in range(_MOST_LAYERS):
            for name, (signature, decompressor) in _COMPRESSIONS.items():
                if re.match(signature, head):
                    head, chunks = peek(_decompress(self._counted(chunks), name, decompressor), _HEAD)
                    break
        for kind, signature in _FOREIGN.items():
            if re.match(signature, head):
                raise ModelError(f"the file is {kind}; unpack it, or compress it with gzip, bzip2, xz or zip")
        return self._counted(chunks)

    def _counted(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        size = 0
        for chunk in chunks:
            size += len(chunk)
            self.limits.check("max_model_bytes", size, "the file's size in bytes, after decompression,")
            if self._on_progress:
                self._on_progress(self._file.tell() - self._start, self._size)
            yield chunk

    def _unzip(self) -> Iterator[bytes]:
        try:
            with zipfile.ZipFile(self._file) as archive:
                member = _only_member(archive)
                self.limits.check("max_model_bytes", member.file_size, "the file's size in bytes, after decompression,")
                with archive.open(member) as file:
                    yield from _chunks_of(file)
        except ModelError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, OverflowError) as error:
            raise ModelError(f"the zip archive is damaged or cut off ({error}); make it again") from None


@contextmanager
def opened(source: Readable, limits: Limits, on_progress: OnProgress | None = None) -> Iterator[Source]:
    with ExitStack() as stack:
        file: IO[bytes]
        if isinstance(source, bytes | bytearray | memoryview):
            file = io.BytesIO(source)
        elif isinstance(source, str | os.PathLike):
            file = stack.enter_context(_open(Path(source)))
        elif isinstance(source, io.TextIOBase) or not hasattr(source, "read"):
            raise TypeError(f"expected a path, bytes or a file opened in binary mode, not {type(source).__name__}")
        else:
            file = source
        if not file.seekable():
            copy = stack.enter_context(tempfile.TemporaryFile())
            for chunk in _chunks_of(file):
                limits.check("max_model_bytes", copy.tell() + len(chunk), "the file's size in bytes")
                copy.write(chunk)
            copy.seek(0)
            file = copy
        yield Source(file, limits, on_progress)


def peek(chunks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """At least the first `size` bytes, if there are so many, and the whole stream again."""
    head = b""
    while len(head) < size and (chunk := next(chunks, None)) is not None:
        head += chunk
    return head, chain([head], chunks)


def _open(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except (OSError, ValueError) as error:
        raise ModelError(
            f"cannot read {str(path)!r:.300}: {getattr(error, 'strerror', error)}; check the path"
        ) from None


def _chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(file.read, CHUNK), b"")


def _decompress(chunks: Iterator[bytes], name: str, new_decompressor: Callable[[], Any]) -> Iterator[bytes]:
    """Decompress streams that follow one another, never more than a chunk at a time."""
    decompressor = new_decompressor()
    for data in chunks:
        more = True
        while more:
            if decompressor.eof:
                if not (data := data.lstrip(b"\0\r\n")):
                    break
                decompressor = new_decompressor()
            try:
                chunk = decompressor.decompress(data, CHUNK)
            except (zlib.error, lzma.LZMAError, OSError) as error:
                raise ModelError(f"the {name} data is damaged ({error}); compress the file again") from None
            yield chunk
            data = decompressor.unused_data if decompressor.eof else getattr(decompressor, "unconsumed_tail", b"")
            more = bool(data) or len(chunk) == CHUNK
    if not decompressor.eof:
        raise ModelError(f"the {name} data is cut off; send the whole file, as binary data (curl: --data-binary)")


def _only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """The archive's one file, or its one model, apart from the hidden files that desktops add."""
    if "[Content_Types].xml" in archive.namelist():
        raise ModelError("the file is an Office document; save a model as MPS, LP or JSON, and a solution as CSV")
    paths = {item: PurePosixPath(item.filename.lower()) for item in archive.infolist() if item.filename[-1:] != "/"}
    files = [item for item, path in paths.items() if not path.name.startswith(".")]
    chosen = [item for item in files if _MODEL_SUFFIXES.intersection(paths[item].suffixes)] or files
    if len(chosen) != 1:
        listed = [item.filename[:80] for item in chosen[:5]]
        raise ModelError(f"the zip archive holds {len(chosen)} files {listed}; it must hold exactly one model")
    if chosen[0].flag_bits & 1:
        raise ModelError("the zip archive is encrypted; make it again without a password")
    # zipfile expands the other methods without a limit on memory.
    if chosen[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ModelError("the zip archive uses a method other than Deflate; make it again with the default method")
    return chosen[0]
