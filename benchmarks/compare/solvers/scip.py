"""SCIP. It searches on one core, so each core gets a copy, and every second copy has aggressive heuristics."""

import numpy as np
import pyscipopt

from benchmarks.compare.mps import written
from benchmarks.compare.solvers._copies import run_copies
from benchmarks.compare.trace import Task, Trace


def solve(task: Task, trace: Trace) -> None:
    model = task.mip(linear=False)
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(written(model, task.mps_path(model)))
    variables = [variable for variable in scip.getVars() if variable.name[1:].isdecimal()]
    positions = np.array([int(variable.name[1:]) for variable in variables])

    def report(*_: object) -> None:
        best, x = scip.getBestSol(), np.clip(0.0, model.lower, model.upper)
        x[positions] = [best[variable] for variable in variables]
        trace.solution(x)

    def search(copy: int) -> None:
        scip.setParams(
            {"limits/time": task.time_limit, "randomization/randomseedshift": task.seed * task.threads + copy}
        )
        if copy % 2:
            scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.AGGRESSIVE)
        scip.optimize()
        if scip.getNSols():
            report()
        trace.finish(scip.getStatus())

    scip.attachEventHandlerCallback(report, [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND])
    trace.start()
    run_copies(search, task.threads, until_first=True)
