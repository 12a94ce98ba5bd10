"""The LP, QP and SOCP interfaces of ``cvxopt.solvers``: ``from sqic_py.compat import cvxopt as solvers``."""

import numbers
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py import QPResult, solve_qp
from sqic_py.compat._cones import StandardForm, standard_multipliers
from sqic_py.compat._convex import is_clearly_nonconvex, symmetric_from_upper, tolerance
from sqic_py.compat._inputs import Matrix, Rows, ShapeError, read_matrix, read_rows, read_vector
from sqic_py.qp.input.convert import Array

try:
    from cvxopt import matrix as _column_type
except ImportError:
    _column_type = np.array

__all__ = ["coneqp", "lp", "options", "qp", "socp"]

#: The options of every call that is not given its own, as in ``cvxopt.solvers.options``.
options: dict[str, Any] = {}

_DEFAULTS = {"abstol": 1e-7, "reltol": 1e-6, "feastol": 1e-7, "maxiters": 100, "show_progress": False}


def qp(
    P: Any,
    q: Any,
    G: Any = None,
    h: Any = None,
    A: Any = None,
    b: Any = None,
    solver: str | None = None,
    kktsolver: object = None,
    initvals: Mapping[str, Any] | None = None,
    **kwargs: Any,
) -> dict[str, Any]:
    """Minimize ``x @ P @ x / 2 + q @ x`` subject to ``G @ x <= h`` and ``A @ x == b``.

    Parameters
    ----------
    P : (n, n) matrix
        Positive semidefinite. Only its lower triangle is read. Any argument may come from CVXOPT, NumPy or SciPy.
    q : (n,) vector
    G, h, A, b : matrices and vectors, optional
    solver : str, optional
        Has no effect, except that ``"mosek"``, whose results have another form, is refused.
    kktsolver : object
        Has no effect.
    initvals : dict, optional
        Its entry ``"x"`` is the starting point.
    **kwargs
        `options` is a dictionary to use in place of the module's. `show_progress` prints the iteration log,
        and `abstol`, `reltol` and `feastol` take effect when they are tighter than 1e-9.

    Returns
    -------
    dict
        CVXOPT's keys. ``"status"`` is ``"optimal"`` or ``"unknown"``, which covers infeasible and unbounded
        problems. ``"x"``, ``"s"``, ``"y"`` and ``"z"`` are columns, with ``P @ x + q + G.T @ z + A.T @ y = 0``:
        CVXOPT matrices if it is installed, and NumPy arrays if not.

    Raises
    ------
    TypeError
        If the shapes disagree.
    ValueError
        For a nonconvex problem, an entry that is not finite, or a bad option.

    Examples
    --------
    >>> from sqic_py.compat import cvxopt as solvers
    >>> solution = solvers.qp([[2, 0], [0, 2]], [-4, -4], G=[[1, 0]], h=[1])
    >>> print(solution["status"], round(solution["primal objective"], 9))
    optimal -7.0
    """
    _refuse_mosek(solver)
    settings = _checked_options(kwargs.get("options", options))
    with _shapes_as_type_errors():
        q = read_vector(_from_cvxopt(q), "q")
        P = symmetric_from_upper(read_matrix(_from_cvxopt(P), "P", q.size, q.size).T)
        rows = read_rows(q.size, *map(_from_cvxopt, (G, h, A, b)))
        x0 = _start(initvals, "initvals", q.size)
    result = _solve(P, q, rows, x0, settings)
    if result.minimizer != "global" and is_clearly_nonconvex(P, rows.matrix, rows.l, rows.u):
        raise ValueError("P is not positive semidefinite; sqic_py.solve_qp solves nonconvex problems")
    return _with_status(_solution(P @ result.x + q, q, rows, result), result, settings)


def coneqp(
    P: Any,
    q: Any,
    G: Any = None,
    h: Any = None,
    dims: Mapping[str, Any] | None = None,
    A: Any = None,
    b: Any = None,
    initvals: Mapping[str, Any] | None = None,
    kktsolver: object = None,
    **kwargs: Any,
) -> dict[str, Any]:
    """`qp`, with the arguments in the order of CVXOPT's cone solver.

    Parameters
    ----------
    P, q, G, h, A, b, initvals, kktsolver, **kwargs
        As for `qp`.
    dims : dict, optional
        ``"l"`` is the number of inequalities in `G`, and ``"q"`` lists the dimensions of the second-order cones that
        follow them. The list ``"s"`` must be empty.

    Returns
    -------
    dict
        As for `qp`.

    Raises
    ------
    ValueError
        For a semidefinite cone, and otherwise as `qp` does.

    Examples
    --------
    >>> from sqic_py.compat import cvxopt as solvers
    >>> solution = solvers.coneqp([[2]], [-4], [[1]], [1], {"l": 1, "q": [], "s": []})
    >>> round(solution["primal objective"], 9)
    -3.0
    """
    if dims is not None:
        if any(dims.get("s", ())):
            raise ValueError("dims['s'] asks for a semidefinite cone, which is not supported; use CVXOPT or Clarabel")
        sizes = [int(size) for size in dims.get("q", ()) if size]
        length = (0 if h is None else read_vector(_from_cvxopt(h), "h", finite=False).size) - sum(sizes)
        if dims.get("l") != length:
            raise TypeError(f"dims['l'] must be {length}, the length of h less the cones, not {dims.get('l')!r}")
        if sizes:
            return _solve_cones(P, q, G, h, A, b, sizes, kwargs)
    return qp(P, q, G, h, A, b, None, kktsolver, initvals, **kwargs)


def socp(
    c: Any,
    Gl: Any = None,
    hl: Any = None,
    Gq: Any = None,
    hq: Any = None,
    A: Any = None,
    b: Any = None,
    kktsolver: object = None,
    solver: str | None = None,
    primalstart: Mapping[str, Any] | None = None,
    dualstart: Mapping[str, Any] | None = None,
    **kwargs: Any,
) -> dict[str, Any]:
    """Minimize ``c @ x`` subject to ``Gl @ x <= hl``, ``A @ x == b``, and each ``hq[k] - Gq[k] @ x`` in a cone.

    Parameters
    ----------
    c, Gl, hl, A, b, kktsolver, solver, **kwargs
        As for `lp`.
    Gq, hq : lists of matrices and of vectors, optional
    primalstart, dualstart : dict, optional
        Have no effect.

    Returns
    -------
    dict
        As for `lp`, but with ``"sl"`` and ``"zl"`` for the inequalities, and the lists ``"sq"`` and ``"zq"``.

    Examples
    --------
    >>> import numpy as np
    >>> from sqic_py.compat import cvxopt as solvers
    >>> solution = solvers.socp([-3, -4], Gq=[-np.eye(3, 2, -1)], hq=[[1, 0, 0]])
    >>> print(solution["status"], round(solution["primal objective"], 7))
    optimal -5.0
    """
    _refuse_mosek(solver)
    with _shapes_as_type_errors():
        n = read_vector(_from_cvxopt(c), "c").size
        pairs = [(Gl, hl)] * (hl is not None) + list(zip(Gq or (), hq or (), strict=True))
        sides = [read_vector(_from_cvxopt(h), "h") for _, h in pairs]
        blocks = [read_matrix(_from_cvxopt(G), "G", n, h.size) for (G, _), h in zip(pairs, sides, strict=True)]
    G, h = sp.vstack([sp.csr_array((0, n)), *map(sp.csr_array, blocks)]), np.concatenate([np.zeros(0), *sides])
    sizes = [side.size for side in sides[hl is not None :]]
    solution = _solve_cones(None, c, G, h, A, b, sizes, kwargs)
    for name in "sz":
        whole, starts = solution.pop(name), h.size - np.cumsum(sizes[::-1], dtype=int)[::-1]
        parts = [] if whole is None else [_columns(part=part)["part"] for part in np.split(np.ravel(whole), starts)]
        solution |= {f"{name}l": parts[0] if parts else None, f"{name}q": parts[1:] if parts else None}
    return solution


def _solve_cones(P: Any, q: Any, G: Any, h: Any, A: Any, b: Any, sizes: list[int], kwargs: Any) -> dict[str, Any]:
    """Only a linear objective gets certificates, as in CVXOPT."""
    settings = _checked_options(kwargs.get("options", options))
    with _shapes_as_type_errors():
        q = read_vector(_from_cvxopt(q), "q")
        P = None if P is None else symmetric_from_upper(read_matrix(_from_cvxopt(P), "P", q.size, q.size).T)
        rows = read_rows(q.size, *map(_from_cvxopt, (G, h, A, b)))
    equalities, others = (part.size for part in rows.split(rows.u))
    counts = equalities, others - sum(sizes), sizes
    result = StandardForm(P, rows.matrix, counts).solve(q, rows.u, verbose=bool(settings["show_progress"]))
    multipliers = standard_multipliers(result)
    keys = "x", "y", "s", "z", "gap", "relative gap", "primal objective", "dual objective"
    solution: dict[str, Any] = dict.fromkeys(keys) | {"iterations": result.iterations}
    if P is None and result.status == "infeasible":
        return solution | _infeasibility_certificate(q, rows, multipliers)
    if P is None and result.ray is not None:
        x = result.ray / -float(q @ result.ray)
        ray = _columns(x=x, s=rows.split(-np.asarray(rows.matrix @ x))[1])
        return solution | ray | {"status": "dual infeasible", "primal objective": -1.0}
    (y, z), s = rows.split(multipliers), rows.split(rows.u - rows.matrix @ result.x)[1]
    gap = float(z @ _finite(s))
    return solution | {
        **_columns(x=result.x, y=y, s=s, z=z),
        "status": "optimal" if result.success else "unknown",
        "gap": gap,
        "relative gap": gap / abs(result.objective) if result.objective else None,
        "primal objective": result.objective,
        "dual objective": result.objective - gap,
        "primal infeasibility": result.residuals.primal,
        "dual infeasibility": result.residuals.dual,
    }


def lp(
    c: Any,
    G: Any,
    h: Any,
    A: Any = None,
    b: Any = None,
    kktsolver: object = None,
    solver: str | None = None,
    primalstart: Mapping[str, Any] | None = None,
    dualstart: Mapping[str, Any] | None = None,
    **kwargs: Any,
) -> dict[str, Any]:
    """Minimize ``c @ x`` subject to ``G @ x <= h`` and ``A @ x == b``.

    Parameters
    ----------
    c : (n,) vector
    G, h, A, b, kktsolver, solver, **kwargs
        As for `qp`.
    primalstart : dict, optional
        Its entry ``"x"`` is the starting point.
    dualstart : dict, optional
        Has no effect.

    Returns
    -------
    dict
        CVXOPT's keys. ``"status"`` is ``"optimal"``, ``"unknown"``, ``"primal infeasible"`` with a certificate in
        ``"y"`` and ``"z"``, or ``"dual infeasible"`` with a ray in ``"x"`` and ``"s"``.

    Examples
    --------
    >>> from sqic_py.compat import cvxopt as solvers
    >>> solution = solvers.lp([-1, -2], [[1, 1], [-1, 0]], [3, 0])
    >>> print(solution["status"], round(solution["primal objective"], 9))
    optimal -6.0
    """
    _refuse_mosek(solver)
    settings = _checked_options(kwargs.get("options", options))
    with _shapes_as_type_errors():
        c = read_vector(_from_cvxopt(c), "c")
        rows = read_rows(c.size, *map(_from_cvxopt, (G, h, A, b)))
        x0 = _start(primalstart, "primalstart", c.size)
    result = _solve(None, c, rows, x0, settings)
    solution = _with_status(_solution(c, c, rows, result), result, settings)
    solution |= dict.fromkeys(f"residual as {side} infeasibility certificate" for side in ("primal", "dual"))
    blank = dict.fromkeys(solution) | {"iterations": result.iterations}
    if result.status == "infeasible":
        return blank | _infeasibility_certificate(c, rows, 0.0 - result.y)
    return solution if result.ray is None else blank | _unboundedness_certificate(c, rows, result.ray)


def _refuse_mosek(solver: str | None) -> None:
    if solver == "mosek":
        raise ValueError("solver='mosek' is not available: this function calls no other solver")


@contextmanager
def _shapes_as_type_errors() -> Iterator[None]:
    try:
        yield
    except ShapeError as error:
        raise TypeError(str(error)) from None


def _start(given: Mapping[str, Any] | None, name: str, n: int) -> Array | None:
    return read_vector(_from_cvxopt(given["x"]), f"{name}['x']", n) if given and "x" in given else None


def _solve(P: "Matrix | None", q: Array, rows: Rows, x0: Array | None, settings: Mapping[str, Any]) -> QPResult:
    return solve_qp(
        P,
        q,
        rows.matrix,
        rows.l,
        rows.u,
        x0=x0,
        feasibility_tol=tolerance(settings["feastol"]),
        optimality_tol=tolerance(max(settings["abstol"], settings["reltol"])),
        verbose=bool(settings["show_progress"]),
    )


def _with_status(solution: dict[str, Any], result: QPResult, settings: Mapping[str, Any]) -> dict[str, Any]:
    optimal = result.success or (result.status == "solved_inaccurate" and _meets_tolerances(solution, settings))
    return {"status": "optimal" if optimal else "unknown", **solution}


def _infeasibility_certificate(c: Array, rows: Rows, multipliers: Array) -> dict[str, Any]:
    # A right-hand side of minus infinity needs no proof, and has none.
    multipliers = multipliers / (-float(multipliers @ _finite(rows.u)) or 1.0)
    y, z = rows.split(multipliers)
    return {
        "status": "primal infeasible",
        **_columns(y=y, z=z),
        "dual objective": 1.0,
        "dual slack": _least(z),
        "residual as primal infeasibility certificate": _relative(np.asarray(multipliers @ rows.matrix), c),
    }


def _unboundedness_certificate(c: Array, rows: Rows, ray: Array) -> dict[str, Any]:
    x = ray / -float(c @ ray)
    Ax, Gx = rows.split(np.where(np.isfinite(rows.u), np.asarray(rows.matrix @ x), 0.0))
    s, (b, h) = np.maximum(-Gx, 0.0), rows.split(_finite(rows.u))
    return {
        "status": "dual infeasible",
        **_columns(x=x, s=s),
        "primal objective": -1.0,
        "primal slack": _least(s),
        "residual as dual infeasibility certificate": max(_relative(Gx + s, h), _relative(Ax, b)),
    }


def _columns(**vectors: Array) -> dict[str, Any]:
    return {name: _column_type(vector.reshape(-1, 1)) for name, vector in vectors.items()}


def _finite(bounds: Array) -> Array:
    return np.where(np.isfinite(bounds), bounds, 0.0)


def _least(vector: Array) -> float:
    return float(vector.min()) if vector.size else 0.0


def _checked_options(given: Mapping[str, Any]) -> dict[str, Any]:
    settings: dict[str, Any] = {**_DEFAULTS, **given}
    for name in ("abstol", "reltol", "feastol"):
        if not isinstance(settings[name], numbers.Real):
            raise ValueError(f"options[{name!r}] must be a number, not {settings[name]!r}")
    if not settings["feastol"] > 0:
        raise ValueError("options['feastol'] must be positive")
    if not max(settings["abstol"], settings["reltol"]) > 0:
        raise ValueError("options['abstol'] or options['reltol'] must be positive")
    if not isinstance(settings["maxiters"], numbers.Integral) or settings["maxiters"] < 1:
        raise ValueError(f"options['maxiters'] must be a positive integer, not {settings['maxiters']!r}")
    return settings


def _from_cvxopt(value: Any) -> Any:
    """Only CVXOPT's sparse matrices need converting: NumPy reads the dense ones."""
    if not hasattr(value, "CCS"):
        return value
    pointers, indices, entries = (np.asarray(part).ravel() for part in value.CCS)
    return sp.csc_array((entries, indices, pointers), shape=value.size)


def _solution(gradient: Array, q: Array, rows: Rows, result: QPResult) -> dict[str, Any]:
    """Every entry but the status, as CVXOPT's manual defines it."""
    x, multipliers = result.x, 0.0 - result.y
    y, z = rows.split(multipliers)
    # A row with an infinite right-hand side has no part in any sum.
    bounded = np.isfinite(rows.u)
    room = rows.u - rows.matrix @ x
    s = np.maximum(rows.split(room)[1], 0.0)
    excess = np.where(bounded, -room, 0.0)
    equality_excess, inequality_excess = rows.split(excess)
    b, h = rows.split(_finite(rows.u))

    primal, dual = result.objective, result.objective + float(multipliers @ excess)
    gap = float(z @ np.maximum(-inequality_excess, 0.0))
    return {
        **_columns(x=x, y=y, s=s, z=z),
        "gap": gap,
        "relative gap": gap / -primal if primal < 0 else gap / dual if dual > 0 else None,
        "primal objective": primal,
        "dual objective": dual,
        "primal infeasibility": max(_relative(equality_excess, b), _relative(np.maximum(inequality_excess, 0.0), h)),
        "dual infeasibility": _relative(gradient + rows.matrix.T @ multipliers, q),
        "primal slack": _least(s),
        "dual slack": _least(z),
        "iterations": result.iterations,
    }


def _relative(residual: Array, scale: Array) -> float:
    return float(np.linalg.norm(residual)) / max(1.0, float(np.linalg.norm(scale)))


def _meets_tolerances(solution: Mapping[str, Any], settings: Mapping[str, Any]) -> bool:
    feasible = max(solution["primal infeasibility"], solution["dual infeasibility"]) <= settings["feastol"]
    allowed_gap = max(settings["abstol"], settings["reltol"] * abs(solution["primal objective"]))
    return bool(feasible and solution["gap"] <= allowed_gap)
