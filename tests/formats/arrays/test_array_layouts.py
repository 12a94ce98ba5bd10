import os
import zipfile

import numpy as np
import pytest
import qpsolvers
import scipy.io
import scipy.sparse as sp

from sqic_py import QP, FileFormatError, read_qp, write_qp

P, q = np.array([[2.0, 1], [1, 3]]), np.array([1.0, -1])
MAROS_MESZAROS = {
    "P": sp.csc_matrix(P),
    "q": q.astype(np.int16),
    "r": 7,
    "A": sp.csc_matrix([[1.0, 2], [1, 0], [0, 1]]),
    "l": [1, 0, -9.999999999999998e19],
    "u": [1e20, 5, 6],
    "n": 2,
    "m": 3,
}


def read_mat(tmp_path, compress=True, **changes):
    variables = {key: value for key, value in (MAROS_MESZAROS | changes).items() if value is not None}
    scipy.io.savemat(tmp_path / "small.mat", variables, do_compression=compress)
    return read_qp(tmp_path / "small.mat")


@pytest.mark.parametrize("compress", [False, True])
def test_the_last_rows_of_a_mat_file_are_bounds(tmp_path, compress):
    expected = QP(P, q, [[1, 2]], 1, None, lb=[0, None], ub=[5, 6], offset=7, name="small")
    assert read_mat(tmp_path, compress) == expected


def test_last_rows_that_are_not_an_identity_stay_rows(tmp_path):
    A = np.array([[1.0, 2], [1, 0], [0, 2]])
    assert read_mat(tmp_path, A=A, r=None) == QP(P, q, A, [1, 0, None], [None, 5, 6], name="small")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"q": None}, "no matrix 'q'"),
        ({"q": "text"}, "no matrix 'q'"),
        ({"q": [1j, 2]}, "'q' is not a real matrix"),
        ({"q": P}, "q must be a vector"),
        ({"q": [np.nan, 1]}, r"c\[0\] is nan"),
        ({"P": np.triu(P)}, "not symmetric"),
        ({"A": np.eye(2)}, r"A has shape \(2, 2\)"),
        ({"u": [1, 2]}, "must have 3"),
    ],
)
def test_a_wrong_mat_layout_is_named(tmp_path, changes, cause):
    with pytest.raises(FileFormatError, match=f"small.mat: .*{cause}"):
        read_mat(tmp_path, **changes)


def test_an_hdf5_mat_file_gets_advice(read):
    with pytest.raises(FileFormatError, match="-v7"):
        read(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM", "new.mat")


def test_scipy_reads_a_written_mat_file_as_a_minimization(tmp_path, blend):
    write_qp(tmp_path / "blend.mat", blend)
    stored = scipy.io.loadmat(tmp_path / "blend.mat")
    np.testing.assert_array_equal(stored["P"].toarray(), -blend.H.toarray())
    np.testing.assert_array_equal(stored["A"].toarray(), np.vstack([blend.A.toarray(), np.eye(6)]))
    np.testing.assert_array_equal(stored["l"].ravel(), [*blend.l, *blend.lb])
    assert stored["r"] == -10


def test_reads_what_qpsolvers_saves(tmp_path):
    path = tmp_path / "saved.npz"
    qpsolvers.Problem(P, q, np.array([1.0, 2]), np.array([3.0]), np.eye(2), np.ones(2), ub=np.ones(2)).save(path)
    assert read_qp(path) == QP(P, q, [[1, 2], [1, 0], [0, 1]], [None, 1, 1], [3, 1, 1], ub=1, name="saved")
    qpsolvers.Problem(P, q).save(path)
    assert read_qp(path) == QP(P, q, name="saved")


def test_qpsolvers_loads_a_written_npz_file(tmp_path):
    write_qp(tmp_path / "ours.npz", QP(P, q, [[1, 2], [3, 4]], [5, -1], [5, 6]))
    problem = qpsolvers.Problem.load(tmp_path / "ours.npz")
    assert (problem.G.tolist(), problem.h.tolist()) == ([[3, 4], [-3, -4]], [6, 1])
    assert (problem.A.tolist(), problem.b.tolist()) == ([[1, 2]], [5])


def test_a_pickled_block_is_neither_run_nor_dropped(tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    for block in (MakesFolder(), sp.csr_matrix(P)):
        np.savez(tmp_path / "pickled.npz", P=np.array(block), q=q)
        with pytest.raises(FileFormatError, match="P is a pickled object"):
            read_qp(tmp_path / "pickled.npz")
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"P": P}, "no vector 'q'"),
        ({"q": q, "G": P}, "G and h must both be present"),
        ({"q": q, "A": P, "b": [1]}, "A has shape"),
        ({"q": ["a", "b"]}, "real numbers"),
    ],
)
def test_a_wrong_npz_layout_is_named(tmp_path, arrays, cause):
    np.savez(tmp_path / "wrong.npz", **arrays)
    with pytest.raises(FileFormatError, match=cause):
        read_qp(tmp_path / "wrong.npz")


def test_a_shape_without_its_data_allocates_nothing(tmp_path):
    with zipfile.ZipFile(tmp_path / "hollow.npz", "w") as archive, archive.open("q.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (10**15,)})
    with pytest.raises(FileFormatError, match="but 0 bytes"):
        read_qp(tmp_path / "hollow.npz")


def test_a_large_sparse_problem_is_not_made_dense(tmp_path):
    with pytest.raises(ValueError, match="dense matrices"):
        write_qp(tmp_path / "large.npz", QP(None, np.ones(10_000)))


def cuts_between_variables(contents):
    end = 128
    while (end := end + 8 + int.from_bytes(contents[end + 4 : end + 8], "little")) < len(contents):
        yield contents[:end]


def test_a_mat_file_that_ends_between_two_variables_is_refused(read, blend, tmp_path):
    write_qp(tmp_path / "whole.mat", blend)
    cuts = list(cuts_between_variables((tmp_path / "whole.mat").read_bytes()))
    assert len(cuts) >= 8
    for contents in cuts:
        with pytest.raises(FileFormatError, match="truncated"):
            read(contents, "cut.mat")


def test_the_beginning_of_a_mat_file_in_the_order_of_the_first_releases_gets_a_warning(tmp_path):
    scipy.io.savemat(tmp_path / "cut.mat", {key: MAROS_MESZAROS.get(key, 3) for key in "nmPq"})
    with pytest.warns(UserWarning, match="may be truncated.*'A'"):
        read_qp(tmp_path / "cut.mat")
