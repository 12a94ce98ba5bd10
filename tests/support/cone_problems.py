"""Small problems with cones, built around a chosen answer.

Run it for more than the tests' sample: python tests/support/cone_problems.py FIRST_SEED COUNT
"""

import sys
from collections import Counter

import numpy as np

from sqic_py import Cone, solve_socp


def complementary_pair(rng, size):
    """A value and a multiplier: inside, on the boundary, or at the apex; now and then both at once."""
    tail = rng.normal(size=size - 1)
    edge, mirror, inside = (np.r_[f * np.linalg.norm(tail), sign * tail] for f, sign in ((1, 1), (1, -1), (1.5, 1)))
    pairs = (inside, 0 * edge), (edge, rng.uniform(0.2, 3) * mirror), (0 * edge, inside), (edge, 0 * edge)
    return pairs[rng.choice(4, p=[0.2, 0.5, 0.25, 0.05])]


def random_case(seed):
    """The arguments of `solve_socp`, the status and the objective. Odd seeds are in mixed units."""
    rng = np.random.default_rng(seed)
    n, m, status = rng.integers(2, 8), rng.integers(0, 3), rng.choice(["solved"] * 4 + ["infeasible", "unbounded"])
    x, A, y = rng.normal(size=n), rng.normal(size=(m, n)), rng.normal(size=m) * (rng.random(m) < 0.7)
    l, u = np.where(y >= 0, A @ x, -np.inf), np.where((y < 0) | (rng.random(m) < 0.3), A @ x, np.inf)
    factor = rng.normal(size=(rng.choice([0, 0, 1, n]), n))
    H, blocks = factor.T @ factor, []
    for size in rng.choice([1, 2, 3, 4, 5, 12], rng.integers(1, 4), p=[0.04, 0.2, 0.3, 0.2, 0.2, 0.06]):
        F = rng.normal(size=(size, n)) * (rng.random((size, n)) < rng.choice([0.4, 1]))
        s, w = complementary_pair(rng, size)
        blocks.append([F, s - F @ x, w])
    z = rng.normal(size=n) * (rng.random(n) < rng.choice([0, 0.4]))
    room = np.where(rng.random((2, n)) < 0.8, np.inf, rng.integers(0, 3, (2, n)))
    lb, ub = x - np.where(z > 0, 0, room[0]), x + np.where(z < 0, 0, room[1])
    c = A.T @ y + z + sum(F.T @ w for F, _, w in blocks) - H @ x
    if rng.random() < 0.15 and (w := blocks[0][2]).any():
        # The plane that supports the first cone at the solution, from its other side, leaves no interior.
        A, l, u = np.r_[A, [w @ blocks[0][0]]], np.r_[l, -np.inf], np.r_[u, -w @ blocks[0][1]]
    if status == "infeasible":
        F, g, _ = blocks[0]
        w = np.r_[1.0, rng.uniform(-0.8, 0.8, len(g) - 1) / np.sqrt(len(g))]
        A, l, u = np.r_[A, [w @ F]], np.r_[l, -np.inf], np.r_[u, -w @ g - rng.uniform(0.01, 1)]
    if status == "unbounded":
        ray = -c / np.linalg.norm(c) if c.any() else np.eye(n)[0]
        c, H, A, l, u = c - ray, 0 * H, A[:0], l[:0], u[:0]
        lb, ub = np.where(ray < 0, -np.inf, lb), np.where(ray > 0, np.inf, ub)
        for block in blocks:
            s = block[0] @ x + block[1]
            block[0][0] += (1.2 * np.linalg.norm(block[0][1:] @ ray) + 0.01 - block[0][0] @ ray) * ray
            block[1] = s - block[0] @ x
    spread = 3 * (seed % 2)
    columns, rows, worth = (10 ** rng.uniform(-spread, spread, size) for size in (n, len(l), ()))
    cones = []
    for F, g, _ in blocks:
        unit = 10 ** rng.uniform(-spread, spread)
        cones.append(Cone(unit * F * columns, unit * g))
    scaled = worth * H * np.outer(columns, columns), worth * c * columns, rows[:, None] * A * columns
    arguments = dict(zip("HcA", scaled, strict=True), l=rows * l, u=rows * u, lb=lb / columns, ub=ub / columns)
    return arguments | {"cones": cones}, status, worth * (x @ (c + H @ x / 2)), worth


def verdict(seed):
    arguments, status, objective, worth = random_case(seed)
    result = solve_socp(**arguments)
    if result.status not in ("solved", "infeasible", "unbounded"):
        return "undecided"
    is_near = abs(result.objective - objective) <= 1e-6 * (worth + abs(objective))
    return "right" if result.status == status and (is_near or status != "solved") else "false"


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    verdicts = {seed: verdict(seed) for seed in range(first, first + count)}
    print(Counter(verdicts.values()), {seed: found for seed, found in verdicts.items() if found != "right"})
