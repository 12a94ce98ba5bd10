"""cyipopt's `minimize_ipopt`."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, NonlinearConstraint, OptimizeResult

from sqic_py import minimize
from sqic_py.compat._ipopt import IpoptOptions
from sqic_py.compat._nonlinear import Iterate, as_iterate
from sqic_py.compat.cyipopt._callbacks import CyIpoptEvaluationError
from sqic_py.compat.cyipopt._problem import as_info, read_side
from sqic_py.qp.input.convert import Array

_SCIPY_NAMES = {"disp": "print_level", "maxiter": "max_iter"}
_DEFAULT_TOLERANCE = 1e-8


class _Function:
    """The objective or a constraint, times `sign`, with its further arguments in place."""

    def __init__(self, name: str, parts: dict[str, Any], sign: float = 1.0) -> None:
        self._fun: Any = parts.get("fun")
        self._jac: Any = parts.get("jac")
        self._hess: Any = parts.get("hess")
        self._args, self._kwargs, self._sign = parts.get("args", ()), parts.get("kwargs") or {}, sign
        if not callable(self._fun):
            raise ValueError(f"the fun of {name} must be callable")
        if not (callable(self._jac) or self._jac is None or isinstance(self._jac, bool)):
            raise ValueError(f"the jac of {name} must be callable, True or False")
        if not (callable(self._hess) or self._hess is None):
            raise ValueError(f"the hess of {name} must be callable")
        if not isinstance(self._kwargs, dict):
            raise ValueError(f"the kwargs of {name} must be a dict")
        self.jac: Any = self._derivative if self._jac else "2-point"
        self.hess: Any = self._hessian if self._hess else None
        self._size, self._at = 1, b""

    def _signed(self, values: Any) -> Any:
        if self._sign > 0:
            return values
        return -values if hasattr(values, "shape") else np.negative(values)

    def fun(self, x: Array) -> Any:
        try:
            values = self._fun(x.copy(), *self._args, **self._kwargs)
        except CyIpoptEvaluationError:
            return np.full(self._size, np.nan)
        if self._jac is True:
            (values, self._last_derivative), self._at = values, x.tobytes()
        self._size = np.size(values)
        return self._signed(values)

    def _derivative(self, x: Array) -> Any:
        if self._jac is True:
            if x.tobytes() != self._at:
                self.fun(x)
            return self._signed(self._last_derivative)
        try:
            return self._signed(self._jac(x, *self._args, **self._kwargs))
        except CyIpoptEvaluationError:
            return np.full((self._size, x.size), np.nan)

    def _hessian(self, x: Array, *multipliers: Array) -> Any:
        matrix = self._signed(self._hess(x, *multipliers, *self._args, **self._kwargs))
        # cyipopt reads only the lower triangle, so a program need not fill the other.
        tril: Any = sp.tril if sp.issparse(matrix) else np.tril
        return tril(matrix) + tril(matrix, -1).T


def _read_bounds(bounds: Any, x0: Array) -> tuple[Array, Bounds]:
    """The start and the bounds, each repeated to the length of the other."""
    try:
        if isinstance(bounds, Bounds):
            lb, ub = np.asarray(bounds.lb, float), np.asarray(bounds.ub, float)
        else:
            lb, ub = np.array((None, None) if bounds is None else bounds, float, ndmin=2).T
        x0, lb, ub = np.broadcast_arrays(x0, np.fmax(lb, -np.inf), np.fmin(ub, np.inf))
    except ValueError:
        raise ValueError("bounds must be a Bounds, one numeric pair (min, max), or one for each variable") from None
    return x0, Bounds(read_side(lb, "bounds", x0.size, -np.inf), read_side(ub, "bounds", x0.size, np.inf))


def _read_constraint(given: Any, name: str) -> Any:
    if not isinstance(given, dict):
        return given
    if given.get("type") not in ("eq", "ineq"):
        raise ValueError(f"the 'type' of {name} must be 'eq' or 'ineq', not {given.get('type')!r}")
    rows, upper = _Function(name, given), 0.0 if given["type"] == "eq" else np.inf
    return NonlinearConstraint(rows.fun, 0.0, upper, rows.jac, rows.hess)


def _one_sided(answer: Iterate, constraints: list[Any], sense: float) -> Iterate:
    """cyipopt has SciPy rewrite each constraint as g = 0 and g ≥ 0, and reports those rows.

    A constraint with rows of both kinds keeps its place for the equalities, and its inequalities go to the end.
    """
    in_place, at_end, first = [np.zeros((2, 0))], [np.zeros((2, 0))], 0
    for constraint, values in zip(constraints, answer.result["constr"], strict=True):
        l, u = (np.broadcast_to(side, values.shape).astype(float) for side in (constraint.lb, constraint.ub))
        lam_g, first = answer.lam_g[first : first + values.size], first + values.size
        at_lower = np.where((l == u) | (sense * lam_g < 0), lam_g, 0.0)
        above_lower, below_upper = np.array([values - l, at_lower]), np.array([u - values, at_lower - lam_g])
        inequalities = np.hstack([above_lower[:, (l < u) & (l > -np.inf)], below_upper[:, (l < u) & (u < np.inf)]])
        in_place.append(above_lower[:, l == u])
        (at_end if np.any(l == u) else in_place).append(inequalities)
    g, lam_g = np.hstack(in_place + at_end)
    return answer._replace(g=g, lam_g=lam_g)


def _ipopt_options(options: dict[Any, Any], tol: Any) -> IpoptOptions:
    if tol is not None and (np.ndim(tol) or np.asarray(tol).dtype.kind not in "iuf" or not tol > 0):
        raise ValueError(f"tol must be a positive number, not {tol!r}")
    given = {name.decode() if isinstance(name, bytes) else name: value for name, value in options.items()}
    renamed = {ipopts: given.pop(name) for name, ipopts in _SCIPY_NAMES.items() if name in given}
    given.pop("eps", None)
    return IpoptOptions({"tol": _DEFAULT_TOLERANCE if tol is None else float(tol), **renamed, **given})


def minimize_ipopt(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    kwargs: dict[str, Any] | None = None,
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: dict[str, Any] | None = None,
) -> OptimizeResult:
    """Minimize a smooth function, with the arguments and the result of cyipopt's function.

    Parameters
    ----------
    fun, x0, args, jac, hess, bounds
        As in ``scipy.optimize.minimize``. Only the lower triangle of a Hessian is read.
    kwargs : dict, optional
        Keyword arguments of `fun`, `jac`, `hess` and `hessp`.
    method : str, optional
        With the name of a SciPy method, the options and the result are those of `sqic_py.minimize`.
    hessp, callback
        As in `sqic_py.minimize`.
    constraints : dict, LinearConstraint, NonlinearConstraint, or a sequence of them
        A dict may also have ``"kwargs"``, a ``"hess"`` that takes x and the multipliers, and ``"jac": True``.
    tol : float, optional
        Default 1e-8.
    options : dict, optional
        Ipopt's options, and `maxiter`, `disp` and `eps`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `success`, Ipopt's code as `status`, `message` in bytes, `nit`, `nfev`, `njev`, and the `info`
        of `Problem.solve`.

    Examples
    --------
    >>> from scipy.optimize import rosen, rosen_der
    >>> from sqic_py.compat.cyipopt import minimize_ipopt
    >>> result = minimize_ipopt(rosen, [1.3, 0.7, 0.8], jac=rosen_der)
    >>> print(result.success, result.x.round(5))
    True [1. 1. 1.]
    """
    start, options = np.atleast_1d(x0), {} if options is None else options
    if start.dtype.kind not in "iuf":
        raise ValueError("x0 must be an array of real numbers")
    if not isinstance(options, dict):
        raise ValueError(f"options must be a dict, not {type(options).__name__}")
    start, bounds = _read_bounds(bounds, start)
    ipopt = _ipopt_options(options, tol) if method is None else IpoptOptions()
    if method is None:
        tol, options = None, {**ipopt.for_minimize(), "eps": options.get("eps")}

    args = args if isinstance(args, tuple) else (args,)
    parts = {"fun": fun, "jac": jac, "hess": hess, "args": args, "kwargs": kwargs}
    objective = _Function("the objective", parts, ipopt.sense)
    is_several = isinstance(constraints, Iterable) and not isinstance(constraints, dict)
    given = [] if constraints is None else constraints if is_several else [constraints]
    blocks = [_read_constraint(one, f"constraints[{k}]") for k, one in enumerate(given)]

    def product(x: Array, p: Array) -> Any:
        return ipopt.sense * np.asarray(hessp(x, p, *args, **(kwargs or {})))

    problem = {"jac": objective.jac, "bounds": bounds, "constraints": blocks}
    if ipopt.wants_hessian:
        problem |= {"hess": objective.hess, "hessp": None if hessp is None else product}
    result = minimize(objective.fun, start, method=method, tol=tol, callback=callback, options=options, **problem)
    if method is not None:
        return result
    answer = _one_sided(as_iterate(result, ipopt.sense), blocks, ipopt.sense)
    info, translated = as_info(answer, ipopt.status(result["status"]), ipopt.sense), OptimizeResult()
    translated.update(x=info["x"], fun=info["obj_val"], status=info["status"], message=info["status_msg"], info=info)
    translated.update({name: result[name] for name in ("success", "nit", "nfev", "njev")})
    return translated
