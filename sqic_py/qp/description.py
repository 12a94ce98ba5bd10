"""The names, objective constant and sense of a problem. The solver itself minimizes, and knows only indices."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from sqic_py.qp.input.convert import real_vector
from sqic_py.qp.input.data import canonical_form
from sqic_py.qp.input.labels import Names, align_axes, align_labels, has_other_rows
from sqic_py.qp.input.options import check_options
from sqic_py.qp.log import Log
from sqic_py.qp.records import Progress, Status, changed_progress
from sqic_py.qp.result import QPResult, infeasible_message, listed, replace

# The messages that speak of a direction, by status or, once solved, by what was proved.
MAXIMIZING_MESSAGES: dict[str | None, str] = {
    "global": "Found a global maximizer.",
    "local": "Found a local maximizer; the problem is not concave, so another x0 may give a higher one.",
    "dead_point": "Found a dead point, with no positive curvature on its face; another x0 may give a higher one.",
    "unbounded": "The objective rises without limit along `ray`; bound the variables that it moves.",
    "objective_limit": "The optimum is proved to lie below objective_limit; lower the limit to find it.",
}


class Description(NamedTuple):
    """Translates between the problem as its user states it and the minimization that is solved."""

    offset: float = 0.0
    maximize: bool = False
    name: str = ""
    variable_names: Names | None = None
    row_names: Names | None = None

    @classmethod
    def of(cls, qp: Any) -> Self:
        return cls(*(getattr(qp, field) for field in cls._fields))

    def solve(self, minimize: Callable[..., QPResult], sizes: Sequence[int], options: dict[str, Any]) -> QPResult:
        """Calls `minimize` with translated options, which are changed in place. `sizes` are those of a `Log`."""
        if options.get("x0") is not None:
            align_axes(options, {"x0": None}, self.variable_names)
        if options.get("soft") is not None:
            align_axes(options, {"soft": None}, self.row_names)
        if not self.maximize and self.offset == 0:
            return self.with_names(minimize(**options))

        check_options({name: value for name, value in options.items() if name not in ("x0", "warm_start")})
        log = Log(*sizes) if options.get("verbose") else None
        if log is not None or options.get("callback") is not None:
            options.update(callback=self._observer(options.get("callback"), log), verbose=False)
        if options.get("objective_limit") is not None:
            options["objective_limit"] = (options["objective_limit"] - self.offset) * (-1 if self.maximize else 1)
        if self.maximize and isinstance(options.get("warm_start"), QPResult):
            options["warm_start"] = _with_opposite_multipliers(options["warm_start"])

        result = self.with_names(self._own_result(minimize(**options)))
        if log is not None:
            log.close(result)
        return result

    def with_names(self, result: QPResult) -> QPResult:
        """Names in the message the variables and rows that it speaks of."""
        if result.success or not (self.variable_names or self.row_names):
            return result
        message, names = result.message, {"variable": self.variable_names, "row": self.row_names}
        if crossed := re.search(r"bounds of (variable|row) (\d+)", message):
            if known := names[crossed[1]]:
                message = f"{message[: crossed.end()]}, {known[int(crossed[2])]!r},{message[crossed.end() :]}"
        elif result.status is Status.infeasible and (result.y.any() or result.z.any()):
            message = infeasible_message(result, self.variable_names, self.row_names)
        elif result.ray is not None and self.variable_names:
            message += listed("Variables", self.variable_names, "x", result.ray)
        return replace(result, message=message)

    def updated(self, n: int, m: int, triangle: str | None, *parts: Any) -> tuple[Self, tuple[Any, ...]]:
        """The description after an update with H, c, A, l, u, lb and ub, and those parts for the minimization."""
        H, c, A, l, u, lb, ub = parts
        rows = self.row_names
        if A is not ... and has_other_rows(A, m, rows, by_labels=l is not ... and u is not ...):
            rows = None
        # Without rows, l and u can only bound the variables.
        H, c, aligned_A, l, u, lb, ub, _, variables, rows = align_labels(
            *(H, c, None if A is ... and m == 0 else A, l, u, lb, ub),
            variable_names=self.variable_names,
            row_names=rows,
            triangle=triangle,
        )
        if self.maximize and H is not None and H is not ...:
            H = -canonical_form(H, np.zeros(n), None, None, None, None, None, triangle)["H"]
        if self.maximize and c is not None and c is not ...:
            c = -real_vector(c, "c")
        parts = (H, c, A if A is ... else aligned_A, l, u, lb, ub)
        return self._replace(variable_names=variables, row_names=rows), parts

    def _own_objective(self, minimized: float) -> float:
        return self.offset - minimized if self.maximize else self.offset + minimized

    def _own_result(self, result: QPResult) -> QPResult:
        message = result.message
        if self.maximize:
            message = MAXIMIZING_MESSAGES.get(result.minimizer if result.success else result.status, message)
            result = _with_opposite_multipliers(result)
        objective, bound = self._own_objective(result.objective), self._own_objective(result.bound)
        return replace(result, objective=objective, bound=bound, message=message)

    def _observer(self, callback: Callable[[Progress], object] | None, log: Log | None) -> Callable[[Progress], object]:
        def observe(progress: Progress) -> object:
            objective, bound = self._own_objective(progress.objective), self._own_objective(progress.bound)
            progress = changed_progress(progress, bound, objective=objective)
            if log is not None:
                log.record(progress)
            return callback is not None and callback(progress)

        return observe


def _with_opposite_multipliers(result: QPResult) -> QPResult:
    if result.status is Status.infeasible:
        return result  # A Farkas certificate does not involve the objective.
    # Subtraction, unlike negation, leaves no negative zeros.
    return replace(result, y=0.0 - result.y, z=0.0 - result.z)
