"""A nonlinear program that is solved again and again, in the form and with the signs that Ipopt's users know."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from sqic_py.qp.input.convert import Array, integrality_codes
from sqic_py.sqp.driver import Ending
from sqic_py.sqp.functions.ranges import read_range
from sqic_py.sqp.functions.source import Source, SplitSource
from sqic_py.sqp.integers import search_integers
from sqic_py.sqp.interface.options import read_settings
from sqic_py.sqp.interface.reporting import make_report
from sqic_py.sqp.session import Session
from sqic_py.sqp.session import Sides as Sides

LIMITS = (Ending.ITERATION_LIMIT, Ending.TIME_LIMIT, Ending.EVALUATION_LIMIT, Ending.NODE_LIMIT)
# A warm start may be to blame for these.
_DOUBTFUL = (Ending.STALLED, Ending.INFEASIBLE, Ending.UNBOUNDED)
# A plan that is shifted by one stage moves by less than this share of its norm. Unrelated guesses differ by about all.
_NEAR = 0.5


class Iterate(NamedTuple):
    """The multipliers satisfy ∇f + Jᵀlam_g + lam_x = 0."""

    x: Array
    f: float
    g: Array
    lam_x: Array
    lam_g: Array
    result: OptimizeResult


def as_iterate(result: OptimizeResult, sense: float) -> Iterate:
    """`result` is that of minimizing sense·f."""
    blocks = result["constr"]
    g = blocks[0] if len(blocks) == 1 else np.concatenate([np.zeros(0), *blocks])
    y, z = (result["y"], result["z"]) if sense > 0 else (-result["y"], -result["z"])
    return Iterate(result["x"], sense * result["fun"], g, 0.0 - z, 0.0 - y, result)


def is_made_from(start: Array, answer: Array) -> bool:
    move = start - answer
    return bool(move @ move <= _NEAR**2 * (answer @ answer))


def unsolved(x: Array, m: int, status: int, message: str) -> Iterate:
    """For a problem whose functions were never called."""
    result = OptimizeResult()
    result.update(x=x, success=False, status=status, message=message, nit=0, nfev=0, njev=0, nhev=0)
    return Iterate(x, math.nan, np.full(m, np.nan), np.zeros(x.size), np.zeros(m), result)


class KeptProgram:
    """Minimizes sense·f. `observe` sees the start and each iterate, and returns true to stop the solve."""

    def __init__(
        self,
        functions: Source,
        options: Mapping[str, Any],
        sense: float = 1.0,
        observe: Callable[[Iterate], bool] | None = None,
    ) -> None:
        self._functions = functions if sense > 0 else _Negated(functions)
        self._options, self._sense, self._observe = options, sense, observe
        self._settings = read_settings(None, dict(options))
        self._session: Session | None = None
        self._last: OptimizeResult | None = None
        self._cold_x0 = b""
        self._iterations_before = 0

    def solve(self, x0: Array, sides: Sides, lam_g0: Array) -> Iterate:
        """The sides must not be crossed. Multipliers that are all zero count as not given."""
        if not np.isfinite(x0).all():
            return unsolved(x0.copy(), sides.l.size, Ending.UNDEFINED, "The starting point is not finite.")
        began, warm_start = time.perf_counter(), self._warm_start(x0, lam_g0)
        self._iterations_before = 0
        if self._observe is not None and self._observe(start := self._start(x0, sides, lam_g0)):
            return start
        result = self._minimize(x0, sides, warm_start, self._options)
        if warm_start is not None and result["status"] in _DOUBTFUL:
            self._iterations_before = result["nit"]
            spent = {"maxiter": result["nit"], "time_limit": time.perf_counter() - began}
            left = {name: max(self._options[name] - spent[name], 0) for name in spent if self._options.get(name)}
            second = self._minimize(x0, sides, None, {**self._options, **left})
            second["nit"] = result["nit"] = result["nit"] + second["nit"]
            result = result if second["status"] in LIMITS else second
        self._last = result if result["success"] or result["status"] in LIMITS else None
        return as_iterate(result, self._sense)

    def _warm_start(self, x0: Array, lam_g0: Array) -> dict[str, Any] | None:
        last: Mapping[str, Any] = self._last or {}
        if lam_g0.any():
            y = -self._sense * lam_g0
        elif self._continues(x0):
            y = last["y"]
        else:
            self._cold_x0 = x0.tobytes()
            return None
        # A point that comes with multipliers is a solution, whose small entries say nothing of their variables' sizes.
        x_scale = last["x_scale"] if last else np.maximum(np.abs(x0), 1.0)
        return {"x": x0, "y": y, "working_set": last.get("working_set"), "x_scale": x_scale}

    def _continues(self, x0: Array) -> bool:
        """Whether x0 is the last answer, or one made from it. Any other guess must lead to its own minimizer."""
        if self._last is None or x0.tobytes() == self._cold_x0:
            return False
        return is_made_from(x0, self._last["x"])

    def _minimize(
        self, x0: Array, sides: Sides, warm_start: dict[str, Any] | None, options: Mapping[str, Any]
    ) -> OptimizeResult:
        if self._session is None:
            self._split = SplitSource(self._functions, sides.l.size)
            self._session = Session(*self._split.functions(), sides[:2], source=self._functions)
        settings = self._settings if options is self._options else read_settings(None, dict(options))
        report = make_report(None if self._observe is None else self._report, settings)
        self._split.forget()
        bounds = read_range(sides.lb, sides.ub, x0.size, "bounds")
        self._session.set_sides(Sides(*bounds, *read_range(sides.l, sides.u, sides.l.size, "constraints")))
        settings = settings._replace(warm_start=warm_start)
        if (codes := integrality_codes(settings.integrality, x0.size)) is None:
            return self._session.solve(x0, settings, report)
        return search_integers(self._session, self._session.sides, codes, x0, settings, report)

    def _report(self, intermediate_result: OptimizeResult) -> None:
        intermediate_result["nit"] += self._iterations_before
        if self._observe is not None and self._observe(as_iterate(intermediate_result, self._sense)):
            raise StopIteration

    def _start(self, x0: Array, sides: Sides, lam_g0: Array) -> Iterate:
        """Ipopt reports the start as iteration 0, which `minimize` does not. This is also the answer if that stops."""
        x, y = np.clip(x0, sides.lb, sides.ub), -self._sense * lam_g0
        f, g = self._functions.values(x)
        gradient, jacobian = self._functions.derivatives(x)
        result = unsolved(x, g.size, Ending.STOPPED, "The callback stopped the solve at its start.").result
        result.update(fun=f, constr=[g.copy()], y=y, z=np.zeros(x.size), nfev=1, njev=1)
        result["constr_violation"] = np.maximum(sides.l - g, g - sides.u).max(initial=0.0)
        result["optimality"] = np.abs(gradient - jacobian.T @ y).max() / (1 + np.abs(gradient).max())
        return as_iterate(result, self._sense)


class _Negated:
    def __init__(self, functions: Source) -> None:
        self._functions, self.has_hessian = functions, functions.has_hessian

    def values(self, x: Array) -> tuple[float, Array]:
        f, g = self._functions.values(x)
        return -f, g

    def derivatives(self, x: Array) -> tuple[Array, Any]:
        gradient, jacobian = self._functions.derivatives(x)
        return -gradient, jacobian

    def hessian(self, x: Array, weight: float, multipliers: Array) -> Any:
        return self._functions.hessian(x, -weight, multipliers)
