"""QPs in disguise: the first entry of each cone is a variable t that stands nowhere else but squared in the objective.

Then t is the norm of the other entries, and its square is a quadratic in them.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.cones.problem import Problem
from sqic_py.qp.input.convert import Array
from sqic_py.qp.result import QPResult
from sqic_py.qp.solver import QPSolver

# A multiplication in SciPy's sparse product costs about as much as this many in a dense one.
SPARSE_PRODUCT = 100.0
# The quadratic may have this many times the entries of its cones. Beyond that, the cones are the sparser form.
FILL = 10.0


def _gram(rows: Any) -> Any:
    """rowsᵀ·rows, or None if that would fill in."""
    (k, n), products = rows.shape, float(np.sum(np.diff(rows.indptr) ** 2.0))
    if min(products, n * n) > FILL * (rows.nnz + n):
        return None
    if k * n * n >= SPARSE_PRODUCT * products or n * n > FILL * (rows.nnz + n):
        return rows.T @ rows
    dense = rows.toarray()
    return dense.T @ dense


class Disguise:
    """For a problem in which the first row of each cone has one entry."""

    def __init__(self, p: Problem) -> None:
        cones, heads = p.cones, p.cones.F[p.cones.heads]
        self.variables, self.slopes, self.solver = heads.indices, heads.data, None
        uses = np.bincount(np.concatenate([p.A.indices, cones.F.indices, p.H.indices]), minlength=p.c.size)
        self.weights = (p.H.diagonal()[self.variables] / self.slopes**2)[cones.owner]
        self.Ft = cones.F.T
        if (uses[self.variables] == 2).all():
            gram = _gram(sp.csr_array(cones.F.multiply(np.sqrt(self.weights * cones.is_tail)[:, None])))
            if gram is not None:
                H = (p.H.toarray() if isinstance(gram, np.ndarray) else p.H) + gram
                self.solver = QPSolver(H, p.c, p.A, p.l, p.u)

    def solve(self, p: Problem, start: QPResult | None, options: dict[str, Any]) -> QPResult | None:
        """Of the QP, or None if these costs and bounds do not leave each t to its cone."""
        cones, t = p.cones, self.variables
        least, most = np.sort(self.slopes * [p.lb[t], p.ub[t]], axis=0)
        if self.solver is None or p.c[t].any() or cones.g[cones.heads].any() or ((least > 0) | (most < np.inf)).any():
            return None
        self.solver.update(c=p.c + self.Ft @ (self.weights * cones.g), l=p.l, u=p.u, lb=p.lb, ub=p.ub)
        return self.solver.solve(warm_start=None if start is None else start.working_set, **options)

    def recovered(self, p: Problem, x: Array) -> tuple[Array, Array]:
        """The cones' x and w, from the QP's x."""
        cones, x = p.cones, x.copy()
        s = cones.F @ x + cones.g
        radii = cones.radii(s)
        x[self.variables], s[cones.heads] = radii / self.slopes, -radii
        return x, -self.weights * s
