"""A solver for CVXPY: ``problem.solve(solver=SQIC())``, or ``solver="SQIC"`` after `register`."""

import warnings
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import settings
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

from sqic_py import QPResult, QPSolver, Status
from sqic_py.compat._convex import is_clearly_nonconvex
from sqic_py.compat._inputs import read_rows, same_matrix
from sqic_py.qp.incumbent import has_incumbent
from sqic_py.qp.input.convert import Array
from sqic_py.qp.input.options import check_options
from sqic_py.qp.result import replace

__all__ = ["SQIC", "register"]

_NAME = "SQIC"

_STATUSES = {
    Status.solved: settings.OPTIMAL,
    Status.solved_inaccurate: settings.OPTIMAL_INACCURATE,
    Status.infeasible: settings.INFEASIBLE,
    Status.unbounded: settings.UNBOUNDED,
    Status.iteration_limit: settings.USER_LIMIT,
    Status.time_limit: settings.USER_LIMIT,
    Status.objective_limit: settings.USER_LIMIT,
    Status.node_limit: settings.USER_LIMIT,
    Status.stopped: settings.USER_LIMIT,
    Status.numerical_error: settings.SOLVER_ERROR,
}
# CVXPY reads these options itself, and hands them on all the same.
_CVXPY_OPTIONS = ("use_quad_obj",)

_CITATION = """@misc{gill2014methods,
  author = {Philip E. Gill and Elizabeth Wong},
  title = {Methods for Convex and General Quadratic Programming},
  year = {2014}
}
"""


def register() -> None:
    """Make ``solver="SQIC"`` work wherever CVXPY takes a solver's name, with ``nlp=True`` too if it has that.

    CVXPY's own solvers keep their precedence when no solver is named. A second call changes nothing.

    Examples
    --------
    >>> import cvxpy as cp
    >>> from sqic_py.compat.cvxpy import register
    >>> register()
    >>> x = cp.Variable()
    >>> print(round(cp.Problem(cp.Minimize(x**2), [x >= 3]).solve(solver="SQIC"), 9))
    9.0
    """
    defines.SOLVER_MAP_QP[_NAME] = SQIC()
    lists = [defines.QP_SOLVERS, defines.INSTALLED_SOLVERS]
    if hasattr(defines, "SOLVER_MAP_NLP"):
        from sqic_py.compat.cvxpy._nlp import NonlinearSQIC

        defines.SOLVER_MAP_NLP[_NAME] = NonlinearSQIC(SQIC())
        lists.append(defines.NLP_SOLVERS)
    for names in lists:
        if _NAME not in names:
            names.append(_NAME)


class SQIC(QpSolver):  # type: ignore[misc]
    """Solves CVXPY's linear and quadratic programs, with integer variables or without.

    When parameters change, it resumes from the last answer.

    Parameters
    ----------
    **options
        The options of `sqic_py.solve_qp`. Keyword arguments of ``problem.solve`` override them, but `method` can
        only be given here, because CVXPY has an argument of that name.

    Notes
    -----
    ``problem.solver_stats.extra_stats`` is the `QPResult`.

    Examples
    --------
    >>> import cvxpy as cp
    >>> from sqic_py.compat.cvxpy import SQIC
    >>> x = cp.Variable(2)
    >>> problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.sum(x) == 2])
    >>> print(round(problem.solve(solver=SQIC()), 9), x.value.round(9))
    2.0 [1. 1.]
    """

    BOUNDED_VARIABLES = True
    MIP_CAPABLE = True

    def __init__(self, **options: Any) -> None:
        super().__init__()
        check_options(options)
        self._options = options

    # CVXPY drops the compiled problem and the warm start when the solver differs from the last one, and a loop
    # over `problem.solve(solver=SQIC())` makes a new one each time.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, SQIC) and type(other) is type(self) and other._options == self._options

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        """The name in ``problem.solver_stats``."""
        return _NAME

    def import_solver(self) -> None:
        """CVXPY's check that the solver is installed, which importing this module has already made."""

    def cite(self, data: dict[str, Any]) -> str:
        """The BibTeX entry of the method."""
        return _CITATION

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> QPResult:
        """Solve the problem that CVXPY has compiled."""
        if self._options and _NAME in defines.QP_SOLVERS:
            # Older versions file each instance under its name, where its options would stay for later solves.
            defines.SOLVER_MAP_QP[_NAME] = SQIC()
        given = {name: value for name, value in solver_opts.items() if name not in _CVXPY_OPTIONS}
        options = {"verbose": verbose, **self._options, **given}
        parts = _problem_parts(data)
        cache = {} if solver_cache is None else solver_cache
        solver: QPSolver
        if warm_start and self.name() in cache:
            solver, earlier = cache[self.name()]
            # An unchanged matrix is left out of the update, so that its factors are kept.
            unchanged = {name for name in "HA" if same_matrix(parts[name], earlier[name])}
            solver.update(**{name: part for name, part in parts.items() if name not in unchanged})
        else:
            solver = QPSolver(**parts, integrality=_integrality(data))
        cache[self.name()] = solver, parts
        result = solver.solve(**options)
        # CVXPY's `optimal` means global. Only `psd_wrap` lets a nonconvex problem get this far.
        if result.success and result.minimizer != "global" and is_clearly_nonconvex(*map(parts.__getitem__, "HAlu")):
            cause = "The quadratic form is not positive semidefinite, so this point may not be a global minimizer."
            warnings.warn(cause, stacklevel=2)
            return replace(result, status=Status.solved_inaccurate, message=cause)
        return result

    def invert(self, solution: QPResult, inverse_data: Any) -> Solution:
        """Express the result in CVXPY's terms."""
        status = _STATUSES[solution.status]
        statistics = {
            settings.SOLVE_TIME: solution.info["seconds"],
            settings.NUM_ITERS: solution.iterations,
            settings.EXTRA_STATS: solution,
        }
        if status in (settings.UNBOUNDED, settings.SOLVER_ERROR):
            return failure_solution(status, statistics)
        # CVXPY's other solvers give no duals where there are integers.
        is_search = inverse_data[self.IS_MIP]
        duals = None if is_search else self._duals(0.0 - solution.y, inverse_data)
        if status == settings.INFEASIBLE:
            return Solution(status, np.inf, {}, duals or {}, statistics)
        x, value = solution.x, solution.objective + inverse_data[settings.OFFSET]
        if is_search and not has_incumbent(solution):
            # CVXPY wants a point with every limit.
            x, value = np.full(x.size, np.nan), np.nan
        return Solution(status, value, {inverse_data[self.VAR_ID]: x}, duals, statistics)

    def _duals(self, multipliers: Array, inverse_data: Any) -> Any:
        try:
            constraints = [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]]
        except KeyError:
            # Before 1.8, CVXPY takes one vector and splits it itself.
            return {self.DUAL_VAR_ID: multipliers}
        return get_dual_values(multipliers, extract_dual_value, constraints)


def _integrality(data: dict[str, Any]) -> Any:
    whole = [*data[settings.BOOL_IDX], *data[settings.INT_IDX]]
    return np.isin(np.arange(len(data[settings.Q])), whole) if whole else None


def _problem_parts(data: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `QPSolver`."""
    c, P = data[settings.Q], sp.csc_array(data[settings.P])
    rows = read_rows(len(c), data[settings.F], data[settings.G], data[settings.A], data[settings.B])
    lb, ub = data[settings.LOWER_BOUNDS], data[settings.UPPER_BOUNDS]
    if len(data[settings.BOOL_IDX]):
        is_boolean = np.isin(np.arange(len(c)), data[settings.BOOL_IDX])
        lb = np.maximum(-np.inf if lb is None else lb, np.where(is_boolean, 0, -np.inf))
        ub = np.minimum(np.inf if ub is None else ub, np.where(is_boolean, 1, np.inf))
    # A quadratic form under `psd_wrap` reaches the solver with no check of its symmetry.
    return {"H": (P + P.T) / 2, "c": c, "A": rows.matrix, "l": rows.l, "u": rows.u, "lb": lb, "ub": ub}
