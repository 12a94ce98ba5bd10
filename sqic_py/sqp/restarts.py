"""Other points to start from, when an algorithm has ended at a doubtful one."""

from collections.abc import Callable

import numpy as np

from sqic_py.sqp.functions.hessians import Quadratic
from sqic_py.sqp.functions.kernels import largest
from sqic_py.sqp.functions.program import Point, Program
from sqic_py.sqp.functions.state import ACCEPTABLE, State
from sqic_py.sqp.subproblems.subproblem import Subproblem, region_at

# How far they lie, as a share of 1 + |x|.
DISTANCE = 0.01
# A change below this share of a value leaves it on its plateau. Probes grow by a factor, so many times.
PLATEAU = 1e-7
GROWTH = 16.0
PROBES = 10
# Variables that are probed one by one.
MOST_PROBED = 8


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


def along_a_faint_slope(state: State) -> Point | None:
    """A lower point, by moving a variable that no function has felt, at the start or here. It may be in large units."""
    program, point, faint = state.program, state.point, ACCEPTABLE * state.objective_floor
    is_faint = (np.maximum(abs(program.start.g), abs(point.g)) <= faint) & (program.lb < program.ub)
    if not program.estimates():
        is_faint &= point.g != 0
    if not is_faint.any():
        return None
    is_faint &= abs(state.y) @ abs(point.J) <= faint
    price = 1 + 2 * largest(state.y)

    def level(trial: Point) -> float:
        return trial.f + price * trial.violation

    present, margin = level(point), PLATEAU * (state.objective_floor + abs(point.f))
    for j in np.flatnonzero(is_faint)[:MOST_PROBED]:
        for sign in (-np.sign(point.g[j]),) if point.g[j] else (1, -1):
            best, x = point, point.x.copy()
            for distance in GROWTH ** np.arange(PROBES) * (1 + abs(x[j])):
                x[j] = point.x[j] + sign * distance
                is_allowed = not program.linear.any() or np.array_equal(program.nearest(x)[0], x)
                if not (program.lb[j] <= x[j] <= program.ub[j] and is_allowed):
                    break
                trial = program.evaluate(x.copy())
                if not level(trial) <= level(best) + margin:
                    break
                best = min(best, trial, key=level)
            if level(best) < present - GROWTH * margin:
                return best if program.differentiate(best) else None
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
