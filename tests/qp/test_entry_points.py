import copy
import dataclasses
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sqic_py import QP, QPSolver, solve_ls, solve_qp

pytestmark = pytest.mark.filterwarnings("error")

# The maximizer is (2, 1), where the row has the multiplier 2.
PROFIT = QP(
    -2 * np.eye(2), [6, 4], [[1, 1]], u=3, offset=1, maximize=True, name="profit", variable_names=["a", "b"],
    row_names=["capacity"],
)  # fmt: skip
ASSETS = list("ABC")
COVARIANCE = pd.DataFrame(np.diag([1.0, 2, 4]), ASSETS, ASSETS)
RETURNS = pd.Series({"C": -4.0, "A": -3.0, "B": -4.0})


@pytest.mark.parametrize("entry", [solve_qp, QPSolver, QP, solve_ls, QPSolver(None, [1, 1]).add_constraints])
def test_rows_without_bounds_are_warned_of(entry):
    objective = () if entry.__name__ == "add_constraints" else (np.eye(2), np.ones(2))
    with pytest.warns(UserWarning, match="A is given without l or u") as caught:
        entry(*objective, np.ones((1, 2)))
    assert [warning.filename for warning in caught] == [__file__]
    entry(*objective, np.ones((1, 2)), u=np.inf)
    entry(*objective, np.ones((0, 2)))


@pytest.mark.parametrize("kind", [np.array, sp.csc_array])
@pytest.mark.parametrize(("declared", "other"), [("upper", "lower"), ("lower", "upper")])
def test_an_empty_triangle_is_warned_of(kind, declared, other):
    H = np.array([[2.0, 0], [1, 2]] if declared == "upper" else [[2.0, 1], [0, 2]])
    with pytest.warns(UserWarning, match=f"the {declared} triangle of H is empty.*triangle='{other}'"):
        assert_allclose(solve_qp(kind(H), [-6, -6], triangle=declared).x, [3, 3])
    for fine in (H.T, H + H.T, np.eye(2)):
        solve_qp(kind(fine), [-6, -6], triangle=declared)


@pytest.mark.parametrize("entry", [solve_qp, QPSolver, QP, QPSolver(None, [1]).update])
@pytest.mark.parametrize(
    ("name", "advice"), [("P", "H=P"), ("q", "c=q"), ("G", "A=G, u=h"), ("h", "A=G, u=h"), ("Aeq", "l=beq, u=beq")]
)
def test_the_arguments_of_other_solvers_get_the_right_call(entry, name, advice):
    with pytest.raises(TypeError, match=f"no argument '{name}'.*{advice}"):
        entry(**{name: 1})


def test_the_call_in_that_message_works():
    given = {"P": np.eye(2), "q": np.zeros(2), "G": [[1, 0]], "h": [0.25], "Aeq": [[1, 1]], "beq": [1]}
    with pytest.raises(TypeError) as caught:
        solve_qp(**given)
    assert_allclose(eval(str(caught.value).splitlines()[-1], globals() | given).x, [0.25, 0.75])


def test_missing_and_surplus_arguments():
    for call in (solve_qp, QPSolver, lambda: solve_qp(PROFIT), lambda: QPSolver([[1]]), lambda: QPSolver(PROFIT, lb=0)):
        with pytest.raises(TypeError, match="needs both H and c"):
            call()
    with pytest.raises(TypeError, match="unexpected keyword argument 'x0'"):
        QPSolver(PROFIT).update(x0=1)


def test_signatures():
    assert str(inspect.signature(solve_qp)).startswith("(H, c, A=None, l=None, u=None, *, lb=None")
    parameters = ["H", "c", "A", "l", "u", "lb", "ub", "integrality", "options"]
    assert list(inspect.signature(QPSolver).parameters) == parameters
    assert list(inspect.signature(QPSolver(PROFIT).update).parameters) == [*parameters[:-1], "soft"]


def test_progress_has_a_short_repr():
    seen = []
    solve_qp(np.eye(300), np.ones(300), method="primal", max_iter=1, callback=seen.append)
    assert "iteration=1" in repr(seen[0]) and len(repr(seen[0])) < 120


@pytest.mark.parametrize("twin", [lambda s: s, QPSolver.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))])
def test_a_solver_keeps_the_sense_offset_and_names_of_a_qp(twin):
    solver = twin(QPSolver(PROFIT))
    result = solver.solve()
    assert_allclose([*result.x, *result.y, result.objective], [2, 1, 2, 12])
    assert solver.problem == PROFIT and solver.solve().iterations == 0
    solver.update(H=-4 * np.eye(2), c=[4, 4])
    assert solver.solve().objective == pytest.approx(5)
    assert solver.problem == dataclasses.replace(PROFIT, H=-4 * np.eye(2), c=[4, 4])


def test_the_options_of_a_solver_are_in_the_terms_of_its_qp(capsys):
    seen = []
    QPSolver(PROFIT, callback=seen.append, verbose=True, method="primal").solve()
    assert seen[-1].objective == pytest.approx(12)
    assert capsys.readouterr().out.count("objective 12 after") == 1
    assert QPSolver(PROFIT, objective_limit=13).solve().status == "objective_limit"
    assert QPSolver(PROFIT, objective_limit=13).solve(objective_limit=11).success


def test_the_problem_of_a_plain_solver_is_a_copy():
    solver = QPSolver([[2]], [1], lb=0)
    solver.problem.c[0] = 5
    assert solver.problem == QP([[2]], [1], lb=0)


def test_row_names_follow_the_rows():
    solver = QPSolver(PROFIT)
    solver.add_constraints([1, 0], u=5)
    solver.add_constraints(pd.DataFrame({"b": [1, 0], "a": [0, 1]}, ["p", "q"]), u=pd.Series({"q": 7, "p": 6}))
    solver.remove_constraints([0])
    problem = solver.problem
    assert problem.row_names == ("r1", "p", "q")
    assert_allclose(np.c_[problem.A.toarray(), problem.u], [[1, 0, 5], [0, 1, 6], [1, 0, 7]])
    solver.update(A=pd.DataFrame(np.eye(2), ["s", "t"], ["a", "b"]), l=None, u=pd.Series({"t": 2, "s": 1}))
    assert (solver.problem.row_names, list(solver.problem.u)) == (("s", "t"), [1, 2])
    solver.update(A=pd.DataFrame({"a": [0, 3], "b": [4, 0]}, ["t", "s"]))
    assert_allclose(solver.problem.A.toarray(), np.diag([3, 4]))
    solver.update(A=[[1, 1]], l=0, u=1)
    assert solver.problem.row_names is None


def test_labels_are_aligned_in_every_call():
    ub = pd.Series({"B": 9, "C": 9, "A": 0.1})
    assert_allclose(solve_qp(COVARIANCE, RETURNS, ub=ub).x, [0.1, 2, 1])
    solver = QPSolver(COVARIANCE, RETURNS)
    solver.update(u=ub)
    assert_allclose(solver.solve().x, [0.1, 2, 1])
    assert solver.problem.variable_names == tuple(ASSETS)

    start = pd.Series({"C": -0.9, "B": 0.9, "A": 0.9})
    assert_allclose(solve_qp(-COVARIANCE, 0 * RETURNS, lb=-1, ub=1, x0=start).x, [1, 1, -1])
    assert_allclose(QPSolver(-COVARIANCE, 0 * RETURNS, lb=-1, ub=1).solve(x0=start).x, [1, 1, -1])


def test_a_rejected_update_keeps_the_names():
    solver = QPSolver(PROFIT)
    with pytest.raises(ValueError, match="must be finite"):
        solver.update(A=np.eye(2), l=0, u=1, c=[np.nan, 0])
    assert solver.problem == PROFIT


def test_messages_use_the_names():
    assert "variable 1, 'B', are crossed" in solve_qp(COVARIANCE, RETURNS, lb=[0, 2, 0], ub=1).message
    rows = pd.DataFrame([[1, 1, 0]], ["demand"], ASSETS)
    assert solve_qp(COVARIANCE, RETURNS, rows, l=3, ub=1).message.endswith("Rows: 'demand'. Bounds: 'A', 'B'.")
    assert solve_qp(None, RETURNS, ub=pd.Series({"A": 1, "B": np.inf, "C": 1})).message.endswith("Variables: 'B'.")
