"""SciPy's linear solvers: ``from sqic_py.compat.scipy import linprog, lsq_linear, milp, nnls``."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, OptimizeWarning
from scipy.sparse.linalg import LinearOperator, lsmr

from sqic_py import Progress, QPResult, Status, solve_ls, solve_qp
from sqic_py.compat._convex import tolerance
from sqic_py.compat._inputs import Matrix, Rows, read_matrix, read_rows, read_vector
from sqic_py.qp.incumbent import has_incumbent, relative_gap
from sqic_py.qp.input.convert import Array, real_array
from sqic_py.qp.input.options import DEFAULTS

__all__ = ["linprog", "lsq_linear", "milp", "nnls"]

_SOLVED = (Status.solved, Status.solved_inaccurate)
_LINPROG_STATUSES = {
    **dict.fromkeys(_SOLVED, 0),
    **dict.fromkeys((Status.iteration_limit, Status.time_limit, Status.objective_limit, Status.node_limit), 1),
    Status.infeasible: 2,
    Status.unbounded: 3,
    Status.stopped: 4,
    Status.numerical_error: 4,
}
_LINPROG_METHODS = ("highs", "highs-ds", "highs-ipm", "simplex", "revised simplex", "interior-point")
_LINPROG_TOLERANCES = {
    "primal_feasibility_tolerance": "feasibility_tol",
    "dual_feasibility_tolerance": "optimality_tol",
}
_LINPROG_NAMES = {"maxiter": "max_iter", "mip_max_nodes": "node_limit"}
_SEARCH_FIELDS = ("mip_node_count", "mip_dual_bound", "mip_gap")
# These steer SciPy's own methods.
_LINPROG_IGNORED = frozenset(
    {"presolve", "ipm_optimality_tolerance", "simplex_dual_edge_weight_strategy"}
    | {"tol", "autoscale", "rr", "rr_method", "bland", "maxupdate", "mast", "pivot", "alpha0", "beta", "sparse"}
    | {"lstsq", "sym_pos", "cholesky", "pc", "ip", "permc_spec"}
)


def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Callable[[OptimizeResult], object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> OptimizeResult:
    """Minimize ``c @ x`` subject to ``A_ub @ x <= b_ub``, ``A_eq @ x == b_eq`` and `bounds`.

    Parameters
    ----------
    c, A_ub, b_ub, A_eq, b_eq, bounds
        As in SciPy. The variables are nonnegative unless `bounds` says otherwise.
    method : str
        Any of SciPy's. It does not choose the algorithm.
    callback : callable, optional
        Receives `x`, `fun`, `slack`, `con` and `nit` after each iteration.
    options : dict, optional
        `maxiter`, `time_limit`, `disp`, `mip_max_nodes`, the two feasibility tolerances, and the options of
        `sqic_py.solve_qp`.
    x0 : (n,) array_like, optional
        Any point.
    integrality : array_like, optional
        As for `milp`. The marginals are then those of the problem with its integers fixed.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With the fields of SciPy's HiGHS methods, the marginals included.

    Raises
    ------
    ValueError
        For malformed input.

    Examples
    --------
    >>> from sqic_py.compat.scipy import linprog
    >>> result = linprog([-1, -2], A_ub=[[1, 1]], b_ub=[3])
    >>> print(result.status, result.x, result.ineqlin.marginals)
    0 [0. 3.] [-2.]
    """
    if str(method).lower() not in _LINPROG_METHODS:
        raise ValueError(f"method must be one of {', '.join(map(repr, _LINPROG_METHODS))}, not {method!r}")
    c = read_vector(np.squeeze(real_array(c, "c")), "c")
    rows = read_rows(c.size, A_ub, b_ub, A_eq, b_eq, ("A_ub", "b_ub", "A_eq", "b_eq"))
    lb, ub = _bound_pairs(bounds, c.size)
    settings, codes = _linprog_options(options or {}, OptimizeWarning), _read_codes(integrality, c.size)
    if callback is not None:
        settings["callback"] = _linprog_observer(callback, rows)
    result = solve_qp(None, c, rows.matrix, rows.l, rows.u, lb=lb, ub=ub, integrality=codes, x0=x0, **settings)

    status, x = _LINPROG_STATUSES[result.status], result.x
    (con, slack), (eqlin, ineqlin) = rows.split(rows.u - rows.matrix @ x), rows.split(result.y)
    point = {"x": x, "fun": result.objective, "slack": slack, "con": con}
    sides = {
        "ineqlin": {"residual": slack, "marginals": ineqlin},
        "eqlin": {"residual": con, "marginals": eqlin},
        "lower": {"residual": x - lb, "marginals": np.maximum(result.z, 0.0)},
        "upper": {"residual": ub - x, "marginals": np.minimum(result.z, 0.0)},
    }
    has_point = status == 0 if codes is None else has_incumbent(result)
    fields = {name: _record(side if has_point else dict.fromkeys(side)) for name, side in sides.items()}
    outcome = {"status": status, "success": status == 0, "message": result.message, "nit": result.iterations}
    if not has_point:
        return _record({**dict.fromkeys(point), **fields, **outcome, "crossover_nit": 0})
    # SciPy gives an LP these too, as zeros.
    search = dict(zip(_SEARCH_FIELDS, (0, 0.0, 0.0), strict=True)) if codes is None else _search_fields(result)
    return _record({**point, **fields, **outcome, "crossover_nit": 0, **search})


def milp(
    c: ArrayLike,
    *,
    integrality: ArrayLike | None = None,
    bounds: Any = None,
    constraints: Any = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimize ``c @ x`` subject to `constraints` and `bounds`, where some variables are integers.

    Parameters
    ----------
    c : (n,) array_like
    integrality : array_like, optional
        For each variable or for all: 0 continuous, 1 integer, 2 zero or within its bounds, 3 both of those.
    bounds : scipy.optimize.Bounds or (lb, ub), optional
        By default the variables are nonnegative.
    constraints : scipy.optimize.LinearConstraint or (A, lb, ub), or a sequence of them, optional
    options : dict, optional
        `disp`, and the options of `sqic_py.solve_qp`, such as `time_limit`, `node_limit` and `mip_rel_gap`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With SciPy's fields. At a limit, `x` is the best point found, or None.

    Raises
    ------
    ValueError
        For malformed input.

    Examples
    --------
    >>> from sqic_py.compat.scipy import milp
    >>> result = milp([-5, -4], integrality=1, constraints=([[6, 4], [1, 2]], 0, [25, 6]))
    >>> print(result.status, result.x, result.fun)
    0 [4. 0.] -20.0
    """
    if sp.issparse(c) or np.ndim(c) > 1 or np.size(c) == 0:
        raise ValueError("c must be a dense vector with at least one entry")
    c = read_vector(c, "c")
    settings, codes = _linprog_options(options or {}, RuntimeWarning), _read_codes(integrality, c.size)
    try:
        box = Bounds(0, np.inf) if bounds is None else bounds if isinstance(bounds, Bounds) else Bounds(*bounds)
        lb, ub = (np.broadcast_to(side, c.shape).astype(float) for side in (box.lb, box.ub))
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be a Bounds or (lb, ub), each one number or {c.size} of them") from None
    result = solve_qp(None, c, *_stacked(constraints, c.size), lb=lb, ub=ub, integrality=codes, **settings)

    status = _LINPROG_STATUSES[result.status]
    fields = dict.fromkeys(("x", "fun", *_SEARCH_FIELDS))
    if status == 0 if codes is None else has_incumbent(result):
        fields |= {"x": result.x, "fun": result.objective, **({} if codes is None else _search_fields(result))}
    return _record({"status": status, "message": result.message, "success": status == 0, **fields})


def _read_codes(integrality: ArrayLike | None, n: int) -> Any:
    """None if every variable is continuous."""
    if sp.issparse(integrality):
        raise ValueError("integrality must be a dense array")
    if integrality is None or not np.any(integrality):
        return None
    codes = real_array(integrality, "integrality").ravel()
    if codes.size not in (1, n) or not np.isin(codes, range(4)).all():
        raise ValueError(f"integrality must be one of the codes 0, 1, 2 and 3, or one for each of {n} variables")
    return np.broadcast_to(codes, n).astype(np.int8)


def _search_fields(result: QPResult) -> dict[str, Any]:
    values = result.info["nodes"], result.bound, relative_gap(result.objective, result.bound)
    return dict(zip(_SEARCH_FIELDS, values, strict=True))


def _stacked(constraints: Any, n: int) -> tuple[Any, ...]:
    """A, l and u. As in SciPy, three items are one constraint if they can be read so."""
    if isinstance(constraints, LinearConstraint):
        constraints = [constraints]
    if not constraints:
        return ()
    try:
        if len(constraints) == 3:
            with suppress(TypeError, ValueError):
                constraints = [LinearConstraint(*constraints)]
        blocks: Any = [one if isinstance(one, LinearConstraint) else LinearConstraint(*one) for one in constraints]
    except (TypeError, ValueError):
        raise ValueError("constraints must be a LinearConstraint or (A, lb, ub), or a sequence of them") from None
    matrices = [read_matrix(block.A, f"the A of constraints[{k}]", n) for k, block in enumerate(blocks)]
    A = matrices[0] if len(blocks) == 1 else sp.vstack([sp.csc_array(matrix) for matrix in matrices], format="csc")
    return A, np.concatenate([block.lb for block in blocks]), np.concatenate([block.ub for block in blocks])


def _record(fields: Mapping[str, Any]) -> OptimizeResult:
    record = OptimizeResult()
    record.update(fields)
    return record


def _bound_pairs(bounds: Any, n: int) -> tuple[Array, Array]:
    if isinstance(bounds, Bounds):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = real_array(() if bounds is None else bounds, "bounds", np.nan)
    if pairs.size in (0, 2):
        pairs = np.tile(pairs.ravel() if pairs.size else [0.0, np.inf], (n, 1))
    if pairs.shape != (n, 2):
        raise ValueError(f"bounds must be one pair, or a pair for each of {n} variables, but has shape {pairs.shape}")
    lb, ub = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T
    return lb, ub


def _linprog_options(given: Mapping[str, Any], warning: type[Warning]) -> dict[str, Any]:
    """As in SciPy, None stands for a default."""
    settings = {name: value for name, value in given.items() if name in DEFAULTS and value is not None}
    for name in given.keys() - DEFAULTS.keys() - _LINPROG_IGNORED:
        if name in _LINPROG_NAMES:
            settings[_LINPROG_NAMES[name]] = given[name]
        elif name == "disp":
            settings["verbose"] = bool(given[name])
        elif name not in _LINPROG_TOLERANCES:
            warnings.warn(f"the option {name!r} is unknown, and has no effect", warning, stacklevel=3)
        elif given[name] is not None:
            settings[_LINPROG_TOLERANCES[name]] = tolerance(given[name])
    return settings


def _linprog_observer(callback: Callable[[OptimizeResult], object], rows: Rows) -> Callable[[Progress], None]:
    def observe(progress: Progress) -> None:
        con, slack = rows.split(rows.u - rows.matrix @ progress.x)
        point = {"x": progress.x, "fun": progress.objective, "slack": slack, "con": con, "nit": progress.iteration}
        phase = 1 if progress.phase == "feasibility" else 2
        callback(_record({**point, "phase": phase, "status": 0, "success": False, "message": ""}))

    return observe


def nnls(A: ArrayLike, b: ArrayLike, maxiter: int | None = None, *, atol: float | None = None) -> tuple[Array, float]:
    """Minimize ``norm(A @ x - b)`` subject to ``x >= 0``.

    Parameters
    ----------
    A : (m, n) array_like or sparse matrix
    b : (m,) array_like
    maxiter : int, optional
        There is no limit by default.
    atol : float, optional
        Has no effect.

    Returns
    -------
    x : (n,) ndarray
    rnorm : float
        ``norm(A @ x - b)``.

    Raises
    ------
    ValueError
        If the shapes disagree, or an entry is not finite.
    RuntimeError
        If no solution was found within `maxiter` iterations.

    Examples
    --------
    >>> from sqic_py.compat.scipy import nnls
    >>> nnls([[1, 0], [0, 1]], [2, -3])
    (array([2., 0.]), 3.0)
    """
    if np.ndim(A) != 2:
        raise ValueError(f"A must be a matrix, but has shape {np.shape(A)}")
    matrix, b = _read_fit(A, b)
    if matrix.shape[1] == 0:
        return np.empty(0), float(np.linalg.norm(b))
    result = solve_ls(matrix, b, lb=0, max_iter=maxiter or None)
    if result.status is Status.iteration_limit:
        raise RuntimeError("Maximum number of iterations reached.")
    if result.status not in _SOLVED:
        raise RuntimeError(result.message)
    return result.x, float(np.sqrt(2 * result.objective))


def lsq_linear(
    A: Any,
    b: ArrayLike,
    bounds: Any = (-np.inf, np.inf),
    method: str = "trf",
    tol: float = 1e-10,
    lsq_solver: str | None = None,
    lsmr_tol: float | str | None = None,
    max_iter: int | None = None,
    verbose: int = 0,
    *,
    lsmr_maxiter: int | None = None,
) -> OptimizeResult:
    """Minimize ``norm(A @ x - b)**2 / 2`` subject to `bounds`.

    Parameters
    ----------
    A : (m, n) array_like, sparse matrix or LinearOperator
        An operator is turned into its matrix.
    b : (m,) array_like
    bounds : (lb, ub) or scipy.optimize.Bounds
    method, tol, lsq_solver, lsmr_tol
        Have no effect: the answer is as accurate as the data allows.
    max_iter : int, optional
        There is no limit by default.
    verbose : {0, 1, 2}
        1 prints the outcome, and 2 the iterations as well.
    lsmr_maxiter : int, optional
        Limits the work on `unbounded_sol` for a sparse `A`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With SciPy's fields. `status` is 3 if no bound is active, 1 for any other solution, 0 at `max_iter`, and
        -1 for a failure.

    Examples
    --------
    >>> from sqic_py.compat.scipy import lsq_linear
    >>> result = lsq_linear([[1, 0], [0, 1]], [2, -3], bounds=(-1, 5))
    >>> print(result.x, result.cost, result.active_mask)
    [ 2. -1.] 2.0 [ 0 -1]
    """
    for name, value, allowed in (
        ("method", method, ("trf", "bvls")),
        ("lsq_solver", lsq_solver, (None, "exact", "lsmr")),
        ("verbose", verbose, (0, 1, 2)),
    ):
        if value not in allowed:
            raise ValueError(f"{name} must be one of {allowed}, not {value!r}")
    if max_iter is not None and max_iter <= 0:
        raise ValueError(f"max_iter must be positive, not {max_iter}")
    A, b = _read_fit(A @ np.eye(A.shape[1]) if isinstance(A, LinearOperator) else A, b)
    lb, ub = _bound_vectors(bounds, A.shape[1])

    dense = isinstance(A, np.ndarray)
    unbounded = _lstsq(A, b) if dense else lsmr(A, b, atol=1e-12, btol=1e-12, maxiter=lsmr_maxiter)
    x, active, iterations = unbounded[0], np.zeros(A.shape[1], int), 0
    status, message = 3, "The solution without bounds lies within them."
    # An iterative solution is not accurate enough to stand as the answer.
    if not (dense and np.all((lb <= x) & (x <= ub))):
        result = solve_ls(A, b, lb=lb, ub=ub, max_iter=max_iter, verbose=verbose == 2)
        x, active, iterations = result.x, result.working_set.astype(int), result.iterations
        if result.status not in _SOLVED:
            status, message = 0 if result.status is Status.iteration_limit else -1, result.message
        elif active.any():
            status, message = 1, result.message
    residual = A @ x - b
    gradient, cost = residual @ A, float(residual @ residual) / 2
    optimality = float(np.where(active == 0, np.abs(gradient), gradient * active)[lb < ub].max(initial=0.0))
    if verbose:
        print(f"{message} Cost {cost:.4e}, optimality {optimality:.2e}, {iterations} iterations.")
    point = {"x": x, "fun": residual, "cost": cost, "optimality": optimality, "active_mask": active}
    outcome = {"nit": iterations, "status": status, "message": message, "success": status > 0}
    return _record({**point, "unbounded_sol": unbounded, **outcome})


def _read_fit(A: Any, b: ArrayLike) -> tuple[Matrix, Array]:
    if not sp.issparse(A):
        A = np.atleast_2d(real_array(A, "A"))
    matrix = read_matrix(A, "A", A.shape[-1])
    return matrix, read_vector(b, "b", matrix.shape[0])


def _bound_vectors(bounds: Any, n: int) -> tuple[Array, Array]:
    pair = (bounds.lb, bounds.ub) if isinstance(bounds, Bounds) else bounds
    if len(pair) != 2:
        raise ValueError(f"bounds must be a pair (lb, ub), but has {len(pair)} items")
    lb, ub = (
        read_vector(np.resize(side, n) if np.size(side) == 1 else side, name, n, finite=False)
        for side, name in zip(pair, ("lb", "ub"), strict=True)
    )
    if np.any(lb > ub):
        raise ValueError(f"lb[{(lb > ub).argmax()}] is above its upper bound")
    return lb, ub


def _lstsq(A: Any, b: Array) -> tuple[Any, ...]:
    """What `numpy.linalg.lstsq` returns. With full column rank, one QR factorization gives it sooner."""
    m, n = A.shape
    if m > n > 0:
        triangle = np.triu(scipy.linalg.lapack.dgeqrt(min(n, 32), np.column_stack([A, b]))[0][: n + 1])
        singular_values = scipy.linalg.svdvals(triangle[:n, :n])
        if singular_values[-1] > m * np.finfo(np.float64).eps * singular_values[0]:
            x = scipy.linalg.solve_triangular(triangle[:n, :n], triangle[:n, n])
            return x, triangle[n, n:] ** 2, n, singular_values
    return tuple(np.linalg.lstsq(A, b, rcond=None))
