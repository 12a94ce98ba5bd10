"""The small value types in a result and a callback."""

from enum import StrEnum
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray


class Status(StrEnum):
    """How a solve ended. Each member equals its name as a string."""

    solved = "solved"
    solved_inaccurate = "solved_inaccurate"
    infeasible = "infeasible"
    unbounded = "unbounded"
    iteration_limit = "iteration_limit"
    time_limit = "time_limit"
    objective_limit = "objective_limit"
    stopped = "stopped"
    numerical_error = "numerical_error"
    node_limit = "node_limit"


class Residuals(NamedTuple):
    """The relative errors of an answer on the user's data, as they are compared with the tolerances."""

    primal: float
    dual: float
    gap: float


class Progress(NamedTuple):
    """What a callback receives after each iteration.

    `phase` is "feasibility", "primal", "dual", "interior", "gradient_projection", "dense_dual" or "search".
    `infeasibility` is the largest violation of a bound or row, and `x` is the callback's to keep.

    In a search among integers, `x` and `objective` are those of the best point so far, and the objective is infinite
    until there is one. The attributes `bound` and `nodes` then tell how far the search has come.
    """

    iteration: int
    phase: str
    objective: float
    infeasibility: float
    seconds: float
    x: NDArray[np.float64]

    @property
    def bound(self) -> float:
        """No feasible point is better than this. Not a number outside a search."""
        return float(getattr(self, "_bound", "nan"))

    @property
    def nodes(self) -> int:
        return int(getattr(self, "_nodes", 0))

    def __repr__(self) -> str:
        return (
            f"Progress(iteration={self.iteration}, phase={self.phase!r}, objective={self.objective:.10g}, "
            f"infeasibility={self.infeasibility:.3g}, seconds={self.seconds:.3g})"
        )


class SearchProgress(Progress):
    """Has room for the attributes that do not count as fields."""

    def at(self, bound: float, nodes: int) -> Self:
        self._bound, self._nodes = bound, nodes
        return self


def changed_progress(progress: Progress, bound: float | None = None, **fields: Any) -> Progress:
    changed = progress._replace(**fields)
    if isinstance(changed, SearchProgress):
        changed.at(progress.bound if bound is None else bound, progress.nodes)
    return changed
