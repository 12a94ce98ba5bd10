"""Judges any solver's answer from the problem's data alone, in extended precision where the platform has it."""

from typing import NamedTuple

import numpy as np

from benchmarks.problems.problem import Problem

TOLERANCE = 1e-9
CERTIFICATE_TOLERANCE = 1e-8


class Answer(NamedTuple):
    """Multipliers satisfy Hx + c = Aᵀy + z, and are positive at a lower bound."""

    status: str
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    ray: np.ndarray | None = None


def largest(*vectors: np.ndarray) -> float:
    return float(np.abs(np.concatenate(vectors)).max(initial=0))


def bounds(p: Problem) -> tuple[np.ndarray, np.ndarray]:
    return np.r_[p.lb, p.l], np.r_[p.ub, p.u]


def violation(p: Problem, x: np.ndarray) -> tuple[float, float]:
    """How far (x; Ax) is outside its bounds, and how large it is."""
    values = np.r_[x, p.A @ x]
    lower, upper = bounds(p)
    return float(np.maximum(lower - values, values - upper).max(initial=0)), largest(values)


def support(multipliers: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
    """The sum of each multiplier times the bound it leans on, and the multipliers that lean on an absent one."""
    leaned_on = np.where(multipliers > 0, lower, upper)
    present = np.isfinite(leaned_on)
    return multipliers[present] @ leaned_on[present], multipliers[~present]


def errors(p: Problem, answer: Answer) -> tuple[float, float]:
    """The worst of primal residual, dual residual and gap: absolute, and with each over 1 + its largest term."""
    x, y, z = (np.asarray(vector, np.longdouble) for vector in (answer.x, answer.y, answer.z))
    if not np.isfinite(largest(x, y, z)):
        return np.inf, np.inf
    Hx, Aty = p.H @ x, p.A.T @ y
    (row_support, stray_y), (bound_support, stray_z) = support(y, p.l, p.u), support(z, p.lb, p.ub)
    gap_terms = np.array([x @ Hx, p.c @ x, -row_support, -bound_support])
    residuals = (
        violation(p, x),
        (largest(Hx + p.c - Aty - z, stray_y, stray_z), largest(Hx, p.c, Aty, z)),
        (float(abs(gap_terms.sum())), largest(gap_terms)),
    )
    return max(error for error, _ in residuals), max(error / (1 + size) for error, size in residuals)


def proves_infeasible(p: Problem, answer: Answer) -> bool:
    allowed = CERTIFICATE_TOLERANCE * largest(answer.y, answer.z)
    contradiction, stray = support(np.r_[answer.z, answer.y], *bounds(p))
    return bool(largest(p.A.T @ answer.y + answer.z, stray) <= allowed < contradiction)


def proves_unbounded(p: Problem, answer: Answer) -> bool:
    if answer.ray is None or not answer.ray.any():
        return False
    d, (outside, size), (lower, upper) = answer.ray / largest(answer.ray), violation(p, answer.x), bounds(p)
    rates = np.r_[d, p.A @ d]
    blocked = largest(rates[np.isfinite(np.where(rates > 0, upper, lower))])
    curvature, slope, flat = d @ (p.H @ d), d @ (p.H @ answer.x + p.c), CERTIFICATE_TOLERANCE
    falls = curvature < -flat or (curvature <= flat and slope < -flat)
    return bool(falls and max(blocked, outside / (1 + size)) <= CERTIFICATE_TOLERANCE)


def verdict(p: Problem, answer: Answer) -> dict:
    """Whether the answer passes, and for a point its objective and errors."""
    if answer.status == "infeasible":
        return {"passed": proves_infeasible(p, answer)}
    if answer.status == "unbounded":
        return {"passed": proves_unbounded(p, answer)}
    absolute, relative = errors(p, answer)
    objective = float(answer.x @ (p.H @ answer.x / 2 + p.c) + p.offset)
    return {"passed": relative <= TOLERANCE, "objective": objective, "absolute": absolute, "relative": relative}
