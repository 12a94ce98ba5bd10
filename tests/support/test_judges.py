"""The judges accept answers that were worked out on paper, and reject each kind of wrong one."""

from types import SimpleNamespace

import numpy as np
import pytest

from support.faces import global_minimum, is_local_minimizer
from support.judges import check
from support.problem import make_problem

CONVEX = make_problem(np.eye(2), [1, -3], [[0, 1]], u=1, lb=[0, -9])
CONFLICT = make_problem(None, [0, 0], [[1, 1]], 3, ub=1)
SLOPE = make_problem(np.diag([1, 0, 0]), [0, -1, 0], [[0, 1, -1]], u=0, lb=[-np.inf, 0, -np.inf])
RIDGE = make_problem(np.diag([1, -1]), [0, 0], lb=-1, ub=[1, 2])

OPTIMUM = {"status": "solved", "x": [0, 1], "y": [-2], "z": [1, 0], "working_set": [-1, 0, 1], "minimizer": "global"}
FARKAS = {"status": "infeasible", "x": [1, 1], "y": [1], "z": [-1, -1], "working_set": [1, 1, 0]}
RAY = {"status": "unbounded", "x": [0, 0, 0], "ray": [0, 1, 1], "working_set": [0, 0, 0, 0]}
LOCAL = {"status": "solved", "x": [0, -1], "y": [], "z": [0, 1], "working_set": [0, -1], "minimizer": "local"}


def judge(problem, answer):
    fields = {name: np.array(value, float) if isinstance(value, list) else value for name, value in answer.items()}
    fields = {"ray": None, "objective": problem.objective(fields["x"])} | fields
    check(problem, SimpleNamespace(**fields | {"working_set": np.int8(answer["working_set"])}))


@pytest.mark.parametrize(
    "problem, answer, fault, complaint",
    [
        (CONVEX, OPTIMUM, {"x": [-1e-300, 1]}, "outside its bounds"),
        (CONVEX, OPTIMUM, {"x": [1e-300, 1]}, "off a bound"),
        (CONVEX, OPTIMUM, {"x": [0, 1 + 1e-6]}, "rows"),
        (CONVEX, OPTIMUM, {"y": [-2 + 1e-6]}, "stationarity"),
        (CONVEX, OPTIMUM, {"working_set": [-1, 0, 0]}, "contradicts"),
        (CONVEX, OPTIMUM, {"x": [0, 0], "y": [-3]}, "rows of the working set"),
        (CONVEX, OPTIMUM, {"objective": -2.4}, "reported objective"),
        (CONFLICT, FARKAS, {"z": [-1, -0.999]}, "Farkas certificate: entry 1"),
        (CONFLICT, FARKAS, {"y": [0], "z": [0, 0]}, "no contradiction"),
        (CONFLICT, FARKAS, {"y": [-1], "z": [1, 1]}, "absent bound"),
        (SLOPE, RAY, {"ray": [0, 1, 0.999]}, "leaves the feasible set"),
        (SLOPE, RAY, {"ray": [1e-3, 1, 1]}, "curves upwards"),
        (SLOPE, RAY, {"ray": [0, 0, 1]}, "does not fall"),
        (SLOPE, RAY, {"x": [0, 1, 0]}, "rows"),
        (RIDGE, LOCAL, {"minimizer": "global"}, "curvature"),
        (RIDGE, LOCAL, {"x": [0, 0], "z": [0, 0], "working_set": [0, 0], "minimizer": "dead_point"}, "curvature"),
    ],
)
def test_a_fault_is_found(problem, answer, fault, complaint):
    judge(problem, answer)
    with pytest.raises(AssertionError, match=complaint):
        judge(problem, answer | fault)


def test_face_enumeration():
    assert global_minimum(RIDGE) == -2
    assert global_minimum(CONFLICT.changed(lb=0)) == np.inf
    assert is_local_minimizer(RIDGE, np.array([0, -1]))
    assert not is_local_minimizer(RIDGE, np.array([0, 0]))
    assert not is_local_minimizer(make_problem([[0, -1], [-1, 0]], [0, 0], lb=0), np.zeros(2))
