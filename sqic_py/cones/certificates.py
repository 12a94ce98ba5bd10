"""Certificates of infeasibility and of unboundedness: problems whose solutions give them, and their tests."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.cones.cone import Stack
from sqic_py.cones.problem import Problem
from sqic_py.cones.result import ConeResult
from sqic_py.qp.input.convert import Array

# The share of a natural size below which terms are not resolved, as for a QP.
SMALL = 1e-4
# The share of a certificate below which an entry is rounding. A sum of such entries alone is as large as its terms.
NOISE = 1e-13


def _worst(errors: Array, terms: Array) -> float:
    return float(np.max(errors / np.maximum(terms, 1e-300), initial=0.0))


def _leaned_on(multipliers: Array, lower: Array, upper: Array) -> Array:
    return np.where(multipliers > 0, lower, np.where(multipliers < 0, upper, 0.0))


def _with_column(matrix: Any, column: Array) -> Any:
    return sp.hstack([sp.csr_array(matrix), sp.csr_array(column[:, None])], format="csr")


class LeastViolation:
    """Minimizes a t that widens every row and cone. That problem has an interior, and so has multipliers."""

    def __init__(self, p: Problem) -> None:
        self.original, cones, n, m = p, p.cones, p.c.size, p.l.size
        rows, entries = abs(p.A) @ np.ones(n), cones.sums(abs(cones.F) @ np.ones(n))
        self.row_sizes, self.cone_sizes = rows + (rows == 0), (entries + (entries == 0))[cones.owner]
        A = _with_column(sp.vstack([p.A, p.A]), np.r_[self.row_sizes, -self.row_sizes])
        widened = Stack(_with_column(cones.F, self.cone_sizes * ~cones.is_tail), cones.g, cones.sizes)
        sides = np.r_[p.l, np.full(m, -np.inf)], np.r_[np.full(m, np.inf), p.u], np.r_[p.lb, 0], np.r_[p.ub, np.inf]
        self.problem = Problem(None, np.r_[np.zeros(n), 1], A, *sides, widened)

    def certificate(self, found: ConeResult, tolerance: float) -> dict[str, Any] | None:
        """y, z and w, if those multipliers prove that the original is infeasible."""
        p, cones = self.original, self.original.cones
        y, w = found.y.reshape(2, -1).sum(axis=0), np.concatenate([np.zeros(0), *found.w])
        y, w = y * (abs(y) * self.row_sizes > NOISE), w * (w[cones.heads][cones.owner] * self.cone_sizes > NOISE)
        z = -(p.A.T @ y + cones.F.T @ w) * (found.z[:-1] != 0)
        return {"y": y, "z": z, "w": cones.split(w)} if is_refutation(p, y, z, w, tolerance) else None


def is_refutation(p: Problem, y: Array, z: Array, w: Array, tolerance: float) -> bool:
    """Aᵀy + z + Fᵀw = 0 for a w in the cones, while the sides that they lean on sum to more than gᵀw."""
    cones, heads = p.cones, w[p.cones.heads]
    terms = abs(p.A).T @ abs(y) + abs(z) + abs(cones.F).T @ heads[cones.owner]
    parts = np.concatenate([y * _leaned_on(y, p.l, p.u), z * _leaned_on(z, p.lb, p.ub), -w * cones.g])
    floors = SMALL * np.minimum(cones.sums(abs(cones.F) @ np.ones(p.c.size) + abs(cones.g)), 1)
    cancels = _worst(abs(p.A.T @ y + z + cones.F.T @ w), terms) <= 1e-3 * tolerance
    return bool(cancels and parts.sum() > tolerance * (abs(parts).sum() + heads @ floors))


def recession_problem(p: Problem) -> Problem:
    """Its solution is a ray of descent if there is one, and otherwise zero."""
    flat = p.H.tocsr()[np.diff(p.H.indptr) > 0]
    l, u, lb, ub = (np.where(np.isfinite(side), 0.0, side) for side in (p.l, p.u, p.lb, p.ub))
    l, u = (np.r_[side, np.zeros(flat.shape[0])] for side in (l, u))
    cones, A = Stack(p.cones.F, 0 * p.cones.g, p.cones.sizes), sp.vstack([p.A, flat], format="csr")
    # Lengths are measured in the units that the columns suggest.
    sizes = abs(p.A).sum(axis=0) + abs(cones.F).sum(axis=0)
    sizes = np.asarray(sizes).ravel()
    sizes = np.where(sizes > 0, sizes, abs(p.c) + (p.c == 0))
    return Problem(sp.diags_array(sizes**2), p.c / (abs(p.c / sizes).max() or 1), A, l, u, lb, ub, cones)


def ray_from(p: Problem, found: ConeResult, tolerance: float) -> Array | None:
    """The solution of the recession problem, if it is a ray of descent."""
    cones, d = p.cones, found.x * (abs(found.x) > NOISE * abs(found.x).max())
    rows, s, terms = p.A @ d, cones.F @ d, abs(cones.F) @ abs(d)
    excess = np.maximum(-rows * np.isfinite(p.l), rows * np.isfinite(p.u))
    worst = max(
        _worst(excess, abs(p.A) @ abs(d)),
        _worst(cones.radii(s) - s[cones.heads], np.sqrt(cones.sums(terms * terms))),
        _worst(abs(p.H @ d), abs(p.H) @ abs(d)),
    )
    # At a cone's boundary an error e in the direction buys a slope of √e.
    descends = p.c @ d < -10 * np.sqrt(max(worst, 1e-16)) * (abs(p.c) @ abs(d))
    return d / abs(d).max() if worst <= tolerance and descends else None
