"""Random problems built around a known answer.

Entries are small integers and scale factors are powers of two, so that dependence, singularity and the
answer itself hold exactly in floating point. `blurred` gives that up for data with rounding errors.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from support.problem import make_problem

CONVEX = ("definite", "semidefinite", "zero")


def integers(rng, rows, columns):
    """Dense when it is small, and with a few entries a row when it is large."""
    density = min(rng.uniform(0.4, 1), rng.uniform(3, 8) / columns)
    return rng.integers(-3, 4, (rows, columns)) * (rng.random((rows, columns)) < density) * 1.0


def hessian(rng, n, curvature, flat=None):
    """`flat`, a direction with an entry equal to one, gets no curvature from a semidefinite H."""
    if curvature == "zero":
        return np.zeros((n, n))
    if curvature == "indefinite":
        upper = np.triu(integers(rng, n, n), 1)
        diagonal = rng.integers(-3, rng.choice([2, 6, 20]), n) * 1.0
        diagonal[rng.integers(n)] = -2
        return upper + upper.T + np.diag(diagonal)
    root = integers(rng, rng.integers(n), n)
    if flat is not None:
        root[:, np.argmax(flat == 1)] -= root @ flat
    return root.T @ root + (np.diag(rng.integers(1, 4, n)) if curvature == "definite" else 0)


def rows(rng, m, n, degenerate):
    A = integers(rng, m, n)
    if degenerate:
        # Repeated, dependent and empty rows.
        for i in np.flatnonzero(rng.random(m) < 0.3):
            A[i] = rng.integers(-1, 2, 2) @ A[rng.integers(m, size=2)]
    return A


def bounds_around(rng, values, active_share, degenerate):
    """Bounds that `values` satisfy, and multipliers that are complementary to them."""
    size = len(values)
    lower, upper = (values + sign * rng.choice([1, 2, 5, np.inf, np.inf], size) for sign in (-1, 1))
    side = rng.choice([-1, 1], size) * (rng.random(size) < active_share)
    equality = (side != 0) & (rng.random(size) < 0.25)
    lower, upper = np.where((side < 0) | equality, values, lower), np.where((side > 0) | equality, values, upper)
    multipliers = -side * rng.integers(1, 5, size) * (rng.random(size) >= 0.4 * degenerate)
    return lower, upper, multipliers


def stationary_problem(rng, H, A, degenerate):
    """A problem, and a point that satisfies its first-order conditions."""
    m, n = A.shape
    x = rng.integers(-4, 5, n) * 1.0
    share = rng.uniform(0.3, 0.9) if degenerate else rng.uniform(0.1, 0.9) * n / (n + m)
    (lb, ub, z), (l, u, y) = (bounds_around(rng, values, share, degenerate) for values in (x, A @ x))
    return make_problem(H, A.T @ y + z - H @ x, A, l, u, lb, ub), x


def known_optimum(rng, n, m, curvature="definite", degenerate=False):
    """Convex. A degenerate one has weakly active and dependent constraints, often more than n of them."""
    problem, x = stationary_problem(rng, hessian(rng, n, curvature), rows(rng, m, n, degenerate), degenerate)
    return replace(problem, statuses=("solved",), optimum=x)


def nonconvex(rng, n, m, degenerate=False, boxed=True):
    """A feasible problem with an indefinite H, and a stationary point of it."""
    problem, x = stationary_problem(rng, hessian(rng, n, "indefinite"), rows(rng, m, n, degenerate), degenerate)
    if not boxed:
        return replace(problem, statuses=("solved", "unbounded")), x
    lb, ub = np.maximum(problem.lb, x - 6), np.minimum(problem.ub, x + 6)
    return replace(problem, lb=lb, ub=ub, statuses=("solved",)), x


def squeezed(rng, problem, x, room):
    """With a row that opposes a sum of constraints active at x. Negative room leaves no feasible point."""
    normal = integers(rng, 1, problem.n)
    problem = problem.with_rows(normal, normal @ x, np.inf)
    values = problem.normals @ x
    signs = np.where(values == problem.lower, 1, np.where(values == problem.upper, -1, 0))
    chosen = rng.permutation(np.flatnonzero(signs))[: rng.integers(1, 6)]
    total = (signs[chosen] * rng.integers(1, 3, len(chosen))) @ problem.normals[chosen]
    problem = problem.with_rows(total, -np.inf, total @ x + room)
    return problem if room >= 0 else replace(problem, statuses=("infeasible",), optimum=None)


def infeasible(rng, n, m, curvature="definite", degenerate=False):
    problem = known_optimum(rng, n, m, curvature, degenerate)
    return squeezed(rng, problem, problem.optimum, -1)


def unbounded(rng, n, m, curvature="semidefinite", degenerate=False):
    """Feasible, with a ray. Where H is indefinite there may be local minimizers as well."""
    ray, pivot = integers(rng, 1, n)[0], rng.integers(n)
    ray[pivot] = 1
    H, A = hessian(rng, n, curvature, flat=ray), rows(rng, m, n, degenerate)
    if curvature == "indefinite":
        H[pivot, pivot] -= max(ray @ H @ ray + 1, 0)
    parallel = rng.random(m) < 0.5
    A[parallel, pivot] -= A[parallel] @ ray
    problem, _ = stationary_problem(rng, H, A, degenerate)
    c, rates = problem.c.copy(), problem.normals @ ray
    c[pivot] -= c @ ray + rng.integers(1, 4)
    lower, upper = np.where(rates < 0, -np.inf, problem.lower), np.where(rates > 0, np.inf, problem.upper)
    statuses = ("unbounded", "solved") if curvature == "indefinite" else ("unbounded",)
    return make_problem(H, c, A, lower[n:], upper[n:], lower[:n], upper[:n], statuses=statuses)


def trust_region_subproblem(rng, n, m):
    """As SQP poses it: boxed, indefinite, often with a zero gradient or repeated rows, often infeasible."""
    radius = rng.choice([0.25, 1, 4])
    l = rng.integers(-2, 3, m) * 1.0
    u = np.where(rng.random(m) < 0.4, l, np.inf)
    c = rng.integers(-2, 3, n) * rng.integers(2)
    return make_problem(hessian(rng, n, "indefinite"), c, rows(rng, m, n, True), l, u, -radius, radius)


def scaled(problem, columns, row_factors, weight):
    """The same problem in the variables x / columns."""
    p = problem
    return replace(
        p,
        H=weight * np.outer(columns, columns) * p.H,
        c=weight * columns * p.c,
        A=np.outer(row_factors, columns) * p.A,
        l=row_factors * p.l,
        u=row_factors * p.u,
        lb=p.lb / columns,
        ub=p.ub / columns,
        units=p.units / columns,
        optimum=None if p.optimum is None else p.optimum / columns,
    )


def rescaled(rng, problem, decades):
    """Rows, columns and the objective each get factors that span this many decades, centred on one."""
    reach = round(decades / 2 * np.log2(10))
    return scaled(problem, *(2.0 ** rng.integers(-reach, reach + 1, size) for size in (problem.n, problem.m, None)))


def blurred(rng, problem):
    """Factors that are not powers of two leave rounding errors in every entry, as real data have."""
    return scaled(problem, *(rng.uniform(0.7, 1.4, size) for size in (problem.n, problem.m, None)))


def banded(n, seed=0, shift=0.0):
    """A sparse problem of any size, with n // 2 rows. A shift below -1 makes it nonconvex."""
    rng, m = np.random.default_rng(seed), n // 2
    H = sp.diags_array([-1.0, 3.0 + shift, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csc")
    A = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n, n), format="csr")[: 2 * m : 2]
    return make_problem(H, 3 * rng.standard_normal(n), A, -0.5, 0.5, -1, 1, statuses=("solved",))


def generic(n, m, seed=0):
    """Strictly convex, feasible and dense, with real entries: one optimum, some tens of iterations away."""
    rng = np.random.default_rng(seed)
    root, A = rng.standard_normal((n, n)), rng.standard_normal((m, n))
    values = A @ rng.uniform(-0.5, 0.5, n)
    H, c = root.T @ root / n + np.eye(n), 5 * rng.standard_normal(n)
    return make_problem(H, c, A, values - 0.5, values + 0.5, -1, 1, statuses=("solved",))


def samples(build, count, largest=12):
    """Yields build(rng, n, m) for seeds from zero, printing each so that a failure shows its own."""
    for seed in range(count):
        rng = np.random.default_rng(seed)
        n = rng.integers(1, largest + 1)
        print(f"seed {seed}")
        yield build(rng, n, rng.integers(0, 2 * n))
