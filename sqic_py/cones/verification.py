"""Judges an answer or a certificate on the user's data. Each error is compared with the terms that produced it."""

from typing import Any, NamedTuple

import numpy as np

from sqic_py.cones.cone import Stack
from sqic_py.qp.input.convert import Array
from sqic_py.qp.records import Residuals

# The share of a natural size below which terms are not resolved, as for a QP.
SMALL = 1e-4


class Problem(NamedTuple):
    H: Any
    c: Array
    A: Any
    l: Array
    u: Array
    lb: Array
    ub: Array
    cones: Stack

    def objective(self, x: Array) -> float:
        return float(x @ (self.c + self.H @ x / 2))


def _worst(errors: Array, terms: Array) -> float:
    return float(np.max(errors / np.maximum(terms, 1e-300), initial=0.0))


def _leaned_on(multipliers: Array, lower: Array, upper: Array) -> Array:
    return np.where(multipliers > 0, lower, np.where(multipliers < 0, upper, 0.0))


class Verifier:
    def __init__(self, problem: Problem) -> None:
        self.problem, cones = problem, problem.cones
        self.abs_H, self.abs_A, self.abs_F = abs(problem.H), abs(problem.A), abs(cones.F)
        self.abs_At, self.abs_Ft, self.At, self.Ft = self.abs_A.T, self.abs_F.T, problem.A.T, cones.F.T
        ones = np.ones(problem.c.size)
        self.row_floors = SMALL * np.minimum(self.abs_A @ ones, 1)
        self.cone_floors = SMALL * np.minimum(cones.sums(self.abs_F @ ones + abs(cones.g)), 1)
        self.cost_floor = SMALL * min(float((abs(problem.c) + self.abs_H @ ones).max()) or 1.0, 1.0)

    def cone_terms(self, x: Array) -> Array:
        terms = self.abs_F @ abs(x) + abs(self.problem.cones.g)
        return np.asarray(np.sqrt(self.problem.cones.sums(terms * terms)) + self.cone_floors)

    def residuals(self, x: Array, y: Array, z: Array, w: Array) -> Residuals:
        """x must lie within its bounds, and w in the cones."""
        p, cones = self.problem, self.problem.cones
        rows, s, curved = p.A @ x, cones.F @ x + cones.g, p.H @ x
        primal = max(
            _worst(np.maximum(p.l - rows, rows - p.u), self.abs_A @ abs(x) + self.row_floors),
            _worst(cones.radii(s) - s[cones.heads], self.cone_terms(x)),
        )
        own = self.abs_H @ abs(x) + abs(p.c)
        residual = curved + p.c - self.At @ y - z - self.Ft @ w
        terms = own + self.abs_At @ abs(y) + abs(z) + self.abs_Ft @ w[cones.heads][cones.owner]
        gap = abs(w @ s + y @ (rows - _leaned_on(y, p.l, p.u)) + z @ (x - _leaned_on(z, p.lb, p.ub)) + residual @ x)
        size = float(own @ abs(x) + abs(w @ cones.g)) + self.cost_floor
        return Residuals(primal, _worst(abs(residual), terms + self.cost_floor), float(gap) / size)

    def is_refuted_by(self, y: Array, z: Array, w: Array, tolerance: float) -> bool:
        """Aᵀy + z + Fᵀw = 0 for a w in the cones, while the sides that they lean on sum to more than gᵀw."""
        p, cones = self.problem, self.problem.cones
        heads = w[cones.heads]
        terms = self.abs_At @ abs(y) + abs(z) + self.abs_Ft @ heads[cones.owner]
        parts = np.concatenate([y * _leaned_on(y, p.l, p.u), z * _leaned_on(z, p.lb, p.ub), -w * cones.g])
        cancels = _worst(abs(self.At @ y + z + self.Ft @ w), terms) <= 1e-3 * tolerance
        return bool(cancels and parts.sum() > tolerance * (abs(parts).sum() + heads @ self.cone_floors))

    def is_ray(self, d: Array, tolerance: float) -> bool:
        """d must lie within the recession cone of the bounds."""
        p, cones = self.problem, self.problem.cones
        rows, s, terms = p.A @ d, cones.F @ d, self.abs_F @ abs(d)
        excess = np.maximum(-rows * np.isfinite(p.l), rows * np.isfinite(p.u))
        worst = max(
            _worst(excess, self.abs_A @ abs(d)),
            _worst(cones.radii(s) - s[cones.heads], np.sqrt(cones.sums(terms * terms))),
            _worst(abs(p.H @ d), self.abs_H @ abs(d)),
        )
        # At a cone's boundary an error e in the direction buys a slope of √e.
        return bool(worst <= tolerance and p.c @ d < -10 * np.sqrt(max(worst, 1e-16)) * (abs(p.c) @ abs(d)))
