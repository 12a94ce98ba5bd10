"""Cones in the form Ax + s = b, where s is zero, then nonnegative, and then in second-order cones."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sqic_py.cones.method import Method
from sqic_py.cones.result import ConeResult
from sqic_py.cones.session import ConeSession
from sqic_py.cones.solve import solve_with
from sqic_py.qp.input.convert import Array, integrality_codes


class StandardForm:
    """It keeps its matrices and its last answer. `sizes` are the number of equalities, that of inequalities, and the
    dimensions of the cones."""

    def __init__(self, P: Any, A: Any, sizes: tuple[int, int, Sequence[int]]) -> None:
        self.P, self.A, self.sizes = P, A, sizes
        self.method: Method | None = None
        self.last: ConeResult | None = None

    def solve(
        self, c: Array, b: Array, bounds: tuple[Any, Any] = (None, None), integrality: Any = None, **options: Any
    ) -> ConeResult:
        equalities, inequalities, dimensions = self.sizes
        # With all rows negated, each of them reads −Ax − s = −b, and its multiplier lies in the cone of its s.
        l, u = -b, -b
        u[equalities : equalities + inequalities] = np.inf
        if self.method is None:
            self.method = Method(ConeSession(self.P, c, -self.A, l, u, *bounds, dimensions))
        else:
            self.method.session.update(c, l, u, *bounds)
        start = self.last if self.last is not None and self.last.x.size == c.size else None
        codes = None if integrality is None else integrality_codes(integrality, c.size)
        self.last = solve_with(self.method, codes, None, start, options)
        return self.last


def standard_multipliers(result: ConeResult) -> Array:
    """With Hx + c + Aᵀ·these = z."""
    return np.concatenate([result.y, *result.w])
