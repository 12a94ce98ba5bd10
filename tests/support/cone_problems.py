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
    for size in rng.integers(2, 6, rng.integers(1, 4)):
        F, (s, w) = rng.normal(size=(size, n)), complementary_pair(rng, size)
        blocks.append([F, s - F @ x, w])
    c = A.T @ y + sum(F.T @ w for F, _, w in blocks) - H @ x
    if status == "infeasible":
        F, g, _ = blocks[0]
        w = np.r_[1.0, rng.uniform(-0.4, 0.4, len(g) - 1)]
        A, l, u = np.r_[A, [w @ F]], np.r_[l, -np.inf], np.r_[u, -w @ g - rng.uniform(0.01, 1)]
    if status == "unbounded":
        ray = -c / np.linalg.norm(c) if c.any() else np.eye(n)[0]
        c, H, A, l, u = c - ray, 0 * H, A[:0], l[:0], u[:0]
        for block in blocks:
            s = block[0] @ x + block[1]
            block[0][0] += (1.2 * np.linalg.norm(block[0][1:] @ ray) - block[0][0] @ ray) * ray
            block[1] = s - block[0] @ x
    spread = 6 * (seed % 2)
    columns, rows, worth = (2.0 ** rng.integers(-spread, spread + 1, size) for size in (n, len(l), ()))
    cones = []
    for F, g, _ in blocks:
        unit = 2.0 ** rng.integers(-spread, spread + 1)
        cones.append(Cone(unit * F * columns, unit * g))
    scaled = worth * H * np.outer(columns, columns), worth * c * columns, rows[:, None] * A * columns
    arguments = dict(zip("HcA", scaled, strict=True), l=rows * l, u=rows * u, cones=cones)
    return arguments, status, worth * (x @ (c + H @ x / 2)), worth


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
