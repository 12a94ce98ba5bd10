"""The limits on time and on evaluations, which may end a solve in the middle of an iteration."""

import math
import time


class OutOfTime(Exception):
    pass


class OutOfEvaluations(Exception):
    pass


class Limits:
    """They hold once the start has its values and first derivatives, since a result needs those."""

    def __init__(self, seconds: float, evaluations: float) -> None:
        self.deadline, self.evaluations = time.perf_counter() + seconds, evaluations
        self.is_set = seconds < math.inf or evaluations < math.inf

    def seconds_left(self) -> float:
        left = self.deadline - time.perf_counter()
        if left <= 0:
            raise OutOfTime
        return left

    def admit(self, evaluations: int) -> None:
        """Before the objective's values reach this number."""
        self.seconds_left()
        if evaluations > self.evaluations:
            raise OutOfEvaluations
