"""Large sparse quadratic programs, convex or not, by an inertia-controlling active-set method."""

from sqic_py import backends
from sqic_py.qp.records import Progress, Residuals, Status
from sqic_py.qp.result import QPResult
from sqic_py.qp.solver import QPSolver, solve_qp

__version__ = "0.1.0"

__all__ = ["Progress", "QPResult", "QPSolver", "Residuals", "Status", "backends", "solve_qp"]
