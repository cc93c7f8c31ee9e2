"""What many threads need: the share of their time for which the searches hold the interpreter's lock, and 16 threads.

On two cores, 16 threads with eight times the limit each get as much of a core as on 16. The lock is sampled by a
thread that does not take it, which needs Python 3.11: later versions do not say who holds it.
"""

import argparse
import ctypes
import sys
from concurrent.futures import ThreadPoolExecutor
from statistics import fmean

import numba
import numpy as np

import gfors
from benchmarks.compare.instances import SHARED, select
from benchmarks.compare.records import primal_gap
from gfors.solver import warm_up

_INSTANCES = ["scpnrg1", "d20200", "sp98ic", "seymour", "mzzv11", "G55", "n6-3", "b2c1s1", "dolom1", "piperout-27"]
_sleep = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)(("usleep", ctypes.CDLL(None)))
_holder = ctypes.CFUNCTYPE(ctypes.c_long)(("_PyThreadState_UncheckedGet", ctypes.pythonapi))


@numba.njit(nogil=True)
def _share_held(done: np.ndarray) -> float:
    samples = held = 0
    while not done[0]:
        _sleep(700)
        samples, held = samples + 1, held + (_holder() != 0)
    return held / max(samples, 1)


def lock_share(model: gfors.Model, seconds: float) -> float:
    """Of each of two threads' time."""
    done = np.zeros(1, np.bool_)
    with ThreadPoolExecutor(1) as sampler:
        share = sampler.submit(_share_held, done)
        try:
            gfors.solve(model, time_limit=seconds, threads=2)
        finally:
            done[0] = True
    return share.result() / 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=_INSTANCES)
    parser.add_argument("--time-limit", type=float, default=2.0, help="an eighth of what 2 and 16 threads get")
    parser.add_argument("--lock-only", action="store_true")
    given, table = parser.parse_args(), []
    if sys.version_info[:2] != (3, 11):
        parser.error("this needs Python 3.11")
    warm_up()
    _share_held(np.ones(1, np.bool_))
    counts = () if given.lock_only else (2, 16)
    print("| instance | lock held |", *(f"gap with {count} threads |" for count in counts))
    print("| --- |" + " ---: |" * (1 + len(counts)))
    for instance in select(given.instances, SHARED):
        model = gfors.read(instance.path)
        row = [lock_share(model, 2 * given.time_limit)]
        for count in counts:
            result = gfors.solve(model, time_limit=8 * given.time_limit, threads=count)
            row.append(primal_gap(result.objective, instance.best_known, model.sense))
        table.append(row)
        print(f"| {instance.name} | {' | '.join(f'{cell:.2%}' for cell in row)} |", flush=True)
    print(f"| mean | {' | '.join(f'{fmean(column):.2%}' for column in zip(*table, strict=True))} |")


if __name__ == "__main__":
    main()
