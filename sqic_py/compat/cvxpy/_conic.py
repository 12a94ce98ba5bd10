"""What CVXPY calls when a model has second-order cones."""

from typing import Any, NamedTuple

import numpy as np
from cvxpy import settings
from cvxpy.constraints import SOC
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from sqic_py.compat._cones import StandardForm, standard_multipliers
from sqic_py.compat._inputs import same_matrix
from sqic_py.compat.cvxpy._quadratic import SQIC, read_bounds, read_integrality
from sqic_py.cones.result import ConeResult


class _Kept(NamedTuple):
    """The matrices as CVXPY gave them, and the problem that was made of them."""

    P: Any
    A: Any
    form: StandardForm

    def has(self, P: Any, A: Any) -> bool:
        return same_matrix(A, self.A) and (P is self.P if P is None or self.P is None else same_matrix(P, self.P))


def _symmetric(P: Any) -> Any:
    """A quadratic form under `psd_wrap` reaches the solver with no check of its symmetry."""
    is_diagonal = P is None or np.array_equal(P.indices, np.flatnonzero(np.diff(P.indptr)))
    return P if is_diagonal else (P + P.T) / 2


class ConicSQIC(ConicSolver):  # type: ignore[misc]
    """Solves CVXPY's problems with second-order cones: ``problem.solve(solver=ConicSQIC())``.

    After `register`, the name "SQIC" selects it wherever a model has such a cone.

    Parameters
    ----------
    **options
        Those of `sqic_py.solve_socp`.
    """

    BOUNDED_VARIABLES = True
    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS = MI_SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC]

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._plain = SQIC(**options)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ConicSQIC) and other._plain == self._plain

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        """The name in ``problem.solver_stats``."""
        return self._plain.name()

    def import_solver(self) -> None:
        """CVXPY's check that the solver is installed."""

    def cite(self, data: dict[str, Any]) -> str:
        """The BibTeX entry of the method."""
        return self._plain.cite(data)

    def supports_quad_obj(self) -> bool:
        """A quadratic objective needs no cone."""
        return True

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """Compile the problem, with its integer variables."""
        data, inverse_data = super().apply(problem)
        data[settings.BOOL_IDX] = [int(index[0]) for index in problem.x.boolean_idx]
        data[settings.INT_IDX] = [int(index[0]) for index in problem.x.integer_idx]
        inverse_data["is_search"] = bool(data[settings.BOOL_IDX] or data[settings.INT_IDX])
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> ConeResult:
        """Solve the problem that CVXPY has compiled."""
        cache, dims = {} if solver_cache is None else solver_cache, data[self.DIMS]
        P, A, c, sizes = data.get(settings.P), data[settings.A], data[settings.C], (dims.zero, dims.nonneg, dims.soc)
        earlier = cache.get(self.name()) if warm_start else None
        if isinstance(earlier, _Kept) and earlier.form.sizes == sizes and earlier.has(P, A):
            form = earlier.form
        else:
            form = StandardForm(_symmetric(P), A, sizes)
            form.last = earlier.form.last if isinstance(earlier, _Kept) else None
            cache[self.name()] = _Kept(P, A, form)
        b, options = np.asarray(data[settings.B], float), self._plain._merged_options(verbose, solver_opts)
        return form.solve(c, b, read_bounds(data, c.size), read_integrality(data, c.size), **options)

    def invert(self, solution: ConeResult, inverse_data: Any) -> Any:
        """Express the result in CVXPY's terms."""
        return self._plain._solution(solution, standard_multipliers(solution), inverse_data, inverse_data["is_search"])


class RegisteredConicSQIC(ConicSQIC):
    """By name, CVXPY would bring linear programs here too. They resume better in the solver for quadratic ones."""

    def can_solve(self, problem_form: Any) -> bool:
        return bool(super().can_solve(problem_form) and not self._plain.can_solve(problem_form))
