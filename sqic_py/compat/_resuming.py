"""A modelling tool's nonlinear solves, each from the last where that is safe."""

from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from sqic_py.compat._nonlinear import LIMITS, is_made_from
from sqic_py.qp.input.convert import Array
from sqic_py.sqp.driver import Ending
from sqic_py.sqp.solver import NLPSolver

_LIMITS = (*LIMITS, Ending.STOPPED)


class Resumption:
    """Keeps the solver of the last success."""

    def __init__(self) -> None:
        self._solver: NLPSolver | None = None
        self._x: Array | None = None

    def is_near(self, x0: Array) -> bool:
        return self._x is not None and is_made_from(x0, self._x)

    def solve(
        self, build: Callable[[], NLPSolver], x0: Array, sides: dict[str, Array], options: dict[str, Any], resumes: bool
    ) -> OptimizeResult:
        """`build` makes a solver that starts at x0. `resumes` says that the functions of the last one still apply."""
        solver, self._solver, result = self._solver, None, None
        if resumes and solver is not None and "x_scale" not in options:
            solver.update(**sides)
            result = solver.solve(x0, **options)
        # A warm start may be to blame for a failure.
        if result is None or not (result["status"] in _LIMITS or result["success"]):
            solver = build()
            result = solver.solve(**options)
        if result["success"]:
            self._solver, self._x = solver, result["x"].copy()
        return result
