"""The scaled nonlinear program: min f(x) subject to lower ≤ c(x) ≤ upper and lb ≤ x ≤ ub."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from sqic_py.sqp.arrays import Matrix, Vector, in_form, is_finite, row_norms, scale_rows, stack_rows
from sqic_py.sqp.differences import Differences
from sqic_py.sqp.functions import Function, as_matrix
from sqic_py.sqp.inputs import read_range
from sqic_py.sqp.kernels import clipped, excess_over, largest

# Up to these sizes, dense arithmetic beats the overhead of SciPy's sparse matrices.
DENSE_VARIABLES = 200
DENSE_ENTRIES = 200_000
# A function whose gradient at the start is larger than this is scaled down to it.
STEEPEST = 100.0
# And one whose gradient is smaller than this is scaled up, as far as MAX_GAIN.
FLATTEST = 1e-2
MAX_GAIN = 1e4


@dataclass(slots=True)
class Point:
    """Scaled values. One where a function is not finite has infinite `f` and `violation`."""

    x: Vector
    f: float
    c: Vector
    excess: Vector  # by row
    violation: float  # their sum
    g: Vector = field(init=False)
    J: Matrix = None


def scale_for(norm: float) -> float:
    """A power of two, so that the user's values can be recovered exactly."""
    if norm == 0 or FLATTEST <= norm <= STEEPEST:
        return 1.0
    return math.ldexp(1, round(math.log2(STEEPEST / norm if norm > STEEPEST else min(FLATTEST / norm, MAX_GAIN))))


class Program:
    def __init__(
        self, objective: Function, constraints: list[Function], lb: Vector, ub: Vector, x: Vector, by_products: bool
    ) -> None:
        """Evaluates the functions at x, which becomes `start`, and chooses the scaling there."""
        self.objective, self.constraints, self.lb, self.ub = objective, constraints, lb, ub
        self.by_products = by_products  # the objective's Hessian is known only through hessp
        f, values = objective.values(x), [block.values(x) for block in constraints]
        ends = list(accumulate((v.size for v in values), initial=0))
        self.rows = [slice(first, end) for first, end in zip(ends, ends[1:], strict=False)]
        self.n, self.m = x.size, ends[-1]
        self.dense = self.n <= DENSE_VARIABLES and self.n * self.m <= DENSE_ENTRIES
        self.lower, self.upper, self.linear = np.empty(self.m), np.empty(self.m), np.zeros(self.m, bool)
        for block, rows, v in zip(constraints, self.rows, values, strict=True):
            self.lower[rows], self.upper[rows] = read_range(block.lower, block.upper, v.size, block.name)
            self.linear[rows] = block.matrix is not None
        self.objective_scale, self.row_scale, self.rows_scaled = 1.0, np.ones(self.m), False
        self.start = self._point(x, f, values)
        self.is_defined = self.start.f < math.inf and self.differentiate(self.start)
        if self.is_defined:
            self._choose_scaling()

    def _choose_scaling(self) -> None:
        p = self.start
        scales = [scale_for(norm) for norm in row_norms(p.J).tolist()]
        self.objective_scale, self.row_scale = scale_for(largest(p.g)), np.array(scales)
        self.rows_scaled = any(scale != 1 for scale in scales)
        p.f, p.g = p.f * self.objective_scale, p.g * self.objective_scale
        if self.rows_scaled:
            self.lower, self.upper = self.lower * self.row_scale, self.upper * self.row_scale
            p.c, p.excess, p.J = p.c * self.row_scale, p.excess * self.row_scale, scale_rows(p.J, self.row_scale)
            p.violation = float(p.excess.sum())

    def _point(self, x: Vector, f: Vector, values: list[Vector]) -> Point:
        c = values[0] if len(values) == 1 else np.concatenate([np.zeros(0), *values])
        if self.rows_scaled:
            c = c * self.row_scale
        # Values so large that their sums could overflow are of no more use than infinite ones.
        if not (abs(f[0]) < 1e200 and largest(c) < 1e200):
            return Point(x, math.inf, c, np.full(self.m, math.inf), math.inf)
        return Point(x, float(f[0]) * self.objective_scale, c, *excess_over(c, self.lower, self.upper))

    def excess(self, c: Vector) -> Vector:
        return excess_over(c, self.lower, self.upper)[0]

    def evaluate(self, x: Vector) -> Point:
        x = clipped(x, self.lb, self.ub)
        return self._point(x, self.objective.values(x), [block.values(x) for block in self.constraints])

    def _blocks(self) -> Iterator[tuple[Function, slice]]:
        return zip(self.constraints, self.rows, strict=True)

    def differentiate(self, p: Point) -> bool:
        """Adds the first derivatives to the point. False if they are not finite."""
        c = p.c / self.row_scale if self.rows_scaled else p.c
        p.g = self.objective.jacobian(p.x, np.array([p.f / self.objective_scale]), True)[0] * self.objective_scale
        J = stack_rows([block.jacobian(p.x, c[rows], self.dense) for block, rows in self._blocks()], self.n, self.dense)
        p.J = scale_rows(J, self.row_scale) if self.rows_scaled else J
        return is_finite(p.g) and is_finite(p.J)

    def estimates(self) -> list[Differences]:
        return [f.jac for f in (self.objective, *self.constraints) if isinstance(f.jac, Differences)]

    def has_second_derivatives(self) -> bool:
        return all(f.hess is not None or f.matrix is not None for f in (self.objective, *self.constraints))

    def has_hessian_matrix(self) -> bool:
        """A small matrix can be built from products."""
        return self.has_second_derivatives() and (self.dense or not self.by_products)

    def _curved_terms(self, y: Vector, weight: float) -> Iterator[tuple[Function, Vector, float]]:
        if weight:
            yield self.objective, np.ones(1), weight * self.objective_scale
        for block, rows in self._blocks():
            if block.matrix is None and y[rows].any():
                yield block, -y[rows] * self.row_scale[rows], 1.0

    def hessian(self, x: Vector, y: Vector, weight: float) -> Matrix:
        """Of the Lagrangian weight·f − yᵀc. Entries that are not finite become zero."""
        W: Matrix = np.zeros((self.n, self.n)) if self.dense else sp.csr_array((self.n, self.n))
        for function, weights, factor in self._curved_terms(y, weight):
            term = function.hessian(x, weights, self.dense)
            if not is_finite(term):
                np.nan_to_num(term if self.dense else term.data, copy=False, posinf=0, neginf=0)
            W = W + factor * term
        return in_form((W + W.T) / 2, self.dense)

    def hessian_product(self, x: Vector, y: Vector) -> Callable[[Vector], Vector]:
        terms: list[tuple[Any, float]] = []
        for function, weights, factor in self._curved_terms(y, 1.0):
            term = function.raw_hessian(x, weights)
            if not isinstance(term, LinearOperator):
                term = as_matrix(term, (self.n, self.n), f"the hess of {function.name}", self.dense)
            terms.append((term, factor))

        def times(p: Vector) -> Vector:
            product = sum((factor * (term @ p) for term, factor in terms), np.zeros(self.n))
            return product if is_finite(product) else np.zeros(self.n)

        return times
