"""Exact sparse first and second derivatives of `Terms`, by automatic differentiation on their graph."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.compat.expressions.terms import Call, Terms, linear_parts
from sqic_py.qp.input.convert import Array

# The value and two derivatives of each function.
ELEMENTARY: dict[str, Callable[[Array], tuple[Any, Any, Any]]] = {
    "exp": lambda t: (np.exp(t),) * 3,
    "log": lambda t: (np.log(t), 1 / t, -1 / t**2),
    "log10": lambda t: (np.log10(t), 1 / (np.log(10) * t), -1 / (np.log(10) * t**2)),
    "sqrt": lambda t: _power(t, 0.5),
    "abs": lambda t: (np.abs(t), np.sign(t), 0 * t),
    "sin": lambda t: (np.sin(t), np.cos(t), -np.sin(t)),
    "cos": lambda t: (np.cos(t), -np.sin(t), -np.cos(t)),
    "tan": lambda t: (np.tan(t), np.cos(t) ** -2, 2 * np.tan(t) / np.cos(t) ** 2),
    "asin": lambda t: (np.arcsin(t), (1 - t**2) ** -0.5, t * (1 - t**2) ** -1.5),
    "acos": lambda t: (np.arccos(t), -((1 - t**2) ** -0.5), -t * (1 - t**2) ** -1.5),
    "atan": lambda t: (np.arctan(t), 1 / (1 + t**2), -2 * t / (1 + t**2) ** 2),
    "sinh": lambda t: (np.sinh(t), np.cosh(t), np.sinh(t)),
    "cosh": lambda t: (np.cosh(t), np.sinh(t), np.cosh(t)),
    "tanh": lambda t: (np.tanh(t), np.cosh(t) ** -2, -2 * np.tanh(t) / np.cosh(t) ** 2),
    "asinh": lambda t: (np.arcsinh(t), (1 + t**2) ** -0.5, -t * (1 + t**2) ** -1.5),
    "acosh": lambda t: (np.arccosh(t), (t**2 - 1) ** -0.5, -t * (t**2 - 1) ** -1.5),
    "atanh": lambda t: (np.arctanh(t), 1 / (1 - t**2), 2 * t / (1 - t**2) ** 2),
}


def _power(t: Array, p: Any) -> tuple[Array, Array, Array]:
    return t**p, p * t ** (p - 1), p * (p - 1) * t ** (p - 2)


class _Layer:
    """The calls at one depth of nesting. Their arguments are linear in x and in the calls of the next layer."""

    def __init__(self, calls: Sequence[Call], n: int) -> None:
        arguments = [argument for call in calls for argument in call.arguments]
        self.arguments = Function(arguments, n)
        self._shape = (len(calls), len(arguments))
        self._pointers = np.cumsum([0, *(len(call.arguments) for call in calls)])
        self._exponents = np.array([call.exponent for call in calls])
        by_function = defaultdict(list)
        for index, call in enumerate(calls):
            by_function[call.function].append(index)
        self._groups = {function: np.array(indices) for function, indices in by_function.items()}
        # The one argument that each argument has a second derivative with: itself, or the other factor.
        self._partners = np.arange(len(arguments))
        left = self._pointers[by_function["product"]]
        self._partners[left], self._partners[left + 1] = left + 1, left

    def evaluate(self, x: Array) -> Array:
        t = self.arguments.values(x)
        values, self._slopes, self._curvatures = np.empty(self._shape[0]), t[self._partners], np.ones(t.size)
        with np.errstate(all="ignore"):
            for function, calls in self._groups.items():
                first = self._pointers[calls]
                if function == "product":
                    values[calls] = t[first] * t[first + 1]
                else:
                    is_power = function == "power"
                    parts = _power(t[first], self._exponents[calls]) if is_power else ELEMENTARY[function](t[first])
                    values[calls], self._slopes[first], self._curvatures[first] = parts
        return values

    def jacobian(self, x: Array) -> Any:
        chain_rule = sp.csr_array((self._slopes, np.arange(self._shape[1]), self._pointers), self._shape)
        return chain_rule @ self.arguments.jacobian(x)

    def hessian(self, x: Array, weights: Array) -> Any:
        weights, inner = np.repeat(weights, np.diff(self._pointers)), self.arguments.jacobian(x)
        outer = inner.T @ sp.diags_array(weights * self._curvatures) @ inner[self._partners]
        return outer + self.arguments.hessian(x, weights * self._slopes)


class Function:
    """A vector of sums as a function of x. It remembers the last point, at which derivatives usually follow."""

    def __init__(self, sums: Sequence[Terms], n: int) -> None:
        self._linear, self._constants = linear_parts(sums, n)
        calls = [_all_calls(terms) for terms in sums]
        flat = [call for row in calls for call in row]
        parts = (np.array([call.weight for call in flat]), np.arange(len(flat)), np.cumsum([0, *map(len, calls)]))
        self._weights = sp.csr_array(parts, (len(sums), len(flat)))
        self._layer = _Layer(flat, n) if flat else None
        self._x: Array | None = None

    def values(self, x: Array) -> Array:
        if self._x is None or not np.array_equal(x, self._x):
            self._values: Array = self._linear @ x + self._constants
            if self._layer is not None:
                self._values += self._weights @ self._layer.evaluate(x)
            self._x, self._jacobian = x.copy(), None
        return self._values

    def jacobian(self, x: Array) -> Any:
        self.values(x)
        if self._layer is not None and self._jacobian is None:
            self._jacobian = self._linear + self._weights @ self._layer.jacobian(x)
        return self._linear if self._layer is None else self._jacobian

    def hessian(self, x: Array, multipliers: Array) -> Any:
        """Of the sum of the entries times their multipliers."""
        self.values(x)
        if self._layer is None:
            return sp.csr_array((x.size, x.size))
        return self._layer.hessian(x, multipliers @ self._weights)


def _all_calls(terms: Terms) -> list[Call]:
    bilinear = [(Terms.of_variable(i), Terms.of_variable(j), weight) for i, j, weight in terms.bilinear]
    products = [Call(weight, "product", (left, right)) for left, right, weight in bilinear + terms.products]
    return terms.calls + products
