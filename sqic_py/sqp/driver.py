"""Runs an algorithm, or several in turn, until the first-order conditions hold or nothing helps."""

from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from typing import Protocol

import numpy as np

from sqic_py.sqp.algorithms.composite_step import CompositeStep
from sqic_py.sqp.algorithms.filter import FilterMethod
from sqic_py.sqp.algorithms.line_searches import AugmentedLagrangian, FilterSearch, HanPowell
from sqic_py.sqp.algorithms.penalty import SLQP, Sl1QP
from sqic_py.sqp.algorithms.projected import ProjectedSearch
from sqic_py.sqp.algorithms.sqp_plus import SQPPlus
from sqic_py.sqp.algorithms.stabilized import Stabilized
from sqic_py.sqp.barrier.method import Barrier
from sqic_py.sqp.functions.differences import Differences
from sqic_py.sqp.functions.kernels import largest
from sqic_py.sqp.functions.limits import OutOfEvaluations, OutOfTime
from sqic_py.sqp.functions.partitioned import NoStructure
from sqic_py.sqp.functions.program import Point, Program
from sqic_py.sqp.functions.state import ACCEPTABLE, State, Steps
from sqic_py.sqp.interface.options import Settings
from sqic_py.sqp.mechanisms.restoration import Restoration
from sqic_py.sqp.progress import Progress
from sqic_py.sqp.restarts import along_a_faint_slope, down_the_curvature, nudged, off_the_plateau, stepped_past

UNBOUNDED = 1e20
# At this size a step of one leaves x as it is, so a stall means the same.
FAR = 1e17
# Multipliers over the gradient.
BLOWN_UP = 1e3
SINGULAR = 1e7
RESTARTS = 3
# A Newton method that is still at work after this many iterations is crawling, and "auto" tries the next.
FIRST_SHARE = 250
BARRIER_SHARE = 500
# From this many variables on, the QPs of a cold start cost more than the further iterations of a barrier.
BARRIER_VARIABLES = 100
# A scaled variable of this size needs a new scale.
OUTGROWN = 2.0**10
RESCALINGS = 12


class Ending(IntEnum):
    """Where SciPy's SLSQP has a code for the same thing, that is the value."""

    SOLVED = 0
    UNDEFINED = 2
    UNBOUNDED = 3
    INFEASIBLE = 4
    STALLED = 8
    ITERATION_LIMIT = 9
    TIME_LIMIT = 10
    EVALUATION_LIMIT = 11
    OBJECTIVE_LIMIT = 12
    NODE_LIMIT = 13
    STOPPED = 99
    OUTGROWN = -1  # a variable has left its scale, and the solve goes on in new ones


class Algorithm(Protocol):
    def run(self) -> Steps: ...


ALGORITHMS: dict[str, Callable[[State, float | None], Algorithm]] = {
    "line_search": HanPowell,
    "augmented_lagrangian": AugmentedLagrangian,
    "line_search_filter": FilterSearch,
    "stabilized": Stabilized,
    "sqp_plus": SQPPlus,
    "filter": FilterMethod,
    "sl1qp": Sl1QP,
    "slqp": SLQP,
    "composite_step": CompositeStep,
    "projected_search": ProjectedSearch,
}


def automatic_order(program: Program) -> list[str]:
    if not program.has_second_derivatives():
        # A gradient by differences costs more than the full BFGS matrix that would save some of them.
        if program.m == 0 and not (program.dense and program.estimates()):
            return ["projected_search", "line_search", "sl1qp"]
        return ["line_search", "stabilized", "sl1qp", "filter"]
    if program.by_products:
        return ["sqp_plus", "line_search", "sl1qp"]
    return ["sl1qp", "sqp_plus", "stabilized", "filter", "line_search"]


def suits_barrier(program: Program) -> bool:
    if program.has_hessian_matrix():
        return program.n > BARRIER_VARIABLES
    return program.m > 0 and not (program.dense or program.has_second_derivatives() or program.estimates())


class Driver:
    def __init__(self, state: State, settings: Settings, report: Callable[["Driver"], bool] | None) -> None:
        self.state, self.settings, self.report = state, settings, report
        self.iterations, self.algorithm = 0, settings.algorithm
        self.may_outgrow, self.escapes = False, 0

    def count_iteration(self) -> bool:
        """True to stop."""
        self.iterations += 1
        if self.state.program.limits.is_set:
            self.state.note_progress()
        return self.report is not None and self.report(self)

    def follow(self, steps: Steps, until: float = np.inf) -> Ending:
        state = self.state
        state.infeasible = False
        progress = Progress(state)
        while True:
            if self.iterations >= self.settings.max_iterations:
                return Ending.ITERATION_LIMIT
            if self.iterations >= until:
                return Ending.STALLED
            if next(steps, False) is False:
                return Ending.SOLVED if state.converged else Ending.INFEASIBLE if state.infeasible else Ending.STALLED
            if self.count_iteration():
                return Ending.STOPPED
            if state.settles(state.y):
                return Ending.SOLVED
            if state.user_objective() < -UNBOUNDED or state.extent() > UNBOUNDED:
                return Ending.UNBOUNDED if self.is_nearly_feasible() else Ending.STALLED
            if self.may_outgrow and largest(state.point.x) > OUTGROWN:
                return Ending.OUTGROWN
            if self.settings.objective_limit < np.inf and state.lower_bound() > self.settings.objective_limit:
                return Ending.OBJECTIVE_LIMIT
            if progress.has_stalled():
                return Ending.STALLED

    def run_one(self, name: str, until: float = np.inf) -> Ending:
        """Starts the algorithm again after a stall, as long as it gets somewhere."""
        state, self.algorithm = self.state, "line_search" if name == "projected_search" else name
        for _ in range(RESTARTS + 1):
            before = state.point
            ending = self.follow(ALGORITHMS[name](state, self.settings.radius).run(), until)
            if ending is not Ending.STALLED:
                break
            if not (state.sharpen_derivatives() or state.shorten_differences(state.y, state.tolerance)) and (
                state.is_acceptable() or not self.is_noisy() and state.point is before
            ):
                break
            state.working_set = None
        return Ending.SOLVED if ending is Ending.STALLED and state.is_acceptable() else ending

    def is_noisy(self) -> bool:
        """After a stall with central differences. Near a solution, rounding is the likelier cause."""
        return self.state.optimality(self.state.y)[1] > 1e-4 and self.state.allow_for_noise()

    def approach(self) -> Ending:
        """Barrier iterations end near a solution, or where they fail. SQP goes on from either, but a least violation
        that they find is final."""
        self.algorithm, steps = "barrier", Barrier(self.state).run()
        state, most = self.state, min(self.settings.max_iterations, BARRIER_SHARE)
        with suppress(NoStructure):
            while self.iterations < most and largest(state.point.x) <= FAR and next(steps, False) is not False:
                if self.count_iteration():
                    return Ending.STOPPED
        if state.infeasible:
            return Ending.INFEASIBLE
        is_held_by_rounding = state.violation() > state.tolerance and state.is_feasible_within(state.tolerance)
        is_solved = state.settles(state.y) or is_held_by_rounding and max(state.optimality(state.y)) <= state.tolerance
        return Ending.SOLVED if is_solved else Ending.STALLED

    def run_in_turn(self, names: list[str]) -> Ending:
        """Two findings end the turns once a second algorithm agrees: a least violation, which may be a local one,
        and a feasible point that has no multipliers."""
        state, ending, infeasible, singular = self.state, Ending.STALLED, [], []
        # Below its root, a search among integers relies on convexity anyway, and then a least violation is global.
        opinions = 1 if self.settings.integrality is not None and self.settings.warm_start is not None else 2
        for k, name in enumerate(names):
            has_rival = names[:2] == ["sl1qp", "sqp_plus"] or name == "projected_search" and state.program.dense
            ending = self.run_one(name, self.iterations + (FIRST_SHARE if k == 0 and has_rival else np.inf))
            if ending is Ending.INFEASIBLE:
                infeasible.append((state.point, state.y))
            elif ending is Ending.STALLED and self.has_blown_up(SINGULAR) and state.violation() <= state.tolerance:
                singular.append((state.point, state.y))
            if len(singular) == 2:
                state.point, state.y = min(singular, key=lambda finding: finding[0].f)
                return ending
            if len(infeasible) == opinions or k == len(names) - 1 or ending not in (Ending.INFEASIBLE, Ending.STALLED):
                break
            if ending is Ending.INFEASIBLE:
                state.point = nudged(state.program)
            elif names[k + 1] == name:
                break
            state.y, state.working_set = np.zeros(state.program.m), None
        is_open = ending not in (Ending.SOLVED, Ending.STOPPED, Ending.OUTGROWN)
        if infeasible and is_open and state.is_violated():
            state.point, state.y = min(infeasible, key=lambda finding: finding[0].violation)
            return Ending.INFEASIBLE
        return ending

    def look_beyond(self, beyond: Point | None, ending: Ending, name: str) -> Ending:
        """Solves again from that point, and keeps the better result."""
        state = self.state
        kept = state.point, state.y, state.working_set
        if beyond is None:
            return ending
        state.point, state.y, state.working_set, state.converged = beyond, np.zeros(state.program.m), None, False
        second = self.run_one(name, self.iterations + FIRST_SHARE)
        if (
            second in (Ending.STOPPED, Ending.UNBOUNDED)
            or second is Ending.SOLVED
            and (ending is not second or state.point.f < kept[0].f)
        ):
            return second
        state.point, state.y, state.working_set = kept
        return ending

    def run(self, consistent: bool) -> Ending:
        """`consistent` says whether the linear constraints can be met."""
        try:
            return self.minimize_and_rescale() if consistent else self.find_least_violation()
        except (OutOfTime, OutOfEvaluations) as limit:
            self.state.point, self.state.y = self.state.best
            return Ending.TIME_LIMIT if isinstance(limit, OutOfTime) else Ending.EVALUATION_LIMIT

    def minimize_and_rescale(self) -> Ending:
        """Scales from a distant start can stall the steps, and can pass a point that is no solution."""
        self.may_outgrow = not self.state.program.has_given_sizes
        ending = self.minimize(self.settings.warm_start is None)
        for left in reversed(range(RESCALINGS)):
            before = self.state
            if ending not in (Ending.SOLVED, Ending.STALLED, Ending.OUTGROWN):
                break
            fresh = before.rescaled(ending is Ending.SOLVED)
            if fresh is None and ending is not Ending.OUTGROWN:
                break
            self.state, self.may_outgrow = fresh or before, self.may_outgrow and fresh is not None and left > 0
            second, gain = self.minimize(False), before.user_objective() - self.state.user_objective()
            has_gained = gain > ACCEPTABLE * abs(before.user_objective()) and self.is_nearly_feasible()
            if ending is not Ending.OUTGROWN and not has_gained:
                if second in (Ending.SOLVED, Ending.STOPPED):
                    return second
                self.state = before
                break
            ending = second
        return Ending.STALLED if ending is Ending.OUTGROWN else ending

    def minimize(self, is_cold: bool) -> Ending:
        state, program, name = self.state, self.state.program, self.settings.algorithm
        names = automatic_order(program) if name == "auto" else [name, name]
        ending = Ending.SOLVED if state.settles(state.y) else self.iterate(names, is_cold)
        if ending is Ending.SOLVED and program.has_hessian_matrix() and self.iterations == 0:
            return self.look_beyond(down_the_curvature(state), ending, names[0])
        if ending is Ending.INFEASIBLE:
            order = 2 if self.algorithm == "barrier" else 1
            return self.go_on_from(off_the_plateau(state, lambda p: float(np.linalg.norm(p.excess, order))), ending)
        if ending is Ending.SOLVED and isinstance(program.objective.jac, Differences) and not state.point.g.any():
            return self.go_on_from(off_the_plateau(state, lambda point: point.f), ending)
        if ending is Ending.SOLVED and (is_cold or self.escapes) and not program.has_given_sizes:
            return self.go_on_from(along_a_faint_slope(state), ending)
        return ending

    def go_on_from(self, lower: Point | None, ending: Ending) -> Ending:
        """From a point that has refuted the ending, in the scales that a start there would get."""
        if lower is None or self.escapes == RESTARTS:
            return ending if lower is None else Ending.STALLED
        old = self.state.program
        program = old.restarted(old.user_point(lower.x), old.x_scale if old.has_given_sizes else None)
        if not program.is_defined:
            return Ending.STALLED
        self.state, self.escapes = State(program, self.state.tolerance), self.escapes + 1
        return self.minimize(False)

    def iterate(self, names: list[str], is_cold: bool) -> Ending:
        state = self.state
        if self.settings.algorithm == "auto" and is_cold and suits_barrier(state.program):
            ending = self.approach()
            if ending is not Ending.STALLED:
                return ending
        ending = self.run_in_turn(names)
        # Multipliers that blow up mark a point where the constraints' gradients fail, and that may hide a way down.
        if ending in (Ending.SOLVED, Ending.STALLED) and self.has_blown_up(BLOWN_UP):
            ending = self.look_beyond(stepped_past(state), ending, self.algorithm)
        if ending is Ending.STALLED and state.extent() > FAR and self.is_nearly_feasible():
            return Ending.UNBOUNDED
        return ending

    def has_blown_up(self, ratio: float) -> bool:
        return largest(self.state.y) > ratio * (1 + largest(self.state.point.g))

    def is_nearly_feasible(self) -> bool:
        return self.state.violation() <= ACCEPTABLE * (1 + self.state.extent())

    def find_least_violation(self) -> Ending:
        """For linear constraints that contradict one another."""
        self.state.program.linear[:] = False
        ending = self.follow(Restoration(self.state, None).run(lambda: False))
        return ending if ending is Ending.STOPPED else Ending.INFEASIBLE
