"""Constrained least squares: a QP finds the working set, and steps on F itself find the digits."""

import dataclasses
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sqic_py.fitting.crash import Crash, crash_start
from sqic_py.fitting.faces import EPSILON
from sqic_py.fitting.refinement import LeastSquares, Point, Refinement
from sqic_py.qp.incumbent import has_incumbent
from sqic_py.qp.input.convert import (
    Array,
    checked_triplets,
    integrality_codes,
    real_array,
    real_vector,
    working_set_array,
)
from sqic_py.qp.input.labels import align_axes
from sqic_py.qp.input.options import DEFAULTS
from sqic_py.qp.problem import QP, check_solve_options
from sqic_py.qp.records import Progress, Residuals, Status
from sqic_py.qp.result import INFO_KEYS, QPResult, make_result, replace

# This share of the diagonal exceeds the rounding error of FᵀF, and so keeps it positive definite.
_RIDGE = 1e-12
# A matrix of up to this many entries costs little, however sparse the data.
_FEW_ENTRIES = 250_000
# FᵀF is formed unless it could have this many times the entries of F.
_MOST_FILL = 20
# The limit of the status `solved_inaccurate`.
_INACCURATE = 1e-6
_REFINABLE = (Status.solved, Status.solved_inaccurate, Status.numerical_error)


def solve_ls(
    F: Any,
    b: ArrayLike,
    A: Any = None,
    l: Any = None,
    u: Any = None,
    *,
    lb: Any = None,
    ub: Any = None,
    weights: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    **options: Any,
) -> QPResult:
    """Minimize ``sum(weights * (F @ x - b)**2) / 2`` subject to ``l <= A @ x <= u`` and ``lb <= x <= ub``.

    The accuracy is that of an orthogonal factorization of `F`: its condition number is not squared. With integer
    variables it is squared, and an answer that violates a soft row has the accuracy of `solve_qp`.

    Parameters
    ----------
    F : (k, n) array_like or sparse matrix
        Of any shape and rank.
    b : (k,) array_like
    A, l, u, lb, ub, integrality
        As for `solve_qp`.
    weights : scalar or (k,) array_like, optional
        Not negative. They multiply the squared residuals.
    **options
        `x0`, `warm_start` and the options of `solve_qp`, except `triangle`.

    Returns
    -------
    QPResult
        `objective` is the value above plus the price of any violation, and
        ``F.T @ (weights * (F @ x - b)) = A.T @ y + z``.

    Raises
    ------
    ValueError, TypeError
        For malformed input, with the argument and the first bad index.

    Examples
    --------
    >>> from sqic_py import solve_ls
    >>> result = solve_ls([[1, 0], [1, 1], [1, 2]], [3, 2, 1], lb=0)
    >>> print(result.x.round(12), round(result.objective, 12), result.z.round(12))
    [2. 0.] 1.0 [0. 2.]
    """
    started = time.perf_counter()
    if "triangle" in options:
        raise TypeError("solve_ls has no option 'triangle': all of F is read")
    check_solve_options(options)
    data = {"F": F, "b": b, "weights": weights, "A": A, "l": l, "u": u, "lb": lb, "ub": ub, "x0": options.get("x0")}
    align_axes(data, {"F": (0,), "b": None, "weights": None})
    sides = {"l": None, "u": None} if A is None else {}
    names = align_axes(data, {"F": (1,), "A": (-1,), **sides, "lb": None, "ub": None, "x0": None})
    F, b = _weighted_fit(data["F"], data["b"], data["weights"])
    # The names are in the order of the variables by now, so only the rows are left to align.
    region = QP(None, np.zeros(F.shape[1]), *map(data.get, "Alu"), **_unlabelled_bounds(data), variable_names=names)
    problem = LeastSquares(F, b, sp.csr_array(region.A), np.r_[region.lb, region.l], np.r_[region.ub, region.u])

    options["x0"] = None if data["x0"] is None else real_vector(data["x0"], "x0")
    options["soft"] = prices = _prices(options.get("soft"), region)
    if (codes := integrality_codes(integrality, F.shape[1])) is not None:
        result = _solve_with_integers(problem, dataclasses.replace(region, integrality=codes), options)
    else:
        is_lifted = prices is not None or _gram_entries(F) > _MOST_FILL * F.size + _FEW_ENTRIES
        result = (_solve_lifted if is_lifted else _solve_normal_equations)(problem, region, options)
        # The refinement knows only hard rows.
        if result.status in _REFINABLE and (prices is None or np.all(abs(result.y) < (1 - _INACCURATE) * prices)):
            result = _refined(problem, result, options, started)
        result = replace(result, objective=_objective(problem, result, prices))
    return replace(result, info=result.info | {"seconds": time.perf_counter() - started})


def _prices(soft: Any, region: QP) -> Array | None:
    """Of violating each row."""
    if soft is None:
        return None
    given, rows = {"soft": soft}, region.l.size
    align_axes(given, {"soft": None}, region.row_names)
    prices = real_vector(given["soft"], "soft", np.inf)
    if prices.ndim and prices.size != rows:
        raise ValueError(f"soft has length {prices.size}, but there are {rows} rows")
    return np.broadcast_to(prices, rows)


def _objective(problem: LeastSquares, result: QPResult, prices: Array | None) -> float:
    if prices is None:
        return problem.objective(result.x)
    return problem.objective(result.x) + float(prices[result.violation > 0] @ result.violation[result.violation > 0])


def _solve_with_integers(problem: LeastSquares, region: QP, options: dict[str, Any]) -> QPResult:
    """The search works on FᵀF, and its point is not refined."""
    F, b = problem.F, problem.b
    result = dataclasses.replace(region, H=F.T @ F, c=-(b @ F), offset=float(b @ b) / 2).solve(**options)
    objective = _objective(problem, result, options["soft"]) if has_incumbent(result) else result.objective
    return replace(result, objective=objective, bound=min(result.bound, objective))


def _unlabelled_bounds(data: dict[str, Any]) -> dict[str, Any]:
    absent = {"lb": -np.inf, "ub": np.inf}
    return {name: None if data[name] is None else real_vector(data[name], name, absent[name]) for name in absent}


def _weighted_fit(F: Any, b: Any, weights: Any) -> tuple[Any, Array]:
    """F and b, checked, with each row multiplied by the root of its weight."""
    F = checked_triplets(F, "F") if sp.issparse(F) else real_array(F, "F")
    if F.ndim != 2 or F.shape[1] == 0:
        raise ValueError(f"F must be a matrix with at least one column, but has shape {F.shape}")
    if not np.isfinite(F if isinstance(F, np.ndarray) else F.data).all():
        entries = sp.coo_array(F)
        bad = np.isfinite(entries.data).argmin()
        raise ValueError(f"F[{entries.row[bad]}, {entries.col[bad]}] is {entries.data[bad]}, but F must be finite")
    if not isinstance(F, np.ndarray):
        F = F.toarray() if F.shape[0] * F.shape[1] <= max(_FEW_ENTRIES, _MOST_FILL * F.nnz) else sp.csr_array(F)
    b = _entry_for_each_row(real_vector(b, "b").reshape(-1), "b", F.shape[0])
    if weights is None:
        return F, b
    weights = _entry_for_each_row(real_vector(weights, "weights"), "weights", F.shape[0])
    if np.any(weights < 0):
        raise ValueError(f"weights[{(weights < 0).argmax()}] is negative")
    roots = np.sqrt(weights)
    return roots[:, None] * F if isinstance(F, np.ndarray) else sp.diags_array(roots) @ F, roots * b


def _entry_for_each_row(vector: Array, name: str, rows: int) -> Array:
    if vector.ndim and vector.size != rows:
        raise ValueError(f"{name} has length {vector.size}, but F has {rows} rows")
    vector = np.broadcast_to(vector, rows)
    if not np.isfinite(vector).all():
        bad = np.isfinite(vector).argmin()
        raise ValueError(f"{name}[{bad}] is {vector[bad]}, but {name} must be finite")
    return vector


def _gram_entries(F: Any) -> float:
    """A bound on the number of entries of FᵀF."""
    full = float(F.shape[1]) ** 2
    return full if isinstance(F, np.ndarray) else min(full, float(np.sum(np.diff(F.indptr).astype(float) ** 2)))


def _solve_normal_equations(problem: LeastSquares, region: QP, options: dict[str, Any]) -> QPResult:
    F, b = problem.F, problem.b
    H, c, rounds = F.T @ F, -(b @ F), 0
    if isinstance(F, np.ndarray):
        H.flat[:: c.size + 1] *= 1 + _RIDGE
    else:
        H = H + sp.diags_array(_RIDGE * H.diagonal())
    if isinstance(F, np.ndarray) and _suits_a_crash_start(region, options):
        crash = crash_start(H, c, region.lb, region.ub, options.get("max_iter"))
        if crash.is_final:
            return _proposal(crash, H @ crash.x + c)
        # The primal method gains most from a feasible point near the solution.
        options, rounds = options | {"x0": crash.x, "warm_start": crash.working_set, "method": "primal"}, crash.rounds
        if options.get("max_iter") is not None:
            options["max_iter"] -= rounds
    result = dataclasses.replace(region, H=H, c=c, offset=float(b @ b) / 2).solve(**options)
    return replace(result, iterations=result.iterations + rounds)


def _suits_a_crash_start(region: QP, options: dict[str, Any]) -> bool:
    """It knows only bounds, and no option that steers or watches the QP solver."""
    given = {name for name, value in options.items() if value is not DEFAULTS.get(name)}
    has_only_bounds = region.l.size == 0 and bool(np.all(region.lb <= region.ub))
    is_finite = has_only_bounds and bool(np.isfinite(np.clip(0.0, region.lb, region.ub)).all())
    return is_finite and given <= {"max_iter", "feasibility_tol", "optimality_tol"}


def _proposal(crash: Crash, gradient: Array) -> QPResult:
    """What the QP solver would hand to the refinement, which sets the verdict."""
    counts = dict.fromkeys(("kkt_switches", "temporary_constraints", "temporary_released", "temporary_seconds"), 0)
    free = crash.working_set == 0
    found = {"method": "primal", "factorizations": crash.rounds, "superbasics": int(free.sum()), "fallbacks": ()}
    return make_result(
        status=Status.solved_inaccurate,
        message=None,
        x=crash.x,
        objective=np.nan,
        y=np.empty(0),
        z=np.where(gradient * crash.working_set < 0, gradient, 0.0),
        ray=None,
        minimizer=None,
        working_set=crash.working_set,
        iterations=crash.rounds,
        residuals=Residuals(np.nan, np.nan, np.nan),
        info=dict.fromkeys(INFO_KEYS) | counts | found,
    )


def _solve_lifted(problem: LeastSquares, region: QP, options: dict[str, Any]) -> QPResult:
    """The residuals become variables, which keeps a wide F, or one with a dense row, as sparse as it is."""
    F, b = sp.csr_array(problem.F), problem.b
    (k, n), m = F.shape, len(region.l)
    own = np.r_[:n, n + k : n + k + m]
    options = dict(options)
    if isinstance(start := options.get("warm_start"), QPResult):
        options["x0"], start = start.x if options["x0"] is None else options["x0"], start.working_set
    if start is not None:
        options["warm_start"] = np.repeat([0, -1], [n + k + m, k])
        options["warm_start"][own] = working_set_array(start, n + m)
    if (x0 := options["x0"]) is not None:
        if x0.size != n:
            raise ValueError(f"the start has length {x0.size}, but there are {n} variables")
        options["x0"] = np.r_[x0, F @ x0.reshape(n) - b]
    if options["soft"] is not None:
        options["soft"] = np.r_[options["soft"], np.full(k, np.inf)]
    if options.get("callback") is not None:
        options["callback"] = _showing_first(n, options["callback"])

    H = sp.diags_array(np.repeat([0.0, 1.0], [n, k]))
    A = sp.block_array([[problem.A, None], [F, -sp.eye_array(k)]], format="csc")
    lb, ub = np.r_[region.lb, np.full(k, -np.inf)], np.r_[region.ub, np.full(k, np.inf)]
    result = QP(H, np.zeros(n + k), A, np.r_[region.l, b], np.r_[region.u, b], lb=lb, ub=ub).solve(**options)
    rows = {"y": result.y[:m], "violation": result.violation[:m]}
    return replace(result, x=result.x[:n], z=result.z[:n], working_set=result.working_set[own], **rows)


def _showing_first(n: int, callback: Callable[[Progress], object]) -> Callable[[Progress], object]:
    return lambda progress: callback(progress._replace(x=progress.x[:n]))


def _refined(problem: LeastSquares, rough: QPResult, options: dict[str, Any], started: float) -> QPResult:
    settings = DEFAULTS | options
    start = Point(rough.x, np.r_[rough.z, rough.y], rough.working_set)
    if not np.isfinite(np.r_[start.x, start.multipliers]).all():
        return rough
    refinement = Refinement(problem, start)
    # Each constraint seldom enters or leaves more than once or twice.
    max_iter = 10 * problem.lower.size if settings["max_iter"] is None else settings["max_iter"] - rough.iterations
    ending = refinement.run(max_iter, np.inf if settings["time_limit"] is None else started + settings["time_limit"])
    point = refinement.point()
    residuals = problem.residuals(point)
    status = _verdict(residuals, settings) if ending is Status.solved else ending
    if ending is Status.solved and status is not Status.solved:
        # Dependent constraints can leave the refinement without multipliers of the right signs. And where all terms of
        # the fit should be zero, their rounding has nothing to be small beside.
        cleaned = point._replace(x=point.x * (abs(point.x) > EPSILON * point.x.size * abs(point.x).max()))
        point = min(point, start, cleaned, key=lambda candidate: max(problem.residuals(candidate)))
        residuals = problem.residuals(point)
        status = _verdict(residuals, settings)
    z, y = np.split(point.multipliers, [point.x.size])
    return replace(
        rough,
        status=status,
        message=None,
        x=point.x,
        y=y,
        z=z,
        working_set=point.working_set,
        minimizer="global" if status in (Status.solved, Status.solved_inaccurate) else None,
        iterations=rough.iterations + min(refinement.iterations, max_iter),
        residuals=residuals,
    )


def _verdict(residuals: Residuals, settings: dict[str, Any]) -> Status:
    if residuals.primal <= settings["feasibility_tol"] and max(residuals[1:]) <= settings["optimality_tol"]:
        return Status.solved
    return Status.solved_inaccurate if all(error <= _INACCURATE for error in residuals) else Status.numerical_error
