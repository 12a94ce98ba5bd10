"""The user's functions, with their results checked and their missing derivatives estimated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from sqic_py.sqp.arrays import Matrix, Vector, in_form
from sqic_py.sqp.differences import Differences


def as_matrix(value: Any, shape: tuple[int, int], name: str, dense: bool) -> Matrix:
    """A copy, since the user may fill the same array again."""
    if isinstance(value, np.ndarray) or not (sp.issparse(value) or isinstance(value, LinearOperator)):
        value = np.array(value, dtype=float)
        if value.ndim < 2 or 1 in shape:
            value = value.reshape(shape) if value.size == shape[0] * shape[1] else value
    elif isinstance(value, LinearOperator):
        value = value @ np.eye(value.shape[1])
    else:
        value = sp.csr_array(value.reshape(1, -1) if value.ndim == 1 else value, dtype=float, copy=True)
    if value.shape != shape:
        raise ValueError(f"{name} returned shape {value.shape}, but {shape} was expected")
    return in_form(value, dense)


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

    def values(self, x: Any) -> Vector:
        self.evaluations += 1
        returned = self.fun(x.copy())
        values = np.array(returned).ravel()
        if values.dtype != x.dtype:
            if values.dtype.kind not in "biufO" or returned is None:
                raise TypeError(f"{self.name} must return real numbers, not {returned!r}")
            values = values.astype(x.dtype)
        if self.size is None:
            self.size = values.size
        elif values.size != self.size:
            expected = "a scalar" if self.size == 1 else f"{self.size} values"
            raise ValueError(f"{self.name} must return {expected}, but returned {values.size} values")
        return values

    def jacobian(self, x: Vector, values: Vector, dense: bool) -> Matrix:
        if self.matrix is not None:
            return in_form(self.matrix, dense)
        self.jacobians += 1
        if isinstance(self.jac, Differences):
            return self.jac.jacobian(self.values, x, values, dense)
        return as_matrix(self.jac(x.copy()), (values.size, x.size), f"the jac of {self.name}", dense)

    def raw_hessian(self, x: Vector, weights: Vector) -> Any:
        assert self.hess is not None
        self.hessians += 1
        return self.hess(x.copy(), weights)

    def hessian(self, x: Vector, weights: Vector, dense: bool) -> Matrix:
        return as_matrix(self.raw_hessian(x, weights), (x.size, x.size), f"the hess of {self.name}", dense)
