"""gfors as a PuLP solver: `problem.solve(gfors.pulp.Solver(time_limit=10))`."""

import copy
from types import MappingProxyType
from typing import Any

import pulp

from gfors._bridge import Draft, Place
from gfors.errors import ModelError
from gfors.model import Model
from gfors.options import Options
from gfors.result import Result

__all__ = ["Solver"]

# As with PuLP's own solvers, any solution has the status Optimal, and `sol_status` tells whether that is proved.
_STATUSES = MappingProxyType(
    {
        "optimal": (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
        "feasible": (pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible),
        "no_solution": (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound),
        "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
        "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
    }
)


class Solver(pulp.LpSolver):  # type: ignore[misc]
    """Solves in this process, or on `server`. Further keywords are gfors options.

    `mip`, `msg`, `timeLimit`, `gapRel` and `warmStart` mean what they do for PuLP's own solvers. After a solve,
    `result` is the whole `gfors.Result`.
    """

    name = "GFORS"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        warmStart: bool = False,
        *,
        device: str = "auto",
        server: str | None = None,
        api_key: str | None = None,
        pool: str | None = None,
        **options: Any,
    ) -> None:
        time_limit, gap = options.pop("time_limit", timeLimit), options.pop("gap", gapRel)
        super().__init__(mip=mip, msg=msg, timeLimit=time_limit, gapRel=gap, warmStart=warmStart, **options)
        self.result: Result | None = None
        self._place = Place(device, server, api_key, pool)
        Options.parse(self._options())

    def available(self) -> bool:
        return True

    def copy(self) -> "Solver":
        twin = copy.copy(self)
        twin.optionsDict = dict(self.optionsDict)
        return twin

    def actualSolve(self, lp: pulp.LpProblem) -> int:
        variables, options = lp.variables(), self._options()
        if self.optionsDict.get("warmStart"):
            values = {variable.name: variable.varValue for variable in variables if variable.varValue is not None}
            options.setdefault("start", values or None)
        self.result = self._place.solve(_model(lp, variables, self.mip), options, self.msg)
        _assign(lp, variables, self.result)
        return int(lp.status)

    def actualResolve(self, lp: pulp.LpProblem) -> int:
        return int(lp.solve(self))

    def _options(self) -> dict[str, Any]:
        options = dict(self.optionsDict, time_limit=self.timeLimit)
        options.pop("warmStart", None)
        options["gap"] = options.pop("gapRel", None)
        return options


def _constraints(lp: pulp.LpProblem) -> list[pulp.LpConstraint]:
    """PuLP has a method for these from 3.3.1 on, and a dict before."""
    return list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())


def _model(lp: pulp.LpProblem, variables: list[pulp.LpVariable], mip: bool) -> Model:
    if lp.sos1 or lp.sos2:
        raise ModelError("the problem has SOS constraints, which gfors cannot solve; state them with binary variables")
    draft = Draft()
    at = {
        id(variable): draft.add_variable(
            variable.name, variable.lowBound, variable.upBound, mip and variable.cat == pulp.LpInteger
        )
        for variable in variables
    }
    constraints = _constraints(lp)
    for name, constraint in zip(_row_names(constraints), constraints, strict=True):
        terms = ((at[id(variable)], value) for variable, value in constraint.items())
        draft.add_row(name, terms, constraint.getLb(), constraint.getUb(), 0.0)
    costs = ((at[id(variable)], value) for variable, value in lp.objective.items())
    return draft.finish(lp.name, "max" if lp.sense == pulp.LpMaximize else "min", costs, lp.objective.constant)


def _row_names(constraints: list[pulp.LpConstraint]) -> list[str]:
    """Each row's own name, or `_C1`, `_C2`, … as PuLP prints them."""
    given, names, unnamed = {constraint.name for constraint in constraints}, dict[str, None](), 0
    for constraint in constraints:
        name = constraint.name
        while not name or name in names or (name != constraint.name and name in given):
            unnamed += 1
            name = f"_C{unnamed}"
        names[name] = None
    return list(names)


def _assign(lp: pulp.LpProblem, variables: list[pulp.LpVariable], result: Result) -> None:
    """Without a solution the values are cleared, so that those of an earlier solve cannot pass for new."""
    solution = result.solution
    for variable in variables:
        variable.varValue = None if solution is None else float(solution.get(variable.name, 0.0))
    for constraint in _constraints(lp):
        constraint.slack = None if solution is None else -constraint.value()
    lp.assignStatus(*_STATUSES[result.status])
