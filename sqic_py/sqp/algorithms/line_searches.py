"""Line searches on the ℓ1 merit function, on the augmented Lagrangian and with a filter."""

import math

import numpy as np

from sqic_py.sqp.acceptance.filter import LineFilter
from sqic_py.sqp.acceptance.merit import SUFFICIENT, Merit, rounding
from sqic_py.sqp.functions.hessians import Quadratic
from sqic_py.sqp.functions.kernels import clipped
from sqic_py.sqp.functions.program import Point
from sqic_py.sqp.functions.state import State, Steps
from sqic_py.sqp.mechanisms.line_search import LineSearch, interpolated
from sqic_py.sqp.mechanisms.restoration import Restoration
from sqic_py.sqp.subproblems.subproblem import MAX_PENALTY, Step

# The first model knows no curvature, so its step must keep this share of its promise or it may land anywhere.
FIRST_SHARE = 0.1


class HanPowell(LineSearch):
    def __init__(self, state: State, radius: float | None = None) -> None:
        super().__init__(state)
        self.merit = Merit(self.program.m, 0.0)

    def move(self, model: Quadratic, step: Step) -> bool:
        point = self.state.point
        self.merit.follow(step.y)
        slope = max(self.merit.predicted(point, step, -float(point.g.dot(step.d))), 0)
        merit, share = self.merit.value(point), FIRST_SHARE if self.merit.previous is None else SUFFICIENT

        def judge(trial: Point, length: float) -> float:
            value = self.merit.value(trial)
            reference = merit
            if value > merit and length == 1 and trial.f < point.f + slope and trial.violation > point.violation:
                reference += self.merit.credit(merit)
            if value <= reference - share * length * slope + rounding(merit):
                return 0
            return interpolated(value - merit, length * slope)

        has_moved = self.search(model, step, judge)
        self.merit.accept(point, slope)
        return has_moved


class AugmentedLagrangian(HanPowell):
    """Searches in x, the multipliers and the slacks at once (Gill, Murray, Saunders and Wright, 1992)."""

    def __init__(self, state: State, radius: float | None = None) -> None:
        super().__init__(state)
        self.penalty, self.least_penalty = 0.0, 1.0

    def raise_penalty(self, slope: float, curvature: float, violation: float) -> None:
        """To the least that makes the fall at least half of the curvature. It falls only finitely often."""
        needed = max(0.5 * curvature - slope, 0) / violation if violation > 1e-300 else 0
        if self.penalty > 4 * (needed + self.least_penalty):
            self.penalty = math.sqrt(self.penalty * (needed + self.least_penalty))
            self.least_penalty *= 2
        self.penalty = min(max(self.penalty, 2 * needed if needed > self.penalty else 0), MAX_PENALTY**2)

    def move(self, model: Quadratic, step: Step) -> bool:
        if step.excess is not None:
            return super().move(model, step)
        program, point, y = self.program, self.state.point, self.state.y
        slacks = clipped(point.c - y / self.penalty if self.penalty else point.c, program.lower, program.upper)
        residual, y_move = point.c - slacks, step.y - y
        slack_move = residual + point.J @ step.d
        violation, slope = float(residual @ residual), -float(point.g @ step.d + (y - y_move) @ residual)
        self.raise_penalty(slope, model.curvature(step.d), violation)
        slope = max(slope + self.penalty * violation, 0)

        def merit_at(trial: Point, length: float) -> float:
            missed = trial.c - slacks - length * slack_move
            return trial.f + float(missed @ (0.5 * self.penalty * missed - y - length * y_move))

        merit = merit_at(point, 0)

        def judge(trial: Point, length: float) -> float:
            # Far from the constraints this merit function may have no lower bound.
            if not trial.violation < 10 * max(point.violation, 1):
                return 0.25
            rise = merit_at(trial, length) - merit
            noise = rounding(abs(merit) + float(abs(step.y) @ np.abs(point.c)))
            return 0 if rise <= noise - SUFFICIENT * length * slope else interpolated(rise, length * slope)

        return self.search(model, step, judge)


class FilterSearch(LineSearch):
    def __init__(self, state: State, radius: float | None = None) -> None:
        super().__init__(state)
        self.filter = LineFilter(state.point.violation)

    def move(self, model: Quadratic, step: Step) -> bool:
        point = self.state.point
        slope = -float(point.g.dot(step.d))

        def judge(trial: Point, length: float) -> float:
            if self.filter.passes((point.violation, point.f), (trial.violation, trial.f), length, slope):
                return 0
            return interpolated(trial.f - point.f, length * slope) if slope > 0 else 0.5

        return self.search(model, step, judge)

    def recover(self) -> Steps:
        """Restoration, to a point that the filter admits."""
        state, start = self.state, self.state.point
        if start.violation == 0:
            return
        self.filter.pairs.append((start.violation, start.f))

        def is_restored() -> bool:
            point = state.point
            return point.violation <= 0.5 * start.violation and self.filter.admits((point.violation, point.f))

        yield from Restoration(state, None).run(is_restored)
