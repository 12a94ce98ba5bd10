"""Finite differences that never leave the bounds."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.sqp.functions.arrays import Matrix, Vector, in_form

SCHEMES = ("2-point", "3-point", "cs")
EPSILON = float(np.finfo(float).eps)
# Balances the truncation error of the formula against rounding.
CENTRAL_STEP = EPSILON ** (1 / 3)
COMPLEX_STEP = 1e-30
# A shorter relative step would drown in the rounding of x, so the usual one replaces it.
SHORTEST_STEP = 100 * EPSILON

# Gives a function's values at each of the points, and neither keeps nor changes them.
Evaluator = Callable[[Iterable[Any]], Iterable[Any]]


def _displaced(x: Vector, displaced: Any, groups: Iterable[Any]) -> Iterator[Any]:
    point = x.astype(displaced.dtype)
    for group in groups:
        point[group] = displaced[group]
        yield point
        point[group] = x[group]


def group_columns(pattern: sp.csc_array) -> list[Any]:
    """Greedy colouring: the columns of a group share no row, so one evaluation serves them all."""
    if np.bincount(pattern.indices, minlength=1).max() <= 1:
        return [np.arange(pattern.shape[1])]
    colours_in_row = [0] * pattern.shape[0]
    groups: dict[int, list[int]] = {}
    for j in range(pattern.shape[1]):
        rows = pattern.indices[pattern.indptr[j] : pattern.indptr[j + 1]].tolist()
        taken = 0
        for i in rows:
            taken |= colours_in_row[i]
        colour = ~taken & (taken + 1)
        for i in rows:
            colours_in_row[i] |= colour
        groups.setdefault(colour, []).append(j)
    return [np.array(columns) for columns in groups.values()]


class Differences:
    """Estimates the Jacobian of a vector function. A fixed variable gets a zero column."""

    def __init__(
        self, scheme: str, lb: Vector, ub: Vector, pattern: Any = None, step: Any = None, relative: bool = True
    ) -> None:
        self.scheme, self.lb, self.ub, self.step, self.relative = scheme, lb, ub, step, relative
        # A long step is the mark of a noisy function, so the change to central differences must not shorten it.
        self.least_step = step
        self.given = scheme, step
        self.precision = EPSILON  # of the function's values
        self.sizes: Any = 1.0  # of the variables
        self.origin: Any = 0.0  # from which they are measured
        self.longest: Any = np.inf  # steps, beyond which truncation has been seen to matter
        self.pattern = None if pattern is None else sp.csc_array(pattern, copy=True).astype(bool)
        # Each group's columns, then the rows and the columns of its entries.
        self.groups: list[tuple[Any, Any, Any]] = []
        if self.pattern is not None:
            self.pattern.eliminate_zeros()
            for group in group_columns(self.pattern):
                entries = self.pattern[:, group].tocoo()
                self.groups.append((group, entries.row, group[entries.col]))

    def restart(self) -> None:
        """For a new solve, which begins far enough from a solution for the scheme that was asked for."""
        (self.scheme, self.step), self.precision, self.longest = self.given, EPSILON, np.inf

    def lengths(self, x: Vector) -> Any:
        size = np.maximum(self.sizes, abs(x - self.origin))
        usual = np.minimum(size * self.precision ** (1 / 2 if self.scheme == "2-point" else 1 / 3), self.longest)
        usual = np.maximum(usual, SHORTEST_STEP * abs(x))
        if self.least_step is None:
            return usual
        wanted = self.least_step * np.maximum(1, abs(x)) if self.relative else self.least_step
        if self.step is None:
            return np.maximum(wanted, usual)
        return np.where(wanted > SHORTEST_STEP * np.maximum(size, abs(x)), wanted, usual)

    def stencil(self, x: Vector) -> list[tuple[Any, Any]]:
        """Pairs of displaced coordinates and weights: the derivative is Σ weight·(F(displaced) − F(x))."""
        if self.scheme == "cs":
            return [(x + 1j * COMPLEX_STEP, np.full(x.size, -1j / COMPLEX_STEP))]
        forward, h = self.scheme == "2-point", self.lengths(x)
        first, second = x + h, x - h
        fits = first <= self.ub if forward else (first <= self.ub) & (second >= self.lb)
        if fits.all():
            weights = 1 / (first - (x if forward else second))
            return [(first, weights)] if forward else [(first, weights), (second, -weights)]
        above, below = self.ub - x, x - self.lb
        room, sign = np.maximum(above, below), np.where(above >= below, 1.0, -1.0)
        h = np.where(fits, h, sign * np.minimum(h, room if forward else room / 2))
        first = np.minimum(np.maximum(x + h, self.lb), self.ub)
        if forward:
            return [(first, _ratio(1.0, first - x))]
        second = np.minimum(np.maximum(x + np.where(fits, -h, 2 * h), self.lb), self.ub)
        a, b = first - x, second - x
        return [(first, _ratio(b, a * (b - a))), (second, _ratio(-a, b * (b - a)))]

    def jacobian(self, evaluate: Evaluator, x: Vector, value: Vector, dense: bool) -> Matrix:
        if dense and self.pattern is None:
            return self._full_jacobian(evaluate, x, value)
        every_row = np.arange(value.size)
        groups = self.groups or [(j, every_row, np.broadcast_to(j, value.size)) for j in range(x.size)]
        rows, columns, entries = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
        for displaced, weights in self.stencil(x):
            moved = [group for group in groups if weights[group[0]].any()]
            values = evaluate(_displaced(x, displaced, (group[0] for group in moved)))
            for (_, row, column), other in zip(moved, values, strict=True):
                with np.errstate(invalid="ignore", over="ignore"):
                    slope = ((other - value)[row] * weights[column]).real
                kept = slope != 0
                rows.append(row[kept])
                columns.append(column[kept])
                entries.append(slope[kept])
        where = np.concatenate(rows), np.concatenate(columns)
        return in_form(sp.coo_array((np.concatenate(entries), where), shape=(value.size, x.size)), dense)

    def _full_jacobian(self, evaluate: Evaluator, x: Vector, value: Vector) -> Matrix:
        result = np.zeros((value.size, x.size))
        for displaced, weights in self.stencil(x):
            moved, values = weights.nonzero()[0].tolist(), np.zeros((x.size, value.size), displaced.dtype)
            for j, other in zip(moved, evaluate(_displaced(x, displaced, moved)), strict=True):
                values[j] = other
            with np.errstate(invalid="ignore", over="ignore"):
                result += ((values - value).T * weights).real
        return result


def _ratio(numerator: Vector | float, denominator: Vector) -> Vector:
    return np.asarray(np.divide(numerator, denominator, out=np.zeros(denominator.size), where=denominator != 0))
