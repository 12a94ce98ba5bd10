"""Limits, starts, callbacks and changes of a problem with integer variables."""

import copy
import functools
import pickle

import numpy as np
import pytest
from support.integer_families import (
    binary_indefinite,
    check_answer,
    check_point,
    fixed_charge_flow,
    general_integers,
    knapsack,
    switched_portfolio,
    with_highs,
)

from sqic_py import QPSolver, solve_qp


@functools.cache
def first_of(family):
    return family(np.random.default_rng(0))


@pytest.fixture(params=[knapsack, fixed_charge_flow, switched_portfolio, binary_indefinite])
def case(request):
    return first_of(request.param)


def check_unfinished(p, best, result):
    assert result.minimizer is None and result.bound <= best + 1e-6 * abs(best)
    if result.objective < np.inf:
        check_point(p, result)


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"node_limit": 1}, "node_limit"),
        ({"max_iter": 1}, "iteration_limit"),
        ({"max_iter": 25}, "iteration_limit"),
        ({"callback": lambda _: True}, "stopped"),
    ],
)
def test_a_search_in_pieces_has_a_valid_bound_after_each_and_ends(case, options, status):
    solver, pieces = QPSolver(**case[0], **options), 0
    while (result := solver.solve()).status == status and pieces < 20000:
        check_unfinished(*case, result)
        pieces += 1
    assert pieces
    check_answer(*case, result)


def test_no_time_at_all(case):
    solver = QPSolver(**case[0])
    result = solver.solve(time_limit=0)
    assert result.status == "time_limit"
    check_unfinished(*case, result)
    check_answer(*case, solver.solve())


def test_a_finished_search_is_not_repeated(case):
    solver = QPSolver(**case[0])
    solver.solve()
    check_answer(*case, again := solver.solve())
    assert again.info["nodes"] == 0


@pytest.mark.parametrize("gap", ["mip_rel_gap", "mip_abs_gap"])
def test_a_wide_gap_ends_early_and_can_be_closed_later(case, gap):
    p, best = case
    solver = QPSolver(**p)
    rough = solver.solve(**{gap: 0.3 if gap == "mip_rel_gap" else 0.3 * abs(best)})
    assert rough.success and rough.bound < best <= rough.objective + 1e-6 * abs(best)
    assert rough.objective - rough.bound <= 0.3 * abs(rough.objective if gap == "mip_rel_gap" else best)
    check_answer(p, best, solver.solve())


def test_objective_limit(case):
    p, best = case
    solver, margin = QPSolver(**p), 1e-3 * abs(best)
    result = solver.solve(objective_limit=best - margin)
    assert result.status == "objective_limit" and result.bound >= best - margin
    check_unfinished(p, best, result)
    check_answer(p, best, solver.solve(objective_limit=best + margin))


def test_the_same_input_gives_the_same_tree(case):
    first, second = solve_qp(**case[0]), solve_qp(**case[0])
    assert (first.info["nodes"], first.iterations) == (second.info["nodes"], second.iterations)
    assert first.x.tobytes() == second.x.tobytes()


def test_a_start_is_the_first_incumbent(case):
    p, best = case
    answer = solve_qp(**p)
    for start in ({"x0": answer.x + 0.1}, {"warm_start": answer}):
        assert solve_qp(**p, **start, node_limit=0).objective == pytest.approx(best)
    check_answer(p, best, solve_qp(**p, x0=np.full(len(p["c"]), 1e3)))


def test_progress_closes_in_from_both_sides(case, capsys):
    p, best = case
    seen = []
    result = solve_qp(**p, callback=seen.append, verbose=True)
    objectives, bounds = np.array([(step.objective, step.bound) for step in seen]).T
    assert (objectives[1:] <= objectives[:-1]).all() and (bounds <= best + 1e-6 * abs(best)).all()
    assert seen[-1].nodes == result.info["nodes"] and len(seen[-1]) == 6
    assert "bound" in capsys.readouterr().out


def test_a_solver_survives_an_exception_and_keeps_its_incumbent(case):
    def interrupt(progress):
        if progress.objective < np.inf:
            raise KeyboardInterrupt

    solver = QPSolver(**case[0])
    with pytest.raises(KeyboardInterrupt):
        solver.solve(callback=interrupt)
    check_point(case[0], solver.solve(node_limit=0))
    check_answer(*case, solver.solve())


@pytest.mark.parametrize("twin_of", [QPSolver.copy, copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))])
def test_a_copy_keeps_the_integers_and_the_best_point(twin_of):
    p, best = first_of(knapsack)
    solver = QPSolver(**p)
    early = solver.solve(node_limit=30)
    twin = twin_of(solver)
    assert twin.solve(node_limit=0).objective == early.objective < np.inf
    check_answer(p, best, twin.solve())
    twin.update(integrality=None)
    assert twin.solve().objective < best - 1e-3
    check_answer(p, best, pickle.loads(pickle.dumps(solver.solve())))


def test_every_change_in_the_middle_of_a_search_is_heeded():
    p, _ = first_of(general_integers)
    solver, rng = QPSolver(**p), np.random.default_rng(1)
    changes = [
        lambda: solver.update(c=rng.normal(size=16)),
        lambda: solver.update(c={0: 5}),
        lambda: solver.update(ub=p["ub"] + 1),
        lambda: solver.update(l=p["l"] - 3),
        lambda: solver.update(A=1.01 * p["A"]),
        lambda: solver.update(integrality=np.arange(16) < 9),
        lambda: solver.update(integrality={12: 1}),
        lambda: solver.add_constraints(np.ones(16), u=solver.solve().x.sum() - 1.5),
        lambda: solver.add_variables(-1, np.ones(9), lb=0, ub=2.5, integrality=1),
        lambda: solver.remove_constraints([0]),
        lambda: solver.remove_variables([int(np.abs(solver.solve().x).argmin())]),
    ]
    for change in changes:
        solver.solve(node_limit=3)
        change()
        now = {key: getattr(solver.problem, key) for key in p} | {"H": None}
        check_answer(*with_highs(now), solver.solve())
    assert np.count_nonzero(solver.problem.integrality) >= 10
