"""The tests that a trial point must pass: an ℓ1 merit function, or a filter."""

import math
from typing import Protocol

import numpy as np

from sqic_py.sqp.arrays import Vector
from sqic_py.sqp.differences import EPSILON
from sqic_py.sqp.kernels import followed
from sqic_py.sqp.program import Point
from sqic_py.sqp.subproblem import Step

# The share of the predicted fall that a step must achieve.
SUFFICIENT = 1e-4
# The filter's margins, as in Fletcher, Leyffer and Toint.
ENVELOPE = 1e-3
SWITCHING = 0.999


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

    def value(self, point: Point) -> float:
        return self.weight * point.f + float(self.penalties.dot(point.excess)) if point.f < math.inf else math.inf

    def follow(self, y: Vector) -> None:
        """Keeps the penalties above the multipliers, so that the step leads downhill."""
        self.penalties = followed(self.penalties, y)

    def predicted(self, point: Point, step: Step, fall: float) -> float:
        return fall + float(self.penalties.dot(point.excess if step.excess is None else point.excess - step.excess))

    def quality(self, point: Point, trial: Point, step: Step, fall: float) -> float:
        before = self.value(point)
        noise = rounding(before)
        predicted = max(self.predicted(point, step, fall), 0) + noise
        return (before - self.value(trial) + noise) / predicted - SUFFICIENT

    def accept(self, point: Point, fall: float) -> None:
        pass


class Filter:
    """Pairs of violation and objective, each of which a new point must better in one of the two."""

    def __init__(self, start: Point) -> None:
        self.pairs = [(max(100.0, 1.25 * start.violation), -math.inf)]

    def admits(self, trial: Point, *more: tuple[float, float]) -> bool:
        h, f = trial.violation, trial.f
        return all(h < (1 - ENVELOPE) * hk or f <= fk - ENVELOPE * h + rounding(f) for hk, fk in (*self.pairs, *more))

    def add(self, point: Point) -> None:
        if point.violation > 0:
            self.pairs = [(h, f) for h, f in self.pairs if h < point.violation or f < point.f]
            self.pairs.append((point.violation, point.f))

    def _aims_at_objective(self, point: Point, fall: float) -> bool:
        return fall > SWITCHING * point.violation**2

    def quality(self, point: Point, trial: Point, step: Step, fall: float) -> float:
        if trial.f == math.inf or not self.admits(trial, (point.violation, point.f)):
            return -1.0
        if not self._aims_at_objective(point, fall):
            return 1.0
        noise = rounding(point.f)
        return (point.f - trial.f + noise) / (fall + noise) - SUFFICIENT

    def accept(self, point: Point, fall: float) -> None:
        if not self._aims_at_objective(point, fall):
            self.add(point)
