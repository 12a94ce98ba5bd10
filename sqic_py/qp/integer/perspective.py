"""A stronger objective for variables that a binary one switches off, with no further variable or row.

Where x = 0 unless z = 1, the term ½dx² equals ½d(x − az)² + dax − ½da²z at whole z, for any number a. This is the
lifted convex reformulation of Wu, Sun, Li and Zheng (2017). With the best numbers a, its bound is that of the
perspective ½dx²/z.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, eigvalsh, inv

from sqic_py.qp.input.convert import Array

# Of the curvature that H can spare. The rest keeps it definite.
SHARE = 0.995
# Variables that H couples, up to which a dense eigenvalue problem is worth its cost.
MOST_COUPLED = 1000


class Perspective:
    """Chooses the numbers a by ascent on the bound, one relaxation at a time."""

    def __init__(self, problem: dict[str, Any], is_binary: NDArray[np.bool_]) -> None:
        self.H, self.c, self.A = problem["H"], problem["c"], problem["A"].tocsr()
        is_switch = is_binary & (problem["lb"] == 0)
        self.switch, self.lower, self.upper, self.is_link = _find_switches(problem, self.A, is_switch)
        spare = _spare_curvature(self.H, self.switch >= 0)
        self.switched = np.flatnonzero(spare > 0)
        self.has_switches = self.switched.size > 0
        self.d, self.z = spare[self.switched], self.switch[self.switched]
        self.entries = self.H.tocoo()

    def objective_after(self, x: Array, y: Array) -> tuple[Any, Array]:
        """H and c. Each a is the value that its variable would take if switched on, at the prices of this solution."""
        j, z, d, n = self.switched, self.z, self.d, len(x)
        others = (self.H @ x + self.c - self.A.T @ np.where(self.is_link, 0, y))[j] - d * x[j]
        a = np.clip(-others / d, self.lower[j], self.upper[j])
        rows, columns = np.concatenate([self.entries.row, j, z, z]), np.concatenate([self.entries.col, z, j, z])
        H = sp.csc_matrix((np.concatenate([self.entries.data, -d * a, -d * a, d * a * a]), (rows, columns)), (n, n))
        return H, self.c + np.bincount(j, d * a, n) - np.bincount(z, d * a * a / 2, n)


def _find_switches(
    problem: dict[str, Any], A: Any, is_switch: NDArray[np.bool_]
) -> tuple[NDArray[np.intp], Array, Array, NDArray[np.bool_]]:
    """By variable: its switch or −1, and its range when that is on. By row: whether it links the two."""
    rows = np.flatnonzero(np.diff(A.indptr) == 2)
    first = A.indptr[rows]
    is_first_switch = is_switch[A.indices[first]]
    at_x, at_z = first + is_first_switch, first + ~is_first_switch
    x, z = A.indices[at_x], A.indices[at_z]
    links = is_switch[z] & ~is_switch[x]
    rows, x, z, slope, step = rows[links], x[links], z[links], A.data[at_x[links]], A.data[at_z[links]]
    off = np.sort([problem["l"][rows] / slope, problem["u"][rows] / slope], axis=0)

    switch = np.full(len(is_switch), -1)
    # A row that is tight with the switch off, and that the switch opens, is the best witness.
    opens = np.where(step / slope < 0, off[1], off[0]) == 0
    switch[x[opens]] = z[opens]
    own = switch[x] == z
    ranges = []
    for shift in (0, step[own] / slope[own]):
        lower, upper = problem["lb"].copy(), problem["ub"].copy()
        np.maximum.at(lower, x[own], off[0, own] - shift)
        np.minimum.at(upper, x[own], off[1, own] - shift)
        ranges.append((lower, upper))
    switch[(ranges[0][0] != 0) | (ranges[0][1] != 0) | (ranges[1][0] > ranges[1][1])] = -1
    is_link = np.zeros(A.shape[0], bool)
    is_link[rows[switch[x] == z]] = True
    return switch, *ranges[1], is_link


def _spare_curvature(H: Any, is_switched: NDArray[np.bool_]) -> Array:
    """A diagonal on the switched variables that leaves H semidefinite when it is taken away."""
    diagonal = H.diagonal()
    is_coupled = np.diff(H.indptr) > (diagonal != 0)
    spare = np.where(is_switched & ~is_coupled, diagonal, 0.0)
    coupled = np.flatnonzero(is_coupled)
    chosen = is_switched[coupled]
    if chosen.any() and coupled.size <= MOST_COUPLED and (diagonal[coupled] > 0).all():
        root = np.sqrt(diagonal[coupled])
        block = (H if coupled.size == diagonal.size else H[:, coupled][coupled]).toarray()
        try:
            np.linalg.cholesky(block / np.outer(root, root) - 1e-8 * np.eye(coupled.size))
        except LinAlgError:
            return SHARE * spare
        # Each variable alone could spare the inverse of its entry in H⁻¹. All get the same share of that.
        inverse = inv(block / np.outer(root, root), check_finite=False)[np.ix_(chosen, chosen)]
        alone = 1 / inverse.diagonal()
        share = 1 / eigvalsh(inverse * np.sqrt(np.outer(alone, alone)), check_finite=False)[-1]
        spare[coupled[chosen]] = share * alone * diagonal[coupled[chosen]]
    return SHARE * spare
