"""Problems with integer variables that are large enough for cuts and reformulations, each with its optimum.

Run it for more than the tests' sample: python tests/support/integer_families.py FIRST_SEED COUNT
"""

import itertools
import sys

import numpy as np
from scipy.optimize import milp

from sqic_py import solve_qp


def problem(H, c, A, l, u, lb, ub, integrality):
    m, n = A.shape
    l, u, lb, ub, integrality = (
        np.broadcast_to(values, size) * 1.0 for values, size in ((l, m), (u, m), (lb, n), (ub, n), (integrality, n))
    )
    return {"H": H, "c": c * 1.0, "A": A * 1.0, "l": l, "u": u, "lb": lb, "ub": ub, "integrality": integrality}


def with_highs(p):
    rows, bounds = (p["A"], p["l"], p["u"]), (p["lb"], p["ub"])
    found = milp(p["c"], integrality=p["integrality"], bounds=bounds, constraints=rows, options={"mip_rel_gap": 0})
    return p, {0: found.fun, 2: np.inf}[found.status]


def knapsack(rng):
    weights = rng.integers(5, 60, (2, 22))
    values = weights.mean(axis=0) + rng.uniform(0, 10, 22)
    return with_highs(problem(None, -values, weights, -np.inf, weights.sum(axis=1) // 2, 0, 1, 1))


def fixed_charge_flow(rng):
    """Four sources serve six sinks."""
    demand, k = rng.integers(5, 30, 6), 24
    supply = np.full(4, demand.sum() // 3)
    flows = np.r_[np.kron(np.eye(4), np.ones(6)), np.tile(np.eye(6), 4)]
    A = np.block([[flows, np.zeros((10, k))], [np.eye(k), -rng.choice([30, 1000]) * np.eye(k)]])
    l, u = np.r_[np.full(4, -np.inf), demand, np.full(k, -np.inf)], np.r_[supply, demand, np.zeros(k)]
    costs = np.r_[rng.uniform(1, 3, k), rng.uniform(30, 90, k)]
    return with_highs(problem(None, costs, A, l, u, 0, np.repeat([np.inf, 1], k), np.repeat([0, 1], k)))


def general_integers(rng):
    """With lower bounds of either sign, ranged rows and some continuous variables."""
    n, m = 16, 8
    A, lb = rng.integers(-9, 10, (m, n)) * (rng.random((m, n)) < 0.6), rng.integers(-5, 6, n)
    ub = lb + rng.choice([1, 1, 4, 9], n)
    middle = A @ rng.uniform(lb, ub)
    l, u = middle - rng.choice([2, 6, np.inf], m), middle + rng.choice([2, 6], m)
    return with_highs(problem(None, rng.normal(size=n), A, l, u, lb, ub, rng.random(n) < 0.8))


def semi_continuous(rng):
    n, m = 24, 5
    A, lb = rng.integers(1, 10, (m, n)) * (rng.random((m, n)) < 0.6), rng.integers(2, 7, n)
    need, costs = rng.uniform(40, 80, m), A.sum(axis=0) + rng.uniform(1, 4, n)
    return with_highs(problem(None, costs, A, need, need + 15, lb, lb + rng.integers(1, 4, n), rng.choice([2, 3], n)))


def switched_portfolio(rng):
    """Three holdings at most, of either sign or with a least size, and a fee for each."""
    k, (least, most) = 16, [(0, 1), (0.2, 0.6), (-0.5, 1)][rng.integers(3)]
    factors = rng.normal(size=(k, 3))
    risk, gain = 0.2 * factors @ factors.T + np.diag(rng.uniform(1, 3, k)), rng.uniform(0, 0.5, k)
    fee, eye, ones, zeros = rng.uniform(0, 0.02, k) * rng.integers(2), np.eye(k), np.ones((1, k)), np.zeros((1, k))
    best = np.inf
    for held in map(list, itertools.chain(*(itertools.combinations(range(k), size) for size in (1, 2, 3)))):
        rest = solve_qp(risk[np.ix_(held, held)], -gain[held], ones[:, held], 1, 1, lb=least, ub=most)
        best = min(best, rest.objective + fee[held].sum()) if rest.success else best
    A = np.block([[ones, zeros], [zeros, ones], [eye, -most * eye], [-eye, least * eye]])
    l, u = np.r_[1, np.full(2 * k + 1, -np.inf)], np.r_[1, 3, np.zeros(2 * k)]
    H = np.kron([[1, 0], [0, 0]], risk)
    return problem(H, np.r_[-gain, fee], A, l, u, np.repeat([-1, 0], k), 1, np.repeat([0, 1], k)), best


def binary_indefinite(rng):
    """Each variable takes one of two neighbouring values. Each half of them is enumerated, and then the pairs."""
    n = 22
    H, c, lb = np.triu(rng.integers(-9, 10, (n, n))) * 1.0, rng.normal(0, 5, n), rng.choice([0, 0, 0, -1, 2], n)
    H += H.T
    c -= H @ (lb + 0.5)
    most = lb.sum() + rng.choice([n // 3, n])
    half = np.array(list(itertools.product([0, 1], repeat=n // 2)))
    first, second = np.c_[half + lb[: n // 2], 0 * half], np.c_[0 * half, half + lb[n // 2 :]]
    own = [x @ c + (x @ H * x).sum(axis=1) / 2 for x in (first, second)]
    values = own[0][:, None] + own[1] + first @ H @ second.T
    best = values[first.sum(axis=1)[:, None] + second.sum(axis=1) <= most].min()
    return problem(H, c, np.ones((1, n)), -np.inf, most, lb, lb + 1, 1), best


FAMILIES = [knapsack, fixed_charge_flow, general_integers, semi_continuous, switched_portfolio, binary_indefinite]


def check_point(p, result):
    x, codes = result.x, p["integrality"].astype(int)
    assert (x == x.round())[codes & 1 == 1].all()
    assert ((p["lb"] <= x) & (x <= p["ub"]) | (codes > 1) & (x == 0)).all()
    assert (p["l"] - 1e-7 <= p["A"] @ x).all() and (p["A"] @ x <= p["u"] + 1e-7).all()
    curved = 0 if p["H"] is None else x @ p["H"] @ x / 2
    assert abs(p["c"] @ x + curved - result.objective) <= 1e-9 * (1 + abs(result.objective))


def check_answer(p, best, result):
    assert result.status == ("solved" if best < np.inf else "infeasible")
    if result.success:
        # The default gap, and as much again for the tolerance of HiGHS.
        margin = 1e-6 * (1 + abs(best))
        check_point(p, result)
        assert abs(result.objective - best) <= 2 * margin
        assert result.objective - 2 * margin <= result.bound <= best + margin


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    for seed, family in itertools.product(range(first, first + count), FAMILIES):
        p, best = family(np.random.default_rng(seed))
        try:
            check_answer(p, best, result := solve_qp(**p))
        except AssertionError:
            print(f"{family.__name__}, seed {seed}: {result.status}, {result.objective} in place of {best}", flush=True)
