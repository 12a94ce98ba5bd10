"""The QP that stands for the cones (Luo and Wächter, 2024): cuts outside them, curvature along them, and apexes."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sqic_py.cones.cone import Stack
from sqic_py.qp.input.convert import Array

Mask = NDArray[np.bool_]
# One less the cosine below which a new cut takes the place of an old one, whose multiplier it would have to share.
PARALLEL = 1e-4
# The rounds that a cut may stay slack before it is dropped.
OLDEST = 4


@dataclass
class Rows:
    """Each row of W is a vector ω in one cone's entries. A cut asks for ωᵀs ≥ 0, and a row of an apex for ωᵀs = 0."""

    W: Any
    cone: NDArray[np.intp]
    is_apex: Mask
    age: NDArray[np.intp]  # rounds since it was active
    state: NDArray[np.int8]

    @classmethod
    def of(cls, W: Any, cone: NDArray[np.intp], is_apex: bool, is_active: Mask | bool) -> Self:
        state = -np.broadcast_to(is_active, cone.size).astype(np.int8)
        return cls(W, cone, np.full(cone.size, is_apex), np.zeros(cone.size, np.intp), state)

    def joined(self, kept: Mask, others: list["Rows"]) -> "Rows":
        parts = [Rows(self.W[kept], self.cone[kept], self.is_apex[kept], self.age[kept], self.state[kept]), *others]
        names = "cone", "is_apex", "age", "state"
        fields = (np.concatenate([getattr(part, name) for part in parts]) for name in names)
        return Rows(sp.vstack([part.W for part in parts], format="csr"), *fields)


def cuts_along(cones: Stack, vectors: Array, chosen: Mask, is_active: Mask | bool = False) -> Rows:
    """One row for each chosen cone, with that cone's entries of `vectors`."""
    columns, starts = np.flatnonzero(chosen[cones.owner]), np.r_[0, np.cumsum(cones.sizes[chosen])]
    W = sp.csr_array((vectors[columns], columns, starts), (starts.size - 1, vectors.size))
    return Rows.of(W, np.flatnonzero(chosen), False, is_active if isinstance(is_active, bool) else is_active[chosen])


def apex_rows(cones: Stack, chosen: Mask) -> Rows:
    columns = np.flatnonzero(chosen[cones.owner])
    W = sp.csr_array((np.ones(columns.size), columns, np.arange(columns.size + 1)), (columns.size, cones.g.size))
    return Rows.of(W, cones.owner[columns], True, True)


@dataclass
class Model:
    """The curvature of a cone is weight·‖the part of its tail across `direction`‖²/2, which is the same at every
    point along that direction."""

    rows: Rows
    direction: Array  # by entry: a unit vector in each tail, or zero
    weight: Array
    at_apex: Mask

    @classmethod
    def first(cls, cones: Stack, weight: Array) -> Self:
        """Knows only that no head is negative."""
        rows = cuts_along(cones, 1.0 * ~cones.is_tail, np.ones(cones.count, bool))
        return cls(rows, np.zeros(cones.g.size), weight, np.zeros(cones.count, bool))

    def pull(self, cones: Stack, s: Array) -> Array:
        """The curvature's gradient."""
        across = s * cones.is_tail - self.direction * cones.sums(self.direction * s)[cones.owner]
        return np.asarray(self.weight[cones.owner] * across)

    def revised(
        self, cones: Stack, direction: Array, weight: Array, is_cut: Mask, is_active: Mask, at_apex: Mask
    ) -> "Model":
        """With cuts along these directions, in place of old ones that are nearly the same."""
        rows, normals = self.rows, ~cones.is_tail - direction
        is_basic = np.arange(rows.cone.size) < cones.count
        is_replaced = is_cut[rows.cone] & (rows.W @ normals > 2 - PARALLEL)
        kept = is_basic | np.where(rows.is_apex, at_apex[rows.cone], ~is_replaced & (rows.age < OLDEST))
        new = [cuts_along(cones, normals, is_cut, is_active)]
        if (entering := at_apex & ~self.at_apex).any():
            new.append(apex_rows(cones, entering))
        joined = rows.joined(kept, new)
        # The new rows of a cone take over from its old cuts.
        is_old = np.arange(joined.cone.size) < np.count_nonzero(kept)
        joined.state[is_old & ~joined.is_apex & (is_cut & is_active | at_apex)[joined.cone]] = 0
        return Model(joined, direction, weight, at_apex)
