"""SQP+ (Morales, Nocedal and Wu): the Han-Powell step, improved by an equality-constrained phase."""

import numpy as np

from sqic_py.sqp.acceptance.merit import SUFFICIENT, rounding
from sqic_py.sqp.algorithms.line_searches import HanPowell
from sqic_py.sqp.functions.hessians import Quadratic
from sqic_py.sqp.functions.kernels import largest
from sqic_py.sqp.functions.program import Point
from sqic_py.sqp.functions.state import State
from sqic_py.sqp.subproblems.equality_phase import EqualityPhase
from sqic_py.sqp.subproblems.subproblem import Step, region_at


class SQPPlus(HanPowell):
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
        if not 0 < trial.violation < np.inf:
            return None
        back = self.subproblem.solve(
            model, np.zeros(self.program.n), self.state.point.J, region_at(self.program, trial)
        )
        if back is None or largest(back.d) > largest(step.d):
            return None
        return self.program.evaluate(trial.x + back.d)
