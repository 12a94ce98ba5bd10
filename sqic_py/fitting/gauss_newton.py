"""Gauss-Newton SQP in a trust region, whose radius sets the damping as in Moré's (1978) Levenberg-Marquardt method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sqic_py.fitting.linear import solve_ls
from sqic_py.fitting.losses import Robust
from sqic_py.qp.input.convert import Array
from sqic_py.qp.records import Status
from sqic_py.sqp.functions.arrays import Matrix, in_form, is_finite, scale_columns, scale_rows, stack_rows
from sqic_py.sqp.functions.differences import EPSILON, Differences
from sqic_py.sqp.functions.functions import Function
from sqic_py.sqp.functions.kernels import excess_over
from sqic_py.sqp.session import Sides

# A step that achieves less than the first share of its prediction shrinks the region, and more than the second
# lets it grow.
POOR, GOOD = 0.25, 0.75
# The share of the way to a bound that a step may go while it can, since models often fail on their bounds.
TOWARDS_BOUND = 0.995
# The share of the violation that a step need not remove, where the linearised rows cannot be met or lead too far.
SHORTFALLS = (0.0, 0.5, 0.9, 0.99, 0.999)
# A variable whose whole size changes the residuals by less than this share leaves their differences few digits.
FAINT = EPSILON**0.25


@dataclass
class Point:
    x: Array
    residuals: Array
    c: Array
    cost: float
    violation: float


class Step(NamedTuple):
    d: Array
    y: Array
    z: Array
    shortfall: float
    is_confined: bool  # by the trust region


class Trial(NamedTuple):
    achieved: float  # the fall of the merit function
    share: float  # of the predicted fall
    move: Array
    step: Step


def column_norms(J: Matrix) -> Array:
    return np.asarray(np.sqrt((J * J).sum(axis=0)))


class Model:
    """½‖Jd + r‖² in variables that are scaled by the columns' norms."""

    def __init__(self, J: Matrix, r: Array) -> None:
        self.J, self.r, self.gradient = J, r, J.T @ r
        self.is_dense = isinstance(J, np.ndarray)
        if self.is_dense:
            left, self.singular, self.right = np.linalg.svd(J, full_matrices=False)
            self.projected = left.T @ r
        self.least_damping = 1e-30 + (1e-15 * self.singular.max(initial=0)) ** 2 if self.is_dense else 1e-16

    def fall(self, d: Array) -> float:
        return -float(self.gradient @ d + 0.5 * np.sum((self.J @ d) ** 2))

    def free_step(self, damping: float) -> Array:
        if self.is_dense:
            return np.asarray(-(self.singular * self.projected / (self.singular**2 + damping)) @ self.right)
        return self.step_within(damping).x  # type: ignore[no-any-return]

    def step_within(self, damping: float, *rows: Any, **bounds: Any) -> Any:
        n, root = self.J.shape[1], np.sqrt(damping)
        F: Matrix
        if self.is_dense:
            F, target = np.vstack([self.singular[:, None] * self.right, root * np.eye(n)]), self.projected
        else:
            F, target = sp.vstack([self.J, root * sp.eye_array(n)], format="csc"), self.r
        return solve_ls(F, np.concatenate([-target, np.zeros(n)]), *rows, **bounds)

    def damping_for(self, radius: float) -> float:
        """About the least with which the free step stays within the radius."""
        least = self.least_damping
        low, high = least, max(float(np.linalg.norm(self.gradient)) / radius, least)
        if np.linalg.norm(self.free_step(low)) <= radius:
            return low
        while high > (1.1 if self.is_dense else 4) * low:
            middle = np.sqrt(low * high)
            low, high = (low, middle) if np.linalg.norm(self.free_step(middle)) <= radius else (middle, high)
        return high


class GaussNewton:
    def __init__(
        self, function: Function, blocks: list[Function], sides: Sides, loss: Robust, dense: bool, sizes: Array | None
    ) -> None:
        """Without `sizes`, each variable is measured by the largest norm that its column has had."""
        self.function, self.blocks, self.sides, self.loss, self.is_dense = function, blocks, sides, loss, dense
        self.has_sizes, self.norms = sizes is not None, np.zeros(sides.lb.size) if sizes is None else 1 / sizes
        self.y, self.z, self.penalty = np.zeros(sides.l.size), np.zeros(sides.lb.size), 0.0
        self.evaluations, self.largest_norms = 0, np.zeros(sides.lb.size)
        self.curvature = 0.0  # of the rows along the last step, which the model has as a least damping

    def evaluate(self, x: Array) -> Point:
        x = np.clip(x, self.sides.lb, self.sides.ub)
        self.evaluations += 1
        residuals = self.function.values(x)
        c = np.concatenate([np.zeros(0), *(block.values(x) for block in self.blocks)])
        violation = excess_over(c, self.sides.l, self.sides.u)[1]
        cost = self.loss.cost(residuals) if np.isfinite(violation) else np.inf
        return Point(x, residuals, c, cost, violation)

    def residual_jacobian(self, point: Point) -> Matrix:
        """A small start need not be a small variable, so differences that drown in rounding get longer steps."""
        function, differences = self.function, self.function.jac
        J = in_form(function.jacobian(point.x, point.residuals, self.is_dense), self.is_dense)
        if not isinstance(differences, Differences) or differences.scheme == "cs":
            return J
        given, least = differences.sizes, FAINT * abs(point.residuals).max(initial=0)
        while True:
            sizes = np.maximum(differences.sizes, abs(point.x))
            is_faint = (sizes < 1) & (column_norms(J) * sizes < least) & (self.sides.lb < self.sides.ub)
            if not is_faint.any():
                break
            differences.sizes = np.where(is_faint, np.clip(sizes / FAINT, EPSILON, 1), differences.sizes)
            J = in_form(function.jacobian(point.x, point.residuals, self.is_dense), self.is_dense)
        for block in self.blocks:
            if isinstance(block.jac, Differences):
                block.jac.sizes, block.jac.origin = differences.sizes, differences.origin
        differences.sizes = given
        return J

    def linearize(self, point: Point) -> bool:
        """False if a derivative is not finite."""
        self.point, first, rows = point, 0, []
        factors, residuals = self.loss.weights(point.residuals)
        self.J = scale_rows(self.residual_jacobian(point), factors)
        for block in self.blocks:
            end = first + (block.size or 0)
            rows.append(in_form(block.jacobian(point.x, point.c[first:end], self.is_dense), self.is_dense))
            first = end
        self.A, self.gradient = stack_rows(rows, point.x.size, self.is_dense), self.J.T @ residuals
        if not is_finite(self.J) or not is_finite(self.A):
            return False
        self.largest_norms = np.maximum(self.largest_norms, column_norms(self.J))
        if not self.has_sizes:
            self.norms = np.maximum(self.norms, self.largest_norms)
            self.norms[self.norms == 0] = 1
        self.model = Model(scale_columns(self.J, 1 / self.norms), residuals)
        return True

    def forget_stale_norms(self) -> bool:
        """A column that has shrunk by far leaves its variable next to no room. False if there is none."""
        norms = column_norms(self.J)
        if self.has_sizes or not (norms < FAINT**2 * self.largest_norms)[norms > 0].any():
            return False
        self.norms, self.largest_norms = norms, norms.copy()
        return True

    def room(self) -> tuple[Array, Array]:
        """How far each variable may move down and up, in scaled units."""
        x, (lb, ub) = self.point.x, self.sides[:2]
        below, above = (lb - x) * self.norms, (ub - x) * self.norms
        is_near = np.minimum(-below, above) < 1e-2 * np.linalg.norm(self.model.r) + 1e-300
        share = np.where(is_near | (self.sides.l.size > 0), 1, TOWARDS_BOUND)
        return share * below, share * above

    def constrained_step(self, damping: float, shortfall: float) -> Step | None:
        A, (lb, ub) = scale_columns(self.A, 1 / self.norms), self.room()
        l, u = self.sides.l - self.point.c, self.sides.u - self.point.c
        waived = shortfall * np.clip(0, l, u)
        # Rows of unit length, so that the subproblem's tolerances mean the same in any units.
        lengths = column_norms(A.T)
        lengths[lengths == 0] = 1
        rows = scale_rows(A, 1 / lengths), (l - waived) / lengths, (u - waived) / lengths
        result = self.model.step_within(damping, *rows, lb=lb, ub=ub)
        if result.status not in (Status.solved, Status.solved_inaccurate):
            return None
        is_confined = damping > max(self.model.least_damping, self.curvature)
        return Step(result.x, result.y / lengths, result.z, shortfall, is_confined)

    def lengthened(self, step: Step, damping: float, radius: float) -> Step:
        """The damping suits the free step. One that the constraints hold back may do with less."""
        if not step.is_confined or step.shortfall or np.linalg.norm(step.d) > radius / 2:
            return step
        least = max(self.model.least_damping, self.curvature)
        for less in (least, max(least, damping * float(np.linalg.norm(step.d)) / radius)):
            longer = self.constrained_step(less, 0.0)
            if longer is not None and np.linalg.norm(longer.d) <= radius:
                return longer
        return step

    def propose(self, radius: float) -> Step | None:
        damping, step = max(self.model.damping_for(radius), self.curvature), None
        if not self.point.c.size:
            d, (lb, ub) = self.model.free_step(damping), self.room()
            if (lb <= d).all() and (d <= ub).all():
                return Step(d, self.y, np.zeros(d.size), 0.0, damping > self.model.least_damping)
        for shortfall in SHORTFALLS if self.point.violation else (0.0,):
            step = self.constrained_step(damping, shortfall) or step
            if step is not None and np.linalg.norm(step.d) <= 2 * radius:
                break
        return None if step is None else self.lengthened(step, damping, radius)

    def moved(self, d: Array) -> Array:
        """Exactly on each bound that the step reaches."""
        (lb, ub), move = self.sides[:2], d / self.norms
        x, rounding = self.point.x + move, 8 * EPSILON * abs(move)
        return np.asarray(np.where(x <= lb + rounding, lb, np.where(x >= ub - rounding, ub, x)))

    def accept(self, trial: Point, step: Step) -> bool:
        """Unless a derivative there is not finite, as that of a root is at zero."""
        point, move, pull = self.point, trial.x - self.point.x, self.A.T @ step.y
        if not self.linearize(trial):
            self.linearize(point)
            return False
        square = float(np.sum((move * self.norms) ** 2))
        is_telling = square > 0 and not step.shortfall
        self.curvature = max(float(move @ (pull - self.A.T @ step.y)) / square, 0.0) if is_telling else 0.0
        return True

    def first_radius(self) -> float:
        """The length of the start, unless a step that short would hardly change the residuals."""
        model, length = self.model, float(np.linalg.norm(self.point.x * self.norms))
        steepest = float(column_norms(model.J).max())
        reach = float(np.linalg.norm(model.r)) / steepest if steepest else 0.0
        return (length if length > FAINT * reach else reach) or 1.0

    def merit(self, point: Point) -> float:
        return point.cost + self.penalty * point.violation if point.cost < np.inf else np.inf

    def corrected(self, trial: Point) -> Point:
        """The least move back to the rows, against the Maratos effect."""
        n, sides = trial.x.size, self.sides
        unit = np.eye(n) if self.is_dense else sp.eye_array(n)
        lb, ub = (sides.lb - trial.x) * self.norms, (sides.ub - trial.x) * self.norms
        A = scale_columns(self.A, 1 / self.norms)
        back = solve_ls(unit, np.zeros(n), A, sides.l - trial.c, sides.u - trial.c, lb=lb, ub=ub)
        return self.evaluate(trial.x + back.x / self.norms) if back.success else trial

    def iterate(self, start: Point) -> Iterator[Trial]:
        """It ends if no step lessens the violation."""
        if not self.linearize(start):
            raise ValueError(f"a derivative is not finite at x = {start.x}")
        radius = self.first_radius()
        while (step := self.propose(radius)) is not None:
            point, fall = self.point, self.model.fall(step.d)
            gain = (1 - step.shortfall) * point.violation
            self.y, self.z = step.y, step.z * self.norms
            needed = max(1.5 * abs(step.y).max(initial=0), -2 * fall / gain if gain else 0, 1e-12)
            self.penalty = max(needed, (self.penalty + needed) / 2)
            predicted, trial = fall + self.penalty * gain, self.evaluate(self.moved(step.d))
            if self.merit(point) - self.merit(trial) < POOR * predicted and point.violation < trial.violation < np.inf:
                trial = min(trial, self.corrected(trial), key=self.merit)
            achieved, length = self.merit(point) - self.merit(trial), float(np.linalg.norm(step.d))
            share = achieved / predicted if predicted > 0 else float(achieved >= 0)
            move = step.d / self.norms
            if achieved > 0 and not self.accept(trial, step):
                trial = self.evaluate(point.x + TOWARDS_BOUND * move)
                if not (self.merit(trial) < self.merit(point) and self.accept(trial, step)):
                    achieved = share = -np.inf
            if share < POOR:
                radius = (0.5 if share > -1 else 0.25) * min(length, radius) or 0.25 * radius
            elif share > GOOD:
                radius = max(radius, 2 * length)
            yield Trial(achieved, share, move, step)
