"""A second-order cone as a constraint, and many of them as one matrix."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sqic_py.qp.input.convert import Array, checked_triplets, real_array, real_vector
from sqic_py.qp.input.data import canonical_form
from sqic_py.qp.input.labels import Names, align_axes, align_labels
from sqic_py.qp.input.mistakes import warn

# The share of the largest eigenvalue within which a negative one is the rounding of a zero.
ROUNDING = 1e-12


class Cone:
    """The constraint ``(F @ x + g)[0] >= norm((F @ x + g)[1:])``.

    Parameters
    ----------
    F : (k, n) array_like or sparse matrix
    g : (k,) array_like, optional

    Examples
    --------
    >>> from sqic_py import Cone
    >>> Cone([[0, 0], [1, 0], [0, 1]], [2, 0, 0])  # the disk of radius 2
    Cone(dimension=3, n=2)
    """

    _names: Names | None = None  # of the variables, from pandas labels

    def __init__(self, F: Any, g: Any = None) -> None:
        given = {"F": F, "g": g}
        align_axes(given, {"F": (0,), "g": None})
        self._names, g = align_axes(given, {"F": (1,)}), given["g"]
        matrix = checked_triplets(F, "F") if sp.issparse(F) else real_array(F, "F")
        if matrix.ndim != 2 or matrix.shape[0] == 0:
            raise ValueError(f"F must be a matrix with at least one row, but has shape {matrix.shape}")
        self.F: Any = sp.csr_array(matrix, copy=True)
        self.g: Array = np.zeros(matrix.shape[0]) if g is None else np.atleast_1d(real_vector(g, "g")).copy()
        if self.g.size != matrix.shape[0]:
            raise ValueError(f"g has length {self.g.size}, but F has {matrix.shape[0]} rows")
        for name, values in (("F", self.F.data), ("g", self.g)):
            if not np.isfinite(values).all():
                raise ValueError(f"{name} must be finite")

    @classmethod
    def quadratic(cls, Q: Any, a: Any, ub: float) -> Self:
        """The constraint ``x @ Q @ x / 2 + a @ x <= ub``, for a positive semidefinite Q. `a` may be None.

        Examples
        --------
        >>> from sqic_py import Cone, solve_socp
        >>> solve_socp(None, [-1], cones=[Cone.quadratic([[2]], [0], 9)]).x.round(8)
        array([3.])
        """
        Q, a, *_, names, _ = align_labels(Q, a, None, None, None, None, None)
        cone = cls._of_quadratic(Q, a, ub)
        cone._names = names
        return cone

    @classmethod
    def _of_quadratic(cls, Q: Any, a: Any, ub: float) -> Self:
        n = (np.shape(Q) or (1,))[0]
        slope, limit = np.zeros(n) if a is None else np.atleast_1d(real_vector(a, "a")), real_vector(ub, "ub")
        if slope.size != n or not np.isfinite(slope).all():
            raise ValueError(f"a must hold {n} finite numbers, one for each row of Q")
        if limit.size != 1 or not np.isfinite(ub := limit.item()):
            raise ValueError(f"ub is {ub}, but must be one finite number")
        try:
            matrix = canonical_form(Q, slope, None, None, None, None, None)["H"]
        except ValueError as error:
            raise ValueError(f"Q must be a finite symmetric matrix, as the H of a QP is: {error}") from None
        root = _square_root(matrix)
        if not slope.any() and ub >= 0:
            no_slope = sp.csr_array((1, slope.size))
            return cls(sp.vstack([no_slope, root]), np.r_[np.sqrt(2 * ub), np.zeros(root.shape[0])])
        # ‖Rx‖² ≤ 2·size·(room / size), with a size beside which no digit of ub is lost.
        size = np.sqrt(2 * abs(ub)) or abs(slope).max() / (abs(root).max() if root.nnz else 1.0)
        half = -slope[None] / size
        sides = np.r_[ub / size + size / 2, ub / size - size / 2, np.zeros(root.shape[0])]
        return cls(sp.vstack([half, half, root]), sides)

    def _in_order(self, names: Names | None) -> Any:
        if self._names is None or names is None or self._names == names:
            return self.F
        if set(self._names) != set(names):
            warn("the labels of a cone are not those of the variables, so its columns are read by position")
            return self.F
        positions = {name: position for position, name in enumerate(self._names)}
        return self.F[:, [positions[name] for name in names]]

    def __repr__(self) -> str:
        return f"Cone(dimension={self.F.shape[0]}, n={self.F.shape[1]})"


def _square_root(Q: Any) -> Any:
    """R with RᵀR = Q. Variables that Q couples to no other need no decomposition."""
    diagonal, n = Q.diagonal(), Q.shape[0]
    is_coupled = np.diff(Q.indptr) > (diagonal != 0)
    alone, coupled = np.flatnonzero(~is_coupled & (diagonal > 0)), np.flatnonzero(is_coupled)
    unit = np.sqrt(abs(diagonal[coupled])) + (diagonal[coupled] == 0)
    values, vectors = np.linalg.eigh(Q[coupled][:, coupled].toarray() / np.outer(unit, unit))
    noise = ROUNDING * values.max(initial=0)
    if (diagonal < 0).any() or (values < -noise).any():
        raise ValueError("Q is not positive semidefinite, so the constraint is not convex; use sqic_py.minimize for it")
    is_kept = values > min(noise, coupled.size * np.finfo(float).eps * values.max(initial=0))
    block = np.zeros((np.count_nonzero(is_kept), n))
    block[:, coupled] = (vectors * np.sqrt(values.clip(0)))[:, is_kept].T * unit
    singles = sp.csr_array((np.sqrt(diagonal[alone]), (np.arange(alone.size), alone)), (alone.size, n))
    return sp.vstack([singles, sp.csr_array(block)], format="csr")


class Stack:
    """The entries s = Fx + g of all cones. The first of each is its head, and the others are its tail."""

    def __init__(self, F: Any, g: Array, sizes: Sequence[int] | NDArray[np.intp]) -> None:
        self.F, self.g, self.sizes = F, g, np.asarray(sizes, np.intp)
        self.count, self.heads = self.sizes.size, np.cumsum(self.sizes) - self.sizes
        self.owner = np.repeat(np.arange(self.count), self.sizes)
        self.is_tail = np.ones(g.size, bool)
        self.is_tail[self.heads] = False

    @classmethod
    def of(cls, cones: Any, n: int, names: Names | None = None) -> Self:
        """Labelled columns follow these names, or else those of the first cone that has any."""
        cones = [cones] if isinstance(cones, Cone) else list(cones)
        for k, cone in enumerate(cones):
            if not isinstance(cone, Cone):
                raise TypeError(f"cones[{k}] must be a Cone, not {type(cone).__name__}")
            if cone.F.shape[1] != n:
                raise ValueError(f"cones[{k}] has {cone.F.shape[1]} columns, but c has length {n}")
            names = names or cone._names
        F = sp.vstack([sp.csr_array((0, n)), *(cone._in_order(names) for cone in cones)], format="csr")
        return cls(F, np.concatenate([np.zeros(0), *(cone.g for cone in cones)]), [cone.g.size for cone in cones])

    def sums(self, entries: Array) -> Array:
        return np.bincount(self.owner, entries, self.count).astype(float, copy=False)

    def radii(self, entries: Array) -> Array:
        """The norm of each tail."""
        return np.sqrt(self.sums(entries * entries * self.is_tail))

    def split(self, entries: Array) -> list[Array]:
        return np.split(entries, self.heads[1:]) if self.count else []
