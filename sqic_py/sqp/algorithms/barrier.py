"""Barrier iterations, which bring a large problem near its solution at one factorization a step.

A primal-dual method with a filter line search, after Wächter and Biegler (2006). The vector v holds x and then a
slack for each row, with c(x) = slack.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.sqp.acceptance.filter import LineFilter
from sqic_py.sqp.functions.arrays import Vector, combine_rows, summed_by
from sqic_py.sqp.functions.kernels import largest
from sqic_py.sqp.functions.program import Point
from sqic_py.sqp.functions.state import State, Steps
from sqic_py.sqp.subproblems.newton import NewtonSteps
from sqic_py.sqp.subproblems.subproblem import region_at

FIRST_BARRIER = 0.1
# From here on the multipliers show the working set. Where they do not, the barrier falls further.
FINISH_BARRIER = 1e-9
LAST_BARRIER = 1e-12
# The barrier falls once the error of its own problem is within this many times its size.
SOLVED = 10.0
PUSH = 0.01
TO_BOUNDARY = 0.99
LARGEST_ESTIMATE = 1e3
# Proximal weights: without pivoting, the factors are stable only if their product exceeds the rounding.
PRIMAL_WEIGHT = 1e-8
DUAL_WEIGHT = 1e-8
LEAST_DUAL_WEIGHT = 1e-13
FIRST_SHIFT = 1e-4
MAX_SHIFT = 1e12
# Steps, as multiples of max(1, |x|): one that a flat model sends astray, and one that may finish.
FARTHEST = 1e3
LAST_STEP = 0.01
# A search that must cut its step to this share starts again with a larger shift.
SHORTEST = 1e-3
DAMPED_TRIES = 3
CORRECTIONS = 2
RESTORATION_STEPS = 30


class Barrier:
    def __init__(self, state: State, radius: float | None = None) -> None:
        self.state, self.program, self.newton = state, state.program, NewtonSteps()
        program = self.program
        self.lower, self.upper = np.r_[program.lb, program.lower], np.r_[program.ub, program.upper]
        self.fixed = self.lower == self.upper
        below, above = (np.flatnonzero(np.isfinite(side) & ~self.fixed) for side in (self.lower, self.upper))
        # Each finite side reads sign·v[owner] − bound > 0.
        self.owner, self.sign = np.r_[below, above], np.repeat([1.0, -1.0], [below.size, above.size])
        self.bound = np.r_[self.lower[below], -self.upper[above]]
        self.is_damped, self.dual_weight, self.least_weight = False, DUAL_WEIGHT, LEAST_DUAL_WEIGHT
        self.mu, self.shift, self.z = FIRST_BARRIER, 0.0, np.ones(self.owner.size)

    def start(self) -> bool:
        """Moves inside the bounds. False if the linear constraints leave no inside."""
        state, program, n = self.state, self.program, self.program.n
        values = np.clip(np.r_[state.point.x, state.point.c], self.lower, self.upper)
        margins = PUSH * np.minimum(self.upper - self.lower, np.maximum(1, abs(values)))
        x, exists = program.nearest(state.point.x, margins[:n])
        trial = program.evaluate(x) if exists else None
        if trial is None or trial.f == math.inf or not state.advance(trial, state.y):
            return False
        self.v = np.r_[trial.x, np.clip(trial.c, (self.lower + margins)[n:], (self.upper - margins)[n:])]
        self.filter = LineFilter(self.measure(trial, self.v)[0])
        self.estimate_multipliers()
        return True

    def estimate_multipliers(self) -> None:
        """By least squares. Without them, the first Hessian would lack the constraints' curvature."""
        state, n = self.state, self.program.n
        gradient = np.concatenate([state.point.g, np.zeros(self.program.m)]) - self.by_owner(self.sign * self.z)
        self.inverse = 1.0 - self.fixed[n:]
        self.newton.load(None, state.point.J)
        self.newton.factorize(np.concatenate([np.where(self.fixed[:n], math.inf, 1.0), self.inverse + DUAL_WEIGHT]))
        found = self.direction(gradient, np.zeros(self.program.m))
        state.y = found[1] if found is not None and largest(found[1]) < LARGEST_ESTIMATE else 0 * state.y

    def slacks(self, v: Vector) -> Vector:
        return np.asarray(self.sign * v[self.owner] - self.bound)

    def by_owner(self, values: Vector) -> Vector:
        return summed_by(self.owner, values, self.v.size)

    def measure(self, point: Point, v: Vector) -> tuple[float, float]:
        """The violation and the barrier function."""
        slacks = self.slacks(v)
        if point.f == math.inf or slacks.min(initial=1) <= 0:
            return math.inf, math.inf
        return float(abs(point.c - v[self.program.n :]).sum()), point.f - self.mu * float(np.log(slacks).sum())

    def factorize(self, dual_weight: Vector | float, shift: float) -> bool:
        n = self.program.n
        weights = self.by_owner(self.z / self.slacks(self.v)) + 1e-20
        weights[self.fixed] = math.inf
        weights += shift
        self.inverse = 1 / weights[n:]
        weights[:n] += PRIMAL_WEIGHT / np.maximum(1, self.v[:n] ** 2)
        weights[n:] = self.inverse + dual_weight
        return self.newton.factorize(weights)

    def shifts(self) -> Iterator[float]:
        """Of the Hessian: none, and then growing from a share of the last that was needed."""
        if not self.is_damped:
            yield 0.0
        shift, growth = (max(self.shift / 3, 1e-12), 8) if self.shift else (FIRST_SHIFT, 100)
        while shift < MAX_SHIFT:
            yield shift
            shift *= growth

    def direction(self, gradient: Vector, residual: Vector) -> tuple[Vector, Vector] | None:
        """The moves of v and y, for this gradient of the barrier's Lagrangian."""
        n = self.program.n
        solution = self.newton.solve(np.concatenate([-gradient[:n], -residual - self.inverse * gradient[n:]]))
        if solution is None:
            return None
        return np.concatenate([solution[:n], self.inverse * (solution[n:] - gradient[n:])]), -solution[n:]

    def longest(self, values: Vector, rates: Vector) -> float:
        fastest = -float((rates / values).min(initial=0))
        return min(1.0, max(TO_BOUNDARY, 1 - self.mu) / fastest) if fastest else 1.0

    def trial(self, move: Vector, length: float) -> tuple[Point, Vector]:
        v = self.v + length * move
        return self.program.evaluate(v[: self.program.n]), v

    def accept(self, trial: Point, v: Vector, move: Vector, y: Vector) -> bool:
        if not self.state.advance(trial, y):
            return False
        before, after = self.slacks(self.v), self.slacks(v)
        change = (self.mu - self.z * self.sign * move[self.owner]) / before - self.z
        self.z = np.clip(
            self.z + self.longest(self.z, change) * change, 1e-10 * self.mu / after, 1e10 * self.mu / after
        )
        self.v = v
        return True

    def step(self, lagrangian: Vector) -> bool:
        """With the least shift that gives the right inertia, and a step of which a fair share is accepted."""
        point, failures, n = self.state.point, 0, self.program.n
        self.newton.load(self.program.hessian(point.x, self.state.y, 1.0), point.J)
        push, residual = self.by_owner(self.sign * self.mu / self.slacks(self.v)), point.c - self.v[n:]
        least = 0.0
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

    def adapt_dual_weight(self, found: tuple[Vector, Vector] | None, residual: Vector) -> None:
        """It keeps the factors stable, but a step then misses the equalities by its product with the move of y."""
        if found is None:
            self.dual_weight = self.least_weight = min(100 * self.dual_weight, DUAL_WEIGHT)
        elif self.dual_weight * largest(found[1][self.fixed[self.program.n :]]) > 0.01 * max(
            largest(residual), self.mu
        ):
            self.dual_weight = max(self.dual_weight / 30, self.least_weight)

    def search(self, found: tuple[Vector, Vector], gradient: Vector, push: Vector, residual: Vector) -> bool:
        point, y, n, slacks, move = self.state.point, self.state.y, self.program.n, self.slacks(self.v), found[0]
        present, slope = self.measure(point, self.v), float(push @ move - point.g @ move[:n])
        length = first = self.longest(slacks, self.sign * move[self.owner])
        while length >= SHORTEST * first:
            (trial, v), taken, share = self.trial(move, length), found, length
            for correction in range(CORRECTIONS + 1):
                pair = self.measure(trial, v)
                if self.filter.passes(present, pair, length, slope) and self.accept(
                    trial, v, taken[0], y + share * taken[1]
                ):
                    return True
                if correction == CORRECTIONS or length < first or not present[0] <= pair[0] < math.inf:
                    break
                residual = share * residual + trial.c - v[n:]
                taken = self.direction(gradient, residual) or taken
                share = self.longest(slacks, self.sign * taken[0][self.owner])
                trial, v = self.trial(taken[0], share)
            length /= 2
        return False

    def restore(self) -> Steps:
        """Levenberg-Marquardt steps on the violation, until the filter admits the point."""
        state, n = self.state, self.program.n
        start, damping = self.measure(state.point, self.v), 1e-4
        self.filter.pairs.append(start)
        for _ in range(RESTORATION_STEPS):
            point, slacks = state.point, self.slacks(self.v)
            residual = point.c - self.v[n:]
            self.z = self.mu / slacks
            self.newton.load(sp.eye_array(n, format="csr") * (largest(residual) * 10), point.J)
            found = self.direction(np.zeros(self.v.size), residual) if self.factorize(damping, 0.0) else None
            if found is None:
                return
            trial, v = self.trial(found[0], self.longest(slacks, self.sign * found[0][self.owner]))
            missed = trial.c - v[n:]
            if trial.f < math.inf and missed @ missed < residual @ residual and state.advance(trial, 0 * state.y):
                self.v, damping = v, damping / 10
                yield
                pair = self.measure(trial, v)
                if pair[0] < 0.5 * start[0] and self.filter.admits(pair):
                    self.is_restored = True
                    return
            else:
                damping *= 30

    def working_set(self) -> Any:
        active = self.z > self.slacks(self.v)
        sides = -self.fixed.astype(np.int8)
        sides[self.owner[active]] = -self.sign[active]
        return sides

    def finish(self) -> bool:
        """One SQP step puts the point on its bounds, unless the working set is hard to tell."""
        state, point = self.state, self.state.point
        state.working_set = self.working_set()
        self.newton.load(self.program.hessian(point.x, state.y, 1.0), point.J)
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
            error, products = max(dual, largest(point.c - self.v[n:])), self.z * self.slacks(self.v)
            while max(error, largest(products - self.mu) / size) <= SOLVED * self.mu:
                if self.mu <= FINISH_BARRIER and self.finish():
                    yield
                    return
                if self.mu <= LAST_BARRIER or self.mu <= FINISH_BARRIER and state.settles(y):
                    return
                least = FINISH_BARRIER if self.mu > FINISH_BARRIER else max(0.03 * self.mu, LAST_BARRIER)
                self.mu = max(min(0.2 * self.mu, self.mu**1.5), least)
                del self.filter.pairs[1:]
            if self.step(lagrangian):
                yield
            else:
                self.is_restored = False
                yield from self.restore()
                is_under_way = self.is_restored
