"""`minimize` behind CVXPY's ``problem.solve(nlp=True)``."""

import time
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import settings
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.nlp_solvers.nlp_solver import NLPsolver, Oracles
from numpy.typing import NDArray
from scipy.optimize import Bounds, NonlinearConstraint, OptimizeResult

from sqic_py import NLPSolver, minimize
from sqic_py.compat._resuming import Resumption
from sqic_py.qp.input.convert import Array
from sqic_py.sqp.driver import Ending

_STATUSES = {
    Ending.SOLVED: settings.OPTIMAL,
    Ending.UNDEFINED: settings.SOLVER_ERROR,
    Ending.UNBOUNDED: settings.UNBOUNDED,
    Ending.INFEASIBLE: settings.INFEASIBLE,
    Ending.STALLED: settings.SOLVER_ERROR,
    Ending.ITERATION_LIMIT: settings.USER_LIMIT,
    Ending.TIME_LIMIT: settings.USER_LIMIT,
    Ending.EVALUATION_LIMIT: settings.USER_LIMIT,
    Ending.OBJECTIVE_LIMIT: settings.USER_LIMIT,
    Ending.NODE_LIMIT: settings.USER_LIMIT,
    Ending.STOPPED: settings.USER_LIMIT,
}


class NonlinearSQIC(NLPsolver):  # type: ignore[misc]
    """Goes by the name and the citation of the solver for quadratic programs."""

    def __init__(self, quadratic: Any) -> None:
        super().__init__()
        self._quadratic = quadratic

    def name(self) -> str:
        return str(self._quadratic.name())

    def cite(self, data: dict[str, Any]) -> str:
        return str(self._quadratic.cite(data))

    def import_solver(self) -> None:
        pass

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> OptimizeResult:
        started, problem = time.perf_counter(), data["problem"]
        cache = {} if solver_cache is None else solver_cache
        if self.name() not in cache:
            cache[self.name()] = Oracles(problem, verbose=verbose)
        elif problem.parameters():
            cache[self.name()].update_params(problem)
        functions = _Functions(cache[self.name()], len(data["cl"]), len(data["x0"]))
        # SciPy's stubs leave out the multipliers that a constraint's Hessian takes.
        row_hessian: Any = functions.row_hessian
        rows = NonlinearConstraint(functions.rows, data["cl"], data["cu"], functions.jacobian, row_hessian)
        given: dict[str, Any] = {"jac": functions.gradient, "hess": functions.objective_hessian}
        given["constraints"] = [rows] if len(data["cl"]) else []
        options = {"verbose": 2 * bool(verbose), **solver_opts}
        is_boolean, is_integer = _marked(problem, "boolean_idx"), _marked(problem, "integer_idx")
        lb = np.where(is_boolean, np.maximum(data["lb"], 0), data["lb"])
        ub = np.where(is_boolean, np.minimum(data["ub"], 1), data["ub"])
        if is_boolean.any() or is_integer.any():
            given |= {"bounds": Bounds(lb, ub), "integrality": is_boolean | is_integer}
            result = minimize(functions.objective, data["x0"], **given, options=options)
        else:
            build = partial(NLPSolver, functions.objective, data["x0"], bounds=Bounds(lb, ub), **given)
            kept = cache.setdefault(f"{self.name()} solver", Resumption())
            sides = {"lb": lb, "ub": ub, "l": data["cl"], "u": data["cu"]}
            result = kept.solve(build, data["x0"], sides, options, warm_start and kept.is_near(data["x0"]))
        result["seconds"] = time.perf_counter() - started
        return result

    def invert(self, solution: OptimizeResult, inverse_data: Any) -> Solution:
        status = _STATUSES[solution["status"]]
        statistics = {
            settings.SOLVE_TIME: solution["seconds"],
            settings.NUM_ITERS: solution["nit"],
            settings.EXTRA_STATS: solution,
        }
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, statistics)
        values = {}
        for variable, first in inverse_data.var_offsets.items():
            shape = inverse_data.var_shapes[variable]
            values[variable] = solution["x"][first : first + np.prod(shape, dtype=int)].reshape(shape, order="F")
        return Solution(status, solution["fun"] + inverse_data.offset, values, {}, statistics)


def _marked(problem: Any, attribute: str) -> NDArray[np.bool_]:
    """The entries of x that the variables list under this attribute. CVXPY passes no integrality to an NLP solver."""
    masks = [np.zeros(variable.shape or 1, bool) for variable in problem.variables()]
    for mask, variable in zip(masks, problem.variables(), strict=True):
        mask[getattr(variable, attribute)] = True
    return np.concatenate([mask.ravel(order="F") for mask in masks])


class _Functions:
    """CVXPY's oracles take derivatives at the point of their last evaluation, whatever point they are given."""

    def __init__(self, oracles: Any, m: int, n: int) -> None:
        self._oracles, self._m, self._n = oracles, m, n

    def objective(self, x: Array) -> float:
        return float(self._oracles.objective(x))

    def rows(self, x: Array) -> Array:
        return np.array(self._oracles.constraints(x))

    def gradient(self, x: Array) -> Array:
        self.objective(x)
        return np.array(self._oracles.gradient(x))

    def jacobian(self, x: Array) -> Any:
        self.rows(x)
        return sp.csr_array((self._oracles.jacobian(x), self._oracles.jacobianstructure()), (self._m, self._n))

    def objective_hessian(self, x: Array) -> Any:
        return self._hessian(x, np.zeros(self._m), 1.0)

    def row_hessian(self, x: Array, multipliers: Array) -> Any:
        return self._hessian(x, multipliers, 0.0)

    def _hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Any:
        self.gradient(x)
        self.rows(x)
        self._oracles.jacobian(x)
        entries = self._oracles.hessian(x, np.ascontiguousarray(multipliers, np.float64), objective_weight)
        lower = sp.csr_array((entries, self._oracles.hessianstructure()), (self._n, self._n))
        return lower + sp.tril(lower, -1).T
