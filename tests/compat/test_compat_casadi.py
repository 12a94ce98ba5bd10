"""`nlpsol` and `qpsol` beside CasADi's own Ipopt."""

import copy
import gc
import pickle
import weakref

import casadi as ca
import numpy as np
import pytest

from sqic_py.compat.casadi import nlpsol, qpsol

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-11, "bound_relax_factor": 0.0}}
HS71 = {"x0": [1, 5, 5, 1], "p": [1, 40], "lbx": 1, "ubx": 5, "lbg": [25, 0], "ubg": [np.inf, 0]}


def hs71(kind=ca.SX):
    x, p = kind.sym("x", 4), kind.sym("p", 2)
    rows = ca.vertcat(x[0] * x[1] * x[2] * x[3], ca.sumsqr(x) - p[1])
    return {"x": x, "p": p, "f": x[0] * x[3] * ca.sum1(x[:3]) + p[0] * x[2], "g": rows}


def pendulum(stages):
    """A controller in multiple shooting, whose parameter is the first state."""
    states, torques, p = ca.SX.sym("s", 2, stages + 1), ca.SX.sym("u", 1, stages), ca.SX.sym("p", 2)
    moved = states[:, :-1] + 0.1 * ca.vertcat(states[1, :-1], ca.sin(states[0, :-1]) + torques)
    rows = ca.veccat(states[:, 0] - p, states[:, 1:] - moved)
    x = ca.veccat(states, torques)
    limit = np.r_[np.full(states.numel(), np.inf), np.full(stages, 0.8)]
    return {"x": x, "p": p, "f": ca.sumsqr(x), "g": rows}, {"lbx": -limit, "ubx": limit, "lbg": 0, "ubg": 0}


def ipopt(nlp, **opts):
    return ca.nlpsol("peer", "ipopt", nlp, QUIET | opts)


def assert_same(ours, theirs, names=("x", "f", "g", "lam_x", "lam_g", "lam_p")):
    assert ours.keys() == theirs.keys()
    for name in names:
        assert isinstance(ours[name], ca.DM) and ours[name].shape == theirs[name].shape, name
        np.testing.assert_allclose(ours[name].full(), theirs[name].full(), rtol=1e-5, atol=1e-5, err_msg=name)


class Recorder(ca.Callback):
    """An iteration callback that reads x and lam_g."""

    def __init__(self, n, m, react):
        super().__init__()
        self.sizes, self.react, self.seen = {"x": n, "lam_g": m}, react, []
        self.construct("recorder", {})

    def get_n_in(self):
        return ca.nlpsol_n_out()

    def get_sparsity_in(self, k):
        size = self.sizes.get(ca.nlpsol_out(k))
        return ca.Sparsity(0, 0) if size is None else ca.Sparsity.dense(size)

    def eval(self, outputs):
        self.seen.append(dict(zip(ca.nlpsol_out(), outputs, strict=True)))
        return [self.react(len(self.seen))]


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
@pytest.mark.parametrize(
    "opts", [{}, {"expand": True}, {"ipopt.hessian_approximation": "limited-memory"}, {"sqic": {"algorithm": "filter"}}]
)
def test_every_output_is_ipopts(kind, opts):
    solver = nlpsol("s", "sqic", hs71(kind), opts)
    assert_same(solver(**HS71), ipopt(hs71(kind))(**HS71))
    stats = solver.stats()
    assert (stats["success"], stats["return_status"]) == (True, "Solve_Succeeded")
    assert (stats["n_call_nlp_hess_l"] == 0) == ("ipopt.hessian_approximation" in opts)
    assert (stats["result"].algorithm == "filter") == ("sqic" in opts)


def test_the_signature_is_casadis():
    ours, theirs = nlpsol("s", "sqic", hs71()), ipopt(hs71())
    assert (ours.name(), ours.name_in(), ours.name_out()) == ("s", theirs.name_in(), theirs.name_out())
    assert [(ours.size_in(k), ours.default_in(k)) for k in range(8)] == [
        (theirs.size_in(k), theirs.default_in(k)) for k in range(8)
    ]
    in_order = [HS71.get(name, 0) for name in ca.nlpsol_in()]
    assert_same(dict(zip(ca.nlpsol_out(), ours(*in_order), strict=True)), theirs(**HS71))


def partial_problems():
    x, row, p = ca.SX.sym("x", 2), ca.MX.sym("row", 1, 2), ca.MX.sym("p", 2, 2)
    whole = hs71()
    yield {"x": x, "f": ca.sumsqr(x - 1) + ca.exp(x[0])}, {}
    yield {"x": x, "g": x**3}, {"x0": 1, "lbg": [8, 27], "ubg": [8, 27]}
    yield {"x": x, "f": ca.sumsqr(x), "g": ca.SX(0, 1)}, {"lbx": [1, -1], "ubx": [2, 2], "lbg": [], "ubg": []}
    yield {"x": row, "p": p, "f": ca.sumsqr(row @ p - 1), "g": 2 * row}, {"p": np.array([[1, 2], [0, 1]]), "lbg": 0}
    yield ca.Function("nlp", whole, ["x", "p"], ["f", "g"]), HS71


@pytest.mark.parametrize(("nlp", "arguments"), list(partial_problems()))
def test_other_forms_of_a_problem(nlp, arguments):
    assert_same(nlpsol("s", "sqic", nlp)(**arguments), ipopt(nlp)(**arguments))


@pytest.mark.parametrize("stages", [10, 80])
@pytest.mark.parametrize("passed_on", [("x",), ("x", "lam_g", "lam_x")])
def test_a_closed_loop_resumes(stages, passed_on):
    nlp, sides = pendulum(stages)
    solver, peer, state, start, counts = nlpsol("s", "sqic", nlp), ipopt(nlp), [0.7, 0], {}, []
    for _ in range(4):
        answer = solver(p=state, **sides, **start)
        assert_same(answer, peer(p=state, **sides))
        state, start = answer["x"][2:4], {f"{name}0": answer[name] for name in passed_on}
        counts.append(solver.stats()["iter_count"])
    assert max(counts[1:]) < counts[0]
    solver(p=answer["x"][:2], **sides, **start)
    assert solver.stats()["iter_count"] == 0


def test_a_first_warm_start_takes_no_sizes_from_the_zeros_of_its_solution():
    nlp, sides = pendulum(10)
    peer = ipopt(nlp)
    at_rest = {"x0": np.full(nlp["x"].numel(), 1e-30), "lam_g0": 1e-30}
    assert_same(nlpsol("s", "sqic", nlp)(p=[1e-3, 0], **sides, **at_rest), peer(p=[1e-3, 0], **sides))


def test_bounds_may_come_and_go_between_calls():
    nlp, sides = pendulum(10)
    solver, peer, start = nlpsol("s", "sqic", nlp), ipopt(nlp), 0
    for change in ({}, {"lbx": -np.inf, "ubx": np.inf}, {"lbg": -0.01, "ubg": 0.01}, {}):
        answer = solver(p=[0.7, 0], x0=start, **sides | change)
        assert_same(answer, peer(p=[0.7, 0], **sides | change))
        start = answer["x"]


def test_a_repeated_call_repeats_its_answer():
    solver = nlpsol("s", "sqic", hs71())
    first = solver(**HS71)["x"].nonzeros()
    solver(**HS71 | {"p": [2, 30]})
    assert solver(**HS71)["x"].nonzeros() == first


def test_each_start_leads_to_its_own_minimizer():
    x = ca.SX.sym("x")
    solver = nlpsol("s", "sqic", {"x": x, "f": -(x**2), "g": x**3})
    assert [round(float(solver(x0=x0, lbg=-1, ubg=8)["x"]), 6) for x0 in (1, -0.5, 1.5)] == [2, -1, 2]


def test_a_negative_scale_maximizes():
    nlp = hs71()
    nlp["f"] = -nlp["f"]
    opts = {"ipopt": QUIET["ipopt"] | {"obj_scaling_factor": -1.0}}
    assert_same(nlpsol("s", "sqic", nlp, opts)(**HS71), ipopt(nlp, **opts)(**HS71))


def test_given_derivatives_are_used():
    nlp = hs71(ca.MX)
    peer = ipopt(nlp)
    given = {name: peer.get_function(f"nlp_{part}") for name, part in [("grad_f", "grad_f"), ("jac_g", "jac_g")]}
    given["hess_lag"] = peer.get_function("nlp_hess_l")
    expected = peer(**HS71)
    nlp["f"], nlp["g"] = ca.stop_diff(nlp["f"], 1), ca.stop_diff(nlp["g"], 1)
    solver = nlpsol("s", "sqic", nlp, given)
    assert_same(solver(**HS71), expected, ("x", "lam_g"))
    own = nlpsol("s", "sqic", hs71())
    own(**HS71)
    assert solver.stats()["iter_count"] == own.stats()["iter_count"]


def test_simple_rows_become_bounds():
    x, p = ca.SX.sym("x", 3), ca.SX.sym("p")
    rows = ca.vertcat(p * x[0] + 1, x[1], -2 * x[1], ca.sumsqr(x), x[2] ** 3)
    nlp = {"x": x, "p": p, "f": ca.sumsqr(x - [-3, 3, 3]), "g": rows}
    solver, peer = nlpsol("s", "sqic", nlp, {"detect_simple_bounds": True}), ipopt(nlp)
    sides = {"x0": 0.5, "lbg": [0, -5, -2, 0, -9], "ubg": [2, 4, 9, 99, 1], "lbx": [-2, -9, -9]}
    for slope in (2, -4, 0.1, 0):
        assert_same(solver(p=slope, **sides), peer(p=slope, **sides))
        assert solver.stats()["result"].y.size == 2
    for contradiction in ({"p": 0, "ubg": [0.5, 4, 9, 99, 1]}, {"p": 1, "lbx": [5, 0, 0]}):
        solver(**sides | contradiction)
        assert solver.stats()["return_status"] == "Infeasible_Problem_Detected"


@pytest.mark.parametrize(
    ("f", "arguments", "limit"),
    [
        (lambda x: x**2, {"x0": 1, "ubg": -1}, {}),
        (lambda x: x**4, {"x0": 1}, {"max_iter": 1}),
        (lambda x: x**4, {"x0": 1}, {"max_wall_time": 1e-12}),
        (lambda x: x**4, {"x0": 1}, {"max_cpu_time": 1e-12}),
        (lambda x: -(x**2), {"x0": 1}, {}),
        (ca.log, {"x0": -1}, {}),
        (ca.exp, {"x0": np.nan}, {}),
    ],
)
def test_failures_have_ipopts_statuses(f, arguments, limit):
    x = ca.SX.sym("x")
    nlp, opts = {"x": x, "f": f(x), "g": x**2}, {"ipopt": QUIET["ipopt"] | limit, "show_eval_warnings": False}
    ours, theirs = nlpsol("s", "sqic", nlp, opts), ipopt(nlp, **opts)
    ours(**arguments), theirs(**arguments)
    status = theirs.stats()["return_status"]
    assert (ours.stats()["success"], ours.stats()["return_status"]) == (False, status)
    assert (ours.stats()["unified_return_status"] == "SOLVER_RET_LIMITED") == bool(limit)
    strict = nlpsol("s", "sqic", nlp, opts | {"error_on_fail": True})
    with pytest.raises(RuntimeError, match=status):
        strict(**arguments)
    assert strict.stats()["return_status"] == status


def test_the_iteration_callback_sees_the_start_and_every_iterate():
    recorder = Recorder(4, 2, lambda count: 0)
    solver = nlpsol("s", "sqic", hs71(), {"iteration_callback": recorder})
    answer = solver(**HS71)
    assert len(recorder.seen) == solver.stats()["iter_count"] + 1
    assert recorder.seen[0]["x"].nonzeros() == HS71["x0"]
    assert_same(recorder.seen[-1], answer, ("x", "lam_g"))


@pytest.mark.parametrize(("last", "step"), [(1, 1), (3, 1), (2, 2)])
def test_the_iteration_callback_stops_a_solve(last, step):
    recorder = Recorder(4, 2, lambda count: count == last)
    solver = nlpsol("s", "sqic", hs71(), {"iteration_callback": recorder, "iteration_callback_step": step})
    assert solver(**HS71)["x"].nonzeros() == recorder.seen[-1]["x"].nonzeros()
    assert (solver.stats()["return_status"], solver.stats()["iter_count"]) == ("User_Requested_Stop", (last - 1) * step)


@pytest.mark.parametrize("is_ignored", [False, True])
def test_an_error_in_the_iteration_callback(is_ignored):
    recorder = Recorder(4, 2, lambda count: 1 / 0)
    opts = {"iteration_callback": recorder, "iteration_callback_ignore_errors": is_ignored}
    solver = nlpsol("s", "sqic", hs71(), opts)
    with pytest.warns(UserWarning, match="iteration_callback failed"):
        solver(**HS71)
    assert solver.stats()["success"] == is_ignored


def test_a_function_that_fails_shortens_the_step():
    x = ca.MX.sym("x")
    nlp = {"x": x, "f": 10 * x - ca.log(x.attachAssert(x > 0, "x must be positive"))}
    assert float(nlpsol("s", "sqic", nlp)(x0=1)["x"]) == pytest.approx(0.1)
    with pytest.raises(RuntimeError, match="x must be positive"):
        nlpsol("s", "sqic", nlp, {"eval_errors_fatal": True})(x0=1)


def test_an_interrupt_comes_through_and_leaves_the_solver_usable(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    solver = nlpsol("s", "sqic", hs71(), {"ipopt.print_level": 5})
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("builtins.print", interrupt)
        solver(**HS71)
    assert_same(solver(**HS71), ipopt(hs71())(**HS71))


def test_a_solver_works_inside_other_functions_and_is_freed_after_them():
    x, p, target = ca.SX.sym("x"), ca.SX.sym("p"), ca.MX.sym("target")
    nlp, marker = {"x": x, "p": p, "f": ca.cosh(x - p)}, Recorder(1, 0, lambda count: 0)
    solver = nlpsol("s", "sqic", nlp, {"iteration_callback": marker})
    outer, mapped = ca.Function("outer", [target], [2 * solver(p=target, ubx=2)["x"]]), solver.map(3)
    marker = weakref.ref(marker)
    del solver

    def tidy_up():
        gc.collect()
        nlpsol("another", "sqic", nlp)
        gc.collect()

    tidy_up()
    assert [float(outer(1)), float(outer(3))] == pytest.approx([2, 4])
    assert mapped(p=ca.horzcat(-1, 2, 3))["x"].nonzeros() == pytest.approx([-1, 2, 3])
    del outer, mapped
    tidy_up()
    assert marker() is None


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))])
def test_a_copy_or_a_pickle_has_the_problem_and_the_options(duplicate):
    solver = nlpsol("s", "sqic", hs71(ca.MX), {"ipopt.max_iter": 2})
    twin = duplicate(solver)
    assert_same(twin(**HS71), solver(**HS71))
    assert twin.stats()["iter_count"] == 2


def test_nothing_is_printed_unless_asked_for(capfd):
    nlpsol("s", "sqic", hs71(), {"ipopt": {"linear_solver": "ma27", "mu_init": 1e-3}, "calc_f": True})(**HS71)
    assert capfd.readouterr() == ("", "")
    nlpsol("s", "sqic", hs71(), {"ipopt.print_level": 5, "print_time": True})(**HS71)
    printed = capfd.readouterr().out
    assert "optimality" in printed and "wall time" in printed


@pytest.mark.parametrize(
    ("solver", "change", "opts", "message"),
    [
        ("ipopt", {}, {}, "must be 'sqic'"),
        ("sqic", {"h": 0}, {}, "No such field: h"),
        ("sqic", {"f": ca.DM([1, 2])}, {}, "scalar 'f'"),
        ("sqic", {"g": ca.DM.ones(2, 2)}, {}, "vector 'g'"),
        ("sqic", {"f": ca.SX.sym("stray")}, {}, "stray"),
        ("sqic", {}, {"expnad": True}, "did you mean 'expand'"),
        ("sqic", {}, {"ipopt.max_iters": 3}, "did you mean 'max_iter'"),
        ("sqic", {}, {"ipopt": {"tol": -1}}, "'tol' must be a positive number"),
        ("sqic", {}, {"sqic": 3}, "must be a dict"),
        ("sqic", {}, {"discrete": [False]}, "1 entries for 4 variables"),
        ("sqic", {}, {"iteration_callback": print}, "must be a function from"),
    ],
)
def test_a_malformed_solver_is_refused(solver, change, opts, message):
    with pytest.raises(RuntimeError, match=message):
        nlpsol("s", solver, hs71() | change, opts)


@pytest.mark.parametrize("change", [{"lbx": 6}, {"lbg": np.inf}, {"ubx": np.nan}, {"x0": [1, 2]}, {"start": 1}])
def test_a_call_that_casadi_refuses_is_refused(change):
    for solver in (ipopt(hs71()), nlpsol("s", "sqic", hs71())):
        with pytest.raises(RuntimeError):
            solver(**HS71 | change)
    with pytest.raises(RuntimeError, match="No stats"):
        solver.stats()


def parametric_qp(kind):
    x, p = kind.sym("x", 3), kind.sym("p", 4)
    f = p[0] * ca.sumsqr(x) + x[0] * x[1] - p[1] * ca.sum1(x) + x[2] + p[1] ** 2
    return {"x": x, "p": p, "f": f, "g": ca.vertcat(x[0] + p[2] * x[1] + p[3], x[1] - x[2] + 1)}


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_qpsol_follows_every_part_of_the_data(kind):
    qp, sides = parametric_qp(kind), {"lbg": [-9, 1.5], "ubg": [2, 1.5], "lbx": [0.9, -9, -9]}
    solver, peer = qpsol("s", "sqic", qp), ipopt(qp)
    for p in ([1, 5, 1, 0], [1, 6, 1, 0], [2, 6, 1, 0], [2, 6, 3, 0], [2, 6, 0, 0], [2, 6, 3, -1]):
        answer = solver(p=p, **sides)
        assert_same(answer, peer(p=p, **sides), ("x", "f", "g", "lam_x", "lam_g"))
    solver(p=p, x0=answer["x"], **sides)
    assert (solver.stats()["return_status"], solver.stats()["result"].info["factorizations"]) == ("solved", 0)


def test_qpsol_takes_a_linear_program_and_one_without_rows():
    x = ca.SX.sym("x", 2)
    answer = qpsol("s", "sqic", {"x": x, "f": 3 - x[0] - 2 * x[1], "g": ca.sum1(x)})(lbx=0, ubg=1)
    assert np.hstack([answer[name].nonzeros() for name in ("x", "f", "lam_x", "lam_g")]).tolist() == [0, 1, 1, -1, 0, 2]
    concave = qpsol("s", "sqic", {"x": x, "f": -ca.sumsqr(x)})
    assert [concave(x0=x0, lbx=-1, ubx=2)["x"].nonzeros() for x0 in (1, -0.5)] == [[2, 2], [-1, -1]]


def test_qpsol_raises_on_failure_by_default():
    qp, contradiction = parametric_qp(ca.SX), {"p": [1, 1, 1, 0], "lbx": 1, "ubg": 0}
    with pytest.raises(RuntimeError, match="infeasible"):
        qpsol("s", "sqic", qp)(**contradiction)
    solver = qpsol("s", "sqic", qp, {"error_on_fail": False})
    solver(**contradiction)
    assert (solver.stats()["success"], solver.stats()["unified_return_status"]) == (False, "SOLVER_RET_INFEASIBLE")
    with pytest.raises(RuntimeError, match="malformed"):
        solver(p=np.nan)
    assert solver(p=[1, 3, 1, 0])["x"].nonzeros() == pytest.approx([1, 1, 1])


def test_qpsol_refuses_what_is_not_quadratic():
    with pytest.raises(RuntimeError, match="'f' that is quadratic"):
        qpsol("s", "sqic", hs71())
    with pytest.raises(RuntimeError, match="'g' that is linear"):
        qpsol("s", "sqic", hs71() | {"f": 0})
    with pytest.raises(RuntimeError, match="method must be one of"):
        qpsol("s", "sqic", parametric_qp(ca.SX), {"sqic.method": "simplex"})


def test_discrete_variables_are_searched():
    x = ca.SX.sym("x", 3)
    problem = {"x": x, "f": ca.sumsqr(x - ca.DM([3, 4, 0.5])), "g": ca.sumsqr(x[:2])}
    solver = nlpsol("solver", "sqic", problem, {"discrete": [True, True, False]})
    for limit, best in (14, [2, 3, 0.5]), (6, [1, 2, 0.5]):
        assert solver(lbx=0, ubx=5, ubg=limit)["x"].full().ravel() == pytest.approx(best, abs=1e-6)
        assert solver.stats()["success"]
