"""Finishes a least-squares solve by primal active-set steps on F itself.

A QP's tolerance is on the gradient, which is blind to errors in x along the small singular vectors of F.
"""

import time
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sqic_py.fitting.faces import EPSILON, DenseFace, Face, SparseFace
from sqic_py.qp.input.convert import Array
from sqic_py.qp.records import Residuals, Status

# What a few roundings add up to, relative to the terms.
_NOISE = 4 * EPSILON
# And what the many roundings of a factorization do.
_SLIGHT = 1e4 * EPSILON


class LeastSquares(NamedTuple):
    """Minimize ``|F @ x - b|**2 / 2`` with ``lower <= (x; A @ x) <= upper``. A is sparse, and F may be."""

    F: Any
    b: Array
    A: Any
    lower: Array
    upper: Array

    def values(self, x: Array) -> Array:
        return np.concatenate([x, self.A @ x])

    def held_bounds(self, working_set: NDArray[np.int8]) -> Array:
        return np.where(working_set < 0, self.lower, np.where(working_set > 0, self.upper, 0.0))

    def objective(self, x: Array) -> float:
        return float(np.sum((self.F @ x - self.b) ** 2)) / 2

    def residuals(self, point: "Point") -> Residuals:
        """Each error is relative to the terms that it is the sum of, or to one if they are all zero."""
        x, multipliers, working_set = point
        z, y = np.split(multipliers, [x.size])
        F_size, A_size, values = abs(self.F), abs(self.A), self.values(x)
        slack = np.where(working_set != 0, values - self.held_bounds(working_set), 0.0)
        violation = np.max([self.lower - values, values - self.upper, np.abs(slack)], axis=0)
        fit_terms = F_size @ np.abs(x) + np.abs(self.b)
        gradient_error = (self.F @ x - self.b) @ self.F - y @ self.A - z
        gradient_terms = fit_terms @ F_size + np.abs(y) @ A_size + np.abs(z)
        gap_terms = fit_terms @ fit_terms + np.abs(multipliers) @ np.abs(values)
        return Residuals(
            _relative(violation, np.concatenate([np.abs(x), A_size @ np.abs(x)])),
            _relative(gradient_error, gradient_terms),
            _relative(multipliers @ slack, gap_terms),
        )


class Point(NamedTuple):
    """The multipliers and the working set have the variables first."""

    x: Array
    multipliers: Array
    working_set: NDArray[np.int8]


class Refinement:
    """Works with columns and rows scaled by powers of two, so that bounds stay exact.

    F itself stays unscaled, since a copy of it would cost as much as the steps.
    """

    def __init__(self, problem: LeastSquares, start: Point) -> None:
        F, b, A, lower, upper = problem
        columns = _power_of_two_near(_column_norms(F))
        A = A @ sp.diags_array(1 / columns)
        rows = _power_of_two_near(_column_norms(A.T))
        F = F if isinstance(F, np.ndarray) else sp.csc_array(F)
        self._columns = columns
        self._scale = np.concatenate([columns, 1 / rows])
        A = sp.csr_array(sp.diags_array(1 / rows) @ A)
        self._problem = LeastSquares(F, b, A, lower * self._scale, upper * self._scale)
        self._x, self._multipliers = start.x * columns, start.multipliers / self._scale
        self._is_equality = lower == upper
        self._working_set = np.where(self._is_equality & (start.working_set == 0), np.int8(-1), start.working_set)
        self.iterations = 0

    def run(self, max_iter: int, deadline: float) -> Status:
        visited: set[bytes] = set()
        while True:
            face = self._face()
            if (minimum := self._minimize_on(face)) is not None:
                # The objective falls from one face's minimizer to the next, so only rounding can lead back to one.
                seen = self._working_set.tobytes() in visited
                visited.add(self._working_set.tobytes())
                leaving = self._price(face, *minimum)
                if leaving is None or seen and self._is_slight(leaving, *minimum[1:]):
                    return Status.solved
                if seen:
                    return Status.numerical_error
                self._working_set[leaving] = 0
            self.iterations += 1
            if self.iterations > max_iter:
                return Status.iteration_limit
            if time.perf_counter() > deadline:
                return Status.time_limit

    def point(self) -> Point:
        n = self._x.size
        right_sign = self._is_equality | (self._multipliers * self._working_set < 0)
        multipliers = np.where(right_sign, self._multipliers * self._scale, 0.0)
        sides = np.where(self._is_equality, np.where(multipliers < 0, 1, -1), self._working_set)
        return Point(self._x / self._scale[:n], multipliers, sides.astype(np.int8))

    def _is_slight(self, constraint: int, y: Array, residual: Array) -> bool:
        """A cycle on a larger multiplier shows a way down that F is too nearly singular to follow."""
        return bool(abs(self._multipliers[constraint]) <= _SLIGHT * (np.linalg.norm(residual) + np.linalg.norm(y)))

    def _face(self) -> Face:
        free, held = self._free_and_held()
        F, C = self._problem.F[:, free], self._problem.A[held][:, free]
        if isinstance(F, np.ndarray):
            F /= self._columns[free]
        elif free.size:
            return SparseFace(sp.csc_array(F @ sp.diags_array(1 / self._columns[free])), C)
        else:
            F = F.toarray()
        return DenseFace(F, C.toarray())

    def _fit(self, x: Array) -> Array:
        return np.asarray(self._problem.F @ (x / self._columns))

    def _free_and_held(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        variables, rows = np.split(self._working_set, [self._x.size])
        return np.flatnonzero(variables == 0), np.flatnonzero(rows)

    def _step(self, face: Face) -> tuple[Array, Array]:
        """The step to the minimizer on the face, and the multipliers of the rows there."""
        problem, (free, held) = self._problem, self._free_and_held()
        gap = (problem.held_bounds(self._working_set) - problem.values(self._x))[self._x.size + held]
        step, y = np.zeros(self._x.size), np.zeros(problem.A.shape[0])
        step[free], y[held] = face.solve(self._fit(self._x) - problem.b, gap)
        return step, y

    def _move(self, step: Array) -> bool:
        """Takes the step as far as is feasible. Returns whether a constraint blocked it."""
        problem, n = self._problem, self._x.size
        values, rates = problem.values(self._x), problem.values(step)
        room = np.maximum(np.where(rates < 0, values - problem.lower, problem.upper - values), 0.0)
        noise = _NOISE * np.linalg.norm(np.abs(self._x) + np.abs(step))
        crossing = np.flatnonzero((self._working_set == 0) & (np.abs(rates) > room + noise))
        length = 1.0
        if crossing.size:
            lengths = room[crossing] / np.abs(rates[crossing])
            blocking, length = crossing[lengths.argmin()], lengths.min()
            self._working_set[blocking] = np.sign(rates[blocking])
        inside = np.clip(self._x + length * step, problem.lower[:n], problem.upper[:n])
        self._x = np.where(self._working_set[:n] == 0, inside, problem.held_bounds(self._working_set)[:n])
        return bool(crossing.size)

    def _minimize_on(self, face: Face) -> tuple[Array, Array, Array] | None:
        """A step, and another that refines it. Returns that one, y and the residual, unless a constraint blocks."""
        if self._move(self._step(face)[0]):
            return None
        step, y = self._step(face)
        # Adding the step's effect, and not evaluating anew, keeps the residual orthogonal to the face. Its rounding
        # error would otherwise swamp the multipliers of nearly dependent columns.
        residual = (self._fit(self._x) - self._problem.b) + self._fit(step)
        return None if self._move(step) else (step, y, residual)

    def _price(self, face: Face, step: Array, y: Array, residual: Array) -> int | None:
        """Sets the multipliers. Returns the constraint to release, if there is one."""
        problem = self._problem
        self._multipliers = np.concatenate([residual @ problem.F / self._columns - y @ problem.A, y])
        misfit = np.linalg.norm(residual)
        if misfit <= EPSILON * (np.linalg.norm(problem.b) + np.linalg.norm(self._x)):
            self._multipliers[:] = 0.0
            return None
        wrong_sign = np.where(self._is_equality, 0.0, self._multipliers * self._working_set)
        noise, stray = _NOISE * (misfit + np.linalg.norm(y)), _NOISE * np.linalg.norm(step)
        if wrong_sign.max() > noise + stray:
            return int(wrong_sign.argmax())
        if stray <= noise or np.all(self._is_equality | (self._working_set == 0) | (wrong_sign < -stray)):
            return None
        # The rounding of a long step hides a sign. Projecting the residual again takes a shorter one.
        (free, held), shorter, y = self._free_and_held(), np.zeros(step.size), np.zeros(y.size)
        shorter[free], y[held] = face.solve(residual, np.zeros(held.size))
        if np.linalg.norm(shorter) > np.linalg.norm(step) / 2:
            return None
        return self._price(face, shorter, y, residual + self._fit(shorter))


def _column_norms(matrix: Any) -> Array:
    dense = isinstance(matrix, np.ndarray)
    squares = np.einsum("ij,ij->j", matrix, matrix) if dense else matrix.multiply(matrix).sum(axis=0)
    return np.sqrt(np.asarray(squares, np.float64).ravel())


def _power_of_two_near(norms: Array) -> Array:
    return np.asarray(np.ldexp(1.0, np.frexp(norms)[1]))


def _relative(errors: Any, terms: Any) -> float:
    return float(np.max(np.abs(errors), initial=0.0) / (np.max(terms, initial=0.0) or 1.0))
