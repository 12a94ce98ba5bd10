import dataclasses

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sqic_py import QP, read_qp, write_qp

pytestmark = pytest.mark.filterwarnings("error")

HOSTILE = [
    "End",
    "st",
    "free",
    "inf",
    "nan",
    "e1",
    "1e5",
    ".5",
    "2x",
    "x/2",
    "(a",
    "b)",
    "a b",
    "a_b",
    "",
    "é",
    "-",
    "obj",
]
HOSTILE += ["x[1]", "a:b", "\\ gone", "x\nEnd\n", "x >= 1", "\x1b[2J", "long" * 99, "long" * 100, "subject", "to"]


def bowl(n, **names):
    """The sum of x² − 4x, plus one, with each x in [−1, 1] by a ranged row: the optimum is 1 − 3n."""
    return QP(2 * np.eye(n), np.full(n, -4), np.eye(n), -1, 1, offset=1, **names)


def read_by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    return highs


def test_names_that_look_like_syntax_stay_names(tmp_path):
    qp = bowl(len(HOSTILE), variable_names=HOSTILE, row_names=HOSTILE[::-1], name="a\nMaximize")
    write_qp(path := tmp_path / "hostile.lp", qp)
    assert read_qp(path) == qp
    assert path.read_text(encoding="utf-8").replace("\n", "").isprintable()
    highs = read_by_highs(path)
    highs.run()
    assert highs.getNumCol() == len(HOSTILE)
    assert highs.getObjectiveValue() == pytest.approx(1 - 3 * len(HOSTILE))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.text(max_size=4) | st.sampled_from(["a", "a_lo", "a_up"]), min_size=1, max_size=6, unique=True))
def test_any_name_comes_back(tmp_path_factory, names):
    qp = bowl(len(names), variable_names=names, row_names=names, name=names[0])
    write_qp(path := tmp_path_factory.getbasetemp() / "names.lp", qp)
    assert read_qp(path) == qp


def test_legal_names_are_written_as_they_are(tmp_path, blend):
    write_qp(tmp_path / "blend.lp", blend)
    lp = read_by_highs(tmp_path / "blend.lp").getLp()
    assert (tuple(lp.col_names_), lp.row_names_[:3]) == (blend.variable_names, ["mass", "cost_lo", "cost_up"])


def test_extreme_numbers_come_back(tmp_path):
    H = [[5e-324, 1.7e308, 0], [1.7e308, 0, 5e-324], [0, 5e-324, 1.7e308]]
    qp = QP(H, [1e308, -5e-324, 0], np.ones((2, 3)), [np.inf, -np.inf], [np.inf, -np.inf], lb=[np.inf, 0, 0], ub=-1)
    write_qp(tmp_path / "extreme.lp", qp)
    assert read_qp(tmp_path / "extreme.lp") == qp


def test_halves_of_a_range_that_were_edited_apart_stay_two_rows(tmp_path):
    write_qp(path := tmp_path / "edited.lp", bowl(1))
    path.write_text(path.read_text().replace("r0_up: + 1 x0", "r0_up: + 2 x0"))
    with pytest.warns(UserWarning, match="renamed"):
        assert read_qp(path) == QP([[2]], [-4], [[1], [2]], [-1, None], [None, 1], offset=1, row_names=["r0", "r0_2"])


@pytest.mark.parametrize("maximize", [False, True])
def test_highs_finds_the_optimum_and_writes_what_we_read(tmp_path, maximize):
    # At (0.5, 1.5) the row is at its upper bound with the gradient (−1.5, −1.5), and the objective is 0.25.
    qp = QP([[2, 1], [1, 2]], [-4, -5], [[1, 1]], -3, 2, ub=[None, 7], offset=6.5)
    if maximize:
        qp = dataclasses.replace(qp, H=-qp.H, c=-qp.c, offset=-qp.offset, maximize=True)
    write_qp(tmp_path / "ours.lp", qp)
    highs = read_by_highs(tmp_path / "ours.lp")
    highs.writeModel(str(tmp_path / "theirs.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(-0.25 if maximize else 0.25)
    halves = {"A": np.ones((2, 2)), "l": [-3, None], "u": [None, 2], "row_names": ["r0_lo", "r0_up"]}
    assert read_qp(tmp_path / "theirs.lp") == dataclasses.replace(qp, **halves)


def test_a_square_is_spelled_as_cplex_gurobi_and_scip_write_it(tmp_path):
    write_qp(tmp_path / "bowl.lp", bowl(1))
    assert " obj: - 4 x0 + [ + 2 x0 ^2 ] / 2 + 1\n" in (tmp_path / "bowl.lp").read_text()


def test_a_name_that_cplex_takes_for_an_exponent_is_respelled(tmp_path):
    write_qp(tmp_path / "bowl.lp", qp := bowl(3, variable_names=["eeg", "E2", "egg"]))
    assert read_by_highs(tmp_path / "bowl.lp").getLp().col_names_ == ["_eeg", "_E2", "egg"]
    assert read_qp(tmp_path / "bowl.lp") == qp
