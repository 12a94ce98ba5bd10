import numpy as np
import pytest
import scipy.optimize as real
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator

from sqic_py.compat import scipy as ours

both = pytest.mark.parametrize("optimize", [real, ours], ids=["real", "ours"])


def fit(m, n):
    rng = np.random.default_rng(m + n)
    return rng.normal(size=(m, n)), rng.normal(size=m)


@pytest.mark.parametrize("kind", [np.asarray, sp.csr_array, np.ndarray.tolist])
@pytest.mark.parametrize("bounds", [(-4, 4), [(-4, 4)], [(-4, None), *[(-4, 4)] * 6, (None, 4)]])
def test_linprog(solvable, kind, bounds):
    _, c, G, h, A, b = solvable
    got, expected = (optimize.linprog(c, kind(G), h, kind(A), b, bounds) for optimize in (ours, real))
    assert (got.status, got.success) == (expected.status, expected.success) == (0, True)
    assert expected.keys() | {"mip_node_count", "mip_dual_bound", "mip_gap"} == got.keys()
    for name in ("x", "fun", "slack", "con"):
        assert_allclose(got[name], expected[name], atol=1e-8)
    for name in ("ineqlin", "eqlin", "lower", "upper"):
        for part in ("residual", "marginals"):
            assert_allclose(got[name][part], expected[name][part], atol=1e-8)


@both
@pytest.mark.parametrize("bounds", [None, [], (0, np.nan)])
def test_variables_are_nonnegative_by_default(optimize, bounds):
    assert_array_equal(optimize.linprog([1, 2], bounds=bounds).x, [0, 0])


@both
@pytest.mark.parametrize(("case", "status"), [("infeasible", 2), ("unbounded", 3)])
def test_linprog_without_a_solution(optimize, request, case, status):
    result = optimize.linprog(*request.getfixturevalue(case)[1:])
    assert (result.status, result.success, result.x, result.fun, result.eqlin.marginals) == (status, False, *[None] * 3)


@both
@pytest.mark.parametrize(
    ("bad", "name"),
    [
        ({"A_ub": [[1, 2, 3]], "b_ub": [1]}, "A_ub"),
        ({"A_eq": [[1, 2]], "b_eq": [1, 2]}, "b_eq"),
        ({"A_ub": [[1, np.nan]], "b_ub": [1]}, "A_ub"),
        ({"bounds": [(0, 1)] * 3}, "bounds"),
        ({"method": "magic"}, "magic"),
    ],
)
def test_linprog_names_bad_input(optimize, bad, name):
    with pytest.raises(ValueError, match=name):
        optimize.linprog([1, 2], **bad)


def test_linprog_options(solvable):
    given, seen = (*solvable[1:], (-4, 4)), []
    assert ours.linprog(*given, options={"maxiter": 1, "presolve": False}).status == 1
    with pytest.warns(real.OptimizeWarning, match="maxiters"):
        result = ours.linprog(*given, options={"maxiters": 1}, callback=seen.append, integrality=0)
    assert seen[-1].fun == pytest.approx(result.fun)


@pytest.mark.parametrize("shape", [(1000, 300), (30, 10), (10, 15), (1, 1)])
def test_nnls(shape):
    A, b = fit(*shape)
    (x, norm), (expected_x, expected_norm) = ours.nnls(A, b), real.nnls(A, b)
    assert x.min() >= 0 and norm == pytest.approx(expected_norm, abs=1e-7)
    assert_allclose(A @ x, A @ expected_x, atol=1e-9)


def test_nnls_raises_at_its_limit():
    with pytest.raises(RuntimeError, match="iterations"):
        ours.nnls(*fit(200, 100), maxiter=1)


@both
def test_the_errors_of_nnls(optimize):
    for A, b in (([1, 2], [1]), (np.eye(2), [1, 2, 3]), (np.eye(2), [1, np.inf])):
        with pytest.raises(ValueError):
            optimize.nnls(A, b)


@pytest.mark.parametrize("kind", [np.asarray, sp.csr_array, aslinearoperator])
@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (0, np.inf), (-0.05, np.linspace(0, 1, 20))])
def test_lsq_linear(kind, bounds):
    A, b = fit(60, 20)
    got, expected = ours.lsq_linear(kind(A), b, bounds), real.lsq_linear(A, b, bounds, method="bvls")
    assert got.keys() == expected.keys()
    for name in got.keys() - {"nit", "message", "unbounded_sol"}:
        assert_allclose(got[name], expected[name], atol=1e-10, err_msg=name)
    assert_allclose(got.unbounded_sol[0], expected.unbounded_sol[0], atol=1e-9)


@pytest.mark.parametrize("shape", [(9, 4), (4, 4), (3, 5)])
def test_the_unbounded_solution(shape):
    bounds = real.Bounds(np.zeros(shape[1]), np.ones(shape[1]))
    got, expected = (optimize.lsq_linear(*fit(*shape), bounds).unbounded_sol for optimize in (ours, real))
    for part, expected_part in zip(got, expected, strict=True):
        assert np.shape(part) == np.shape(expected_part)
        assert_allclose(part, expected_part)


@both
@pytest.mark.parametrize("bad", [{"bounds": (1, 0)}, {"bounds": (0, 1, 2)}, {"method": "lm"}, {"max_iter": 0}])
def test_the_errors_of_lsq_linear(optimize, bad):
    with pytest.raises(ValueError):
        optimize.lsq_linear(*fit(3, 2), **bad)
