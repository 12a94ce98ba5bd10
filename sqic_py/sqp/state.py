"""The iterate that the algorithms hand to one another, and the test of the first-order conditions."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sqic_py.qp.records import Residuals
from sqic_py.sqp.arrays import Vector
from sqic_py.sqp.differences import CENTRAL_STEP, EPSILON
from sqic_py.sqp.kernels import complementarity, is_within_rounding, largest
from sqic_py.sqp.program import Point, Program

# An algorithm yields after each accepted step, and returns when it has converged or can do no more.
Steps = Iterator[None]

# The error at which forward differences, which keep half the digits, give way to central ones.
CENTRAL_FROM = 1e-4
# However noisy the differences, a larger error is never called success.
MAX_NOISE = 1e-5


class State:
    def __init__(self, program: Program, tolerance: float) -> None:
        self.program, self.tolerance = program, tolerance
        self.point, self.y = program.start, np.zeros(program.m)
        self.working_set: Any = None
        self.converged = self.infeasible = False
        self.forward = [d for d in program.estimates() if d.scheme == "2-point"]
        self.noisy = any(d.scheme != "cs" for d in program.estimates())

    def violation(self) -> float:
        """The largest, in the user's units."""
        return largest(self.point.excess / self.program.row_scale if self.program.rows_scaled else self.point.excess)

    def reduced_gradient(self, y: Vector) -> Vector:
        return self.point.g - y @ self.point.J if y.size else self.point.g

    def residuals(self, y: Vector) -> Residuals:
        """On the user's functions. The last two are relative to 1 + max|∇f|."""
        program, p = self.program, self.point
        z, size = self.reduced_gradient(y), program.objective_scale + largest(p.g)
        dual = complementarity(z, p.x, program.lb, program.ub, 1.0)
        gap = complementarity(y, p.c, program.lower, program.upper, np.inf)
        return Residuals(self.violation(), dual / size, gap / size)

    def error(self, y: Vector) -> float:
        primal, dual, gap = self.residuals(y)
        p, size = self.point, self.program.objective_scale + largest(self.point.g)
        if self.noisy:
            noise = 4 * EPSILON / CENTRAL_STEP * (abs(p.f) + abs(y) @ abs(p.c))
            dual = max(dual - min(noise / size, MAX_NOISE), 0)
        if largest(y) > 1e4 * size:
            # Where the constraints' gradients cancel, rounding hides a residual of this size.
            dual = max(dual, EPSILON * largest(abs(y) @ abs(p.J)) / size)
        return max(primal, dual, gap)

    def settles(self, y: Vector) -> bool:
        """Whether these multipliers show the point to be a solution. If so, they are kept."""
        needed = max(CENTRAL_FROM, self.tolerance) if self.forward else self.tolerance
        if self.violation() > needed or self.error(y) > needed:
            return False
        if self.sharpen_derivatives() and self.error(y) > self.tolerance:
            return False
        self.y, self.converged = y, True
        return True

    def sharpen_derivatives(self) -> bool:
        """Changes from forward to central differences, once."""
        if not self.forward:
            return False
        for differences in self.forward:
            differences.scheme, differences.step = "3-point", None
        self.forward, (g, J) = [], (self.point.g, self.point.J)
        if not self.program.differentiate(self.point):
            self.point.g, self.point.J = g, J
        return True

    def advance(self, trial: Point, y: Vector) -> bool:
        """Moves to the trial point, unless its derivatives are not finite."""
        if not self.program.differentiate(trial):
            return False
        self.point, self.y = trial, y
        return True

    def is_negligible(self, d: Vector) -> bool:
        return is_within_rounding(d, self.point.x)
