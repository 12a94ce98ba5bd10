"""Nonlinear programs as plain functions, the solvers' own time on them, and the errors of an answer."""

import math
import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import scipy.sparse as sp

import sqic_py
from benchmarks.harness.judge import largest
from benchmarks.harness.report import figure

TOLERANCE, FALSE_SUCCESS = 1e-6, 1e-3
MOST_ITERATIONS = 1000


@dataclass(frozen=True)
class Program:
    """Minimize objective(x) subject to l ≤ rows(x) ≤ u and lb ≤ x ≤ ub. Matrices are sparse."""

    x0: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    l: np.ndarray
    u: np.ndarray
    objective: Callable
    gradient: Callable
    rows: Callable = lambda x: np.zeros(0)
    jacobian: Callable = lambda x: sp.csr_array((0, x.size))
    hessian: Callable | None = None
    row_hessian: Callable | None = None  # of weights @ rows(x), given x and the weights


class Run(NamedTuple):
    x: np.ndarray
    claimed: bool
    iterations: int
    seconds: float  # without the time in the program's functions
    result: Any = None  # as the solver gave it


class Stopwatch:
    """Runs from its creation, but not while a function of its `program` does."""

    def __init__(self, p: Program) -> None:
        self.program = replace(p, **{name: self.pausing(part) for name, part in vars(p).items() if callable(part)})
        self.start = time.perf_counter()

    def pausing(self, function: Callable) -> Callable:
        def call(*arguments: np.ndarray) -> Any:
            entered = time.perf_counter()
            value = function(*arguments)
            self.start += time.perf_counter() - entered
            return value

        return call

    def seconds(self) -> float:
        return time.perf_counter() - self.start


def run_minimize(minimize: Callable, p: Program, **keywords: Any) -> Run:
    watch = Stopwatch(p)
    p = watch.program
    rows = [scipy.optimize.NonlinearConstraint(p.rows, p.l, p.u, p.jacobian, p.row_hessian)] if p.l.size else []
    bounds = scipy.optimize.Bounds(p.lb, p.ub)
    result = minimize(p.objective, p.x0, jac=p.gradient, hess=p.hessian, bounds=bounds, constraints=rows, **keywords)
    return Run(result.x, bool(result.success), result.get("nit", 0), watch.seconds(), result)


def without_hessians(p: Program) -> Program:
    return replace(p, hessian=None, row_hessian=None)


def sqic(p: Program, **options: Any) -> Run:
    return run_minimize(sqic_py.minimize, p, options={"maxiter": MOST_ITERATIONS} | options)


def slsqp(p: Program, maxiter: int = MOST_ITERATIONS) -> Run:
    """Its test is on the change of the objective, so only a tiny `ftol` brings it to a stationary point."""
    dense = replace(without_hessians(p), jacobian=lambda x: p.jacobian(x).toarray())
    return run_minimize(scipy.optimize.minimize, dense, method="SLSQP", options={"ftol": 1e-15, "maxiter": maxiter})


def error(p: Program, x: np.ndarray, multipliers: np.ndarray | None = None) -> float:
    """The worst of the violation and, over max(1, ‖∇f‖∞), of stationarity and complementarity.

    `multipliers` is (z; y) in ∇f = z + Jᵀy. Without it they are fitted by dense nonnegative least squares.
    """
    values, gradient = np.r_[x, p.rows(x)], p.gradient(x)
    normals = sp.vstack([sp.eye_array(x.size), p.jacobian(x)], format="csr")
    if not np.isfinite(largest(values, gradient, normals.data)):
        return math.inf
    slack = np.r_[values - np.r_[p.lb, p.l], np.r_[p.ub, p.u] - values]
    present = np.isfinite(slack)
    sides, room = sp.vstack([normals, -normals], format="csr")[present], slack[present].clip(min=0)
    conditions, target = sp.vstack([sides.T, sp.diags_array(room)]), np.r_[gradient, np.zeros(room.size)]
    if multipliers is not None:
        weights = np.r_[multipliers, -multipliers].clip(min=0)[present]
    else:
        weights = nonnegative_fit(conditions.toarray(), target)
    residual = largest(conditions @ weights - target) / max(1, largest(gradient))
    return float(np.max([residual, -slack.min(initial=0)]))


def nonnegative_fit(matrix: np.ndarray, target: np.ndarray) -> np.ndarray:
    if not matrix.size:
        return np.zeros(0)
    norms = np.linalg.norm(matrix, axis=0)
    norms[norms == 0] = 1
    return scipy.optimize.nnls(matrix / norms, target, maxiter=100 * norms.size)[0] / norms


def mean_ratio(pairs: Iterable[tuple[float, float]]) -> str:
    """The geometric mean of first over second, among the pairs that are positive."""
    ratios = [first / second for first, second in pairs if first > 0 and second > 0]
    return figure(statistics.geometric_mean(ratios) if ratios else math.nan, "×")


def cell(run: Run, worst: float) -> str:
    if worst <= TOLERANCE:
        return f"{run.iterations}, {figure(1e3 * run.seconds, ' ms')}"
    return f"{'false success' if is_false_success(run, worst) else 'failed'} ({worst:.0e})"


def is_false_success(run: Run, worst: float) -> bool:
    return run.claimed and not worst <= FALSE_SUCCESS
