"""The user's functions, with their results checked and their missing derivatives estimated."""

import math
import reprlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from sqic_py.sqp.functions.arrays import Matrix, Vector, in_form, stack_rows, with_values
from sqic_py.sqp.functions.differences import Differences
from sqic_py.sqp.functions.limits import Limits

# An operator becomes a matrix this many dense columns at a time.
SLAB_WIDTH = 32


def as_numbers(returned: Any, name: str, kinds: str = "iuf") -> Any:
    """A copy, since the user may fill the same array again."""
    try:
        array = np.array(returned)
        if array.dtype.kind == "O":
            array = np.array([float(entry) for entry in array.flat]).reshape(array.shape)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind in kinds:
        return array
    hint = ""
    if array.dtype.kind == "b":
        hint = "; write the constraint a >= b as a - b"
    elif name == "fun" and isinstance(returned, tuple) and len(returned) == 2:
        hint = "; if that is (value, gradient), pass jac=True"
    raise TypeError(f"{name} must return a real number or an array of them, not {reprlib.repr(returned)}{hint}")


def _columns_of(operator: LinearOperator, dense: bool) -> Matrix:
    """By products with 1-D vectors: `operator @ matrix` would hand the user's matvec columns of shape (n, 1)."""
    n, slabs = operator.shape[1], []
    for first in range(0, n, SLAB_WIDTH):
        slab = np.array([operator @ unit for unit in np.eye(min(SLAB_WIDTH, n - first), n, first)], dtype=float)
        slabs.append(in_form(slab, dense))
    return stack_rows(slabs, n, dense).T


def _read(value: Any, shape: tuple[int, int], name: str, dense: bool) -> Matrix:
    """A compressed matrix keeps its form, for `assemble` to read. The user may fill its values again."""
    if dense and type(value) is np.ndarray and value.dtype == float and shape in (value.shape, (1, *value.shape)):
        return np.array(value, ndmin=2)
    if getattr(value, "format", None) in ("csr", "csc") and (value.shape, value.dtype) == (shape, float):
        return value.toarray("C") if dense else with_values(value, value.data.copy())
    return as_matrix(value, shape, name, dense)


def as_matrix(value: Any, shape: tuple[int, int], name: str, dense: bool) -> Matrix:
    """A copy in the wanted form. A single row or column may have any orientation."""
    matrix: Matrix = value
    if isinstance(value, LinearOperator):
        matrix = _columns_of(value, dense)
    elif isinstance(value, np.ndarray | list) or not sp.issparse(value):
        matrix = as_numbers(value, name, "biuf").astype(float, copy=False)
    else:
        matrix = sp.csr_array(matrix.reshape(1, -1) if matrix.ndim == 1 else matrix, dtype=float, copy=True)
    if matrix.shape != shape:
        if math.prod(matrix.shape) != shape[0] * shape[1] or (matrix.ndim > 1 and 1 not in shape):
            raise ValueError(f"{name} returned shape {matrix.shape}, but {shape} was expected")
        matrix = matrix.reshape(shape)
    return in_form(matrix, dense)


@dataclass(slots=True)
class Function:
    """The objective, or one block of constraints: lower ≤ fun(x) ≤ upper."""

    name: str
    fun: Callable[[Any], Any]
    jac: Callable[[Vector], Any] | Differences
    # Takes x and one weight for each component.
    hess: Callable[[Vector, Vector], Any] | None = None
    lower: Any = -np.inf
    upper: Any = np.inf
    matrix: Matrix = None  # of a linear constraint
    size: int | None = None
    evaluations: int = 0
    jacobians: int = 0
    hessians: int = 0
    limits: Limits | None = None
    workers: Callable[..., Iterable[Any]] | None = None  # like `map`

    def values(self, x: Any) -> Vector:
        if self.limits is not None:
            self.limits.admit(self.evaluations + 1)
        self.evaluations += 1
        return self._checked(self.fun(x.copy()), x)

    def values_at_each(self, points: Iterable[Any]) -> Iterable[Vector]:
        """A point may change once the next has been asked for."""
        if self.workers is None:
            return map(self.values, points)
        kept = [point.copy() for point in points]
        if self.limits is not None:
            self.limits.admit(self.evaluations + len(kept))
        self.evaluations += len(kept)
        return map(self._checked, self.workers(self.fun, kept), kept)

    def _checked(self, returned: Any, x: Any) -> Vector:
        if isinstance(returned, float):
            values = np.array((returned,))
        elif type(returned) is np.ndarray and returned.dtype is x.dtype:
            values = returned.flatten()
        else:
            values = as_numbers(returned, self.name, "iufc" if x.dtype.kind == "c" else "iuf").ravel()
        if values.dtype != x.dtype:
            self._adapt_differences(values.dtype, x.dtype)
            values = values.astype(x.dtype)
        if self.size is None:
            self.size = values.size
        elif values.size != self.size:
            expected = "a scalar" if self.size == 1 else f"{self.size} values"
            raise ValueError(f"{self.name} must return {expected}, but returned {values.size} values")
        return values

    def _adapt_differences(self, returned: np.dtype[Any], given: np.dtype[Any]) -> None:
        """In either case the usual differences would vanish, and any point would pass for a solution."""
        if isinstance(self.jac, Differences):
            if given.kind == "c" and returned.kind != "c":
                self.jac.scheme = "3-point"
            elif returned.kind == "f":
                self.jac.precision = max(self.jac.precision, float(np.finfo(returned).eps))

    def jacobian(self, x: Vector, values: Vector, dense: bool) -> Matrix:
        if self.matrix is not None:
            self.matrix = in_form(self.matrix, dense)
            return self.matrix
        self.jacobians += 1
        if isinstance(self.jac, Differences):
            scheme, estimate = self.jac.scheme, self.jac.jacobian(self.values_at_each, x, values, dense)
            return estimate if self.jac.scheme == scheme else self.jac.jacobian(self.values_at_each, x, values, dense)
        return _read(self.jac(x.copy()), (values.size, x.size), f"the jac of {self.name}", dense)

    def raw_hessian(self, x: Vector, weights: Vector) -> Any:
        assert self.hess is not None
        self.hessians += 1
        return self.hess(x.copy(), weights)

    def hessian(self, x: Vector, weights: Vector, dense: bool) -> Matrix:
        return _read(self.raw_hessian(x, weights), (x.size, x.size), f"the hess of {self.name}", dense)
