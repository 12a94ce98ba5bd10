"""The QP and LP subproblems. Each kind keeps one QPSolver, so that it starts from its predecessor."""

import math
from typing import Any, NamedTuple

import numpy as np

from sqic_py.qp.records import Status
from sqic_py.qp.result import QPResult
from sqic_py.qp.solver import QPSolver
from sqic_py.sqp.functions.arrays import Matrix, Vector, append_columns, padded, unit_columns, with_links
from sqic_py.sqp.functions.hessians import Quadratic
from sqic_py.sqp.functions.kernels import excess_over, largest, measured_from
from sqic_py.sqp.functions.limits import OutOfTime
from sqic_py.sqp.functions.program import Point, Program
from sqic_py.sqp.subproblems.newton import NewtonSteps

USABLE = (Status.solved, Status.solved_inaccurate)
# A subproblem that takes more iterations than this for each variable and row is lost to rounding.
ITERATIONS_PER_VARIABLE = 20
MAX_PENALTY = 1e10
# Steering (Byrd, Nocedal and Waltz): a step must win this share of the most that the linearisation offers.
STEERING = 0.1


class Step(NamedTuple):
    d: Vector
    y: Vector
    working_set: Any
    excess: Vector | None = None  # of the linearised rows, where they are not satisfied


class Region(NamedTuple):
    """lb ≤ d ≤ ub and l ≤ Jd ≤ u."""

    lb: Vector
    ub: Vector
    l: Vector
    u: Vector


def region_at(program: Program, point: Point, radius: Any = None, c: Vector | None = None) -> Region:
    """`c` replaces the constraints' values, for a second-order correction."""
    lb, ub = measured_from(point.x, program.lb, program.ub)
    if radius is not None:
        lb, ub = np.maximum(lb, -radius), np.minimum(ub, radius)
    return Region(lb, ub, *measured_from(point.c if c is None else c, program.lower, program.upper))


def corrected_values(point: Point, trial: Point) -> Vector:
    return np.asarray(trial.c - point.J @ (trial.x - point.x))


class Sequence:
    """A QPSolver that is made at the first solve."""

    def __init__(self, program: Program) -> None:
        self.limits = program.limits
        self.solver: QPSolver | None = None
        self.matrices: tuple[Matrix, Matrix] = (None, None)

    def solve(self, H: Matrix, g: Vector, A: Matrix, region: Region, **start: Any) -> QPResult:
        lb, ub, l, u = region
        if self.solver is None:
            limit = 1000 + ITERATIONS_PER_VARIABLE * (g.size + l.size)
            self.solver = QPSolver(H, g, A, l, u, lb=lb, ub=ub, max_iter=limit)
        elif H is self.matrices[0] and A is self.matrices[1]:
            self.solver.update(c=g, l=l, u=u, lb=lb, ub=ub)
        else:
            self.solver.update(H=H, c=g, A=A, l=l, u=u, lb=lb, ub=ub)
        self.matrices = H, A
        if self.limits.is_set:
            start["time_limit"] = self.limits.seconds_left()
        result = self.solver.solve(**start)
        if result.status == Status.time_limit:
            raise OutOfTime
        return result

    def descend(self, H: Matrix, g: Vector, A: Matrix, region: Region, x0: Vector, working_set: Any) -> QPResult:
        """For an indefinite H, where the old working set may lead to a minimizer that is worse than x0."""
        result = self.solve(H, g, A, region, x0=x0, warm_start=working_set)
        if working_set is None or result.status == Status.infeasible:
            return result
        values = A @ x0
        price = 2 * abs(result.y) @ np.maximum(np.maximum(region.l - values, values - region.u), 0)
        if result.status in USABLE and result.objective <= g @ x0 + price:
            return result
        return self.solve(H, g, A, region, x0=x0)


class Subproblem:
    """min gᵀd + ½dᵀHd over a region: as it stands, or with an ℓ1 penalty on the nonlinear rows."""

    def __init__(self, program: Program, convex: bool, working_set: Any = None) -> None:
        self.program, self.convex, self.working_set = program, convex, working_set
        self.plain, self.relaxed, self.feasibility = Sequence(program), Sequence(program), Sequence(program)
        self.newton, self.y = NewtonSteps(), np.zeros(program.m)
        self.has_failed = False  # the last QP gave no step, and no proof that there is none
        self.elastics: Matrix = None
        self.elastic_working_set: Any = None

    def _extended(self, model: Quadratic, g: Vector, J: Matrix, region: Region) -> tuple[Vector, Matrix, Region]:
        """With the model's own variables and rows after the problem's."""
        if model.links is None:
            return g, J, region
        k = model.links.shape[0]
        A = with_links(J, model.links)
        fills = (-math.inf, math.inf, 0.0, 0.0)
        sides = (np.concatenate([side, np.full(k, fill)]) for side, fill in zip(region, fills, strict=True))
        return np.concatenate([g, np.zeros(k)]), A, Region(*sides)

    def _step(self, result: QPResult, excess: Vector | None = None) -> Step:
        n, m, size = self.program.n, self.program.m, result.x.size
        if size == n:
            return Step(result.x, result.y, result.working_set, excess)
        working_set = np.concatenate([result.working_set[:n], result.working_set[size : size + m]])
        return Step(result.x[:n], result.y[:m], working_set, excess)

    def solve(self, model: Quadratic, g: Vector, J: Matrix, region: Region) -> Step | None:
        """None if the linearised constraints cannot be met, or if it `has_failed`."""
        self.has_failed = False
        if (step := self._newton_step(model, g, J, region)) is not None:
            self.working_set, self.y = step.working_set, step.y
            return step
        g, A, region = self._extended(model, g, J, region)
        working_set = self.working_set if model.links is None else None
        if self.convex:
            first = self.plain.solver is None and working_set is not None
            result = self.plain.solve(model.H, g, A, region, warm_start=working_set if first else None)
        else:
            result = self.plain.descend(model.H, g, A, region, np.zeros(g.size), working_set)
        if result.status not in USABLE:
            self.has_failed = result.status != Status.infeasible
            return None
        step = self._step(result)
        self.working_set, self.y = step.working_set, step.y
        return step

    def _newton_step(self, model: Quadratic, g: Vector, J: Matrix, region: Region) -> Step | None:
        """Once the working set has settled, a step costs one factorization, and its correction none."""
        if self.convex or model.links is not None:
            return None
        self.newton.load(model.H, J)
        guess = np.zeros(g.size + self.y.size, np.int8) if self.working_set is None else self.working_set
        found = self.newton.on_working_set(g, region, guess, self.y)
        if found is None:
            return None
        d, y, working_set = found
        price = 2 * abs(y).dot(excess_over(np.zeros(y.size), region.l, region.u)[0])
        return Step(d, y, working_set) if g.dot(d) + 0.5 * model.curvature(d) <= price + 1e-15 else None

    def solve_stabilized(
        self, model: Quadratic, g: Vector, J: Matrix, region: Region, y: Vector, weight: float
    ) -> Step | None:
        """A nonlinear row may be missed by weight·(y − its new multiplier). That is always feasible, and its
        multipliers are unique even if the rows are dependent."""
        soft = ~self.program.linear
        k, shift = int(soft.sum()), weight * y * soft
        g, A, region = self._extended(model, g, J, region._replace(l=region.l + shift, u=region.u + shift))
        columns = unit_columns(np.flatnonzero(soft), np.full(k, weight**0.5), A.shape[0], self.program.dense)
        size = g.size + k
        corner = unit_columns(np.arange(size), np.r_[np.zeros(g.size), np.ones(k)], size, self.program.dense)
        H = padded(model.H, size, size) + corner
        free = np.full(k, math.inf)
        region = region._replace(lb=np.r_[region.lb, -free], ub=np.r_[region.ub, free])
        x0 = np.r_[np.zeros(g.size), np.clip(0, region.l, region.u)[: soft.size][soft] / weight**0.5]
        start = {} if self.convex else {"x0": x0}
        result = self.relaxed.solve(H, np.r_[g, np.zeros(k)], append_columns(A, columns), region, **start)
        self.has_failed = result.status not in USABLE
        return None if self.has_failed else self._step(result)

    def _elastic_columns(self) -> Matrix:
        if self.elastics is None:
            program, soft = self.program, ~self.program.linear
            raising, lowering = (np.flatnonzero(soft & np.isfinite(side)) for side in (program.lower, program.upper))
            signs = np.repeat([1.0, -1.0], [raising.size, lowering.size])
            self.elastics = unit_columns(np.append(raising, lowering), signs, program.m, program.dense)
        return self.elastics

    def solve_elastic(self, model: Quadratic, g: Vector, J: Matrix, region: Region, penalty: float) -> Step | None:
        """With no H in the model it is an LP, which keeps a solver of its own."""
        self.has_failed = False
        elastics, given = self._elastic_columns(), region
        k = elastics.shape[1]
        # The elastic variables absorb the violation at d = 0, which makes that a feasible start.
        slack = np.maximum(elastics.T @ np.clip(0, region.l, region.u), 0)
        g, A, region = self._extended(model, g, J, region)
        x0 = np.concatenate([np.zeros(g.size), slack])
        H = None if model.H is None else padded(model.H, g.size + k, g.size + k)
        region = region._replace(lb=np.r_[region.lb, np.zeros(k)], ub=np.r_[region.ub, np.full(k, math.inf)])
        A, g = append_columns(A, padded(elastics, A.shape[0], k)), np.r_[g, np.full(k, penalty)]
        if H is None or self.convex:
            result = (self.feasibility if H is None else self.relaxed).solve(H, g, A, region)
        else:
            result = self.relaxed.descend(H, g, A, region, x0, self.elastic_working_set)
            self.elastic_working_set = result.working_set
        if result.status not in USABLE:
            self.has_failed = True
            return None
        change = J @ result.x[: self.program.n]
        return self._step(result, np.maximum(np.maximum(given.l - change, change - given.u), 0))

    def solve_steered(
        self, model: Quadratic, point: Point, region: Region, penalty: float
    ) -> tuple[Step | None, float]:
        """The elastic step, with the penalty raised until it does enough for feasibility. None if nothing can."""
        box = 10 * (1 + largest(point.x))
        near = region._replace(lb=np.maximum(region.lb, -box), ub=np.minimum(region.ub, box))
        best = self.solve_elastic(Quadratic(None), np.zeros(self.program.n), point.J, near, 1.0)
        offered = 0.0 if best is None else point.violation - linear_violation(best)
        while offered > 1e-9 * point.violation and penalty <= MAX_PENALTY:
            step = self.solve_elastic(model, point.g, point.J, region, penalty)
            if step is None:
                break
            if point.violation - linear_violation(step) >= STEERING * offered:
                return step, penalty
            penalty *= 10
        return None, min(penalty, MAX_PENALTY)


def linear_violation(step: Step) -> float:
    return 0.0 if step.excess is None else float(step.excess.sum())
