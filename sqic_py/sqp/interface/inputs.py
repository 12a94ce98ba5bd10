"""Reads the forms in which SciPy's `minimize` takes a problem."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, HessianUpdateStrategy, LinearConstraint, NonlinearConstraint, OptimizeWarning
from scipy.sparse.linalg import LinearOperator

from sqic_py.qp.input.convert import real_array
from sqic_py.qp.input.mistakes import warn
from sqic_py.sqp.functions.arrays import Vector, is_finite
from sqic_py.sqp.functions.differences import SCHEMES, Differences
from sqic_py.sqp.functions.functions import Function, as_matrix
from sqic_py.sqp.functions.ranges import read_range
from sqic_py.sqp.interface.options import Settings


def read_start(x0: Any) -> Vector:
    x = np.array(real_array(x0, "x0"), ndmin=1)
    if x.ndim > 1 or x.size == 0:
        raise ValueError(f"x0 must be a vector with at least one entry, but has shape {x.shape}")
    if not is_finite(x):
        raise ValueError(f"x0[{np.argmin(np.isfinite(x))}] is not finite")
    return x


def _read_pair(pair: Any, name: str) -> list[float]:
    sides = [real_array(side, name, np.nan) for side in pair] if isinstance(pair, Iterable) else []
    if [side.size for side in sides] != [1, 1]:
        raise ValueError(f"{name} must be a pair (min, max), not {pair!r}")
    return [side.item() for side in sides]


def read_bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    """As in SLSQP, NaN is an absent bound: None turns into it in an array of floats."""
    if isinstance(bounds, Bounds):
        lower, upper = real_array(bounds.lb, "bounds", np.nan), real_array(bounds.ub, "bounds", np.nan)
    elif bounds is not None and not isinstance(bounds, Iterable):
        raise TypeError(f"bounds must be a Bounds or a sequence of pairs (min, max), not {type(bounds).__name__}")
    elif bounds is None or not (pairs := list(bounds)):
        return np.full(n, -np.inf), np.full(n, np.inf)
    else:
        try:
            table = np.array(pairs, dtype=float)
        except (TypeError, ValueError):
            table = np.zeros(0)
        if table.shape != (len(pairs), 2):
            table = np.array([_read_pair(pair, f"bounds[{j}]") for j, pair in enumerate(pairs)])
        lower, upper = table.T
    return read_range(np.fmax(lower, -np.inf), np.fmin(upper, np.inf), n, "bounds")


def read_step(step: Any, n: int, name: str) -> Vector | None:
    if step is None:
        return None
    lengths = abs(real_array(step, name)).ravel()
    if lengths.size not in (1, n) or not is_finite(lengths):
        raise ValueError(f"{name} must be one finite number, or one for each of the {n} variables")
    return lengths


def read_x_scale(sizes: Any, n: int) -> Vector | None:
    if sizes is None:
        return None
    values = real_array(sizes, "x_scale").ravel()
    if values.size not in (1, n) or not is_finite(values) or values.min() <= 0:
        raise ValueError(f"x_scale must be one positive finite number, or one for each of the {n} variables")
    return np.broadcast_to(values, n)


def _call_with(function: Callable[..., Any], args: tuple[Any, ...], *given: Any) -> Any:
    return function(*given, *args)


def with_arguments(function: Any, args: tuple[Any, ...], name: str) -> Callable[..., Any]:
    if not callable(function):
        raise TypeError(f"{name} must be callable, not {type(function).__name__}")
    bound: Callable[..., Any] = partial(_call_with, function, args) if args else function
    return bound


class Arguments:
    """The objective's `args`, which may be replaced between solves."""

    def __init__(self, args: Any) -> None:
        self.replace(args)

    def replace(self, args: Any) -> None:
        self.values = args if isinstance(args, tuple) else (args,)

    def call(self, function: Callable[..., Any], *given: Any) -> Any:
        return function(*given, *self.values)

    def bind(self, function: Any, name: str) -> Callable[..., Any]:
        return partial(self.call, with_arguments(function, (), name))


def listed_constraints(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, dict) else [given]


def product_operator(hessp: Callable[..., Any], x: Vector) -> LinearOperator:
    def times(p: Any) -> Any:
        return as_matrix(hessp(x.copy(), p.flatten()), (1, x.size), "hessp", True)[0]

    return LinearOperator(shape=(x.size, x.size), matvec=times, dtype=float)


class ValueAndGradient:
    """Splits a function that returns both, with one call for each point."""

    def __init__(self, function: Callable[[Vector], Any]) -> None:
        self.function = function
        self.at, self.last_gradient = b"", None

    def value(self, x: Vector) -> Any:
        at = x.tobytes()
        both = self.function(x)
        if not hasattr(both, "__len__") or len(both) != 2:
            raise ValueError("with jac=True, fun must return the pair (value, gradient)")
        self.at, self.last_gradient = at, both[1]
        return both[0]

    def gradient(self, x: Vector) -> Any:
        if x.tobytes() != self.at:
            self.value(x)
        return self.last_gradient


class Reader:
    """Makes a Function of the objective and of each constraint."""

    def __init__(self, lb: Vector, ub: Vector, settings: Settings) -> None:
        self.lb, self.ub = lb, ub
        self.absolute_step = read_step(settings.absolute_step, lb.size, "eps")
        self.relative_step = read_step(settings.relative_step, lb.size, "finite_diff_rel_step")

    def derivative(self, jac: Any, args: tuple[Any, ...], name: str, pattern: Any = None, step: Any = None) -> Any:
        if callable(jac):
            return with_arguments(jac, args, name)
        scheme = "2-point" if jac is None or jac is False else jac
        if not isinstance(scheme, str) or scheme not in SCHEMES:
            raise ValueError(f"the jac of {name} must be callable or one of {SCHEMES}, not {jac!r}")
        if pattern is not None and np.shape(pattern)[1:] != self.lb.shape:
            raise ValueError(f"the sparsity pattern of {name} must be a matrix with {self.lb.size} columns")
        step = self.relative_step if step is None else read_step(step, self.lb.size, f"the step of {name}")
        if step is None and scheme == "2-point" and self.absolute_step is not None:
            return Differences(scheme, self.lb, self.ub, pattern, self.absolute_step, relative=False)
        return Differences(scheme, self.lb, self.ub, pattern, step)

    def objective(self, fun: Any, jac: Any, hess: Any, hessp: Any, args: Arguments) -> Function:
        fun = args.bind(fun, "fun")
        if jac is True:
            both = ValueAndGradient(fun)
            objective = Function("fun", both.value, both.gradient, size=1)
        else:
            gradient = args.bind(jac, "fun") if callable(jac) else self.derivative(jac, (), "fun")
            objective = Function("fun", fun, gradient, size=1)
        if is_exact(hess, "fun"):
            objective.hess = lambda x, _: args.call(hess, x)
        elif hessp is not None:
            product = args.bind(hessp, "hessp")
            objective.hess = lambda x, _: product_operator(product, x)
        return objective

    def constraints(self, given: list[Any]) -> list[Function]:
        blocks = []
        for k, one in enumerate(given):
            if isinstance(one, NonlinearConstraint) and np.any(one.keep_feasible):
                message = f"keep_feasible of constraints[{k}] is ignored: only bounds and linear constraints are kept"
                warn(message, OptimizeWarning)
            blocks.append(self.constraint(one, f"constraints[{k}]"))
        return blocks

    def constraint(self, given: Any, name: str) -> Function:
        if isinstance(given, NonlinearConstraint):
            jac = self.derivative(given.jac, (), name, given.finite_diff_jac_sparsity, given.finite_diff_rel_step)
            hess: Any = given.hess if is_exact(given.hess, name) else None
            size = None if callable(jac) or jac.pattern is None else jac.pattern.shape[0]
            return Function(name, with_arguments(given.fun, (), name), jac, hess, given.lb, given.ub, size=size)
        if isinstance(given, LinearConstraint):
            A: Any = given.A
            if A.shape[1] != self.lb.size:
                raise ValueError(f"{name} has {A.shape[1]} columns, but x0 has {self.lb.size} entries")
            A = as_matrix(A, A.shape, name, not sp.issparse(A))
            if not is_finite(A):
                raise ValueError(f"the matrix of {name} is not finite")
            return Function(name, lambda x: A @ x, lambda _: A, None, given.lb, given.ub, A, A.shape[0])
        if not isinstance(given, dict):
            raise TypeError(f"{name} must be a dict, LinearConstraint or NonlinearConstraint, not {given!r}")
        kind, args = str(given.get("type")).lower(), given.get("args", ())
        args = tuple(args) if isinstance(args, Iterable) else (args,)
        if kind not in ("eq", "ineq"):
            raise ValueError(f"the 'type' of {name} must be 'eq' or 'ineq', not {given.get('type')!r}")
        if "fun" not in given:
            raise ValueError(f"{name} has no 'fun'")
        fun, jac = with_arguments(given["fun"], args, name), self.derivative(given.get("jac"), args, name)
        return Function(name, fun, jac, None, 0.0, 0.0 if kind == "eq" else np.inf)


def is_exact(hess: Any, name: str) -> bool:
    """Every way to ask SciPy for an approximation gets the quasi-Newton model."""
    strategy: Any = HessianUpdateStrategy  # a class, though SciPy's stubs make it a protocol
    if hess is None or isinstance(hess, strategy) or (isinstance(hess, str) and hess in SCHEMES):
        return False
    if not callable(hess):
        raise ValueError(f"the hess of {name} must be callable, an update strategy or one of {SCHEMES}")
    return True
