"""Cones in the form Ax + s = b, where s is zero, then nonnegative, and then in second-order cones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py import QPResult
from sqic_py.cones.cone import Stack
from sqic_py.cones.result import ConeResult
from sqic_py.cones.solve import solve_stacked
from sqic_py.qp.input.convert import Array
from sqic_py.qp.input.data import canonical_form


def solve_standard_form(
    objective: tuple[Any, Array],
    A: Any,
    b: Array,
    sizes: tuple[int, int, Sequence[int]],
    bounds: tuple[Any, Any] = (None, None),
    integrality: Any = None,
    warm_start: QPResult | None = None,
    **options: Any,
) -> ConeResult:
    """`sizes` are the number of equalities, that of inequalities, and the dimensions of the cones."""
    equalities, inequalities, dimensions = sizes
    A, m = sp.csr_array(A), equalities + inequalities
    if not (np.isfinite(A.data).all() and np.isfinite(b[m:]).all()):
        raise ValueError("the data of the cones must be finite")
    l = np.where(np.arange(m) < equalities, b[:m], -np.inf)
    parts = canonical_form(*objective, A[:m], l, b[:m], *bounds)
    return solve_stacked(parts, Stack(-A[m:], b[m:], dimensions), integrality, None, warm_start, options)


def standard_multipliers(result: ConeResult) -> Array:
    """With Hx + c + Aᵀ·these = z."""
    return np.concatenate([0.0 - result.y, *result.w])
