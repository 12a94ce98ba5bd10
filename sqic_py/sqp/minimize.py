"""The entry point for nonlinear programs."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

from sqic_py.sqp.driver import Driver, Ending
from sqic_py.sqp.functions.limits import Limits
from sqic_py.sqp.functions.linear import nearest_linear_point
from sqic_py.sqp.functions.program import Program
from sqic_py.sqp.functions.state import State
from sqic_py.sqp.interface.derivative_check import check_derivatives
from sqic_py.sqp.interface.inputs import Reader, read_bounds, read_start, read_x_scale
from sqic_py.sqp.interface.options import read_settings
from sqic_py.sqp.interface.reporting import final_result, make_report, print_summary, undefined_result
from sqic_py.sqp.interface.workers import assign_workers


def _warm_point(earlier: Any, n: int) -> Any:
    if not isinstance(earlier, dict) or not {"x", "y"} <= earlier.keys():
        raise TypeError("warm_start must be an earlier result of sqic_py.minimize")
    if np.size(earlier["x"]) != n:
        raise ValueError(f"warm_start has {np.size(earlier['x'])} variables, but x0 has {n}")
    return read_start(earlier["x"])


def _adopt_multipliers(state: State, earlier: Any) -> None:
    program = state.program
    if np.size(earlier["y"]) != program.m:
        raise ValueError(f"warm_start has {np.size(earlier['y'])} constraints, but the problem has {program.m}")
    y = earlier["y"] * program.objective_scale / program.row_scale
    state.y = np.where(np.isfinite(np.where(y > 0, program.lower, program.upper) + y), y, 0)
    state.working_set = earlier.get("working_set")


def _has_operator_hessian(program: Program) -> bool:
    """A large LinearOperator must be used through its products, like hessp."""
    if program.dense or not program.has_second_derivatives():
        return False
    x = program.user_point(program.start.x)
    curved = (f for f in (program.objective, *program.constraints) if f.hess is not None)
    return any(isinstance(f.raw_hessian(x, np.ones(f.size or 0)), LinearOperator) for f in curved)


def _run(driver: Driver, consistent: bool) -> Ending:
    """The algorithms are generators, and Python turns a StopIteration that leaves one into a RuntimeError."""
    try:
        return driver.run(consistent)
    except RuntimeError as error:
        cause = error.__cause__
        trace = cause.__traceback__ if isinstance(cause, StopIteration) else None
        if cause is None or trace is None or not trace.tb_frame.f_globals["__name__"].startswith("sqic_py."):
            raise
    raise cause


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: dict[str, Any] | None = None,
    **more_options: Any,
) -> OptimizeResult:
    """Minimize a smooth function subject to bounds and constraints, by sequential quadratic programming.

    The arguments are those of `scipy.optimize.minimize`, which also takes this function as its `method`.
    No function is ever called outside the bounds.

    Parameters
    ----------
    fun, x0, args, jac, hess, hessp, bounds, constraints, callback
        As in SciPy. Missing first derivatives come from finite differences, and missing second
        derivatives from BFGS.
    method : str, optional
        The name of a SciPy method is accepted, and does not choose the algorithm. With "trust-constr",
        the callback and the result follow that method's conventions.
    tol : float, optional
        On the violation, and on the optimality error relative to ``1 + max(abs(gradient))``. Default 1e-7.
    options : dict, optional
        `algorithm`, `maxiter`, `maxfev`, `time_limit`, `x_scale`, `workers`, `disp`, `warm_start`,
        `check_derivatives`, and the usual options of SLSQP and trust-constr, as docs/nonlinear.md describes them.
    **more_options
        More entries of `options`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With SciPy's fields, `residuals`, and the multipliers `y` and `z`: ``gradient = J.T @ y + z``,
        positive at a lower bound. `success` is true only where the first-order conditions hold.

    Examples
    --------
    >>> from sqic_py import minimize
    >>> circle = {"type": "eq", "fun": lambda x: x @ x - 2}
    >>> result = minimize(lambda x: x[0] + x[1], [1.0, -2.0], constraints=circle)
    >>> print(result.success, result.x.round(6), result.y.round(6))
    True [-1. -1.] [-0.5]
    """
    if not isinstance(options, Mapping | None):
        raise TypeError(f"options must be a dict, not {type(options).__name__}")
    settings = read_settings(None if method is minimize else method, {"tol": tol, **(options or {}), **more_options})
    x, report = read_start(x0), make_report(callback, settings)
    if settings.warm_start is not None:
        x = _warm_point(settings.warm_start, x.size)
    lb, ub = read_bounds(bounds, x.size)
    reader = Reader(lb, ub, settings)
    objective = reader.objective(fun, jac, hess, hessp, args if isinstance(args, tuple) else (args,))
    blocks = reader.constraints(constraints)
    x_scale = settings.x_scale
    if x_scale is None and settings.warm_start is not None:
        # A solution has entries near zero, which say nothing of their variables' sizes.
        x_scale = settings.warm_start.get("x_scale")
    x_scale, limits = read_x_scale(x_scale, x.size), Limits(settings.time_limit, settings.max_evaluations)
    x, consistent = nearest_linear_point(blocks, lb, ub, x)
    with ExitStack() as cleanup:
        assign_workers(settings.workers, [objective, *blocks], cleanup)
        program = Program(objective, blocks, (lb, ub), x, hessp is not None and not callable(hess), x_scale)
        if program.is_defined:
            program.by_products = program.by_products or _has_operator_hessian(program)
            if settings.check_derivatives:
                check_derivatives(program)
            program.limits, objective.limits = limits, limits if limits.is_set else None
            program.has_given_sizes = settings.x_scale is not None
            driver = Driver(State(program, settings.tolerance), settings, report)
            if settings.warm_start is not None:
                _adopt_multipliers(driver.state, settings.warm_start)
            result = final_result(driver, _run(driver, consistent))
        else:
            result = undefined_result(program, settings)
    if settings.verbosity:
        print_summary(result)
    return result
