"""The entry point for nonlinear programs."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from sqic_py.sqp.solver import NLPSolver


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
        `check_derivatives`, `hess_sparsity`, `objective_limit`, `integrality`, `mip_rel_gap`, `mip_abs_gap`,
        `node_limit`, and the usual options of SLSQP and trust-constr, as docs/nonlinear.md describes them.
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
    method = None if method is minimize else method
    problem = fun, x0, args, method, jac, hess, hessp, bounds, constraints, tol, callback
    return NLPSolver(*problem, options, **more_options).solve()
