"""Integer variables with cones, by outer approximation (Duran and Grossmann, 1986).

A tree search on the cuts gives a bound and integer values. With those fixed, the cones give a point, and dual vectors
that are cuts under which the same values promise no more than that point.
"""

import time
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.cones.method import Method, remaining
from sqic_py.cones.problem import Problem
from sqic_py.cones.result import ConeResult
from sqic_py.qp.input.convert import Array
from sqic_py.qp.records import Status
from sqic_py.qp.solver import QPSolver

MOST_TREES = 500


class OuterApproximation:
    def __init__(self, problem: Problem, codes: Any, options: dict[str, Any]) -> None:
        self.problem, self.codes, self.options = problem, codes, options
        p, is_semi = problem, codes >= 2
        self.hull = np.where(is_semi, np.minimum(p.lb, 0), p.lb), np.where(is_semi, np.maximum(p.ub, 0), p.ub)
        self.method, self.started, self.iterations = Method(p.session()), time.perf_counter(), 0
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
        entries = vectors / np.where(heads > 0, heads, 1)[cones.owner], (cones.owner, np.arange(vectors.size))
        W = sp.csr_array(entries, (cones.count, vectors.size))[heads > 0]
        self.master.add_constraints(W @ cones.F, l=-(W @ cones.g))

    def cut_off(self, s: Array) -> None:
        cones = self.problem.cones
        radii = cones.radii(s)
        self.add_cuts(np.where(cones.is_tail, -s, radii[cones.owner]) * (radii > s[cones.heads])[cones.owner])

    def remaining(self) -> dict[str, Any]:
        return remaining(self.options, self.iterations, time.perf_counter() - self.started)

    def solve_within(self, lb: Array, ub: Array, start: ConeResult | None) -> ConeResult:
        self.method.session.update(..., ..., ..., lb, ub)
        result = self.method.solve(self.remaining(), start)
        self.iterations += result.iterations
        return result

    def with_integers_of(self, x: Array, start: ConeResult) -> ConeResult:
        p, is_fixed = self.problem, (self.codes & 1 == 1) | (self.codes == 2) & (x == 0)
        result = self.solve_within(np.where(is_fixed, x, p.lb), np.where(is_fixed, x, p.ub), start)
        if result.success and (self.best is None or result.objective < self.best.objective):
            self.best, self.incumbents = result, self.incumbents + 1
        return result

    def is_closed(self) -> bool:
        if self.best is None:
            return False
        costs = abs(self.problem.c)
        floor = 1e-4 * min((costs + self.problem.H.diagonal()).max() or 1.0, 1.0)
        rounding = 10 * self.remaining()["optimality_tol"] * (costs @ abs(self.best.x) + floor)
        allowed = max(self.gaps[0] * abs(self.best.objective), self.gaps[1], rounding)
        return bool(self.best.objective - self.bound <= allowed)

    def is_admissible(self, x: Array) -> bool:
        """Whether its integer and semi-continuous variables have values that they may take."""
        p, codes = self.problem, self.codes
        is_within = (p.lb <= x) & (x <= p.ub) | (codes >= 2) & (x == 0) | (codes == 0)
        return bool((is_within & ((codes & 1 == 0) | (x == np.round(x)))).all())

    def run(self, x0: Array | None) -> ConeResult:
        last = relaxed = self.solve_within(*self.hull, None)
        if relaxed.status is Status.unbounded:
            return self.settle_unbounded(relaxed)
        if relaxed.status not in (Status.solved, Status.solved_inaccurate):
            return self.ending(relaxed, relaxed.status, relaxed.message)
        if x0 is not None and self.is_admissible(x0):
            self.add_cuts(np.concatenate([np.zeros(0), *self.with_integers_of(x0, relaxed).w]))
        for _ in range(MOST_TREES):
            self.add_cuts(np.concatenate([np.zeros(0), *last.w]))
            limit = self.options.get("node_limit")
            limits = self.remaining()
            limits["node_limit"] = None if limit is None else max(limit - self.nodes, 0)
            start = None if self.best is None else self.best.x
            found = self.master.solve(x0=start, mip_rel_gap=self.gaps[0] / 2, mip_abs_gap=self.gaps[1] / 2, **limits)
            self.nodes, self.iterations = self.nodes + found.info["nodes"], self.iterations + found.iterations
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
        found = OuterApproximation(plain, self.codes, self.remaining()).run(None)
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
            iterations=self.iterations,
            info=result.info | {"nodes": self.nodes, "incumbents": self.incumbents},
        )
