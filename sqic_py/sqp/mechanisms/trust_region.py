"""The trust-region loop that the filter method, Sℓ1QP, SLQP and restoration share."""

from abc import ABC, abstractmethod
from enum import Enum, auto

import numpy as np

from sqic_py.sqp.acceptance.merit import Acceptance
from sqic_py.sqp.functions.arrays import Vector
from sqic_py.sqp.functions.hessians import Quadratic, best_model
from sqic_py.sqp.functions.kernels import largest
from sqic_py.sqp.functions.program import Point
from sqic_py.sqp.functions.state import State
from sqic_py.sqp.subproblems.subproblem import Region, Step, Subproblem, corrected_values, region_at

FIRST_RADIUS = 2.0
# A step that achieves this share of its prediction lets the region grow.
GOOD = 0.25
SHRINK = 0.5
LEAST_RADIUS = 1e-15
# A QP that rounding defeats is tried again in a smaller region.
MAX_FAILURES = 2


class Attempt(Enum):
    MOVED = auto()
    CONVERGED = auto()
    INCONSISTENT = auto()  # the subproblem has no step to offer
    STALLED = auto()


class TrustRegion(ABC):
    """A box around x. Its sides grow with max(1, |xⱼ|), so that large variables can move in proportion."""

    acceptance: Acceptance

    def __init__(self, state: State, radius: float | None, weight: float = 1.0) -> None:
        self.state, self.program, self.weight = state, state.program, weight
        self.hessian = best_model(self.program, weight)
        self.subproblem = Subproblem(self.program, self.hessian.convex, state.working_set)
        self.radius, self.subproblem.y = radius or FIRST_RADIUS, weight * state.y

    @abstractmethod
    def propose(self, model: Quadratic, region: Region) -> Step | None:
        """The step within the region."""

    def correct(self, model: Quadratic, region: Region, step: Step) -> Step | None:
        """The step again, in a region whose rows are shifted by their second-order terms."""
        point = self.state.point
        if step.excess is not None:
            return None
        return self.subproblem.solve(model, point.g, point.J, region)

    def observe(self, length: float, accepted: bool) -> None:  # noqa: B027
        """Called with the scaled length of each step that was tried."""

    def sides(self) -> Vector:
        return np.maximum(1, abs(self.state.point.x))

    def _correction(self, model: Quadratic, step: Step, trial: Point, fall: float) -> tuple[Point, float]:
        point = self.state.point
        if not 0 < trial.violation < np.inf or trial.violation < 0.1 * point.violation:
            return trial, -1.0
        region = region_at(self.program, point, self.radius * self.sides(), corrected_values(point, trial))
        second = self.correct(model, region, step)
        if second is None or not 0 < largest(second.d - step.d) <= largest(step.d):
            return trial, -1.0
        trial = self.program.evaluate(point.x + second.d)
        return trial, self.acceptance.quality(point, trial, step, fall)

    def attempt(self) -> Attempt:
        """Shrinks the region until a step is accepted."""
        state, point, sides = self.state, self.state.point, self.sides()
        model, failures = self.hessian.at(point, state.y), 0
        while self.radius > LEAST_RADIUS:
            step = self.propose(model, region_at(self.program, point, self.radius * sides))
            if step is None and self.subproblem.has_failed and failures < MAX_FAILURES:
                self.radius, failures = 0.1 * self.radius, failures + 1
                continue
            if step is None:
                return Attempt.STALLED if self.subproblem.has_failed else Attempt.INCONSISTENT
            if self.weight and state.settles(step.y):
                return Attempt.CONVERGED
            if state.is_negligible(step.d):
                break
            fall = -self.weight * float(point.g.dot(step.d)) - 0.5 * model.curvature(step.d)
            trial, length = self.program.evaluate(point.x + step.d), largest(step.d / sides)
            quality = self.acceptance.quality(point, trial, step, fall)
            if not quality > 0:
                trial, quality = self._correction(model, step, trial, fall)
            accepted = quality > 0 and state.advance(trial, step.y)
            self.observe(length, accepted)
            if accepted:
                self.acceptance.accept(point, fall)
                self.hessian.learn(point, trial, step.y)
                self.radius = max(self.radius, 2 * length) if quality > GOOD else self.radius
                state.working_set = step.working_set
                return Attempt.MOVED
            self.radius = SHRINK * min(self.radius, length)
        return Attempt.STALLED
