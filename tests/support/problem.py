"""A problem together with what its construction says about the answer."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from sqic_py import QPSolver, solve_qp

PARTS = ("H", "c", "A", "l", "u", "lb", "ub")


@dataclass(frozen=True)
class Problem:
    H: np.ndarray
    c: np.ndarray
    A: np.ndarray
    l: np.ndarray
    u: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    # The natural size of each variable. Curvature is judged in these units, where eigenvalues mean something.
    units: np.ndarray
    statuses: tuple[str, ...] = ("solved", "infeasible", "unbounded")
    optimum: np.ndarray | None = None

    @property
    def n(self):
        return len(self.c)

    @property
    def m(self):
        return len(self.l)

    @property
    def lower(self):
        return np.r_[self.lb, self.l]

    @property
    def upper(self):
        return np.r_[self.ub, self.u]

    @property
    def normals(self):
        """A row for each constraint, in the order of a working set."""
        return np.vstack([np.eye(self.n), self.A])

    def objective(self, x):
        return x @ (self.H @ x) / 2 + self.c @ x

    def parts(self, sparse=False):
        parts = {name: getattr(self, name) for name in PARTS}
        return parts | {"H": sp.csc_array(self.H), "A": sp.csr_array(self.A)} if sparse else parts

    def solve(self, sparse=False, **options):
        return solve_qp(**self.parts(sparse), **options)

    def solver(self, sparse=False, **options):
        return QPSolver(**self.parts(sparse), **options)

    def changed(self, **parts):
        """With other parts, and so with nothing known about the answer."""
        return make_problem(**(self.parts() | parts))

    def with_rows(self, A, l, u):
        """With more rows, which the caller knows to leave the answer as it is."""
        return replace(self, A=np.vstack([self.A, A]), l=np.r_[self.l, l], u=np.r_[self.u, u])

    def decades(self):
        """How far the nonzero data reach from one, as the largest |log10|."""
        entries = np.abs(np.concatenate([np.ravel(part) for part in self.parts().values()]))
        return np.abs(np.log10(entries[(entries > 0) & (entries < np.inf)])).max(initial=0)


def make_problem(H, c, A=None, l=-np.inf, u=np.inf, lb=-np.inf, ub=np.inf, **known):
    """Fills in absent parts and broadcasts scalar bounds. Sparse matrices stay sparse."""
    n = len(c)
    H, A = np.zeros((n, n)) if H is None else H, np.zeros((0, n)) if A is None else A
    H, A = (matrix if sp.issparse(matrix) else np.array(matrix, float) for matrix in (H, A))
    l, u = (np.full(A.shape[0], bound, float) for bound in (l, u))
    lb, ub = (np.full(n, bound, float) for bound in (lb, ub))
    return Problem(H, np.array(c, float), A, l, u, lb, ub, np.ones(n), **known)
