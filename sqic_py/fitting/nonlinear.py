"""Nonlinear least squares with any constraints, behind SciPy's interface."""

import inspect
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from sqic_py.fitting.gauss_newton import GOOD, POOR, GaussNewton, Point
from sqic_py.fitting.losses import Loss, Robust
from sqic_py.qp.input.convert import Array
from sqic_py.sqp.functions.differences import EPSILON, Differences
from sqic_py.sqp.functions.functions import Function
from sqic_py.sqp.functions.linear import nearest_linear_point
from sqic_py.sqp.functions.origins import origins, ranges_of_variation
from sqic_py.sqp.functions.program import DENSE_ENTRIES, DENSE_VARIABLES
from sqic_py.sqp.functions.ranges import read_range
from sqic_py.sqp.interface.inputs import Reader, listed_constraints, read_start, read_x_scale
from sqic_py.sqp.interface.options import read_settings
from sqic_py.sqp.interface.workers import assign_workers
from sqic_py.sqp.session import MARGINS, Sides

MESSAGES = {
    -4: "No step lowers the cost, though it has a slope. The usual causes are a wrong `jac`, noise and a kink.",
    -3: "The constraints could not be met from this start. Try another x0.",
    -2: "`callback` raised `StopIteration`.",
    0: "max_nfev was reached before the fit converged.",
    1: "The gradient is within `gtol`.",
    2: "The cost changes by less than `ftol`.",
    3: "The step is shorter than `xtol`.",
    4: "The cost changes by less than `ftol`, and the step is shorter than `xtol`.",
}
# The share of its terms by which a row may be violated at a solution.
FEASIBLE = 1e-8
# The cosine between the residuals and a column of the Jacobian above which errors of differences explain no slope.
STEEP = 1e-2
# Trials that may pass without a gain in feasibility, while the linearised rows are out of reach.
PATIENCE = 15


def _call(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any], x: Array) -> Any:
    return function(x, *args, **kwargs)


def _size_differences(fit: GaussNewton, start: Point) -> None:
    """A parameter's start tells its size, unless the residuals vary over a far shorter distance."""
    for function, values in ((fit.function, start.residuals), *((block, None) for block in fit.blocks)):
        if isinstance(function.jac, Differences):
            sizes = np.where(start.x != 0, abs(start.x), 1.0)
            if values is not None:
                sizes = ranges_of_variation(function.values, start.x, values, fit.sides[:2], sizes)
            function.jac.sizes, function.jac.origin = sizes, origins(start.x, sizes)


def _first_point(fit: GaussNewton, given: Array, x: Array) -> Point:
    """The move from `given` to the linear constraints may have ended on a bound, where a logarithm or a root fails."""
    start, (lb, ub) = fit.evaluate(x), fit.sides[:2]
    for share in MARGINS:
        if start.cost == np.inf and (x != given).any():
            room = share * np.minimum(np.minimum(given - lb, ub - given), abs(x - given))
            inside, exists = nearest_linear_point(fit.blocks, lb + room, ub - room, given)
            start = fit.evaluate(inside) if exists else start
    if start.cost == np.inf:
        raise ValueError("the residuals or the constraints are not finite at the start")
    return start


def _extent(fit: GaussNewton) -> Array:
    return np.asarray(abs(fit.point.x - getattr(fit.function.jac, "origin", 0.0)))


def _is_feasible(fit: GaussNewton) -> bool:
    point, sides, A = fit.point, fit.sides, abs(fit.A)
    excess = np.maximum(sides.l - point.c, point.c - sides.u)
    terms = np.minimum(A.sum(axis=1), 1) + A @ _extent(fit)
    return bool((excess <= FEASIBLE * terms + 100 * EPSILON * (A @ abs(point.x))).all())


def _has_slope(fit: GaussNewton, xtol: float) -> bool:
    """Whether the model promises a clear gain from moving one variable by more than its tolerance."""
    # A column may vanish at a minimizer, so its present norm is no measure.
    norms, x = fit.largest_norms, fit.point.x
    reduced = _reduced_gradient(fit)[0]
    newton = np.divide(reduced, norms**2, out=np.zeros(x.size), where=norms**2 > 0)
    move = abs(np.clip(x - newton, *fit.sides[:2]) - x)
    # Residuals that rounding alone leaves point anywhere.
    rounding = 1e3 * EPSILON * np.linalg.norm(norms * x)
    is_steep = move * norms > max(STEEP * np.linalg.norm(fit.model.r), rounding)
    return bool((is_steep & (move > 100 * xtol * (xtol + _extent(fit)))).any())


def _reduced_gradient(fit: GaussNewton) -> tuple[Array, Array]:
    """What the rows leave of the gradient, and the part of that which the bounds take up."""
    z, x = fit.gradient - fit.A.T @ fit.y, fit.point.x
    return z, np.where(x == np.where(z > 0, fit.sides.lb, fit.sides.ub), z, 0.0)


def _result(fit: GaussNewton, iterations: int) -> OptimizeResult:
    point, (reduced, z) = fit.point, _reduced_gradient(fit)
    result = OptimizeResult()
    result.update(x=point.x.copy(), cost=point.cost, fun=point.residuals, jac=fit.J, grad=fit.gradient, y=fit.y, z=z)
    result.update(optimality=abs(reduced - z).max(), constr_violation=point.violation, nit=iterations)
    result.update(active_mask=(point.x == fit.sides.ub) * 1 - (point.x == fit.sides.lb))
    result.update(nfev=fit.evaluations, njev=fit.function.jacobians)
    return result


def _run(
    fit: GaussNewton, start: Point, tolerances: list[float], most: int, report: Any, iterations: int
) -> tuple[int, int]:
    """The status, and the iterations with those so far."""
    ftol, xtol, gtol = tolerances
    waited, least_violation = 0, start.violation
    for achieved, share, move, step in fit.iterate(start):
        iterations += achieved > 0
        if achieved > 0 and report is not None:
            try:
                report(_result(fit, iterations))
            except StopIteration:
                return -2, iterations
        reduced, z = _reduced_gradient(fit)
        # A good step that the region has cut short says nothing of how much is left to gain.
        is_growing = step.is_confined and share > GOOD and achieved > 0
        is_level = achieved < ftol * fit.point.cost and share > POOR and not is_growing
        # Each variable is compared with its own size, so that a large one hides no other's move.
        is_short = bool((abs(move) <= xtol * (xtol + _extent(fit))).all()) and not is_growing
        is_short = is_short or bool((fit.point.x + move == fit.point.x).all())
        if _is_feasible(fit):
            if (abs(reduced - z) <= gtol * np.minimum(fit.norms * np.sqrt(2 * fit.point.cost), 1)).all():
                return 1, iterations
            if (is_level or is_short) and step.is_confined and _has_slope(fit, xtol):
                if is_short:
                    return -4, iterations
            elif is_level or is_short or not fit.point.cost:
                return (4 if is_level and is_short else 2 if is_level else 3), iterations
        elif is_short or waited == PATIENCE:
            break
        has_gained = fit.point.violation < (1 - 1e-4) * least_violation
        waited = 0 if has_gained or not step.shortfall else waited + 1
        least_violation = min(least_violation, fit.point.violation)
        if fit.evaluations >= most:
            return 0, iterations
    return (-4 if _is_feasible(fit) else -3), iterations


def _reporter(callback: Callable[..., Any] | None, verbose: int) -> Callable[[OptimizeResult], None] | None:
    def report(result: OptimizeResult) -> None:
        if verbose == 2:
            print("{nit:9d} {nfev:6d} {cost:17.9e} {optimality:10.2e}".format_map(result))
        if callback is not None and set(inspect.signature(callback).parameters) == {"intermediate_result"}:
            callback(intermediate_result=result)
        elif callback is not None:
            callback(result["x"])

    return None if callback is None and verbose < 2 else report


def least_squares(
    fun: Callable[..., Any],
    x0: ArrayLike,
    jac: Any = "2-point",
    bounds: Any = (-np.inf, np.inf),
    method: str = "trf",
    ftol: float | None = 1e-8,
    xtol: float | None = 1e-8,
    gtol: float | None = 1e-8,
    x_scale: Any = None,
    loss: str | Loss = "linear",
    f_scale: float = 1.0,
    diff_step: Any = None,
    tr_solver: str | None = None,
    tr_options: dict[str, Any] | None = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: tuple[Any, ...] = (),
    kwargs: dict[str, Any] | None = None,
    callback: Callable[..., Any] | None = None,
    workers: Any = None,
    *,
    constraints: Any = (),
) -> OptimizeResult:
    """Minimize ``sum(loss(fun(x)**2)) / 2`` subject to bounds and constraints.

    Parameters
    ----------
    fun, x0, jac, bounds, ftol, xtol, gtol, loss, f_scale, diff_step, jac_sparsity, max_nfev, verbose, args, kwargs
        As in `scipy.optimize.least_squares`. So are `callback` and `workers`.
    x_scale : array_like or "jac", optional
        The sizes of the variables. By default they follow from the Jacobian.
    method, tr_solver, tr_options
        Accepted, and without effect.
    constraints : constraint or sequence of them, optional
        As in `minimize`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With SciPy's fields, `constr_violation`, and the multipliers `y` and `z`, signed as in `minimize`. The status
        -3 says that the constraints could not be met, and -4 that no step lowers a cost that still has a slope.

    Examples
    --------
    >>> from sqic_py import least_squares
    >>> on_circle = {"type": "eq", "fun": lambda x: x @ x - 1}
    >>> least_squares(lambda x: x - [0.3, 0.4], [1.0, 0.0], constraints=on_circle).x.round(3)
    array([0.6, 0.8])
    """
    if method not in ("trf", "dogbox", "lm"):
        raise ValueError(f"method must be 'trf', 'dogbox' or 'lm', not {method!r}")
    if max_nfev is not None and not max_nfev > 0:
        raise ValueError(f"max_nfev must be positive, not {max_nfev}")
    x, robust = read_start(x0), Robust(loss, f_scale)
    if not isinstance(bounds, Bounds) and len(bounds) != 2:
        raise ValueError("bounds must be a Bounds or a pair (lower, upper)")
    lower, upper = (bounds.lb, bounds.ub) if isinstance(bounds, Bounds) else bounds
    lb, ub = read_range(lower, upper, x.size, "bounds")
    sizes = None if isinstance(x_scale, str) and x_scale == "jac" else read_x_scale(x_scale, x.size)
    reader = Reader(lb, ub, read_settings(None, {}))
    jac = partial(_call, jac, args, kwargs or {}) if callable(jac) else jac
    derivative = reader.derivative(jac, (), "fun", jac_sparsity, diff_step)
    function = Function("fun", partial(_call, fun, args, kwargs or {}), derivative)
    blocks = reader.constraints(listed_constraints(constraints))
    given = np.clip(x, lb, ub)
    x = nearest_linear_point(blocks, lb, ub, given)[0]
    ranges = [read_range(block.lower, block.upper, block.size or block.values(x).size, block.name) for block in blocks]
    sides = Sides(lb, ub, *(np.concatenate([np.zeros(0), *(pair[k] for pair in ranges)]) for k in (0, 1)))

    fit = GaussNewton(function, blocks, sides, robust, True, sizes)
    start = _first_point(fit, given, x)
    is_small = x.size <= DENSE_VARIABLES and x.size * start.residuals.size <= 50 * DENSE_ENTRIES
    fit.is_dense = is_small or (jac_sparsity is None and not callable(jac))
    with ExitStack() as cleanup:
        assign_workers(workers, [function, *blocks], cleanup)
        _size_differences(fit, start)
        tolerances = [tolerance or 0.0 for tolerance in (ftol, xtol, gtol)]
        most, report = max_nfev or 100 * x.size, _reporter(callback, verbose)
        status, iterations = _run(fit, start, tolerances, most, report, 0)
        while status > 1 and fit.evaluations < most and fit.forget_stale_norms():
            status, iterations = _run(fit, fit.point, tolerances, most, report, iterations)
    result = _result(fit, iterations)
    result.update(status=status, success=status > 0, message=MESSAGES[status])
    if verbose:
        print("{message}\ncost {cost:.10g}, values {nfev}, optimality {optimality:.2e}".format_map(result))
    return result
