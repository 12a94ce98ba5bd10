import numpy as np
import pytest
import scipy.sparse as sp
from cvxopt import matrix, sparse
from cvxopt import solvers as real
from numpy.testing import assert_allclose

from sqic_py.compat import cvxopt as ours

both = pytest.mark.parametrize("solvers", [real, ours], ids=["real", "ours"])

ACCURATE = {"abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10, "show_progress": False}


def arguments(program, names="PqGhAb"):
    return {name: matrix(getattr(program, name)) for name in names} | {"options": ACCURATE}


def assert_same_solution(got, expected):
    assert got.keys() == expected.keys()
    assert got["status"] == expected["status"] == "optimal"
    for name in "xysz":
        assert (type(got[name]), got[name].size, got[name].typecode) == (matrix, expected[name].size, "d")
        assert_allclose(list(got[name]), list(expected[name]), atol=1e-6)
    for name in got.keys() - {"status", "iterations", *"xysz"}:
        assert got[name] == pytest.approx(expected[name], abs=1e-6), name


@pytest.mark.parametrize("names", ["PqGhAb", "PqGh", "PqAb", "Pq"])
def test_the_dictionary(solvable, names):
    given = arguments(solvable, names)
    assert_same_solution(ours.qp(**given), real.qp(**given))


@pytest.mark.parametrize("convert", [lambda dense: sparse(matrix(dense)), sp.csr_array, np.ndarray.tolist])
def test_other_kinds_of_matrix(solvable, convert):
    given = arguments(solvable) | {name: convert(getattr(solvable, name)) for name in "PGA"}
    assert_same_solution(ours.qp(**given), real.qp(**arguments(solvable)))


def test_empty_matrices(solvable):
    empty = {"G": sparse(matrix(0.0, (0, 8))), "h": matrix(0.0, (0, 1)), "A": matrix(0.0, (0, 8))}
    given = arguments(solvable, "Pq") | empty
    assert_same_solution(ours.qp(**given), real.qp(**given))


@pytest.mark.parametrize("triangle", [np.triu, np.tril])
def test_only_the_lower_triangle_is_read(solvable, triangle):
    given = arguments(solvable._replace(P=triangle(solvable.P)))
    assert_same_solution(ours.qp(**given), real.qp(**given))


def test_initvals_and_kktsolver(solvable):
    given = arguments(solvable) | {"initvals": {"x": matrix(1.0, (8, 1))}, "kktsolver": "ldl"}
    assert_same_solution(ours.qp(**given), real.qp(**given))


@pytest.mark.parametrize("case", ["infeasible", "unbounded"])
def test_no_solution(request, case):
    # Given more iterations, CVXOPT's iterates diverge until its arithmetic fails.
    given = arguments(request.getfixturevalue(case)) | {"options": ACCURATE | {"maxiters": 4}}
    got, expected = ours.qp(**given), real.qp(**given)
    assert got["status"] == expected["status"] == "unknown"
    assert got.keys() == expected.keys()


def test_the_multipliers_prove_infeasibility(infeasible):
    solution = ours.qp(*infeasible)
    y, z = (np.ravel(solution[name]) for name in "yz")
    assert_allclose(infeasible.G.T @ z + infeasible.A.T @ y, 0, atol=1e-12)
    assert z.min() >= 0 > infeasible.h @ z + infeasible.b @ y


@both
def test_nonconvex(solvers, infeasible):
    with pytest.raises(ValueError):
        solvers.qp(**arguments(infeasible._replace(P=-5 * np.eye(2)), "PqGh"))


@both
@pytest.mark.parametrize(("name", "size"), [("P", (3, 3)), ("G", (2, 3)), ("A", (1, 3)), ("b", (2, 1))])
def test_shapes_that_disagree(solvers, infeasible, name, size):
    with pytest.raises(TypeError, match=f"{name}'? must"):
        solvers.qp(**arguments(infeasible) | {name: matrix(1.0, size)})


@both
@pytest.mark.parametrize("bad", [{"maxiters": 0}, {"feastol": 0}, {"abstol": "small"}, {"abstol": 0, "reltol": 0}])
def test_bad_module_options(solvers, infeasible, monkeypatch, bad):
    for name, value in bad.items():
        monkeypatch.setitem(solvers.options, name, value)
    with pytest.raises(ValueError, match=next(iter(bad))):
        solvers.qp(*map(matrix, infeasible))


def test_another_solver_is_refused(infeasible):
    with pytest.raises(ValueError, match="mosek"):
        ours.qp(*infeasible, solver="mosek")


def test_an_infinite_right_hand_side():
    solution = ours.qp([[2]], [-4], [[1], [1]], [np.inf, 1])
    assert_allclose([*solution["z"], solution["dual objective"], solution["gap"]], [0, 2, -3, 0], atol=1e-12)


def test_it_prints_only_when_asked(solvable, capfd):
    ours.qp(*solvable)
    assert capfd.readouterr() == ("", "")
    ours.qp(*solvable, options={"show_progress": True})
    assert "solved" in capfd.readouterr().out


def test_other_solver_names_are_ignored(solvable):
    given = arguments(solvable) | {"solver": "glpk"}
    assert_same_solution(ours.qp(**given), real.qp(**given))


def test_coneqp(solvable):
    given = arguments(solvable) | {"dims": {"l": 10, "q": [], "s": []}}
    assert_same_solution(ours.coneqp(**given), real.coneqp(**given))
    with pytest.raises(ValueError, match="semidefinite"):
        ours.coneqp(**given | {"dims": {"l": 6, "q": [], "s": [2]}})
    with pytest.raises(TypeError, match="must be 10"):
        ours.coneqp(**given | {"dims": {"l": 7, "q": [], "s": []}})


def test_lp(solvable):
    _, q, G, h, A, b = solvable
    boxed = solvable._replace(G=np.vstack([G, np.eye(8), -np.eye(8)]), h=np.r_[h, np.full(16, 4)])
    given = arguments(boxed, "GhAb") | {"c": matrix(q), "options": ACCURATE}
    # CVXOPT's default factorization breaks down before it reaches these tolerances.
    assert_same_solution(ours.lp(**given), real.lp(**given, kktsolver="ldl"))


@pytest.mark.parametrize("case", ["infeasible", "unbounded"])
def test_the_certificates_of_lp(request, case):
    program = request.getfixturevalue(case)
    given = arguments(program, "GhAb") | {"c": matrix(program.q)}
    got, expected = ours.lp(**given), real.lp(**given)
    assert got.keys() == expected.keys() and got["status"] == expected["status"]
    for name in got.keys() - {"status", "iterations"}:
        assert (got[name] is None) == (expected[name] is None), name
        if got[name] is not None:
            assert_allclose(np.ravel(got[name]), np.ravel(expected[name]), atol=1e-6)
