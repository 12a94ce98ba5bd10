"""Reading the quadratic terms of rows, from both text formats."""

import pickle

import numpy as np
import pyscipopt
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sqic_py import QP, FileFormatError, QPSolver, read_qcqp, read_qp, solve_many, write_qp

BOWL = [[-4, 3, 0, 0], [3, -2.25, 0, 0], [0, 0, 0, 0], [0, 0, 0, -1]]
HESSIANS = {1: np.diag([2, 2, 0, 0]), 2: np.diag([2, 2, -2, 0]), 3: BOWL}


@pytest.fixture
def changed(samples, tmp_path):
    def read_changed(name, old, new):
        text = (samples / name).read_text()
        assert old in text
        (tmp_path / name).write_text(text.replace(old, new))
        return read_qcqp(tmp_path / name)

    return read_changed


def assert_hessians(problem, expected):
    assert list(problem.Q) == list(expected)
    for i, Q in expected.items():
        assert_array_equal(problem.Q[i].toarray(), Q)


@pytest.mark.parametrize("name", ["rows.lp", "rows.mps"])
def test_the_sample(samples, name):
    problem = pickle.loads(pickle.dumps(read_qcqp(samples / name)))
    A = [[1, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, -1]]
    names = {"name": "ROWS", "variable_names": list("xyts"), "row_names": ["budget", "disk", "norm", "bowl"]}
    sides = [None, None, None, -4], [9, 25, 0, None]
    assert problem.qp == QP(None, [3.6, 4.8, -1, 1], A, *sides, lb=[None, 0, 0, 0], offset=1.5, maximize=True, **names)
    assert_hessians(problem, HESSIANS)
    result = problem.solve()
    assert (result.status, result.objective) == ("solved", pytest.approx(28.5))
    assert_allclose([result.x, result.y], [[3, 4, 5, 2], [0, 0.5, 0.1, -1 / 3]], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("rows.lp", "[ x ^2 + y ^2 ] <=", "[ 2 x^2 + 2 y * y ] / 2 <="),
        ("rows.lp", "[ x ^2 + y ^2 ] <= 25", "25 >= [ x ^2 ] + 0 t - [\n - y ^ 2 + x * y - y * x ]"),
        ("rows.lp", "x + y <= 9", "x + [ t ^2 - t ^2 ] + y <= 9"),
        ("rows.mps", " L  budget", " N  note\n L  budget"),
        ("rows.mps", "ENDATA", "QCMATRIX budget\nENDATA"),
        ("rows.mps", "t         t         -1", "t t -0.5\n t t -0.5"),
        ("rows.mps", "RHS", " s bowl 0 bowl 0\nRHS"),
        ("rows.mps", "ENDATA", "ENDATA\nNAME\nQSECTION budget\n x y 0\nENDATA"),
        ("rows.mps", "QSECTION      disk", "  qsection\tdisk"),
    ],
)
def test_other_spellings(samples, changed, name, old, new):
    problem = changed(name, old, new)
    assert problem.qp == read_qcqp(samples / name).qp
    assert_hessians(problem, HESSIANS)


def test_a_qsection_has_one_triangle_and_a_half(changed):
    problem = changed("rows.mps", "ENDATA", "QSECTION budget\n y x 3\n t t 5\nENDATA")
    assert_array_equal(problem.Q[0].toarray()[:3, :3], [[0, 3, 0], [3, 0, 0], [0, 0, 5]])


def test_rows_keep_their_terms_when_the_halves_of_a_range_are_joined(tmp_path):
    path = tmp_path / "ranges.lp"
    write_qp(path, QP(None, [1], [[1], [2], [3]], [0, 0, None], [1, 1, 1]))
    path.write_text(path.read_text().replace("r1_up:", "r1_up: [ x0 ^2 ]").replace("r2:", "r2: [ 2 x0 ^2 ]"))
    with pytest.warns(UserWarning, match="renamed"):
        problem = read_qcqp(path)
    assert problem.qp.l.tolist() == [0, 0, -np.inf, -np.inf]
    assert_hessians(problem, {2: [[2]], 3: [[4]]})


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("rows.mps", "    y         x         1.5\n", "", "line 30: the term in 'x' and 'y' must be the same in both"),
        ("rows.mps", "y         x         1.5", "y x 1", "must be the same in both orders"),
        ("rows.mps", "y         x         1.5", "x y 1.5", "line 30: .*must be the same in both orders"),
        ("rows.mps", "RHS", " s bowl 2\nRHS", "line 15: column 's' has a second entry in row 'bowl'"),
        ("rows.mps", "QCMATRIX      bowl", "QSECTION bowl", "line 31: .*given twice; QSECTION lists one triangle"),
        ("rows.mps", "QCMATRIX      bowl", "QCMATRIX disk", "line 27: .*second quadratic section of row 'disk'"),
        ("rows.mps", "QCMATRIX      bowl", "QCMATRIX ball", "line 27: row 'ball' is not declared"),
        ("rows.mps", "QCMATRIX      bowl", "QCMATRIX gain", "line 27: QCMATRIX must name a constraint"),
        ("rows.mps", "QCMATRIX      bowl", "QCMATRIX", "line 27: QCMATRIX must name a constraint"),
        ("rows.mps", "t         t         -1", "t u -1", "line 26: column 'u' is not declared"),
        ("rows.mps", "t         t         -1", "t t -1e308", "more than a double holds"),
        ("rows.mps", "ENDATA", "CSECTION k 0 PEXP\n x\n y\n t\nENDATA", "not of second order .*minimize"),
        ("rows.mps", "ENDATA", "CSECTION k 0 RQUAD\n x\n y\n t\nENDATA", "as a quadratic row, with QCMATRIX"),
        ("rows.lp", "- s + [", "- s [", r"line 9: expected \+ or - before the bracket"),
        ("rows.lp", "y ^2 ] <= 25", "y ^2 <= 25", "line 7: .*closing bracket"),
        ("rows.lp", "y ^2 ] <= 25", "y ^2 ] / 4 <= 25", "line 7: expected"),
        ("rows.lp", "[ x ^2 + y ^2 ] <=", "x ^2 + y ^2 <=", r"line 7: .*\[ \] in a constraint"),
    ],
)
def test_a_mistake_is_named(changed, name, old, new, cause):
    with pytest.raises(FileFormatError, match=cause):
        changed(name, old, new)


@pytest.mark.parametrize("name", ["rows.lp", "rows.mps"])
def test_nothing_that_takes_a_qp_drops_the_terms(samples, tmp_path, name):
    with pytest.raises(FileFormatError, match="quadratic constraints .*'disk'.*read_qcqp"):
        read_qp(samples / name)
    problem = read_qcqp(samples / name)
    for use in (QPSolver, lambda one: solve_many([one]), lambda one: write_qp(tmp_path / name, one)):
        with pytest.raises(TypeError):
            use(problem)
    assert not hasattr(problem, "A")


def test_a_file_without_such_rows(samples, blend):
    problem = read_qcqp(samples / "blend.qps")
    assert (problem.qp, problem.Q, problem.solve().objective) == (blend, {}, blend.solve().objective)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("maximize", [False, True])
def test_a_qp_as_scip_writes_it(tmp_path, suffix, maximize):
    sign = -1 if maximize else 1
    H, c = sign * np.array([[4.0, 1], [1, 2]]), sign * np.array([-6e4, -5e4])
    write_qp(tmp_path / "ours.lp", QP(H, c, [[1, 1]], None, 1e6, lb=0, maximize=maximize))
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(tmp_path / "ours.lp"))
    model.writeProblem(str(path := tmp_path / f"theirs{suffix}"), verbose=False)
    problem = read_qcqp(path)
    result = problem.solve()
    values = dict(zip(problem.qp.variable_names, result.x, strict=True))
    assert len(problem.Q) == 1 and result.status == "solved"
    assert_allclose([values["x0"], values["x1"], result.objective], [1e4, 2e4, sign * -8e8], rtol=1e-12)
