"""For bounds alone: a search along the projection of a limited-memory direction (Bertsekas, 1982)."""

import math

import numpy as np

from sqic_py.sqp.acceptance.merit import SUFFICIENT
from sqic_py.sqp.functions.arrays import Vector
from sqic_py.sqp.functions.hessians import inherited
from sqic_py.sqp.functions.kernels import largest, moved
from sqic_py.sqp.functions.limited_memory import SecantPairs
from sqic_py.sqp.functions.program import Point
from sqic_py.sqp.functions.state import State, Steps
from sqic_py.sqp.mechanisms.line_search import BACKTRACKS, STEP_LIMIT, interpolated

MEMORY = 10
# A step after which the slope keeps this share is too short to show any curvature, and grows by the factor.
STILL_STEEP = 0.9
GROWTH = 4.0
# A change of the objective below this share of it may be the rounding of a long sum, so the slopes judge the step.
UNRESOLVED = 1e-12


class ProjectedSearch:
    def __init__(self, state: State, radius: float | None = None) -> None:
        self.state, self.program = state, state.program
        self.pairs = inherited(self.program, SecantPairs, lambda: SecantPairs(self.program.n, MEMORY))

    def try_length(self, d: Vector, length: float) -> tuple[Point | None, float]:
        """The point, with its gradient, and the share of the slope that is left there. Or else None, and the share
        of the length to try next."""
        point = self.state.point
        trial = self.program.evaluate(moved(point.x, length, d))
        step = trial.x - point.x
        fall, rise = -float(point.g.dot(step)), trial.f - point.f
        is_resolved = abs(rise) > UNRESOLVED * abs(point.f) or self.state.noisy
        if not fall > 0 or is_resolved and not rise <= -SUFFICIENT * fall:
            return None, interpolated(rise, fall) if rise < math.inf else 0.1
        if not self.program.differentiate(trial):
            return None, 0.5
        left = -float(trial.g.dot(step)) / fall
        return (trial, left) if is_resolved or left > -STILL_STEEP else (None, 1 / (1 - left))

    def search(self, d: Vector) -> Point | None:
        longest = STEP_LIMIT * (1 + largest(self.state.point.x)) / largest(d)
        best, length = None, min(1.0, longest)
        for _ in range(BACKTRACKS):
            trial, share = self.try_length(d, length)
            if trial is None and best is None and not self.state.is_negligible(share * length * d):
                length = longest = share * length
            elif trial is None or best is not None and trial.f >= best.f:
                break
            elif share < STILL_STEEP or length == longest:
                return trial
            else:
                best, length = trial, min(GROWTH * length, longest)
        return best

    def run(self) -> Steps:
        state, program = self.state, self.program
        while True:
            point = state.point
            d, slope = self.pairs.direction(point, program.lb, program.ub)
            if slope < 0 and (trial := self.search(d)) is not None:
                self.pairs.learn(point, trial)
                state.point = trial
                state.working_set = (trial.x >= program.ub).view(np.int8) - (trial.x <= program.lb).view(np.int8)
                yield
            elif state.settles(state.y) or not (state.sharpen_derivatives() or self.pairs.forget()):
                return
