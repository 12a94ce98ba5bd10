"""The line-search loop, on convex subproblems."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from sqic_py.sqp.functions.hessians import Quadratic, quasi_newton
from sqic_py.sqp.functions.kernels import largest, moved
from sqic_py.sqp.functions.program import Point
from sqic_py.sqp.functions.state import State, Steps
from sqic_py.sqp.mechanisms.restoration import restore_after_stall
from sqic_py.sqp.subproblems.subproblem import Step, Subproblem, corrected_values, region_at

# No trial point lies further than this many times 1 + max|x| away: functions often overflow out there.
STEP_LIMIT = 2.0
BACKTRACKS = 25
# Multipliers this many times the gradient show a linearisation that is nearly inconsistent.
ELASTIC_FROM = 1e4
SHORT_STEP = 1e-4
MAX_SHORT_STEPS = 5

# From a trial point and its length: zero to accept it, or else the share of that length to try next.
Judge = Callable[[Point, float], float]


def interpolated(rise: float, fall: float) -> float:
    """The share at which a parabola is least that rose by this much, where its slope promised that fall."""
    return min(max(0.5 * fall / (rise + fall), 0.1), 0.5) if rise + fall > 0 else 0.5


class LineSearch(ABC):
    def __init__(self, state: State, radius: float | None = None) -> None:
        self.state, self.program = state, state.program
        self.hessian = quasi_newton(self.program)
        self.subproblem = Subproblem(self.program, True, state.working_set)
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

    def search(self, model: Quadratic, step: Step, judge: Judge) -> bool:
        state, x = self.state, self.state.point.x
        length = min(1.0, STEP_LIMIT * (1 + largest(x)) / largest(step.d))
        for _ in range(BACKTRACKS):
            trial = self.program.evaluate(moved(x, length, step.d))
            share = judge(trial, length)
            corrected = self.correction(model, step, trial) if share and length == 1 else None
            if corrected is not None and not judge(corrected, length):
                trial, share = corrected, 0
            if not share and state.advance(trial, step.y if length == 1 else state.y + length * (step.y - state.y)):
                self.short_steps = self.short_steps + 1 if length < SHORT_STEP else 0
                return True
            length *= share or 0.5
            if state.is_negligible(length * step.d):
                break
        return False

    @abstractmethod
    def move(self, model: Quadratic, step: Step) -> bool:
        """Along the step. False if no length passes."""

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
        if not state.converged:
            yield from self.recover()

    def recover(self) -> Steps:
        """After a stall. The driver then starts the algorithm again."""
        yield from restore_after_stall(self.state)
