"""A problem with convex quadratic rows as one with cones, and the way back for its result."""

import dataclasses
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.cones.cone import Cone
from sqic_py.cones.result import ConeResult
from sqic_py.cones.solve import solve_socp
from sqic_py.qcqp.epigraphs import find_epigraphs, substituted
from sqic_py.qcqp.rows import Inequality, NotConvexError
from sqic_py.qp.description import MAXIMIZING_MESSAGES
from sqic_py.qp.incumbent import has_incumbent
from sqic_py.qp.input.convert import Array
from sqic_py.qp.input.options import DEFAULTS
from sqic_py.qp.problem import QP, labels, minimized_objective
from sqic_py.qp.records import Status
from sqic_py.qp.result import QPResult, replace

# The share of a natural size below which terms are not resolved, as for a QP.
SMALL = 1e-4
# A row holds the squares of a cone's entries, so a balanced cone's error shows in it a few times as large.
SQUARING = 10
# The first solve tells the sizes, and the second mends the error that they caused in the first.
MOST_SOLVES = 3
INACCURATE = "A quadratic row holds less accurately than feasibility_tol asks; rescale its variables."


class ConicForm:
    """The quadratic rows stay in A without their sides, so that every row keeps its place in the result."""

    def __init__(self, qp: QP, rows: Mapping[int, Inequality]) -> None:
        self.epigraphs = find_epigraphs(qp, rows)
        self.qp = substituted(without_sides(qp, list(rows)), self.epigraphs)
        self.rows = {i: row for i, row in rows.items() if i not in self.epigraphs}
        self.cones = [_cone(qp, i, row) for i, row in self.rows.items()]
        # That of `solve_socp`, from which a similar form can start.
        self.conic_result: QPResult | None = None

    def solve(self, **options: Any) -> QPResult:
        """The result is that of the problem as it was stated."""
        result = self._solve_with_cones(options) if self.rows else self.qp.solve(**options)
        x, y, working_set = result.x.copy(), result.y.copy(), result.working_set.copy()
        ray = None if result.ray is None else result.ray.copy()
        for i, epigraph in self.epigraphs.items():
            epigraph.complete_point(x)
            if ray is not None:
                epigraph.complete_ray(ray)
            if has_incumbent(result):
                y[i] = epigraph.multiplier * epigraph.row.sign * (1 if self.qp.maximize else -1)
            working_set[epigraph.variable], working_set[x.size + i] = 0, epigraph.row.sign
        return replace(result, x=x, y=y, working_set=working_set, ray=ray)

    def _solve_with_cones(self, options: dict[str, Any]) -> QPResult:
        qp, result = self.qp, self._minimize(options)
        y, working_set = result.y.copy(), result.working_set.copy()
        for (i, row), cone, w in zip(self.rows.items(), self.cones, result.w, strict=True):
            price = w[0] if result.status is Status.infeasible else _multiplier(row, cone.F.T @ w, result.x)
            is_active = price != 0 and (result.status is Status.infeasible or _violation(row, result.x) > -SMALL)
            y[i], working_set[qp.c.size + i] = 0.0 - row.sign * price, row.sign * is_active
        sense, message = -1 if qp.maximize else 1, result.message
        if qp.maximize:
            message = MAXIMIZING_MESSAGES.get(result.minimizer if result.success else result.status, message)
        # A certificate of infeasibility does not involve the objective.
        sign = 1 if result.status is Status.infeasible else sense
        values = {"objective": qp.offset + sense * result.objective, "bound": qp.offset + sense * result.bound}
        y, z = sign * y + 0.0, sign * result.z + 0.0
        return replace(result, y=y, z=z, working_set=working_set, message=message, **values)

    def _minimize(self, options: dict[str, Any]) -> ConeResult:
        qp, started, limit = self.qp, time.perf_counter(), options.get("time_limit")
        tolerance = SQUARING * options.get("feasibility_tol", DEFAULTS["feasibility_tol"])
        H, c = minimized_objective(qp)
        options = dict(lb=qp.lb, ub=qp.ub, integrality=qp.integrality, **options)
        for remaining in reversed(range(MOST_SOLVES)):
            result = self.conic_result = solve_socp(H, c, qp.A, qp.l, qp.u, cones=self.cones, **options)
            worst = max(_violation(row, result.x) for row in self.rows.values())
            is_rough = result.status is Status.solved and worst > tolerance
            is_doubtful = is_rough or result.status in (Status.solved_inaccurate, Status.numerical_error)
            if not (is_doubtful and remaining and self._balance(result.x)):
                break
            options = options | {"warm_start": None}
            if limit is not None:
                options["time_limit"] = max(limit - (time.perf_counter() - started), 0.0)
        changes: dict[str, Any] = {"info": result.info | {"seconds": time.perf_counter() - started}}
        if is_rough:
            changes |= {"status": Status.solved_inaccurate, "message": INACCURATE, "minimizer": None}
        return result.changed(**changes)

    def _balance(self, x: Array) -> bool:
        """Whether any cone changed."""
        before, self.cones = self.cones, [_balanced(cone, x) for cone in self.cones]
        return any(new is not old for new, old in zip(self.cones, before, strict=True))


def without_sides(qp: QP, rows: list[int]) -> QP:
    l, u = qp.l.copy(), qp.u.copy()
    l[rows], u[rows] = -np.inf, np.inf
    return dataclasses.replace(qp, l=l, u=u)


def _cone(qp: QP, i: int, row: Inequality) -> Cone:
    try:
        return row.cone(qp.lb)
    except ValueError as error:
        reason = "its curvature has the wrong sign by a little, as when its coefficients have too few digits"
        raise NotConvexError(reason).naming(labels(qp)[1][i]) from error


def _violation(row: Inequality, x: Array) -> float:
    """Relative to the row's terms. It is negative where the row has room."""
    excess, size = row.excess(x)
    return float(excess / (size + SMALL * min(abs(row.Q.data).sum() + abs(row.a).sum(), 1)))


def _balanced(cone: Cone, x: Array) -> Cone:
    """The same set, with the factors of (s₀ + s₁)(s₀ − s₁) alike at x. Otherwise the smaller is lost in rounding."""
    if cone.g.size < 3:
        return cone
    factors = np.array([[1.0, 1.0], [1.0, -1.0]])
    F, g = sp.csr_array(factors) @ cone.F[:2], factors @ cone.g[:2]
    first, second = F @ x + g
    if not (first > 0 and second > 0) or 1 / SQUARING < first / second < SQUARING:
        return cone
    mixing = factors * np.sqrt([second / first, first / second]) / 2
    return Cone(sp.vstack([sp.csr_array(mixing) @ F, cone.F[2:]]), np.r_[mixing @ g, cone.g[2:]])


def _multiplier(row: Inequality, force: Array, x: Array) -> float:
    """The cone's force Fᵀw is the row's gradient times minus this. NaN where that gradient vanishes, as at an apex."""
    force, (gradient, terms) = force[row.columns], row.gradient(x)
    if not force.any():
        return 0.0
    noise = DEFAULTS["feasibility_tol"] * (terms.max() + SMALL * abs(row.Q.data).max())
    return float(-(force @ gradient) / (gradient @ gradient)) if abs(gradient).max() > noise else np.nan
