"""Large sparse quadratic programs, convex or not, by an inertia-controlling active-set method."""

from importlib import import_module
from typing import TYPE_CHECKING

from sqic_py import backends
from sqic_py.qp.records import Progress, Residuals, Status
from sqic_py.qp.result import QPResult
from sqic_py.qp.single import solve_qp
from sqic_py.qp.solver import QPSolver

__version__ = "0.1.0"

__all__ = [
    "QP",
    "Cone",
    "Conflict",
    "Derivative",
    "FileFormatError",
    "Gradients",
    "NLPSolver",
    "Path",
    "Progress",
    "QPResult",
    "QPSolver",
    "Residuals",
    "Status",
    "backends",
    "least_squares",
    "minimize",
    "read_qcqp",
    "read_qp",
    "solve_ls",
    "solve_many",
    "solve_qp",
    "solve_socp",
    "write_qp",
]

# These load on first use, so that a program that only solves does not wait for them.
_LAZY_MODULES = {
    "QP": "sqic_py.qp.problem",
    "FileFormatError": "sqic_py.formats.errors",
    "Cone": "sqic_py.cones.cone",
    "Conflict": "sqic_py.qp.analysis.conflict",
    "Derivative": "sqic_py.qp.analysis.derivatives",
    "Gradients": "sqic_py.qp.analysis.derivatives",
    "Path": "sqic_py.qp.analysis.path",
    "NLPSolver": "sqic_py.sqp.solver",
    "least_squares": "sqic_py.fitting.nonlinear",
    "minimize": "sqic_py.sqp.minimize",
    "read_qcqp": "sqic_py.formats.files",
    "read_qp": "sqic_py.formats.files",
    "solve_ls": "sqic_py.fitting.linear",
    "solve_many": "sqic_py.qp.batch",
    "solve_socp": "sqic_py.cones.solve",
    "write_qp": "sqic_py.formats.files",
}

if TYPE_CHECKING:
    from sqic_py.cones.cone import Cone
    from sqic_py.cones.solve import solve_socp
    from sqic_py.fitting.linear import solve_ls
    from sqic_py.fitting.nonlinear import least_squares
    from sqic_py.formats.errors import FileFormatError
    from sqic_py.formats.files import read_qcqp, read_qp, write_qp
    from sqic_py.qp.analysis.conflict import Conflict
    from sqic_py.qp.analysis.derivatives import Derivative, Gradients
    from sqic_py.qp.analysis.path import Path
    from sqic_py.qp.batch import solve_many
    from sqic_py.qp.problem import QP
    from sqic_py.sqp.minimize import minimize
    from sqic_py.sqp.solver import NLPSolver
else:

    def __getattr__(name: str) -> object:
        if name not in _LAZY_MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(_LAZY_MODULES[name]), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
