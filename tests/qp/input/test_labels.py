import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sqic_py import QP, solve_ls
from sqic_py.qp.input.labels import align_labels

pytestmark = pytest.mark.filterwarnings("error")

ASSETS, ROWS = list("ABC"), ["budget", "risk"]
H = pd.DataFrame([[4.0, 1, 0], [1, 3, 2], [0, 2, 5]], ASSETS, ASSETS)
A = pd.DataFrame([[1.0, 2, 3], [4, 5, 6]], ROWS, ASSETS)
c, ub = pd.Series([-3.0, -4, -5], ASSETS), pd.Series([0.1, 8, 9], ASSETS)
l, u = pd.Series([-1.0, -2], ROWS), pd.Series([7.0, 8], ROWS)
PLAIN = QP(*(part.to_numpy() for part in (H, c, A, l, u)), ub=ub.to_numpy(), variable_names=ASSETS, row_names=ROWS)


@pytest.mark.parametrize("vector", [lambda s: s, pd.Series.to_frame, lambda s: s.to_frame().T])
def test_every_argument_follows_the_first(vector):
    mixed = list("CAB")
    assert QP(H[mixed], vector(c[mixed]), A[mixed], vector(l[::-1]), vector(u[::-1]), ub=vector(ub[::-1])) == PLAIN


def test_the_first_labelled_argument_sets_the_order():
    problem = QP(None, c[::-1], A.loc["risk"], u=1, ub=ub)
    assert (problem.variable_names, problem.row_names) == (("C", "B", "A"), None)
    assert_array_equal([problem.ub, *problem.A.toarray()], [[9, 8, 0.1], [6, 5, 4]])


def test_l_and_u_that_bound_the_variables():
    assert_array_equal(QP(H, c, u=ub[::-1]).ub, ub)
    assert QP(H, c, A, pd.concat([l, ub - np.inf]), pd.concat([u, ub])[::-1]) == PLAIN


@pytest.mark.parametrize(
    ("labels", "cause"), [("CXA", "'X' is in it, but not in H"), ("CAA", "it holds 'A' more than once")]
)
def test_labels_that_cannot_be_aligned_are_read_by_position(labels, cause):
    with pytest.warns(UserWarning, match=f"labels of ub cannot be aligned.*{cause}") as caught:
        problem = QP(H, c[::-1], ub=ub.set_axis(list(labels)))
    assert caught[0].filename == __file__
    assert problem == QP(H.to_numpy(), c.to_numpy()[::-1], ub=ub.to_numpy())


def test_default_numbering_is_a_label_only_among_numbers():
    numbered = pd.DataFrame(H.to_numpy())
    assert QP(numbered, c).variable_names == tuple(ASSETS)
    assert QP(numbered, c.reset_index(drop=True).sort_values()) == QP(H.to_numpy(), c.to_numpy())


def test_labels_that_are_not_strings():
    assert QP(None, pd.Series({("x", 1): 1, ("x", 2): 1})).variable_names == ("x,1", "x,2")
    assert QP(None, pd.Series([1, 2], ["twin", "twin"])).variable_names is None


def test_given_names_order_the_labels_or_replace_them():
    assert dataclasses.replace(PLAIN, c=c[::-1], u=u[::-1]) == PLAIN
    renamed = QP(H, c[::-1], variable_names=list("xyz"))
    assert (renamed.variable_names, list(renamed.c)) == (tuple("xyz"), list(c))


@pytest.mark.parametrize(("triangle", "part"), [("upper", np.triu), ("lower", np.tril)])
def test_a_triangle_survives_reordering(triangle, part):
    half = pd.DataFrame(part(H.iloc[::-1, ::-1]), ASSETS[::-1], ASSETS[::-1])
    assert_array_equal(QP(half, c, variable_names=ASSETS, triangle=triangle).H.toarray(), H)


@pytest.mark.parametrize("axis", ["index", "columns"])
def test_a_hessian_with_labels_on_one_axis(axis):
    backwards = pd.DataFrame(H.to_numpy()[::-1, ::-1], **{axis: ASSETS[::-1]})
    assert_array_equal(QP(backwards, c, variable_names=ASSETS).H.toarray(), H)


def test_a_labelled_start():
    concave = QP(-pd.DataFrame(np.eye(3), ASSETS, ASSETS), 0 * c, lb=-1, ub=1)
    assert_allclose(concave.solve(x0=pd.Series({"C": -0.9, "B": 0.9, "A": 0.9})).x, [1, 1, -1])


def test_an_update_follows_the_names_of_the_problem():
    names = {"variable_names": tuple(ASSETS), "row_names": tuple(ROWS)}
    update = align_labels(..., c[::-1], ..., ..., u[::-1], ..., ..., **names)
    assert (list(update.c), list(update.u), update.H) == (list(c), list(u), ...)
    with pytest.warns(UserWarning, match="'X' is in it, but not in the problem"):
        align_labels(..., c.rename({"A": "X"}), ..., ..., ..., ..., ..., **names)


def test_a_wrong_length_is_still_an_error():
    with pytest.raises(ValueError, match="ub has length 2"):
        QP(H, c, ub=ub[:2])


def test_least_squares():
    F = pd.DataFrame(np.diag([1.0, 2, 4]), list("pqr"), ASSETS)
    b = pd.Series({"r": 12, "q": 4, "p": 1})
    result = solve_ls(F, b, A.iloc[:, ::-1], u=pd.Series({"risk": 29, "budget": 14}), ub=ub[::-1])
    assert_allclose(result.x, [0.1, 2, 3])
