"""`solve_ls` with integer variables, against enumeration."""

from itertools import product

import numpy as np
import pytest

from sqic_py import solve_ls


@pytest.mark.parametrize("rows", [2, 6])
@pytest.mark.parametrize("seed", range(4))
def test_the_closest_lattice_point(seed, rows):
    rng = np.random.default_rng(seed)
    F, b = rng.normal(size=(rows, 3)), 2 * rng.normal(size=rows)
    least = min(((F @ x - b) ** 2).sum() / 2 for x in product(range(-3, 4), repeat=3))
    result = solve_ls(F, b, lb=-3, ub=3, integrality=1)
    assert result.success and result.objective == pytest.approx(least) and result.bound <= result.objective
    assert (result.x == result.x.round()).all()


def test_no_whole_point():
    assert solve_ls(np.eye(2), [0.4, 1.7], lb=0.2, ub=0.8, integrality=[1, 0]).status == "infeasible"
