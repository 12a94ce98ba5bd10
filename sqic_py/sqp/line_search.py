"""The Han-Powell method, and SQP+ (Morales, Nocedal and Wu), which adds an equality-constrained phase."""

import math

import numpy as np

from sqic_py.sqp.acceptance import SUFFICIENT, Merit, rounding
from sqic_py.sqp.equality_phase import EqualityPhase
from sqic_py.sqp.hessians import Quadratic, quasi_newton
from sqic_py.sqp.kernels import largest
from sqic_py.sqp.penalty_methods import restore_after_stall
from sqic_py.sqp.program import Point
from sqic_py.sqp.state import State, Steps
from sqic_py.sqp.subproblem import Step, Subproblem, corrected_values, region_at

# No trial point lies further than this many times 1 + max|x| away: functions often overflow out there.
STEP_LIMIT = 2.0
BACKTRACKS = 25
# Multipliers this many times the gradient show a linearisation that is nearly inconsistent.
ELASTIC_FROM = 1e4
SHORT_STEP = 1e-4
MAX_SHORT_STEPS = 5


class LineSearch:
    def __init__(self, state: State, radius: float | None = None) -> None:
        self.state, self.program = state, state.program
        self.hessian = quasi_newton(self.program)
        self.subproblem = Subproblem(self.program, True, state.working_set)
        self.merit = Merit(self.program.m, 0.0)
        self.elastic_penalty, self.short_steps = 0.0, 0

    def propose(self, model: Quadratic) -> Step | None:
        point = self.state.point
        region = region_at(self.program, point)
        step = self.subproblem.solve(model, point.g, point.J, region)
        if step is not None and not (self.short_steps and largest(step.y) > ELASTIC_FROM * (1 + largest(point.g))):
            return step
        penalty = max(self.elastic_penalty, 10 * (1 + largest(point.g)))
        elastic, self.elastic_penalty = self.subproblem.solve_steered(model, point, region, penalty)
        return elastic or step

    def correction(self, model: Quadratic, step: Step, trial: Point) -> Point | None:
        """The second-order correction, where the constraints' curvature is what spoils the full step."""
        point = self.state.point
        if step.excess is not None or not point.violation < trial.violation < math.inf:
            return None
        region = region_at(self.program, point, c=corrected_values(point, trial))
        second = self.subproblem.solve(model, point.g, point.J, region)
        if second is None or largest(second.d - step.d) > 0.5 * largest(step.d):
            return None
        return self.program.evaluate(point.x + second.d)

    def search(self, model: Quadratic, step: Step, merit: float, slope: float) -> bool:
        """Backtracks by quadratic interpolation. `slope` is the merit function's rate of fall."""
        state, x = self.state, self.state.point.x
        length = min(1.0, STEP_LIMIT * (1 + largest(x)) / largest(step.d))
        for _ in range(BACKTRACKS):
            trial, goal = (
                self.program.evaluate(x + length * step.d),
                merit - SUFFICIENT * length * slope + rounding(merit),
            )
            value = self.merit.value(trial)
            corrected = self.correction(model, step, trial) if value > goal and length == 1 else None
            if corrected is not None and self.merit.value(corrected) <= goal:
                trial, value = corrected, goal
            if value <= goal and state.advance(trial, step.y if length == 1 else state.y + length * (step.y - state.y)):
                self.short_steps = self.short_steps + 1 if length < SHORT_STEP else 0
                return True
            bend = value - merit + length * slope
            length *= min(max(0.5 * length * slope / bend, 0.1), 0.5) if bend > 0 else 0.5
            if state.is_negligible(length * step.d):
                break
        return False

    def move(self, model: Quadratic, step: Step) -> bool:
        point = self.state.point
        self.merit.follow(step.y)
        slope = max(self.merit.predicted(point, step, -float(point.g.dot(step.d))), 0)
        return self.search(model, step, self.merit.value(point), slope)

    def run(self) -> Steps:
        state = self.state
        while self.short_steps < MAX_SHORT_STEPS:
            point, model = state.point, self.hessian.at(state.point, state.y)
            step = self.propose(model)
            if step is not None and state.settles(step.y):
                return
            if step is not None and not state.is_negligible(step.d) and self.move(model, step):
                self.hessian.learn(point, state.point, step.y)
                state.working_set = step.working_set
                yield
            elif not (state.sharpen_derivatives() or self.hessian.forget()):
                break
        yield from restore_after_stall(state)


class SQPPlus(LineSearch):
    def __init__(self, state: State, radius: float | None = None) -> None:
        super().__init__(state)
        self.equality_phase = EqualityPhase(self.program)
        self.reach = 1.0  # of the equality phase beyond the first step, as a share of max(1, |x|)

    def improve(self, step: Step) -> Step | None:
        program, point, y = self.program, self.state.point, step.y
        region = region_at(program, point, np.maximum(self.reach * np.maximum(1, abs(point.x)), abs(step.d)))
        if program.has_hessian_matrix() and not program.by_products:
            return self.equality_phase.solve(
                Quadratic(program.hessian(point.x, y, 1.0)), point, region, step.working_set
            )
        return self.equality_phase.solve_by_products(program.hessian_product(point.x, y), point, region, step)

    def move(self, model: Quadratic, step: Step) -> bool:
        program, point = self.program, self.state.point
        better = self.improve(step) if step.excess is None and program.has_second_derivatives() else None
        if better is None or self.state.is_negligible(better.d):
            return super().move(model, step)
        penalties = self.merit.penalties
        self.merit.follow(np.maximum(abs(step.y), abs(better.y)))
        merit, length = self.merit.value(point), largest(better.d / np.maximum(1, abs(point.x)))
        predicted = self.merit.predicted(point, step, -float(point.g @ step.d) - 0.5 * model.curvature(step.d))
        goal = merit - SUFFICIENT * max(predicted, 0) + rounding(merit)
        trial: Point | None = program.evaluate(point.x + better.d)
        if trial is not None and self.merit.value(trial) > goal:
            trial = self.restored(model, trial, better)
        if trial is not None and self.merit.value(trial) <= goal and self.state.advance(trial, better.y):
            self.reach, self.short_steps = max(self.reach, 2 * length), 0
            return True
        self.reach, self.merit.penalties = 0.5 * length, penalties
        return super().move(model, step)

    def restored(self, model: Quadratic, trial: Point, step: Step) -> Point | None:
        """The second-order correction of the combined step: the least move back to the constraints."""
        if not 0 < trial.violation < math.inf:
            return None
        back = self.subproblem.solve(
            model, np.zeros(self.program.n), self.state.point.J, region_at(self.program, trial)
        )
        if back is None or largest(back.d) > largest(step.d):
            return None
        return self.program.evaluate(trial.x + back.d)
