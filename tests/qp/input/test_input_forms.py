"""Every accepted way to write a problem gives the same answer, and leaves the input as it was."""

import copy
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from sqic_py import QPSolver, solve_qp

# Hx + c = Aᵀy + z at X, with the first row at its upper bound and the last variable at its lower one.
PROBLEM = {
    "H": [[4, 1, 0], [1, 3, 1], [0, 1, 2]],
    "c": [-7, -9, 1],
    "A": [[1, 2, 0], [0, 1, 3]],
    "l": [-9, -9],
    "u": [5, 9],
    "lb": [-9, -9, 0],
    "ub": [9, 9, 9],
}
X, Y, Z = [1, 2, 0], [-1, 0], [0, 0, 3]
VECTORS = ("c", "l", "u", "lb", "ub")


def assert_answer(**changes):
    result = solve_qp(**(PROBLEM | changes))
    assert result.status == "solved"
    assert_allclose(np.r_[result.x, result.y, result.z], X + Y + Z, atol=1e-12)
    assert_array_equal(result.working_set, [0, 0, -1, 1, 0])


def strided(values):
    return np.repeat(np.array(values, float), 2, axis=-1)[..., ::2]


def reversed_strides(values):
    return np.flip(np.flip(values).astype(float))


def read_only(values):
    array = np.array(values, float)
    array.flags.writeable = False
    return array


def unaligned(values):
    return np.frombuffer(b"\0" + np.array(values, float).tobytes(), offset=1).reshape(np.shape(values))


def untidy(container, values, index_type=np.int32):
    """Each entry as two halves, zeros included, with the indices in falling order."""
    dense = np.array(values, float) if container is sp.csr_array else np.array(values, float).T
    lines, length = dense.shape
    indices, pointers = np.tile(np.arange(length)[::-1], 2 * lines), 2 * length * np.arange(lines + 1)
    matrix = container((np.tile(dense[:, ::-1] / 2, 2).ravel(), indices, pointers), shape=np.shape(values))
    matrix.indices, matrix.indptr = indices.astype(index_type), pointers.astype(index_type)
    return matrix


@pytest.mark.parametrize("dtype", ["i1", "i4", "i8", "f2", "f4", "f8", ">f8", np.longdouble, object])
def test_any_real_dtype(dtype):
    assert_answer(**{name: np.array(value, dtype) for name, value in PROBLEM.items()})


@pytest.mark.parametrize("form", [strided, reversed_strides, read_only, unaligned, tuple])
def test_any_layout(form):
    assert_answer(**{name: form(value) for name, value in PROBLEM.items()})


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("form", [lambda values: np.array(values, float, order="F"), np.matrix, np.uint8])
def test_dense_matrix_types(form):
    assert_answer(H=form(PROBLEM["H"]), A=form(PROBLEM["A"]))


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("layout", ["csc", "csr", "coo", "bsr", "dia", "dok", "lil"])
def test_sparse_formats(layout, kind):
    container = getattr(sp, f"{layout}_{kind}")
    assert_answer(H=container(np.array(PROBLEM["H"])), A=container(np.float32(PROBLEM["A"])))


@pytest.mark.parametrize("index_type", [np.int32, np.int64])
@pytest.mark.parametrize("container", [sp.csr_array, sp.csc_array])
def test_unsorted_and_duplicate_indices_are_read_and_left_alone(container, index_type):
    H, A = (untidy(container, PROBLEM[name], index_type) for name in "HA")
    originals = copy.deepcopy((H, A))
    assert_answer(H=H, A=A)
    for matrix, original in zip((H, A), originals, strict=True):
        for part in ("data", "indices", "indptr"):
            assert_array_equal(getattr(matrix, part), getattr(original, part))
    assert_answer(H=H.tocoo(), A=A.tocoo())


def test_pandas_objects():
    pd = pytest.importorskip("pandas")
    series = {name: pd.Series(PROBLEM[name], index=range(len(PROBLEM[name]), 0, -1)) for name in VECTORS}
    assert_answer(H=pd.DataFrame(PROBLEM["H"]), A=pd.DataFrame(PROBLEM["A"], dtype="Float64"), **series)


def test_fractions():
    assert_answer(c=[Fraction(entry) for entry in PROBLEM["c"]])


@pytest.mark.parametrize("shape", [(1, -1), (-1, 1)])
def test_a_vector_may_be_one_row_or_column(shape):
    assert_answer(**{name: np.reshape(PROBLEM[name], shape) for name in VECTORS}, x0=np.ones(3).reshape(shape))


@pytest.mark.parametrize("form", [list, np.array, lambda row: sp.coo_array(np.array(row))])
def test_one_dimensional_a_is_a_row(form):
    assert_allclose(solve_qp(**(PROBLEM | {"A": form([1, 2, 0]), "l": None, "u": 5})).x, X, atol=1e-12)


def test_scalar_bounds_are_broadcast():
    assert_answer(l=-9, u=np.float32(5), lb=0, ub=np.array(9))


def test_long_form_bounds_variables_and_then_rows():
    assert_answer(l=PROBLEM["lb"] + PROBLEM["l"], u=PROBLEM["ub"] + PROBLEM["u"], lb=None, ub=None)


@pytest.mark.parametrize("l, u", [([0, 0], [1, 1]), (0, 1)])
def test_without_rows_l_and_u_bound_x(l, u):
    assert_array_equal(solve_qp(np.eye(2), [3, -3], l=l, u=u).x, [0, 1])


@pytest.mark.parametrize("below, above", [(None, None), (-np.inf, np.inf), (-1e20, 1e20), (-1e300, 10**30)])
def test_absent_bounds(below, above):
    assert_answer(l=below, u=[5, above], lb=[below, below, 0], ub=above)
    assert solve_qp(None, [1], lb=[below]).status == "unbounded"
    assert solve_qp(None, [-1], [[1]], u=[above]).status == "unbounded"


def test_a_bound_just_below_1e20_is_real():
    assert solve_qp(None, [-1], ub=9e19).x == [9e19]


def test_no_hessian_makes_a_linear_program():
    result = solve_qp(None, [-1, -2], [[1, 1]], u=4, lb=0, ub=3)
    assert_allclose(result.x, [1, 3], atol=1e-12)


@pytest.mark.parametrize("form", [np.array, sp.csc_array])
def test_slight_asymmetry_is_averaged(form):
    skew = np.array([[0, 1e-6, 0], [-1e-6, 0, 0], [0, 0, 0]])
    assert_answer(H=form(PROBLEM["H"] + skew))


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
@pytest.mark.parametrize("triangle, keep", [("upper", np.triu), ("lower", np.tril)])
@pytest.mark.parametrize("other_half", [0, 77, np.nan])
def test_triangle_reads_that_half_only(triangle, keep, other_half, form):
    assert_answer(H=form(np.where(keep(np.ones((3, 3))), PROBLEM["H"], other_half)), triangle=triangle)


@pytest.mark.parametrize("x0", [X, [0, 0, 0], [1e6, -1e6, -50]])
def test_any_start_will_do(x0, convex_route):
    assert_answer(x0=x0, **convex_route)


def test_arrays_are_not_modified(convex_route):
    given = {name: np.array(value, float) for name, value in PROBLEM.items()}
    given |= {"ub": np.full(3, 1e20), "x0": np.full(3, -50.0), "warm_start": np.ones(5, np.int8)}
    originals = copy.deepcopy(given)
    assert_answer(**given, **convex_route)
    np.testing.assert_equal(given, originals)


@pytest.mark.parametrize("sparse", [False, True])
def test_a_solver_keeps_its_own_copy(sparse):
    given = {name: np.array(value, float) for name, value in PROBLEM.items()}
    if sparse:
        given |= {name: sp.csc_array(given[name]) for name in "HA"}
    built, updated = QPSolver(**given), QPSolver(None, np.zeros(3))
    updated.update(**given)
    for value in given.values():
        (value.data if sp.issparse(value) else value)[...] = np.nan
    assert_allclose([built.solve().x, updated.solve().x], [X, X], atol=1e-12)
