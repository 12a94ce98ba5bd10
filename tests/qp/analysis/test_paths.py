"""Paths against separate solves. Between breakpoints the traced solution itself must be optimal."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import generators, judges

from sqic_py import QP, QPSolver, solve_qp

VECTORS = ("c", "l", "u", "lb", "ub")


def targets_for(rng, problem, moves):
    rows, bounds = rng.normal(size=problem.m), rng.normal(size=problem.n)
    shifts = {"c": 5 * rng.normal(size=problem.n), "l": rows, "u": rows, "lb": bounds, "ub": bounds}
    return {name: getattr(problem, name) + shifts[name] for name in moves}


def problem_at(problem, targets, t):
    def between(first, last):
        return first + t * np.subtract(last, first, np.zeros(first.size), where=first != last)

    return problem.changed(**{name: between(getattr(problem, name), last) for name, last in targets.items()})


@pytest.mark.parametrize("moves", [VECTORS[:1], VECTORS[1:], VECTORS], ids=["costs", "bounds", "both"])
@pytest.mark.parametrize("degenerate", [False, True])
@pytest.mark.parametrize("curvature", ["definite", "semidefinite", "zero"])
def test_convex_paths(curvature, degenerate, moves):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        problem = generators.known_optimum(rng, 8, 6, curvature, degenerate)
        targets = targets_for(rng, problem, moves)
        path = problem.solver().path(**targets)
        points = path.breakpoints
        assert points[0] == 0 and (np.diff(points) > 1e-8).all() and path.x.shape == (points.size, problem.n)
        for t, x in zip(points, path.x, strict=True):
            there = problem_at(problem, targets, t)
            judges.check_feasible(there, x.clip(there.lb, there.ub), 1e-7)
            assert there.objective(x) == pytest.approx(path(t).objective, rel=1e-7, abs=1e-7)
        for k, t in enumerate((points[1:] + points[:-1]) / 2):
            there, result = problem_at(problem, targets, t), path(t)
            judges.check(there, result)
            assert result.success and result.iterations == 0
            if curvature == "definite":
                assert_allclose((path.x[k] + path.x[k + 1]) / 2, there.solve().x, atol=1e-8)
        if path.status == "solved":
            assert points[-1] == 1
        else:
            assert path.status in ("infeasible", "unbounded")
            assert problem_at(problem, targets, points[-1] + 1e-5).solve().status == path.status


def test_nonconvex_paths_hold_local_minimizers():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        problem, _ = generators.nonconvex(rng, 7, 3)
        targets = targets_for(rng, problem, ["c"])
        path = problem.solver().path(**targets)
        assert path.status == "solved" and (np.diff(path.breakpoints) > 0).all()
        for t in np.linspace(0, 1, 9):
            judges.check(problem_at(problem, targets, t), path(t))


def test_it_ends_where_the_problem_does():
    path = QPSolver(np.eye(2), [0, 0], [[1, 1]], l=[0], ub=[1, 2]).path(l=[6])
    assert_allclose(path.breakpoints, [0, 1 / 3, 0.5])
    assert path.status == path(0.75).status == "infeasible" and "t = 0.5" in path.message
    path = QPSolver(None, [1.0], lb=0).path(c=[-3])
    assert path.status == "unbounded" and path.breakpoints == pytest.approx([0, 0.25])
    path = QPSolver([[1]], [0], lb=0, ub=1).path(lb=4)
    assert path.status == "infeasible" and path.breakpoints == pytest.approx([0, 0.25])


def test_frontier_of_a_maximization_leaves_the_solver_alone():
    rng = np.random.default_rng(0)
    G, returns = rng.normal(size=(60, 40)), rng.random(40)
    solver = QPSolver(QP(-G.T @ G / 60, 0 * returns, np.ones(40), 1, 1, lb=0, maximize=True, offset=2))
    before = solver.solve()
    path = solver.path(c=50 * returns)
    for t in (0, 0.003, 0.02, 1):
        expected = solve_qp(G.T @ G / 60, -50 * t * returns, np.ones(40), 1, 1, lb=0)
        assert_allclose(path(t).x, expected.x, atol=1e-10)
        assert path(t).objective == pytest.approx(2 - expected.objective) and path(t).iterations == 0
    assert np.array_equal(solver.solve().x, before.x) and not solver.problem.c.any()


def test_plot_has_a_line_for_each_variable():
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    QPSolver(QP(np.eye(2), [0, 0], ub=1, variable_names=["$a", "b"])).path(c=[-2, -4]).plot(axes)
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["$a", "b"]
    assert_allclose(np.interp(0.25, *axes.lines[0].get_data()), 0.5)


def test_bad_input():
    solver = QPSolver(np.eye(2), [0, 0], lb=0)
    with pytest.raises(ValueError, match=r"ub\[0\] would move from inf"):
        solver.path(ub=1)
    with pytest.raises(ValueError, match="c has length 3"):
        solver.path(c=[1, 2, 3])
    with pytest.raises(ValueError, match="between 0 and 1"):
        solver.path(c=[1, 1])(1.5)
    with pytest.raises(RuntimeError, match="infeasible"):
        QPSolver(None, [1], lb=1, ub=0).path(c=[2])


@pytest.mark.parametrize("seed", range(20))
def test_a_path_is_solved_where_two_bounds_meet(seed):
    rng = np.random.default_rng(seed)
    lower, width, rise = rng.normal(), rng.random(), 1 + rng.random()
    path = QPSolver(np.eye(2), [1, -1], [[1, 2]], lower, lower + width).path(l=[lower + rise], u=[lower - rise])

    assert path.status == "infeasible"
    assert path.breakpoints[-1] == pytest.approx(width / (width + 2 * rise))
    assert path(path.breakpoints[-1]).status == "solved"


def test_the_points_of_a_path_keep_to_their_bounds():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(30, 30))
    path = QPSolver(root @ root.T, rng.normal(size=30), np.ones((1, 30)), 1, 1, lb=0, ub=0.3).path(c=50 * root[0])
    assert (path.x.min(), path.x.max()) == (0, 0.3)
