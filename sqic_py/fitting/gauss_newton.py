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
from sqic_py.sqp.functions.arrays import Matrix, in_form, scale_columns, scale_rows, stack_rows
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


class Model:
    """½‖Jd + r‖² in variables that are scaled by the columns' norms."""

    def __init__(self, J: Matrix, r: Array) -> None:
        self.J, self.r, self.gradient = J, r, J.T @ r
        self.is_dense = isinstance(J, np.ndarray)
        if self.is_dense:
            left, self.singular, self.right = np.linalg.svd(J, full_matrices=False)
            self.projected = left.T @ r

    def fall(self, d: Array) -> float:
        return -float(self.gradient @ d + 0.5 * np.sum((self.J @ d) ** 2))

    def free_step(self, damping: float) -> Array:
        if self.is_dense:
            return np.asarray(-(self.singular * self.projected / (self.singular**2 + damping)) @ self.right)
        return self.step_within(damping).x  # type: ignore[no-any-return]

    def step_within(self, damping: float, *rows: Any, **bounds: Any) -> Any:
        n, root = self.J.shape[1], np.sqrt(damping)
        if self.is_dense:
            F, target = np.vstack([self.singular[:, None] * self.right, root * np.eye(n)]), self.projected
        else:
            F, target = sp.vstack([self.J, root * sp.eye_array(n)], format="csc"), self.r
        return solve_ls(F, np.concatenate([-target, np.zeros(n)]), *rows, **bounds)

    def damping_for(self, radius: float) -> float:
        """About the least with which the free step stays within the radius."""
        least = 1e-30 + (1e-15 * self.singular[0]) ** 2 if self.is_dense else 1e-16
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
        self.evaluations = 0

    def evaluate(self, x: Array) -> Point:
        x = np.clip(x, self.sides.lb, self.sides.ub)
        self.evaluations += 1
        residuals = self.function.values(x)
        c = np.concatenate([np.zeros(0), *(block.values(x) for block in self.blocks)])
        violation = excess_over(c, self.sides.l, self.sides.u)[1]
        cost = self.loss.cost(residuals) if np.isfinite(violation) else np.inf
        return Point(x, residuals, c, cost, violation)

    def linearize(self, point: Point) -> None:
        self.point, first, rows = point, 0, []
        factors, residuals = self.loss.weights(point.residuals)
        J = self.function.jacobian(point.x, point.residuals, self.is_dense)
        self.J = scale_rows(in_form(J, self.is_dense), factors)
        for block in self.blocks:
            end = first + (block.size or 0)
            rows.append(in_form(block.jacobian(point.x, point.c[first:end], self.is_dense), self.is_dense))
            first = end
        self.A, self.gradient = stack_rows(rows, point.x.size, self.is_dense), self.J.T @ residuals
        if not self.has_sizes:
            self.norms = np.maximum(self.norms, np.sqrt((self.J * self.J).sum(axis=0)))
            self.norms[self.norms == 0] = 1
        self.model = Model(scale_columns(self.J, 1 / self.norms), residuals)

    def room(self) -> tuple[Array, Array]:
        """How far each variable may move down and up, in scaled units."""
        x, (lb, ub) = self.point.x, self.sides[:2]
        below, above = (lb - x) * self.norms, (ub - x) * self.norms
        is_near = np.minimum(-below, above) < 1e-2 * np.linalg.norm(self.model.r) + 1e-300
        share = np.where(is_near | (self.sides.l.size > 0), 1, TOWARDS_BOUND)
        return share * below, share * above

    def propose(self, radius: float) -> Step | None:
        damping, (lb, ub), point = self.model.damping_for(radius), self.room(), self.point
        if not point.c.size:
            d = self.model.free_step(damping)
            if (lb <= d).all() and (d <= ub).all():
                return Step(d, self.y, np.zeros(d.size), 0.0)
        A = scale_columns(self.A, 1 / self.norms)
        l, u = self.sides.l - point.c, self.sides.u - point.c
        excess, step = np.clip(0, l, u), None
        for shortfall in SHORTFALLS if point.violation else (0.0,):
            result = self.model.step_within(damping, A, l - shortfall * excess, u - shortfall * excess, lb=lb, ub=ub)
            if result.status in (Status.solved, Status.solved_inaccurate):
                step = Step(result.x, result.y, result.z, shortfall)
                if np.linalg.norm(step.d) <= 2 * radius:
                    break
        return step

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

    def iterate(self, start: Point) -> Iterator[tuple[float, float, Array]]:
        """After each trial: the fall of the merit function, the share of the prediction that this is, and the step.

        It ends if no step lessens the violation."""
        self.linearize(start)
        radius = float(np.linalg.norm(start.x * self.norms)) or float(np.linalg.norm(self.model.r)) or 1.0
        while (step := self.propose(radius)) is not None:
            point, fall = self.point, self.model.fall(step.d)
            gain = (1 - step.shortfall) * point.violation
            self.y, self.z = step.y, step.z * self.norms
            needed = max(1.5 * abs(step.y).max(initial=0), -2 * fall / gain if gain else 0, 1e-12)
            self.penalty = max(needed, (self.penalty + needed) / 2)
            predicted, trial = fall + self.penalty * gain, self.evaluate(point.x + step.d / self.norms)
            if self.merit(point) - self.merit(trial) < POOR * predicted and point.violation < trial.violation < np.inf:
                trial = min(trial, self.corrected(trial), key=self.merit)
            achieved, length = self.merit(point) - self.merit(trial), float(np.linalg.norm(step.d))
            share = achieved / predicted if predicted > 0 else float(achieved >= 0)
            if share < POOR:
                radius = (0.5 if share > -1 else 0.25) * min(length, radius) or 0.25 * radius
            elif share > GOOD:
                radius = max(radius, 2 * length)
            if achieved > 0:
                self.linearize(trial)
            yield achieved, share, step.d / self.norms
