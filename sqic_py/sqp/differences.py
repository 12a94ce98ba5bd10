"""Finite differences that never leave the bounds."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.sqp.arrays import Matrix, Vector

SCHEMES = ("2-point", "3-point", "cs")
EPSILON = float(np.finfo(float).eps)
# Each balances the truncation error of its formula against rounding.
FORWARD_STEP = EPSILON ** (1 / 2)
CENTRAL_STEP = EPSILON ** (1 / 3)
COMPLEX_STEP = 1e-30


def group_columns(pattern: sp.csc_array) -> list[Any]:
    """Greedy colouring: the columns of a group share no row, so one evaluation serves them all."""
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
        self.pattern = None if pattern is None else sp.csc_array(sp.csc_array(pattern) != 0)
        self.groups: list[Any] = list(range(lb.size)) if self.pattern is None else group_columns(self.pattern)

    def stencil(self, x: Vector) -> list[tuple[Any, Any]]:
        """Pairs of displaced coordinates and weights: the derivative is Σ weight·(F(displaced) − F(x))."""
        if self.scheme == "cs":
            return [(x + 1j * COMPLEX_STEP, np.full(x.size, -1j / COMPLEX_STEP))]
        forward = self.scheme == "2-point"
        size = np.maximum(1, abs(x)) if self.relative or self.step is None else 1
        h = size * (self.step if self.step is not None else FORWARD_STEP if forward else CENTRAL_STEP)
        above, below = self.ub - x, x - self.lb
        room = np.maximum(above, below)
        sign = np.where((above >= 2 * h) | (above >= below), 1, -1)
        if forward:
            first = np.clip(x + sign * np.minimum(h, room), self.lb, self.ub)
            return [(first, _ratio(np.ones(x.size), first - x))]
        central = np.minimum(above, below) >= h
        h = np.where(central, h, sign * np.minimum(h, room / 2))
        first, second = (np.clip(x + d, self.lb, self.ub) for d in (h, np.where(central, -h, 2 * h)))
        a, b = first - x, second - x
        return [(first, _ratio(b, a * (b - a))), (second, _ratio(-a, b * (b - a)))]

    def jacobian(self, function: Callable[[Any], Any], x: Vector, value: Vector, dense: bool) -> Matrix:
        stencil = self.stencil(x)
        rows, columns, entries = [], [], []
        for group in self.groups:
            if self.pattern is None:
                row, column = np.arange(value.size), np.full(value.size, group)
            else:
                part = self.pattern[:, group].tocoo()
                row, column = part.row, group[part.col]
            slope = np.zeros(row.size)
            for displaced, weights in stencil:
                if weights[group].any():
                    point = x.astype(displaced.dtype)
                    point[group] = displaced[group]
                    slope += ((function(point) - value)[row] * weights[column]).real
            kept = slope != 0
            rows.append(row[kept])
            columns.append(column[kept])
            entries.append(slope[kept])
        where = np.concatenate(rows), np.concatenate(columns)
        if not dense:
            return sp.csr_array((np.concatenate(entries), where), shape=(value.size, x.size))
        result = np.zeros((value.size, x.size))
        result[where] = np.concatenate(entries)
        return result


def _ratio(numerator: Vector, denominator: Vector) -> Vector:
    return np.asarray(np.divide(numerator, denominator, out=np.zeros(denominator.size), where=denominator != 0))
