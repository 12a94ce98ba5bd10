"""cyipopt's interface. The answers come from the Ipopt in CasADi, which has the same signs."""

import casadi as ca
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der, rosen_hess

from sqic_py.compat.cyipopt import CyIpoptEvaluationError, Problem, minimize_ipopt

START, SIDES = [1, 5, 5, 1], {"lb": [1] * 4, "ub": [5] * 4, "cl": [25, 40], "cu": [2e19, 40]}
X, WEIGHT, MULTIPLIERS = ca.SX.sym("x", 4), ca.SX.sym("weight"), ca.SX.sym("multipliers", 2)
F, G = X[0] * X[3] * ca.sum1(X[:3]) + X[2], ca.vertcat(X[0] * X[1] * X[2] * X[3], ca.sumsqr(X))


def numeric(expression, *more):
    function = ca.Function("function", [X, *more], [expression])
    return lambda *values: function(*values).full().squeeze()


HESSIAN = numeric(ca.hessian(WEIGHT * F + ca.dot(MULTIPLIERS, G), X)[0], MULTIPLIERS, WEIGHT)


class HS71:
    """Problem 71 of Hock and Schittkowski, with dense derivatives. Keywords replace callbacks."""

    def __init__(self, **callbacks):
        self.objective, self.gradient = numeric(F), numeric(ca.gradient(F, X))
        self.constraints, self.jacobian = numeric(G), numeric(ca.jacobian(G, X))
        self.hessian = lambda *arguments: HESSIAN(*arguments)[np.tril_indices(4)]
        vars(self).update(callbacks)


def hs71(options=(), **callbacks):
    problem = Problem(4, 2, HS71(**callbacks), **SIDES)
    for name in options:
        problem.add_option(name, options[name])
    return problem


@pytest.fixture(scope="module")
def expected():
    opts = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-11}}
    peer = ca.nlpsol("peer", "ipopt", {"x": X, "f": F, "g": G}, opts)
    answer = peer(x0=START, lbx=1, ubx=5, lbg=SIDES["cl"], ubg=SIDES["cu"])
    x, f, g, lam_g, lam_x = (answer[name].full().squeeze() for name in ("x", "f", "g", "lam_g", "lam_x"))
    bounds = {"mult_x_L": np.maximum(-lam_x, 0), "mult_x_U": np.maximum(lam_x, 0)}
    return {"x": x, "obj_val": f, "g": g, "mult_g": lam_g, **bounds}


def assert_solves(info, expected):
    assert info.keys() == {*expected, "status", "status_msg"}
    assert info["status"] == 0 and isinstance(info["status_msg"], bytes)
    for name, values in expected.items():
        np.testing.assert_allclose(info[name], values, atol=1e-5, err_msg=name)


def split_and_shuffled(rows, columns, matrix):
    """A structure that names each place twice, in no order, and the callback that goes with it."""
    order = np.random.default_rng(0).permutation(2 * rows.size)
    shares = np.repeat([0.25, 0.75], rows.size)[order]
    rows, columns = np.tile(rows, 2)[order], np.tile(columns, 2)[order]
    return lambda: (rows, columns), lambda *arguments: shares * matrix(*arguments)[rows, columns]


def test_dense_derivatives(expected):
    x, info = hs71({"mu_strategy": "adaptive", b"sb": b"yes", "resto.tol": 1e-3}).solve(START)
    assert x is info["x"]
    assert_solves(info, expected)


def test_structures_may_repeat_places_in_any_order(expected):
    jacobian = split_and_shuffled(*np.nonzero(np.ones((2, 4))), HS71().jacobian)
    hessian = split_and_shuffled(*np.tril_indices(4), HESSIAN)
    callbacks = zip(("jacobianstructure", "jacobian", "hessianstructure", "hessian"), jacobian + hessian, strict=True)
    sparse, dense = [], []
    assert_solves(hs71(**dict(callbacks), intermediate=lambda *report: sparse.append(report)).solve(START)[1], expected)
    hs71(intermediate=lambda *report: dense.append(report)).solve(START)
    np.testing.assert_allclose(sparse, dense, atol=1e-9)


def test_without_a_hessian(expected):
    assert_solves(hs71(hessian=None).solve(START)[1], expected)
    assert_solves(hs71({"hessian_approximation": "limited-memory"}, hessian=lambda *_: 1 / 0).solve(START)[1], expected)


def test_a_subclass_is_its_own_problem_object_and_may_change_between_solves():
    class Nearest(Problem):
        def __init__(self):
            super().__init__(n=2, m=0, ub=[1e19, 2])

        def objective(self, x):
            return np.sum((x - self.target) ** 2)

        def gradient(self, x):
            return 2 * (x - self.target)

    problem, x = Nearest(), np.zeros(2)
    for problem.target, nearest, multiplier in ([3, 5], [3, 2], 6), ([1, 1], [1, 1], 0):
        x, info = problem.solve(x)
        np.testing.assert_allclose([*x, *info["mult_x_U"]], [*nearest, 0, multiplier], atol=1e-6)


def test_multipliers_make_a_warm_start(expected):
    counts = []
    problem = hs71(intermediate=lambda mode, count, *_: counts.append(count))
    x, info = hs71({"tol": 1e-10}).solve(START)
    assert_solves(problem.solve(x, lagrange=info["mult_g"], zl=info["mult_x_L"], zu=info["mult_x_U"])[1], expected)
    assert counts == [0]


@pytest.mark.parametrize("by_option", [True, False])
def test_a_negative_scale_maximizes(expected, by_option):
    plain = HS71()
    problem = hs71(
        {"obj_scaling_factor": -1.0} if by_option else {"nlp_scaling_method": "user-scaling"},
        objective=lambda x: -plain.objective(x),
        gradient=lambda x: -plain.gradient(x),
        hessian=lambda x, lagrange, factor: plain.hessian(x, lagrange, -factor),
    )
    problem.set_problem_scaling(-2, x_scaling=[1, 0.25, 0.25, 1], g_scaling=[1, 1])
    negated = {name: values if name in "xg" else -values for name, values in expected.items()}
    assert_solves(problem.solve(START)[1], negated)


def test_the_intermediate_callback_can_look_at_the_iterate(expected):
    seen = []

    def intermediate(mode, count, objective, primal, dual, mu, step, regularization, dual_length, length, trials):
        iterate, errors = problem.get_current_iterate(), problem.get_current_violations()
        assert count == len(seen) and objective == pytest.approx(HS71().objective(iterate["x"]))
        assert primal == pytest.approx(errors["g_violation"].max(), abs=1e-12)
        assert step == (abs(iterate["x"] - seen[-1][0]["x"]).max() if seen else 0)
        seen.append((iterate, errors))

    problem = hs71(intermediate=intermediate)
    problem.solve(START)
    (first, first_errors), (last, last_errors) = seen[0], seen[-1]
    assert (first["x"].tolist(), first_errors["g_violation"].tolist()) == (START, [0, 12])
    assert first_errors["grad_lag_x"].tolist() == [12, 1, 2, 11]
    np.testing.assert_allclose(np.hstack(list(last.values())), np.hstack([expected[name] for name in last]), atol=1e-5)
    assert abs(np.hstack(list(last_errors.values()))).max() < 1e-5
    with pytest.raises(RuntimeError, match="during a call to solve"):
        problem.get_current_iterate()


def undefined(x):
    raise CyIpoptEvaluationError


@pytest.mark.parametrize(
    ("options", "callbacks", "status", "message"),
    [
        ({"max_iter": 1}, {}, -1, b"Iteration limit"),
        ({"max_cpu_time": 1e-12}, {}, -4, b"Time limit"),
        ({"max_wall_time": 1e-12}, {}, -5, b"Time limit"),
        ({}, {"intermediate": lambda mode, count, *_: count < 2}, 5, b"callback"),
        ({}, {"constraints": lambda x: [x[0], x @ x], "jacobian": lambda x: [np.eye(4)[0], 2 * x]}, 2, b"infeasible"),
        ({}, {"objective": undefined}, -13, b"not finite"),
        ({}, {"gradient": undefined}, -13, b"not finite"),
        ({}, {"jacobian": lambda x: np.ones(9)}, -13, b"jacobian returned 9 values, and not 8"),
        ({}, {"jacobianstructure": lambda: ([0, 2], [0, 0])}, -100, b"entry (2, 0)"),
        ({}, {"jacobianstructure": lambda: ([0, 1], [0])}, -100, b"2 rows and 1 columns"),
        ({}, {"hessianstructure": lambda: np.triu_indices(4)}, -12, b"lower triangle"),
        ({"jacobian_approximation": "finite-difference-values"}, {}, -12, b"must be 'exact'"),
    ],
)
def test_statuses(options, callbacks, status, message):
    info = hs71(options, **callbacks).solve(START)[1]
    assert info["status"] == status and message in info["status_msg"]


def test_crossed_bounds_are_a_status():
    assert Problem(4, 2, HS71(), **SIDES | {"ub": [0] * 4}).solve(START)[1]["status"] == -11


def test_an_evaluation_error_shortens_the_step_and_any_other_comes_through():
    refused = []

    class Barrier:
        def objective(self, x):
            return 10 * x - np.log(x) if x > 0 else refused.append(x) or undefined(x)

        def gradient(self, x):
            return 10 - 1 / x

    assert Problem(1, 0, Barrier()).solve([1])[0] == pytest.approx([0.1]) and refused
    with pytest.raises(ZeroDivisionError):
        hs71(hessian=lambda *_: 1 / 0).solve(START)


def test_options_apply_to_the_next_solve(capsys):
    problem = hs71({"max_iter": 1})
    assert problem.solve(START)[1]["status"] == -1 and capsys.readouterr().out == ""
    problem.add_option("max_iter", 50)
    problem.add_option("print_level", 5)
    assert problem.solve(START)[1]["status"] == 0 and "optimality" in capsys.readouterr().out
    with pytest.raises(ValueError, match="jac"):
        hs71({"derivative_test": "first-order"}, gradient=lambda x: x).solve(START)


@pytest.mark.parametrize(
    ("error", "message", "call"),
    [
        (TypeError, "n must be an integer", lambda: Problem(0, 0, HS71())),
        (TypeError, "m must be an integer", lambda: Problem(4, 1.5, HS71())),
        (ValueError, "cl, cu or both", lambda: Problem(4, 2, HS71())),
        (ValueError, "lb must have length 4", lambda: Problem(4, 0, HS71(), lb=[0])),
        (ValueError, "'jacobian' must be defined", lambda: hs71(jacobian=None)),
        (ValueError, "x must have length 4", lambda: hs71().solve([1])),
        (ValueError, "lagrange must have length 2", lambda: hs71().solve(START, [1])),
        (ValueError, "zu must have length 4", lambda: hs71().solve(START, zu=[1])),
        (ValueError, r"x_scaling\[1\]", lambda: hs71().set_problem_scaling(x_scaling=[1, 0, 1, 1])),
        (TypeError, "did you mean 'max_iter'", lambda: hs71({"maxiter": 5})),
        (TypeError, "whole number", lambda: hs71({"max_iter": 1.5})),
        (TypeError, "string or a number", lambda: hs71({"mu_init": None})),
        (TypeError, "no option 'tolerance'", lambda: minimize_ipopt(rosen, [0, 0], options={"tolerance": 1})),
        (ValueError, "tol must be", lambda: minimize_ipopt(rosen, [0, 0], tol=-1)),
        (ValueError, "x0 must be", lambda: minimize_ipopt(rosen, "start")),
        (ValueError, "bounds must be", lambda: minimize_ipopt(rosen, [0, 0], bounds=[(0, 1)] * 3)),
        (ValueError, "jac of the objective", lambda: minimize_ipopt(rosen, [0, 0], jac="exact")),
        (ValueError, "'type' of constraints", lambda: minimize_ipopt(rosen, [0, 0], constraints={"fun": sum})),
    ],
)
def test_bad_input(error, message, call):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("form", [np.asarray, np.tril, sp.coo_array])
def test_minimize_with_dicts_and_hessians(expected, form):
    plain = HS71()

    def row(k):
        return {
            "fun": lambda x, side, *, scale: (scale * (plain.constraints(x)[k] - side), scale * plain.jacobian(x)[k]),
            "jac": True,
            "hess": lambda x, v, side, *, scale: form(scale * HESSIAN(x, v[0] * np.eye(2)[k], 0)),
            "args": [SIDES["cl"][k]],
            "kwargs": {"scale": 2},
        }

    result = minimize_ipopt(
        lambda x, shift, *, more: plain.objective(x) + shift + more,
        START,
        args=1,
        kwargs={"more": 2},
        jac=lambda x, shift, *, more: plain.gradient(x),
        hess=lambda x, shift, *, more: form(HESSIAN(x, [0, 0], 1)),
        bounds=[(1, 5)],
        constraints=[row(0) | {"type": "ineq"}, row(1) | {"type": "eq"}],
    )
    changed = {"obj_val": expected["obj_val"] + 3, "g": [0, 0], "mult_g": expected["mult_g"] / 2}
    assert_solves(result.info, expected | changed)
    assert result.keys() == {"x", "success", "status", "message", "fun", "info", "nfev", "njev", "nit"}
    assert result.success and result.nit <= 6


def test_minimize_reports_constraint_objects_as_one_sided_rows():
    """The nearest point to 3 has x = (1, 2, 4), and each multiplier is twice a distance."""
    mixed = LinearConstraint(np.eye(3)[:2], [-1, 2], [1, 2])
    floor = NonlinearConstraint(lambda x: x[2], 4, np.inf)
    result = minimize_ipopt(lambda x: np.sum((x - 3) ** 2), 0, bounds=Bounds([-9] * 3, 9), constraints=[mixed, floor])
    np.testing.assert_allclose([result.info["g"], result.info["mult_g"]], [[0, 0, 2, 0], [2, -2, 0, -4]], atol=1e-5)


def test_minimize_options():
    options = {"maxiter": 3, "disp": False, "eps": 1e-7}
    result = minimize_ipopt(rosen, [-1.2, 1], options=options)
    assert (result.success, result.status, result.nit, len(options)) == (False, -1, 3, 3)
    negated = [lambda x, part=part: -part(x) for part in (rosen, rosen_der, rosen_hess)]
    result = minimize_ipopt(negated[0], [0, 0], jac=negated[1], hess=negated[2], options={"obj_scaling_factor": -1.0})
    np.testing.assert_allclose(result.x, [1, 1], atol=1e-6)
    assert minimize_ipopt(rosen, [-1.2, 1], method="SLSQP", options={"maxiter": 3}).status == 9
