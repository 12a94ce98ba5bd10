"""What CVXPY calls for a linear or quadratic program."""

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

NAME = "SQIC"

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
        return NAME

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
        if self._options and NAME in defines.QP_SOLVERS:
            # Older versions file each instance under its name, where its options would stay for later solves.
            defines.SOLVER_MAP_QP[NAME] = SQIC()
        options, parts = self._merged_options(verbose, solver_opts), _problem_parts(data)
        cache = {} if solver_cache is None else solver_cache
        solver: QPSolver
        if warm_start and isinstance(cache.get(self.name()), tuple):
            solver, earlier = cache[self.name()]
            # An unchanged matrix is left out of the update, so that its factors are kept.
            unchanged = {name for name in "HA" if same_matrix(parts[name], earlier[name])}
            solver.update(**{name: part for name, part in parts.items() if name not in unchanged})
        else:
            solver = QPSolver(**parts, integrality=read_integrality(data, len(parts["c"])))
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
        return self._solution(solution, 0.0 - solution.y, inverse_data, inverse_data[self.IS_MIP])

    def _merged_options(self, verbose: bool, solver_opts: dict[str, Any]) -> dict[str, Any]:
        given = {name: value for name, value in solver_opts.items() if name not in _CVXPY_OPTIONS}
        return {"verbose": verbose, **self._options, **given}

    def _solution(self, solution: QPResult, multipliers: Array, inverse_data: Any, is_search: bool) -> Solution:
        status = _STATUSES[solution.status]
        statistics = {
            settings.SOLVE_TIME: solution.info["seconds"],
            settings.NUM_ITERS: solution.iterations,
            settings.EXTRA_STATS: solution,
        }
        if status in (settings.UNBOUNDED, settings.SOLVER_ERROR):
            return failure_solution(status, statistics)
        # CVXPY's other solvers give no duals where there are integers.
        duals = None if is_search else self._duals(multipliers, inverse_data)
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


def read_integrality(data: dict[str, Any], n: int) -> Any:
    whole = [*data[settings.BOOL_IDX], *data[settings.INT_IDX]]
    return np.isin(np.arange(n), whole) if whole else None


def read_bounds(data: dict[str, Any], n: int) -> tuple[Any, Any]:
    lb, ub = data[settings.LOWER_BOUNDS], data[settings.UPPER_BOUNDS]
    if len(data[settings.BOOL_IDX]):
        is_boolean = np.isin(np.arange(n), data[settings.BOOL_IDX])
        lb = np.maximum(-np.inf if lb is None else lb, np.where(is_boolean, 0, -np.inf))
        ub = np.minimum(np.inf if ub is None else ub, np.where(is_boolean, 1, np.inf))
    return lb, ub


def _problem_parts(data: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `QPSolver`."""
    c, P = data[settings.Q], sp.csc_array(data[settings.P])
    rows = read_rows(len(c), data[settings.F], data[settings.G], data[settings.A], data[settings.B])
    lb, ub = read_bounds(data, len(c))
    # A quadratic form under `psd_wrap` reaches the solver with no check of its symmetry.
    return {"H": (P + P.T) / 2, "c": c, "A": rows.matrix, "l": rows.l, "u": rows.u, "lb": lb, "ub": ub}
