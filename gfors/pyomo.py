"""gfors as a Pyomo solver. Pyomo has no entry point for solvers, so importing this module registers "gfors"."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.opt import OptSolver, ProblemSense, Solution, SolutionStatus, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Condition
from pyomo.repn import generate_standard_repn

from gfors import __version__
from gfors._bridge import Draft, Place
from gfors.errors import ModelError
from gfors.model import Model
from gfors.result import Result

__all__ = ["Solver"]

_CONDITIONS = MappingProxyType(
    {
        "optimal": Condition.optimal,
        "infeasible": Condition.infeasible,
        "unbounded": Condition.unbounded,
        "time_limit": Condition.maxTimeLimit,
        "iteration_limit": Condition.maxIterations,
        "cancelled": Condition.userInterrupt,
        "feasible": Condition.feasible,
        "no_solution": Condition.noSolution,
    }
)
# Kinds of component that say nothing about which points are feasible, or that are read below.
_UNDERSTOOD = frozenset(
    {pyo.Block, pyo.Var, pyo.Objective, pyo.Constraint, pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Expression}
    | {pyo.Suffix, pyo.BooleanVar, pyo.BuildAction, pyo.BuildCheck, pyo.ExternalFunction}
)
# Pyomo's keywords for solvers that work through files. They change nothing here.
_FILE_KEYWORDS = ("keepfiles", "symbolic_solver_labels", "solver_io", "report_timing", "suffixes", "io_options")


@pyo.SolverFactory.register("gfors", doc="Very good solutions to very large binary integer programs in seconds")
class Solver(OptSolver):  # type: ignore[misc]
    """Solves in this process, or on `server`. After a solve, `result` is the whole `gfors.Result`.

    gfors options go in `options`, or are keywords here or of `solve`.
    """

    def __init__(
        self,
        *,
        device: str = "auto",
        server: str | None = None,
        api_key: str | None = None,
        pool: str | None = None,
        options: Mapping[str, Any] | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(type="gfors", options={**(options or {}), **settings})
        self.result: Result | None = None
        self._place = Place(device, server, api_key, pool)
        self._capabilities.update({"linear": True, "integer": True, "quadratic_objective": True})

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return (*(int(part) for part in __version__.split(".")[:3]), 0)

    def solve(
        self,
        model: BlockData,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        warmstart: bool = False,
        options: Mapping[str, Any] | None = None,
        options_string: str = "",
        **settings: Any,
    ) -> SolverResults:
        chosen = {**self.options, **(options or {}), **self._options_string_to_dict(options_string), **settings}
        chosen = {name: value for name, value in chosen.items() if name not in _FILE_KEYWORDS}
        if timelimit is not None:
            chosen["time_limit"] = timelimit
        reader = _Reader(model)
        if warmstart:
            values = {name: var.value for name, var in reader.variables.items() if var.value is not None}
            chosen.setdefault("start", values or None)
        self.result = self._place.solve(reader.model, chosen, tee)
        results = _results(reader.model, self.result)
        if self.result.solution is not None:
            values = {name: float(self.result.solution.get(name, 0.0)) for name in reader.variables}
            _attach(results, self.result, reader.variables, values)
            if load_solutions:
                _load(model, results, reader.variables, values)
        return results


class _Reader:
    """The active part of a Pyomo model. Fixed variables count as numbers, and unused ones are left out."""

    def __init__(self, block: BlockData) -> None:
        _check_components(block)
        self.variables: dict[str, Any] = {}
        self._columns: dict[int, int] = {}
        self._draft = Draft()
        objectives = list(block.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise ModelError(f"objectives {objectives[0].name!r} and {objectives[1].name!r} are both active; keep one")
        goal = generate_standard_repn(objectives[0].expr if objectives else 0.0, quadratic=True)
        if goal.nonlinear_expr is not None:
            raise ModelError(f"objective {objectives[0].name!r} is neither linear nor quadratic; reformulate it")
        costs = self._terms(goal)
        pairs = zip(goal.quadratic_vars, goal.quadratic_coefs, strict=True)
        products = [(self._column(first), self._column(second), value) for (first, second), value in pairs]
        for constraint in block.component_data_objects(pyo.Constraint, active=True):
            self._add_row(constraint)
        if not self.variables:  # Every variable is fixed, but a `Model` has at least one.
            self._draft.add_variable("constant", 0, 0, True)
        maximise = bool(objectives) and not objectives[0].is_minimizing()
        self.model = self._draft.finish(block.name, "max" if maximise else "min", costs, goal.constant, products)

    def _add_row(self, constraint: Any) -> None:
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        row = generate_standard_repn(body, quadratic=False)
        if row.nonlinear_expr is not None:
            raise ModelError(f"constraint {constraint.name!r} is not linear; only the objective may hold products")
        self._draft.add_row(constraint.name, self._terms(row), lower, upper, row.constant)

    def _terms(self, repn: Any) -> list[tuple[int, float]]:
        return [(self._column(var), value) for var, value in zip(repn.linear_vars, repn.linear_coefs, strict=True)]

    def _column(self, var: Any) -> int:
        if id(var) not in self._columns:
            if not (var.is_integer() or var.is_continuous()):
                raise ModelError(f"variable {var.name!r} has the domain {var.domain}; use integers or reals")
            self.variables[name := var.name] = var
            self._columns[id(var)] = self._draft.add_variable(name, var.lb, var.ub, var.is_integer())
        return self._columns[id(var)]


def _check_components(block: BlockData) -> None:
    if not isinstance(block, BlockData) or not block.is_constructed():
        raise ModelError("gfors solves a ConcreteModel, or what an AbstractModel's create_instance gives")
    for kind in block.collect_ctypes(active=True) - _UNDERSTOOD:
        for component in block.component_data_objects(kind, active=True):
            if hasattr(component, "deactivate"):
                cause = f"{component.name!r} is a {kind.__name__}, which gfors cannot solve"
                raise ModelError(f"{cause}; transform it into linear constraints first")


def _results(model: Model, result: Result) -> SolverResults:
    results = SolverResults()
    solver, problem = results.solver, results.problem
    solver.name, solver.wallclock_time = "gfors", result.solve_time
    solver.status = SolverStatus.ok if result.status in ("optimal", "feasible") else SolverStatus.warning
    solver.termination_condition = _CONDITIONS.get(result.stop_reason or "", _CONDITIONS[result.status])
    solver.termination_message = solver.message = f"{result.status} ({result.stop_reason})"
    problem.name, problem.number_of_objectives = model.name, 1
    problem.number_of_variables, problem.number_of_constraints = model.num_variables, model.num_constraints
    problem.number_of_nonzeros = model.num_nonzeros
    problem.sense = ProblemSense.minimize if model.sense == "min" else ProblemSense.maximize
    lower, upper = (result.bound, result.objective) if model.sense == "min" else (result.objective, result.bound)
    problem.lower_bound = -math.inf if lower is None else lower
    problem.upper_bound = math.inf if upper is None else upper
    return results


def _attach(results: SolverResults, result: Result, variables: Mapping[str, Any], values: Mapping[str, float]) -> None:
    """Put the solution where `model.solutions.load_from(results)` finds it."""
    solution = Solution()
    solution.status, solution.gap = getattr(SolutionStatus, result.status), result.gap
    for name, value in values.items():
        solution.variable[name] = {"Value": value}
    results.solution.insert(solution)
    results._smap = pyo.SymbolMap()
    results._smap.addSymbols((var, name) for name, var in variables.items())


def _load(block: BlockData, results: SolverResults, variables: Mapping[str, Any], values: Mapping[str, float]) -> None:
    if hasattr(block, "solutions"):
        block.solutions.load_from(results)
    else:  # A block inside a model has no store of solutions.
        for name, var in variables.items():
            var.set_value(values[name], skip_validation=True)
    results.solution.clear()
