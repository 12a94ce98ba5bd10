"""The scaled nonlinear program: min f(x) subject to lower ≤ c(x) ≤ upper and lb ≤ x ≤ ub."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from sqic_py.sqp.functions.arrays import (
    Matrix,
    Vector,
    in_form,
    is_finite,
    row_norms,
    scale_columns,
    scale_rows,
    stack_rows,
)
from sqic_py.sqp.functions.assembly import assemble
from sqic_py.sqp.functions.differences import Differences
from sqic_py.sqp.functions.functions import Function, as_matrix
from sqic_py.sqp.functions.kernels import clipped, excess_over, largest, symmetric_sum
from sqic_py.sqp.functions.limits import Limits
from sqic_py.sqp.functions.linear import nearest_linear_point
from sqic_py.sqp.functions.origins import origins, ranges_of_variation
from sqic_py.sqp.functions.ranges import read_range
from sqic_py.sqp.functions.scaling import (
    FLATTEST,
    function_scales,
    power_of_two,
    sizes_from_derivatives,
    sizes_from_values,
)

# Up to these sizes, dense arithmetic beats the overhead of SciPy's sparse matrices.
DENSE_VARIABLES = 200
DENSE_ENTRIES = 200_000
# A function that is flat at the start may be near its minimum. Its change over this scaled distance tells.
PROBE = 0.01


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


class Program:
    def __init__(
        self,
        objective: Function,
        constraints: list[Function],
        bounds: tuple[Vector, Vector],
        x: Vector,
        by_products: bool,
        x_scale: Vector | None,
    ) -> None:
        """Evaluates the functions at x, which becomes `start`, and chooses the scaling there."""
        self.objective, self.constraints, self.user_bounds = objective, constraints, bounds
        self.limits, self.has_given_sizes = Limits(math.inf, math.inf), False
        self.inherited_curvature: Any = None
        self.curvature: Any = None  # the last quasi-Newton model
        self.by_products = by_products  # the objective's Hessian is known only through hessp
        f, values = objective.values(x), [block.values(x) for block in constraints]
        ends = list(accumulate((v.size for v in values), initial=0))
        self.rows = [slice(first, end) for first, end in zip(ends, ends[1:], strict=False)]
        self.blocks = list(zip(constraints, self.rows, strict=True))
        self.n, self.m = x.size, ends[-1]
        self.dense = self.n <= DENSE_VARIABLES and self.n * self.m <= DENSE_ENTRIES
        self.lower, self.upper, self.linear = np.empty(self.m), np.empty(self.m), np.zeros(self.m, bool)
        for block, rows, v in zip(constraints, self.rows, values, strict=True):
            self.lower[rows], self.upper[rows] = read_range(block.lower, block.upper, v.size, block.name)
            self.linear[rows] = block.matrix is not None
        self.user_range = self.lower, self.upper
        self.origin, self.is_shifted = np.zeros(self.n), False
        self._set_scaling(np.ones(self.n), 1.0, np.ones(self.m))
        self.start = self._point(x, f, values)
        self.is_defined = self.start.f < math.inf and self._choose_scaling(x_scale)

    def restarted(self, x: Vector, sizes: Vector | None) -> "Program":
        program = Program(self.objective, self.constraints, self.user_bounds, x, self.by_products, sizes)
        program.limits, program.has_given_sizes = self.limits, self.has_given_sizes
        return program

    def _set_scaling(self, x_scale: Vector, objective_scale: float, row_scale: Vector) -> None:
        """The user's x is origin + x_scale·x. The functions are multiplied by their factors."""
        self.x_scale, self.objective_scale, self.row_scale = x_scale, objective_scale, row_scale
        self.variables_scaled, self.rows_scaled = largest(x_scale - 1) > 0, largest(row_scale - 1) > 0
        self.lb, self.ub = self.own_point(self.user_bounds[0]), self.own_point(self.user_bounds[1])
        self.lower, self.upper = self.user_range[0] * row_scale, self.user_range[1] * row_scale

    def _differentiate_start(self, sizes: Vector) -> bool:
        for differences in self.estimates():
            differences.sizes, differences.origin = sizes, origins(self.start.x, sizes)
        return self.differentiate(self.start)

    def _choose_scaling(self, given: Vector | None) -> bool:
        """False if the derivatives are not finite."""
        p = self.start
        sizes, known = sizes_from_values(p.x, self.lb, self.ub) if given is None else (power_of_two(given), given > 0)
        if given is None and self.estimates() and largest(sizes) > 1:
            sizes = ranges_of_variation(self._all_values, p.x, np.append(p.f, p.c), (self.lb, self.ub), sizes)
        if not self._differentiate_start(sizes):
            return False
        if given is None and (not known.all() or sizes.min() < 1):
            slopes = stack_rows([in_form(p.g[None], self.dense), p.J], self.n, self.dense)
            distances = abs(p.c - np.where(self.lower > -math.inf, self.lower, np.nan_to_num(self.upper, posinf=0)))
            first, sizes = sizes, sizes_from_derivatives(sizes, known, slopes, np.append(abs(p.f), distances))
            if self.estimates() and (first != sizes).any() and not self._differentiate_start(sizes):
                return False
        g, J = p.g * sizes, scale_columns(p.J, sizes)
        norms = np.concatenate(([largest(g)], row_norms(J)))
        if norms.min() < FLATTEST and (norms[0] < FLATTEST or (norms[1:][~self.linear] < FLATTEST).any()):
            norms = np.where(norms < FLATTEST, np.maximum(norms, self._bends(sizes).clip(max=1)), norms)
        scales = function_scales(norms)
        self.start_norms = norms * scales + (norms == 0)  # of the scaled gradients, the objective's first
        if self.estimates():
            self.origin = origins(p.x, sizes)
            self.is_shifted = bool(self.origin.any())
        if largest(sizes - 1) or largest(scales - 1) or self.is_shifted:
            self._set_scaling(sizes, float(scales[0]), scales[1:])
            self.start = self._point(self.own_point(p.x), np.array([p.f]), [p.c])
            self.start.g, self.start.J = g * scales[0], scale_rows(J, scales[1:]) if self.rows_scaled else J
        return True

    def _all_values(self, x: Vector) -> Vector:
        point = self.evaluate(x)
        return np.append(point.f, point.c)

    def _bends(self, sizes: Vector) -> Vector:
        """The curvature of each function along one short move, in the scaled variables."""
        p = self.start
        trial = self.evaluate(self.nearby(p.x, PROBE * sizes))
        move = trial.x - p.x
        if trial.f == math.inf or not move.any():
            return np.zeros(self.m + 1)
        changes = np.append(trial.f - p.f - p.g @ move, trial.c - p.c - p.J @ move)
        # The rest may be the rounding of a linear function.
        changes *= abs(changes) > 1e-10 * abs(np.append(p.f, p.c))
        return np.asarray(abs(changes) / largest(move / sizes) ** 2)

    def nearby(self, x: Vector, distances: Vector) -> Vector:
        """A point in no special direction from x, within the bounds and the linear constraints."""
        shift = distances * np.random.default_rng(0).uniform(-1, 1, self.n)
        return self.nearest(np.where((x + shift < self.lb) | (x + shift > self.ub), x - shift, x + shift))[0]

    def nearest(self, x: Vector, margins: Any = 0.0) -> tuple[Vector, bool]:
        """Within the linear constraints, and the bounds less these margins. Also whether there is such a point."""
        lb, ub = self.user_point(self.lb + margins), self.user_point(self.ub - margins)
        point, exists = nearest_linear_point(self.constraints, lb, ub, self.user_point(x))
        return self.own_point(point), exists

    def user_point(self, x: Vector) -> Vector:
        if self.is_shifted:
            return clipped(self.origin + x * self.x_scale, *self.user_bounds)
        return x * self.x_scale if self.variables_scaled else x

    def own_point(self, x: Vector) -> Vector:
        return (x - self.origin) / self.x_scale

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
        at = self.user_point(x)
        # The user's x is coarser than ours, and the values belong to the former.
        x = self.own_point(at) if self.is_shifted else x
        return self._point(x, self.objective.values(at), [block.values(at) for block in self.constraints])

    def differentiate(self, p: Point) -> bool:
        """Adds the first derivatives to the point. False if they are not finite."""
        x, c = self.user_point(p.x), p.c / self.row_scale if self.rows_scaled else p.c
        g = self.objective.jacobian(x, np.array([p.f / self.objective_scale]), True)[0]
        g = g if self.objective_scale == 1 else g * self.objective_scale
        blocks = [block.jacobian(x, c[rows], self.dense) for block, rows in self.blocks]
        if self.dense:
            J = stack_rows(blocks, self.n, True)
            J = J * self.row_scale[:, None] if self.rows_scaled else J
            J = J * self.x_scale if self.variables_scaled else J
        else:
            terms = [(block, rows.start, 1.0) for block, rows in zip(blocks, self.rows, strict=True)]
            J = assemble(terms, self.row_scale, self.x_scale)
        p.g, p.J = g * self.x_scale if self.variables_scaled else g, J
        return is_finite(p.g) and is_finite(p.J)

    def gradient(self, x: Vector) -> Vector:
        """Of the objective alone, which must have one of its own."""
        g = self.objective.jacobian(self.user_point(x), np.zeros(1), True)[0]
        return np.asarray(g * self.x_scale * self.objective_scale)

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
        for block, rows in self.blocks:
            if block.matrix is None and y[rows].any():
                yield block, -y[rows] * self.row_scale[rows], 1.0

    def hessian(self, x: Vector, y: Vector, weight: float) -> Matrix:
        """Of the Lagrangian weight·f − yᵀc. Entries that are not finite become zero."""
        at = self.user_point(x)
        terms = [
            (f.hessian(at, weights, self.dense), 0, factor) for f, weights, factor in self._curved_terms(y, weight)
        ]
        if self.dense:
            return symmetric_sum(terms, self.x_scale)
        for term, _, _ in terms:
            if not is_finite(term):
                np.nan_to_num(term.data, copy=False, posinf=0, neginf=0)
        return assemble(terms, self.x_scale, self.x_scale, True)

    def hessian_product(self, x: Vector, y: Vector) -> Callable[[Vector], Vector]:
        terms: list[tuple[Any, float]] = []
        for function, weights, factor in self._curved_terms(y, 1.0):
            term = function.raw_hessian(self.user_point(x), weights)
            if not isinstance(term, LinearOperator):
                term = as_matrix(term, (self.n, self.n), f"the hess of {function.name}", self.dense)
            terms.append((term, factor))

        def times(p: Vector) -> Vector:
            product = self.x_scale * sum((factor * (term @ (p * self.x_scale)) for term, factor in terms), 0.0)
            return product if is_finite(product) else np.zeros(self.n)

        return times
