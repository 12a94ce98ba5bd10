"""Malformed input raises an error that names the argument and the first bad index."""

import numpy as np
import pytest
import scipy.sparse as sp

from sqic_py import QPSolver, solve_qp

GOOD = {
    "H": np.eye(3),
    "c": np.ones(3),
    "A": np.ones((2, 3)),
    "l": np.zeros(2),
    "u": np.ones(2),
    "lb": np.zeros(3),
    "ub": np.ones(3),
    "x0": np.zeros(3),
}


def refused(error, pattern, **changes):
    with pytest.raises(error, match=pattern):
        solve_qp(**(GOOD | changes))


def spoiled(name, value):
    """The last two entries, so that the first bad index differs from the last."""
    array = GOOD[name].astype(type(value))
    array.flat[-2:] = value
    return array


@pytest.mark.parametrize("name, index", [("c", 1), ("l", 0), ("u", 0), ("lb", 1), ("ub", 1), ("x0", 1)])
def test_nan_or_complex_in_a_vector(name, index):
    refused(ValueError, rf"^{name}\[{index}\] is nan", **{name: spoiled(name, np.nan)})
    refused(TypeError, rf"\b{name}\[{index}\] is complex", **{name: spoiled(name, 1j)})


@pytest.mark.parametrize("name", ["c", "x0"])
def test_infinity_in_a_vector_that_must_be_finite(name):
    refused(ValueError, rf"^{name}\[1\] is -inf", **{name: spoiled(name, -np.inf)})


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, sp.csr_array, sp.csc_array, sp.coo_array])
@pytest.mark.parametrize("value, error", [(np.nan, ValueError), (np.inf, ValueError), (1j, TypeError)])
@pytest.mark.parametrize("name, index", [("H", "2, 1"), ("A", "1, 1")])
def test_bad_entry_in_a_matrix(name, index, value, error, form):
    refused(error, rf"\b{name}\[{index}\]", **{name: form(spoiled(name, value))})


@pytest.mark.parametrize(
    "name, value",
    [
        ("H", np.eye(2)),
        ("H", np.ones((3, 2))),
        ("H", np.ones(3)),
        ("H", np.ones((3, 3, 3))),
        ("H", sp.eye_array(4)),
        ("H", [[1, 0, 0], [0, 1], [0, 0, 1]]),
        ("A", np.ones((2, 4))),
        ("A", sp.csr_array((2, 2))),
        ("c", np.ones((3, 3))),
        ("c", []),
        ("l", np.zeros(3)),
        ("u", np.ones(4)),
        ("l", np.zeros(5)),
        ("lb", np.zeros(2)),
        ("ub", np.ones(4)),
        ("x0", np.zeros(2)),
        ("warm_start", np.zeros(3)),
    ],
)
def test_wrong_shape(name, value):
    refused(ValueError, rf"^{name} ", **{name: value})


@pytest.mark.parametrize(
    "name, value",
    [("c", None), ("c", "abc"), ("c", [1, None, 1]), ("H", {}), ("A", [["1", "2", "3"]] * 2), ("lb", object())],
)
def test_not_numbers(name, value):
    refused(TypeError, rf"^{name}\b", **{name: value})


def test_masked_entry():
    refused(ValueError, r"c\[1\] is masked", c=np.ma.array([1, 2, 3], mask=[0, 1, 0]))


@pytest.mark.parametrize("absent", ["lb", "ub"])
def test_long_form_excludes_lb_and_ub(absent):
    refused(ValueError, "lb and ub", l=np.zeros(5), u=np.ones(5), **{absent: None})


@pytest.mark.parametrize("form", [np.array, sp.csc_array])
@pytest.mark.parametrize("entry", [1, 2e-6])
def test_asymmetry_points_to_triangle(entry, form):
    refused(ValueError, r"H\[0, 2\].*triangle=", H=form(np.eye(3) + entry * np.eye(3, k=2)))


@pytest.mark.parametrize("container", [sp.csc_array, sp.csr_array, sp.bsr_array])
@pytest.mark.parametrize(
    "part, values",
    [
        ("indices", [0, 1, 3]),
        ("indices", [0, -1, 2]),
        ("indices", [0, 1, 2**32 + 2]),
        ("indices", [0, 1]),
        ("indptr", [0, 2, 1, 3]),
        ("indptr", [0, 1, 2, 9]),
        ("indptr", [1, 1, 2, 3]),
        ("indptr", [0, 1, 3]),
    ],
)
def test_damaged_index_arrays(container, part, values):
    H = container(np.eye(3))
    setattr(H, part, np.array(values, np.int64))
    refused(ValueError, "H is not a valid sparse matrix", H=H)


def test_damaged_coordinates():
    A = sp.coo_array(GOOD["A"])
    A.col[0] = 7
    refused(ValueError, "A is not a valid sparse matrix", A=A)


def test_a_matrix_too_large_to_index():
    refused(ValueError, "A is too large", A=sp.coo_array((2**31, 3)), l=None, u=None)


def test_bad_warm_starts():
    refused(ValueError, r"warm_start\[3\] is 2", warm_start=[0, 0, 1, 2, 5])
    refused(ValueError, "warm_start has 1 variables", warm_start=solve_qp([[1]], [1]))


@pytest.mark.parametrize("typed, meant", [("maxiter", "max_iter"), ("verbos", "verbose"), ("warmstart", "warm_start")])
def test_unknown_option_names_the_nearest(typed, meant):
    for call in (lambda **options: solve_qp(None, [0], **options), QPSolver(None, [0]).solve):
        with pytest.raises(TypeError, match=f"'{typed}'.*'{meant}'"):
            call(**{typed: 1})


@pytest.mark.parametrize(
    "name, value, error",
    [
        ("method", "simplex", ValueError),
        ("kkt", "dense", ValueError),
        ("backend", "ma57", ValueError),
        ("backend", object(), TypeError),
        ("triangle", "both", ValueError),
        ("feasibility_tol", 0, ValueError),
        ("feasibility_tol", "1e-6", TypeError),
        ("optimality_tol", np.nan, ValueError),
        ("max_iter", -1, ValueError),
        ("max_iter", 2.5, ValueError),
        ("max_iter", True, TypeError),
        ("time_limit", -1, ValueError),
        ("objective_limit", np.nan, ValueError),
        ("phase3", "no", TypeError),
        ("verbose", "no", TypeError),
        ("callback", 3, TypeError),
    ],
)
def test_bad_option_value(name, value, error):
    refused(error, f"^{name} must", **{name: value})


def test_the_dual_method_refuses_a_nonconvex_problem():
    refused(ValueError, "dual.*convex", H=-np.eye(3), method="dual")


@pytest.mark.parametrize("name, least", [("threads", 1), ("restarts", 0), ("seed", 0)])
def test_options_that_count(name, least):
    refused(ValueError, name, **{name: least - 1})
    refused(TypeError, name, **{name: 2.5})
    refused(TypeError, name, **{name: True})


def test_gradient_projection_refuses_rows():
    refused(ValueError, "gradient_projection.*bounds", method="gradient_projection")


@pytest.mark.parametrize(
    "changes, subject",
    [({"lb": [0, 0, 2]}, "variable 2"), ({"u": [1, -1]}, "row 1"), ({"lb": [0, np.inf, 0], "ub": None}, "variable 1")],
)
def test_crossed_bounds_are_a_status(changes, subject, convex_route):
    result = solve_qp(**(GOOD | changes), **convex_route)
    assert result.status == "infeasible"
    assert subject in result.message
