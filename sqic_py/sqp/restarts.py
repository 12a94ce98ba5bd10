"""Other points to start from, when an algorithm has ended at a doubtful one."""

from collections.abc import Callable

import numpy as np

from sqic_py.sqp.functions.hessians import Quadratic
from sqic_py.sqp.functions.kernels import largest
from sqic_py.sqp.functions.program import Point, Program
from sqic_py.sqp.functions.state import State
from sqic_py.sqp.subproblems.subproblem import Subproblem, region_at

# How far they lie, as a share of 1 + |x|.
DISTANCE = 0.01
# A change below this share of a value leaves it on its plateau. Probes grow by a factor, so many times.
PLATEAU = 1e-7
GROWTH = 16.0
PROBES = 10


def nudged(program: Program) -> Point:
    """The start, moved a little: symmetry or a zero Jacobian there can trap every algorithm."""
    x = program.start.x
    point = program.evaluate(program.nearby(x, DISTANCE * (1 + abs(x))))
    return point if point.f < np.inf and program.differentiate(point) else program.start


def off_the_plateau(state: State, level: Callable[[Point], float]) -> Point | None:
    """A lower point, where the derivatives are too small to show one. Each probe goes further while nothing changes."""
    program, point = state.program, state.point
    margin = PLATEAU * abs(level(point))
    for distance in DISTANCE * GROWTH ** np.arange(PROBES):
        ahead = program.nearby(point.x, distance * (1 + abs(point.x)))
        probes = [program.evaluate(x) for x in (ahead, program.nearest(2 * point.x - ahead)[0])]
        best = min(probes, key=level)
        if level(best) < level(point) - margin:
            return best if program.differentiate(best) else None
        if max(map(level, probes)) > level(point) + margin:
            break
    return None


def stepped_past(state: State) -> Point | None:
    """A short step downhill, with the rows priced as modest multipliers would price them."""
    program, point = state.program, state.point
    region, penalty = region_at(program, point, DISTANCE * (1 + abs(point.x))), 10 * (1 + largest(point.g))
    step = Subproblem(program, convex=True).solve_elastic(Quadratic(None), point.g, point.J, region, penalty)
    if step is None:
        return None
    beyond = program.evaluate(point.x + step.d)
    return beyond if beyond.f < point.f and program.differentiate(beyond) else None


def down_the_curvature(state: State) -> Point | None:
    """From a stationary point, a short step along a direction of negative curvature that the Hessian shows."""
    program, point = state.program, state.point
    model = Quadratic(program.hessian(point.x, state.y, 1.0))
    region = region_at(program, point, DISTANCE * (1 + abs(point.x)))
    step = Subproblem(program, convex=False).solve(model, point.g, point.J, region)
    # A very short step only mends what is left of the violations, whatever its curvature.
    if step is None or largest(step.d) < DISTANCE**2 or not model.curvature(step.d) < -1e-8 * largest(step.d) ** 2:
        return None
    beyond = program.evaluate(point.x + step.d)
    return beyond if beyond.f < np.inf and program.differentiate(beyond) else None
