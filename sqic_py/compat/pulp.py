"""A solver for PuLP: ``problem.solve(SQIC())``."""

import operator
import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pulp
import scipy.sparse as sp

from sqic_py import QP, QPResult, Status
from sqic_py.qp.incumbent import has_incumbent
from sqic_py.qp.input.options import check_options

__all__ = ["SQIC"]

# PuLP 4 keeps the model in Rust, and returns statistics in place of a code.
_IS_PULP_4 = hasattr(pulp.LpSolver, "buildStats")
# By their names in PuLP 4. Earlier versions have the first three, and NotSolved for the rest.
_STATUSES = {
    Status.solved: "Optimal",
    Status.solved_inaccurate: "Optimal",
    Status.infeasible: "Infeasible",
    Status.unbounded: "Unbounded",
    Status.iteration_limit: "IterationLimit",
    Status.time_limit: "TimeLimit",
    Status.objective_limit: "GapLimit",
    Status.node_limit: "NodeLimit",
    Status.stopped: "Interrupted",
    Status.numerical_error: "NumericalError",
}
_BRANCHING_OPTIONS = {"gapRel": "mip_rel_gap", "gapAbs": "mip_abs_gap", "maxNodes": "node_limit"}


class SQIC(pulp.LpSolver):  # type: ignore[misc]
    """Solves PuLP's linear programs, with integer variables or without, and sets `varValue`, `dj`, `pi` and `slack`.

    Parameters
    ----------
    mip : bool
        If false, integer variables are relaxed.
    msg : bool
        Print the iteration log.
    timeLimit : float, optional
        In seconds.
    warmStart : bool
        Start from the values that the variables have.
    options : list of str, optional
        The command-line arguments that PuLP passes to other solvers. They have no effect.
    **settings
        The options of `sqic_py.solve_qp`, and PuLP's `gapRel`, `gapAbs` and `maxNodes`.

    Notes
    -----
    ``problem.solverModel`` is the `QPResult`. ``problem.resolve()`` resumes from it.

    Examples
    --------
    >>> import pulp
    >>> from sqic_py.compat.pulp import SQIC
    >>> problem = pulp.LpProblem("sales", pulp.LpMaximize)
    >>> x = getattr(problem, "add_variable", pulp.LpVariable)("x", 0)  # In any version of PuLP.
    >>> problem += 3 * x
    >>> problem += 2 * x <= 8
    >>> outcome = problem.solve(SQIC())
    >>> x.value()
    4.0
    """

    name = "SQIC"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = False,
        timeLimit: float | None = None,
        warmStart: bool = False,
        options: Sequence[str] | None = None,
        **settings: Any,
    ) -> None:
        if options:
            warnings.warn("options has no effect: give SQIC keywords, such as max_iter=100", stacklevel=2)
        settings = _renamed(settings)
        check_options({"time_limit": timeLimit, **settings})
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, warmStart=warmStart, **settings)

    def available(self) -> bool:
        """Always true."""
        return True

    def copy(self) -> Self:
        """A solver with the same settings."""
        return type(self)(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: pulp.LpProblem, **options: Any) -> Any:
        """What ``lp.solve(self, **options)`` calls. Returns PuLP's status, or from PuLP 4 on its statistics."""
        started = pulp.apis.core.clocks() if _IS_PULP_4 else None
        variables, constraints = lp.variables(), _constraints(lp)
        if lp.has_sos() if _IS_PULP_4 else lp.sos1 or lp.sos2:
            raise pulp.PulpSolverError("SQIC does not support special ordered sets")
        options = {"verbose": bool(self.msg), "time_limit": self.timeLimit, **self.optionsDict} | _renamed(options)
        if options.pop("warmStart", False):
            options["x0"] = [variable.varValue or 0.0 for variable in variables]
        try:
            problem = _as_qp(lp, variables, constraints, self.mip)
        except ValueError as error:
            raise pulp.PulpSolverError(str(error)) from error
        result = problem.solve(**options)

        lp.solverModel, name, is_search = result, _STATUSES[result.status], problem.integrality is not None
        has_solution = has_incumbent(result) if is_search else name == "Optimal"
        if has_solution or not is_search:
            _assign(problem, result, variables, constraints)
        if _IS_PULP_4:
            bound = {"best_bound": result.bound} if is_search and np.isfinite(result.bound) else {}
            return self.buildStats(lp, pulp.LpSolveStatus[name], has_solution, start=started, **bound)
        lp.resolveOK, status = True, getattr(pulp, f"LpStatus{name}", pulp.LpStatusNotSolved)
        if status != pulp.LpStatusNotSolved:
            lp.assignStatus(status)
        elif has_solution:
            # What PuLP's own solvers report of a search that ends early.
            lp.assignStatus(pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible)
        else:
            # Left to itself, PuLP takes an unsolved problem for one that has no solution.
            lp.assignStatus(status, pulp.LpSolutionNoSolutionFound)
        return lp.status

    def actualResolve(self, lp: pulp.LpProblem, **options: Any) -> Any:
        """What ``lp.resolve()`` calls. It starts from the last answer, if the sizes still agree."""
        last = getattr(lp, "solverModel", None)
        if isinstance(last, QPResult) and (last.x.size, last.y.size) == (len(lp.variables()), len(_constraints(lp))):
            options = {"warm_start": last, **options}
        return lp.solve(self, **options)


def _renamed(settings: dict[str, Any]) -> dict[str, Any]:
    """PuLP's solvers take None for a default."""
    given = (name for name, value in settings.items() if value is not None or name not in _BRANCHING_OPTIONS)
    return {_BRANCHING_OPTIONS.get(name, name): settings[name] for name in given}


def _assign(problem: QP, result: QPResult, variables: list[Any], constraints: list[Any]) -> None:
    for variable, value, reduced_cost in zip(variables, result.x.tolist(), result.z.tolist(), strict=True):
        variable.varValue, variable.dj = value, reduced_cost
    activities = np.asarray(problem.A @ result.x).tolist()
    for constraint, activity, price in zip(constraints, activities, result.y.tolist(), strict=True):
        constraint.slack, constraint.pi = -constraint.constant - activity, price


def _constraints(lp: pulp.LpProblem) -> list[Any]:
    """Newer versions of PuLP deprecate the mapping in favour of a call."""
    return list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())


def _as_qp(lp: pulp.LpProblem, variables: list[Any], constraints: list[Any], keeps_integers: bool) -> QP:
    # PuLP 4 makes a new object each time that it hands out a variable.
    key = operator.attrgetter("id") if _IS_PULP_4 else id
    column_of = {key(variable): column for column, variable in enumerate(variables)}
    rows = [list(expression.items()) for expression in (lp.objective, *constraints)]
    entries = np.array([coefficient for row in rows for _, coefficient in row], np.float64)
    columns = np.array([column_of[key(variable)] for row in rows for variable, _ in row], np.intp)
    matrix = sp.csr_array((entries, columns, np.cumsum([0, *map(len, rows)])), (len(rows), len(variables)))
    return QP(
        None,
        matrix[[0]].toarray(),
        matrix[1:],
        [constraint.getLb() for constraint in constraints],
        [constraint.getUb() for constraint in constraints],
        lb=[variable.lowBound for variable in variables],
        ub=[variable.upBound for variable in variables],
        integrality=[variable.cat != pulp.LpContinuous for variable in variables] if keeps_integers else None,
        offset=lp.objective.constant,
        maximize=lp.sense == pulp.LpMaximize,
    )
