"""Conflicts, judged by HiGHS."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from support import generators

from sqic_py import QP, QPSolver, solve_qp


def is_feasible(problem, sides):
    members = np.flatnonzero(sides)
    bounds = np.where(sides < 0, -problem.lower, problem.upper)[members]
    rows = sides[members, None] * problem.normals[members]
    return linprog(np.zeros(problem.n), rows, bounds, bounds=(None, None)).status == 0


@pytest.mark.parametrize("degenerate", [False, True])
def test_conflicts_are_irreducible(degenerate):
    for seed in range(25):
        problem = generators.infeasible(np.random.default_rng(seed), 7, 9, degenerate=degenerate)
        conflict = problem.solver().conflict()
        sides = conflict.sides
        assert conflict.irreducible and sides.dtype == np.int8 and not is_feasible(problem, sides)
        assert len(str(conflict).splitlines()) == np.count_nonzero(sides)
        assert all(is_feasible(problem, sides * (np.arange(sides.size) != j)) for j in np.flatnonzero(sides))


def test_feasible_and_unbounded_problems_have_none():
    assert QP(None, [-1, 0], [[1, -1]], l=0).conflict() is None


def test_out_of_time_it_is_still_a_conflict():
    problem = generators.infeasible(np.random.default_rng(1), 7, 9)
    conflict = QP(**problem.parts()).conflict(time_limit=0)
    assert not conflict.irreducible and not is_feasible(problem, conflict.sides)


def test_crossed_bounds_and_names_that_stay_text():
    qp = QP(None, [0, 0], lb=[0, 2.5], ub=1, variable_names=["a", "b\x1b[2J"])
    assert str(qp.conflict()) == "'b\\x1b[2J' ≥ 2.5\n'b\\x1b[2J' ≤ 1"
    assert str(QP(None, [0], lb=np.inf).conflict()) == "x0 ≥ inf"


def test_an_empty_row():
    assert str(QP(None, [0, 0], [[1, 1], [0, 0]], l=[0, 3], lb=0).conflict()) == "r1 ≥ 3"


def test_soft_rows_take_no_part():
    solver = QPSolver(None, [0], [[1], [1]], l=[2, 3], ub=1, soft=[np.inf, 1])
    assert str(solver.conflict()) == "x0 ≤ 1\nr0 ≥ 2"
    assert solver.conflict(soft=1) is None


def test_the_message_names_the_main_members():
    assert solve_qp(None, [0, 0], [[1, 0], [0, 1]], l=[0, 2], ub=1).message.endswith("Rows: r1. Bounds: x1.")


def test_labelled_weights_are_aligned():
    plan = QP(None, [0], [[1], [1]], l=[2, None], u=[None, 5], ub=1, row_names=["demand", "limit"])
    assert plan.conflict(soft=pd.Series({"limit": np.inf, "demand": 1})) is None
    assert plan.conflict(soft=pd.Series({"limit": 1, "demand": np.inf})).sides.tolist() == [1, -1, 0]
