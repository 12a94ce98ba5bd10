"""Runs an algorithm, or several in turn, until the first-order conditions hold or nothing helps."""

from collections.abc import Callable
from enum import IntEnum
from typing import Protocol

import numpy as np

from sqic_py.sqp.filter_method import FilterMethod
from sqic_py.sqp.kernels import largest
from sqic_py.sqp.line_search import LineSearch, SQPPlus
from sqic_py.sqp.linear import nearest_linear_point
from sqic_py.sqp.options import Settings
from sqic_py.sqp.penalty_methods import SLQP, Sl1QP
from sqic_py.sqp.program import Point, Program
from sqic_py.sqp.restoration import Restoration
from sqic_py.sqp.state import State, Steps

# Where rounding stops every algorithm short of the tolerance, this error still counts as success.
ACCEPTABLE = 1e-6
UNBOUNDED = 1e20
# Iterations without a halving of the error or a fall of the objective, after which an algorithm has stalled.
PATIENCE = 40
LATE_PATIENCE = 8
RESTARTS = 3
# A Newton method that is still at work after this many iterations is crawling, and "auto" tries the next.
FIRST_SHARE = 250


class Ending(IntEnum):
    """Where SciPy's SLSQP has a code for the same thing, that is the value."""

    SOLVED = 0
    UNDEFINED = 2
    UNBOUNDED = 3
    INFEASIBLE = 4
    STALLED = 8
    ITERATION_LIMIT = 9
    STOPPED = 99


class Algorithm(Protocol):
    def run(self) -> Steps: ...


ALGORITHMS: dict[str, Callable[[State, float | None], Algorithm]] = {
    "line_search": LineSearch,
    "sqp_plus": SQPPlus,
    "filter": FilterMethod,
    "sl1qp": Sl1QP,
    "slqp": SLQP,
}


def automatic_order(program: Program) -> list[str]:
    if not program.has_second_derivatives():
        return ["line_search", "sl1qp", "filter"]
    if program.by_products:
        return ["sqp_plus", "line_search", "sl1qp"]
    return ["sl1qp", "sqp_plus", "filter", "line_search"]


class Driver:
    def __init__(self, state: State, settings: Settings, report: Callable[["Driver"], bool] | None) -> None:
        self.state, self.settings, self.report = state, settings, report
        self.iterations, self.algorithm = 0, settings.algorithm

    def follow(self, steps: Steps, until: float = np.inf) -> Ending:
        state = self.state
        state.infeasible = False
        least_error, least_violation, least_f, waited = np.inf, np.inf, np.inf, 0
        while True:
            if self.iterations >= self.settings.max_iterations:
                return Ending.ITERATION_LIMIT
            if self.iterations >= until:
                return Ending.STALLED
            if next(steps, False) is False:
                return Ending.SOLVED if state.converged else Ending.INFEASIBLE if state.infeasible else Ending.STALLED
            self.iterations += 1
            if self.report is not None and self.report(self):
                return Ending.STOPPED
            if state.settles(state.y):
                return Ending.SOLVED
            point = state.point
            if point.f < -UNBOUNDED * state.program.objective_scale or largest(point.x) > UNBOUNDED:
                nearly_feasible = state.violation() <= ACCEPTABLE * (1 + largest(point.x))
                return Ending.UNBOUNDED if nearly_feasible else Ending.STALLED
            waited += 1
            if point.violation < 0.9 * least_violation and point.violation > 1e-12:
                least_violation, least_f, waited = point.violation, point.f, 0
            elif point.f < least_f - 1e-9 * abs(point.f):
                least_f, waited = point.f, 0
            elif (error := state.error(state.y)) < 0.5 * least_error:
                least_error, waited = error, 0
            elif waited > (LATE_PATIENCE if error <= ACCEPTABLE else PATIENCE):
                return Ending.STALLED

    def run_one(self, name: str, until: float = np.inf) -> Ending:
        """Starts the algorithm again after a stall, as long as it gets somewhere."""
        state, self.algorithm = self.state, name
        for _ in range(RESTARTS + 1):
            before = state.point
            ending = self.follow(ALGORITHMS[name](state, self.settings.radius).run(), until)
            if ending is not Ending.STALLED:
                break
            if not state.sharpen_derivatives() and (state.point is before or self.is_acceptable()):
                break
            state.working_set = None
        return Ending.SOLVED if ending is Ending.STALLED and self.is_acceptable() else ending

    def is_acceptable(self) -> bool:
        return self.state.error(self.state.y) <= max(ACCEPTABLE, self.state.tolerance)

    def run(self) -> Ending:
        state = self.state
        if state.settles(state.y):
            return Ending.SOLVED
        if self.settings.algorithm != "auto":
            return self.run_one(self.settings.algorithm)
        ending, least, verdicts = Ending.STALLED, None, 0
        for name in automatic_order(state.program):
            ending = self.run_one(name, FIRST_SHARE if name == "sl1qp" and self.iterations == 0 else np.inf)
            if ending is Ending.INFEASIBLE:
                if least is None or state.point.violation < least[0].violation:
                    least = state.point, state.y
                verdicts += 1
                if verdicts == 2:
                    break
                # The violation may have another local minimizer, and another algorithm takes another path.
                state.point = nudged(state.program)
            elif ending is not Ending.STALLED:
                break
            state.y, state.working_set = np.zeros(state.program.m), None
        if least is not None and ending in (Ending.STALLED, Ending.INFEASIBLE, Ending.ITERATION_LIMIT):
            if state.violation() > ACCEPTABLE:
                state.point, state.y = least
                return Ending.INFEASIBLE
        return ending

    def find_least_violation(self) -> Ending:
        """For linear constraints that contradict one another."""
        self.state.program.linear[:] = False
        ending = self.follow(Restoration(self.state, None).run(lambda: False))
        return ending if ending is Ending.STOPPED else Ending.INFEASIBLE


def nudged(program: Program) -> Point:
    """The start, moved a little: symmetry or a zero Jacobian there can trap every algorithm."""
    x = program.start.x
    shift = 0.01 * (1 + abs(x)) * np.random.default_rng(0).uniform(-1, 1, x.size)
    target = np.where((x + shift < program.lb) | (x + shift > program.ub), x - shift, x + shift)
    point = program.evaluate(nearest_linear_point(program.constraints, program.lb, program.ub, target)[0])
    return point if point.f < np.inf and program.differentiate(point) else program.start
