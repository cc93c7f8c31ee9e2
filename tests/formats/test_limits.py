"""Sources, compression, and input past the limits."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import tracemalloc
import zipfile

import pytest

import gfors
from gfors import formats
from gfors.formats.arrays import dump_model
from gfors.limits import Limits
from tests.formats.reference import CORPUS, assert_same

PLAN = (CORPUS / "quadobj.mps").read_bytes()
MEGABYTE = 2**20


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("plan.mps")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def as_arrays(model):
    dump_model(model, file := io.BytesIO())
    return file.getvalue()


def bomb(start, filler):
    """256 MB in a few hundred kB."""
    return gzip.compress(start) + gzip.compress(filler * (MEGABYTE // len(filler))) * 256


class Pipe(io.BytesIO):
    def seekable(self):
        return False


@pytest.mark.parametrize(
    "source",
    [
        lzma.compress(PLAN),
        gzip.compress(PLAN[:100]) + gzip.compress(PLAN[100:]),
        bz2.compress(PLAN[:100]) + bz2.compress(PLAN[100:]),
        gzip.compress(gzip.compress(PLAN)),
        zipped({"a/": "", "a/plan.mps.gz": gzip.compress(PLAN), "__MACOSX/._plan.mps": "x", "notes.txt": "x"}),
        Pipe(zipped({"plan": PLAN})),
        bytearray(PLAN + b"\x1a"),
    ],
    ids=["xz", "gzip-parts", "bzip2-parts", "gzip-twice", "zip-folder", "pipe", "dos"],
)
def test_sources(source):
    assert_same(gfors.read(source), gfors.read(PLAN))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (b"", "empty"),
        (b" \n* only a comment\n", "empty"),
        (b"\n\nname,value\na,1\n", "line 3: "),
        (b"\n<html>", "line 2: '<html>' does not begin a model"),
        ("no such file.mps", "cannot read 'no such file.mps'"),
        (CORPUS, "cannot read"),
        (zipped({"a.mps": PLAN, "b.lp": PLAN}), "holds 2 files"),
        (zipped({"a.mps": PLAN}, zipfile.ZIP_BZIP2), "Deflate"),
        (zipped({"[Content_Types].xml": ""}), "Office document"),
        (tarred(PLAN), "tar archive"),
        (gzip.compress(PLAN)[:-8] + bytes(8), "gzip data is damaged"),
        (PLAN.replace(b"\n", b""), "line breaks"),
        (PLAN.decode().encode("utf-16")[:-1], "utf-16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_model(source, message):
    with pytest.raises(gfors.ModelError, match=message):
        gfors.read(source)


def test_progress_reaches_the_files_size():
    calls = []
    gfors.read(content := gzip.compress(PLAN), on_progress=lambda *call: calls.append(call))
    assert calls[-1] == (len(content), len(content))


HUGE_ARRAYS = as_arrays(gfors.Model([1.0], name="x" * 9)).replace(b"x" * 9, b"").replace(b'"c":1', b'"c":1000000000')


@pytest.mark.parametrize(
    ("content", "limits", "message"),
    [
        (PLAN, {"max_model_bytes": 100}, "GFORS_MAX_MODEL_BYTES"),
        (bomb(b"NAME\n", b"* note\n"), {"max_model_bytes": 8 * MEGABYTE}, "GFORS_MAX_MODEL_BYTES"),
        (bomb(b"", b" "), {"max_model_bytes": 64 * MEGABYTE}, "GFORS_MAX_MODEL_BYTES"),
        (zipped({"a": bytes(2 * MEGABYTE)}), {"max_model_bytes": MEGABYTE}, "GFORS_MAX_MODEL_BYTES"),
        (bomb(b"{", b" "), {"max_json_bytes": 64 * MEGABYTE}, "GFORS_MAX_JSON_BYTES"),
        (bomb(b'{"c":', b"["), {}, "GFORS_MAX_JSON_DEPTH"),
        (bomb(b'{"c": [', b"1,"), {"max_nonzeros": 1000}, "GFORS_MAX_NONZEROS"),
        (bomb(b"ROWS\n L r\nCOLUMNS\n", b" x r 1\n"), {"max_nonzeros": 1000}, "GFORS_MAX_NONZEROS"),
        (bomb(b"min\n", b" + x"), {"max_nonzeros": 1000}, "GFORS_MAX_NONZEROS"),
        (json.dumps({"c": [1, 1], "A": [[1, 1]], "b": [1]}).encode(), {"max_nonzeros": 1}, "GFORS_MAX_NONZEROS"),
        (as_arrays(gfors.read(PLAN)), {"max_nonzeros": 5}, "GFORS_MAX_NONZEROS"),
        (bomb(b"ROWS\n N ", b"a"), {}, "line 2: .*GFORS_MAX_NAME_LENGTH"),
        (bomb(b"min\n", b"a"), {}, "line 2: .*GFORS_MAX_NAME_LENGTH"),
        (PLAN.replace(b"x3", b"x" * 2000), {}, "line 16: .*GFORS_MAX_NAME_LENGTH"),
        (json.dumps({"variables": ["x" * 2000]}).encode(), {}, "GFORS_MAX_NAME_LENGTH"),
        (HUGE_ARRAYS, {}, "cut off"),
        (bomb(b"ROWS\n", b"RHS" + b" " * 60 + b"\n"), {}, "over 1000 sections"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_excess_is_refused_in_little_memory(content, limits, message):
    formats.warm_up()
    tracemalloc.start()
    try:
        with pytest.raises(gfors.ModelError, match=message):
            gfors.read(content, limits=Limits(**limits))
        assert tracemalloc.get_traced_memory()[1] < 100 * MEGABYTE
    finally:
        tracemalloc.stop()


def test_the_named_setting_raises_the_limit(monkeypatch):
    monkeypatch.setenv("GFORS_MAX_NAME_LENGTH", "2000")
    assert gfors.read(PLAN.replace(b"x3", b"x" * 2000)).names[2] == "x" * 2000
    monkeypatch.setenv("GFORS_MAX_NAME_LENGTH", "long")
    with pytest.raises(gfors.InputError, match="GFORS_MAX_NAME_LENGTH is 'long'"):
        gfors.read(PLAN)


def test_arrays_from_outside_are_checked():
    content = as_arrays(gfors.Model([1, 2], [[0, 3]], 1, names=["ab", "cd"]))
    column = b"\x08@\x01\0\0\0"  # The end of the value 3, then its column.
    for old, new, message in (
        (b"abcd", b"abab", "twice"),
        (b"abcd", b"a\xc3\xa9d", "inside"),
        (column, b"\x08@\x02\0\0\0", "A"),
    ):
        with pytest.raises(gfors.ModelError, match=message):
            gfors.read(content.replace(old, new))
