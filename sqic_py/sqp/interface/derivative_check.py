"""The option `check_derivatives`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sqic_py.sqp.functions.arrays import Vector
from sqic_py.sqp.functions.differences import CENTRAL_STEP, EPSILON, Differences
from sqic_py.sqp.functions.functions import Function
from sqic_py.sqp.functions.program import Program

# Far above the error of central differences on a smooth function, and far below that of a mistake.
MISMATCH = 1e-4


def _compare(name: str, given: Any, function: Callable[[Vector], Vector], program: Program, x: Vector) -> None:
    value = function(x)
    estimates = [Differences("3-point", *program.user_bounds, step=step) for step in (4 * CENTRAL_STEP, CENTRAL_STEP)]
    coarse, fine = (estimate.jacobian(partial(map, function), x, value, program.dense) for estimate in estimates)
    noise = 100 * EPSILON / CENTRAL_STEP * (1e-3 + abs(value))
    excess = abs(given - fine) - 2 * abs(fine - coarse) - MISMATCH * (abs(given) + abs(fine))
    for i, j in sorted(zip(*(excess > 0).nonzero(), strict=True)):
        if excess[i, j] > noise[i] and program.lb[j] < program.ub[j]:
            entry = f"[{j}]" if name == "the jac of fun" else f"[{i}, {j}]"
            raise ValueError(f"entry {entry} of {name} is {given[i, j]:.8g}, but differences give {fine[i, j]:.8g}")


def _check(function: Function, program: Program, x: Vector) -> None:
    if function.matrix is not None or isinstance(function.jac, Differences):
        return
    values = function.values(x)
    _compare(f"the jac of {function.name}", function.jacobian(x, values, program.dense), function.values, program, x)
    if function.hess is not None:
        # Unequal weights keep the errors of two rows from cancelling.
        weights = np.linspace(1, 2, values.size)

        def gradient(at: Vector) -> Vector:
            return np.asarray(weights @ function.jacobian(at, values, program.dense))

        _compare(f"the hess of {function.name}", function.hessian(x, weights, program.dense), gradient, program, x)


def check_derivatives(program: Program) -> None:
    """Raises a ValueError that names the first wrong entry at the start."""
    for function in (program.objective, *program.constraints):
        _check(function, program, program.user_point(program.start.x))
