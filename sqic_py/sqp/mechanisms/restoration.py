"""Feasibility restoration: Sℓ1QP on the violation alone."""

from collections.abc import Callable

import numpy as np

from sqic_py.sqp.acceptance.merit import Merit
from sqic_py.sqp.functions.hessians import Quadratic
from sqic_py.sqp.functions.kernels import largest
from sqic_py.sqp.functions.state import State, Steps
from sqic_py.sqp.mechanisms.trust_region import Attempt, TrustRegion
from sqic_py.sqp.subproblems.subproblem import Region, Step, linear_violation, region_at

# The violation is locally least once a unit step would remove no more than this share of it.
STATIONARY = 1e-7
# Where no step succeeds any more, this share is enough.
STALLED = 1e-4


class Restoration(TrustRegion):
    def __init__(self, state: State, radius: float | None) -> None:
        super().__init__(state, radius, weight=0.0)
        self.acceptance = Merit(self.program.m, 1.0, weight=0.0)
        self.no_gradient = np.zeros(self.program.n)

    def propose(self, model: Quadratic, region: Region) -> Step | None:
        point = self.state.point
        step = self.subproblem.solve_elastic(model, self.no_gradient, point.J, region, 1.0)
        if step is None:
            return None
        predicted = point.violation - linear_violation(step) - 0.5 * model.curvature(step.d)
        if predicted <= STATIONARY * point.violation and self.is_least(STATIONARY):
            return None
        return step

    def correct(self, model: Quadratic, region: Region, step: Step) -> Step | None:
        return self.subproblem.solve_elastic(model, self.no_gradient, self.state.point.J, region, 1.0)

    def is_least(self, share: float) -> bool:
        point = self.state.point
        region = region_at(self.program, point, self.sides())
        step = self.subproblem.solve_elastic(Quadratic(None), self.no_gradient, point.J, region, 1.0)
        return step is not None and point.violation - linear_violation(step) <= share * point.violation

    def run(self, is_restored: Callable[[], bool]) -> Steps:
        """Until `is_restored`, or feasible. Sets `state.infeasible` at a point of locally least violation."""
        state, point = self.state, self.state.point
        y, state.y = state.y, np.sign(np.clip(point.c, self.program.lower, self.program.upper) - point.c)
        while self.attempt() is Attempt.MOVED:
            yield
            if state.violation() <= 0.01 * state.tolerance and not state.is_violated() or is_restored():
                # Multipliers that have blown up on the way here would spoil the next Hessian.
                state.y = y if largest(y) < 1e3 * (1 + largest(state.point.g)) else 0 * y
                return
        state.infeasible = state.is_violated() and self.is_least(STALLED)
        if not state.infeasible:
            state.y = y

    def is_consistent(self, region: Region) -> bool:
        """Whether the linearised constraints can be met within the region."""
        point = self.state.point
        step = self.subproblem.solve_elastic(Quadratic(None), self.no_gradient, point.J, region, 1.0)
        return step is not None and linear_violation(step) <= 1e-9 * (1 + point.violation)


def restore_after_stall(state: State) -> Steps:
    is_infeasible = state.violation() > state.tolerance and not state.is_feasible_within(0)
    if not state.converged and (is_infeasible or state.is_violated()):
        goal = 0.01 * state.point.violation
        yield from Restoration(state, None).run(lambda: state.point.violation <= goal)
