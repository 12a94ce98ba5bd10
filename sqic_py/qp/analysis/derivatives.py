"""Derivatives of the solution with respect to the data, forward and adjoint.

On a fixed working set the optimal value is a quadratic in the costs and bounds, and its gradient is (x; z; y). So
their response is a symmetric map, and the same solve serves both ways.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sqic_py.qp.analysis.optimum import Optimum, Trace
from sqic_py.qp.description import Description
from sqic_py.qp.input.convert import Array, real_vector
from sqic_py.qp.input.data import canonical_form
from sqic_py.qp.input.labels import align_axes, align_labels
from sqic_py.qp.input.patterns import Pattern, product_on

_NO_DERIVATIVE = {
    "infeasible": "any step along it makes the problem infeasible; note that an equality moves only if both its "
    "bounds do",
    "unbounded": "any step along it makes the problem unbounded",
    "numerical_error": "the minimizer vanishes, or the point is too degenerate to tell",
    "solved": "the solution is not unique, and any step makes it jump",
    "rank": "the active constraints are dependent, and the change of A undoes that; remove redundant rows",
}
ROUNDING = 1e-10
CANCELLED = 4 * np.finfo(float).eps
# Far above the homotopy's tolerances, and far below the slopes themselves.
SECOND_ORDER = 1e-6


class Form(NamedTuple):
    """How the user has stated the problem."""

    description: Description
    triangle: str | None
    H: Pattern
    A: Pattern
    is_long: bool  # l and u bound (x; Ax)


class Derivative(NamedTuple):
    """The rates of change of a result's `x`, `y` and `z`, from `QPSolver.derivative`."""

    x: Array
    y: Array
    z: Array


@dataclass(frozen=True, eq=False)
class Gradients:
    """Gradients with respect to the data, from `QPSolver.adjoint`.

    Attributes
    ----------
    c, l, u, lb, ub : ndarray
        Of an equality, only the sum of its two bounds' gradients has a meaning.
    H, A : ndarray, sparse matrix or None
        In the form in which each was given, and formed on first use.
    """

    c: Array
    l: Array
    u: Array
    lb: Array
    ub: Array
    _form: Form = field(repr=False)
    _x: Array = field(repr=False)
    _y: Array = field(repr=False)
    _of_rows: Array = field(repr=False)

    @cached_property
    def H(self) -> Any:
        pair = np.array([self.c, self._x])
        return product_on(self._form.H, 0.5 * pair, pair[::-1].copy(), self._form.triangle)

    @cached_property
    def A(self) -> Any:
        return product_on(self._form.A, -np.array([self._y, self._of_rows]), np.array([self.c, self._x]))


def _finite(value: Any, name: str, size: int) -> Array:
    if value is None:
        return np.zeros(size)
    vector = value if type(value) is np.ndarray and value.dtype == float and value.ndim == 1 else None
    vector = real_vector(value, name) if vector is None else vector
    if vector.ndim and vector.size != size:
        raise ValueError(f"{name} has length {vector.size}, but must have {size} entries")
    if not np.isfinite(vector).all():
        place = int(np.isfinite(vector).argmin())
        raise ValueError(f"{name}[{place}] is {vector.flat[place]}, but must be finite")
    return vector if vector.ndim else np.full(size, vector)


def _bound_rates(form: Form, n: int, m: int, side: Any, bound: Any, name: str) -> Array:
    side = None if side is None else real_vector(side, name)
    if side is not None and (side.size == n + m != m if side.ndim else form.is_long):
        return _finite(side, name, n + m) + np.append(_finite(bound, name + "b", n), np.zeros(m))
    return np.concatenate([_finite(bound, name + "b", n), _finite(side, name, m)])


def _product(matrix: Any, x: Array) -> Array:
    """A direction has no scale, so what cancellation leaves of an entry would count as a direction of its own."""
    product = matrix @ x
    return np.where(abs(product) > CANCELLED * (abs(matrix) @ abs(x)), product, 0.0)


def _refusal(reason: str) -> ValueError:
    return ValueError(f"the solution has no derivative along this direction: {_NO_DERIVATIVE[reason]}")


def _slopes(optimum: Optimum, costs: Array, lower: Array, upper: Array, dA: Any) -> tuple[Array, Array]:
    """On the working set if that stays optimal, and else on the first piece of the path. Where the multipliers are
    not unique, the direction chooses among them (Ralph and Dempe, 1995), and that changes the effect of dA."""
    pull = dA.T @ optimum.solution()[1]
    if rates := optimum.respond(costs - pull, lower, upper, True):
        return rates
    for _ in range(2):
        trace = Trace(optimum, costs - pull, lower, upper)
        if not trace.turn() or trace.jumps[0]:
            raise _refusal(trace.ending)
        assumed, pull = pull, dA.T @ trace.point()[1][optimum.n :]
        if np.allclose(assumed, pull, rtol=1e-10, atol=0):
            break
    return trace.rates()


def _settled_slopes(optimum: Optimum, costs: Array, lower: Array, upper: Array, dA: Any) -> tuple[Array, Array]:
    """If dA makes dependent constraints independent, terms of second order choose among the multipliers, and so
    decide the slopes. A trace of the terms that the slopes cause must therefore leave them as they are."""
    rates = _slopes(optimum, costs, lower, upper, dA)
    for _ in range(2):
        bend, size = np.r_[np.zeros(optimum.n), dA @ rates[0][: optimum.n]], abs(rates[0]).max()
        if not dA.nnz or abs(bend).max() <= ROUNDING * abs(dA).max() * size:
            return rates
        bend *= SECOND_ORDER * size / abs(bend).max()
        try:
            bent = _slopes(optimum, costs, lower - bend, upper - bend, dA)
            if abs(bent[0] - rates[0]).max() <= SECOND_ORDER**0.25 * size:
                return rates
            further = _slopes(optimum, costs, lower - 2 * bend, upper - 2 * bend, dA)
        except ValueError:
            break
        rates = 2 * bent[0] - further[0], 2 * bent[1] - further[1]
    raise _refusal("rank")


def derivative(optimum: Optimum, form: Form, H: Any, c: Any, A: Any, l: Any, u: Any, lb: Any, ub: Any) -> Derivative:
    n, m, names, sense = optimum.n, optimum.m, form.description, -1 if form.description.maximize else 1
    H, c, aligned_A, l, u, lb, ub, *_ = align_labels(
        *(H, c, ... if A is None and m else A, l, u, lb, ub),
        variable_names=names.variable_names,
        row_names=names.row_names,
        triangle=form.triangle,
    )
    matrices = canonical_form(H, np.zeros(n), None if A is None else aligned_A, 0, 0, None, None, form.triangle)
    dH, dA = matrices["H"], matrices["A"]
    if A is not None and dA.shape[0] != m:
        raise ValueError(f"A has {dA.shape[0]} rows, but the problem has {m}")
    dA.resize((m, n))
    x = optimum.significant_x()
    # To first order, a change of the matrices is one of the costs and of the rows' bounds.
    costs, shift = sense * (_finite(c, "c", n) + _product(dH, x)), np.r_[np.zeros(n), _product(dA, x)]
    lower, upper = _bound_rates(form, n, m, l, lb, "l") - shift, _bound_rates(form, n, m, u, ub, "u") - shift
    values, multipliers = _settled_slopes(optimum, costs, lower, upper, dA)
    return Derivative(values[:n], sense * multipliers[n:] + 0.0, sense * multipliers[:n] + 0.0)


def adjoint(optimum: Optimum, form: Form, of_x: Any, of_y: Any, of_z: Any) -> Gradients:
    n, m, names, sense = optimum.n, optimum.m, form.description, -1.0 if form.description.maximize else 1.0
    if names.variable_names or names.row_names:
        given = {"x": of_x, "y": of_y, "z": of_z}
        align_axes(given, {"x": None, "z": None}, names.variable_names)
        align_axes(given, {"y": None}, names.row_names)
        of_x, of_y, of_z = given.values()
    bounds = sense * np.concatenate([_finite(of_z, "z", n), _finite(of_y, "y", m)])
    rates = optimum.respond(_finite(of_x, "x", n), bounds, bounds, False)
    assert rates is not None
    (values, multipliers), (x, y, sides) = rates, optimum.solution()
    lower, upper, first = multipliers * (sides < 0), multipliers * (sides > 0), 0 if form.is_long else n
    return Gradients(
        sense * values[:n], lower[first:], upper[first:], lower[:n], upper[:n], form, x, sense * y, multipliers[n:]
    )
