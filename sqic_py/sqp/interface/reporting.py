"""The result of `minimize`, its callback and its log."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from sqic_py.qp.records import Residuals
from sqic_py.sqp.driver import Driver, Ending
from sqic_py.sqp.functions.arrays import Mask, Vector, is_finite
from sqic_py.sqp.functions.program import Program
from sqic_py.sqp.interface.options import Settings

MESSAGES = {
    Ending.SOLVED: "Optimization terminated successfully: the first-order conditions hold.",
    Ending.UNBOUNDED: "The problem appears unbounded: the objective or x has passed 1e20. Bound the variables.",
    Ending.INFEASIBLE: "The constraints are locally infeasible: x is a point of least violation. Try another x0.",
    Ending.STALLED: "No step makes progress. Check the derivatives with check_derivatives=True, or rescale.",
    Ending.ITERATION_LIMIT: "Iteration limit reached. Raise maxiter, or pass this result as warm_start.",
    Ending.TIME_LIMIT: "Time limit reached: x is the best point so far. Pass this result as warm_start to go on.",
    Ending.EVALUATION_LIMIT: "maxfev reached: x is the best point so far. Pass this result as warm_start to go on.",
    Ending.OBJECTIVE_LIMIT: "If the problem is convex, its optimum lies above objective_limit.",
    Ending.NODE_LIMIT: "node_limit reached: x is the best point so far, if there is any.",
    Ending.STOPPED: "`callback` raised `StopIteration` or returned True.",
}
STALLED_BY_DIFFERENCES = "No step makes progress. The functions may be noisy or not smooth; give jac, or x_scale."
LOG_HEADER = f"{'iteration':>9}  {'algorithm':<20} {'objective':>17} {'violation':>10} {'optimality':>10} {'nfev':>6}"
LOG_LINE = "{nit:9d}  {algorithm:<20} {fun:17.9e} {constr_violation:10.2e} {optimality:10.2e} {nfev:6d}"


class Findings(NamedTuple):
    """In the user's units."""

    x: Vector
    f: float
    gradient: Vector
    c: Vector
    y: Vector
    z: Vector
    working_set: Any


class Layout(NamedTuple):
    rows: list[slice]  # of each constraint
    is_equality: Mask
    x_scale: Vector


def make_result(found: Findings, residuals: Residuals, layout: Layout) -> OptimizeResult:
    result = OptimizeResult()
    result.update(
        x=found.x,
        fun=found.f,
        jac=found.gradient,
        y=found.y,
        z=found.z,
        multipliers=np.concatenate([found.y[layout.is_equality], found.y[~layout.is_equality]]),
        constr=[found.c[rows] for rows in layout.rows],
        residuals=residuals,
        constr_violation=residuals.primal,
        optimality=residuals.dual,
        working_set=found.working_set,
        x_scale=layout.x_scale.copy(),
    )
    return result


def describe(driver: Driver, as_trust_constr: bool) -> OptimizeResult:
    """The iterate in the user's units."""
    state, program = driver.state, driver.state.program
    point, objective, scale = state.point, program.objective, program.objective_scale
    residuals, z = state.residuals(state.y), state.reduced_gradient(state.y) / (scale * program.x_scale)
    distance = np.where(z > 0, point.x - program.lb, program.ub - point.x)
    # After barrier iterations, a bound a little further off may still bear a multiplier that counts.
    near = (distance <= 1e-6 * (1 + abs(point.x))) | state.converged & (distance < 1) & (abs(z) > state.tolerance)
    y, c = state.y * program.row_scale / scale, point.c / program.row_scale
    working_set = None if state.working_set is None else state.working_set.copy()
    x, gradient = program.user_point(point.x).copy(), point.g / (scale * program.x_scale)
    result = make_result(
        Findings(x, point.f / scale, gradient, c, y, np.where(near, z, 0), working_set),
        residuals,
        Layout(program.rows, program.lower == program.upper, program.x_scale),
    )
    result.update(
        algorithm=driver.algorithm,
        nit=driver.iterations,
        nfev=objective.evaluations,
        njev=objective.jacobians,
        nhev=objective.hessians,
    )
    if as_trust_constr:
        add_trust_constr_fields(result, program, z - result.z)
    return result


def add_trust_constr_fields(result: OptimizeResult, program: Program, lagrangian_gradient: Vector) -> None:
    """Its multipliers have the opposite sign, and those of the bounds come last."""
    v = [-result.y[rows] for rows in program.rows]
    if np.isfinite(program.lb).any() or np.isfinite(program.ub).any():
        v.append(-result.z)
    result.update(niter=result.nit, grad=result.jac, lagrangian_grad=lagrangian_gradient, v=v)


def with_ending(result: OptimizeResult, ending: Ending, has_given_derivatives: bool = True) -> OptimizeResult:
    message = MESSAGES[ending] if has_given_derivatives or ending is not Ending.STALLED else STALLED_BY_DIFFERENCES
    result.update(success=ending is Ending.SOLVED, status=int(ending), message=message)
    return result


def first_undefined(program: Program) -> str:
    point, blocks = program.start, program.blocks
    if point.J is None:
        return next((block.name for block, rows in blocks if not (abs(point.c[rows]) < 1e200).all()), "fun")
    return "the derivative of " + next((block.name for block, rows in blocks if not is_finite(point.J[rows])), "fun")


def undefined_result(program: Program, settings: Settings) -> OptimizeResult:
    """For a start at which some function or derivative is not finite."""
    point, culprit = program.start, first_undefined(program)
    result = OptimizeResult()
    result.update(
        x=point.x,
        fun=point.f if point.f < np.inf else np.nan,
        jac=np.full(program.n, np.nan),
        y=np.zeros(program.m),
        z=np.zeros(program.n),
        multipliers=np.zeros(program.m),
        constr=[point.c[rows] for rows in program.rows],
        residuals=Residuals(np.inf, np.inf, np.inf),
        constr_violation=np.inf,
        optimality=np.inf,
        working_set=None,
        x_scale=None,
        algorithm=settings.algorithm,
        nit=0,
        nfev=program.objective.evaluations,
        njev=program.objective.jacobians,
        nhev=0,
        success=False,
        status=int(Ending.UNDEFINED),
        message=f"At the starting point, {culprit} is not finite (NaN or infinity). Choose another x0, or add bounds.",
    )
    if settings.as_trust_constr:
        add_trust_constr_fields(result, program, result.jac)
    return result


def _accepts(signature: inspect.Signature, count: int) -> bool:
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


class Callback:
    """SciPy's three forms: (intermediate_result), (xk), and trust-constr's (xk, state)."""

    def __init__(self, function: Any, as_trust_constr: bool) -> None:
        if not callable(function):
            raise TypeError(f"callback must be callable, not {type(function).__name__}")
        try:
            signature = inspect.signature(function)
        except ValueError:
            signature = inspect.signature(lambda xk: None)
        self.function = function
        self.takes_result = set(signature.parameters) == {"intermediate_result"}
        self.takes_state = _accepts(signature, 2) and (as_trust_constr or not _accepts(signature, 1))
        self.as_trust_constr = as_trust_constr or self.takes_state

    def asks_to_stop(self, driver: Driver) -> bool:
        """As in SciPy, only a callback written for trust-constr does so by its return value."""
        x = driver.state.program.user_point(driver.state.point.x).copy()
        try:
            if self.takes_result:
                answer = self.function(intermediate_result=describe(driver, self.as_trust_constr))
            elif self.takes_state:
                answer = self.function(x, describe(driver, True))
            else:
                answer = self.function(x)
        except StopIteration:
            return True
        return self.as_trust_constr and bool(answer)


def make_report(callback: Any, settings: Settings) -> Callable[[Driver], bool] | None:
    asks_to_stop = None if callback is None else Callback(callback, settings.as_trust_constr).asks_to_stop
    if settings.verbosity < 2:
        return asks_to_stop

    def report(driver: Driver) -> bool:
        if driver.iterations == 1:
            print(LOG_HEADER)
        print(LOG_LINE.format_map(describe(driver, False)))
        return asks_to_stop is not None and asks_to_stop(driver)

    return report


def print_summary(result: OptimizeResult) -> None:
    print(result.message)
    print("objective {fun:.10g}, iterations {nit}, values {nfev}, gradients {njev}".format_map(result))
