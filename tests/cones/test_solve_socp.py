"""`solve_socp` against closed forms, chosen answers and enumeration."""

import pickle
from itertools import product

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from support.cone_problems import verdict

from sqic_py import Cone, solve_socp


def ball(centre, radius):
    n = len(centre)
    return Cone(np.r_[np.zeros((1, n)), np.eye(n)], np.r_[radius, -np.asarray(centre)])


def test_no_status_of_a_random_problem_is_false():
    verdicts = [verdict(seed) for seed in range(400)]
    assert "false" not in verdicts and verdicts.count("right") >= 398


def assert_optimal(result, H, c, cones, lb=-np.inf, ub=np.inf):
    """The optimality conditions, in plain NumPy."""
    assert result.success and (lb <= result.x).all() and (result.x <= ub).all()
    gradient = H @ result.x + c - result.z
    for cone, w in zip(cones, result.w, strict=True):
        s, gradient = cone.F @ result.x + cone.g, gradient - cone.F.T @ w
        assert np.linalg.norm(s[1:]) <= s[0] + 1e-9 and np.linalg.norm(w[1:]) <= w[0] + 1e-12 and abs(s @ w) < 1e-8
    assert_allclose(gradient, 0, atol=1e-9)
    assert (result.x == lb)[result.z > 0].all() and (result.x == ub)[result.z < 0].all()


def mixed_cones(rng, n):
    """Long sparse cones, which keep their rows, beside dense and short ones, which are turned."""
    shapes = (n, 2 / n), (n // 2, 3 / n), (8, 1), (3, 0.1), (2, 0.2), (1, 0.3)
    tails = [sp.random_array((k, n), density=share, random_state=rng).toarray() for k, share in shapes]
    return [Cone(F, np.r_[0.3, np.zeros(len(F) - 1)]) for F in tails]


@pytest.mark.parametrize("seed", range(6))
def test_cones_of_every_layout_from_cold_and_from_warm(seed):
    rng, n = np.random.default_rng(seed), 40
    H, c, cones, result = np.diag(rng.random(n) * (seed % 2)), rng.normal(size=n), mixed_cones(rng, n), None
    lb, ub = np.r_[0, -np.ones(n - 1)], np.r_[0, np.ones(n - 1)]
    for step in range(4):
        result = solve_socp(H, c + 0.01 * step, cones=cones, lb=lb, ub=ub, warm_start=result)
        assert_optimal(result, H, c + 0.01 * step, cones, lb, ub)


def test_a_warm_start_leaves_an_apex_and_comes_back():
    result, cones = None, [Cone(np.eye(3))]
    for point, nearest in ([-6, 3, 4], [0, 0, 0]), ([1, 3, 4], [3, 1.8, 2.4]), ([-6, 3, 4], [0, 0, 0]):
        result = solve_socp(np.eye(3), -np.array(point), cones=cones, warm_start=result)
        assert_allclose(result.x, nearest, atol=1e-10)


@pytest.mark.parametrize("least", [-np.inf, 0, 50])
def test_a_qp_in_disguise(least):
    """The last variable is half the norm of the residuals, unless its bound holds it higher."""
    rng = np.random.default_rng(0)
    F, b = rng.normal(size=(12, 4)), rng.normal(size=12)
    H, cone = np.diag([0, 0, 0, 0, 3.0]), Cone(np.block([[np.zeros(4), 2], [F, np.zeros((12, 1))]]), np.r_[0, -b])
    lb = np.r_[np.full(4, -np.inf), least]
    result = solve_socp(H, np.zeros(5), cones=[cone], lb=lb)
    assert_optimal(result, H, np.zeros(5), [cone], lb)
    x, squares = np.linalg.lstsq(F, b, rcond=None)[:2]
    assert result.x[4] == pytest.approx(max(np.sqrt(squares[0]) / 2, least))
    assert least > 0 or result.iterations <= 1 and np.allclose(result.x[:4], x)


def test_a_single_feasible_point_without_multipliers_is_never_wrongly_solved():
    result = solve_socp(None, [0, 1], cones=[ball([-1, 0], 1), ball([1, 0], 1)])
    assert result.status in ("solved_inaccurate", "numerical_error") or abs(result.objective) < 1e-7


@pytest.mark.parametrize("limit", [{"max_iter": 2}, {"time_limit": 0}])
def test_limits(limit):
    result = solve_socp(None, [1, 2], cones=[ball([0, 0], 1)], lb=-0.8, **limit)
    assert result.status in ("iteration_limit", "time_limit") and result.iterations <= 2 and min(result.x) >= -0.8


def test_crossed_bounds_are_named():
    result = solve_socp(None, [1, 2], cones=[ball([0, 0], 1)], lb=[0, 1], ub=[1, 0])
    assert result.status == "infeasible" and "variable 1" in result.message


def test_labels_are_aligned():
    pd = pytest.importorskip("pandas")
    c, Q = pd.Series({"a": -1.0, "b": 0.0}), pd.DataFrame(np.diag([2.0, 8.0]), ["b", "a"], ["b", "a"])
    ellipse = Cone(pd.DataFrame([[0, 0], [1, 0], [0, 2]], columns=["b", "a"]), [2, 0, 0])
    for cone in ellipse, Cone.quadratic(Q, None, 4):
        assert_allclose(solve_socp(None, c, cones=[cone], lb=pd.Series({"b": 1.2, "a": 0})).x, [0.8, 1.2])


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


@pytest.mark.parametrize("curvature", [1e-8, 1e-14, 1e-18])
def test_a_quadratic_constraint_that_is_nearly_linear(curvature):
    cones = [Cone.quadratic([[2 * curvature]], [1], 1)]
    assert solve_socp(None, [-1], cones=cones).x == pytest.approx([1 - curvature], abs=1e-9)
    assert solve_socp(None, [1], cones=cones, lb=1.01).status == "infeasible"


def test_a_quadratic_constraint_with_one_steep_slope():
    cones = [Cone.quadratic(np.diag([2, 0]), [0, 1e9], 1)]
    assert solve_socp(None, [-1, 0], cones=cones, lb=[None, 0]).x == pytest.approx([1, 0])
    assert solve_socp(None, [1, 0], cones=cones, lb=[2, 0]).status == "infeasible"


def test_an_ellipse_that_is_nearly_a_strip_is_bounded():
    assert solve_socp(None, [-3, -4], cones=[Cone.quadratic([[1, 1], [1, 1 + 1e-12]], None, 1)]).status != "unbounded"


@pytest.mark.parametrize("size", [1e4, 1e8])
def test_a_parabola_far_from_its_vertex(size):
    """x² ≤ t, as modelling tools write it."""
    cones = [Cone([[0, 1], [0, -1], [2, 0]], [1, 1, 0])]
    lowest, steepest = (
        solve_socp(None, [0, 1], cones=cones, lb=[size, None]),
        solve_socp(None, [-1, 1 / size], cones=cones),
    )
    assert lowest.success and lowest.objective == pytest.approx(size**2, rel=1e-8)
    assert steepest.success and steepest.objective == pytest.approx(-size / 4, rel=1e-8)


@pytest.mark.parametrize("origin", [1e6, 1e9])
def test_disjoint_balls_at_a_far_origin_are_not_solved(origin):
    status = solve_socp(None, [1, 1], cones=[ball([origin, 0], 1), ball([origin, 2.1], 1)]).status
    assert status == "infeasible" or status == "numerical_error" and origin > 1e8


@pytest.mark.parametrize("seed", range(5))
def test_the_certificate_of_a_sparse_problem(seed):
    """The last row asks for one less than the least value that the others allow."""
    rng, n = np.random.default_rng(seed), 90
    A, *Fs = (rng.normal(size=(k, n)) * (rng.random((k, n)) < 4 / n) for k in [40] + [4] * 30)
    y, ws = rng.random(40), np.c_[np.full(30, 2.5), rng.uniform(-1, 1, (30, 3))]
    cones = [Cone(F, [2, 0, 0, 0]) for F in Fs]
    A = np.r_[A, [-y @ A - sum(w @ F for w, F in zip(ws, Fs, strict=True))]]
    l = np.r_[-np.ones(40), y.sum() + 2 * ws[:, 0].sum() + 1]
    result = solve_socp(None, rng.normal(size=n), A, l, cones=cones)
    pull = A.T @ result.y + sum(w @ F for w, F in zip(result.w, Fs, strict=True))
    gain = result.y @ l - 2 * sum(w[0] for w in result.w)
    assert result.status == "infeasible" and gain > 0 and abs(pull).max() < 1e-9 * gain and (result.y >= 0).all()
    assert all(w[0] >= np.linalg.norm(w[1:]) * (1 - 1e-15) for w in result.w)


def test_a_flat_ray_at_a_far_origin():
    H, origin = np.array([[1.0, -1, 0], [-1, 1, 0], [0, 0, 0]]), np.array([3e5, -2e5, 0])
    result = solve_socp(H, [-1, 0, 0] - H @ origin, cones=[Cone([[2, 0, 0], [0, 1, 0], [0, 0, 1]])])
    assert result.status == "unbounded" and result.ray[:2] == pytest.approx([1, 1])


def test_the_nearest_lattice_point_by_its_norm():
    rng = np.random.default_rng(0)
    F, b = rng.normal(size=(7, 4)), 3 * rng.normal(size=7)
    cone = Cone(np.block([[np.zeros(4), 1], [F, np.zeros((7, 1))]]), np.r_[0, -b])
    problem = {"cones": [cone], "lb": [-4] * 4 + [0], "ub": [4] * 4 + [None], "integrality": [1, 1, 1, 1, 0]}
    best = min(np.linalg.norm(F @ x - b) for x in product(range(-4, 5), repeat=4))
    result, cut_short = (
        solve_socp(None, np.eye(5)[4], **problem),
        solve_socp(None, np.eye(5)[4], **problem, node_limit=0),
    )
    assert result.success and result.objective == pytest.approx(best) and result.info["nodes"] < 100
    assert cut_short.status == "node_limit" and 0 < cut_short.bound <= best
    assert solve_socp(None, np.eye(5)[4], **problem, node_limit=0, x0=result.x).objective == pytest.approx(best)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [(([[1, 1], [0, 1]], None, 1), "Q"), ((np.eye(2), [1], 1), "a"), ((np.eye(2), None, [1, 2]), "ub")],
)
def test_a_bad_quadratic_is_named(arguments, name):
    with pytest.raises(ValueError, match=f"^{name} "):
        Cone.quadratic(*arguments)
