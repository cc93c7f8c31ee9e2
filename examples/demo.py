"""Start a server of its own, solve a truck-loading model through it over HTTP, print the plan, and stop everything."""

import argparse
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

import gfors
from gfors.problems.examples import EXAMPLES

START_SECONDS = 900  # The first start compiles the kernels, which a slow machine takes minutes over.


def free_ports() -> tuple[int, int]:
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


@contextmanager
def server() -> Iterator[str]:
    """The address of a `gfors serve` with a warm worker. It ignores the settings of any real deployment."""
    env = {name: value for name, value in os.environ.items() if not re.match("GFORS_(?!KERNEL_CACHE)", name)}
    port, grpc_port = free_ports()
    url = f"http://127.0.0.1:{port}"
    with tempfile.TemporaryDirectory(prefix="gfors-demo-") as folder, Path(folder, "log").open("w") as log:
        flags = [f"--port={port}", f"--grpc-port={grpc_port}", f"--data-dir={folder}/data", "--workers=1"]
        command = [sys.executable, "-m", "gfors_cli", "serve", *flags]
        with subprocess.Popen(command, env=env, stdout=log, stderr=log) as process:
            try:
                if not wait_for_worker(url, process):
                    raise SystemExit(f"The server did not start. Its log:\n{Path(log.name).read_text()}")
                yield url
            finally:
                process.terminate()
                process.wait()


def wait_for_worker(url: str, process: subprocess.Popen) -> bool:
    deadline = time.monotonic() + START_SECONDS
    with httpx.Client(base_url=url, trust_env=False) as http:
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.HTTPError):
                if http.get("/v1/workers").raise_for_status().json()["workers"]:
                    return True
            time.sleep(0.25)
    return False


def show(model: gfors.Model, result: gfors.Result) -> None:
    bound = "" if result.bound is None else f"; no plan can cost less than {result.bound:,.0f}"
    print(f"\nThe plan costs {result.objective:,.0f} ({result.status}{bound}).")
    orders = defaultdict(list)
    for name in sorted(result.solution):
        truck, order = re.fullmatch(r"carry\[(.+),order-(.+)\]", name).groups()
        orders[truck].append(order)
    minutes = model.A @ model.vector(result.solution)
    for truck, carried in orders.items():
        row = model.row_names.index(f"shift[{truck}]")
        print(f"  {truck}  {minutes[row]:3.0f} of {model.row_upper[row]:.0f} minutes  orders {' '.join(carried)}")


def main(time_limit: float) -> None:
    example = EXAMPLES["truck-loading"]
    model = example.build()
    print("Starting gfors serve. The first start compiles kernels, which can take a few minutes.", flush=True)
    with server() as url, gfors.Client(url) as client:
        job = client.submit(model, time_limit=time_limit)
        print(f"\n{example.description}\nPosted to {url}/v1/jobs as job {job.id}.\n\n  seconds     cost  found by")
        for incumbent in job.incumbents():
            print(f"  {incumbent.time:7.2f} {incumbent.objective:8,.0f}  {incumbent.source}", flush=True)
        result = job.result()
        if result.solution is None:
            raise SystemExit(f"No plan was found in {time_limit:g} s; try a longer --time-limit.")
        show(model, result)
    print("\nThe server has stopped. To keep one running, with its dashboard: .venv/bin/gfors serve")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=5.0, help="seconds of solving; default: 5")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main(parser.parse_args().time_limit)
    except gfors.GforsError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
