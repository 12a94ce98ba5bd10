"""The iterate of the barrier method, and its Newton system. The vector v holds x and then a slack for each row."""

import math

import numpy as np

from sqic_py.sqp.functions.arrays import Matrix, Vector, summed_by
from sqic_py.sqp.functions.partitioned import PartitionedHessian
from sqic_py.sqp.functions.program import Point
from sqic_py.sqp.functions.state import State
from sqic_py.sqp.subproblems.newton import NewtonSteps

# The barrier falls once the error of its own problem is within this many times its size. With learned curvature
# each digit costs several steps, so the iterates follow the central path more loosely.
CENTRED = 10.0
ROUGHLY_CENTRED = 100.0
TO_BOUNDARY = 0.99
# Proximal weights: without pivoting, the factors are stable only if their product exceeds the rounding.
PRIMAL_WEIGHT = 1e-8
DUAL_WEIGHT = 1e-8
MAX_SHIFT = 1e12

# The moves of v and of y.
Direction = tuple[Vector, Vector]


class Interior:
    """Each finite side has a slack sign·v[owner] − bound > 0, and a multiplier z."""

    def __init__(self, state: State) -> None:
        self.state, self.program, self.newton = state, state.program, NewtonSteps()
        program = self.program
        self.blocks = None if program.has_hessian_matrix() else PartitionedHessian(program)
        self.lower, self.upper = np.r_[program.lb, program.lower], np.r_[program.ub, program.upper]
        self.fixed = self.lower == self.upper
        self.held = np.where(self.fixed, math.inf, 1e-20)
        below, above = (np.flatnonzero(np.isfinite(side) & ~self.fixed) for side in (self.lower, self.upper))
        self.owner, self.sign = np.r_[below, above], np.repeat([1.0, -1.0], [below.size, above.size])
        self.bound = np.r_[self.lower[below], -self.upper[above]]
        self.centred = CENTRED if self.blocks is None else ROUGHLY_CENTRED
        self.mu, self.z, self.to_boundary = 1 / self.centred, np.ones(self.owner.size), TO_BOUNDARY

    def move_to(self, v: Vector) -> None:
        self.v, self.slacks = v, self.slacks_at(v)

    def slacks_at(self, v: Vector) -> Vector:
        return np.asarray(self.sign * v[self.owner] - self.bound)

    def by_owner(self, values: Vector) -> Vector:
        return summed_by(self.owner, values, self.v.size)

    def push(self) -> Vector:
        """Minus the gradient of the barrier."""
        return self.by_owner(self.sign * self.mu / self.slacks)

    def barrier_at(self, v: Vector) -> float:
        slacks = self.slacks_at(v)
        return -self.mu * float(np.log(slacks).sum()) if slacks.min(initial=1) > 0 else math.inf

    def hessian(self, y: Vector, weight: float) -> Matrix:
        point = self.state.point
        return self.program.hessian(point.x, y, weight) if self.blocks is None else self.blocks.matrix(point, y, weight)

    def factorize(self, dual_weight: Vector | float, shift: float) -> bool:
        """True if the inertia is right."""
        n = self.program.n
        weights = self.by_owner(self.z / self.slacks) + self.held + shift
        self.inverse = 1 / weights[n:]
        weights[:n] += PRIMAL_WEIGHT / np.maximum(1, self.v[:n] ** 2)
        weights[n:] = self.inverse + dual_weight
        return self.newton.factorize(weights)

    def direction(self, gradient: Vector, residual: Vector) -> Direction | None:
        """For this gradient of the barrier's Lagrangian."""
        n = self.program.n
        solution = self.newton.solve(np.concatenate([-gradient[:n], -residual - self.inverse * gradient[n:]]))
        if solution is None:
            return None
        return np.concatenate([solution[:n], self.inverse * (solution[n:] - gradient[n:])]), -solution[n:]

    def _longest(self, values: Vector, rates: Vector) -> float:
        fastest = -float((rates / values).min(initial=0))
        return min(1.0, self.to_boundary / fastest) if fastest else 1.0

    def longest(self, move: Vector) -> float:
        return self._longest(self.slacks, self.sign * move[self.owner])

    def trial(self, move: Vector, length: float) -> tuple[Point, Vector]:
        v = self.v + length * move
        return self.program.evaluate(v[: self.program.n]), v

    def accept(self, trial: Point, v: Vector, move: Vector, y: Vector) -> bool:
        before = self.state.point
        if not self.state.advance(trial, y):
            return False
        change = (self.mu - self.z * self.sign * move[self.owner]) / self.slacks - self.z
        self.move_to(v)
        central = self.mu / self.slacks
        self.z = np.minimum(
            np.maximum(self.z + self._longest(self.z, change) * change, 1e-10 * central), 1e10 * central
        )
        if self.blocks is not None:
            self.blocks.learn(before, trial)
        return True
