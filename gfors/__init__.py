"""Very good solutions to very large integer programs in seconds.

Names load on first use, so that importing the package costs neither torch nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gfors._milp import milp
    from gfors.client import AsyncClient, Client
    from gfors.constraints import ConstraintValue, constraint_values
    from gfors.errors import GforsError, InputError, LimitError, ModelError, OptionError
    from gfors.formats import read, read_solution, write, write_solution
    from gfors.model import Model
    from gfors.options import Options
    from gfors.result import Alternative, Conflict, Incumbent, Progress, Result, Statistic, Violation
    from gfors.solver import solve

__version__ = "0.2.0"
__all__ = [
    "Alternative",
    "AsyncClient",
    "Client",
    "Conflict",
    "ConstraintValue",
    "GforsError",
    "Incumbent",
    "InputError",
    "LimitError",
    "Model",
    "ModelError",
    "OptionError",
    "Options",
    "Progress",
    "Result",
    "Statistic",
    "Violation",
    "constraint_values",
    "milp",
    "read",
    "read_solution",
    "solve",
    "write",
    "write_solution",
]

_MODULES = {
    "_milp": ("milp",),
    "client": ("AsyncClient", "Client"),
    "constraints": ("ConstraintValue", "constraint_values"),
    "errors": ("GforsError", "InputError", "LimitError", "ModelError", "OptionError"),
    "formats": ("read", "read_solution", "write", "write_solution"),
    "model": ("Model",),
    "options": ("Options",),
    "result": ("Alternative", "Conflict", "Incumbent", "Progress", "Result", "Statistic", "Violation"),
    "solver": ("solve",),
}
_SUBMODULES = ("cvxpy", "problems", "pulp", "pyomo", "solver")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"gfors.{name}")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"gfors.{module}"), name)
    raise AttributeError(f"module 'gfors' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
