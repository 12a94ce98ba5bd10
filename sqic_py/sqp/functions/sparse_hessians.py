"""Hessians of a known pattern, by differences of gradients over a colouring of its columns."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.sqp.functions.arrays import Matrix, Vector, combine_rows, in_form
from sqic_py.sqp.functions.differences import CENTRAL_STEP, Differences
from sqic_py.sqp.functions.functions import Function


def read_pattern(given: Any, n: int) -> Any:
    """Either triangle stands for both."""
    if np.shape(given) != (n, n):
        raise ValueError(f"hess_sparsity has shape {np.shape(given)}, but must have shape {(n, n)}")
    pattern = sp.csc_array(given).astype(bool)
    return pattern + pattern.T


class DifferencedHessian:
    def __init__(self, function: Function, differences: Differences) -> None:
        self.function, self.differences = function, differences

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        function = self.function
        values = function.values(x) if isinstance(function.jac, Differences) else weights
        return combine_rows(weights, in_form(function.jacobian(x, values, weights.size == 1), weights.size == 1))

    def __call__(self, x: Vector, weights: Vector) -> Matrix:
        def gradients(points: Iterable[Vector]) -> Iterable[Vector]:
            return (self.gradient(point, weights) for point in points)

        # Gradients that are differences themselves keep fewer digits, and need a longer step.
        self.differences.precision = CENTRAL_STEP ** (1.5 if isinstance(self.function.jac, Differences) else 3)
        return self.differences.jacobian(gradients, x, self.gradient(x, weights), False)
