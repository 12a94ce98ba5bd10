"""Merit functions: ℓ1, and the augmented Lagrangian."""

import math
from typing import Protocol

import numpy as np

from sqic_py.sqp.functions.arrays import Vector
from sqic_py.sqp.functions.differences import EPSILON
from sqic_py.sqp.functions.kernels import clipped, followed
from sqic_py.sqp.functions.program import Point, Program
from sqic_py.sqp.subproblems.subproblem import Step

# The share of the predicted fall that a step must achieve.
SUFFICIENT = 1e-4


def rounding(value: float) -> float:
    return 20 * EPSILON * (1e-3 + abs(value))


class Acceptance(Protocol):
    def quality(self, point: Point, trial: Point, step: Step, fall: float) -> float:
        """The achieved share of the prediction, given the model's fall of the objective. Positive to accept."""

    def accept(self, point: Point, fall: float) -> None: ...


class Merit:
    """weight·f + Σ penaltyᵢ·excessᵢ."""

    def __init__(self, m: int, penalty: float, weight: float = 1.0) -> None:
        self.penalties, self.weight = np.full(m, penalty), weight
        self.previous: Point | None = None

    def value(self, point: Point) -> float:
        return self.weight * point.f + float(self.penalties.dot(point.excess)) if point.f < math.inf else math.inf

    def follow(self, y: Vector) -> None:
        """Keeps the penalties above the multipliers, so that the step leads downhill."""
        self.penalties = followed(self.penalties, y)

    def predicted(self, point: Point, step: Step, fall: float) -> float:
        return fall + float(self.penalties.dot(point.excess if step.excess is None else point.excess - step.excess))

    def credit(self, value: float) -> float:
        """What the last step gained, which the next may give back. That is enough against the Maratos effect, and
        lets steps cut across a curved valley."""
        return 0 if self.previous is None or not self.weight else max(self.value(self.previous) - value, 0)

    def quality(self, point: Point, trial: Point, step: Step, fall: float) -> float:
        before = self.value(point)
        noise = rounding(before)
        predicted = max(self.predicted(point, step, fall), 0) + noise
        achieved = before - self.value(trial) + noise
        credit = self.credit(before) if achieved < predicted else 0
        return (achieved + credit) / (predicted + credit) - SUFFICIENT

    def accept(self, point: Point, fall: float) -> None:
        self.previous = point


class ShiftedPenalty:
    """The augmented Lagrangian for fixed multipliers: f + |c − weight·y, beyond its range|² / (2·weight)."""

    def __init__(self, program: Program, y: Vector, weight: float) -> None:
        self.program, self.y, self.weight = program, y, weight

    def penalty(self, c: Vector) -> float:
        """Less its value at c = bound, which is constant and may be large."""
        missed = c - clipped(c - self.weight * self.y, self.program.lower, self.program.upper)
        return float((missed * (missed / (2 * self.weight) - self.y))[~self.program.linear].sum())

    def quality(self, point: Point, trial: Point, step: Step, fall: float) -> float:
        if trial.f == math.inf:
            return -1.0
        before = self.penalty(point.c)
        noise = rounding(abs(point.f) + float(abs(self.y) @ abs(point.c)))
        predicted = max(fall + before - self.penalty(point.c + point.J @ step.d), 0) + noise
        return (point.f + before - trial.f - self.penalty(trial.c) + noise) / predicted - SUFFICIENT

    def accept(self, point: Point, fall: float) -> None:
        pass
