"""Local-MIP: an independent search on each core, over one shared model."""

import time
from concurrent.futures import ThreadPoolExecutor

import localmip_py
import numpy as np

from benchmarks.compare.mps import written
from benchmarks.compare.trace import Task, Trace

# It has no callback for solutions. Looking at intervals of a tenth of the time so far takes little from its searches.
_FIRST_LOOK = 0.005
_LOOK_SHARE = 0.1


def solve(task: Task, trace: Trace) -> None:
    size, model = task.model().costs.size, task.mip()
    prepared = localmip_py.PreparedModel.from_file(written(model, task.mps_path(model)))
    searches = [_search(prepared, task, copy) for copy in range(task.threads)]
    variables = prepared.model_manager
    positions = np.array([int(variables.var(index).name[1:]) for index in range(variables.var_num)])
    best = np.inf

    def look() -> None:
        nonlocal best
        for search in searches:
            if search.is_feasible() and (objective := search.get_obj_value()) < best:
                x = np.clip(0.0, model.lower, model.upper)
                x[positions] = search.get_solution()
                if search.get_obj_value() == objective:  # Otherwise the copy may mix two solutions.
                    best = objective
                    trace.solution(x[:size])

    trace.start()
    with ThreadPoolExecutor(task.threads) as pool:
        running = [pool.submit(search.run) for search in searches]
        while not all(future.done() for future in running):
            time.sleep(max(_FIRST_LOOK, min(_LOOK_SHARE * trace.elapsed, task.time_limit - trace.elapsed)))
            look()
    for future in running:
        future.result()
    look()
    trace.finish("ended")


def _search(prepared: localmip_py.PreparedModel, task: Task, copy: int) -> localmip_py.LocalMIP:
    search = localmip_py.LocalMIP(prepared)
    search.set_random_seed(1 + task.seed * task.threads + copy)
    search.set_time_limit(task.time_limit)
    search.set_log_obj(False)
    return search
