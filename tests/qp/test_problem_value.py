import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sqic_py
from sqic_py import QP

# Maximize 100 + 4x + 4y − x² − y² with x + y ≤ 2 and y ≤ ½. At (1.5, 0.5) the gradient is (1, 3).
HILL = QP(-2 * np.eye(2), [4, 4], [[1, 1]], None, 2, ub=[None, 0.5], offset=100, maximize=True)
# Its mirror image, with an optimum of −105.5.
BOWL = dataclasses.replace(HILL, H=-HILL.H, c=-HILL.c, offset=-100, maximize=False)
BOTH_SENSES = pytest.mark.parametrize(("qp", "sign"), [(HILL, 1), (BOWL, -1)], ids=["maximize", "minimize"])


@BOTH_SENSES
def test_the_result_is_in_the_problems_own_terms(qp, sign):
    result = qp.solve()
    assert_allclose([*result.x, result.objective], [1.5, 0.5, sign * 105.5])
    assert_allclose([*result.y, *result.z], [sign, 0, 2 * sign], atol=1e-12)
    assert ("maximizer" in result.message) == qp.maximize


@BOTH_SENSES
def test_objective_limit_cuts_off_only_a_worse_optimum(qp, sign):
    assert qp.solve(objective_limit=sign * 105).status == "solved"
    cut_off = qp.solve(objective_limit=sign * 106)
    assert cut_off.status == "objective_limit"
    assert ("below" if qp.maximize else "above") in cut_off.message
    with pytest.raises(TypeError, match="objective_limit must be a number"):
        qp.solve(objective_limit="high")


@BOTH_SENSES
def test_callback_and_log_show_the_problems_own_objective(qp, sign, capsys):
    seen = []
    qp.solve(callback=seen.append, verbose=True)
    assert seen
    for progress in seen:
        assert_allclose(progress.objective, sign * (100 + 4 * progress.x.sum() - progress.x @ progress.x))
    log = capsys.readouterr().out
    assert f"{seen[-1].objective:.9e}" in log
    assert f"objective {sign * 105.5} after" in log
    assert qp.solve(method="interior", callback=lambda progress: True).status == "stopped"


def test_a_maximization_resumes_from_its_own_result():
    first = HILL.solve()
    again = HILL.solve(warm_start=first)
    assert_allclose([*again.x, *again.y, *first.y], [1.5, 0.5, 1, 1])


def test_certificates_keep_their_meaning_when_maximizing():
    infeasible = QP(None, [1], [[1]], 2, None, ub=1, maximize=True).solve()
    assert infeasible.status == "infeasible"
    assert infeasible.y[0] > 0 > infeasible.z[0]
    unbounded = QP(None, [1], lb=0, maximize=True).solve()
    assert unbounded.ray[0] > 0
    assert "rises" in unbounded.message


def test_a_triangle_is_mirrored_once():
    qp = QP([[2, 1], [0, 2]], [-3, -3], triangle="upper")
    assert qp.H.toarray().tolist() == [[2, 1], [1, 2]]
    assert_allclose(qp.solve(triangle="upper").x, [1, 1])


def test_a_problem_is_a_value():
    c = np.ones(2)
    qp = QP(None, c, l=0, u=[1, 1e20], name="box")
    c[0] = 5
    assert (qp.c.tolist(), qp.lb.tolist(), qp.ub.tolist()) == ([1, 1], [0, 0], [1, np.inf])
    assert repr(qp) == "QP(name='box', n=2, m=0)"
    assert pickle.loads(pickle.dumps(qp)) == qp
    with pytest.raises(AttributeError):
        qp.offset = 1


@pytest.mark.parametrize(
    "change",
    [{"H": None}, {"A": [[1, 2]]}, {"c": [4, 5]}, {"u": 3}, {"lb": 0}, {"offset": 0}, {"row_names": ["sum"]}],
    ids=str,
)
def test_problems_that_differ_are_unequal(change):
    assert dataclasses.replace(HILL, **change) != HILL


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"lb": [0, 0, 0]}, ValueError, "lb has length 3"),
        ({"offset": np.nan}, ValueError, "offset is nan"),
        ({"offset": "1"}, TypeError, "offset must be"),
        ({"maximize": "no"}, TypeError, "maximize must be"),
        ({"name": 3}, TypeError, "name must be"),
        ({"triangle": "top"}, ValueError, "triangle must be"),
        ({"variable_names": "xy"}, TypeError, "sequence of strings"),
        ({"variable_names": ["x", 1]}, TypeError, r"variable_names\[1\]"),
        ({"variable_names": ["x", "x"]}, ValueError, "'x' more than once"),
        ({"row_names": ["r"]}, ValueError, "row_names has length 1"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        QP(None, [1, 1], **arguments)


def test_files_and_batches_load_on_first_use():
    code = "import sys, sqic_py; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"sqic_py.formats", "sqic_py.qp.batch", "sqic_py.cli"} & set(loaded)
    assert all(hasattr(sqic_py, name) and name in dir(sqic_py) for name in sqic_py.__all__)
    assert not hasattr(sqic_py, "read_lp")
