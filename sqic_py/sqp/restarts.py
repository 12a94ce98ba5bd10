"""Other points to start from, when an algorithm has ended at a doubtful one."""

import numpy as np

from sqic_py.sqp.hessians import Quadratic
from sqic_py.sqp.kernels import largest
from sqic_py.sqp.linear import nearest_linear_point
from sqic_py.sqp.program import Point, Program
from sqic_py.sqp.state import State
from sqic_py.sqp.subproblem import Subproblem, region_at

# How far they lie, as a share of 1 + |x|.
DISTANCE = 0.01


def nudged(program: Program) -> Point:
    """The start, moved a little: symmetry or a zero Jacobian there can trap every algorithm."""
    x = program.start.x
    shift = DISTANCE * (1 + abs(x)) * np.random.default_rng(0).uniform(-1, 1, x.size)
    target = np.where((x + shift < program.lb) | (x + shift > program.ub), x - shift, x + shift)
    point = program.evaluate(nearest_linear_point(program.constraints, program.lb, program.ub, target)[0])
    return point if point.f < np.inf and program.differentiate(point) else program.start


def stepped_past(state: State) -> Point | None:
    """A short step downhill, with the rows priced as modest multipliers would price them."""
    program, point = state.program, state.point
    region, penalty = region_at(program, point, DISTANCE * (1 + abs(point.x))), 10 * (1 + largest(point.g))
    step = Subproblem(program, convex=True).solve_elastic(Quadratic(None), point.g, point.J, region, penalty)
    if step is None:
        return None
    beyond = program.evaluate(point.x + step.d)
    return beyond if beyond.f < point.f and program.differentiate(beyond) else None
