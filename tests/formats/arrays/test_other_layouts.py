"""Arrays under the names that other programs give them."""

import dataclasses

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from sqic_py import QP, FileFormatError, read_qp

pytestmark = pytest.mark.filterwarnings("error")

H, c = np.array([[2.0, 1], [1, 3]]), np.array([1.0, -1])
G, h, E, e = np.array([[1.0, 2], [3, 4], [5, 6]]), np.array([7.0, 8, 9]), np.array([[1.0, -1]]), np.array([0.5])
A, l, u = np.vstack([G, E]), np.r_[np.full(3, -np.inf), e], np.r_[h, e]
BOX = {"lb": np.array([0, -np.inf]), "ub": np.array([4.0, 5])}
FULL, LINEAR = QP(H, c, A, l, u, **BOX), QP(None, c, A, l, u, **BOX)
QUADPROG = {"H": H, "f": c, "A": G, "b": h, "Aeq": E, "beq": e, **BOX}
LINPROG = {"c": c, "A_ub": G, "b_ub": h, "A_eq": E, "b_eq": e}
OSQP = {"P": H, "q": c, "A": A, "l": l, "u": u}


@pytest.fixture(params=[".mat", ".npz"])
def saved(request, tmp_path):
    """Saves arrays, and reads them as a problem without a name."""

    def save_and_read(arrays):
        path = tmp_path / f"saved{request.param}"
        if request.param == ".mat":
            scipy.io.savemat(path, arrays, do_compression=True)
        else:
            np.savez(path, **arrays)
        return dataclasses.replace(read_qp(path), name="")

    return save_and_read


LAYOUTS = {
    "intlinprog": (QUADPROG | {"H": [], "intcon": [2]}, dataclasses.replace(LINEAR, integrality=[0, 1])),
    "integrality": (OSQP | BOX | {"integrality": [3, 1]}, dataclasses.replace(FULL, integrality=[3, 1])),
    "one integrality for all": (LINPROG | BOX | {"integrality": 1}, dataclasses.replace(LINEAR, integrality=1)),
    "quadprog": (QUADPROG, FULL),
    "quadprog, empty parts": (QUADPROG | dict.fromkeys(["f", "A", "b", "lb", "ub"], []), QP(H, [0, 0], E, e, e)),
    "quadprog, no equalities": ({"H": H, "f": c, "A": G, "b": h, "LB": [0, 1]}, QP(H, c, G, None, h, lb=[0, 1])),
    "prob2struct's constant": (QUADPROG | {"f0": 3}, dataclasses.replace(FULL, offset=3)),
    "MATLAB's linprog": (QUADPROG | {"H": []}, LINEAR),
    "qpsolvers": ({"P": H, "q": c, "G": G, "h": h, "A": E, "b": e, **BOX}, FULL),
    "qpsolvers, only equalities": ({"P": H, "q": c, "A": E, "b": e}, QP(H, c, E, e, e)),
    "Hessian named Q": ({"Q": H, "q": c, "G": G, "h": h, "A": E, "b": e, **BOX}, FULL),
    "CVXOPT's lp": ({"c": c, "G": G, "h": h, "A": E, "b": e, **BOX}, LINEAR),
    "OSQP": (OSQP, QP(H, c, A, l, u)),
    "OSQP, upper triangle": (OSQP | {"P": np.triu(H)}, QP(H, c, A, l, u)),
    "OSQP with bounds": (OSQP | BOX, FULL),
    "l and u without A": ({"P": H, "q": c, "l": BOX["lb"], "u": BOX["ub"]}, QP(H, c, **BOX)),
    "l and u beside Ax = b": ({"P": H, "q": c, "A": G, "b": h, "l": [0, 1]}, QP(H, c, G, h, h, lb=[0, 1])),
    "qpOASES": ({"H": H, "g": c, "A": A, "lbA": l, "ubA": u, **BOX}, FULL),
    "ours": ({"H": H, "c": c, "A": A, "l": l, "u": u, **BOX}, FULL),
    "ours, long form": ({"H": H, "c": c, "A": A, "l": np.r_[BOX["lb"], l], "u": np.r_[BOX["ub"], u]}, FULL),
    "ours, scalars": ({"c": c, "A": G, "u": 1, "lb": 0}, QP(None, c, G, None, 1, lb=0)),
    "ours, settings": (
        {"H": np.tril(H), "c": c, "triangle": "lower", "maximize": True, "offset": 3},
        QP(H, c, maximize=True, offset=3),
    ),
    "linprog": (LINPROG | {"bounds": [[0, 4], [np.nan, 5]], "integrality": [0, 0]}, LINEAR),
    "linprog, one pair": (LINPROG | {"bounds": [-1, 1]}, QP(None, c, A, l, u, lb=-1, ub=1)),
    "linprog, default bounds": (LINPROG, QP(None, c, A, l, u, lb=0)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_is_read_as_its_program_reads_it(saved, layout):
    arrays, expected = LAYOUTS[layout]
    assert saved(arrays) == expected


def test_each_array_that_is_not_used_is_named(saved):
    with pytest.warns(UserWarning, match="'W', 'x0', 'f' were in the file, but not used"):
        assert saved({"W": H, "x0": c, "f": 3, "n": 2, **OSQP, **BOX}) == FULL


def test_a_short_name_is_not_taken_for_a_size_or_a_constant(saved):
    with pytest.warns(UserWarning, match="'r', 'm' were in the file, but not used"):
        assert saved({"P": H, "q": c, "r": 0.05, "m": c, "n": 2}) == QP(H, c)


def test_quadprog_averages_a_hessian_that_is_not_symmetric(saved):
    with pytest.warns(UserWarning, match=r"\(H \+ H'\)/2"):
        assert saved(QUADPROG | {"H": [[2, 2], [0, 3]]}) == FULL


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"H": H, "c": c, "A": G, "b": h}, "may mean Ax = b, as in qpsolvers, or Ax <= b"),
        ({"H": H, "c": c, "f": c}, "c and f could each be the linear term"),
        ({"H": H, "Q": H, "c": c}, "H and Q could each be the Hessian"),
        ({"H": np.triu(H), "c": c}, "triangular.*triangle = 'upper'"),
        (OSQP | {"P": np.tril(H)}, "triangular.*triangle = 'lower'"),
        ({"H": H, "f": c, "A": H, "b": c, "l": c}, "not clear what l would bound"),
        ({"H": H, "c": c, "l": h}, "no matrix A for l"),
        ({"H": H, "c": c, "A": G}, "A has no right-hand side"),
        (QUADPROG | {"beq": []}, "Aeq and beq must both be present"),
        (QUADPROG | {"lb": 0}, "lb has 1 entries, but must have 2"),
        (QUADPROG | {"intcon": [0, 1]}, "intcon must hold whole numbers from 1 to 2"),
        (QUADPROG | {"intcon": [1], "integrality": [1, 0]}, "integrality and intcon could each"),
        (LINPROG | {"integrality": [1, 0.5]}, "only the codes"),
        (LINPROG | {"integrality": [1, 0, 1]}, "integrality has 3 entries"),
        (LINPROG | {"bounds": G}, "one pair, or 2 pairs"),
        ({"H": H, "cost": c}, "linear term; the file holds 'H', 'cost'"),
    ],
)
def test_an_ambiguous_layout_is_refused_with_its_cause(saved, arrays, cause):
    with pytest.raises(FileFormatError, match=cause):
        saved(arrays)


def test_stray_arrays_do_not_spoil_the_layout_that_we_write(tmp_path):
    scipy.io.savemat(tmp_path / "stray.mat", OSQP | {"G": G, "b": u, "notes": {"by": "me"}})
    with pytest.warns(UserWarning) as caught:
        assert read_qp(tmp_path / "stray.mat") == QP(H, c, A, l, u, name="stray")
    assert "'G', 'b', 'notes' were" in str(caught[-1].message)
    np.savez(tmp_path / "stray.npz", P=H, q=c, A=H, b=c, l=c, notes=np.array({}))
    with pytest.warns(UserWarning) as caught:
        assert read_qp(tmp_path / "stray.npz") == QP(H, c, H, c, c, name="stray")
    assert "'l', 'notes' were" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("strays", "cause"),
    [({"bounds": G}, "one pair"), ({"Aeq": G, "beq": c}, "Aeq has shape"), ({"maximize": "no"}, "must hold numbers")],
)
def test_strays_that_make_no_sense_are_left_out_with_the_cause(tmp_path, strays, cause):
    scipy.io.savemat(tmp_path / "stray.mat", OSQP | strays)
    np.savez(tmp_path / "stray.npz", P=H, q=c, G=G, h=h, A=E, b=e, **strays)
    for name in ("stray.mat", "stray.npz"):
        with pytest.warns(UserWarning) as caught:
            assert read_qp(tmp_path / name) == QP(H, c, A, l, u, name="stray")
        reason, unused = (str(warning.message) for warning in caught)
        assert cause in reason and all(repr(stray) in unused for stray in strays)


@pytest.mark.parametrize("compress", [False, True])
def test_a_problem_may_be_one_struct(tmp_path, compress):
    problem = {"H": sp.csc_matrix(H), "f": c, "Aineq": G, "bineq": h, "Aeq": E, "beq": e, **BOX, "x0": []}
    problem |= {"solver": "quadprog", "options": {"Display": "off"}}
    scipy.io.savemat(path := tmp_path / "struct.mat", {"problem": problem, "data": {"t": 1}}, do_compression=compress)
    with pytest.warns(UserWarning, match="'data' was in the file"):
        assert read_qp(path) == dataclasses.replace(FULL, name="struct")
    scipy.io.savemat(path, {"first": problem, "second": problem}, do_compression=compress)
    with pytest.raises(FileFormatError, match="'first', 'second' each hold a problem"):
        read_qp(path)


def parts(name, matrix):
    return {f"{name}_{part}": getattr(matrix, part) for part in ("data", "indices", "indptr", "shape")}


@pytest.mark.parametrize("compressed", [sp.csr_matrix, sp.csc_matrix])
def test_a_sparse_matrix_may_be_saved_in_parts(tmp_path, compressed):
    path, square = tmp_path / "parts.npz", compressed(G[:2])
    np.savez(path, c=c, l=l, u=u, **BOX, **parts("H", compressed(H)), **parts("A", compressed(A)))
    assert read_qp(path) == dataclasses.replace(FULL, name="parts")
    np.savez(path, c=c, u=1, **parts("A", square), A_format=square.format)
    assert read_qp(path) == QP(None, c, square, None, 1, name="parts")
    np.savez(path, c=c, u=1, **parts("A", square))
    with pytest.raises(FileFormatError, match="by rows or by columns"):
        read_qp(path)
    np.savez(path, c=c, u=1, **parts("A", square) | {"A_indices": [0, 1, 0, 9]})
    with pytest.raises(FileFormatError, match="do not form a sparse matrix"):
        read_qp(path)


def test_linprog_names_with_only_an_upper_bound(saved):
    expected = QP(None, c, A, l, u, ub=BOX["ub"])
    with pytest.warns(UserWarning, match="x has no lower bound"):
        assert saved(LINPROG | {"ub": BOX["ub"]}) == expected
    assert saved(LINPROG | {"lb": [], "ub": BOX["ub"]}) == expected
