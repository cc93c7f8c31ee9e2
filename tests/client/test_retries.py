import json
import time
import uuid
from email.utils import formatdate

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gfors
from gfors.client import (
    AuthenticationError,
    BusyError,
    ForbiddenError,
    JobFailedError,
    NotFoundError,
    RefusedError,
    ServiceError,
    UnreachableError,
    session,
)
from gfors.client.events import Event, EventParser
from tests.samples import PLAN
from tests.stack import free_port

PROBLEM = json.dumps({"detail": "the server's own words"}).encode()


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(session, "_FIRST_PAUSE", 0.001)


def test_a_submission_whose_answer_is_lost_makes_one_job(connect, proxy):
    client, labels = connect(proxy.url), {"run": str(uuid.uuid4())}
    proxy.faults = [(502, {}, b"<html>"), 0, 20]
    job = client.submit(gfors.read(PLAN), labels=labels)

    assert len(proxy.seen) == 4
    assert [found.id for found in client.jobs(labels=labels)] == [job.id]


def test_a_key_of_ones_own_holds_across_clients(connect, stack):
    key = f"clé {uuid.uuid4()}"
    first, second = (connect(stack.url).submit(gfors.read(PLAN), idempotency_key=key) for _ in range(2))
    assert first.id == second.id


def test_a_cut_stream_resumes_with_no_gap_or_repeat(connect, proxy, stack):
    job = connect(proxy.url).submit(PLAN)
    whole = list(job.events())
    first_event = stack.http.get(f"/v1/jobs/{job.id}/events").content.index(b"\n\n") + 2

    for cuts in ([0, 5], [first_event - 1], [first_event], [first_event + 30, (503, {}, PROBLEM), 150]):
        proxy.faults = list(cuts)
        assert list(job.events()) == whole
        assert proxy.faults == []
    assert proxy.seen[-1]["Last-Event-ID"]


def test_a_delete_whose_answer_is_lost_succeeds(connect, proxy):
    job = connect(proxy.url).submit(PLAN)
    proxy.faults = [0]
    job.delete()
    with pytest.raises(NotFoundError):
        job.delete()


def test_retry_after_is_honoured(connect, proxy):
    proxy.faults = [(429, {"Retry-After": "0.3"}, PROBLEM)]
    began = time.monotonic()
    connect(proxy.url).submit(PLAN)
    assert time.monotonic() - began >= 0.3


@pytest.mark.parametrize("wait", ["3600", formatdate(time.time() + 7200, usegmt=True)], ids=["seconds", "date"])
def test_a_wait_past_the_patience_is_an_error_at_once(proxy, wait):
    proxy.faults = [(429, {"Retry-After": wait}, PROBLEM)]
    with gfors.Client(proxy.url) as client, pytest.raises(BusyError, match="own words"):
        client.submit(PLAN)


@pytest.mark.parametrize(
    ("status", "error"),
    [(401, AuthenticationError), (403, ForbiddenError), (404, NotFoundError), (413, RefusedError), (500, ServiceError)],
)
def test_a_lasting_refusal_is_not_repeated(proxy, status, error):
    proxy.faults = [(status, {}, PROBLEM)]
    with gfors.Client(proxy.url, "secret") as client, pytest.raises(error) as caught:
        client.submit(PLAN)
    assert (type(caught.value), caught.value.status, caught.value.detail) == (error, status, "the server's own words")
    assert [headers["Authorization"] for headers in proxy.seen] == ["Bearer secret"]


@pytest.mark.parametrize("answer", [(200, {}, b"<html>"), (200, {}, b"{}"), (404, {}, b"<html>")])
def test_another_kind_of_server_is_told_apart(proxy, answer):
    proxy.faults = [answer]
    with gfors.Client(proxy.url) as client, pytest.raises(ServiceError, match="does not answer as a gfors server"):
        client.submit(PLAN)


def test_a_failed_job_raises_with_its_reason(proxy, stack):
    job = stack.http.post("/v1/jobs", json=PLAN).json()
    proxy.faults = [(200, {}, json.dumps(job | {"state": "failed", "error": "out of memory", "new": 1}).encode())]
    with gfors.Client(proxy.url) as client, pytest.raises(JobFailedError, match="out of memory"):
        client.job(job["id"]).result()


def test_an_absent_server_is_named_without_its_password(connect):
    address = f"127.0.0.1:{free_port()}"
    with pytest.raises(UnreachableError, match=f"cannot reach http://{address} .*gfors serve"):
        connect(f"http://me:hidden@{address}", retry_for=0.05).submit(PLAN)


@pytest.mark.parametrize("address", ["ftp://localhost", "http://", "localhost:port", "localhost:99999"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(gfors.InputError, match="not a server's address"):
        gfors.Client(address)


def test_an_unreadable_retry_after_is_no_wait():
    assert session._retry_after(httpx.Response(429, headers={"Retry-After": "soon"})) == 0


@given(st.lists(st.integers(0, 80), max_size=6))
def test_events_do_not_depend_on_where_the_bytes_are_split(cuts):
    stream = ": ping\n\nid: 1\r\nevent: state\r\ndata: é\u2028\r\n\r\ndata:a\ndata: b\n\ndata: cut\n".encode()
    edges, parser = [0, *sorted(cuts), len(stream)], EventParser()
    events = [event for at in range(len(edges) - 1) for event in parser.feed(stream[edges[at] : edges[at + 1]])]
    assert events == [Event("1", "state", "é\u2028"), Event("", "message", "a\nb")]
