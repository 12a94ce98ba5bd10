"""The barrier method's restoration phase: Newton's method on half the squared violation of the nonlinear rows."""

import math
from collections.abc import Callable

import numpy as np

from sqic_py.sqp.acceptance.merit import SUFFICIENT
from sqic_py.sqp.barrier.interior import DUAL_WEIGHT, MAX_SHIFT, TO_BOUNDARY, Direction, Interior
from sqic_py.sqp.functions.arrays import Vector, combine_rows
from sqic_py.sqp.functions.program import Point
from sqic_py.sqp.functions.state import Steps
from sqic_py.sqp.mechanisms.restoration import STALLED

# The barrier's first share of the violation, and the factor by which it and the damping fall.
FALL = 0.2
# Damping hides a long way down. A verdict needs the least that gives a step, sought from this share of the violation.
SLIGHT = 1e-10
BACKTRACKS = 4


class LeastViolation:
    """The rows read c − slack + weight·y = 0. Linear rows have next to no weight, and so stay satisfied."""

    def __init__(self, interior: Interior) -> None:
        self.interior, self.state, self.n = interior, interior.state, interior.program.n
        self.is_soft = ~interior.program.linear
        self.weights = np.where(self.is_soft, 1.0, DUAL_WEIGHT)

    def violation(self, point: Point, v: Vector) -> float:
        residual = (point.c - v[self.n :])[self.is_soft]
        return 0.5 * float(residual @ residual) if point.f < math.inf else math.inf

    def search(self, found: Direction, gradient: Vector, residual: Vector, slope: float) -> float:
        """The share of its longest step that was taken, or zero."""
        interior, point, y = self.interior, self.state.point, self.state.y
        present, longest = (
            self.violation(point, interior.v) + interior.barrier_at(interior.v),
            interior.longest(found[0]),
        )
        for share in 0.5 ** np.arange(BACKTRACKS):
            length, move = share * longest, share * longest * found[0]
            trial, v = interior.trial(move, 1)
            wanted = present - SUFFICIENT * length * slope
            if wanted < self.violation(trial, v) + interior.barrier_at(v) < math.inf:
                # The rows' curvature, which the step has just shown, is taken back.
                bend = trial.c - point.c - point.J @ move[: self.n]
                if (back := interior.direction(0 * gradient, bend)) is not None:
                    trial, v = interior.trial(move + back[0], interior.longest(move + back[0]))
            if self.violation(trial, v) + interior.barrier_at(v) <= wanted and interior.accept(
                trial, v, found[0], y + length * found[1]
            ):
                return float(share)
        return 0.0

    def run(self, is_restored: Callable[[], bool]) -> Steps:
        """Sets `state.infeasible` at a local minimizer, which the inertia tells from a maximizer."""
        interior, state, sides = self.interior, self.state, max(self.interior.owner.size, 1)
        state.y = (interior.v[self.n :] - state.point.c) * self.is_soft
        shift = violation = self.violation(state.point, interior.v)
        interior.mu, interior.to_boundary = FALL * violation / sides, TO_BOUNDARY
        interior.z = np.minimum(interior.mu / interior.slacks, math.sqrt(violation))
        while 0 < shift < MAX_SHIFT and not is_restored():
            point, y, push = state.point, state.y, interior.push()
            missed, violation = point.c - interior.v[self.n :], self.violation(point, interior.v)
            gradient, residual = np.concatenate([-combine_rows(y, point.J), y]) - push, missed + self.is_soft * y
            interior.newton.load(interior.hessian(y, 0.0), point.J)
            share, found, is_least = 0.0, None, False
            while not share and shift < MAX_SHIFT:
                found = interior.direction(gradient, residual) if interior.factorize(self.weights, shift) else None
                if found is not None:
                    change = point.J @ found[0][: self.n] - found[0][self.n :]
                    slope = float(push @ found[0] - (missed * self.is_soft) @ change)
                    if slope + interior.mu * sides <= STALLED * violation:
                        if is_least:
                            state.infeasible = state.is_violated()
                            return
                        shift, is_least = SLIGHT * min(violation, 1), True
                        continue
                    share = self.search(found, gradient, residual, slope)
                shift *= FALL if share == 1 else 1 if share else FALL**-1.5
            if not share or slope < STALLED**3 * violation:
                return
            # A barrier that falls before its own problem is solved lets variables stick to the wrong bounds.
            interior.mu = min(interior.mu * (FALL if slope < FALL * interior.mu * sides else 1), violation / sides)
            yield
