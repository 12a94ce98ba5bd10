"""NLPSolver on the nearest point of a ball, which has a closed form, and on a chain of cubic equations."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from sqic_py import NLPSolver, minimize


class Ball:
    """The target, the weight and the centre are outside state."""

    def __init__(self, n=3, form=np.asarray):
        self.target, self.weight, self.centre, self.form = np.linspace(1, 2, n), 1.0, np.zeros(n), form

    def fun(self, x, shift=0.0):
        return self.weight * ((x - self.target - shift) ** 2).sum() / 2

    def jac(self, x, shift=0.0):
        return self.weight * (x - self.target - shift)

    def hess(self, x, shift=0.0):
        return self.form(self.weight * np.eye(x.size))

    def row(self, x):
        return ((x - self.centre) ** 2).sum()

    def row_jac(self, x):
        return self.form(2 * (x - self.centre)[None])

    def row_hess(self, x, y):
        return self.form(2 * y[0] * np.eye(x.size))

    def solver(self, order=2, more=(), **options):
        own = dict([("jac", self.jac), ("hess", self.hess)][:order])
        ball = NonlinearConstraint(self.row, -np.inf, 1, *[self.row_jac, self.row_hess][:order])
        return NLPSolver(self.fun, np.zeros(self.target.size), constraints=[ball, *more], **own, **options)

    def check(self, result, radius=1.0, shift=0.0):
        away = self.target + shift - self.centre
        excess = max(np.linalg.norm(away) / radius, 1)
        assert result.success
        assert result.x == pytest.approx(self.centre + away / excess, abs=1e-5)
        assert result.y[0] / self.weight == pytest.approx((1 - excess) / 2, rel=1e-4, abs=1e-5)
        assert (result.fun, result.constr[0][0]) == pytest.approx((self.fun(result.x, shift), self.row(result.x)))


@pytest.fixture(params=[0, 1, 2], ids=["values", "gradients", "hessians"])
def order(request):
    return request.param


@pytest.mark.parametrize(("n", "form"), [(3, np.asarray), (3, sp.csr_array), (250, sp.csr_array), (250, sp.coo_matrix)])
def test_outside_state_is_read_afresh(n, form, order):
    ball, rng = Ball(n, form), np.random.default_rng(0)
    solver = ball.solver(max(order, n > 3))
    solver.solve()
    for _ in range(5):
        ball.target, ball.centre = ball.target + rng.normal(0, 0.03, n), ball.centre + rng.normal(0, 0.01, n)
        ball.check(result := solver.solve())
        assert (result.algorithm == "newton") == (order == 2)


@pytest.mark.parametrize("weight", [1e-8, 1e-4, 1e6])
def test_an_objective_that_changes_its_size(weight, order):
    ball = Ball()
    solver = ball.solver(order)
    solver.solve()
    ball.weight, ball.target = weight, ball.target[::-1]
    ball.check(solver.solve())


def test_an_unchanged_problem_needs_no_iteration(order):
    solver = Ball().solver(order)
    assert solver.solve().nit > 0
    assert solver.solve().nit == 0


@pytest.mark.parametrize("has_solved", [False, True])
def test_each_argument_of_update(order, has_solved):
    ball = Ball()
    solver = ball.solver(order, [LinearConstraint([1, 0, 0], -9, 9)])
    if has_solved:
        solver.solve()
    solver.update(u=[4, 9])
    ball.check(solver.solve(), radius=2)
    solver.update(args=(0.5,))
    ball.check(solver.solve(), radius=2, shift=0.5)
    solver.update(u=None)
    ball.check(solver.solve(), radius=np.inf, shift=0.5)
    solver.update(l=[-np.inf, 3])
    assert solver.solve().x == pytest.approx([3, 2, 2.5], abs=1e-5)
    solver.update(lb=[0, 2.25, 0], ub=[5, 5, 1])
    result = solver.solve()
    assert (*result.x, *result.y, *result.z) == pytest.approx([3, 2.25, 1, 0, 1.5, 0, 0.25, -1.5], abs=1e-5)
    solver.update(lb=None, ub=None, l=None, args=())
    ball.check(solver.solve(), radius=np.inf)


@pytest.mark.parametrize("bad", [{"lb": 1, "ub": 0}, {"l": 2}, {"u": [1, 2]}, {"ub": -5, "l": 2}])
def test_a_rejected_update_changes_nothing(bad):
    ball = Ball()
    solver = ball.solver()
    with pytest.raises(ValueError, match=r"bounds|constraints"):
        solver.update(args=(1.0,), **bad)
    ball.check(solver.solve())


def test_single_iterations_converge(order):
    ball = Ball()
    solver = ball.solver(order)
    solver.solve()
    ball.target = ball.target + np.array([0.5, 0, -0.5])
    results = [solver.solve(maxiter=1) for _ in range(12)]
    assert results[0].status == 9 and results[0].nit == 1 == max(result.nit for result in results)
    ball.check(results[-1])


@pytest.mark.parametrize("twin_of", [NLPSolver.copy, copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))])
def test_a_copy_goes_on_alone(twin_of, order):
    ball = Ball()
    solver = ball.solver(order)
    solver.update(u=4, args=(0.5,))
    solver.solve()
    twin = twin_of(solver)
    ball.check(result := twin.solve(), radius=2, shift=0.5)
    assert result.nit == 0
    twin.update(u=1, args=())
    ball.check(twin.solve())
    ball.check(solver.solve(), radius=2, shift=0.5)


def test_results_and_arguments_are_not_shared():
    ball, u = Ball(), np.array([4.0])
    solver = ball.solver()
    solver.solve()
    solver.update(u=u)
    u[0] = 9
    first = solver.solve()
    solver.update(args=(0.1,))
    second = solver.solve()
    ball.check(first, radius=2)
    second.x[:] = second.y[:] = np.nan
    assert solver.solve().nit == 0


def test_newton_steps_that_diverge_give_way():
    """From further than 1, Newton's method runs away from the minimizer of √(1 + x²)."""
    derivatives = {
        "jac": lambda x, at: (x - at) / np.hypot(1, x - at),
        "hess": lambda x, at: np.diag(np.hypot(1, x - at) ** -3),
    }
    solver = NLPSolver(lambda x, at: np.hypot(1, x - at).sum(), [0.5], (0.0,), **derivatives)
    solver.solve()
    for at, is_newton in [(0.3, True), (5.0, False), (5.2, True)]:
        solver.update(args=(at,))
        result = solver.solve()
        assert result.success and result.x == pytest.approx([at], abs=1e-6)
        assert (result.algorithm == "newton") == is_newton


@pytest.mark.parametrize("tilt", [0.0, 1e-3])
def test_a_minimizer_that_has_become_a_maximizer_is_left(tilt):
    derivatives = {"jac": lambda x, a, b: x**3 + a * x + b, "hess": lambda x, a, b: np.diag(3 * x**2 + a)}
    solver = NLPSolver(lambda x, a, b: (x**4 / 4 + a * x**2 / 2 + b * x).sum(), [0.5], (1.0, 0.0), **derivatives)
    solver.solve()
    solver.update(args=(1.0, 1e-4))
    solver.solve()
    solver.update(args=(-1.0, tilt))
    assert abs(solver.solve().x[0]) == pytest.approx(1, abs=1e-3)


def test_it_recovers_from_infeasibility_undefined_values_and_exceptions(order):
    ball = Ball()
    solver, target = ball.solver(order), ball.target
    solver.solve()
    solver.update(lb=2)
    assert solver.solve().status == 4
    solver.update(lb=None)
    ball.check(solver.solve())
    ball.target = np.nan * target
    assert solver.solve().status == 2
    ball.target = None
    with pytest.raises(TypeError):
        solver.solve()
    ball.target = target + 0.1
    ball.check(solver.solve())


def test_patterns_may_change():
    """Row i is x[i] + a[i]·x[i + 1]³ = 1, and the last variable is drawn to 0.5. Zeros of a leave the patterns."""
    n, rng = 250, np.random.default_rng(0)
    a, last = np.zeros(n - 1), np.eye(n)[-1]
    chain = NonlinearConstraint(
        lambda x: x[:-1] + a * x[1:] ** 3,
        1,
        1,
        lambda x: sp.csr_array(np.eye(n - 1, n) + np.diag(3 * a * x[1:] ** 2, 1)[:-1]),
        lambda x, y: sp.csr_array(np.diag(np.r_[0, 6 * y * a * x[1:]])),
    )
    derivatives = {"jac": lambda x: 2 * (x - 0.5) * last, "hess": lambda x: sp.csr_array(np.diag(2 * last))}
    solver = NLPSolver(lambda x: (x[-1] - 0.5) ** 2, np.ones(n), constraints=chain, **derivatives)
    solver.solve()
    for _ in range(4):
        a[:] = 0.1 * (rng.random(n - 1) < 0.3)
        expected = [0.5]
        for entry in a[::-1]:
            expected.insert(0, 1 - entry * expected[0] ** 3)
        result = solver.solve()
        assert result.algorithm == "newton" and result.x == pytest.approx(expected, abs=1e-6)


def test_options_and_a_callback_hold_for_one_solve():
    ball, seen = Ball(), []
    solver = ball.solver()
    assert solver.solve(maxiter=1, callback=seen.append).status == 9
    ball.check(solver.solve())
    assert len(seen) == 1
    solver.update(u=4)
    assert solver.solve(time_limit=0).status == 10
    ball.check(solver.solve(), radius=2)


def test_a_start_selects_the_minimizer():
    derivatives = {"jac": lambda x: 4 * x * (x**2 - 1), "hess": lambda x: np.diag(12 * x**2 - 4)}
    solver = NLPSolver(lambda x: (x[0] ** 2 - 1) ** 2, [2.0], **derivatives)
    assert [solver.solve(x0).x[0] for x0 in (None, [-2.0], None, [0.1])] == pytest.approx([1, -1, -1, 1], abs=1e-6)
    with pytest.raises(ValueError, match="x0 has 2 entries"):
        solver.solve([0, 0])


def test_functions_are_never_called_outside_the_bounds():
    ball, points = Ball(), []
    solver = NLPSolver(lambda x: points.append(x) or ball.fun(x), [0, 0, 0], jac=ball.jac, hess=ball.hess, x_scale=0.3)
    solver.solve()
    for ub in np.linspace(0.9, 0.1, 9):
        points.clear()
        solver.update(ub=ub)
        assert (solver.solve().x == ub).all() and np.max(points) <= ub


def test_a_newton_result_has_the_fields_of_minimize():
    ball = Ball()
    problem = {"jac": ball.jac, "hess": ball.hess, "bounds": Bounds(0, 1.2)}
    solver = NLPSolver(ball.fun, np.zeros(3), **problem)
    solver.solve()
    ball.target = ball.target + 0.1
    warm, cold = solver.solve(), minimize(ball.fun, np.zeros(3), **problem)
    assert warm.algorithm == "newton" and warm.keys() == cold.keys()
    for key in ("x", "fun", "jac", "z", "working_set"):
        assert warm[key] == pytest.approx(cold[key], abs=1e-7)
