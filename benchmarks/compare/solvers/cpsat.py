"""OR-Tools' CP-SAT, with a worker for each core."""

import math

import numpy as np
from ortools.linear_solver.python import model_builder_helper
from ortools.sat.python import cp_model
from scipy import sparse

from benchmarks.compare.reference import Reference
from benchmarks.compare.trace import Task, Trace

_NO_BOUND = 1e7  # What CP-SAT itself puts for a missing bound when it converts a MIP.


class _Reporter(cp_model.CpSolverSolutionCallback):
    def __init__(self, trace: Trace, size: int) -> None:
        super().__init__()
        self._trace, self._size = trace, size

    def on_solution_callback(self) -> None:
        self._trace.solution(np.fromiter(self.response_proto.solution, np.float64, self._size))


def solve(task: Task, trace: Trace) -> None:
    size, model = task.model().costs.size, task.mip()
    parameters = f"max_time_in_seconds: {task.time_limit} num_workers: {task.threads} random_seed: {task.seed}"
    whole = model.integer.all() and not (model.rows.data % 1).any()
    (_solve_whole if whole else _solve_scaled)(model, parameters, trace, size)


def _solve_whole(model: Reference, parameters: str, trace: Trace, size: int) -> None:
    problem, solver = _whole_model(model), cp_model.CpSolver()
    solver.parameters.parse_text_format(parameters)
    trace.start()
    status = solver.solve(problem, _Reporter(trace, size))
    if status == cp_model.MODEL_INVALID:
        raise ValueError(solver.solution_info())
    trace.finish(solver.status_name(status).lower())


def _whole_model(model: Reference) -> cp_model.CpModel:
    problem = cp_model.CpModel()
    proto, rows = problem.proto, model.rows
    for lower, upper in np.nan_to_num([model.lower, model.upper], posinf=_NO_BOUND, neginf=-_NO_BOUND).T.tolist():
        proto.variables.add().domain.extend(_domain(lower, upper))
    columns, coefficients, starts = rows.indices.tolist(), rows.data.astype(np.int64).tolist(), rows.indptr.tolist()
    for begin, end, lower, upper in zip(starts, starts[1:], model.row_lower, model.row_upper, strict=False):
        row = proto.constraints.add().linear
        row.vars.extend(columns[begin:end])
        row.coeffs.extend(coefficients[begin:end])
        row.domain.extend(_domain(lower, upper))
    priced = np.flatnonzero(model.costs)
    whole = not (model.costs % 1).any()
    objective = proto.objective if whole else proto.floating_point_objective
    objective.vars.extend(priced.tolist())
    objective.coeffs.extend(model.costs[priced].astype(np.int64 if whole else np.float64).tolist())
    return problem


def _domain(lower: float, upper: float) -> list[int]:
    return [
        math.ceil(lower) if math.isfinite(lower) else cp_model.INT_MIN,
        math.floor(upper) if math.isfinite(upper) else cp_model.INT_MAX,
    ]


def _solve_scaled(model: Reference, parameters: str, trace: Trace, size: int) -> None:
    """Through OR-Tools' own scaling of fractional data, which hands over the last solution only."""
    problem, solver = model_builder_helper.ModelBuilderHelper(), model_builder_helper.ModelSolverHelper("sat")
    problem.fill_model_from_sparse_data(
        model.lower, model.upper, model.costs, model.row_lower, model.row_upper, sparse.csr_matrix(model.rows)
    )
    for variable in np.flatnonzero(model.integer).tolist():
        problem.set_var_integrality(variable, True)
    solver.set_solver_specific_parameters(parameters)
    trace.start()
    solver.solve(problem)
    if solver.has_solution():
        trace.solution(solver.variable_values()[:size])
    trace.finish(solver.status().name.lower())
