"""What the interfaces of convex solvers share: their test of convexity, and their tolerances."""

import numpy as np
import scipy.sparse as sp

from sqic_py.compat._inputs import Matrix
from sqic_py.qp.analysis.convexity import convexity
from sqic_py.qp.input.convert import Array
from sqic_py.qp.input.data import canonical_form
from sqic_py.qp.input.options import DEFAULTS

# Negative curvature up to this share of the largest entry passes for error in the data. Convex solvers regularize,
# and so accept such matrices as a covariance rounded to a few digits.
CURVATURE_SLACK = 1e-4
# Rounding leaves residuals of about this size, so a tighter tolerance would fail correct answers.
TIGHTEST_TOLERANCE = 1e-13


def symmetric_from_upper(matrix: "Matrix | sp.csr_array[np.float64]") -> Matrix:
    if isinstance(matrix, np.ndarray):
        return np.triu(matrix) + np.triu(matrix, 1).T
    checked = canonical_form(matrix, np.zeros(matrix.shape[0]), None, None, None, None, None, "upper")
    return sp.csc_array(checked["H"])


def is_clearly_nonconvex(H: Matrix, A: Matrix, l: Array, u: Array) -> bool:
    """Whether the symmetric H curves down, by more than the slack, where the equalities leave room to move."""
    n = H.shape[0]
    if convexity(H, np.zeros(n), A, l, u, None, None) != "nonconvex":
        return False
    H = sp.csc_array(H)
    shifted = H + CURVATURE_SLACK * np.abs(H.data).max(initial=0.0) * sp.eye_array(n, format="csc")
    return bool(convexity(shifted, np.zeros(n), A, l, u, None, None) == "nonconvex")


def tolerance(requested: float) -> float:
    """Another solver's tolerance can only tighten ours: an active-set method saves little by stopping early."""
    return max(min(requested, float(DEFAULTS["optimality_tol"])), TIGHTEST_TOLERANCE)
