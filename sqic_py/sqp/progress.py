"""Tells an algorithm that has stalled from one that is slow."""

import math

from sqic_py.sqp.functions.state import ACCEPTABLE, State

# Iterations without a gain, after which an algorithm has stalled.
PATIENCE = 40
LATE_PATIENCE = 8


class Progress:
    def __init__(self, state: State) -> None:
        self.state = state
        self.least_error = self.least_violation = self.least_f = math.inf
        self.level, self.at_level, self.waited = 0.0, 0, 0

    def is_wedged(self) -> bool:
        """Between linearisations that contradict each other, the objective creeps down and the violation stays."""
        violation = self.state.point.violation
        if abs(violation - self.level) >= 0.1 * self.level:
            self.level, self.at_level = violation, 0
        self.at_level += 1
        return self.at_level > PATIENCE and self.state.violation() > ACCEPTABLE

    def has_stalled(self) -> bool:
        """To be asked after each step."""
        point = self.state.point
        self.waited += 1
        if 1e-12 < point.violation < 0.9 * self.least_violation:
            self.least_violation, self.least_f, self.waited = point.violation, point.f, 0
        elif point.f < self.least_f - 1e-9 * abs(point.f):
            self.least_f, self.waited = point.f, 0
        elif (error := self.state.error(self.state.y)) < 0.5 * self.least_error:
            self.least_error, self.waited = error, 0
        elif self.waited > (LATE_PATIENCE if error <= ACCEPTABLE else PATIENCE):
            return True
        return self.is_wedged()
