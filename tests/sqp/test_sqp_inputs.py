"""Every form in which SciPy takes a problem, and the errors for malformed ones."""

import re
from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from nonlinear_problems import DISK, each_entry
from numpy.testing import assert_allclose
from scipy.optimize import BFGS, SR1, Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from sqic_py import minimize

pytestmark = pytest.mark.filterwarnings("error")
f, g, H, c, J, W = DISK.f, DISK.g, DISK.H, DISK.c, DISK.J, DISK.W
INSIDE = {"type": "ineq", "fun": lambda x: 1 - x @ x}
EXACT = NonlinearConstraint(c, -np.inf, 1, J, W)


def disk(entry=minimize, **changes):
    return entry(**{"fun": f, "x0": DISK.x0, "constraints": INSIDE, **changes})


FORMS = {
    "integer x0": {"x0": (2, -1)},
    "single-precision x0": {"x0": np.float32([2, -1])},
    "read-only x0": {"x0": np.broadcast_to(2.0, 2)},
    "value in an array": {"fun": lambda x: np.array([[f(x)]])},
    "value as an object": {"fun": lambda x: Fraction(f(x))},
    "jac=True": {"fun": lambda x: (f(x), g(x)), "jac": True},
    "jac=False": {"jac": False},
    **{f"jac={scheme}": {"jac": scheme} for scheme in ("2-point", "3-point", "cs")},
    "gradient as a list": {"jac": lambda x: list(g(x))},
    "gradient as a column": {"jac": lambda x: g(x)[:, None]},
    "gradient as a sparse column": {"jac": lambda x: sp.csr_matrix(g(x)).T},
    "args": {
        "fun": lambda x, a, b: a * f(x) + b,
        "jac": lambda x, a, b: a * g(x),
        "hess": lambda x, a, b: a * H(x),
        "args": (2, 3),
        "constraints": EXACT,
    },
    "lone arg": {"fun": lambda x, a: a * f(x), "hessp": lambda x, p, a: a * p, "args": 2, "constraints": EXACT},
    "sparse hess": {"jac": g, "hess": lambda x: sp.dia_matrix(H(x)), "constraints": EXACT},
    "operator hess": {"jac": g, "hess": lambda x: aslinearoperator(H(x)), "constraints": EXACT},
    "operator for vectors only": {
        "hess": lambda x: LinearOperator((2, 2), lambda p: p * np.ones(2), dtype=float),
        "constraints": EXACT,
    },
    "hess by name": {"jac": g, "hess": "2-point"},
    "update strategies": {"hess": SR1(), "constraints": NonlinearConstraint(c, 0, 1, hess=BFGS())},
    "dict with args": {
        "constraints": {"type": "EQ", "fun": lambda x, r: r - x @ x, "jac": lambda x, r: -2 * x, "args": [1]}
    },
    "dict with a lone arg": {"constraints": {"type": "eq", "fun": lambda x, r: r - x @ x, "args": 1}},
    "vector dict": {"constraints": {"type": "ineq", "fun": lambda x: [1 - x @ x, *x]}},
    "mixed tuple": {"constraints": (INSIDE, LinearConstraint(sp.eye(2), -5, 5), NonlinearConstraint(np.sum, 0, 9))},
    "generator": {"constraints": lambda: (one for one in [INSIDE])},
    "empty blocks": {
        "constraints": [INSIDE, {"type": "eq", "fun": lambda x: []}, LinearConstraint(np.zeros((0, 2)), [], [])]
    },
    "sparse jac": {"constraints": NonlinearConstraint(c, 0, 1, lambda x: sp.coo_matrix(J(x)))},
    "complex step": {"constraints": NonlinearConstraint(c, 0, 1, "cs")},
    "own step": {"constraints": NonlinearConstraint(c, 0, 1, "3-point", finite_diff_rel_step=[1e-5, 1e-4])},
    "SLSQP's options": {"options": {"ftol": 1e-9, "eps": 1e-8, "maxiter": 1e2, "disp": False, "iprint": 2}},
    "trust-constr's options": {"options": {"gtol": 1e-8, "xtol": 1e-8, "barrier_tol": 1e-8, "initial_tr_radius": 1}},
}


@each_entry
@pytest.mark.parametrize("form", FORMS)
def test_form(entry, form, capsys):
    changes = {key: value() if form == "generator" else value for key, value in FORMS[form].items()}
    result = disk(entry, **changes)
    assert result.success and capsys.readouterr() == ("", "")
    assert_allclose(result.x, DISK.solution, atol=1e-6)


@each_entry
@pytest.mark.parametrize(
    ("bounds", "x"),
    [
        ([(None, 1), (5, None)], [1, 5]),
        (np.array([(None, 1), (5, None)], dtype=float), [1, 5]),
        ([(None, np.array([1])), (np.array(5), 1e20)], [1, 5]),
        (Bounds([-np.inf, 5], [1, np.inf], keep_feasible=True), [1, 5]),
        (Bounds(0, 1), [1, 1]),
        ([(0, 1)], [1, 1]),
        ([(2, 2), (7, 7)], [2, 7]),
        ([], [3, 4]),
    ],
)
def test_bounds(entry, bounds, x):
    result = disk(entry, bounds=bounds, constraints=None)
    assert result.success
    assert_allclose(result.x, x, atol=1e-6)


def test_scalar_problem():
    assert minimize(lambda x: (x - 1) ** 2, 3, bounds=zip([2], [4], strict=True)).x.tolist() == [2]


def test_inputs_are_left_alone():
    x0, bounds, options = np.array([9.0, 9.0]), Bounds([0, 0], [5, 1e30]), {"maxiter": 50}
    disk(x0=x0, bounds=bounds, options=options, tol=1e-8)
    assert (x0.tolist(), bounds.ub.tolist(), options) == ([9, 9], [5, 1e30], {"maxiter": 50})


def test_jac_true_calls_once_for_each_point():
    points = []
    result = disk(fun=lambda x: points.append(tuple(x)) or (f(x), g(x)), jac=True)
    assert len(set(points)) == len(points) == result.nfev


@pytest.mark.parametrize("method", ["SLSQP", "trust-constr", "COBYLA", minimize])
def test_method_does_not_change_the_answer(method):
    assert np.array_equal(disk(method=method).x, disk().x)


def test_same_answer_as_slsqp():
    rows = [INSIDE, {"type": "eq", "fun": lambda x: x[0] - 0.2}, {"type": "ineq", "fun": lambda x: x[1]}]
    ours, theirs = (disk(m, constraints=rows, method="SLSQP", tol=1e-10) for m in (minimize, scipy.optimize.minimize))
    for field in theirs.keys() - {"message", "nit", "nfev", "njev"}:
        assert_allclose(ours[field], theirs[field], atol=1e-5, err_msg=field)


def test_same_answer_as_trust_constr():
    problem = {"jac": g, "hess": H, "constraints": [EXACT], "bounds": Bounds(0, [0.2, 3]), "method": "trust-constr"}
    ours = disk(**problem)
    theirs = disk(scipy.optimize.minimize, **problem, options={"gtol": 1e-12, "barrier_tol": 1e-12})
    for field in ("x", "fun", "grad", "lagrangian_grad", "v"):
        assert_allclose(*(np.hstack(r.v) if field == "v" else r[field] for r in (ours, theirs)), atol=1e-4)


MISTAKES = [
    ({"x0": [[1, 2]]}, ValueError, "x0 must be a vector"),
    ({"x0": []}, ValueError, "x0 must be a vector"),
    ({"x0": [0, np.nan]}, ValueError, "x0[1]"),
    ({"fun": 3.0}, TypeError, "fun must be callable"),
    ({"fun": lambda x: x}, ValueError, "fun must return a scalar"),
    ({"fun": lambda x: None}, TypeError, "fun must return a real number"),
    ({"fun": lambda x: [None]}, TypeError, "fun must return a real number"),
    ({"fun": lambda x: 1j}, TypeError, "fun must return a real number"),
    ({"fun": lambda x: (f(x), g(x))}, TypeError, "pass jac=True"),
    ({"jac": True}, ValueError, "the pair (value, gradient)"),
    ({"jac": "4-point"}, ValueError, "the jac of fun must be"),
    ({"jac": lambda x: np.ones(3)}, ValueError, "the jac of fun returned shape (3,)"),
    ({"jac": lambda x: x + 1j}, TypeError, "the jac of fun must return a real number"),
    ({"hess": np.eye(2)}, ValueError, "the hess of fun must be callable"),
    ({"hess": lambda x: np.eye(3), "constraints": ()}, ValueError, "the hess of fun returned shape (3, 3)"),
    ({"hessp": lambda x, p: np.ones(3), "constraints": ()}, ValueError, "hessp returned shape (3,)"),
    ({"bounds": 1}, TypeError, "bounds must be a Bounds"),
    ({"bounds": (0, 1)}, ValueError, "bounds[0] must be a pair"),
    ({"bounds": [(0, 1), (np.zeros(2), 1)]}, ValueError, "bounds[1] must be a pair"),
    ({"bounds": [(0, 1)] * 3}, ValueError, "3 lower bounds for 2"),
    ({"bounds": [(0, 1), (2, 1)]}, ValueError, "of entry 1"),
    ({"constraints": c}, TypeError, "constraints[0] must be a dict"),
    ({"constraints": [INSIDE, {"type": "<=", "fun": c}]}, ValueError, "the 'type' of constraints[1]"),
    ({"constraints": {"type": "eq"}}, ValueError, "constraints[0] has no 'fun'"),
    ({"constraints": {"type": "ineq", "fun": lambda x: x @ x <= 1}}, TypeError, "a >= b as a - b"),
    ({"constraints": {"type": "ineq", "fun": lambda x: [x[0], x]}}, TypeError, "constraints[0] must return a real"),
    ({"constraints": {"type": "eq", "fun": lambda x: x[x > 1.9]}}, ValueError, "constraints[0] must return"),
    ({"constraints": LinearConstraint([1, 1, 1], 0)}, ValueError, "constraints[0] has 3 columns"),
    ({"constraints": LinearConstraint([1, np.nan], 0)}, ValueError, "the matrix of constraints[0]"),
    ({"constraints": NonlinearConstraint(c, [0, 0], 1)}, ValueError, "constraints[0] has 2 lower bounds"),
    ({"constraints": NonlinearConstraint(c, np.nan, 1)}, ValueError, "constraints[0]: no value lies between"),
    ({"constraints": NonlinearConstraint(np.sin, 0, 1, finite_diff_jac_sparsity=[[1, 0]])}, ValueError, "returned 2"),
    ({"constraints": NonlinearConstraint(c, 0, 1, finite_diff_jac_sparsity=[[1]])}, ValueError, "sparsity pattern"),
    ({"method": "filter"}, ValueError, "options['algorithm']"),
    ({"method": print}, ValueError, "unknown method"),
    ({"options": "filter"}, TypeError, "options must be a dict"),
    ({"algorithm": "newton"}, ValueError, "algorithm must be one of"),
    ({"maxiter": "9"}, TypeError, "maxiter must be a number"),
    ({"tol": -1}, ValueError, "tol must not be negative"),
    ({"eps": [1e-8] * 3}, ValueError, "eps must be one finite number"),
    ({"callback": 1}, TypeError, "callback must be callable"),
    ({"warm_start": np.zeros(2)}, TypeError, "warm_start must be an earlier result"),
    ({"warm_start": {"x": [0], "y": [0]}}, ValueError, "warm_start has 1 variables"),
    ({"warm_start": {"x": [0, 0], "y": []}}, ValueError, "warm_start has 0 constraints"),
]


@pytest.mark.parametrize(("changes", "kind", "words"), MISTAKES, ids=[words for *_, words in MISTAKES])
def test_mistake_is_named(changes, kind, words):
    with pytest.raises(kind, match=re.escape(words)):
        disk(**changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"options": {"max_iter": 1}}, "'max_iter' is ignored; did you mean 'maxiter'"),
        ({"constraints": NonlinearConstraint(c, 0, 1, keep_feasible=True)}, "keep_feasible"),
    ],
)
def test_what_is_ignored_warns_at_the_callers_line(changes, words):
    with pytest.warns(OptimizeWarning, match=words) as caught:
        assert disk(**changes).success
    assert caught[0].filename == __file__
