"""Integer variables with cones, by outer approximation (Duran and Grossmann, 1986).

A tree search on the cuts gives a bound and integer values. With those fixed, the cones give a point, and dual vectors
that are cuts under which the same values promise no more than that point.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.cones.method import Method
from sqic_py.cones.model import cuts_along
from sqic_py.cones.result import ConeResult
from sqic_py.cones.verification import Problem
from sqic_py.qp.input.convert import Array
from sqic_py.qp.records import Status
from sqic_py.qp.solver import QPSolver

MOST_TREES = 500


class OuterApproximation:
    def __init__(self, problem: Problem, codes: Any, options: dict[str, Any]) -> None:
        self.problem, self.codes, self.options = problem, codes, options
        p, is_semi = problem, codes >= 2
        lb, ub = np.where(is_semi, np.minimum(p.lb, 0), p.lb), np.where(is_semi, np.maximum(p.ub, 0), p.ub)
        self.root = Method(p._replace(lb=lb, ub=ub), options | {"verbose": False})
        self.gaps = options.get("mip_rel_gap", 1e-6), options.get("mip_abs_gap", 0.0)
        self.master = QPSolver(p.H, p.c, p.A, p.l, p.u, lb=p.lb, ub=p.ub, integrality=codes)
        self.best: ConeResult | None = None
        self.bound, self.nodes, self.incumbents = -np.inf, 0, 0
        self.enclose()

    def enclose(self) -> None:
        """No entry of a tail exceeds its head. So a variable that a cone bounds cannot make the tree endless."""
        cones = self.problem.cones
        heads = cones.heads[cones.owner]
        self.master.add_constraints(cones.F[heads] + cones.F, l=-(cones.g[heads] + cones.g))
        tails = np.flatnonzero(cones.is_tail)
        self.master.add_constraints(cones.F[heads[tails]] - cones.F[tails], l=cones.g[tails] - cones.g[heads[tails]])

    def add_cuts(self, vectors: Array) -> None:
        """From a vector in each cone."""
        cones = self.problem.cones
        heads = vectors[cones.heads]
        W = cuts_along(cones, vectors / np.where(heads > 0, heads, 1)[cones.owner], heads > 0).W
        self.master.add_constraints(W @ cones.F, l=-(W @ cones.g))

    def cut_off(self, s: Array) -> None:
        cones = self.problem.cones
        radii = cones.radii(s)
        self.add_cuts(np.where(cones.is_tail, -s, radii[cones.owner]) * (radii > s[cones.heads])[cones.owner])

    def with_integers_of(self, x: Array, start: ConeResult) -> ConeResult:
        p, is_fixed = self.problem, (self.codes & 1 == 1) | (self.codes == 2) & (x == 0)
        lb, ub = np.where(is_fixed, x, p.lb), np.where(is_fixed, x, p.ub)
        method = Method(p._replace(lb=lb, ub=ub), self.root.remaining())
        method.start(start, None)
        result = method.run()
        self.root.iterations += result.iterations
        if result.success and (self.best is None or result.objective < self.best.objective):
            self.best, self.incumbents = result, self.incumbents + 1
        return result

    def is_closed(self) -> bool:
        if self.best is None:
            return False
        x = abs(self.best.x)
        rounding = 10 * self.root.tolerances[1] * (abs(self.problem.c) @ x + self.root.verifier.cost_floor)
        allowed = max(self.gaps[0] * abs(self.best.objective), self.gaps[1], rounding)
        return bool(self.best.objective - self.bound <= allowed)

    def run(self) -> ConeResult:
        self.root.start(None, None)
        last = relaxed = self.root.run()
        if relaxed.status is Status.unbounded:
            return self.settle_unbounded(relaxed)
        if relaxed.status not in (Status.solved, Status.solved_inaccurate):
            return self.ending(relaxed, relaxed.status, relaxed.message)
        for _ in range(MOST_TREES):
            self.add_cuts(np.concatenate([np.zeros(0), *last.w]))
            limit = self.options.get("node_limit")
            limits = self.root.remaining()
            limits["node_limit"] = None if limit is None else max(limit - self.nodes, 0)
            start = None if self.best is None else self.best.x
            found = self.master.solve(x0=start, mip_rel_gap=self.gaps[0] / 2, mip_abs_gap=self.gaps[1] / 2, **limits)
            self.nodes, self.root.iterations = self.nodes + found.info["nodes"], self.root.iterations + found.iterations
            if found.status is Status.unbounded:
                self.cut_off(self.problem.cones.F @ found.ray)
                continue
            self.bound = max(self.bound, found.bound)
            if found.success and not self.is_closed():
                last = self.with_integers_of(found.x, last if last.success else relaxed)
                self.cut_off(self.problem.cones.F @ found.x + self.problem.cones.g)
            if self.is_closed():
                return self.ending(relaxed, Status.solved, "Found a global minimizer.")
            if not found.success:
                return self.ending(relaxed, found.status, found.message)
        return self.ending(relaxed, Status.node_limit, f"The gap is still open after {MOST_TREES} tree searches.")

    def settle_unbounded(self, relaxed: ConeResult) -> ConeResult:
        """The ray needs a point to start from."""
        n = self.codes.size
        plain = self.problem._replace(H=sp.csc_array((n, n)), c=np.zeros(n))
        found = OuterApproximation(plain, self.codes, self.root.remaining()).run()
        if not found.success:
            return found.changed(bound=np.inf if found.status is Status.infeasible else -np.inf)
        objective = self.problem.objective(found.x)
        return relaxed.changed(x=found.x, objective=objective, info=found.info)

    def ending(self, relaxed: ConeResult, status: Status, message: str) -> ConeResult:
        result = self.best or relaxed.changed(objective=np.inf)
        if self.best is None and relaxed.status is not Status.infeasible:
            result = result.changed(y=0 * result.y, z=0 * result.z, w=[0 * w for w in result.w])
        return result.changed(
            status=status,
            message=message,
            minimizer="global" if status is Status.solved else None,
            bound=np.inf if status is Status.infeasible else min(self.bound, result.objective),
            iterations=self.root.iterations,
            info=result.info | {"nodes": self.nodes, "incumbents": self.incumbents},
        )
