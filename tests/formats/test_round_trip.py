import dataclasses
import math

import highspy
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sqic_py import QP, read_qp, write_qp

SUFFIXES = [".mps", ".QPS", ".qps.gz", ".lp", ".LP.gz", ".mat", ".mat.gz", ".npz"]


def awkward_problem(seed, n=12, m=15):
    """Full-precision numbers of many magnitudes, empty rows and columns, and every kind of bound."""
    rng = np.random.default_rng(seed)

    def numbers(*shape, density=1.0):
        return rng.normal(size=shape) * 10.0 ** rng.integers(-4, 5, shape) * (rng.random(shape) < density)

    def bounds(count):
        lower, upper = np.sort(numbers(2, count, density=0.8), axis=0)
        kind = rng.integers(6, size=count)
        lower = np.where(kind == 3, upper, lower)
        return np.where(kind <= 1, -np.inf, lower), np.where((kind == 1) | (kind == 2), np.inf, upper)

    lb, ub = bounds(n)
    H, c, A = numbers(n, n, density=0.3), numbers(n, density=0.5), numbers(m, n, density=0.1)
    return QP(H + H.T, c, A, *bounds(m), lb=lb, ub=ub, offset=rng.normal(), maximize=seed % 2 == 1)


def written_and_read(path, qp):
    write_qp(path, qp)
    return read_qp(path)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_no_digit_or_name_is_lost(tmp_path, blend, suffix):
    unconstrained = QP(None, [0], lb=1, ub=-1)
    for qp in [blend, unconstrained, *map(awkward_problem, range(6))]:
        assert written_and_read(tmp_path / f"problem{suffix}", qp) == qp


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.tuples(*[st.floats(-1e20, 1e20)] * 2).map(sorted), min_size=1, max_size=20))
@example([[-1.0, math.nextafter(1, 2)], [-9e19, 9e19], [5e-324, 1.0]])
def test_ranged_rows_keep_both_bounds_exactly(tmp_path_factory, pairs):
    qp = QP(None, [1], np.ones((len(pairs), 1)), *np.transpose(pairs))
    assert written_and_read(tmp_path_factory.getbasetemp() / "ranges.mps", qp) == qp


@pytest.mark.parametrize("seed", range(6))
def test_highs_reads_the_same_problem(tmp_path, seed):
    qp, highs = awkward_problem(seed), highspy.Highs()
    write_qp(tmp_path / "problem.mps", qp)
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "problem.mps"))
    model = highs.getModel()
    lp = model.lp_
    for theirs, ours in ((lp.a_matrix_, qp.A), (model.hessian_, sp.tril(qp.H))):
        matrix = sp.csc_matrix((theirs.value_, theirs.index_, theirs.start_), shape=ours.shape)
        np.testing.assert_array_equal(matrix.toarray(), ours.toarray())
    np.testing.assert_array_equal([lp.col_cost_, lp.col_lower_, lp.col_upper_], [qp.c, qp.lb, qp.ub])
    # HiGHS adds a range to its right-hand side in double precision, which can cost the last bit.
    np.testing.assert_allclose([lp.row_lower_, lp.row_upper_], [qp.l, qp.u], rtol=2**-51)
    assert (lp.offset_, lp.sense_ == highspy.ObjSense.kMaximize) == (qp.offset, qp.maximize)


def test_names_that_look_like_syntax_stay_names(tmp_path):
    names = ["RHS", "OBJ", "BND", "ENDATA", "NAME", "OBJSENSE", "QSECTION", "'MARKER'", "$x", "*x", "1e5", "inf", "é"]
    qp = dataclasses.replace(awkward_problem(0, 13, 13), variable_names=names, row_names=names[::-1], name="a $ b $c")
    qp = dataclasses.replace(qp, A=np.ones((13, 13)))
    assert written_and_read(tmp_path / "problem.mps", qp) == qp


@pytest.mark.parametrize(
    "change",
    [
        {"variable_names": ["two words"]},
        {"variable_names": [""]},
        {"row_names": ["r\nENDATA"]},
        {"name": "first\nROWS"},
        {"l": 2, "u": 1},
    ],
)
def test_what_mps_cannot_hold_is_refused_and_fits_the_other_formats(tmp_path, change):
    qp = dataclasses.replace(QP(None, [1], [[1]], 0, 1), **change)
    with pytest.raises(ValueError, match="MPS cannot hold"):
        write_qp(tmp_path / "problem.mps", qp)
    assert not list(tmp_path.iterdir())
    for suffix in (".lp", ".mat", ".npz"):
        assert written_and_read(tmp_path / f"problem{suffix}", qp) == qp


def test_highs_reads_the_names_that_mps_has_to_respell(tmp_path):
    names = ["name", "_name", "OBJSENSE", "QSECTION", "qcmatrix", "CSECTION", "$x", "'MARKER'", "é" * 200, "x" * 70_000]
    n = len(names)
    qp = QP(None, np.ones(n), np.eye(n), 2, lb=0, variable_names=names, row_names=names, name="p" * 70_000)
    assert written_and_read(path := tmp_path / "problem.mps", qp) == qp
    lines = path.read_bytes().splitlines()
    # The limits of SCIP, which also takes a dollar sign for a comment.
    assert max(map(len, lines)) < 1024
    assert all(len(word) <= 255 and word[:1] != b"$" for line in lines if line[:1] != b"*" for word in line.split())
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    assert (highs.getNumCol(), highs.getNumRow(), highs.getObjectiveValue()) == (n, n, 2 * n)


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_the_kinds_of_the_variables_come_back(tmp_path, suffix):
    for seed in range(12):
        qp = dataclasses.replace(awkward_problem(seed), integrality=np.random.default_rng(seed).integers(4, size=12))
        found = written_and_read(tmp_path / f"problem{suffix}", qp)
        assert found == qp and found.integrality.tolist() == qp.integrality.tolist()


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_highs_and_we_read_the_same_kinds_from_each_other(tmp_path, suffix):
    codes, lb, ub = [1, 1, 0, 1, 1, 2, 3], [0, 0, 0, -np.inf, 2, 2, 3], [1, np.inf, 4, np.inf, np.inf, 9, 8]
    write_qp(path := tmp_path / f"kinds{suffix}", QP(None, np.ones(7), np.ones(7), 1, lb=lb, ub=ub, integrality=codes))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    lp = highs.getLp()
    assert (list(map(int, lp.integrality_)), list(lp.col_lower_), list(lp.col_upper_)) == (codes, lb, ub)
    highs.writeModel(str(path))
    qp = read_qp(path)
    assert (qp.integrality.tolist(), qp.lb.tolist(), qp.ub.tolist()) == (codes, lb, ub)
