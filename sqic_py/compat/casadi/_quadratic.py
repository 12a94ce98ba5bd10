"""What stands behind `qpsol`."""

from collections.abc import Mapping
from typing import Any, ClassVar

import casadi as ca
import numpy as np

from sqic_py import QPResult, QPSolver
from sqic_py.compat._nonlinear import Sides
from sqic_py.compat.casadi._model import Model, by_rows
from sqic_py.compat.casadi._options import read_discrete
from sqic_py.qp.input.convert import Array
from sqic_py.qp.input.options import check_options

_UNIFIED_STATUSES = {
    "solved": "SOLVER_RET_SUCCESS",
    "infeasible": "SOLVER_RET_INFEASIBLE",
    **dict.fromkeys(("iteration_limit", "time_limit", "objective_limit", "node_limit"), "SOLVER_RET_LIMITED"),
}


class QuadraticEngine:
    OPTIONS: ClassVar[frozenset[str]] = frozenset()
    ERROR_ON_FAIL: ClassVar[bool] = True

    def __init__(self, model: Model, options: Mapping[str, Any]) -> None:
        self._options = {"max_iter": options.get("max_iter"), **options.get("sqic", {})}
        try:
            check_options(self._options)
        except (TypeError, ValueError) as error:
            raise RuntimeError(str(error)) from None
        if discrete := read_discrete(options, model.n):
            self._options["integrality"] = discrete
        x, f, g = model.x, model.f, ca.vec(model.g)
        (H, gradient), A = ca.hessian(f, x), ca.jacobian(g, x)
        for name, matrix, degree in (("f", H, "quadratic"), ("g", A, "linear")):
            if ca.depends_on(matrix, x):
                raise RuntimeError(f"qpsol needs an {name!r} that is {degree} in 'x'. Use nlpsol for this problem.")
        # At x = 0, the values and the gradient are the constant and the linear terms.
        self._data = model.evaluation("qp", [H, A.T, ca.densify(gradient), f, g], (x, np.zeros(model.n)))
        self._matrices = {"H": by_rows(H, self._data.outputs[0]), "A": by_rows(A.T, self._data.outputs[1])}
        self._solver: QPSolver | None = None
        self._held: dict[str, bytes] = {}
        self._result: QPResult | None = None

    def solve(self, x0: Array, sides: Sides, lam_g0: Array) -> tuple[Any, ...]:
        H, A, c, constant, b = self._data()
        parts = {"H": H, "A": A, "c": c, "l": sides.l - b, "u": sides.u - b, "lb": sides.lb, "ub": sides.ub}
        # A start discards the working set, so it is passed only where it can change the answer.
        is_convex = self._result is not None and self._result.minimizer == "global"
        is_wanted = x0.any() and (not is_convex or "integrality" in self._options)
        try:
            result = self._result = self._updated(parts).solve(x0=x0 if is_wanted else None)
        except ValueError as error:
            raise RuntimeError(f"The quadratic program is malformed: {error}") from error
        g = self._matrices["A"] @ result.x + b
        return result.x, result.objective + constant, g, 0.0 - result.z, 0.0 - result.y, np.nan

    def _updated(self, parts: dict[str, Array]) -> QPSolver:
        """Only what has changed is passed on, so that an unchanged matrix keeps its factors."""
        held = {name: values.tobytes() for name, values in parts.items()}
        changed = {name: self._matrices.get(name, parts[name]) for name in parts if held[name] != self._held.get(name)}
        if self._solver is None:
            self._solver = QPSolver(**changed, **self._options)
        else:
            self._solver.update(**changed)
        self._held = held
        return self._solver

    def stats(self) -> dict[str, Any]:
        result = self._result
        assert result is not None
        return {
            "success": result.success,
            "return_status": result.status.value,
            "unified_return_status": _UNIFIED_STATUSES.get(result.status, "SOLVER_RET_UNKNOWN"),
            "iter_count": result.iterations,
            "message": result.message,
            "result": result,
        }
