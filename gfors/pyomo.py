"""gfors as a Pyomo solver. Pyomo has no entry point for solvers, so importing this module registers "gfors"."""

import math
from collections.abc import Mapping
from itertools import permutations
from types import MappingProxyType
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numeric_expr import AbsExpression, MaxExpression, MinExpression
from pyomo.core.expr.numvalue import is_fixed
from pyomo.opt import OptSolver, ProblemSense, Solution, SolutionStatus, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Condition
from pyomo.repn import generate_standard_repn

from gfors import __version__
from gfors._bridge import Draft, Place
from gfors.errors import ModelError
from gfors.formats.statements import Statement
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
    | {pyo.Suffix, pyo.BooleanVar, pyo.BuildAction, pyo.BuildCheck, pyo.ExternalFunction, pyo.SOSConstraint}
)
_FUNCTIONS = MappingProxyType({AbsExpression: "ABS", MaxExpression: "MAX", MinExpression: "MIN"})
# Pyomo's keywords for solvers that work through files. They change nothing here.
_FILE_KEYWORDS = ("keepfiles", "symbolic_solver_labels", "solver_io", "report_timing", "suffixes", "io_options")


@pyo.SolverFactory.register("gfors", doc="Very good solutions to very large integer programs in seconds")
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
        self._capabilities.update(
            dict.fromkeys(("linear", "integer", "quadratic_objective", "quadratic_constraint", "sos1", "sos2"), True)
        )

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
            _attach(results, self.result, reader, values)
            if load_solutions:
                _load(model, results, reader.variables, values)
        return results


class _Reader:
    """The active part of a Pyomo model. Fixed variables count as numbers, and unused ones are left out."""

    def __init__(self, block: BlockData) -> None:
        _check_components(block)
        self.variables: dict[str, Any] = {}
        self.constraints: list[Any] = []
        self._columns: dict[int, int] = {}
        self._draft = Draft()
        objectives = list(block.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise ModelError(f"objectives {objectives[0].name!r} and {objectives[1].name!r} are both active; keep one")
        goal = generate_standard_repn(objectives[0].expr if objectives else 0.0, quadratic=True)
        if goal.nonlinear_expr is not None:
            raise ModelError(f"objective {objectives[0].name!r} is neither linear nor quadratic; reformulate it")
        costs, products = self._terms(goal), self._products(goal)
        # Pyomo's own walk over all rows fails on a `MatrixConstraint`.
        for component in block.component_objects(pyo.Constraint, active=True):
            for constraint in component.values():
                if constraint.active:
                    self._add_row(constraint)
        for sos in block.component_data_objects(pyo.SOSConstraint, active=True):
            if sos.level not in (1, 2):
                raise ModelError(f"{sos.name!r} is an SOS set of type {sos.level}; gfors solves types 1 and 2")
            members = [(self._column(var), pyo.value(weight)) for var, weight in sos.get_items()]
            self._draft.add_set(sos.name, sos.level, members)
        if not self.variables:  # Every variable is fixed, but a `Model` has at least one.
            self._draft.add_variable("constant", 0, 0, True)
        maximise = bool(objectives) and not objectives[0].is_minimizing()
        self.model = self._draft.finish(block.name, "max" if maximise else "min", costs, goal.constant, products)

    def _add_row(self, constraint: Any) -> None:
        # The rows of a matrix constraint give their sides and body only in this way.
        lower, upper = (None if side is None else pyo.value(side) for side in (constraint.lower, constraint.upper))
        if lower in (None, -math.inf) and upper in (None, math.inf):
            return
        self.constraints.append(constraint)
        try:
            row = generate_standard_repn(constraint.body, quadratic=True)
        except ValueError as error:
            row, cause = None, f"cannot be read ({error})"
        else:
            cause = "is nonlinear"
        if row is not None and row.nonlinear_expr is None:
            self._draft.add_row(constraint.name, self._terms(row), lower, upper, row.constant)
            self._draft.add_products(self._products(row))
        elif function := self._function(constraint):
            self._draft.statements.append(function)
        else:
            forms = "linear, quadratic, or of the form y == abs(x), with MaxExpression or MinExpression likewise"
            raise ModelError(f"constraint {constraint.name!r} {cause}; gfors solves those that are {forms}")

    def _function(self, constraint: Any) -> Statement | None:
        """The constraint as a general one, if it sets a variable equal to a function of variables and numbers."""
        sides = list(constraint.expr.args) if constraint.equality else []
        for result, function in permutations(sides) if len(sides) == 2 else ():
            if type(function) in _FUNCTIONS and _is_variable(result):
                variables = list(filter(_is_variable, function.args))
                others = [operand for operand in function.args if not _is_variable(operand)]
                if all(map(is_fixed, others)):
                    columns, constants = list(map(self._column, [result, *variables])), list(map(pyo.value, others))
                    return Statement(_FUNCTIONS[type(function)], constraint.name, "the model", columns, constants)
        return None

    def _products(self, repn: Any) -> list[tuple[int, int, float]]:
        pairs = zip(repn.quadratic_vars, repn.quadratic_coefs, strict=True)
        return [(self._column(first), self._column(second), value) for (first, second), value in pairs]

    def _terms(self, repn: Any) -> list[tuple[int, float]]:
        return [(self._column(var), value) for var, value in zip(repn.linear_vars, repn.linear_coefs, strict=True)]

    def _column(self, var: Any) -> int:
        if id(var) not in self._columns:
            if var.fixed and var.value is None:
                raise ModelError(f"variable {var.name!r} is fixed, but has no value; give it one")
            if not (var.is_integer() or var.is_continuous()):
                raise ModelError(f"variable {var.name!r} has the domain {var.domain}; use integers or reals")
            self.variables[name := var.name] = var
            domain = (var.value, var.value, False) if var.fixed else (var.lb, var.ub, var.is_integer())
            self._columns[id(var)] = self._draft.add_variable(name, *domain)
        return self._columns[id(var)]


def _is_variable(operand: Any) -> bool:
    return hasattr(operand, "is_variable_type") and bool(operand.is_variable_type())


def _check_components(block: BlockData) -> None:
    if not isinstance(block, BlockData) or not block.is_constructed():
        raise ModelError("gfors solves a ConcreteModel, or what an AbstractModel's create_instance gives")
    for kind in {component.ctype for component in block.component_objects(active=True)} - _UNDERSTOOD:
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


def _attach(results: SolverResults, result: Result, reader: _Reader, values: Mapping[str, float]) -> None:
    """Put the solution where `model.solutions.load_from(results)` finds it."""
    solution = Solution()
    solution.status, solution.gap = getattr(SolutionStatus, result.status), result.gap
    for name, value in values.items():
        solution.variable[name] = {"Value": value}
    results.solution.insert(solution)
    results._smap = pyo.SymbolMap()
    results._smap.addSymbols((var, name) for name, var in reader.variables.items())
    results._smap.addSymbols((constraint, constraint.name) for constraint in reader.constraints)


def _load(block: BlockData, results: SolverResults, variables: Mapping[str, Any], values: Mapping[str, float]) -> None:
    if hasattr(block, "solutions"):
        block.solutions.load_from(results)
    else:  # A block inside a model has no store of solutions.
        for name, var in variables.items():
            var.set_value(values[name], skip_validation=True)
    results.solution.clear()
