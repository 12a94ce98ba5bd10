"""The work around a session's run: QPs in disguise, and further problems where that run has left a doubt."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.cones.balance import Balance
from sqic_py.cones.disguise import Disguise
from sqic_py.cones.problem import Problem
from sqic_py.cones.result import ConeResult
from sqic_py.cones.session import ConeSession
from sqic_py.qp.records import Status
from sqic_py.qp.result import MESSAGES as QP_MESSAGES
from sqic_py.qp.result import MINIMIZERS, QPResult
from sqic_py.qp.single import solve_qp

INACCURATE = 1e-6
BALANCINGS = 6
LIMITS = (Status.iteration_limit, Status.time_limit)
MESSAGES = {
    Status.solved: MINIMIZERS["global"],
    Status.solved_inaccurate: QP_MESSAGES["solved_inaccurate"],
    Status.infeasible: "No point satisfies the constraints; y, z and w are a certificate.",
    Status.unbounded: "The objective falls without limit along `ray`.",
    Status.iteration_limit: "Stopped at max_iter.",
    Status.time_limit: "Stopped at time_limit.",
    Status.node_limit: "Stopped at node_limit.",
    Status.numerical_error: "No answer passed verification. The likely cause is that the cones leave no interior, or "
    "no optimum.",
}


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

    def result(self, status: Status) -> ConeResult:
        return self.session.result(status, MESSAGES[status])

    def solve(self, options: dict[str, Any], earlier: QPResult | None = None) -> ConeResult:
        session, self.options = self.session, options
        is_warm = session.begin(options, earlier)
        if session.has_crossed_bounds():
            return self.refuse_crossed_bounds()
        if session.may_be_quadratic() and self.solve_as_qp(earlier if is_warm else None):
            return self.result(Status.solved)
        status = session.run()
        if status is Status.numerical_error:
            status = self.solve_balanced()
        if status in (Status.unbounded, Status.numerical_error):
            return self.settle_existence(status is Status.unbounded)
        return self.result(status)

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

    def nested(self, problem: Problem) -> ConeResult:
        session = problem.session()
        session.begin(self.remaining(), None)
        status = session.run()
        self.session.add_spent(*session.spent()[:2])
        return session.result(status, MESSAGES[status])

    def solve_balanced(self) -> Status:
        """Each attempt shows better where the solution lies. Its answer is judged on the user's cones."""
        p, x = self.problem(), self.result(Status.numerical_error).x
        balance = Balance(p)
        for _ in range(BALANCINGS):
            if not balance.move_to(x):
                break
            found = self.nested(balance.problem())
            if self.session.judge(x := found.x, found.y, balance.original_multipliers(found.w), found.working_set):
                return Status.solved
            if found.status in LIMITS:
                return found.status
        return Status.numerical_error

    def settle_existence(self, has_ray: bool) -> ConeResult:
        """By two problems that cannot be unbounded: the feasible point of least norm, and the steepest ray. The first
        has no size behind which a violation could hide."""
        p, sizes = self.problem(), self.session.sizes_of_variables()
        norm = sp.diags_array(sizes**-2.0)
        nearest = self.nested(p._replace(H=norm, c=np.zeros(sizes.size)))
        is_feasible = nearest.status is not Status.infeasible and (
            nearest.residuals.primal <= self.remaining()["feasibility_tol"]
        )
        if is_feasible and not has_ray:
            steepest = p.recession()._replace(H=norm, c=p.c / (abs(p.c * sizes).max() or 1))
            has_ray = self.session.judge_ray(self.nested(steepest).x)
        own = self.result(Status.unbounded if has_ray and is_feasible else Status.numerical_error)
        counts = {"iterations": own.iterations, "info": own.info, "objective": p.objective(nearest.x)}
        if own.status is Status.unbounded:
            verdict = {"status": own.status, "message": own.message, "ray": own.ray, "minimizer": None}
            return nearest.changed(bound=-np.inf, **verdict, **counts)
        if nearest.status in (Status.infeasible, *LIMITS):
            return nearest.changed(**counts)
        return self.result(Status.solved_inaccurate) if max(own.residuals) <= INACCURATE and not has_ray else own
