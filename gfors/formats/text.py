"""Chunks of bytes in any supported encoding as UTF-8, and then as blocks of whole lines."""

import codecs
import re
from collections.abc import Callable, Iterator
from typing import Protocol

from gfors.errors import LimitError, ModelError
from gfors.formats.source import CHUNK, Source, peek

SENSES = {
    **dict.fromkeys(("min", "minimize", "minimise", "minimum"), "min"),
    **dict.fromkeys(("max", "maximize", "maximise", "maximum"), "max"),
}

NOT_UTF8 = "the file is not UTF-8; its names were read as Windows-1252"
LOST_LINE_BREAKS = "if its line breaks were lost on the way, send it as it is (curl: --data-binary, not -d)"

# UTF-32 comes first: its little-endian mark begins with UTF-16's. Without a mark, text begins with ASCII.
_WIDE_ENCODINGS = {
    "utf-32": rb"\xff\xfe\0\0|\0\0\xfe\xff",
    "utf-16": rb"\xff\xfe|\xfe\xff",
    "utf-16-le": rb"[^\0]\0[^\0]\0",
    "utf-16-be": rb"\0[^\0]\0[^\0]",
}
# Windows itself maps the five bytes that the code page leaves out to the control characters of the same number.
_WINDOWS_1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf|infinity)", re.ASCII | re.IGNORECASE)
_LONGEST_NUMBER = 1000  # The largest float64 has 309 digits when written in full.


def utf8_chunks(source: Source, warnings: list[str]) -> Iterator[bytes]:
    """The content as UTF-8 without a byte-order mark. Bytes that are not UTF-8 are taken as Windows-1252."""
    head, chunks = peek(source.chunks(), 4)
    wide = next((name for name, start in _WIDE_ENCODINGS.items() if re.match(start, head)), None)
    decoder = codecs.getincrementaldecoder(wide or "utf-8")("strict" if wide else "surrogateescape")
    try:
        for chunk in chunks:
            is_plain = not wide and chunk.isascii() and not decoder.getstate()[0]
            yield chunk if is_plain else _encode(decoder.decode(chunk), warnings)
        yield _encode(decoder.decode(b"", final=True), warnings)
    except UnicodeError as error:
        raise ModelError(f"the file begins as {wide} but is damaged or cut off ({error}); save it as UTF-8") from None


def _encode(text: str, warnings: list[str]) -> bytes:
    text = text.replace("\ufeff", "")
    try:
        return text.encode()
    except UnicodeEncodeError:
        if NOT_UTF8 not in warnings:
            warnings.append(NOT_UTF8)
        return _STRAY_BYTE.sub(lambda stray: _WINDOWS_1252[ord(stray[0]) - 0xDC00], text).encode()


def blocks(chunks: Iterator[bytes], split_long_line: Callable[[bytes], int]) -> Iterator[bytes]:
    """Runs of whole lines, each ended by a line feed whatever the file uses.

    Of a line longer than a chunk, `split_long_line` says how much can be read now, or raises.
    """
    rest = b""
    for chunk in chunks:
        text = rest + chunk
        if b"\r" in text:
            # A final carriage return waits for the line feed that may begin the next chunk.
            held = text.endswith(b"\r")
            text = text[: len(text) - held].replace(b"\r\n", b"\n").replace(b"\r", b"\n") + b"\r" * held
        cut = text.rfind(b"\n") + 1
        if not cut and len(text) > CHUNK:
            cut = split_long_line(text)
        rest = text[cut:]
        if cut:
            yield text[:cut]
    if rest:
        yield rest.rstrip(b"\r") + b"\n"


class BlockReader(Protocol):
    """A reader of a format that ends with a keyword."""

    line: int

    @property
    def ended(self) -> bool: ...
    def split_long_line(self, text: bytes) -> int: ...
    def read_block(self, block: bytes) -> None: ...


def read_blocks(chunks: Iterator[bytes], reader: BlockReader, last_word: str) -> None:
    """Give `reader` the whole text, and refuse a text that stops before `last_word`."""
    cut_off = f"the file ends without {last_word}, so it may be cut off; send all of it, or end it with {last_word}"
    stream = blocks(chunks, reader.split_long_line)
    for block in stream:
        try:
            reader.read_block(block)
        except LimitError:
            raise
        except ModelError as error:
            # A fault in the last lines of a file that was cut off is most likely the cut itself.
            if reader.ended or last_word.upper().encode() in block.upper().split() or next(stream, None):
                raise
            hint = f"; {LOST_LINE_BREAKS}" if reader.line <= 2 else ""
            raise ModelError(f"{error}; also, {cut_off}{hint}") from None
    if not reader.ended and reader.line <= 2:
        raise ModelError(f"line 1: {cut_off}; {LOST_LINE_BREAKS}")
    if not reader.ended:
        raise ModelError(f"line {reader.line - 1}: {cut_off}")


def to_number(text: str) -> float | None:
    """A decimal number or an infinity. Python's `float` also takes nan, 1_000 and the digits of other scripts."""
    is_number = len(text) <= _LONGEST_NUMBER and _NUMBER.fullmatch(text)
    return float(text.lower().replace("d", "e")) if is_number else None


def not_a_number(text: str) -> str:
    """The reason to give for a field that `to_number` refuses."""
    has_comma = re.fullmatch(r"[+-]?[\d.]*,[\d.,]+([eE][+-]?\d+)?", text[:80])
    remedy = "; write a decimal point, and no separator of thousands" if has_comma else ""
    return f"{text[:80]!r} is not a number{remedy}"
