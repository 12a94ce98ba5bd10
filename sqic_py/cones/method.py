"""Sequential quadratic programming for second-order cones."""

import dataclasses
import time
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.cones.cone import Stack
from sqic_py.cones.model import Mask, Model
from sqic_py.cones.result import ConeResult, Memory
from sqic_py.cones.subproblem import Subproblem
from sqic_py.cones.verification import Problem, Verifier
from sqic_py.qp.input.convert import Array
from sqic_py.qp.records import Residuals, Status
from sqic_py.qp.result import INFO_KEYS, QPResult

MOST_ROUNDS = 150
INACCURATE = 1e-6
# The most that a cone's curvature falls in a round while it is violated or active, and while it is slack.
SLOW_FALL, QUICK_FALL = 0.2, 0.01
# The most that it rises. Near an apex the true curvature has no bound.
RISE = 1e3
# A head below this share of its tail marks a cone that may have its solution at the apex.
FLATTENED = 1e-6
# An objective that falls by this factor in a round suggests that it has no lower bound.
RUNAWAY = 1e4
LIMITS = (Status.iteration_limit, Status.time_limit, Status.stopped)
NOT_CONVERGED = "No answer passed verification. The likely cause is that the cones leave no interior, or no optimum."
INFEASIBLE = "No point satisfies the constraints; y, z and w are a certificate."


def first_weights(problem: Problem) -> Array:
    """As much curvature as the objective has slope or curvature.

    A cone whose head stands only squared in the objective is a QP in disguise, and gets that QP's curvature.
    """
    cones, H = problem.cones, problem.H
    squares = cones.F.multiply(cones.F)
    tails = cones.sums(squares.sum(axis=1) * cones.is_tail) / np.maximum(cones.sizes - 1, 1)
    heads = squares[cones.heads]
    size = float(np.mean(abs(problem.c) + H.diagonal())) or 1.0
    weights = size / np.where(tails > 0, tails, 1)
    own = (heads @ H.diagonal()) / np.maximum(heads.sum(axis=1) ** 2, 1e-300)
    is_squared = (np.diff(heads.indptr) == 1) & (own > 0) & (heads @ abs(problem.c) == 0)
    return np.asarray(np.where(is_squared, own, weights))


def recession_problem(p: Problem) -> Problem:
    """Its solution is a ray of descent if there is one, and otherwise zero."""
    flat = p.H.tocsr()[np.diff(p.H.indptr) > 0]
    l, u, lb, ub = (np.where(np.isfinite(side), 0.0, side) for side in (p.l, p.u, p.lb, p.ub))
    l, u = (np.r_[side, np.zeros(flat.shape[0])] for side in (l, u))
    cones = Stack(p.cones.F, 0 * p.cones.g, p.cones.sizes)
    c = p.c / (abs(p.c).max() or 1)
    return Problem(sp.eye_array(c.size, format="csc"), c, sp.vstack([p.A, flat], format="csc"), l, u, lb, ub, cones)


class Method:
    """Each round solves the model's QP, and revises the model at its solution."""

    def __init__(self, problem: Problem, options: dict[str, Any]) -> None:
        self.problem, self.cones, self.verifier = problem, problem.cones, Verifier(problem)
        self.subproblem, self.options, self.started = Subproblem(problem), options, time.perf_counter()
        self.tolerances = options.get("feasibility_tol", 1e-9), options.get("optimality_tol", 1e-9)
        self.iterations = self.rounds = self.factorizations = 0
        self.x: Array | None = None
        self.proximity: Array | None = None
        self.best: tuple[float, ConeResult] | None = None
        # By cone: the rounds before it may go to its apex again, and how long that wait is the next time.
        self.wait, self.patience = np.ones(self.cones.count, int), np.ones(self.cones.count, int)
        self.has_sought_ray = False

    def start(self, earlier: QPResult | None, x0: Array | None) -> None:
        memory = earlier._memory if isinstance(earlier, ConeResult) and earlier.success else None
        if earlier is not None and memory is not None and np.array_equal(memory.sizes, self.cones.sizes):
            self.model = dataclasses.replace(memory.model, rows=dataclasses.replace(memory.model.rows))
            self.x, self.wait[:] = earlier.x, 0
            if memory.state.size == self.subproblem.state.size:
                self.subproblem.state = memory.state
            return
        self.model = Model.first(self.cones, first_weights(self.problem))
        if x0 is not None or earlier is not None:
            self.x = earlier.x if earlier is not None and x0 is None else x0
            w = np.concatenate([np.zeros(0), *getattr(earlier, "w", ())])
            self.revise(self.cones.F @ self.x + self.cones.g, w if w.size == self.cones.g.size else 0 * self.cones.g)

    def remaining(self) -> dict[str, Any]:
        """The options of a solve within this one."""
        left: dict[str, Any] = {"feasibility_tol": self.tolerances[0], "optimality_tol": self.tolerances[1]}
        if self.options.get("time_limit") is not None:
            left["time_limit"] = max(self.options["time_limit"] - (time.perf_counter() - self.started), 0.0)
        if self.options.get("max_iter") is not None:
            left["max_iter"] = max(self.options["max_iter"] - self.iterations, 0)
        return left

    def run(self) -> ConeResult:
        while self.rounds < MOST_ROUNDS:
            self.rounds += 1
            step = self.subproblem.solve(self.model, self.x, self.proximity, **self.remaining(), crossover=False)
            self.iterations += step.iterations
            self.factorizations += step.info["factorizations"]
            if step.status in (Status.solved, Status.solved_inaccurate):
                result = self.follow(step)
            elif step.status in LIMITS:
                result = self.result(step.status, step, 0 * self.cones.g, step.message)
            else:
                result = self.recover(step)
            if result is not None:
                return result
        if (result := self.seek_ray()) is not None:
            return result
        if self.best is None:
            return self.result(Status.numerical_error, step, 0 * self.cones.g, NOT_CONVERGED)
        error, result = self.best
        status, message = (Status.solved_inaccurate, None) if error <= INACCURATE else (result.status, NOT_CONVERGED)
        return result.changed(status=status, message=message or "Residuals are within 1e-6 but short of the tolerance.")

    def follow(self, step: QPResult) -> ConeResult | None:
        cones, m = self.cones, self.problem.l.size
        s = cones.F @ step.x + cones.g
        w = self.model.rows.W.T @ step.y[m:] - self.model.pull(cones, s)
        inside = w.copy()
        inside[cones.heads] = np.maximum(w[cones.heads], cones.radii(w))
        residuals = self.verifier.residuals(step.x, step.y[:m], step.z, inside)
        if self.options.get("verbose"):
            print(f"{self.rounds:5d} {self.problem.objective(step.x):17.9e}", *(f"{r:9.1e}" for r in residuals))
        if residuals.primal <= self.tolerances[0] and max(residuals[1:]) <= self.tolerances[1]:
            return self.result(Status.solved, step, inside, "Found a global minimizer.", residuals)
        if self.best is None or max(residuals) < min(self.best[0], INACCURATE):
            self.best = max(residuals), self.result(Status.numerical_error, step, inside, NOT_CONVERGED, residuals)
        before = np.inf if self.x is None else 1 + abs(self.problem.objective(self.x))
        if self.problem.objective(step.x) < -RUNAWAY * before and (result := self.seek_ray()) is not None:
            return result
        self.x = step.x
        self.proximity = None if self.proximity is None else SLOW_FALL * self.proximity
        self.revise(s, w)
        return None

    def revise(self, s: Array, w: Array) -> None:
        cones, model = self.cones, self.model
        head, radius, price, force = s[cones.heads], cones.radii(s), w[cones.heads], cones.radii(w)
        noise = 0.1 * self.tolerances[0] * self.verifier.cone_terms(np.asarray(self.x))
        is_violated, has_tail = radius - head > noise, radius > noise
        # An apex is right while its multiplier lies in the cone. Otherwise that shows the way out.
        leaves = model.at_apex & (force - price > 0.1 * self.tolerances[1] * abs(price))
        enters = is_violated & (head <= FLATTENED * radius) & (self.wait <= 0)
        self.hold_back(leaves)
        at_apex = model.at_apex & ~leaves | enters
        direction = np.where(
            leaves[cones.owner],
            -w / np.where(force > 0, force, 1)[cones.owner],
            np.where(has_tail[cones.owner], s / np.where(has_tail, radius, 1)[cones.owner], model.direction),
        )
        is_active = ~at_apex & ((price > 0) & has_tail | is_violated | leaves)
        wanted = np.maximum(price, 0) / np.maximum(np.maximum(radius, head), 1e-300)
        least = model.weight * np.where(is_active, SLOW_FALL, QUICK_FALL)
        most = np.where(model.weight > 0, RISE * model.weight, np.inf)
        is_kept = at_apex | leaves | ~has_tail | is_violated & (price <= 0)
        weight = np.where(is_kept, model.weight, np.maximum(np.minimum(wanted, most) * is_active, least))
        weight = np.where(is_active & has_tail & (price > 0) & (radius < 2 * head), wanted, weight)
        is_cut = is_active | enters
        self.model = model.revised(cones, direction * cones.is_tail, weight, is_cut, is_active, at_apex)

    def hold_back(self, released: Mask) -> None:
        """A cone that leaves its apex waits twice as long each time, so that apexes cannot cycle."""
        self.wait = np.where(released, self.patience, self.wait - 1)
        self.patience = self.patience * (1 + released)

    def recover(self, step: QPResult) -> ConeResult | None:
        """From a QP without a solution."""
        cones, model, m = self.cones, self.model, self.problem.l.size
        if step.status is Status.infeasible:
            w = model.rows.W.T @ step.y[m:]
            force = cones.radii(w)
            is_outside = model.at_apex & (force > w[cones.heads])
            w[cones.heads] = np.maximum(w[cones.heads], force)
            if (self.problem.lb > self.problem.ub).any() or (self.problem.l > self.problem.u).any():
                return self.result(Status.infeasible, step, w, step.message)
            if self.verifier.is_refuted_by(step.y[:m], step.z, w, self.tolerances[0]):
                return self.result(Status.infeasible, step, w, INFEASIBLE)
            leaves = is_outside if is_outside.any() else model.at_apex
            if not leaves.any():
                self.rounds = MOST_ROUNDS
                return None
            self.hold_back(leaves)
            is_cut = leaves & (force > 0)
            away = -w * cones.is_tail / np.where(is_cut, force, 1)[cones.owner]
            direction = np.where(is_cut[cones.owner], away, model.direction)
            self.model = model.revised(cones, direction, model.weight, is_cut, is_cut, model.at_apex & ~leaves)
            return None
        if step.status is Status.unbounded and (result := self.seek_ray()) is not None:
            return result
        # Closer to the last point the QP is bounded, and better conditioned.
        first = np.full(self.problem.c.size, (abs(self.problem.c).max() or 1.0) / (1 + abs(step.x).max()))
        self.proximity = first if self.proximity is None else np.maximum(100 * self.proximity, 1e-6 * first)
        self.x = step.x if self.x is None else self.x
        return None

    def seek_ray(self) -> ConeResult | None:
        if self.has_sought_ray:
            return None
        self.has_sought_ray = True
        ray = self.nested(recession_problem(self.problem)).x
        ray = ray * (abs(ray) > 1e-13 * abs(ray).max())
        if not self.verifier.is_ray(ray, self.tolerances[0]):
            return None
        n = ray.size
        nearest = self.nested(self.problem._replace(H=sp.eye_array(n, format="csc"), c=np.zeros(n)))
        if not nearest.success:
            return nearest if nearest.status is Status.infeasible or nearest.status in LIMITS else None
        message, objective = "The objective falls without limit along `ray`.", self.problem.objective(nearest.x)
        changes = {"ray": ray / abs(ray).max(), "objective": objective, "minimizer": None, "bound": -np.inf}
        return nearest.changed(status=Status.unbounded, message=message, **changes)

    def nested(self, problem: Problem) -> ConeResult:
        method = Method(problem, self.remaining())
        method.has_sought_ray = True
        method.start(None, None)
        result = method.run()
        self.iterations += result.iterations
        return result

    def result(
        self, status: Status, step: QPResult, w: Array, message: str, residuals: Residuals | None = None
    ) -> ConeResult:
        m, objective, is_solved = self.problem.l.size, self.problem.objective(step.x), status is Status.solved
        info = dict.fromkeys(INFO_KEYS) | {"method": "cones", "rounds": self.rounds, "fallbacks": ()}
        return ConeResult.of(
            self.cones.split(w),
            Memory(self.model, self.cones.sizes, self.subproblem.state),
            status=status,
            message=message,
            x=step.x,
            objective=objective,
            bound=objective if is_solved else -np.inf,
            y=step.y[:m].copy(),
            z=step.z,
            ray=None,
            minimizer="global" if is_solved else None,
            working_set=step.working_set[: step.x.size + m].copy(),
            iterations=self.iterations,
            residuals=residuals or Residuals(np.inf, np.inf, np.inf),
            info=info | {"factorizations": self.factorizations, "seconds": time.perf_counter() - self.started},
        )
