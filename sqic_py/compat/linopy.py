"""A solver for linopy and PyPSA: after `register`, ``model.solve("sqic")``."""

import enum
import warnings
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from linopy import solvers
from linopy.constants import Result, Solution, SolverReport, SolverStatus, TerminationCondition
from linopy.constants import Status as LinopyStatus

from sqic_py import QP, QPResult, Status
from sqic_py.qp.input.convert import Array
from sqic_py.qp.input.options import DEFAULTS
from sqic_py.qp.problem import check_solve_options

__all__ = ["register"]

_NAME = "sqic"
_CONDITIONS = {
    Status.solved: TerminationCondition.optimal,
    Status.solved_inaccurate: TerminationCondition.imprecise,
    Status.infeasible: TerminationCondition.infeasible,
    Status.unbounded: TerminationCondition.unbounded,
    Status.iteration_limit: TerminationCondition.iteration_limit,
    Status.time_limit: TerminationCondition.time_limit,
    Status.objective_limit: TerminationCondition.terminated_by_limit,
    Status.node_limit: TerminationCondition.terminated_by_limit,
    Status.stopped: TerminationCondition.user_interrupt,
    Status.numerical_error: TerminationCondition.internal_solver_error,
}


def register() -> None:
    """Make linopy's ``model.solve("sqic")`` and PyPSA's ``network.optimize(solver_name="sqic")`` work.

    Further keywords of either are the options of `sqic_py.solve_qp`. ``model.solver_model`` is the `QP`, and
    ``model.solver.result`` the `QPResult`. linopy's own solvers keep their precedence when no solver is named.
    A second call changes nothing.

    Examples
    --------
    >>> import linopy
    >>> from sqic_py.compat.linopy import register
    >>> register()
    >>> model = linopy.Model()
    >>> x = model.add_variables(name="x")
    >>> demand = model.add_constraints(x >= 3)
    >>> model.add_objective(x * x)
    >>> print(*model.solve("sqic"), f"{float(x.solution):g} {float(demand.dual):g}")
    ok optimal 3 6
    """
    if _NAME in solvers._SOLVER_PROBE_ORDER:
        return
    # linopy has no registry. It looks a name up in an enumeration, and the member's name among its module's classes.
    members = {member.name: member.value for member in solvers.SolverName} | {SQIC.__name__: _NAME}
    solvers.SolverName = enum.Enum("SolverName", members, module=solvers.__name__)  # type: ignore[misc]
    setattr(solvers, SQIC.__name__, SQIC)
    solvers._SOLVER_PROBE_ORDER += (_NAME,)
    solvers.QUADRATIC_SOLVERS.append(_NAME)
    solvers.NO_SOLUTION_FILE_SOLVERS.append(_NAME)
    solvers.quadratic_solvers._filter = frozenset(solvers.QUADRATIC_SOLVERS)
    for names in (solvers.available_solvers, solvers.quadratic_solvers, solvers.licensed_solvers):
        names.refresh()


class SQIC(solvers.Solver):  # type: ignore[misc]
    """Takes the model's matrices, whatever `io_api` says."""

    display_name = "SQIC"
    features = frozenset(
        {
            solvers.SolverFeature.QUADRATIC_OBJECTIVE,
            solvers.SolverFeature.INTEGER_VARIABLES,
            solvers.SolverFeature.SEMI_CONTINUOUS_VARIABLES,
            solvers.SolverFeature.MIP_DUAL_BOUND_REPORT,
            solvers.SolverFeature.DIRECT_API,
            solvers.SolverFeature.SOLUTION_FILE_NOT_NEEDED,
        }
    )
    result: QPResult | None = None

    @classmethod
    def is_available(cls) -> bool:
        return True

    def _build_file(self, problem_fn: Path | None = None, **keywords: Any) -> None:
        # linopy has made an empty file, and removes the one that it finds here.
        self._problem_fn = problem_fn
        self._build_direct()

    def _build_direct(self, **keywords: Any) -> None:
        self.solver_model, self.io_api, self.sense = _as_qp(self.model), "direct", self.model.sense
        self._cache_model_labels(self.model)

    def _run_direct(self, log_fn: Path | None = None, **keywords: Any) -> Result:
        for name in ("warmstart_fn", "basis_fn"):
            if keywords.get(name) is not None:
                warnings.warn(f"{name} has no effect; pass warm_start=model.solver.result instead", stacklevel=4)
        options = dict(self.options)
        # PyPSA passes this option of HiGHS and Gurobi to any solver.
        options.setdefault("verbose", bool(options.pop("log_to_console", False)))
        check_solve_options(options)
        with ExitStack() as stack:
            if log_fn is not None:
                stack.enter_context(redirect_stdout(stack.enter_context(open(log_fn, "w", encoding="utf-8"))))
                options["verbose"] = True
            result = self.result = self.solver_model.solve(**options)
        status, solution = _status(result, options.get("feasibility_tol", DEFAULTS["feasibility_tol"])), Solution()
        if status.is_ok:
            primal = _by_label(result.x, self._vlabels, self._n_vars)
            solution = Solution(primal, _by_label(result.y, self._clabels, self._n_cons), result.objective)
        report = SolverReport(runtime=result.info["seconds"], dual_bound=result.bound)
        return self._make_result(status, solution, self.solver_model, report)


def _as_qp(model: Any) -> QP:
    matrices = model.matrices
    # "S" is semi-continuous, "B" binary and "I" integer.
    codes = np.select([matrices.vtypes == "C", matrices.vtypes == "S"], [0, 2], 1)
    rows: tuple[Any, ...] = ()
    if matrices.A is not None:
        sense, b = matrices.sense, matrices.b
        rows = (matrices.A, np.where(sense == "<", -np.inf, b), np.where(sense == ">", np.inf, b))
    variables = {"lb": matrices.lb, "ub": matrices.ub, "integrality": codes}
    return QP(matrices.Q, matrices.c, *rows, **variables, maximize=model.sense == "max")


def _status(result: QPResult, feasibility_tol: float) -> LinopyStatus:
    condition = _CONDITIONS[result.status]
    if result.success and result.minimizer != "global":
        condition = TerminationCondition.suboptimal
    status = LinopyStatus.from_termination_condition(condition)
    status.legacy_status = result.message
    # linopy calls every limit "ok", and PyPSA would then take an infeasible point for a plan.
    is_solved = result.status in (Status.solved, Status.solved_inaccurate)
    if status.is_ok and not is_solved and not result.residuals.primal <= feasibility_tol:
        status.status = SolverStatus.warning
    return status


def _by_label(values: Array, labels: Any, count: int) -> Array:
    """A masked variable or constraint has a label, and no value."""
    spread = np.full(count, np.nan)
    spread[labels] = values
    return spread
