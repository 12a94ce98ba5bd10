"""The iterate that the algorithms hand to one another, and the test of the first-order conditions."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sqic_py.qp.records import Residuals
from sqic_py.sqp.functions.arrays import Vector, combine_rows
from sqic_py.sqp.functions.differences import CENTRAL_STEP, EPSILON, Differences
from sqic_py.sqp.functions.kernels import complementarity, is_within_rounding, largest, stationarity
from sqic_py.sqp.functions.program import Point, Program
from sqic_py.sqp.functions.scaling import DISTANT_BITS, sizes_on_the_way

# An algorithm yields after each accepted step, and returns when it has converged or can do no more.
Steps = Iterator[None]

# The error at which forward differences, which keep half the digits, give way to central ones.
CENTRAL_FROM = 1e-4
# However noisy the differences, a larger error is never called success.
MAX_NOISE = 1e-5
# Where rounding stops every algorithm short of the tolerance, this error still counts as success.
ACCEPTABLE = 1e-6
# The share of its gradient at the start that stands for one in a function's own units.
OWN_UNIT = 1 / 30
# A variable's residual is judged against no more than this many times its own terms.
OWN_TERMS = 100.0
# Multipliers this many times the gradient show that the constraints' gradients cancel.
CANCELLING = 1e4
# A check of the central differences shortens their step by this factor, at most so often.
SHORTER = 4.0
MOST_CALIBRATIONS = 6
# What a function that comes from an iterative method, such as an integrator, is taken to keep.
NOISY_PRECISION = 1e-9


class Scales(NamedTuple):
    """What a later solve needs to measure errors as this one did."""

    x: Vector
    objective: float
    rows: Vector
    objective_floor: float
    row_units: Vector


class State:
    def __init__(self, program: Program, tolerance: float) -> None:
        self.program, self.tolerance = program, tolerance
        self.point, self.y = program.start, np.zeros(program.m)
        self.working_set: Any = None
        self.converged = self.infeasible = False
        self.forward = [d for d in program.estimates() if d.scheme == "2-point"]
        self.noisy = any(d.scheme != "cs" for d in program.estimates())
        is_estimated = any(isinstance(f.jac, Differences) and f.jac.scheme != "cs" for f in program.constraints)
        self.jacobian_error = EPSILON / CENTRAL_STEP if is_estimated else EPSILON
        floors = np.minimum(OWN_UNIT * program.start_norms, 1)
        self.objective_floor, self.row_floors = float(floors[0]), floors[1:]
        self.row_units = np.minimum(self.row_floors, program.row_scale)
        self.best = self.point, self.y
        self.calibrations, self.truncation = 0, np.full(program.n, np.inf)

    def scales(self) -> Scales:
        program = self.program
        return Scales(program.x_scale, program.objective_scale, program.row_scale, self.objective_floor, self.row_units)

    def violation(self) -> float:
        """The largest, in the user's units."""
        return largest(self.point.excess / self.program.row_scale if self.program.rows_scaled else self.point.excess)

    def is_violated(self) -> bool:
        """By more than any success would allow, in whichever units make that larger."""
        is_beyond = largest(self.point.excess / self.row_units) > max(self.tolerance, ACCEPTABLE)
        return is_beyond and not self.is_feasible_within(ACCEPTABLE)

    def reduced_gradient(self, y: Vector) -> Vector:
        return self.point.g - combine_rows(y, self.point.J) if y.size else self.point.g

    def _stationarity(self, z: Vector) -> tuple[float, float, float, float]:
        program, p = self.program, self.point
        floors = program.objective_scale, self.objective_floor
        return stationarity(z, p.g, p.x, program.lb, program.ub, program.x_scale, *floors)

    def _error_by_variable(self, y: Vector, size: float) -> tuple[float, float]:
        """So that one large cost hides no other variable's residual. Also the least of the divisors."""
        program, p = self.program, self.point
        terms = program.objective_scale + (abs(p.g) + abs(y) @ abs(p.J)) / program.x_scale
        sizes = np.minimum(OWN_TERMS * terms, size)
        return self._stationarity(self.reduced_gradient(y) * (size / sizes))[0], float(sizes.min())

    def _gap(self, y: Vector) -> float:
        return complementarity(y, self.point.c, self.program.lower, self.program.upper, np.inf)

    def residuals(self, y: Vector) -> Residuals:
        """On the user's functions. The last two are relative to 1 + max|∇f|."""
        dual, _, size, _ = self._stationarity(self.reduced_gradient(y))
        return Residuals(self.violation(), dual, self._gap(y) / size)

    def optimality(self, y: Vector) -> tuple[float, float]:
        """The error in the user's units, and in those of the problem itself."""
        p, gap, noise, hidden = self.point, self._gap(y), 0.0, 0.0
        user, scaled, user_size, scaled_size = self._stationarity(self.reduced_gradient(y))
        least_size = user_size
        if user < CENTRAL_FROM and user_size > OWN_TERMS * self.program.objective_scale:
            user, least_size = self._error_by_variable(y, user_size)
        if self.noisy:
            noise = 4 * EPSILON / CENTRAL_STEP * (abs(p.f) + abs(y) @ abs(p.c))
        if largest(y) > CANCELLING * user_size:
            # Where the constraints' gradients cancel, their errors hide a residual of this size.
            hidden = self.jacobian_error * largest(abs(y) @ abs(p.J) / self.program.x_scale) / user_size
        user = max(user - min(noise / least_size, MAX_NOISE), hidden, gap / user_size)
        return user, max(scaled - min(noise / scaled_size, MAX_NOISE), hidden, gap / scaled_size)

    def error(self, y: Vector) -> float:
        """In whichever units make it larger."""
        return max(largest(self.point.excess / self.row_units), *self.optimality(y))

    def is_feasible_within(self, limit: float) -> bool:
        """Or within the rounding of a row's terms."""
        p, allowed = self.point, limit * np.minimum(self.program.row_scale, 10 * self.row_floors)
        return bool((p.excess <= np.maximum(allowed, 100 * EPSILON * (abs(p.J) @ abs(p.x)))).all())

    def is_acceptable(self) -> bool:
        """For a point that no step improves. Rounding may keep a problem in large units from the user's test."""
        limit = max(ACCEPTABLE, self.tolerance)
        user, scaled = self.optimality(self.y)
        return self.is_feasible_within(limit) and (user <= limit and scaled <= 100 * limit or scaled <= 1e-3 * limit)

    def extent(self) -> float:
        return largest(self.program.user_point(self.point.x))

    def user_objective(self) -> float:
        return self.point.f / self.program.objective_scale

    def lower_bound(self) -> float:
        """If the problem is convex: the least of the Lagrangian's tangent over the bounds, in the user's units."""
        program, p, y, z = self.program, self.point, self.y, self.reduced_gradient(self.y)
        sides, bounds = np.where(y > 0, program.lower, program.upper), np.where(z > 0, program.lb, program.ub)
        counts = (z != 0) & (np.isfinite(bounds) | (abs(z) > self.tolerance * self.objective_floor))
        rise = y[y != 0] @ (sides - p.c)[y != 0] + z[counts] @ (bounds - p.x)[counts]
        return float(p.f + rise) / program.objective_scale

    def rescaled(self, is_solved: bool) -> "State | None":
        """The same iterate, in the scales that a start here would get. None if the present ones are in no doubt."""
        old, x = self.program, self.program.user_point(self.point.x)
        is_sure = is_solved and (self.converged or self.optimality(self.y)[0] <= ACCEPTABLE)
        if is_sure and not (self.noisy and old.variables_scaled):
            return None
        sizes = old.x_scale if old.has_given_sizes else sizes_on_the_way(x - old.origin, old.x_scale)
        is_tiny, unfelt = sizes < 2.0**-DISTANT_BITS, ACCEPTABLE * (self.objective_floor + abs(self.point.f))
        if not (is_sure or old.has_given_sizes) and largest(self.point.g[is_tiny]) < unfelt:
            # Such sizes came from a start near zero, and hide the variables from the scaled test.
            sizes = np.where(is_tiny, 1.0, sizes)
        if (sizes == old.x_scale).all() and (is_sure or old.objective_scale == 1 and not old.rows_scaled):
            return None
        program = old.restarted(x, sizes)
        if not program.is_defined:
            return None
        new = State(program, self.tolerance)
        new.y = self.y * (old.row_scale / program.row_scale) * (program.objective_scale / old.objective_scale)
        new.working_set = self.working_set
        return new

    def note_progress(self) -> None:
        """Keeps the feasible point with the lowest objective, or else the least infeasible."""

        def rank(point: Point) -> tuple[float, float]:
            return max(largest(point.excess / self.row_units), self.tolerance), point.f

        if rank(self.point) <= rank(self.best[0]):
            self.best = self.point, self.y

    def is_far(self, y: Vector, needed: float) -> bool:
        """A quick part of the test, which most iterates fail."""
        return self._stationarity(self.reduced_gradient(y))[0] > needed + MAX_NOISE

    def settles(self, y: Vector) -> bool:
        """Whether these multipliers show the point to be a solution. If so, they are kept."""
        needed = max(CENTRAL_FROM, self.tolerance) if self.forward else self.tolerance
        if self.violation() > needed or self.is_far(y, needed) or self.error(y) > needed:
            return False
        if self.sharpen_derivatives() and self.error(y) > self.tolerance:
            return False
        if self.shorten_differences(y, self.tolerance) and self.error(y) > self.tolerance:
            return False
        self.y, self.converged = y, True
        return True

    def sharpen_derivatives(self) -> bool:
        """Changes from forward to central differences, once."""
        if not self.forward:
            return False
        for differences in self.forward:
            differences.scheme, differences.step = "3-point", None
        self.forward = []
        self._differentiate_again()
        return True

    def shorten_differences(self, y: Vector, tolerance: float) -> bool:
        """Until the truncation of the central differences is within the tolerance. Whether any step has changed.

        Truncation can cancel a true slope. It shows as a difference from the same formula with a shorter step.
        """
        program, p, has_changed = self.program, self.point, False
        central = [d for d in program.estimates() if d.scheme == "3-point" and d.least_step is None]
        if not central or self.calibrations == MOST_CALIBRATIONS or central[0].precision > EPSILON:
            return False
        self.calibrations += 1
        x, terms = program.user_point(p.x), abs(p.f) + abs(y) @ abs(p.c)
        for _ in range(MOST_CALIBRATIONS):
            kept, z, longest = (p.g, p.J), self.reduced_gradient(y), central[0].longest
            shorter = central[0].lengths(x) / SHORTER
            for differences in central:
                differences.longest = shorter
            self._differentiate_again()
            error, noise = abs(self.reduced_gradient(y) - z), 10 * EPSILON * terms * program.x_scale / shorter
            allowed = 0.3 * tolerance * (program.objective_scale * program.x_scale + largest(p.g))
            # A difference that grows as the step shrinks is noise that the rounding of the values does not explain.
            is_truncated = (error > np.maximum(allowed, noise)) & (error < self.truncation)
            self.truncation = np.where(is_truncated, error, self.truncation)
            for differences in central:
                differences.longest = np.where(is_truncated, shorter, longest)
            if not is_truncated.any():
                p.g, p.J = kept
                break
            has_changed = True
            self._differentiate_again()
        return has_changed

    def allow_for_noise(self) -> bool:
        """Lengthens the differences, once. Noise in the functions stalls the steps long before rounding would."""
        sharp = [d for d in self.program.estimates() if d.scheme == "3-point" and d.precision < NOISY_PRECISION]
        for differences in sharp:
            differences.precision = NOISY_PRECISION
        if sharp:
            self._differentiate_again()
        return bool(sharp)

    def _differentiate_again(self) -> None:
        g, J = self.point.g, self.point.J
        if not self.program.differentiate(self.point):
            self.point.g, self.point.J = g, J

    def advance(self, trial: Point, y: Vector) -> bool:
        """Moves to the trial point, unless its derivatives are not finite."""
        if not self.program.differentiate(trial):
            return False
        self.point, self.y = trial, y
        return True

    def is_negligible(self, d: Vector) -> bool:
        program = self.program
        if not program.is_shifted:
            return is_within_rounding(d, self.point.x)
        return np.array_equal(program.user_point(self.point.x + d), program.user_point(self.point.x))
