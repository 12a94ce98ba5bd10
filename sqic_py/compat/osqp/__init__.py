"""The interface of OSQP 1.x, with the idioms of 0.6: ``from sqic_py.compat import osqp``."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sqic_py import Gradients, QPSolver
from sqic_py.compat._inputs import read_vector
from sqic_py.compat.osqp._adjoint import matrix_gradients
from sqic_py.compat.osqp._codes import (
    OSQPException,
    SolverError,
    SolverStatus,
    algebra_available,
    algebras_available,
    constant,
    default_algebra,
)
from sqic_py.compat.osqp._problem import Problem, read_problem, sort_in_place, with_entries
from sqic_py.compat.osqp._results import Results, make_results
from sqic_py.compat.osqp._settings import Settings
from sqic_py.qp.input.convert import Array, dense_matrix

__all__ = [
    "OSQP",
    "OSQPException",
    "SolverError",
    "SolverStatus",
    "algebra_available",
    "algebras_available",
    "constant",
    "default_algebra",
]

#: The release of OSQP whose interface and status codes these are.
__version__ = "1.1.3"

# A multiplier below this share of the largest is taken for the noise that ADMM leaves on an inactive row.
_NEGLIGIBLE_MULTIPLIER = 1e-9


class OSQP:
    """Minimizes ``x @ P @ x / 2 + q @ x`` subject to ``l <= A @ x <= u``.

    Parameters
    ----------
    algebra : str, optional
        Has no effect.

    Attributes
    ----------
    n, m : int or None
        The numbers of variables and rows, once `setup` has been called.
    algebra, solver_type : str
        ``"builtin"``, and ``"direct"`` unless the settings say otherwise.
    settings : object
        The settings, as attributes. `update_settings` changes them.

    Examples
    --------
    >>> from sqic_py.compat import osqp
    >>> model = osqp.OSQP()
    >>> model.setup(P=[[2, 0], [0, 2]], q=[0, 0], A=[[1, 1]], l=[2], u=[3])
    >>> results = model.solve()
    >>> print(results.info.status, results.x.round(9), results.y.round(9))
    solved [1. 1.] [-2.]
    >>> model.update(l=[1])
    >>> model.solve().x.round(9)
    array([0.5, 0.5])
    """

    def __init__(self, *, algebra: str | None = None) -> None:
        self.n: int | None = None
        self.m: int | None = None
        self.algebra = default_algebra()
        self.settings = Settings()
        self._loaded: tuple[Problem, QPSolver] | None = None
        self._start: dict[str, Any] = {}
        self._last_point: tuple[Array, Array] | None = None
        self._status: int | None = None  # of the problem as it stands
        self._gradients: Gradients | None = None
        self._setup_time = self._update_time = 0.0

    @property
    def solver_type(self) -> str:
        return self.settings.solver_type

    def version(self) -> str:
        """The module's `__version__`."""
        return __version__

    def setup(
        self,
        P: Any = None,
        q: ArrayLike | None = None,
        A: Any = None,
        l: ArrayLike | None = None,
        u: ArrayLike | None = None,
        **settings: Any,
    ) -> None:
        """Take a copy of a problem, of whose `P` only the upper triangle is read.

        Raises
        ------
        OSQPException
            For malformed data, crossed bounds, a nonconvex problem or a setting out of range.
        ValueError
            For an unknown setting, or a problem with no variables.
        """
        started = time.perf_counter()
        checked, n = Settings().changed(settings), _count_variables(P, q, A)
        with _data_validation():
            problem = read_problem(P, q, A, l, u, n)
            solver = problem.new_solver()
        if problem.is_nonconvex():
            cause = "P is not positive semidefinite; sqic_py.solve_qp solves nonconvex problems"
            raise OSQPException(SolverError.OSQP_NONCVX_ERROR, cause)
        sort_in_place(P)
        sort_in_place(A)
        self.m, self.n = problem.A.shape
        self.settings, self._loaded = checked, (problem, solver)
        self._start, self._last_point, self._status = {}, None, None
        self._setup_time, self._update_time = time.perf_counter() - started, 0.0

    def solve(self, raise_error: bool | None = None) -> Results:
        """Solve the problem as it stands, from the last answer unless `warm_starting` is off.

        Returns
        -------
        Results
            `x`, `y`, `prim_inf_cert`, `dual_inf_cert` and `info`, with ``P @ x + q + A.T @ y = 0`` when solved.

        Raises
        ------
        OSQPException
            With the status as its code, if `raise_error` is true and the problem was not solved.
        """
        started = time.perf_counter()
        problem, solver = self._require_setup()
        is_first = self._last_point is None
        if not (is_first or self._start or self.settings.warm_starting):
            solver = problem.new_solver()
            self._loaded = problem, solver
        result = solver.solve(**self._start, **self.settings.options())
        results = make_results(problem, self.settings, result)

        info = results.info
        info.setup_time, info.update_time = self._setup_time, self._update_time
        info.solve_time = time.perf_counter() - started
        info.run_time = info.solve_time + info.update_time + (info.setup_time if is_first else 0.0)
        self._start, self._last_point, self._update_time = {}, (results.x.copy(), results.y.copy()), 0.0
        self._status, self._gradients = info.status_val, None
        if raise_error and info.status_val != SolverStatus.OSQP_SOLVED:
            raise OSQPException(info.status_val, f"{info.status} (status {info.status_val})")
        return results

    def update(
        self,
        q: ArrayLike | None = None,
        l: ArrayLike | None = None,
        u: ArrayLike | None = None,
        Px: ArrayLike | None = None,
        Px_idx: ArrayLike | None = None,
        Ax: ArrayLike | None = None,
        Ax_idx: ArrayLike | None = None,
    ) -> None:
        """Replace vectors, or the values of matrices.

        `Px` and `Ax` follow the stored entries of the upper triangle of `P`, and of `A`, column by column.
        `Px_idx` and `Ax_idx` give their positions in that order, when only some of the entries change.

        Raises
        ------
        OSQPException
            For malformed data. The problem is then as it was.
        """
        started = time.perf_counter()
        problem, solver = self._require_setup()
        changes: dict[str, Any] = {}
        with _data_validation():
            for name, vector, old in (("q", q, problem.q), ("l", l, problem.l), ("u", u, problem.u)):
                if vector is not None:
                    changes[name] = read_vector(vector, name, old.size, finite=name == "q")
            for name, values, positions, matrix in (("P", Px, Px_idx, problem.P), ("A", Ax, Ax_idx, problem.A)):
                # In OSQP 0.6 an empty array of positions is the default, and stands for all of them.
                if positions is not None and np.size(positions) == 0 and (values is None or np.size(values) > 0):
                    positions = None
                if values is not None or positions is not None:
                    changes[name] = with_entries(matrix, f"{name}x", values, positions)
            solver.update(**{{"P": "H", "q": "c"}.get(name, name): part for name, part in changes.items()})
        self._loaded, self._status = (problem._replace(**changes), solver), None
        self._update_time += time.perf_counter() - started

    def warm_start(self, x: ArrayLike | None = None, y: ArrayLike | None = None) -> None:
        """Start the next solve at `x`, with the rows active whose multipliers in `y` are not zero.

        Raises
        ------
        OSQPException
            For a vector of the wrong length.
        """
        problem, _ = self._require_setup()
        with _data_validation():
            point = _read_guess(x, "x", problem.q.size)
            multipliers = _read_guess(y, "y", problem.l.size)
        if self.settings.warm_starting and not self._start and self._is_last_point(point, multipliers):
            # The solver resumes from there by itself, and so keeps its factors.
            return
        if point is not None:
            self._start["x0"] = point
        if multipliers is not None:
            active = np.abs(multipliers) > _NEGLIGIBLE_MULTIPLIER * np.abs(multipliers).max(initial=0.0)
            self._start["warm_start"] = np.concatenate([np.zeros(problem.q.size), np.sign(multipliers) * active])

    def update_settings(self, **settings: Any) -> None:
        """Change settings. Those that concern only ADMM are accepted and have no effect.

        Raises
        ------
        OSQPException, ValueError
            For a value out of range, and for an unknown name. The settings are then as they were.
        """
        self.settings = self.settings.changed(settings)

    def constant(self, which: str) -> float:
        """The module's `constant`."""
        return constant(which)

    def adjoint_derivative_compute(self, dx: ArrayLike | None = None, dy: ArrayLike | None = None) -> None:
        """Find the gradients of a loss with respect to the data, from those with respect to `x` and `y`.

        Raises
        ------
        ValueError
            Unless the problem, as it stands, has been solved, or for a malformed vector.
        """
        problem, solver = self._require_solution()
        of_x = None if dx is None else read_vector(dx, "dx", problem.q.size)
        of_y = None if dy is None else -read_vector(dy, "dy", problem.l.size)
        self._gradients = solver.adjoint(x=of_x, y=of_y)

    def adjoint_derivative_get_mat(self, as_dense: bool = True, dP_as_triu: bool = True) -> tuple[Any, Any]:
        """`dP` and `dA` from the last `adjoint_derivative_compute`, on the patterns of `P` and `A`.

        `dP` is the symmetric gradient, or its upper triangle. Unless `as_dense`, both are SciPy's CSC matrices,
        with OSQP's fields `x`, `i` and `p` as well.
        """
        return matrix_gradients(self._require_gradients(), as_dense, dP_as_triu)

    def adjoint_derivative_get_vec(self) -> tuple[Array, Array, Array]:
        """`dq`, `dl` and `du` from the last `adjoint_derivative_compute`."""
        gradients = self._require_gradients()
        return gradients.c.copy(), gradients.l.copy(), gradients.u.copy()

    def _require_solution(self) -> tuple[Problem, QPSolver]:
        if self._status is None:
            raise ValueError("Problem has not been solved. Call solve before you take derivatives")
        if self._status != SolverStatus.OSQP_SOLVED:
            raise ValueError("Problem has not been solved to optimality, so it has no derivatives")
        return self._require_setup()

    def _require_gradients(self) -> Gradients:
        self._require_solution()
        if self._gradients is None:
            raise ValueError("there are no derivatives of this solution yet: call adjoint_derivative_compute first")
        return self._gradients

    def _require_setup(self) -> tuple[Problem, QPSolver]:
        if self._loaded is None:
            raise OSQPException(SolverError.OSQP_WORKSPACE_NOT_INIT_ERROR, "there is no problem yet: call setup first")
        return self._loaded

    def _is_last_point(self, *guesses: Array | None) -> bool:
        if self._last_point is None:
            return False
        pairs = [(guess, last) for guess, last in zip(guesses, self._last_point, strict=True) if guess is not None]
        return bool(pairs) and all(np.array_equal(guess, last) for guess, last in pairs)


def _count_variables(P: Any, q: Any, A: Any) -> int:
    for name, part in (("P", P), ("A", A)):
        if part is not None:
            matrix: Any = part if sp.issparse(part) else dense_matrix(part, name, 0)
            return int(matrix.shape[-1])
    if q is None:
        raise ValueError("The problem does not have any variables: give P, q or A")
    return int(np.size(q))


def _read_guess(vector: ArrayLike | None, name: str, length: int) -> Array | None:
    """A failed solve leaves NaN, and a control loop hands that back: it is no guess, and no error."""
    if vector is None or (np.size(vector) == length and np.isnan(np.asarray(vector, float)).all()):
        return None
    return read_vector(vector, name, length)


@contextmanager
def _data_validation() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise OSQPException(SolverError.OSQP_DATA_VALIDATION_ERROR, str(error)) from None
