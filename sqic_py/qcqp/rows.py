"""Finds the second-order cone that a quadratic row describes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import spsolve

from sqic_py.cones.cone import Cone
from sqic_py.qp.analysis.convexity import convexity
from sqic_py.qp.input.convert import Array

# A ball is written about its centre unless its squared radius is this many times the row's constant. It is then
# nearly flat where the row matters, and the difference of its radius and its distance would lose those digits.
FLAT = 100
# Relative to its terms, what is left of a linear part that completing the square takes up.
ROUNDING = 1e-13


class NotConvexError(ValueError):
    """The row is of no form that is known to be convex."""

    def naming(self, row: str) -> "NotConvexError":
        return NotConvexError(
            f"the quadratic row {row!r} is not convex: {self}; "
            "sqic_py.minimize finds a local solution of such a problem, and a solver such as SCIP a global one"
        )


class Inequality(NamedTuple):
    """``v @ Q @ v / 2 + a @ v <= b`` for ``v = x[columns]``. It is the row times `sign`."""

    columns: NDArray[np.intp]
    Q: Any
    a: Array
    b: float
    sign: float
    # The places in v of t, or of y and z, if the row is a sum of squares that t² or yz limits.
    heads: tuple[int, ...] = ()

    def gradient(self, x: Array) -> tuple[Array, Array]:
        """With respect to v, and the size of the terms in each entry."""
        v = x[self.columns]
        return self.Q @ v + self.a, abs(self.Q) @ abs(v) + abs(self.a)

    def excess(self, x: Array) -> tuple[float, float]:
        """The left side minus the right, and the size of their terms."""
        v = x[self.columns]
        size = abs(v) @ (abs(self.Q) @ abs(v) + abs(self.a)) + abs(self.b)
        return float(v @ (self.Q @ v / 2 + self.a) - self.b), float(size)

    def cone(self, lb: Array) -> Cone:
        """It is built on the row's own variables, so that the work does not grow with the others."""
        if self.heads:
            F, g = self._limited_norm(lb[self.columns])
        else:
            own = self._about_centre() or Cone.quadratic(self.Q, self.a, self.b)
            F, g = sp.csr_array(own.F), own.g
        return Cone(sp.csr_array((F.data, self.columns[F.indices], F.indptr), shape=(g.size, lb.size)), g)

    def squares(self) -> Any:
        """Twice the left side minus the right, without the heads, as a quadratic form in (v, 1)."""
        is_tail = np.ones(self.a.size + 1)
        is_tail[list(self.heads)] = 0
        blocks: Any = [[self.Q, self.a[:, None]], [self.a[None], [[-2 * self.b]]]]
        return sp.csc_array(sp.diags(is_tail) @ sp.bmat(blocks) @ sp.diags(is_tail))

    def _about_centre(self) -> Cone | None:
        """‖Rv + d‖ ≤ r keeps the digits of a ball that is far from the origin."""
        if self.b >= 0 or not self.a.any() or self.a[np.diff(self.Q.indptr) == 0].any():
            return None
        R = _square_root(self.Q)
        d = np.atleast_1d(spsolve(sp.csc_matrix(R @ R.T), R @ self.a))
        squared_radius, terms = 2 * self.b + d @ d, abs(R.T) @ abs(d)
        if not (0 <= squared_radius <= -FLAT * self.b and (abs(R.T @ d - self.a) <= ROUNDING * terms).all()):
            return None
        return Cone(sp.vstack([sp.csr_array((1, self.a.size)), R]), np.r_[np.sqrt(squared_radius), d])

    def _limited_norm(self, lb: Array) -> tuple[Any, Array]:
        heads = list(self.heads)
        weights = np.sqrt(abs(self.Q[heads[0], heads[-1]]) / len(heads)) * np.where(lb[heads] >= 0, 1, -1)
        top = np.zeros((len(heads), lb.size + 1))
        # 4yz = (y + z)² − (y − z)².
        top[:, heads] = weights if len(heads) == 1 else [weights, weights * [1, -1]]
        whole = sp.csr_array(sp.vstack([sp.csr_array(top), _square_root(self.squares())]))
        return whole[:, :-1], whole[:, -1:].toarray()[:, 0]


def convex_inequality(
    Q: Any, linear: tuple[Any, Array], sides: tuple[float, float], bounds: tuple[Array, Array], names: Sequence[Any]
) -> Inequality:
    """Q is in COO form, and `linear` holds the columns and the weights of the row's other terms."""
    (lower, upper), columns = sides, np.union1d(Q.row, linear[0]).astype(np.intp)
    places = columns.searchsorted(Q.row), columns.searchsorted(Q.col)
    own, a = sp.csc_array((Q.data, places), shape=(columns.size, columns.size)), np.zeros(columns.size)
    a[columns.searchsorted(linear[0])] = linear[1]
    below, above = Inequality(columns, own, a, upper, 1.0), Inequality(columns, -own, -a, -lower, -1.0)
    if lower > -np.inf and upper < np.inf:
        for row, other in ((below, above), (above, below)):
            # In 0 ≤ xᵀx ≤ 1 the first side says nothing.
            if not a.any() and other.b >= 0 and is_semidefinite(row.Q):
                return row
        raise NotConvexError("it is an equation" if lower == upper else "it has two sides")
    row = below if upper < np.inf else above
    if is_semidefinite(row.Q):
        return row
    row = row._replace(heads=_heads(row.Q))
    heads = columns[list(row.heads)]
    if not row.heads or row.a[list(row.heads)].any() or not is_semidefinite(row.squares()):
        wanted = "convex" if row.sign > 0 else "concave"
        raise NotConvexError(f"its terms are not {wanted}, and form no second-order cone")
    signs = np.where(bounds[0][heads] >= 0, 1, np.where(bounds[1][heads] <= 0, -1, 0))
    if row.Q[row.heads[0], row.heads[-1]] * signs[0] * signs[-1] >= 0:
        listed = " and ".join(repr(names[j]) for j in heads)
        raise NotConvexError(f"it is a second-order cone only with bounds that give {listed} the right sign")
    return row


def is_semidefinite(Q: Any) -> bool:
    diagonal = Q.diagonal()
    if Q.count_nonzero() == np.count_nonzero(diagonal):
        return bool((diagonal >= 0).all())
    return convexity(Q, np.zeros(diagonal.size), None, None, None, None, None) == "convex"


def _square_root(Q: Any) -> Any:
    """R with RᵀR = Q."""
    ball = Cone.quadratic(Q, None, 0.5)
    return ball.F[1:] / ball.g[0]


def _heads(Q: Any) -> tuple[int, ...]:
    """The variables of a term −t² or ±yz, if they are in no other."""
    diagonal, counts = Q.diagonal(), np.diff(Q.indptr)
    suspects = np.flatnonzero((diagonal <= 0) & (counts > 0))
    if not 1 <= suspects.size <= 2 or (counts[suspects] > 1).any():
        return ()
    partners = Q.indices[Q.indptr[suspects]]
    return tuple(suspects.tolist()) if np.array_equal(partners, suspects[::-1]) else ()
