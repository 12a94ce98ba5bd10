import pickle
from pathlib import Path

import numpy as np
import osqp as real
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from sqic_py.compat import osqp as ours

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
both = pytest.mark.parametrize("osqp", [real, ours], ids=["real", "ours"])

ACCURATE = {"eps_abs": 1e-10, "eps_rel": 1e-10, "max_iter": 100_000, "verbose": False}


def parts(program):
    P, q, G, h, A, b = program
    l, u = np.r_[b, np.full(h.size, -np.inf)], np.r_[b, h]
    return {"P": sp.csc_matrix(P), "q": q.copy(), "A": sp.csc_matrix(np.vstack([A, G])), "l": l, "u": u}


def model_of(osqp, program, **changes):
    model = osqp.OSQP()
    model.setup(**parts(program) | ACCURATE | changes)
    return model


def assert_same_solution(got, expected):
    assert (got.info.status, got.info.status_val) == (expected.info.status, expected.info.status_val) == ("solved", 1)
    assert_allclose(got.x, expected.x, atol=1e-6)
    assert_allclose(got.y, expected.y, atol=1e-6)
    for name in ("obj_val", "dual_obj_val", "prim_res", "dual_res", "duality_gap"):
        assert getattr(got.info, name) == pytest.approx(getattr(expected.info, name), abs=1e-6)


def test_solution_and_fields(solvable):
    got, expected = (model_of(osqp, solvable, polishing=True).solve() for osqp in (ours, real))
    assert_same_solution(got, expected)
    assert got.info.status_polish == 1
    assert vars(got).keys() == vars(expected).keys()
    for name, value in vars(expected.info).items():
        assert name.startswith("_") or isinstance(getattr(got.info, name), type(value)), name


def test_residuals_describe_their_own_solve(solvable):
    data, model = parts(solvable), model_of(ours, solvable, max_iter=1)
    results = model.solve()
    x, y = results.x.copy(), results.y.copy()
    model.update(q=np.zeros(8), u=data["u"] + 5, Ax=2 * data["A"].data)
    results.x[:] = 0
    Ax = data["A"] @ x
    assert results.info.prim_res == pytest.approx(np.abs(Ax - Ax.clip(data["l"], data["u"])).max())
    assert results.info.prim_res > 0.01
    assert results.info.dual_res == pytest.approx(np.abs(data["P"] @ x + data["q"] + y @ data["A"]).max(), abs=1e-9)


@pytest.mark.parametrize("absent", [("P",), ("q",), ("l",), ("A", "l", "u")])
def test_absent_parts(absent):
    def run(osqp):
        data = {"P": sp.csc_matrix(np.diag([1.0, 2.0])), "q": np.array([-3.0, -1.0]), "A": sp.eye(2, format="csc")}
        data |= {"l": np.array([0.25, -1.0]), "u": np.ones(2)}
        model = osqp.OSQP()
        model.setup(**data | dict.fromkeys(absent), **ACCURATE)
        return model.solve()

    assert_same_solution(run(ours), run(real))


@pytest.mark.parametrize("triangle", [np.triu, np.tril])
def test_only_the_upper_triangle_is_read(solvable, triangle):
    program = solvable._replace(P=triangle(solvable.P))
    assert_same_solution(model_of(ours, program).solve(), model_of(real, program).solve())


@pytest.mark.parametrize(
    ("case", "certificate", "other"),
    [("infeasible", "prim_inf_cert", "dual_inf_cert"), ("unbounded", "dual_inf_cert", "prim_inf_cert")],
)
def test_certificates(request, case, certificate, other):
    got, expected = (model_of(osqp, request.getfixturevalue(case)).solve() for osqp in (ours, real))
    for name in ("status", "status_val", "obj_val"):
        assert getattr(got.info, name) == getattr(expected.info, name)
    # OSQP stops when its certificate is good to 1e-4.
    assert_allclose(getattr(got, certificate), getattr(expected, certificate), atol=1e-3)
    assert np.isnan(np.r_[got.x, got.y, getattr(got, other)]).all()


def test_a_sequence_of_updates(solvable):
    def run(osqp):
        data, model = parts(solvable), model_of(osqp, solvable)
        upper = sp.triu(data["P"], format="csc")
        diagonal, some = upper.indptr[1:] - 1, np.array([7, 0, 30])
        yield model.solve()
        for change in (
            {"q": data["q"] + 1},
            {"l": data["l"] + 0.1, "u": data["u"] + 0.1},
            {"Px": 2 * upper.data},
            {"Px": 3 * upper.data[diagonal], "Px_idx": diagonal},
            {"Ax": 1.1 * data["A"].data},
            {"Ax": np.array([0.5, 0.0, -0.5]), "Ax_idx": some},
            {"q": data["q"], "Px": upper.data, "Ax": data["A"].data[some], "Ax_idx": some},
        ):
            model.update(**change)
            yield model.solve()

    for got, expected in zip(list(run(ours)), list(run(real)), strict=True):
        assert_same_solution(got, expected)


@both
def test_explicit_zeros_keep_their_positions(osqp):
    P = sp.csc_matrix(([2.0, 0.0, 2.0], [0, 0, 1], [0, 1, 3]))
    A = sp.csc_matrix(([0.0, 1.0], [0, 0], [0, 1, 2]))
    model = osqp.OSQP()
    model.setup(P, np.zeros(2), A, np.full(1, 2.0), np.full(1, 2.0), **ACCURATE)
    model.update(Px=np.ones(1), Px_idx=np.array([1]), Ax=np.ones(1), Ax_idx=np.array([0]))
    results = model.solve()
    assert_allclose([*results.x, results.info.obj_val], [1, 1, 3], atol=1e-7)


@both
def test_the_data_of_an_unsorted_matrix_can_be_passed_to_update(osqp):
    A = sp.csc_matrix(([4.0, 1.0], [1, 0], [0, 2]))
    model = osqp.OSQP()
    model.setup(sp.eye(1, format="csc"), np.zeros(1), A, np.array([2.0, 0.0]), None, **ACCURATE)
    model.update(Ax=2 * A.data)
    assert_allclose(model.solve().x, [1], atol=1e-7)


@both
def test_recovery_from_infeasibility(osqp, infeasible):
    model = model_of(osqp, infeasible)
    with pytest.raises(osqp.OSQPException) as caught:
        model.solve(raise_error=True)
    assert caught.value == osqp.SolverStatus.OSQP_PRIMAL_INFEASIBLE
    model.update(l=np.array([2.0, -np.inf, -np.inf]), u=np.array([2.0, 0.0, 0.0]))
    assert_allclose(model.solve(raise_error=True).x, [1, 1], atol=1e-7)


@both
@pytest.mark.parametrize(
    ("limit", "status"),
    [({"max_iter": 1}, (7, "maximum iterations reached")), ({"time_limit": 1e-12}, (8, "run time limit reached"))],
)
def test_limits(osqp, solvable, limit, status):
    model = model_of(osqp, solvable, **limit)
    info = model.solve().info
    assert (info.status_val, info.status) == status
    model.update_settings(max_iter=100_000, time_limit=1e6)
    assert model.solve().info.status == "solved"


@both
@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"l": np.ones(3)}, 1),
        ({"A": sp.eye(3, format="csc")}, 1),
        ({"max_iter": 0}, 2),
        ({"time_limit": 0}, 2),
        ({"eps_abs": -1}, 2),
        ({"eps_abs": 0, "eps_rel": 0}, 2),
        ({"verbose": 2}, 2),
        ({"P": -sp.eye(2, format="csc")}, 4),
    ],
)
def test_error_codes(osqp, infeasible, change, code):
    with pytest.raises(osqp.OSQPException) as caught:
        model_of(osqp, infeasible, **change)
    assert caught.value.args == (code,)


@both
def test_other_complaints(osqp, infeasible):
    with pytest.raises(ValueError, match="Unrecognized settings.*rhoo"):
        model_of(osqp, infeasible, rhoo=1)
    with pytest.raises(TypeError):
        model_of(osqp, infeasible, max_iter=10.5)
    with pytest.raises(ValueError, match="does not have any variables"):
        osqp.OSQP().setup(None, None, None, None, None)
    with pytest.warns(DeprecationWarning, match="polishing"):
        assert model_of(osqp, infeasible, polish=True).settings.polishing


@both
def test_rounding_error_is_not_nonconvexity(osqp):
    model = osqp.OSQP()
    P = sp.csc_matrix(np.diag([1.0, -1e-8]))
    model.setup(P, np.array([-0.5, -1.0]), sp.eye(2, format="csc"), np.zeros(2), np.ones(2), **ACCURATE)
    assert_allclose(model.solve(raise_error=True).x, [0.5, 1], atol=1e-7)


def test_codes_and_settings_are_those_of_osqp(solvable):
    for name in ("SolverStatus", "SolverError"):
        assert dict(getattr(ours, name).__members__) == dict(getattr(real, name).__members__)
    for name in ("OSQP_INFTY", "OSQP_NAN", *real.SolverStatus.__members__):
        assert_array_equal(ours.constant(name), real.constant(name))
    theirs = model_of(real, solvable)
    settings = {name: getattr(theirs.settings, name) for name in dir(theirs.settings) if not name.startswith("_")}
    assert_same_solution(model_of(ours, solvable, **settings).solve(), theirs.solve())


def test_warm_starts(solvable):
    expected, model = model_of(real, solvable).solve(), model_of(ours, solvable)
    cold = model.solve()
    model.warm_start(x=cold.x, y=cold.y)
    assert model.solve().info.iter < cold.info.iter
    model.update_settings(warm_starting=False)
    assert model.solve().info.iter == cold.info.iter

    fresh = model_of(ours, solvable)
    fresh.warm_start(x=expected.x, y=expected.y)
    assert fresh.solve().info.iter < cold.info.iter
    for poor in ({"x": np.full(8, 50.0)}, {"y": -np.ones(12)}, {"x": np.full(8, np.nan), "y": np.ones(12)}):
        fresh.warm_start(**poor)
        assert_same_solution(fresh.solve(), expected)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"l": np.zeros(20)}, "l must have length 12"),
        ({"u": np.full(12, np.nan)}, r"u\[0\] is nan"),
        ({"Px": np.ones(2)}, "Px must have length 36"),
        ({"Ax": [1.0], "Ax_idx": [96]}, r"Ax_idx\[0\] is 96"),
        ({"Ax": [1.0], "Ax_idx": [-1]}, r"Ax_idx\[0\] is -1"),
        ({"Px_idx": [0]}, "without Px"),
    ],
)
def test_a_rejected_update_changes_nothing(solvable, change, cause):
    model = model_of(ours, solvable)
    with pytest.raises(ours.OSQPException, match=cause):
        model.update(q=np.zeros(8), **change)
    assert_same_solution(model.solve(), model_of(real, solvable).solve())


def test_bounds_may_cross_between_two_updates(infeasible):
    model = model_of(ours, infeasible)
    model.update(l=[2, -np.inf, -np.inf])
    assert model.solve().info.status == "primal infeasible"
    model.update(u=[2, 0, 0])
    assert_allclose(model.solve().x, [1, 1])


def test_an_update_that_loses_convexity(unbounded):
    model = model_of(ours, unbounded)
    model.update(q=np.ones(3), Px=[-1, -1])
    info = model.solve().info
    assert (info.status_val, np.isnan(info.obj_val)) == (real.SolverStatus.OSQP_NON_CVX, True)


def test_the_model_and_the_caller_share_no_data(solvable):
    data, model = parts(solvable), ours.OSQP()
    model.setup(**data, warm_starting=False)
    model.update(Ax=[9.0], Ax_idx=[0])
    assert_array_equal(data["A"].data, parts(solvable)["A"].data)
    model.update(Ax=data["A"].data)
    for array in (data["q"], data["u"], data["A"].data, data["P"].data, model.solve().x):
        array[:] = 0
    assert_same_solution(model.solve(), model_of(real, solvable).solve())


def test_use_before_setup():
    with pytest.raises(ours.OSQPException, match="call setup first") as caught:
        ours.OSQP().solve()
    assert pickle.loads(pickle.dumps(caught.value)) == real.SolverError.OSQP_WORKSPACE_NOT_INIT_ERROR


def test_it_prints_only_when_asked(solvable, capfd):
    model = ours.OSQP()
    model.setup(**parts(solvable))
    model.solve()
    assert capfd.readouterr() == ("", "")
    model.update_settings(verbose=True)
    model.solve()
    assert "solved" in capfd.readouterr().out


@both
def test_version_and_algebra(osqp, solvable):
    model = model_of(osqp, solvable)
    assert (osqp.__version__.split(".")[0], model.algebra, model.solver_type) == ("1", "builtin", "direct")
    assert osqp.algebras_available() == [osqp.default_algebra()] and not osqp.algebra_available("cuda")


def test_info_is_a_plain_record(solvable):
    got, expected = (model_of(osqp, solvable).solve().info for osqp in (ours, real))
    assert "dual_res=" in repr(pickle.loads(pickle.dumps(got)))
    assert vars(got).keys() == {name for name in vars(expected) if not name.startswith("_")}
    assert vars(got)["dual_obj_val"] == pytest.approx(expected.dual_obj_val)


def test_duplicate_entries_keep_their_positions():
    P = sp.csc_matrix(([0.5, 0.5, 1], [0, 0, 1], [0, 2, 3]))
    A = sp.csc_matrix((np.ones(3), [0, 0, 0], [0, 2, 3]), shape=(1, 2))
    model = ours.OSQP()
    model.setup(P, np.zeros(2), A, np.ones(1), np.ones(1))
    for change, x in (
        ({"Ax": 2 * A.data, "Px": 2 * P.data}, [0.2, 0.1]),
        ({"Ax": [0.0], "Ax_idx": [1]}, [0.25, 0.25]),
        ({"Ax": [1.0, 2.0]}, [0.2, 0.4]),
    ):
        model.update(**change)
        assert_allclose(model.solve().x, x)


def test_the_idioms_of_version_0_6():
    model = ours.OSQP()
    model.setup(sp.eye(1, format="csc"), np.zeros(1), sp.eye(1, format="csc"), [1], [2], linsys_solver="qdldl")
    model.update(np.array([-3.0]), Px=np.array([2.0]), Px_idx=np.array([]), Ax_idx=np.array([]))
    results = model.solve()
    assert_allclose([*results.x, results.info.pri_res, results.info.dua_res], [1.5, 0, 0], atol=1e-12)
    assert model.version() == ours.__version__
    with pytest.raises(ValueError, match="q must have length 1"):
        model.update(q=np.zeros(2))


def differentiable_model(osqp, sign=1):
    """An equality, whose multiplier has either sign, a free row and a row on a bound. P and A have zeros."""
    P, A = sp.csc_matrix([[4.0, 1, 0], [1, 3, 1], [0, 1, 2]]), sp.csc_matrix([[1.0, 1, 1], [1, 0, -1], [0, 1, 0]])
    model = osqp.OSQP()
    model.setup(P, sign * np.array([1.0, -2, 1]), A, np.array([sign, -5, -0.3]), np.array([sign, 5, 0.3]), **ACCURATE)
    return model


@pytest.mark.parametrize("sign", [1, -1])
def test_adjoint_derivatives(sign):
    def gradients(osqp):
        model = differentiable_model(osqp, sign)
        model.solve()
        model.adjoint_derivative_compute(dx=np.array([1.0, 2, 4]))
        yield from model.adjoint_derivative_get_vec()
        for as_triangle in (True, False):
            yield from model.adjoint_derivative_get_mat(dP_as_triu=as_triangle)
            for matrix in model.adjoint_derivative_get_mat(as_dense=False, dP_as_triu=as_triangle):
                yield sp.csc_matrix((matrix.x, matrix.i, matrix.p), (matrix.m, matrix.n)).toarray()

    for got, expected in zip(gradients(ours), gradients(real), strict=True):
        assert_allclose(got, expected, atol=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_adjoint_derivatives_of_the_multipliers(sign):
    """Against differences of OSQP's own y: its adjoint reverses the sign of dy where y is negative."""
    dy, step = np.array([1.0, 0, 2]), 1e-3

    def loss(change):
        model = differentiable_model(real, sign)
        model.update(q=sign * np.array([1.0, -2, 1]) + change)
        return dy @ model.solve().y

    model = differentiable_model(ours, sign)
    model.solve()
    model.adjoint_derivative_compute(dy=dy)
    expected = [(loss(change) - loss(-change)) / (2 * step) for change in step * np.eye(3)]
    assert_allclose(model.adjoint_derivative_get_vec()[0], expected, atol=1e-5)


@both
def test_adjoint_derivatives_need_a_current_solution(osqp):
    model = differentiable_model(osqp)
    model.solve()
    model.update(l=np.array([1.0, -5, 9]), u=np.array([1.0, 5, 9]), Ax=np.array([1.0, 1, 1, 0, 1, -1]))
    with pytest.raises(ValueError, match=r"has not been solved\."):
        model.adjoint_derivative_compute(dx=np.ones(3))
    model.solve()
    with pytest.raises(ValueError, match="to optimality"):
        model.adjoint_derivative_get_vec()


def test_adjoint_derivatives_of_an_earlier_solve_are_not_given():
    model = differentiable_model(ours)
    model.solve()
    model.adjoint_derivative_compute(dx=np.ones(3))
    model.update(q=np.zeros(3))
    model.solve()
    with pytest.raises(ValueError, match="adjoint_derivative_compute first"):
        model.adjoint_derivative_get_mat()


def test_what_release_dca7d43_pickled_still_loads():
    """The problem is to minimize x² − 4x with x ≤ 1."""
    stored = (Path(__file__).parent / "samples" / "osqp_dca7d43.pickle").read_bytes()
    assert all(f"compat._osqp_{part}".encode() in stored for part in ("codes", "problem", "results", "settings"))
    results, status, error, model = pickle.loads(stored)
    assert_allclose([*results.x, *results.y, results.info.obj_val, results.info.dual_res], [1, 2, -3, 0], atol=1e-12)
    assert status is ours.SolverStatus.OSQP_SOLVED and isinstance(error, ours.OSQPException)
    model.update(u=np.array([0.5]))
    assert_allclose(model.solve().x, [0.5])
