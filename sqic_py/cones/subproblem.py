"""Builds and solves the QP of a model."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.cones.model import Model
from sqic_py.cones.verification import Problem
from sqic_py.qp.input.convert import Array
from sqic_py.qp.result import QPResult
from sqic_py.qp.solver import QPSolver

# A multiplication in SciPy's sparse product costs about as much as this many in a dense one, and a call as the second.
SPARSE_PRODUCT = 100.0
SPARSE_CALL = 1e7
# The share of a cone's curvature that is left along its own direction, so that rounding leaves the QP convex.
CONVEX = 1e-9


class Subproblem:
    def __init__(self, problem: Problem) -> None:
        self.problem, cones, n = problem, problem.cones, problem.c.size
        self.solver: QPSolver | None = None
        self.state = np.zeros(n + problem.l.size, np.int8)  # of the variables and the problem's own rows
        # Only the variables that stand in a tail get curvature.
        tails = cones.F[cones.is_tail]
        self.curved = np.unique(tails.indices)
        dense_work = self.curved.size**2 * tails.shape[0] + 300.0 * n * (n + problem.l.size + cones.count)
        self.is_dense = dense_work < SPARSE_PRODUCT * np.sum(np.diff(tails.indptr) ** 2.0) + SPARSE_CALL
        self.H, self.A = (problem.H.toarray(), problem.A.toarray()) if self.is_dense else (problem.H, problem.A.tocsr())
        self.F = cones.F.toarray() if self.is_dense else cones.F
        self.tails = self.F[cones.is_tail][:, self.curved] if self.is_dense else tails
        self.Ft, self.tail_owner = self.F.T, cones.owner[cones.is_tail]
        self.gram = self.tails.T @ self.tails if cones.count == 1 else None
        self.starts = np.r_[0, np.cumsum(cones.sizes - 1)]

    def hessian(self, model: Model, proximity: Array | None) -> Any:
        cones, root = self.problem.cones, np.sqrt(model.weight)[self.tail_owner]
        along = model.direction[cones.is_tail] * root * np.sqrt(1 - CONVEX)
        normals = sp.csr_array((along, np.arange(along.size), self.starts), (cones.count, along.size)) @ self.tails
        if self.gram is not None:
            curvature = model.weight[0] * self.gram - normals.T @ normals
        else:
            weighted = root[:, None] * self.tails if self.is_dense else sp.diags_array(root) @ self.tails
            curvature = weighted.T @ weighted - normals.T @ normals
        if not self.is_dense:
            return self.H + curvature if proximity is None else self.H + curvature + sp.diags_array(proximity)
        H = self.H.copy() if proximity is None else self.H + np.diag(proximity)
        H[np.ix_(self.curved, self.curved)] += curvature
        return H

    def constraints(self, model: Model) -> dict[str, Any]:
        p, rows = self.problem, model.rows
        blocks = [self.A, rows.W @ self.F]
        A = np.vstack(blocks) if self.is_dense else sp.vstack(blocks, format="csr")
        side = -(rows.W @ p.cones.g)
        return {"A": A, "l": np.r_[p.l, side], "u": np.r_[p.u, np.where(rows.is_apex, side, np.inf)]}

    def solve(self, model: Model, x: Array | None, proximity: Array | None, **options: Any) -> QPResult:
        """`x` is the last point, if there is one, and `proximity` weighs the squared distance from it."""
        p, cones = self.problem, self.problem.cones
        c = p.c + self.Ft @ model.pull(cones, cones.g)
        if x is not None:
            # The curvature that is left along each direction is centred on the last point.
            along = cones.sums(model.direction * (self.F @ x))
            c = c - CONVEX * (self.Ft @ (model.direction * (model.weight * along)[cones.owner]))
            c = c if proximity is None else c - proximity * x
            options |= {"x0": x, "warm_start": np.concatenate([self.state, model.rows.state])}
        parts = {"H": self.hessian(model, proximity), "c": c, **self.constraints(model)}
        if self.solver is None:
            self.solver = QPSolver(**parts, lb=p.lb, ub=p.ub)
        else:
            self.solver.update(**parts)
        result = self.solver.solve(**options)
        if result.success:
            self.state, model.rows.state = np.split(result.working_set.copy(), [self.state.size])
            model.rows.age = np.where(result.y[p.l.size :] == 0, model.rows.age + 1, 0)
        return result
