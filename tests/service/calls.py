"""What a user of the REST interface does, and models to do it with."""

import json
from itertools import pairwise

import httpx
import numpy as np

from tests.stack import wait_for

EASY = {
    "sense": "max",
    "variables": ["tent", "stove", "map"],
    "objective": {"linear": {"tent": 5, "stove": 4, "map": 3}},
    "constraints": [{"name": "weight", "terms": {"tent": 2, "stove": 3, "map": 1}, "upper": 3}],
}
EASY_MPS = b"""NAME camping
OBJSENSE
    MAX
ROWS
 N value
 L weight
COLUMNS
 tent value 5 weight 2
 stove value 4 weight 3
 map value 3 weight 1
RHS
 rhs weight 3
BOUNDS
 BV set tent
 BV set stove
 BV set map
ENDATA
"""
EASY_SOLUTION = {"tent": 1, "map": 1}


def hard_model(size=150, seed=0):
    """A dense quadratic objective: solutions come at once and a proof never, so a solve lasts its time limit."""
    return {"c": [0] * size, "Q": np.random.default_rng(seed).integers(-99, 100, (size, size)).tolist()}


def hard_objective(model, solution):
    x = np.array([solution.get(f"x{index}", 0) for index in range(len(model["c"]))])
    return x @ np.array(model["Q"]) @ x


def submit(http, model, **parameters):
    response = http.post("/v1/jobs", json=model, params=parameters)
    assert response.status_code == 202, response.text
    return response.json()["id"]


def get(http, job_id, part="", **parameters):
    """Asks until the server answers, which it does not while a test has killed a part of it."""

    def answered():
        response = http.get(f"/v1/jobs/{job_id}{part}", params=parameters)
        return response.status_code != 503 and response

    return wait_for(answered).raise_for_status().json()


def ended(http, job_id):
    return until(http, job_id, lambda job: job["finished_at"], wait=60)


def until(http, job_id, condition, **parameters):
    return wait_for(lambda: condition(job := get(http, job_id, **parameters)) and job)


def running(http, model, **parameters):
    """A long job, once it has a solution."""
    job_id = submit(http, model, **{"time_limit": 600, "threads": 1} | parameters)
    return until(http, job_id, lambda job: job["objective"] is not None)["id"]


def cancel(http, job_id):
    http.post(f"/v1/jobs/{job_id}/cancel").raise_for_status()
    return ended(http, job_id)


def stream(http, job_id, after=None):
    """(id, kind, data) of each event on one connection."""
    with http.stream("GET", f"/v1/jobs/{job_id}/events", headers={"Last-Event-ID": after or ""}) as response:
        fields = {}
        for line in response.raise_for_status().iter_lines():
            if line:
                fields.update([line.split(": ", 1)])
            elif "id" in fields:
                yield fields.pop("id"), fields["event"], json.loads(fields["data"])


def follow(http, job_id, seen):
    """Adds events to `seen` up to `done`, and reconnects as an EventSource does."""

    def reached_done():
        try:
            for event in stream(http, job_id, seen[-1][0] if seen else None):
                seen.append(event)
        except httpx.HTTPStatusError as error:
            if error.response.status_code != 503:
                raise
        return seen and seen[-1][1] == "done"

    wait_for(reached_done)
    return seen


def objectives(events):
    return [data["objective"] for _, kind, data in events if kind == "incumbent"]


def states(events):
    return [data["state"] for _, kind, data in events if kind in ("state", "done")]


def falls(values):
    return all(before > after for before, after in pairwise(values))


def refusal(response, status):
    """The detail of a well-formed problem document."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    assert ("retry-after" in response.headers) == (status in (429, 503))
    return response.json()["detail"]
