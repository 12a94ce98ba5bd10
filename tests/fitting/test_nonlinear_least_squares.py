"""`least_squares` against closed forms, SciPy, and optimality conditions checked with NumPy."""

import numpy as np
import pytest
import scipy.optimize as so
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

from sqic_py import least_squares

T = np.linspace(0.1, 4, 30)
# The model, its true parameters and a start.
MODELS = {
    "decay": (lambda p: p[0] * np.exp(-p[1] * T) + p[2], [3, 1.3, 0.5], [1, 0.2, 0]),
    "two_decays": (lambda p: p[0] * np.exp(-p[1] * T) + p[2] * np.exp(-p[3] * T), [3, 4, 2, 0.4], [1, 2, 1, 0.1]),
    "saturation": (lambda p: p[0] * T / (p[1] + T), [200, 0.6], [20, 3]),
    "sigmoid": (lambda p: p[0] / (1 + np.exp(p[1] - p[2] * T)), [70, 3, 2], [100, 1, 1]),
    "peak": (lambda p: p[0] * np.exp(-(((T - p[1]) / p[2]) ** 2)), [5, 2, 0.5], [1, 1.5, 1]),
    "mixed_units": (lambda p: 1e-6 * p[0] * np.exp(-1e7 * p[1] * T), [3e6, 1e-7], [1e6, 3e-7]),
}
TIGHT = {"ftol": 1e-14, "xtol": 1e-14, "gtol": 1e-14, "x_scale": "jac"}


def noisy_fit(name, outliers=0):
    model, truth, start = MODELS[name]
    data = model(truth) + 0.02 * np.random.default_rng(0).normal(size=T.size)
    data[3 : 3 + 7 * outliers : 7] += 3
    return lambda p: model(p) - data, start


def valley(x):
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])


def valley_jacobian(x):
    return np.array([[-20 * x[0], 10], [-1, 0]])


@pytest.mark.parametrize("jac", ["2-point", "3-point", "cs"])
@pytest.mark.parametrize("name", MODELS)
def test_fit_reaches_scipys_cost(name, jac):
    residuals, start = noisy_fit(name)
    result = least_squares(residuals, start, jac)
    assert result.success
    assert result.cost == pytest.approx(so.least_squares(residuals, start, "cs", **TIGHT).cost, rel=1e-7)
    assert_allclose(result.fun, residuals(result.x))


@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy", "arctan", lambda z: np.array([z, z**0, 0 * z])])
def test_robust_loss_agrees_with_scipy(loss):
    residuals, start = noisy_fit("decay", outliers=3)[0], [2.5, 1, 0.4]
    result = least_squares(residuals, start, loss=loss, f_scale=0.1)
    peer = so.least_squares(residuals, start, loss=loss, f_scale=0.1, **TIGHT)
    assert result.success and result.cost == pytest.approx(peer.cost, rel=1e-7)
    assert_allclose(result.x, peer.x, rtol=1e-3)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_matrix, sp.coo_array, aslinearoperator, np.ndarray.tolist])
def test_forms_of_the_jacobian(form):
    result = least_squares(valley, [-1.2, 1], lambda x: form(valley_jacobian(x)))
    assert result.success
    assert_allclose(result.x, 1, atol=1e-7)


@pytest.mark.parametrize("bounds", [([-2, -2], [0.5, 2]), so.Bounds(-2, [0.5, 2])])
def test_bounds_are_reached_and_never_crossed(bounds):
    def guarded(x):
        assert x[0] <= 0.5
        return valley(x)

    result = least_squares(guarded, [-1.2, 1], bounds=bounds)
    assert result.success and result.active_mask.tolist() == [1, 0]
    assert_allclose([result.x, result.z], [[0.5, 0.25], [-0.5, 0]], atol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_linear_residuals_in_a_box(seed):
    rng = np.random.default_rng(seed)
    F, b = rng.normal(size=(20, 8)), 3 * rng.normal(size=20)
    result = least_squares(lambda x: F @ x - b, np.full(8, 0.1), lambda x: F, (0, 0.5))
    assert result.success
    assert_allclose(result.x, so.lsq_linear(F, b, (0, 0.5), "bvls").x, atol=1e-7)


@pytest.mark.parametrize("start", [[1, 0], [0.1, 0.1], [5, -5]])
@pytest.mark.parametrize("kind", ["eq", "ineq"])
@pytest.mark.parametrize("distance", [1.5, 5, 50])
def test_nearest_point_of_a_circle(distance, kind, start):
    target, circle = distance * np.array([0.6, 0.8]), {"type": kind, "fun": lambda x: 1 - x @ x}
    result = least_squares(lambda x: x - target, start, constraints=circle)
    assert result.success, result.message
    assert_allclose(result.x, [0.6, 0.8], atol=1e-4)
    assert_allclose(result.y, (distance - 1) / 2, rtol=1e-3)


def test_linear_constraint():
    result = least_squares(lambda x: x - [1, 2, 3], np.zeros(3), constraints=so.LinearConstraint(np.ones(3), 3, 3))
    assert result.success
    assert_allclose([*result.x, *result.y], [0, 1, 2, -1], atol=1e-7)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "eq", "fun": lambda x: x @ x + 1},
        so.LinearConstraint([[1, 1], [1, 1]], [2, -np.inf], [np.inf, 1]),
        [{"type": "ineq", "fun": lambda x: 1e-9 * (x[0] - 2)}, {"type": "ineq", "fun": lambda x: 1e-9 * (1 - x[0])}],
    ],
)
def test_constraints_that_cannot_be_met(constraints):
    result = least_squares(lambda x: x - 1, [0.5, 0.3], constraints=constraints)
    assert (result.status, result.success) == (-3, False)


@pytest.mark.parametrize("by_pattern", [False, True])
def test_large_sparse_system(by_pattern):
    n = 600
    K = sp.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    truth = np.sin(np.arange(n))
    given = {"jac_sparsity": K} if by_pattern else {"jac": lambda x: K + sp.diags_array(3 * x**2)}
    result = least_squares(lambda x: K @ (x - truth) + x**3 - truth**3, np.ones(n), **given)
    assert result.success and sp.issparse(result.jac)
    assert_allclose(result.x, truth, atol=1e-7)


@pytest.mark.parametrize("start,target", [(1e-12, 5.0), (1.0, 1e12), (0.0, 1e-12), (1e-20, 1.0)])
def test_start_of_another_size_is_no_solution(start, target):
    result = least_squares(lambda x: x - target, [start], lambda x: [[1.0]])
    assert result.success and result.x[0] == pytest.approx(target, rel=1e-7, abs=0)


@pytest.mark.parametrize("start", [1e-12, 1e-9])
def test_tiny_start_by_differences(start):
    result = least_squares(lambda x: x - [5, 2], [start, 1])
    assert result.success
    assert_allclose(result.x, [5, 2], rtol=1e-7)


def test_centre_far_from_its_origin():
    t = 1.7e9 + np.linspace(-30, 30, 41)

    def pulse(p):
        return p[0] * np.exp(-(((t - p[1]) / 8) ** 2))

    result = least_squares(lambda p: pulse(p) - pulse([2, 1.7e9]), [1, 1.7e9 + 4])
    assert result.success
    assert_allclose(result.x - [0, 1.7e9], [2, 0], atol=1e-5)


def test_wrong_jacobian_is_no_success():
    result = least_squares(valley, [-1.2, 1], lambda x: -valley_jacobian(x))
    assert (result.status, result.success) == (-4, False)


def test_jacobian_that_vanishes_at_the_minimizer():
    result = least_squares(lambda x: (x - 3) ** 2 + 1, [1.0, 7.0])
    assert result.success
    assert_allclose(result.x, 3, atol=1e-3)


def test_undefined_trial_point_shortens_the_step():
    result = least_squares(lambda x: np.log(x) + 5 if x[0] > 0 else [np.nan], [3.0])
    assert result.success and result.x[0] == pytest.approx(np.exp(-5))


def test_start_that_the_linear_constraints_move_onto_a_bound():
    row = so.LinearConstraint([1, 1], 1, 1)
    with np.errstate(divide="ignore"):
        result = least_squares(lambda x: np.log(x / [0.3, 0.7]), [3, 0.1], bounds=(0, 5), constraints=row)
    assert result.success
    assert_allclose(result.x, [0.3, 0.7], atol=1e-7)


def test_arguments_limit_callback_and_printing(capsys):
    def stop(intermediate_result):
        if intermediate_result.nit == 2:
            raise StopIteration

    assert least_squares(lambda x, a, b: x - a * b, 0, args=(2,), kwargs={"b": 3}).x == pytest.approx([6])
    limited = least_squares(valley, [-1.2, 1], max_nfev=3)
    assert (limited.status, limited.success, limited.nfev) == (0, False, 3)
    stopped = least_squares(valley, [-1.2, 1], callback=stop, verbose=2)
    assert (stopped.status, stopped.nit) == (-2, 2)
    assert stopped.message in capsys.readouterr().out


@pytest.mark.parametrize(
    "mistake,message",
    [
        ({"loss": "l1"}, "loss must be"),
        ({"f_scale": 0}, "f_scale"),
        ({"method": "newton"}, "method"),
        ({"bounds": (1, 0)}, "bounds"),
        ({"bounds": (0, 1, 2)}, "bounds"),
        ({"max_nfev": 0}, "max_nfev"),
        ({"fun": lambda x: x * np.nan}, "not finite"),
        ({"jac": lambda x: np.full((2, 2), np.nan)}, "derivative is not finite"),
        ({"jac": lambda x: np.ones((3, 2))}, "shape"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises(ValueError, match=message):
        least_squares(**{"fun": valley, "x0": [0.0, 0.0]} | mistake)


def test_an_infinite_slope_on_a_bound_is_approached_from_inside():
    with np.errstate(divide="ignore"):
        result = least_squares(lambda x: np.sqrt(x) + [1, -2], [1, 1], lambda x: np.diag(0.5 / np.sqrt(x)), (0, 9))
    assert result.success
    assert_allclose(result.x, [0, 4], atol=1e-4)


def test_a_column_that_was_once_huge_does_not_end_the_fit():
    times = np.linspace(0, 5, 30)
    result = least_squares(lambda p: p[0] * np.exp(-p[1] * times) + p[2] - 2 * np.exp(-0.7 * times), [1, -8, 0])
    assert not result.success or result.optimality < 1e-2


def test_no_residuals_leave_the_start():
    assert_allclose(least_squares(lambda x: np.zeros(0), [1, 2]).x, [1, 2])
