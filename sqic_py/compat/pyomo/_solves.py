"""Solves the reading of a Pyomo model as a quadratic, a conic or a nonlinear program."""

import operator
import time
from functools import partial
from itertools import compress, count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyomo.opt import TerminationCondition
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from sqic_py import NLPSolver, QPResult, QPSolver, Status
from sqic_py.compat._inputs import same_matrix
from sqic_py.compat._resuming import Resumption
from sqic_py.compat.expressions.derivatives import Function
from sqic_py.compat.expressions.terms import Terms, linear_parts, quadratic_form
from sqic_py.compat.pyomo._cones import conic_form, is_trusted
from sqic_py.compat.pyomo._model import ModelReading
from sqic_py.qp.analysis.convexity import convexity
from sqic_py.qp.description import MAXIMIZING_MESSAGES
from sqic_py.qp.incumbent import has_incumbent
from sqic_py.qp.input.convert import Array
from sqic_py.sqp.driver import Ending

_QUADRATIC_ENDINGS = {
    Status.solved: TerminationCondition.optimal,
    Status.solved_inaccurate: TerminationCondition.optimal,
    Status.infeasible: TerminationCondition.infeasible,
    Status.unbounded: TerminationCondition.unbounded,
    Status.iteration_limit: TerminationCondition.maxIterations,
    Status.time_limit: TerminationCondition.maxTimeLimit,
    Status.objective_limit: TerminationCondition.minFunctionValue,
    Status.node_limit: TerminationCondition.maxEvaluations,
    Status.stopped: TerminationCondition.userInterrupt,
    Status.numerical_error: TerminationCondition.error,
}
_NONLINEAR_ENDINGS = {
    Ending.SOLVED: TerminationCondition.optimal,
    Ending.UNDEFINED: TerminationCondition.error,
    Ending.UNBOUNDED: TerminationCondition.unbounded,
    Ending.INFEASIBLE: TerminationCondition.infeasible,
    Ending.STALLED: TerminationCondition.minStepLength,
    Ending.ITERATION_LIMIT: TerminationCondition.maxIterations,
    Ending.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Ending.EVALUATION_LIMIT: TerminationCondition.maxEvaluations,
    Ending.OBJECTIVE_LIMIT: TerminationCondition.minFunctionValue,
    Ending.NODE_LIMIT: TerminationCondition.maxEvaluations,
    Ending.STOPPED: TerminationCondition.userInterrupt,
}


class Outcome(NamedTuple):
    """The objective and the multipliers are in the model's own sense. `seconds` is the time inside the solver."""

    ending: Any
    message: str
    x: Array
    objective: float
    y: Array
    z: Array
    iterations: int
    seconds: float
    integers: int = 0
    bound: float | None = None  # of a search over integers
    has_point: bool = True
    is_global: bool = True  # whether the ending `optimal` proves that


def _outcome(result: QPResult, is_integer: NDArray[np.bool_], seconds: float) -> Outcome:
    ending = _QUADRATIC_ENDINGS[result.status]
    if ending == TerminationCondition.optimal and result.minimizer not in ("global", None):
        ending = TerminationCondition.locallyOptimal
    x, y, z = result.x, result.y, result.z
    outcome = Outcome(ending, result.message, x, result.objective, y, z, result.iterations, seconds)
    if not is_integer.any():
        return outcome
    return outcome._replace(integers=int(is_integer.sum()), bound=result.bound, has_point=has_incumbent(result))


def _in_own_sense(minimized: Outcome, sign: float, offset: float) -> Outcome:
    return minimized._replace(
        objective=sign * minimized.objective + offset,
        bound=None if minimized.bound is None else sign * minimized.bound + offset,
        y=sign * minimized.y + 0.0,
        z=sign * minimized.z + 0.0,
    )


def _curved_rows(functions: dict[str, Function], lower: Array, upper: Array) -> NonlinearConstraint:
    # SciPy's stubs leave out the multipliers that a constraint's Hessian takes.
    def hessian(x: Array, *multipliers: Any) -> Any:
        return functions["rows"].hessian(x, *multipliers)

    return NonlinearConstraint(
        lambda x: functions["rows"].values(x), lower, upper, lambda x: functions["rows"].jacobian(x), hessian
    )


class Resolver:
    """A reading, and what the last solve of it left for the next."""

    def __init__(self, reading: ModelReading) -> None:
        self.reading = reading
        self._solver: QPSolver | None = None
        self._matrices: dict[str, Any] = {}
        # What the solver's data was made from, and the constant terms that it does not hold.
        self._objective: tuple[Terms, float] | None = None
        self._rows: list[Terms] = []
        self._offset, self._constants = 0.0, np.empty(0)
        self._is_integer = np.zeros(len(reading.variables), bool)
        self._last_x: Array | None = None
        self._conic_result: QPResult | None = None
        # The kept nonlinear solver calls whichever functions these hold.
        self._resumption, self._is_linear, self._sign = Resumption(), np.zeros(0, bool), 1.0
        self._functions: dict[str, Function] = {}

    def solve(self, options: dict[str, Any]) -> Outcome:
        if not self.reading.variables:
            return self._check_constants()
        sign = -1.0 if self.reading.maximizes() else 1.0
        solve = self._solve_quadratic if self.reading.is_quadratic_program() else self._solve_curved
        try:
            outcome = solve(sign, dict(options))
        except RecursionError:
            raise ValueError("an expression is nested too deeply: make variables of its inner parts") from None
        self._last_x = outcome.x
        return outcome

    def _check_constants(self) -> Outcome:
        """Every variable is fixed. A stand-in for them lets the solver judge the rows by its own tolerance."""
        reading = self.reading
        values = linear_parts(reading.rows, 1)[1]
        result = QPSolver(None, [0], values[:, None], reading.lower, reading.upper, lb=1, ub=1).solve()
        ending, nothing = _QUADRATIC_ENDINGS[result.status], np.empty(0)
        return Outcome(ending, result.message, nothing, reading.objective.constant, 0 * values, nothing, 0, 0.0)

    def _solve_quadratic(self, sign: float, options: dict[str, Any]) -> Outcome:
        reading, n = self.reading, len(self.reading.variables)
        lb, ub, is_integer = reading.domains()
        changes: dict[str, Any] = {"lb": lb, "ub": ub}
        if not np.array_equal(is_integer, self._is_integer):
            changes["integrality"] = self._is_integer = is_integer
        if self._objective != (reading.objective, sign):
            H, c, self._offset = quadratic_form(reading.objective, n)
            changes |= {"c": sign * c, **self._if_changed("H", sign * H)}
        if self._solver is None or not self._update_constants():
            A, self._constants = linear_parts(reading.rows, n)
            changes |= self._if_changed("A", A)
        self._objective, self._rows, offset = (reading.objective, sign), list(reading.rows), self._offset
        changes |= {"l": reading.lower - self._constants, "u": reading.upper - self._constants}
        if options.get("objective_limit") is not None:
            options["objective_limit"] = sign * (options["objective_limit"] - offset)
        if (start := self._start(options.pop("warmstart", False))) is not None:
            options["x0"] = start

        started = time.perf_counter()
        if self._solver is None:
            self._solver = QPSolver(**changes)
        else:
            self._solver.update(**changes)
        result = self._solver.solve(**options)
        seconds, message = time.perf_counter() - started, result.message
        if sign < 0:
            message = MAXIMIZING_MESSAGES.get(result.minimizer if result.success else result.status, message)
        return _in_own_sense(_outcome(result, is_integer, seconds), sign, offset)._replace(message=message)

    def _update_constants(self) -> bool:
        """Returns false if a row has changed by more than its constant."""
        rows = self.reading.rows
        for row in compress(count(), map(operator.is_not, rows, self._rows)):
            new, old = rows[row], self._rows[row]
            if (new.columns, new.weights) != (old.columns, old.weights):
                return False
            self._constants[row] = new.constant
        return True

    def _if_changed(self, name: str, matrix: Any) -> dict[str, Any]:
        """An unchanged matrix is left out of the update, so that its factors are kept."""
        if name in self._matrices and same_matrix(matrix, self._matrices[name]):
            return {}
        self._matrices[name] = matrix
        return {name: matrix}

    def _start(self, is_wanted: bool) -> Array | None:
        """A start selects the local minimizer of a nonconvex problem, but would keep a convex one from resuming."""
        H = self._matrices["H"]
        if not (is_wanted or H.nnz):
            return None
        start = self.reading.start()
        is_new = start.any() if self._last_x is None else not np.array_equal(start, self._last_x)
        if is_new and (is_wanted or convexity(H, 0 * start, None, None, None, None, None) != "convex"):
            return start
        return None

    def _solve_curved(self, sign: float, options: dict[str, Any]) -> Outcome:
        """As cones where the model allows it, and otherwise, or if they fail, as a nonlinear program."""
        earlier, self._conic_result = self._conic_result, None
        if (form := conic_form(self.reading, options)) is not None:
            given = {name: value for name, value in options.items() if name != "warmstart"}
            if form.cones and earlier is not None and form.qp.integrality is None:
                given["warm_start"] = earlier
            started = time.perf_counter()
            result = form.solve(**given)
            seconds = time.perf_counter() - started
            if is_trusted(self.reading, form, result, options):
                self._conic_result = form.conic_result if result.success else None
                return _outcome(result, self.reading.domains()[2], seconds)
            if options.get("time_limit") is not None:
                options["time_limit"] = max(options["time_limit"] - seconds, 0.0)
        return self._solve_nonlinear(sign, options)

    def _solve_nonlinear(self, sign: float, options: dict[str, Any]) -> Outcome:
        reading, n = self.reading, len(self.reading.variables)
        objective, (lb, ub, is_integer) = Function([reading.objective], n), reading.domains()
        lower, upper = np.array(reading.lower, float), np.array(reading.upper, float)
        is_crossed = np.r_[lb > ub, (lower > upper) | (lower == np.inf) | (upper == -np.inf)]
        if is_crossed.any():
            crossed = [*reading.variables, *reading.constraints][is_crossed.argmax()]
            message = f"The bounds of {crossed.name} are crossed."
            return Outcome(TerminationCondition.infeasible, message, lb, np.nan, lower, lb, 0, 0.0)
        is_linear = np.array([row.is_linear() for row in reading.rows], bool)
        flat, curved = np.flatnonzero(is_linear), np.flatnonzero(~is_linear)
        A, constants = linear_parts([reading.rows[row] for row in flat], n)
        lower[flat], upper[flat] = lower[flat] - constants, upper[flat] - constants
        start, functions, order = reading.start(), self._functions, np.r_[flat, curved]
        has_same_rows = not self._if_changed("linear rows", A) and np.array_equal(is_linear, self._is_linear)
        # Any other start must lead to its own minimizer.
        resumes = has_same_rows and sign == self._sign and np.array_equal(start, self._last_x)  # type: ignore[arg-type]
        self._is_linear, self._sign, functions["objective"] = is_linear, sign, objective
        constraints: list[Any] = [LinearConstraint(A, lower[flat], upper[flat])] if flat.size else []
        if curved.size:
            functions["rows"] = Function([reading.rows[row] for row in curved], n)
            constraints.append(_curved_rows(functions, lower[curved], upper[curved]))

        started = time.perf_counter()
        options.pop("warmstart", None)
        options["verbose"] = 2 * bool(options.get("verbose"))
        if is_integer.any():
            options["integrality"] = is_integer
        if "max_iter" in options:
            options["maxiter"] = options.pop("max_iter")
        build = partial(
            NLPSolver,
            lambda x: sign * functions["objective"].values(x)[0],
            start,
            jac=lambda x: sign * functions["objective"].jacobian(x).toarray()[0],
            hess=lambda x: functions["objective"].hessian(x, np.array([sign])),
            bounds=Bounds(lb, ub),
            constraints=constraints,
        )
        sides = {"lb": lb, "ub": ub, "l": lower[order], "u": upper[order]}
        result = self._resumption.solve(build, start, sides, options, resumes)
        seconds, y = time.perf_counter() - started, np.empty(is_linear.size)
        y[order] = result["y"]
        ending, message = _NONLINEAR_ENDINGS[result["status"]], result["message"]
        outcome = Outcome(ending, message, result["x"], result["fun"], y, result["z"], result["nit"], seconds)
        if is_integer.any():
            search = {"bound": result["bound"], "has_point": result["incumbents"] > 0}
            outcome = outcome._replace(integers=int(is_integer.sum()), **search)
        return _in_own_sense(outcome, sign, 0.0)._replace(is_global=False)
