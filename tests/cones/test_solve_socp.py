"""`solve_socp` against closed forms, chosen answers and enumeration."""

import pickle
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.cone_problems import verdict

from sqic_py import Cone, solve_socp


def ball(centre, radius):
    n = len(centre)
    return Cone(np.r_[np.zeros((1, n)), np.eye(n)], np.r_[radius, -np.asarray(centre)])


def test_no_status_of_a_random_problem_is_false():
    verdicts = [verdict(seed) for seed in range(100)]
    assert "false" not in verdicts and verdicts.count("right") >= 99


@pytest.mark.parametrize(
    ("point", "nearest"), [([6, 3, 4], [6, 3, 4]), ([1, 3, 4], [3, 1.8, 2.4]), ([-6, 3, 4], [0, 0, 0])]
)
def test_the_projection_inside_on_the_boundary_and_at_the_apex(point, nearest):
    result = solve_socp(np.eye(3), -np.array(point), cones=[Cone(np.eye(3))])
    assert result.success
    assert_allclose([result.x, result.w[0]], [nearest, np.subtract(nearest, point)], atol=1e-7)


@pytest.mark.parametrize("centre", [[0, 0], [1, -2]])
def test_a_quadratic_constraint(centre):
    Q, c = np.array([[2.0, 1], [1, 3]]), np.array([1.0, -1])
    result = solve_socp(None, c, cones=[Cone.quadratic(Q, -Q @ centre, 2 - Q @ centre @ centre / 2)])
    step = np.linalg.solve(Q, c)
    assert_allclose(result.x, centre - 2 * step / np.sqrt(c @ step), atol=1e-7)


def test_the_certificate_of_two_balls_apart():
    cones = [ball([0, 0], 1), ball([3, 0], 1)]
    result = solve_socp(None, [1, 1], cones=cones)
    assert result.status == "infeasible"
    scale, pairs = -sum(cone.g @ w for cone, w in zip(cones, result.w, strict=True)), zip(cones, result.w, strict=True)
    assert scale > 0 and all(w[0] >= np.linalg.norm(w[1:]) * (1 - 1e-12) for w in result.w)
    assert_allclose(sum(cone.F.T @ w for cone, w in pairs) / scale, 0, atol=1e-8)


def test_a_ray_lies_in_the_cone_and_descends():
    c = np.array([1.0, 2, 0])
    result = solve_socp(None, c, cones=[Cone(np.eye(3))])
    assert result.status == "unbounded" and c @ result.ray < 0
    assert result.ray[0] >= np.linalg.norm(result.ray[1:]) - 1e-9


def test_a_pickled_result_starts_a_shorter_solve():
    c = np.random.default_rng(0).normal(size=20)
    first = solve_socp(None, c, cones=[ball(np.zeros(20), 3)], lb=-1, ub=1)
    arguments = {"cones": [ball(np.zeros(20), 3.01)], "lb": -1, "ub": 1}
    starts = None, pickle.loads(pickle.dumps(first))
    cold, warm = (solve_socp(None, c, warm_start=start, **arguments) for start in starts)
    assert warm.objective == pytest.approx(cold.objective) and warm.info["rounds"] < cold.info["rounds"]


@pytest.mark.parametrize("seed", range(8))
def test_integers_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    centre, radius, c = rng.normal(size=3), rng.uniform(0.4, 2.5), rng.normal(size=3)
    values = [c @ x for x in product(range(-6, 7), repeat=3) if np.linalg.norm(x - centre) <= radius]
    result = solve_socp(None, c, cones=[ball(centre, radius)], integrality=1)
    assert result.status == ("solved" if values else "infeasible")
    assert not values or result.objective == pytest.approx(min(values))


@pytest.mark.parametrize("integrality", [None, 1])
def test_no_cones(integrality):
    assert solve_socp(None, [1, 1], cones=[], lb=[1, 2], integrality=integrality).objective == pytest.approx(3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve_socp(-np.eye(2), [0, 0], cones=[ball([0, 0], 1)]), "not positive semidefinite"),
        (lambda: Cone.quadratic(np.diag([1, -1]), None, 1), "not convex"),
        (lambda: solve_socp(None, [0, 0, 0], cones=[ball([0, 0], 1)]), "has 2 columns"),
        (lambda: solve_socp(None, [0, 0], cones=[np.eye(2)]), "must be a Cone"),
        (lambda: solve_socp(None, [0, 0], cones=[ball([0, 0], 1)], kkt="block_lu"), "does not apply"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
