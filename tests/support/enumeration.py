"""Small problems with integer variables, and their optima by enumeration.

Run it for more than the tests' sample: python tests/support/enumeration.py FIRST_SEED COUNT
"""

import itertools
import sys
from dataclasses import dataclass

import numpy as np

from sqic_py import solve_qp


@dataclass
class Case:
    """The first `k` variables are discrete. Its whole numbers keep the enumeration exact."""

    H: np.ndarray
    c: np.ndarray
    A: np.ndarray
    l: np.ndarray
    u: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    codes: np.ndarray
    k: int


def random_case(rng):
    k, free, m = rng.integers(1, 5), rng.integers(0, 4), rng.integers(0, 4)
    n = k + free
    codes = np.r_[rng.choice([1, 1, 1, 1, 1, 2, 3], k), np.zeros(free, int)]
    lb = np.where(codes > 1, rng.integers(1, 3, n), rng.choice([0, 0, 0, -1, -2], n)) * 1.0
    ub = lb + np.r_[rng.choice([1, 1, 1, 2, 3], k), rng.choice([1, 4, 10, np.inf], free)]
    factor = rng.integers(-2, 3, (rng.choice([0, 1, n, n + 2]), n))
    H, is_binary = 1.0 * factor.T @ factor, (codes == 1) & (ub - lb == 1)
    if rng.random() < 0.2:
        part = rng.integers(-3, 4, (n, n)) * np.outer(is_binary, is_binary)
        H += part + part.T
    A = rng.integers(-4, 5, (m, n)) * (rng.random((m, n)) < 0.7) * 1.0
    middle = A @ np.minimum(lb + rng.integers(0, 2, n), ub) + rng.choice([0, 0, 0, 0.5], m)
    l, u = middle - rng.choice([0, 1, np.inf], m), middle + rng.choice([0, 2, np.inf], m)
    for z in np.flatnonzero(is_binary & (lb == 0) & (rng.random(n) < 0.6)):
        # A row that holds only while z is zero, or only while it is one.
        row, big = rng.integers(-2, 3, n) * (rng.random(n) < 0.6) * 1.0, 10.0 ** rng.choice([1, 3, 6, 8, 10])
        row[z] = rng.choice([-big, big])
        A, l, u = np.r_[A, [row]], np.r_[l, -np.inf], np.r_[u, rng.integers(0, 3) + max(row[z], 0)]
    c = rng.integers(-6, 7, n) * rng.choice([1, 1, 0.5, 0.37])
    # A cost that drives a variable to a side of 1e10 would drown all other terms of the objective.
    c = np.where((ub == np.inf) & (rng.random() < 0.9 or len(A) > m), np.abs(c), c)
    return Case(H, c, A, l, u, lb, ub, codes, k)


def choices(case, j):
    values = [(v, v) for v in np.arange(case.lb[j], case.ub[j] + 1)]
    return [(0.0, 0.0)] * int(case.codes[j] > 1) + (values if case.codes[j] & 1 else [(case.lb[j], case.ub[j])])


def optimum(case):
    """Infinite if there is no feasible point, and minus that if the objective has no bound."""
    best, k = np.inf, case.k
    for ranges in itertools.product(*(choices(case, j) for j in range(k))):
        lb, ub = np.r_[np.array(ranges)[:, 0], case.lb[k:]], np.r_[np.array(ranges)[:, 1], case.ub[k:]]
        fixed, rest = np.where(lb == ub, lb, 0), lb < ub
        l, u, A = case.l - case.A @ fixed, case.u - case.A @ fixed, case.A[:, rest]
        is_empty = ~A.any(axis=1)
        if (l[is_empty] > 0).any() or (u[is_empty] < 0).any():
            continue
        value = fixed @ (case.c + case.H @ fixed / 2)
        if rest.any():
            H, c = case.H[np.ix_(rest, rest)], (case.c + case.H @ fixed)[rest]
            result = solve_qp(H, c, A, l, u, lb=lb[rest], ub=ub[rest])
            value += {"solved": result.objective, "infeasible": np.inf, "unbounded": -np.inf}[result.status]
        best = min(best, value)
    return best


def fault(seed):
    """What is wrong with the answer to this seed's problem, which half of the seeds pose in mixed units."""
    rng = np.random.default_rng(seed)
    case = random_case(rng)
    spread = 12 * (seed % 2)
    # Units of a few digits leave the data exact, and are none that a scaling by powers of two could undo.
    rows, columns, worth = (
        2.0 ** rng.integers(-spread, spread + 1, size) * rng.integers(64, 65 + 5 * spread, size) / 64
        for size in (len(case.l), len(case.c), ())
    )
    columns[case.codes & 1 == 1] = 1
    result = solve_qp(
        worth * case.H * np.outer(columns, columns),
        worth * case.c * columns,
        rows[:, None] * case.A * columns,
        rows * case.l,
        rows * case.u,
        lb=case.lb / columns,
        ub=case.ub / columns,
        integrality=case.codes,
    )
    best, found = optimum(case), result.objective / worth
    status = "solved" if np.isfinite(best) else "infeasible" if best > 0 else "unbounded"
    if result.status != status:
        return f"seed {seed}: {result.status} in place of {status}"
    whole = result.x[case.codes & 1 == 1]
    if result.success and not (abs(found - best) <= 2e-6 * abs(best) + 1e-7 and (whole == whole.round()).all()):
        return f"seed {seed}: the objective is {found} in place of {best}"
    if result.success and not result.bound / worth <= best + 1e-7 * (1 + abs(best)):
        return f"seed {seed}: the bound {result.bound / worth} is above {best}"
    return None


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    faults = [print(found, flush=True) for found in map(fault, range(first, first + count)) if found]
    print(f"{len(faults)} faults in {count} problems")
    sys.exit(bool(faults))
