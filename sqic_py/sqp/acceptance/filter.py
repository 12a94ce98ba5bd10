"""Filters: no penalty has to weigh the violation against the objective."""

import math

from sqic_py.sqp.acceptance.merit import SUFFICIENT, rounding
from sqic_py.sqp.functions.program import Point
from sqic_py.sqp.subproblems.subproblem import Step

# The margins, as in Fletcher, Leyffer and Toint.
ENVELOPE = 1e-3
SWITCHING = 0.999


class Filter:
    """Pairs of violation and objective, each of which a new point must better in one of the two."""

    def __init__(self, start: Point) -> None:
        self.pairs = [(max(100.0, 1.25 * start.violation), -math.inf)]

    def admits(self, trial: Point, *more: tuple[float, float]) -> bool:
        h, f = trial.violation, trial.f
        return all(h < (1 - ENVELOPE) * hk or f <= fk - ENVELOPE * h + rounding(f) for hk, fk in (*self.pairs, *more))

    def add(self, point: Point) -> None:
        if point.violation > 0:
            self.pairs = [(h, f) for h, f in self.pairs if h < point.violation or f < point.f]
            self.pairs.append((point.violation, point.f))

    def _aims_at_objective(self, point: Point, fall: float) -> bool:
        return fall > SWITCHING * point.violation**2

    def quality(self, point: Point, trial: Point, step: Step, fall: float) -> float:
        if trial.f == math.inf or not self.admits(trial, (point.violation, point.f)):
            return -1.0
        if not self._aims_at_objective(point, fall):
            return 1.0
        noise = rounding(point.f)
        return (point.f - trial.f + noise) / (fall + noise) - SUFFICIENT

    def accept(self, point: Point, fall: float) -> None:
        if not self._aims_at_objective(point, fall):
            self.add(point)


class LineFilter:
    """Wächter and Biegler's test along a line, on pairs of violation and objective."""

    MARGIN = 1e-5

    def __init__(self, violation: float) -> None:
        self.pairs, self.small = [(1e4 * max(1.0, violation), -math.inf)], 1e-4 * max(1.0, violation)

    def admits(self, trial: tuple[float, float], *more: tuple[float, float]) -> bool:
        h, f = trial
        return f < math.inf and all(
            h < (1 - self.MARGIN) * hk or f <= fk - self.MARGIN * hk + rounding(f) for hk, fk in (*self.pairs, *more)
        )

    def passes(self, present: tuple[float, float], trial: tuple[float, float], length: float, slope: float) -> bool:
        """`slope` is the objective's rate of fall. A step that passes for its violation's sake extends the filter."""
        h, f = present
        if h <= self.small and slope > 0 and length * min(slope, 1e100) ** 2.3 > h**1.1:
            return self.admits(trial) and trial[1] <= f - SUFFICIENT * length * slope + rounding(f)
        if not self.admits(trial, present):
            return False
        self.pairs.append(present)
        return True
