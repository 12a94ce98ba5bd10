"""The equality-constrained step of SQP+ and SLQP: the exact curvature, on a given working set."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.sqp.functions.arrays import Vector, in_form
from sqic_py.sqp.functions.hessians import Quadratic
from sqic_py.sqp.functions.kernels import largest
from sqic_py.sqp.functions.program import Point, Program
from sqic_py.sqp.subproblems.subproblem import USABLE, Region, Sequence, Step, Subproblem


def on_working_set(region: Region, working_set: Any) -> Region:
    """The region with each constraint of the working set made an equality."""
    n = region.lb.size
    lower, upper = np.concatenate([region.lb, region.l]), np.concatenate([region.ub, region.u])
    lower, upper = np.where(working_set > 0, upper, lower), np.where(working_set < 0, lower, upper)
    return Region(lower[:n], upper[:n], lower[n:], upper[n:])


def with_valid_signs(program: Program, y: Vector, working_set: Any) -> Vector:
    wrong = (working_set[program.n :] * y > 0) & (program.lower < program.upper)
    return np.where(wrong, 0, y)


class EqualityPhase:
    def __init__(self, program: Program) -> None:
        self.program, self.subproblem, self.projection = program, Subproblem(program, convex=False), Sequence(program)
        self.identity = in_form(sp.eye_array(program.n), program.dense)

    def solve(self, model: Quadratic, point: Point, region: Region, working_set: Any) -> Step | None:
        """The other constraints stay as inequalities, so that the step bends along them and is not cut short."""
        self.subproblem.working_set = working_set
        step = self.subproblem.solve(model, point.g, point.J, on_working_set(region, working_set))
        return None if step is None else step._replace(y=with_valid_signs(self.program, step.y, working_set))

    def solve_by_products(self, times: Callable[[Vector], Vector], point: Point, region: Region, first: Step) -> Step:
        """Projected conjugate gradients from the first step, as far as the region allows."""
        n, held = self.program.n, first.working_set != 0
        side = np.where(held, 0, np.inf)
        null_space = Region(-side[:n], side[:n], -side[n:], side[n:])
        lower, upper = np.concatenate([region.lb, region.l]), np.concatenate([region.ub, region.u])
        d, y, gradient = first.d, first.y, point.g + times(first.d)
        direction, size, wanted = np.zeros(n), np.inf, None
        for _ in range(n - int(held.sum()) + 2):
            projected = self.projection.solve(self.identity, gradient, point.J, null_space)
            if projected.status not in USABLE:
                break
            y, descent = projected.y, projected.x
            wanted = wanted or min(0.01, largest(descent)) * largest(descent)
            if largest(descent) <= wanted:
                break
            previous, size = size, float(descent @ descent)
            direction = descent + size / previous * direction
            bend = times(direction)
            curvature = float(direction @ bend)
            if not curvature > 0:
                break
            values, rates = np.concatenate([d, point.J @ d]), np.concatenate([direction, point.J @ direction])
            moving = ~held & (rates != 0)
            room = (np.where(rates > 0, upper, lower) - values)[moving] / rates[moving]
            length = max(float(room.min(initial=size / curvature)), 0)
            d, gradient = d + length * direction, gradient + length * bend
            if length < size / curvature:
                break
        return Step(d, with_valid_signs(self.program, y, first.working_set), first.working_set)
