"""A primal-dual method with a filter line search, after Wächter and Biegler (2006)."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sqic_py.sqp.acceptance.filter import LineFilter
from sqic_py.sqp.barrier.interior import DUAL_WEIGHT, MAX_SHIFT, TO_BOUNDARY, Direction, Interior
from sqic_py.sqp.barrier.restoration import LeastViolation
from sqic_py.sqp.functions.arrays import Vector, combine_rows
from sqic_py.sqp.functions.kernels import largest
from sqic_py.sqp.functions.program import Point
from sqic_py.sqp.functions.state import State, Steps
from sqic_py.sqp.subproblems.subproblem import region_at

# From here on the multipliers show the working set. Where they do not, the barrier falls further.
FINISH_BARRIER = 1e-9
LAST_BARRIER = 1e-12
PUSH = 0.01
LARGEST_ESTIMATE = 1e3
LEAST_DUAL_WEIGHT = 1e-13
FIRST_SHIFT = 1e-4
# Steps, as multiples of max(1, |x|): one that a flat model sends astray, and one that may finish.
FARTHEST = 1e3
LAST_STEP = 0.01
# A search that must cut its step to this share starts again with a larger shift.
SHORTEST = 1e-3
DAMPED_TRIES = 3
CORRECTIONS = 2
# Steps in a row that the bounds hold to this length while they are infeasible suggest that the problem is.
JAMMED = 0.05
JAMMED_STEPS = 5
# The share of its first violation at which a restoration ends. A larger one would be followed by another.
RESTORED = 0.1


class Barrier(Interior):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.is_damped, self.dual_weight, self.least_weight = False, DUAL_WEIGHT, LEAST_DUAL_WEIGHT
        self.shift, self.jammed_steps, self.restored_violation = 0.0, 0, math.inf

    def start(self) -> bool:
        """Moves inside the bounds. False if the linear constraints leave no inside."""
        state, program, n = self.state, self.program, self.program.n
        values = np.clip(np.r_[state.point.x, state.point.c], self.lower, self.upper)
        margins = PUSH * np.minimum(self.upper - self.lower, np.maximum(1, abs(values)))
        x, exists = program.nearest(state.point.x, margins[:n])
        if not np.array_equal(x, state.point.x):
            trial = program.evaluate(x) if exists else None
            if trial is None or trial.f == math.inf or not state.advance(trial, state.y):
                return False
        self.move_to(
            np.r_[state.point.x, np.clip(state.point.c, (self.lower + margins)[n:], (self.upper - margins)[n:])]
        )
        self.filter = LineFilter(self.measure(state.point, self.v)[0])
        self.estimate_multipliers()
        return True

    def estimate_multipliers(self) -> None:
        """By least squares. Without them, the first Hessian would lack the constraints' curvature."""
        state, n = self.state, self.program.n
        gradient = np.concatenate([state.point.g, np.zeros(self.program.m)]) - self.by_owner(self.sign * self.z)
        self.inverse = 1.0 - self.fixed[n:]
        self.newton.load(None, state.point.J)
        self.newton.factorize(np.concatenate([self.held[:n] + 1, self.inverse + DUAL_WEIGHT]))
        found = self.direction(gradient, np.zeros(self.program.m))
        state.y = found[1] if found is not None and largest(found[1]) < LARGEST_ESTIMATE else 0 * state.y

    def measure(self, point: Point, v: Vector) -> tuple[float, float]:
        """The violation and the barrier function."""
        value = point.f + self.barrier_at(v)
        return float(abs(point.c - v[self.program.n :]).sum()) if value < math.inf else math.inf, value

    def shifts(self) -> Iterator[float]:
        """Of the Hessian: none, and then growing from a share of the last that was needed."""
        if not self.is_damped:
            yield 0.0
        shift, growth = (max(self.shift / 3, 1e-12), 8) if self.shift else (FIRST_SHIFT, 100)
        while shift < MAX_SHIFT:
            yield shift
            shift *= growth

    def step(self, lagrangian: Vector) -> bool:
        """With the least shift that gives the right inertia, and a step of which a fair share is accepted."""
        point, failures, n = self.state.point, 0, self.program.n
        # An inequality's y may have the wrong sign, which would give a convex row negative curvature. Its z cannot.
        y = np.where(self.fixed[n:], self.state.y, self.by_owner(self.sign * self.z)[n:])
        self.newton.load(self.hessian(y, 1.0), point.J)
        push, residual, least = self.push(), point.c - self.v[n:], 0.0
        for shift in self.shifts():
            if shift < least or not self.factorize(
                np.where(self.fixed[n:], self.dual_weight, LEAST_DUAL_WEIGHT), shift
            ):
                continue
            found = self.direction(lagrangian - push, residual)
            self.adapt_dual_weight(found, residual)
            if found is None or largest(found[0][:n] / np.maximum(1, abs(point.x))) > FARTHEST and shift < 1:
                continue
            if self.search(found, lagrangian - push, push, residual):
                self.shift, self.is_damped = shift or self.shift, failures > 0
                return True
            failures, least = failures + 1, 50 * shift
            if failures == DAMPED_TRIES:
                break
        return False

    def adapt_dual_weight(self, found: Direction | None, residual: Vector) -> None:
        """It keeps the factors stable, but a step then misses the equalities by its product with the move of y."""
        if found is None:
            self.dual_weight = self.least_weight = min(100 * self.dual_weight, DUAL_WEIGHT)
        elif self.dual_weight * largest(found[1][self.fixed[self.program.n :]]) > 0.01 * max(
            largest(residual), self.mu
        ):
            self.dual_weight = max(self.dual_weight / 30, self.least_weight)

    def search(self, found: Direction, gradient: Vector, push: Vector, residual: Vector) -> bool:
        point, y, n, move = self.state.point, self.state.y, self.program.n, found[0]
        present, slope = self.measure(point, self.v), float(push @ move - point.g @ move[:n])
        length = first = self.longest(move)
        while length >= SHORTEST * first:
            (trial, v), taken, share = self.trial(move, length), found, length
            for correction in range(CORRECTIONS + 1):
                pair = self.measure(trial, v)
                if self.filter.passes(present, pair, length, slope) and self.accept(
                    trial, v, taken[0], y + share * taken[1]
                ):
                    is_jammed = pair[0] > max((1 - JAMMED) * present[0], self.filter.small) and length < JAMMED
                    self.jammed_steps = self.jammed_steps + 1 if is_jammed else 0
                    return True
                if correction == CORRECTIONS or length < first or not present[0] <= pair[0] < math.inf:
                    break
                residual = share * residual + trial.c - v[n:]
                taken = self.direction(gradient, residual) or taken
                share = self.longest(taken[0])
                trial, v = self.trial(taken[0], share)
            length /= 2
        return False

    def is_restored(self) -> bool:
        return float(abs(self.state.point.c - self.v[self.program.n :]).sum()) < self.restored_violation

    def restore(self) -> Steps:
        mu, violation = self.mu, self.measure(self.state.point, self.v)[0]
        self.restored_violation = RESTORED * min(violation, self.restored_violation)
        yield from LeastViolation(self).run(self.is_restored)
        if not self.state.infeasible:
            self.mu, self.jammed_steps, self.filter.pairs[1:] = mu, 0, []
            self.z = np.minimum(mu / self.slacks, LARGEST_ESTIMATE)
            self.estimate_multipliers()

    def working_set(self) -> Any:
        active = self.z > self.slacks
        sides = -self.fixed.astype(np.int8)
        sides[self.owner[active]] = -self.sign[active]
        return sides

    def finish(self) -> bool:
        """One SQP step puts the point on its bounds, unless the working set is hard to tell."""
        state, point = self.state, self.state.point
        state.working_set = self.working_set()
        self.newton.load(self.hessian(state.y, 1.0), point.J)
        found = self.newton.on_working_set(point.g, region_at(self.program, point), state.working_set, state.y)
        if found is None or largest(found[0] / np.maximum(1, abs(point.x))) > LAST_STEP:
            return False
        trial = self.program.evaluate(point.x + found[0])
        if trial.f == math.inf or not state.advance(trial, found[1]):
            return False
        state.working_set = found[2]
        return True

    def run(self) -> Steps:
        state, n = self.state, self.program.n
        is_under_way = self.start()
        while is_under_way:
            point, y = state.point, state.y
            lagrangian = np.concatenate([point.g - combine_rows(y, point.J), y])
            size = max(1.0, 0.01 * (abs(y).sum() + self.z.sum()) / max(y.size + self.z.size, 1))
            dual = largest((lagrangian - self.by_owner(self.sign * self.z))[~self.fixed]) / size
            error, products = max(dual, largest(point.c - self.v[n:])), self.z * self.slacks
            while max(error, largest(products - self.mu) / size) <= self.centred * self.mu:
                if self.mu <= FINISH_BARRIER and self.finish():
                    yield
                    return
                if self.mu <= LAST_BARRIER or self.mu <= FINISH_BARRIER and state.settles(y):
                    return
                least = FINISH_BARRIER if self.mu > FINISH_BARRIER else max(0.03 * self.mu, LAST_BARRIER)
                self.mu = max(min(0.2 * self.mu, self.mu**1.5), least)
                del self.filter.pairs[1:]
            self.to_boundary = max(TO_BOUNDARY, 1 - self.mu)
            if self.jammed_steps < JAMMED_STEPS and self.step(lagrangian):
                yield
            else:
                yield from self.restore()
                is_under_way = self.is_restored()
