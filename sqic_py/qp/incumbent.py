"""What the command and the adapters tell of a search over integers."""

import math

from sqic_py.qp.records import Status
from sqic_py.qp.result import QPResult


def has_incumbent(result: QPResult) -> bool:
    """Whether x is a feasible point with whole numbers. A search that ends at a limit may have found none."""
    return result.status not in (Status.infeasible, Status.unbounded) and math.isfinite(result.objective)


def relative_gap(objective: float, bound: float) -> float:
    """As HiGHS, Gurobi and CPLEX state it. It is infinite while either number is missing."""
    distance = abs(objective - bound)
    if distance == 0:
        return 0.0
    return distance / abs(objective) if objective and math.isfinite(distance) else math.inf
