"""`solve(opti)` beside the Opti's own solve with Ipopt."""

import casadi as ca
import numpy as np
import pytest

from sqic_py.compat.casadi import solve


class Race:
    """A car covers a distance in the least time and effort, under a speed limit."""

    def __init__(self, stages=8):
        self.opti = opti = ca.Opti()
        self.states, self.throttle = opti.variable(2, stages + 1), opti.variable(1, stages)
        self.time, self.distance = opti.variable(), opti.parameter()
        speed = self.states[1, :-1]
        moved = self.states[:, :-1] + self.time / stages * ca.vertcat(speed, self.throttle - 0.2 * speed**2)
        self.rules = [
            self.states[:, 1:] == moved,
            self.states[:, 0] == 0,
            self.states[0, -1] == self.distance,
            opti.bounded(-1, self.throttle, 1),
            self.states[1, 1:] ** 2 <= 0.8,
            self.time >= 0.1,
        ]
        opti.minimize(self.time + 0.1 * ca.sumsqr(self.throttle))
        opti.subject_to(self.rules)
        opti.set_value(self.distance, 2)
        opti.set_initial(self.time, 3)
        opti.set_initial(self.states[1, :], 0.5)

    def assert_is_ipopts(self, solution):
        peer = self.opti.copy()
        peer.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes", "tol": 1e-11})
        expected = peer.solve()
        for part in (self.states, self.throttle, self.time, self.distance, peer.f, *map(peer.dual, self.rules)):
            assert type(solution.value(part)) is type(expected.value(part))
            np.testing.assert_allclose(solution.value(part), expected.value(part), atol=2e-5)


@pytest.mark.parametrize("opts", [None, {"detect_simple_bounds": False, "expand": True}])
def test_values_and_duals_are_ipopts(opts):
    race = Race()
    solution = solve(race.opti, opts)
    race.assert_is_ipopts(solution)
    assert race.opti.value(race.time) == solution.value(race.time)
    assert solution.value(2 * race.time, [race.time == 4]) == 8


def test_linear_scales_change_no_value():
    race = Race()
    race.opti.set_linear_scale(race.states, 4, 1)
    race.rules.append(race.time * race.throttle[0] <= 2)
    race.opti.subject_to(race.rules[-1], 10)
    race.opti.minimize(race.opti.f, 5)
    race.assert_is_ipopts(solve(race.opti))


def test_the_solver_is_kept_until_the_model_or_the_options_change(monkeypatch):
    race, built, hessian = Race(), [], ca.hessian
    monkeypatch.setattr(ca, "hessian", lambda *arguments: built.append(1) or hessian(*arguments))
    first = solve(race.opti)
    before = first.value(race.time)
    race.opti.set_initial(first.value_variables())
    race.opti.set_value(race.distance, 2.05)
    second = solve(race.opti)
    race.assert_is_ipopts(second)
    assert len(built) == 1 and second.stats()["iter_count"] < first.stats()["iter_count"]
    assert (first.value(race.time), first.value(race.distance)) == (before, 2)

    race.opti.subject_to(race.time >= 4)
    assert solve(race.opti).value(race.time) == 4
    race.opti.minimize((race.time - 5) ** 2 + 1e-3 * ca.sumsqr(race.throttle))
    opts = {"sqic": {"maxiter": 100}, "error_on_fail": False}
    assert solve(race.opti, opts).value(race.time) == pytest.approx(5, abs=0.01)
    opts["sqic"]["maxiter"] = 1
    assert solve(race.opti, opts).stats()["return_status"] == "Maximum_Iterations_Exceeded"
    assert len(built) == 4


def test_a_change_is_noticed_after_the_optis_own_solve():
    race = Race()
    solve(race.opti)
    race.opti.subject_to(race.time >= 4)
    race.opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})
    race.opti.solve()
    assert solve(race.opti).value(race.time) == 4
    race.opti.subject_to(race.time >= 5)
    solve(race.opti)
    assert race.opti.solve().value(race.time) == pytest.approx(5)


def test_a_failure_raises_and_leaves_the_last_iterate():
    race = Race()
    race.opti.subject_to(race.time <= 1)
    with pytest.raises(RuntimeError, match="Infeasible_Problem_Detected"):
        solve(race.opti)
    assert 0.1 <= race.opti.debug.value(race.time) <= 1


def test_the_optis_callback_sees_each_iterate():
    race, seen = Race(), []
    race.opti.callback(lambda count: seen.append((count, race.opti.debug.value(race.time))))
    for _ in range(2):
        seen.clear()
        solution = solve(race.opti)
        assert (seen[0], seen[-1]) == ((0, 3), (solution.stats()["iter_count"], solution.value(race.time)))


@pytest.mark.parametrize("kind", ["nlp", "conic"])
def test_a_model_without_constraints_or_without_an_objective(kind):
    opti = ca.Opti(kind)
    _unused, x = opti.variable(), opti.variable(2)
    opti.minimize(ca.sumsqr(x - 1))
    np.testing.assert_allclose(solve(opti).value(x), [1, 1])
    opti = ca.Opti(kind)
    x = opti.variable()
    opti.subject_to(3 * x == 6)
    solution = solve(opti)
    assert solution.value(x) == pytest.approx(2)
    assert solution.stats()["return_status"] == {"nlp": "Solve_Succeeded", "conic": "solved"}[kind]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda opti, x: opti.subject_to(x[0] >= opti.parameter()), "set_value"),
        (lambda opti, x: opti.subject_to(x @ x.T >= 1), "Matrix inequalities"),
        (lambda opti, x: opti.minimize(0), "no variable"),
    ],
)
def test_what_cannot_be_solved_is_refused(spoil, message):
    opti = ca.Opti()
    x = opti.variable(2)
    opti.minimize(ca.sumsqr(x))
    spoil(opti, x)
    with pytest.raises(RuntimeError, match=message):
        solve(opti)


def test_integer_variables_of_a_nonlinear_model():
    opti = ca.Opti()
    x = opti.variable(2)
    opti.set_domain(x, "integer")
    opti.minimize(ca.sum1(ca.cosh(x - ca.DM([1.3, -2.6]))))
    assert solve(opti).value(x).tolist() == [1, -3]
