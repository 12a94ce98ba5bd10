"""Trust-region methods on the ℓ1 penalty function: Fletcher's Sℓ1QP, and SLQP."""

import numpy as np

from sqic_py.sqp.acceptance.merit import Merit
from sqic_py.sqp.functions.arrays import Vector
from sqic_py.sqp.functions.hessians import Quadratic
from sqic_py.sqp.functions.kernels import largest
from sqic_py.sqp.functions.state import State, Steps
from sqic_py.sqp.mechanisms.restoration import restore_after_stall
from sqic_py.sqp.mechanisms.trust_region import Attempt, TrustRegion
from sqic_py.sqp.subproblems.equality_phase import EqualityPhase, with_valid_signs
from sqic_py.sqp.subproblems.subproblem import MAX_PENALTY, Region, Step, Subproblem, linear_violation, region_at

LINEAR = Quadratic(None)
# The share of the penalty that every row keeps, whatever its multiplier.
LEAST_SHARE = 0.01


class Sl1QP(TrustRegion):
    acceptance: Merit

    def __init__(self, state: State, radius: float | None) -> None:
        super().__init__(state, radius)
        self.penalty = 1.0
        self.acceptance = Merit(self.program.m, self.penalty)

    def steer(self, subproblem: Subproblem, model: Quadratic, region: Region) -> Step | None:
        """Where the linearised constraints can be met, a penalty above the multipliers has the same minimizer."""
        point = self.state.point
        step = subproblem.solve(model, point.g, point.J, region)
        if step is None:
            step, self.penalty = subproblem.solve_steered(model, point, region, self.penalty)
        return step

    def price_violation(self, model: Quadratic, step: Step) -> None:
        """Makes the penalty large enough that the step's predicted fall owes a share to feasibility."""
        point = self.state.point
        if not step.y.size:
            return
        gain = point.violation - linear_violation(step)
        rise = float(point.g.dot(step.d)) + 0.5 * model.curvature(step.d)
        needed = min(max(1.1 * largest(step.y), 2 * rise / gain if gain > 0 else 0), MAX_PENALTY)
        merit = self.acceptance
        if step.excess is not None:
            self.penalty = max(self.penalty, min(2 * rise / gain, MAX_PENALTY) if gain > 0 else 0)
            merit.penalties[:] = self.penalty
            return
        lowered = 0.5 * (self.penalty + needed) if self.penalty < 100 * needed else 0.1 * self.penalty
        self.penalty = max(needed, lowered, 1e-6)
        # Pricing every row at the largest multiplier would reject good steps on problems with many rows.
        merit.follow(step.y)
        short = 2 * rise - float(merit.penalties.dot(point.excess))
        extra = LEAST_SHARE * self.penalty + (short / gain if short > 0 and gain > 0 else 0)
        merit.penalties = np.minimum(merit.penalties + extra, self.penalty)

    def propose(self, model: Quadratic, region: Region) -> Step | None:
        step = self.steer(self.subproblem, model, region)
        if step is not None:
            self.price_violation(model, step)
        return step

    def correct(self, model: Quadratic, region: Region, step: Step) -> Step | None:
        point = self.state.point
        return super().correct(model, region, step) or self.subproblem.solve_elastic(
            model, point.g, point.J, region, self.penalty
        )

    def run(self) -> Steps:
        while self.attempt() is Attempt.MOVED:
            yield
            if self.penalty >= MAX_PENALTY and self.state.violation() > self.state.tolerance:
                break
        yield from restore_after_stall(self.state)


class SLQP(Sl1QP):
    """An LP in a region of its own finds the working set (Byrd, Gould, Nocedal and Waltz, 2004)."""

    def __init__(self, state: State, radius: float | None) -> None:
        super().__init__(state, radius)
        self.lp, self.equality_phase = Subproblem(self.program, convex=True), EqualityPhase(self.program)
        self.lp_radius, self.cauchy_share = 0.4 * self.radius, 1.0
        self.working_set = np.zeros(0)

    def along(self, d: Vector, like: Step) -> Step:
        point = self.state.point
        return like._replace(d=d, excess=self.program.excess(point.c + point.J @ d))

    def predicted(self, model: Quadratic, step: Step) -> float:
        point = self.state.point
        return self.acceptance.predicted(point, step, -float(point.g @ step.d) - 0.5 * model.curvature(step.d))

    def cauchy_step(self, model: Quadratic, linear: Step) -> Step:
        self.cauchy_share = min(1.0, self.radius / max(largest(linear.d / self.sides()), 1e-300))
        while True:
            step = self.along(self.cauchy_share * linear.d, linear)
            if self.predicted(model, step) >= 0.1 * model.curvature(step.d) or self.cauchy_share < 1e-12:
                return step
            self.cauchy_share /= 2

    def true_working_set(self, linear: Step) -> np.ndarray:
        """Without the sides of the LP's own region."""
        n, x = self.program.n, self.state.point.x
        working_set = linear.working_set.copy()
        bound = np.where(working_set[:n] < 0, self.program.lb, self.program.ub)
        working_set[:n][bound - x != linear.d] = 0
        return np.asarray(working_set)

    def propose(self, model: Quadratic, region: Region) -> Step | None:
        point = self.state.point
        linear = self.steer(self.lp, LINEAR, region_at(self.program, point, self.lp_radius * self.sides()))
        if linear is None:
            return None
        self.working_set = self.true_working_set(linear)
        step = self.equality_phase.solve(model, point, region, self.working_set)
        if step is not None:
            self.price_violation(model, step)
        else:
            self.price_violation(model, linear)
        cauchy = self.cauchy_step(model, linear)
        if step is None:
            # The working set is out of reach: keep what the Cauchy step gains, and move along that.
            change = point.J @ cauchy.d
            held = self.working_set[self.program.n :] != 0
            reached = Region(
                region.lb,
                region.ub,
                np.where(held, change, np.minimum(region.l, change)),
                np.where(held, change, np.maximum(region.u, change)),
            )
            step = self.equality_phase.solve(model, point, reached, 0 * self.working_set)
            step = cauchy if step is None else self.along(step.d, step._replace(y=self.signed(step.y)))
        return step if self.predicted(model, step) >= 0.5 * self.predicted(model, cauchy) else cauchy._replace(y=step.y)

    def signed(self, y: Vector) -> Vector:
        return with_valid_signs(self.program, y, self.working_set)

    def correct(self, model: Quadratic, region: Region, step: Step) -> Step | None:
        if step.excess is not None:
            return None
        return self.equality_phase.solve(model, self.state.point, region, self.working_set)

    def observe(self, length: float, accepted: bool) -> None:
        if accepted:
            most = (7 if self.cauchy_share == 1 else 1) * self.lp_radius
            self.lp_radius = min(
                max(1.2 * length, 1.2 * self.cauchy_share * self.lp_radius, 0.1 * self.lp_radius), most
            )
        else:
            self.lp_radius = min(max(0.5 * length, 0.1 * self.lp_radius), self.lp_radius)
