"""A knapsack that no search solves at its root, and its optimum by enumeration."""

import itertools

import numpy as np

_rng = np.random.default_rng(1)
WEIGHTS = _rng.integers(20, 100, (3, 14)).astype(float)
VALUES = WEIGHTS.mean(axis=0) + _rng.uniform(0, 5, 14)
ROOM = WEIGHTS.sum(axis=1) // 2

_choices = np.array(list(itertools.product((0.0, 1.0), repeat=VALUES.size)))
BEST = max(_choices[(_choices @ WEIGHTS.T <= ROOM).all(axis=1)], key=VALUES.dot)
OPTIMUM = VALUES @ BEST
