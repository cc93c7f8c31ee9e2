"""Submits jobs while processes are killed at random, and counts what is lost.

    python -m benchmarks.soak [--jobs 500] [--seed 0] [--pause 3]

It lasts several minutes, and exits with 1 unless every count of a broken promise is 0.
"""

import argparse
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path

import httpx
import psutil

from tests.service import calls
from tests.stack import Stack, wait_for

_LEASE_SECONDS = 2
_CLIENTS = 8
_FAULTS = {
    "worker killed": 4,
    "worker terminated": 2,
    "worker frozen": 2,
    "API killed": 2,
    "Valkey killed": 3,
    "server killed": 1,
}
_BROKEN = (
    "jobs lost",
    "jobs made twice",
    "incumbents lost",
    "incumbents out of order",
    "streams with a gap or a repeat",
    "solutions that miss their objective",
)


def run_job(http: httpx.Client, number: int) -> Counter[str]:
    """Submit and follow one job as a careful client would, then compare what it saw with what is stored."""
    model, seen = calls.hard_model(size=120, seed=number), []

    def post() -> httpx.Response | None:
        response = http.post("/v1/jobs?time_limit=0.4", json=model, headers={"Idempotency-Key": str(number)})
        return None if response.status_code == 503 else response.raise_for_status()

    job_id = wait_for(post).json()["id"]
    try:
        calls.follow(http, job_id, seen)
        result, stored = calls.get(http, job_id, "/solution"), calls.follow(http, job_id, [])
    except (AssertionError, httpx.HTTPStatusError):
        return Counter({"jobs lost": 1})
    objectives, kept = calls.objectives(seen), [incumbent["objective"] for incumbent in result["incumbents"]]
    wrong = bool(objectives) and calls.hard_objective(model, result["solution"] or {}) != objectives[-1]
    return Counter(
        {
            f"jobs {seen[-1][2]['state']}": 1,
            "jobs that were resumed": calls.states(seen).count("running") > 1,
            "incumbents seen": len(objectives),
            "incumbents lost": len(set(objectives) - set(kept)),
            "incumbents out of order": sum(after >= before for before, after in pairwise(objectives)),
            "streams with a gap or a repeat": seen != stored,
            "solutions that miss their objective": wrong,
        }
    )


def strike(stack: Stack, fault: str, chance: random.Random) -> None:
    role, _, action = fault.lower().partition(" ")
    if role == "server":
        stack.kill()
        stack.start()
        return
    process = chance.choice(stack.children(role))
    if action == "frozen":
        process.suspend()
        time.sleep(2 * _LEASE_SECONDS)
        process.resume()
    elif action == "terminated":
        process.terminate()
    else:
        process.kill()


def cause_faults(stack: Stack, seed: int, pause: float, done: threading.Event) -> Counter[str]:
    """A fault waits until some job has ended since the last, so that a slow machine gets through the run too."""
    chance, caused, ended = random.Random(seed), Counter[str](), 0
    while not done.wait(chance.expovariate(1 / pause)):
        if (now_ended := stack.log().count('"job ended"')) > ended:
            (fault,) = chance.choices(list(_FAULTS), list(_FAULTS.values()))
            with suppress(IndexError, psutil.NoSuchProcess):  # It is down already.
                strike(stack, fault, chance)
                caused[fault] += 1
            ended = now_ended
    return caused


def count_jobs(http: httpx.Client) -> int:
    count, cursor = 0, ""
    while cursor is not None:
        page = wait_for(lambda: (r := http.get(f"/v1/jobs?cursor={cursor}")).is_success and r).json()  # noqa: B023
        count, cursor = count + len(page["jobs"]), page["next_cursor"]
    return count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--jobs", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--pause", type=float, default=3, help="mean seconds between faults")
    arguments, done, counts = parser.parse_args(), threading.Event(), Counter[str]()
    # Models and solutions go to the blob store, so that it is under fire too.
    env = {"GFORS_LEASE_SECONDS": _LEASE_SECONDS, "GFORS_INLINE_BYTES": 500}
    with (
        tempfile.TemporaryDirectory() as folder,
        Stack(Path(folder), env, workers=2) as stack,
        ThreadPoolExecutor(_CLIENTS + 1) as threads,
    ):
        faults = threads.submit(cause_faults, stack, arguments.seed, arguments.pause, done)
        try:
            for outcome in threads.map(partial(run_job, stack.http), range(arguments.jobs)):
                counts.update(outcome)
        finally:
            done.set()
        counts.update(faults.result())
        counts["jobs made twice"] = max(count_jobs(stack.http) - arguments.jobs, 0)
    print("| what | count |\n| --- | --- |")
    for name in (*_FAULTS, "jobs completed", "jobs failed", "jobs that were resumed", "incumbents seen", *_BROKEN):
        print(f"| {name} | {counts[name]:,} |")
    sys.exit(any(counts[name] for name in _BROKEN))


if __name__ == "__main__":
    main()
