"""Stabilized SQP in a trust region, with the augmented Lagrangian for a merit function (after Gill and Robinson)."""

import math

from sqic_py.sqp.acceptance.merit import ShiftedPenalty
from sqic_py.sqp.functions.hessians import Quadratic
from sqic_py.sqp.functions.kernels import largest
from sqic_py.sqp.functions.state import State, Steps
from sqic_py.sqp.mechanisms.restoration import restore_after_stall
from sqic_py.sqp.mechanisms.trust_region import FIRST_RADIUS, Attempt, TrustRegion
from sqic_py.sqp.subproblems.subproblem import Region, Step

FIRST_WEIGHT = 1e-2
RESTART_WEIGHT = 1e-6
LEAST_WEIGHT = 1e-12
# The merit function counts as minimized once a step gains less than this share of what the violation costs.
MINIMIZED = 0.01


class Stabilized(TrustRegion):
    acceptance: ShiftedPenalty

    def __init__(self, state: State, radius: float | None) -> None:
        super().__init__(state, radius)
        # After a restart, a large weight would give up the feasibility that has been won.
        weight = FIRST_WEIGHT if state.point is self.program.start else RESTART_WEIGHT
        self.acceptance = ShiftedPenalty(self.program, state.y, weight)
        self.least_error, self.last_violation = math.inf, math.inf
        self.step: Step | None = None

    def propose(self, model: Quadratic, region: Region) -> Step | None:
        point, merit = self.state.point, self.acceptance
        self.step = self.subproblem.solve_stabilized(model, point.g, point.J, region, merit.y, merit.weight)
        return self.step

    def correct(self, model: Quadratic, region: Region, step: Step) -> Step | None:
        return self.propose(model, region)

    def update_multipliers(self, fall: float) -> None:
        """At once where the first-order conditions improve, and else once the merit function is nearly least."""
        state, merit = self.state, self.acceptance
        violation = largest(state.point.excess)
        error = max(violation, state.optimality(state.y)[1])
        if error < 0.5 * self.least_error:
            self.least_error, merit.y = error, state.y
            merit.weight = max(min(merit.weight, error), 0.1 * merit.weight, 1e-8 if merit.weight >= 1e-8 else 0)
        elif fall <= MINIMIZED * violation**2 / merit.weight:
            merit.y = state.y
            merit.weight *= 0.1 if violation > 0.25 * self.last_violation else 1
            self.last_violation = violation

    def run(self) -> Steps:
        state, merit = self.state, self.acceptance
        while merit.weight >= LEAST_WEIGHT:
            before = state.point
            outcome = self.attempt()
            if outcome is Attempt.MOVED:
                yield
                self.update_multipliers(
                    before.f + merit.penalty(before.c) - state.point.f - merit.penalty(state.point.c)
                )
            elif outcome is Attempt.STALLED and self.step is not None and before.violation > 0:
                state.y = merit.y = self.step.y
                merit.weight, self.radius = 0.1 * merit.weight, FIRST_RADIUS
            else:
                break
        yield from restore_after_stall(state)
