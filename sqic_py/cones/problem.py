"""A problem with cones as SciPy's matrices, for the work around a solve."""

from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from sqic_py.cones.cone import Stack
from sqic_py.cones.session import ConeSession
from sqic_py.qp.input.convert import Array


class Problem(NamedTuple):
    H: Any
    c: Array
    A: Any
    l: Array
    u: Array
    lb: Array
    ub: Array
    cones: Stack

    @classmethod
    def of(cls, session: ConeSession) -> Self:
        H, A = session.matrices()
        m = A.shape[0] - sum(session.sizes)
        return cls.with_vectors(session, H, A[:m], A[m:])

    @classmethod
    def with_vectors(cls, session: ConeSession, H: Any, A: Any, F: Any) -> Self:
        """The matrices are the session's, from an earlier problem."""
        (c, l, u, lb, ub), m = session.vectors(), A.shape[0]
        return cls(H, c, A, l[:m], u[:m], lb, ub, Stack(F, -l[m:], session.sizes))

    def session(self) -> ConeSession:
        cones = self.cones
        rows = sp.vstack([sp.csr_array(self.A), cones.F], format="csr")
        l, u = np.concatenate([self.l, -cones.g]), np.concatenate([self.u, -cones.g])
        return ConeSession(self.H, self.c, rows, l, u, self.lb, self.ub, cones.sizes.tolist())

    def recession(self) -> Self:
        """Its feasible points are the directions in which this problem's stay feasible, and the objective linear."""
        flat = self.H.tocsr()[np.diff(self.H.indptr) > 0]
        l, u, lb, ub = (np.where(np.isfinite(side), 0.0, side) for side in (self.l, self.u, self.lb, self.ub))
        l, u = (np.r_[side, np.zeros(flat.shape[0])] for side in (l, u))
        cones = Stack(self.cones.F, 0 * self.cones.g, self.cones.sizes)
        return self._replace(A=sp.vstack([self.A, flat], format="csr"), l=l, u=u, lb=lb, ub=ub, cones=cones)

    def objective(self, x: Array) -> float:
        return float(x @ (self.c + self.H @ x / 2))
