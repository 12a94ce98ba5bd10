"""The way from a session's suspicions and failures to a certificate, or to the best answer that there is."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.cones.certificates import LeastViolation, ray_from, recession_problem
from sqic_py.cones.disguise import Disguise
from sqic_py.cones.problem import Problem
from sqic_py.cones.result import ConeResult
from sqic_py.cones.session import ConeSession
from sqic_py.qp.records import Status
from sqic_py.qp.result import MESSAGES, MINIMIZERS, QPResult
from sqic_py.qp.single import solve_qp

INACCURATE = 1e-6
# A certificate must cancel to a thousandth of the tolerance, so its own problem is solved as well as can be.
EXACTLY = {"feasibility_tol": 1e-13, "optimality_tol": 1e-13}
LIMITS = (Status.iteration_limit, Status.time_limit)
NOT_CONVERGED = "No answer passed verification. The likely cause is that the cones leave no interior, or no optimum."
INFEASIBLE = "No point satisfies the constraints; y, z and w are a certificate."
UNBOUNDED = "The objective falls without limit along `ray`."


def remaining(options: dict[str, Any], iterations: int, seconds: float) -> dict[str, Any]:
    """The options of a solve within one that has spent this much."""
    left = {name: options.get(name, 1e-9) for name in ("feasibility_tol", "optimality_tol")}
    if options.get("time_limit") is not None:
        left["time_limit"] = max(options["time_limit"] - seconds, 0.0)
    if options.get("max_iter") is not None:
        left["max_iter"] = max(options["max_iter"] - iterations, 0)
    return left


class Method:
    """It may be kept, and solve again after an update of its session."""

    def __init__(self, session: ConeSession) -> None:
        self.session = session
        self.known: Problem | None = None
        self.disguise: Disguise | None = None
        self.options: dict[str, Any] = {}

    def problem(self) -> Problem:
        old, session = self.known, self.session
        self.known = Problem.of(session) if old is None else Problem.with_vectors(session, old.H, old.A, old.cones.F)
        return self.known

    def remaining(self) -> dict[str, Any]:
        iterations, _, seconds = self.session.spent()
        return remaining(self.options, iterations, seconds)

    def solve(self, options: dict[str, Any], earlier: QPResult | None = None) -> ConeResult:
        session, self.options = self.session, options
        is_warm = session.begin(options, earlier)
        if session.has_crossed_bounds():
            return self.refuse_crossed_bounds()
        if session.may_be_quadratic() and self.solve_as_qp(earlier if is_warm else None):
            return session.result(Status.solved, MINIMIZERS["global"])
        untried = {Status.infeasible: self.prove_infeasible, Status.unbounded: self.prove_unbounded}
        while (status := session.run()) is not Status.numerical_error:
            if status is Status.solved or status in LIMITS:
                return session.result(status, MINIMIZERS["global"] if status is Status.solved else MESSAGES[status])
            if status in untried and (proof := untried.pop(status)()) is not None:
                return proof
        for prove in untried.values():
            if (proof := prove()) is not None:
                return proof
        best = session.result(Status.numerical_error, NOT_CONVERGED)
        if max(best.residuals) <= INACCURATE:
            return session.result(Status.solved_inaccurate, MESSAGES[Status.solved_inaccurate])
        return best

    def refuse_crossed_bounds(self) -> ConeResult:
        p = self.problem()
        found = solve_qp(None, p.c, p.A, p.l, p.u, lb=p.lb, ub=p.ub)
        zeros = {"y": found.y, "z": found.z, "w": p.cones.split(0 * p.cones.g)}
        return self.session.result(Status.infeasible, found.message).changed(x=found.x, **zeros)

    def solve_as_qp(self, earlier: QPResult | None) -> bool:
        """A kept QP resumes by itself."""
        p, start = self.problem(), earlier if self.disguise is None else None
        self.disguise = self.disguise or Disguise(p)
        found = self.disguise.solve(p, start, self.remaining())
        if found is None:
            return False
        self.session.add_spent(found.iterations, found.info["factorizations"])
        x, w = self.disguise.recovered(p, found.x)
        return found.success and self.session.judge(x, found.y, w, found.working_set)

    def nested(self, problem: Problem, options: dict[str, Any]) -> ConeResult:
        """For a problem that is known to have a solution, or of which only a solution is of use."""
        session = problem.session()
        session.begin(self.remaining() | options, None)
        while (status := session.run()) in (Status.infeasible, Status.unbounded):
            pass
        self.session.add_spent(*session.spent()[:2])
        return session.result(status, "")

    def prove_infeasible(self) -> ConeResult | None:
        least = LeastViolation(self.problem())
        certificate = least.certificate(self.nested(least.problem, EXACTLY), self.remaining()["feasibility_tol"])
        return (
            None if certificate is None else self.session.result(Status.infeasible, INFEASIBLE).changed(**certificate)
        )

    def prove_unbounded(self) -> ConeResult | None:
        p = self.problem()
        ray = ray_from(p, self.nested(recession_problem(p), EXACTLY), self.remaining()["feasibility_tol"])
        if ray is None:
            return None
        nearest = self.nested(p._replace(H=sp.eye_array(ray.size), c=np.zeros(ray.size)), {})
        if not nearest.residuals.primal <= self.remaining()["feasibility_tol"]:
            return None
        point = {name: getattr(nearest, name) for name in ("x", "y", "z", "w", "working_set", "residuals")}
        unbounded = self.session.result(Status.unbounded, UNBOUNDED)
        return unbounded.changed(ray=ray, objective=p.objective(nearest.x), **point)
