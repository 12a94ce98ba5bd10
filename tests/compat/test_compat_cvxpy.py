import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sqic_py.compat.cvxpy import SQIC, register

VERSION = tuple(int(part) for part in cp.__version__.split(".")[:2])
nonlinear = pytest.mark.skipif(VERSION < (1, 9), reason="this CVXPY has no nonlinear programs")
PEER = {"solver": cp.CLARABEL, "tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}


def model_of(program):
    P, q, G, h, A, b = program
    x = cp.Variable(q.size)
    return cp.Problem(cp.Minimize(cp.quad_form(x, P) / 2 + q @ x + 7), [G @ x <= h, A @ x == b])


def outcome(problem, **options):
    problem.solve(**options)
    values = [variable.value for variable in problem.variables()] + [row.dual_value for row in problem.constraints]
    return problem.status, np.concatenate([[problem.value, problem.solution.opt_val], *map(np.ravel, values)])


def assert_agreement(problem, **options):
    # A problem of its own for the peer, so that ours keeps its cache.
    expected = outcome(cp.Problem(problem.objective, problem.constraints), **PEER)
    got = outcome(problem, solver=SQIC(), **options)
    assert got[0] == expected[0] == cp.OPTIMAL
    assert_allclose(got[1], expected[1], atol=1e-6)


def test_values_and_duals(solvable):
    problem = model_of(solvable)
    assert_agreement(problem)
    assert problem.solver_stats.solver_name == "SQIC"
    assert problem.solver_stats.num_iters == problem.solver_stats.extra_stats.iterations > 0


def test_models_that_cvxpy_reformulates(solvable):
    P, q, G, h, _, _ = solvable
    x, positive, boxed = cp.Variable(8), cp.Variable(8, nonneg=True), cp.Variable(8, bounds=[-0.2, 0.3])
    X = cp.Variable((2, 4))
    for objective, constraints in (
        (cp.Minimize(cp.sum_squares(P @ x - q)), []),
        (cp.Minimize(cp.sum_squares(P @ x - q) + 30 * cp.norm1(x)), [G @ x <= h]),
        (cp.Minimize(cp.sum(cp.huber(x - q)) + cp.sum_squares(x)), [cp.norm_inf(x) <= 0.4]),
        (cp.Maximize(q @ positive - cp.sum_squares(positive) + 1), [cp.sum(positive) == 1]),
        (cp.Maximize(q @ boxed), [cp.sum(boxed) >= 0.55, boxed[0] == boxed[1] / 3]),
        (cp.Minimize(cp.sum_squares(X - P[:2, :4])), [X >= 0.1, cp.sum(X, axis=0) == 1]),
    ):
        assert_agreement(cp.Problem(objective, constraints))


@pytest.mark.parametrize("case", ["infeasible", "unbounded"])
def test_no_solution(request, case):
    got, expected = (model_of(request.getfixturevalue(case)) for _ in range(2))
    assert got.solve(solver=SQIC()) == expected.solve(**PEER)
    assert got.status == expected.status == case
    assert got.variables()[0].value is None


def test_an_unsymmetric_quadratic_form():
    x = cp.Variable(2)
    form = cp.quad_form(x, cp.psd_wrap(np.array([[2.0, 2.0], [0.0, 2.0]])))
    assert cp.Problem(cp.Minimize(form - 6 * cp.sum(x))).solve(solver=SQIC()) == pytest.approx(-6)
    assert_allclose(x.value, [1, 1])


@pytest.mark.skipif(VERSION < (1, 8), reason="this CVXPY drops the duals of an infeasible QP")
def test_the_duals_prove_infeasibility(infeasible):
    def certificate(**options):
        problem = model_of(infeasible)
        problem.solve(**options)
        duals = np.concatenate([row.dual_value for row in problem.constraints])
        return duals / np.abs(duals).max()

    assert_allclose(certificate(solver=SQIC()), certificate(**PEER), atol=1e-6)


def test_parameters_in_vectors_and_matrices(solvable):
    P, q, G, h, A, b = solvable
    cost, rows, room = cp.Parameter(8, value=q), cp.Parameter(G.shape, value=G), cp.Parameter(10, value=h)
    weight, x = cp.Parameter(nonneg=True, value=0.0), cp.Variable(8)
    objective = cp.Minimize(cp.sum_squares(np.linalg.cholesky(P).T @ x) / 2 + weight * cp.sum_squares(x) + cost @ x)
    problem = cp.Problem(objective, [rows @ x <= room, A @ x == b])
    assert_agreement(problem, enforce_dpp=True)
    fewer_rows = G * (np.arange(10) % 3 > 0)[:, None]
    for parameter, value in ((cost, q + 1), (room, np.abs(h) + 0.1), (weight, 2.0), (rows, fewer_rows), (rows, G)):
        parameter.value = value
        assert_agreement(problem)


@pytest.mark.skipif(VERSION < (1, 8), reason="this CVXPY has no parameters in bounds")
def test_a_parameter_in_the_bounds_of_a_variable():
    ceiling = cp.Parameter(2)
    x = cp.Variable(2, bounds=[None, ceiling])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 1)))
    for ceiling.value in (np.array([0.1, 0.7]), np.array([0.3, -0.1])):
        problem.solve(solver=SQIC(), ignore_dpp=True)
        assert x.value.tolist() == ceiling.value.tolist()


def test_a_new_instance_resumes_from_the_last_solve(solvable):
    cost = cp.Parameter(8, value=solvable.q)
    problem = model_of(solvable._replace(q=cost))
    problem.solve(solver=SQIC())
    cost.value = solvable.q + 1e-3
    assert_agreement(problem)
    warm = problem.solver_stats.num_iters
    assert_agreement(problem, warm_start=False)
    assert warm < problem.solver_stats.num_iters


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_options(solvable, capfd):
    problem = model_of(solvable)
    problem.solve(solver=SQIC(), max_iter=1)
    assert problem.status == cp.USER_LIMIT
    assert_agreement(problem, use_quad_obj=True)
    for method in ("primal", "dual"):
        problem.solve(solver=SQIC(method=method, max_iter=1), max_iter=1000)
        assert (problem.status, problem.solver_stats.extra_stats.info["method"]) == (cp.OPTIMAL, method)
    assert capfd.readouterr() == ("", "")
    problem.solve(solver=SQIC(verbose=True))
    assert "solved" in capfd.readouterr().out
    with pytest.raises(TypeError, match="did you mean 'max_iter'"):
        problem.solve(solver=SQIC(), max_iters=1)
    with pytest.raises(ValueError, match="method must be one of"):
        SQIC(method="simplex")


@pytest.mark.parametrize("solver", [cp.OSQP, SQIC()], ids=["real", "ours"])
def test_cones_are_refused(solver):
    x = cp.Variable(2)
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.sum(x)), [cp.norm2(x) <= 1]).solve(solver=solver)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_local_minimizer_is_not_called_optimal():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(np.diag([1.0, -1.0])))), [x <= 1, x >= -2])
    with pytest.warns(UserWarning, match="not positive semidefinite"):
        problem.solve(solver=SQIC())
    assert problem.status == cp.OPTIMAL_INACCURATE


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_by_name(solvable):
    register()
    register()
    assert cp.installed_solvers().count("SQIC") == 1
    model_of(solvable).solve(solver=SQIC(max_iter=1))
    got, expected = outcome(model_of(solvable), solver="SQIC"), outcome(model_of(solvable), **PEER)
    assert got[0] == cp.OPTIMAL
    assert_allclose(got[1], expected[1], atol=1e-6)
    for given, name in (({"solver_path": ["SQIC"]}, "SQIC"), ({}, "OSQP")):
        problem = model_of(solvable)
        problem.solve(**given)
        assert problem.solver_stats.solver_name == name


@nonlinear
def test_hs71():
    register()
    x = cp.Variable(4, bounds=[1, 5])
    x.value = np.array([1.0, 5, 5, 1])
    objective = cp.Minimize(x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    problem = cp.Problem(objective, [x[0] * x[1] * x[2] * x[3] >= 25, cp.sum_squares(x) == 40])
    assert problem.solve(solver="SQIC", nlp=True, check_derivatives=True) == pytest.approx(17.0140173)
    assert (problem.status, problem.solver_stats.solver_name) == (cp.OPTIMAL, "SQIC")


@nonlinear
def test_a_nonlinear_program_with_parameters():
    register()
    X, weights = cp.Variable((2, 2)), cp.Parameter((2, 2))
    problem = cp.Problem(cp.Maximize(cp.sum(cp.multiply(weights, cp.log(X)))), [cp.sum(X) == 1])
    for weights.value in (np.array([[1.0, 2], [3, 4]]), np.array([[4.0, 1], [1, 2]])):
        problem.solve(solver="SQIC", nlp=True)
        assert_allclose(X.value, weights.value / weights.value.sum(), atol=1e-6)


@nonlinear
def test_a_nonlinear_program_resumes_unless_told_not_to():
    register()
    x, slope = cp.Variable(), cp.Parameter()
    problem = cp.Problem(cp.Minimize(cp.exp(x) - slope * x))
    for slope.value, warm_start, resumes in [(5.0, True, False), (5.5, True, True), (6.0, False, False)]:
        problem.solve(solver="SQIC", nlp=True, warm_start=warm_start)
        assert x.value == pytest.approx(np.log(slope.value))
        assert (problem.solver_stats.extra_stats.algorithm == "newton") == resumes


@nonlinear
def test_nonlinear_programs_without_constraints_or_without_a_solution():
    register()
    x = cp.Variable()
    assert cp.Problem(cp.Minimize(cp.exp(x) - x)).solve(solver="SQIC", nlp=True) == pytest.approx(1)
    problem = cp.Problem(cp.Minimize(x), [x**2 <= -1])
    problem.solve(solver="SQIC", nlp=True)
    assert problem.status == cp.INFEASIBLE


@nonlinear
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("limit", [{"time_limit": 1e-9}, {"maxfev": 1}, {"maxiter": 1}], ids=str)
@pytest.mark.parametrize("integer", [False, True])
def test_a_limit_of_a_nonlinear_program_is_a_user_limit(limit, integer):
    register()
    x = cp.Variable(value=5.0, integer=integer)
    problem = cp.Problem(cp.Minimize(cp.exp(x) - 2 * x))
    problem.solve(solver="SQIC", nlp=True, **limit)
    assert problem.status == cp.USER_LIMIT


@nonlinear
def test_a_nonlinear_program_keeps_its_integers_whole():
    register()
    count, switch, rest = cp.Variable((2, 2), integer=True), cp.Variable(boolean=True), cp.Variable()
    # Rounding the relaxation's count[0, 0] = 1.4 would give 1, but the row makes 2 the cheaper.
    misfit = cp.sum(cp.power(count - np.array([[1.4, -2.6], [0.2, 7]]), 2)) + (switch - 3) ** 2 + cp.exp(rest)
    problem = cp.Problem(cp.Minimize(misfit), [rest >= 20 * (1.3 - count[0, 0]), rest >= -1])
    problem.solve(solver="SQIC", nlp=True)
    assert (problem.status, count.value.tolist(), switch.value) == (cp.OPTIMAL, [[2, -3], [0, 7]], 1)
    assert rest.value == pytest.approx(-1)
    problem = cp.Problem(cp.Minimize(cp.exp(switch)), [switch >= 0.2, switch <= 0.8])
    problem.solve(solver="SQIC", nlp=True)
    assert problem.status == cp.INFEASIBLE
