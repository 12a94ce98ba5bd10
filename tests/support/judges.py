"""Checks of an answer against the problem's own data. Each raises AssertionError and names the fault."""

import numpy as np

# Ten times the solver's default, because these sums are in working precision.
TOLERANCE = 1e-8
INACCURATE = 1e-5
ROUNDING = 1e-13
# Eigenvalues below this share of the largest entry of H count as zero.
FLAT = 1e-7


def require_small(errors, allowed, what):
    errors, allowed = np.broadcast_arrays(np.atleast_1d(errors), allowed)
    bad = np.flatnonzero(~(errors <= allowed))
    assert not bad.size, f"{what}: entry {bad[0]} is off by {errors[bad[0]]:.3g}, with {allowed[bad[0]]:.3g} allowed"


def row_norms(A):
    return abs(A) @ np.ones(A.shape[1])


def row_sizes(problem, x):
    """Each row has its own, so that a small row cannot hide behind a large one."""
    norms = row_norms(problem.A)
    return np.where(norms > 0, np.minimum(norms, 1), 1) + abs(problem.A) @ np.abs(x)


def support_terms(problem, result):
    """Each multiplier times the bound that its sign leans on."""
    multipliers = np.r_[result.z, result.y]
    bounds = np.where(multipliers > 0, problem.lower, np.where(multipliers < 0, problem.upper, 0))
    assert np.isfinite(bounds).all(), "a multiplier leans on an absent bound"
    return multipliers * bounds


def check_point(problem, result):
    """What holds whatever the status."""
    x, state = result.x, result.working_set
    assert state.dtype == np.int8 and state.shape == (problem.n + problem.m,), "the working set is malformed"
    assert np.isfinite(x).all(), "x is not finite"
    assert np.all((problem.lb <= x) & (x <= problem.ub)), "x is outside its bounds"
    held = np.where(state[: problem.n] < 0, problem.lb, np.where(state[: problem.n] > 0, problem.ub, x))
    assert np.array_equal(x, held), "x is off a bound of the working set"
    assert (result.ray is not None) == (result.status == "unbounded"), "the ray does not match the status"


def check_feasible(problem, x, tolerance=TOLERANCE):
    values = problem.A @ x
    require_small(np.maximum(problem.l - values, values - problem.u), tolerance * row_sizes(problem, x), "rows")


def objective_size(problem, x):
    return 1 + np.abs(x) @ (abs(problem.H) @ np.abs(x) + np.abs(problem.c))


def check_first_order(problem, result, tolerance=TOLERANCE):
    p, x, y, z, state = problem, result.x, result.y, result.z, result.working_set
    check_feasible(p, x, tolerance)
    gradient, values = p.H @ x + p.c, p.A @ x
    floor = min(1, max(np.abs(p.c).max(), row_norms(p.H).max())) or 1
    sizes = floor + np.abs(p.c) + abs(p.H) @ np.abs(x) + abs(p.A).T @ np.abs(y)
    require_small(np.abs(gradient - p.A.T @ y - z), tolerance * sizes, "stationarity")
    multipliers = np.r_[z, y]
    assert np.all((multipliers == 0) | (multipliers * state < 0)), "a multiplier contradicts the working set"
    held = np.where(state[p.n :] < 0, p.l, np.where(state[p.n :] > 0, p.u, values))
    require_small(np.abs(values - held), tolerance * row_sizes(p, x), "rows of the working set")
    terms, size = support_terms(p, result), objective_size(p, x)
    require_small(abs(x @ gradient - terms.sum()), tolerance * (size + np.abs(terms).sum()), "duality gap")
    require_small(abs(result.objective - p.objective(x)), 10 * ROUNDING * size, "reported objective")


def check_farkas(problem, result):
    """Aᵀy + z = 0, and the bounds that (y, z) lean on add up to something positive."""
    A, y, z = problem.A, result.y, result.z
    allowed = TOLERANCE * (abs(A).T @ np.abs(y)) + ROUNDING * np.abs(y).max(initial=0) * row_norms(A.T)
    require_small(np.abs(A.T @ y + z), allowed, "Farkas certificate")
    terms = support_terms(problem, result)
    assert terms.sum() > ROUNDING * np.abs(terms).sum(), "the Farkas certificate shows no contradiction"


def check_ray(problem, result):
    p, x, d = problem, result.x, result.ray
    check_feasible(p, x)
    rates = np.r_[d, p.A @ d]
    blocked = np.isfinite(np.where(rates > 0, p.upper, p.lower))
    allowed = TOLERANCE * (abs(p.A) @ np.abs(d)) + ROUNDING * np.abs(d).max() * row_norms(p.A)
    require_small(np.abs(rates) * blocked, np.r_[np.zeros(p.n), allowed], "the ray leaves the feasible set")
    curvature = d @ (p.H @ d)
    noise = 10 * ROUNDING * np.abs(d) @ (abs(p.H) @ np.abs(d) + ROUNDING * np.abs(d).max() * row_norms(p.H))
    assert curvature <= noise, "the objective curves upwards along the ray"
    assert curvature < -noise or d @ (p.H @ x + p.c) < 0, "the objective does not fall along the ray"


def least_curvature(problem, held):
    """The least eigenvalue of H where the `held` constraints stay as they are, relative to the size of H."""
    H, normals = problem.H * np.outer(problem.units, problem.units), problem.normals[held] * problem.units
    normals = normals[normals.any(axis=1)]
    _, singular_values, directions = np.linalg.svd(normals / np.linalg.norm(normals, axis=1, keepdims=True))
    Z = directions[np.count_nonzero(singular_values > 1e-10) :].T
    return np.linalg.eigvalsh(Z.T @ H @ Z).min(initial=np.inf) / (np.abs(H).max() or 1)


def active_constraints(problem, result):
    values, sizes = problem.normals @ result.x, np.abs(problem.normals) @ (problem.units + np.abs(result.x))
    distances = np.minimum(values - problem.lower, problem.upper - values)
    return (result.working_set != 0) | (distances <= TOLERANCE * sizes)


def check_second_order(problem, result):
    """The curvature that the label promises."""
    assert result.minimizer in ("global", "local", "dead_point"), f"a solved problem has label {result.minimizer}"
    held = problem.lower == problem.upper if result.minimizer == "global" else active_constraints(problem, result)
    curvature = least_curvature(problem, held)
    assert curvature >= -FLAT, f"curvature {curvature:.3g} at a point labelled {result.minimizer}"


def check_claim(problem, result):
    """The status is backed by the evidence in the result."""
    check_point(problem, result)
    if result.status == "solved":
        check_first_order(problem, result)
        check_second_order(problem, result)
    elif result.status == "solved_inaccurate":
        check_first_order(problem, result, INACCURATE)
    elif result.status == "infeasible":
        check_farkas(problem, result)
    elif result.status == "unbounded":
        check_ray(problem, result)


def check_known_answer(problem, result):
    assert result.status in problem.statuses, f"{result.status}, but built to be {' or '.join(problem.statuses)}"
    if problem.optimum is not None:
        error = abs(result.objective - problem.objective(problem.optimum))
        require_small(error, 1e-6 * objective_size(problem, problem.optimum), "known optimal value")


def check(problem, result):
    """The result settles the problem, with sound evidence and as its construction says."""
    check_claim(problem, result)
    check_known_answer(problem, result)
