import gzip
import json
import socket
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.service import calls
from tests.service.calls import EASY, EASY_MPS, EASY_SOLUTION, ended, get, refusal, submit
from tests.stack import wait_for

FORM = {"Content-Type": "application/x-www-form-urlencoded"}
BODIES = {
    "envelope": {"json": {"model": EASY, "options": {"time_limit": 5}}},
    "bare model": {"json": EASY},
    "curl --data-binary": {"content": EASY_MPS, "headers": FORM},
    "compressed": {"content": gzip.compress(EASY_MPS), "headers": {"Content-Type": "application/json"}},
    "small, and large unpacked": {"content": gzip.compress(b"* a comment\n" * 200_000 + EASY_MPS)},
    "large": {"content": json.dumps(EASY).encode() + b" " * 2**21},
    "form": {"files": {"model": ("plan.mps", EASY_MPS), "start": ("start.sol", b"map 1\n")}, "data": {"options": "{}"}},
    "form with nothing chosen": {"files": {"model": (None, EASY_MPS), "start": ("", b"")}, "data": {"seed": "3"}},
}


@pytest.fixture
def http(stack):
    return stack.http


@pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)
def test_each_kind_of_body_is_solved(http, body):
    response = http.post("/v1/jobs", **body)
    assert response.status_code == 202, response.text
    job = ended(http, response.json()["id"])
    assert response.headers["location"] == f"/v1/jobs/{job['id']}"
    assert (job["state"], job["status"], job["objective"], job["attempts"]) == ("completed", "optimal", 8, 1)
    assert get(http, job["id"], "/solution")["solution"] == EASY_SOLUTION


def test_a_large_upload_that_is_being_read_delays_nobody_and_outlives_its_reader(stack, http):
    http.post("/v1/jobs", **BODIES["large"]).raise_for_status()
    readers = [child for child in stack.children("api")[0].children() if "spawn_main" in " ".join(child.cmdline())]
    with ThreadPoolExecutor(1) as threads:
        for reader in readers:
            reader.suspend()
        try:
            large = threads.submit(http.post, "/v1/jobs", **BODIES["large"])
            wait_for(lambda: list(stack.data_dir.glob("uploads/*/model")))
            assert ended(http, submit(http, EASY))["state"] == "completed"
            assert not large.done()
        finally:
            for reader in readers:
                reader.kill()
    assert ended(http, large.result().raise_for_status().json()["id"])["objective"] == 8


def test_a_saved_solution_is_the_first_incumbent(http):
    job_id = http.post("/v1/jobs", files={"model": EASY_MPS, "start": b"stove 1\n"}).json()["id"]
    first = get(http, ended(http, job_id)["id"], "/incumbents")["incumbents"][0]
    assert (first["objective"], first["source"]) == (4, "start")


def test_the_query_overrides_the_envelope(http):
    body = {"model": EASY, "options": {"time_limit": 5}, "name": "body", "labels": {"a": "1", "b": "2"}}
    job = get(http, submit(http, body, time_limit=7, name="query", label="b=x=y"))
    assert (job["time_limit"], job["name"], job["labels"]) == (7, "query", {"a": "1", "b": "x=y"})


def test_events_incumbents_and_result_agree_and_resume_anywhere(http):
    model = calls.hard_model()
    job_id, events = calls.running(http, model), []
    for event in calls.stream(http, job_id):
        events.append(event)
        if event[1] == "progress":
            http.post(f"/v1/jobs/{job_id}/cancel").raise_for_status()
    result = get(http, job_id, "/solution")
    assert calls.states(events) == ["queued", "running", "cancelled"]
    assert {kind for _, kind, _ in events} == {"state", "incumbent", "progress", "done"}
    assert events[-1][2] == get(http, job_id)
    assert calls.falls(calls.objectives(events))
    assert calls.objectives(events)[-1] == result["objective"] == calls.hard_objective(model, result["solution"])
    assert result["incumbents"] == get(http, job_id, "/incumbents")["incumbents"]
    for index in (0, len(events) // 2, len(events) - 1):
        cursor, rest = events[index][0], events[index + 1 :]
        assert list(calls.stream(http, job_id, cursor)) == rest
        page = get(http, job_id, "/incumbents", after=cursor)
        assert [found["objective"] for found in page["incumbents"]] == calls.objectives(rest)
        assert get(http, job_id, "/incumbents", after=page["cursor"]) == {"incumbents": [], "cursor": page["cursor"]}


def test_many_subscribers_each_get_every_event_while_one_reads_nothing(stack, http):
    job_id, seen = calls.running(http, calls.hard_model()), [[] for _ in range(30)]
    with socket.create_connection(("127.0.0.1", stack.port)) as stalled, ThreadPoolExecutor(len(seen)) as threads:
        stalled.sendall(f"GET /v1/jobs/{job_id}/events HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        following = threads.map(lambda events: calls.follow(http, job_id, events), seen)
        wait_for(lambda: all(seen))
        calls.cancel(http, job_id)
        assert list(following) == [list(calls.stream(http, job_id))] * len(seen)


def test_cancel_keeps_the_best_solution_and_skips_a_waiting_job(http):
    model = calls.hard_model()
    job_id = calls.running(http, model)
    waiting = submit(http, EASY)
    so_far = get(http, job_id, "/solution")
    assert (so_far["stop_reason"], get(http, job_id, wait=0.01)["state"]) == (None, "running")
    assert [worker["job"] for worker in http.get("/v1/workers").json()["workers"]] == [job_id]
    assert "no solution" in refusal(http.get(f"/v1/jobs/{waiting}/solution?format=sol"), 409)
    assert calls.cancel(http, waiting)["attempts"] == 0
    job = calls.cancel(http, job_id)
    assert (job["state"], job["status"], job["stop_reason"]) == ("cancelled", "feasible", "cancelled")
    assert calls.hard_objective(model, get(http, job_id, "/solution")["solution"]) <= so_far["objective"]
    assert calls.cancel(http, job_id) == job


def test_deleting_a_running_job_ends_its_streams_and_frees_the_worker(http):
    job_id = calls.running(http, calls.hard_model())
    events = calls.stream(http, job_id)
    next(events)
    assert http.delete(f"/v1/jobs/{job_id}").status_code == 204
    assert "done" not in [kind for _, kind, _ in events]
    assert job_id in refusal(http.get(f"/v1/jobs/{job_id}"), 404)
    assert ended(http, submit(http, EASY))["state"] == "completed"


def test_a_job_without_a_solution_is_completed(http):
    job = ended(http, submit(http, {"c": [1, 1], "A": [[1, 1]], "b": [3]}))
    assert (job["state"], job["status"], job["objective"]) == ("completed", "infeasible", None)
    assert get(http, job["id"], "/solution")["solution"] is None


def test_a_solution_comes_as_files_and_in_pages(http):
    job_id = ended(http, submit(http, EASY))["id"]
    assert http.get(f"/v1/jobs/{job_id}/solution?format=csv").text.split()[1:] == ["tent,1", "map,1"]
    assert get(http, job_id, "/variables", offset=1) == {"total": 2, "variables": [{"name": "map", "value": 1}]}
    assert get(http, job_id, "/variables", search="EN") == {"total": 1, "variables": [{"name": "tent", "value": 1}]}
    assert get(http, job_id, "/variables", search="stove") == {"total": 0, "variables": []}


def test_lists_come_in_pages(http):
    label = f"batch={uuid.uuid4()}"
    made = [ended(http, submit(http, EASY, label=label))["id"] for _ in range(3)]
    first = http.get("/v1/jobs", params={"label": label, "state": "completed", "limit": 2}).json()
    last = http.get("/v1/jobs", params={"label": label, "cursor": first["next_cursor"]}).json()
    assert [job["id"] for job in first["jobs"] + last["jobs"]] == made[::-1]
    assert last["next_cursor"] is None


def test_an_idempotency_key_makes_one_job_even_in_a_race(http):
    key = {"Idempotency-Key": str(uuid.uuid4())}
    with ThreadPoolExecutor(8) as threads:
        # Each form has a boundary of its own, and is the same request all the same.
        answers = list(threads.map(lambda _: http.post("/v1/jobs", files={"model": EASY_MPS}, headers=key), range(8)))
    (job_id,) = {answer.raise_for_status().json()["id"] for answer in answers}
    assert job_id in refusal(http.post("/v1/jobs", json=EASY, headers=key), 409)
    assert job_id in refusal(http.post("/v1/jobs?seed=1", files={"model": EASY_MPS}, headers=key), 409)


def test_names_and_labels_stay_text(stack, http):
    text = 'é"\r\nSet-Cookie: a=b\n\nevent: done\ndata: {}\n\n<b>'
    response = http.post("/v1/jobs", json={"model": EASY, "name": text, "labels": {"note": text}})
    job_id = response.json()["id"]
    events = list(calls.stream(http, job_id))
    assert [kind for _, kind, _ in events].count("done") == 1
    assert (events[-1][2]["name"], events[-1][2]["labels"]) == (text, {"note": text})
    assert "set-cookie" not in {*response.headers, *http.get(f"/v1/jobs/{job_id}/solution?format=csv").headers}
    assert [entry["name"] for entry in stack.entries() if entry.get("job") == job_id and "name" in entry] == [text]
    assert "\nSet-Cookie" not in stack.log()


def test_both_the_service_and_the_worker_log_the_job_id(stack, http):
    job_id = ended(http, submit(http, EASY))["id"]
    assert {entry["process"] for entry in stack.entries() if entry.get("job") == job_id} == {"api", "worker"}


def test_an_example_is_solved(http):
    example = http.get("/v1/examples").json()["examples"][0]
    job_id = http.post(f"/v1/examples/{example['name']}?time_limit=0.2").raise_for_status().json()["id"]
    job = ended(http, job_id)
    assert (job["state"], job["name"], job["time_limit"]) == ("completed", example["title"], 0.2)


def test_metrics_count_a_job_and_keep_their_labels_bounded(http):
    def read():
        families = text_string_to_metric_families(http.get("/metrics").text)
        return {(sample.name, *sample.labels.values()): sample.value for f in families for sample in f.samples}

    wait_for(lambda: read()["gfors_jobs_queued", "default"] == read()["gfors_jobs_running", "default"] == 0)
    before = read()
    job_id = ended(http, submit(http, EASY))["id"]
    http.get(f"/{job_id}")
    after = read()
    for name in ("wait", "first_incumbent", "solve"):
        series = f"gfors_job_{name}_seconds_count", "default"
        assert after[series] == before[series] + 1
    completed = "gfors_jobs_finished_total", "default", "completed"
    assert after[completed] == before[completed] + 1
    assert after["gfors_requests_total", "200", "GET /v1/jobs/{id}", "rest"] > 0
    assert after["gfors_workers", "default"] == after["gfors_redis_up",] == 1
    assert job_id not in str(after)
