"""An algebraic expression as plain numbers: a quadratic polynomial plus calls of smooth functions."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from sqic_py.qp.input.convert import Array


class Call(NamedTuple):
    """``weight * function(*arguments)``. Besides elementary functions there are "product" and "power"."""

    weight: float
    function: str
    arguments: tuple["Terms", ...]
    exponent: float = 0.0


class Terms:
    """A sum that is built up in place. A column may occur more than once."""

    __slots__ = ("bilinear", "calls", "columns", "constant", "products", "weights")

    def __init__(self) -> None:
        self.constant = 0.0
        self.columns: list[int] = []
        self.weights: list[float] = []
        # Products of two variables: their columns, and a weight.
        self.bilinear: list[tuple[int, int, float]] = []
        # Pairs of linear factors with a weight. Multiplying them out would cost a nonlinear program its digits.
        self.products: list[tuple[Terms, Terms, float]] = []
        self.calls: list[Call] = []

    @classmethod
    def of_variable(cls, column: int) -> Self:
        terms = cls()
        terms.columns, terms.weights = [column], [1.0]
        return terms

    def is_linear(self) -> bool:
        return not (self.bilinear or self.products or self.calls)

    def is_constant(self) -> bool:
        return not (self.columns or self.bilinear or self.products or self.calls)

    def add(self, other: "Terms", scale: float) -> None:
        if scale == 0:
            return
        self.constant += scale * other.constant
        self.columns += other.columns
        self.weights += [scale * weight for weight in other.weights]
        if other.bilinear:
            self.bilinear += [(first, second, scale * weight) for first, second, weight in other.bilinear]
        if other.products:
            self.products += [(left, right, scale * weight) for left, right, weight in other.products]
        if other.calls:
            self.calls += [call._replace(weight=scale * call.weight) for call in other.calls]

    def add_product(self, left: "Terms", right: "Terms", scale: float) -> None:
        if left.is_constant():
            self.add(right, scale * left.constant)
        elif right.is_constant():
            self.add(left, scale * right.constant)
        elif left.is_linear() and right.is_linear():
            self.products.append((left, right, scale))
        else:
            self.calls.append(Call(scale, "product", (left, right)))

    def add_power(self, base: "Terms", exponent: float, scale: float) -> None:
        if exponent == 0 or base.is_constant():
            self.constant += scale * math.pow(base.constant, exponent)
        elif exponent == 1:
            self.add(base, scale)
        elif exponent == 2 and base.is_linear():
            self.add_product(base, base, scale)
        else:
            self.calls.append(Call(scale, "power", (base,), exponent))


def linear_parts(sums: Sequence[Terms], n: int) -> tuple[Any, Array]:
    """A sparse matrix with a row for each sum, and their constants."""
    pointers = np.cumsum([0, *[len(terms.columns) for terms in sums]])
    columns = np.fromiter(chain.from_iterable([terms.columns for terms in sums]), np.intp, pointers[-1])
    weights = np.fromiter(chain.from_iterable([terms.weights for terms in sums]), np.float64, pointers[-1])
    matrix = sp.csr_array((weights, columns, pointers), (len(sums), n))
    matrix.sum_duplicates()
    return matrix, np.array([terms.constant for terms in sums], np.float64)


def quadratic_form(terms: Terms, n: int) -> tuple[Any, Array, float]:
    """H, c and the constant of ``x @ H @ x / 2 + c @ x + constant``, for a sum without calls."""
    left, left_constants = linear_parts([product[0] for product in terms.products], n)
    right, right_constants = linear_parts([product[1] for product in terms.products], n)
    weights = np.array([product[2] for product in terms.products], np.float64)
    right.data *= np.repeat(weights, np.diff(right.indptr))
    right_constants *= weights
    first, second, entries = np.fromiter(chain.from_iterable(terms.bilinear), np.float64).reshape(-1, 3).T
    half = left.T @ right + sp.csc_array((entries, (first.astype(np.intp), second.astype(np.intp))), (n, n))
    c = linear_parts([terms], n)[0].toarray()[0] + right_constants @ left + left_constants @ right
    return sp.csr_array(half + half.T), c, terms.constant + float(left_constants @ right_constants)
