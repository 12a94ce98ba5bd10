"""A result in OSQP's terms."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from sqic_py import QPResult, Status
from sqic_py.compat.osqp._codes import INFINITY, SolverStatus
from sqic_py.compat.osqp._problem import Problem
from sqic_py.compat.osqp._settings import Settings
from sqic_py.qp.input.convert import Array

STATUSES = {
    Status.solved: SolverStatus.OSQP_SOLVED,
    Status.solved_inaccurate: SolverStatus.OSQP_SOLVED_INACCURATE,
    Status.infeasible: SolverStatus.OSQP_PRIMAL_INFEASIBLE,
    Status.unbounded: SolverStatus.OSQP_DUAL_INFEASIBLE,
    Status.iteration_limit: SolverStatus.OSQP_MAX_ITER_REACHED,
    Status.time_limit: SolverStatus.OSQP_TIME_LIMIT_REACHED,
    # OSQP has no setting that leads to the first three.
    **dict.fromkeys(
        (Status.objective_limit, Status.node_limit, Status.stopped, Status.numerical_error), SolverStatus.OSQP_UNSOLVED
    ),
}
STATUS_TEXTS = {
    SolverStatus.OSQP_SOLVED: "solved",
    SolverStatus.OSQP_SOLVED_INACCURATE: "solved inaccurate",
    SolverStatus.OSQP_PRIMAL_INFEASIBLE: "primal infeasible",
    SolverStatus.OSQP_DUAL_INFEASIBLE: "dual infeasible",
    SolverStatus.OSQP_MAX_ITER_REACHED: "maximum iterations reached",
    SolverStatus.OSQP_TIME_LIMIT_REACHED: "run time limit reached",
    SolverStatus.OSQP_NON_CVX: "problem non convex",
    SolverStatus.OSQP_UNSOLVED: "unsolved",
}
OBJECTIVES_WITHOUT_A_POINT = {
    SolverStatus.OSQP_PRIMAL_INFEASIBLE: INFINITY,
    SolverStatus.OSQP_DUAL_INFEASIBLE: -INFINITY,
    SolverStatus.OSQP_NON_CVX: np.nan,
}


# The names that OSQP 0.6 has for two fields.
_OLD_NAMES = {"pri_res": "prim_res", "dua_res": "dual_res"}


class Info(SimpleNamespace):
    """Times are in seconds. The residuals are absolute, in the infinity norm.

    They are computed when one of them or ``vars(info)`` is first read, because on a small problem they cost more
    than a warm solve does.
    """

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        fields = super().__dict__
        if "_problem" in fields:
            fields |= _residuals(fields["_problem"], fields["_x"], fields["_y"], self.obj_val)
            del fields["_problem"], fields["_x"], fields["_y"]
        return fields

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)[_OLD_NAMES.get(name, name)]
        except KeyError:
            raise AttributeError(f"info has no field {name!r}") from None

    def __repr__(self) -> str:
        return repr(SimpleNamespace(**vars(self)))


def _residuals(problem: Problem, x: Array, y: Array, objective: float) -> dict[str, float]:
    Ax, gradient = problem.A @ x, problem.gradient(x)
    gap = float(x @ gradient + np.where(y > 0, problem.u, np.where(y < 0, problem.l, 0.0)) @ y)
    return {
        "prim_res": float(np.maximum(problem.l - Ax, Ax - problem.u).max(initial=0.0)),
        "dual_res": float(np.abs(gradient + y @ problem.A).max()),
        "duality_gap": gap,
        "dual_obj_val": objective - gap,
    }


@dataclass(eq=False)
class Results:
    """A vector that the status gives no meaning to is all NaN."""

    x: Array
    y: Array
    prim_inf_cert: Array
    dual_inf_cert: Array
    info: Info


def make_results(problem: Problem, settings: Settings, result: QPResult) -> Results:
    status = _status(problem, settings, result)
    x, y = result.x, 0.0 - result.y
    info = Info(
        _problem=problem,
        _x=x.copy(),
        _y=y.copy(),
        status=STATUS_TEXTS[status],
        status_val=status.value,
        status_polish=int(settings.polishing and status is SolverStatus.OSQP_SOLVED),
        obj_val=OBJECTIVES_WITHOUT_A_POINT.get(status, result.objective),
        rel_kkt_error=max(result.residuals),
        iter=result.iterations,
        rho_estimate=settings.rho,
        rho_updates=0,
        primdual_int=np.nan,
        polish_time=0.0,
    )
    has_point = status not in OBJECTIVES_WITHOUT_A_POINT
    return Results(
        x=x if has_point else np.full_like(x, np.nan),
        y=y if has_point else np.full_like(y, np.nan),
        prim_inf_cert=_certificate(y if status is SolverStatus.OSQP_PRIMAL_INFEASIBLE else None, y.size),
        dual_inf_cert=_certificate(result.ray if status is SolverStatus.OSQP_DUAL_INFEASIBLE else None, x.size),
        info=info,
    )


def _status(problem: Problem, settings: Settings, result: QPResult) -> SolverStatus:
    # An update may have taken away the convexity that `setup` found.
    stationary = result.status in (Status.solved, Status.solved_inaccurate) and result.minimizer != "global"
    if (stationary or result.status is Status.unbounded) and problem.is_nonconvex():
        return SolverStatus.OSQP_NON_CVX
    if result.status is Status.solved_inaccurate and max(result.residuals) <= settings.accuracy:
        return SolverStatus.OSQP_SOLVED
    return STATUSES[result.status]


def _certificate(direction: Array | None, size: int) -> Array:
    """Scaled so that its largest entry has magnitude one."""
    if direction is None or not direction.any():
        return np.full(size, np.nan)
    return direction / float(np.abs(direction).max())
