"""The result of `minimize`, its callback and its log."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from sqic_py.qp.records import Residuals
from sqic_py.sqp.arrays import is_finite
from sqic_py.sqp.driver import Driver, Ending
from sqic_py.sqp.program import Program

MESSAGES = {
    Ending.SOLVED: "Optimization terminated successfully: the first-order conditions hold.",
    Ending.UNBOUNDED: "The problem appears unbounded: the objective or x has passed 1e20. Bound the variables.",
    Ending.INFEASIBLE: "The constraints are locally infeasible: x is a point of least violation. Try another x0.",
    Ending.STALLED: "No step makes progress. Check the derivatives with check_derivatives=True, or rescale.",
    Ending.ITERATION_LIMIT: "Iteration limit reached. Raise maxiter, or pass this result as warm_start.",
    Ending.STOPPED: "`callback` raised `StopIteration` or returned True.",
}


def describe(driver: Driver) -> OptimizeResult:
    """The iterate in the user's units."""
    state, program = driver.state, driver.state.program
    point, objective, scale = state.point, program.objective, program.objective_scale
    residuals, z = state.residuals(state.y), state.reduced_gradient(state.y) / scale
    near = np.where(z > 0, point.x - program.lb, program.ub - point.x) <= 1e-6 * (1 + abs(point.x))
    y, c, equality = state.y * program.row_scale / scale, point.c / program.row_scale, program.lower == program.upper
    return OptimizeResult(
        x=point.x.copy(),
        fun=point.f / scale,
        jac=point.g / scale,
        y=y,
        z=np.where(near, z, 0),
        multipliers=np.concatenate([y[equality], y[~equality]]),
        constr=[c[rows] for rows in program.rows],
        residuals=residuals,
        constr_violation=residuals.primal,
        optimality=residuals.dual,
        working_set=state.working_set,
        algorithm=driver.algorithm,
        nit=driver.iterations,
        nfev=objective.evaluations,
        njev=objective.jacobians,
        nhev=objective.hessians,
    )


def final_result(driver: Driver, ending: Ending) -> OptimizeResult:
    result = describe(driver)
    result.update(success=ending is Ending.SOLVED, status=int(ending), message=MESSAGES[ending])
    return result


def undefined_result(program: Program) -> OptimizeResult:
    """For a start at which some function or derivative is not finite."""
    point, culprit = program.start, "fun"
    if point.J is not None:
        blocks = [b.name for b, rows in zip(program.constraints, program.rows, strict=True) if not is_finite(point.J[rows])]
        culprit = f"the derivative of {blocks[0] if is_finite(point.g) else 'fun'}"
    elif not (abs(point.c) < 1e200).all():
        first = int(np.argmin(abs(point.c) < 1e200))
        culprit = next(b.name for b, rows in zip(program.constraints, program.rows, strict=True) if first < rows.stop)
    return OptimizeResult(
        x=point.x,
        fun=point.f if point.f < np.inf else np.nan,
        jac=np.full(program.n, np.nan),
        y=np.zeros(program.m),
        z=np.zeros(program.n),
        residuals=Residuals(np.inf, np.inf, np.inf),
        nit=0,
        nfev=program.objective.evaluations,
        njev=program.objective.jacobians,
        nhev=0,
        success=False,
        status=int(Ending.UNDEFINED),
        message=f"At the starting point, {culprit} is not finite (NaN or infinity). Choose another x0, or add bounds.",
    )


def adapt_callback(callback: Any) -> Callable[[OptimizeResult], bool]:
    """SciPy's three forms: (intermediate_result), (xk), and trust-constr's (xk, state)."""
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    try:
        parameters = dict(inspect.signature(callback).parameters)
    except ValueError:
        parameters = {}
    required = [p for p in parameters.values() if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD]

    def call(result: OptimizeResult) -> bool:
        try:
            if set(parameters) == {"intermediate_result"}:
                callback(intermediate_result=result)
            elif len(required) == 2:
                return bool(callback(result.x, result))
            else:
                callback(result.x)
        except StopIteration:
            return True
        return False

    return call


def make_report(callback: Any, verbosity: int) -> Callable[[Driver], bool] | None:
    if callback is None and verbosity < 2:
        return None
    call = None if callback is None else adapt_callback(callback)

    def report(driver: Driver) -> bool:
        r = describe(driver)
        if verbosity >= 2:
            if r.nit == 1:
                print(f"{'iteration':>9}  {'algorithm':<11} {'objective':>17} {'violation':>10} {'optimality':>10} {'nfev':>6}")
            print(f"{r.nit:9d}  {r.algorithm:<11} {r.fun:17.9e} {r.constr_violation:10.2e} {r.optimality:10.2e} {r.nfev:6d}")
        return call is not None and call(r)

    return report


def print_summary(result: OptimizeResult) -> None:
    print(result.message)
    print(f"objective {result.fun:.10g} after {result.nit} iterations, {result.nfev} values and {result.njev} gradients")
