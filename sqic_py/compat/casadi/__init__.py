"""Solvers for CasADi's models: `nlpsol` and `qpsol` in place of its own, and `solve` for an ``Opti``."""

from collections.abc import Mapping
from typing import Any

import casadi as ca

from sqic_py.compat.casadi._function import make_solver
from sqic_py.compat.casadi._nonlinear import NonlinearEngine
from sqic_py.compat.casadi._opti import OptiSol, solve_opti
from sqic_py.compat.casadi._quadratic import QuadraticEngine

__all__ = ["OptiSol", "nlpsol", "qpsol", "solve"]


def nlpsol(name: str, solver: str, nlp: Any, opts: Mapping[str, Any] | None = None) -> ca.Function:
    """Make a solver for ``min f(x, p)`` subject to ``lbg <= g(x, p) <= ubg`` and ``lbx <= x <= ubx``.

    Parameters
    ----------
    name : str
        The name of the function that is returned.
    solver : str
        ``"sqic"``.
    nlp : dict, casadi.Function or casadi.NlpBuilder
        The SX or MX expressions ``"x"``, ``"p"``, ``"f"`` and ``"g"``, or a function from the first two to the others.
    opts : dict, optional
        The options of ``casadi.nlpsol``. Those of `sqic_py.minimize` go under ``"sqic"``, and Ipopt's under
        ``"ipopt"`` are translated.

    Returns
    -------
    casadi.Function
        From `x0`, `p`, `lbx`, `ubx`, `lbg`, `ubg`, `lam_x0` and `lam_g0` to `x`, `f`, `g`, `lam_x`, `lam_g` and
        `lam_p`. It keeps what it learns from call to call. Its ``stats()`` tell how the last call ended.

    Raises
    ------
    RuntimeError
        For a malformed problem or option. A call raises it for crossed bounds, and for a solve that fails if
        `error_on_fail` is true.

    Examples
    --------
    >>> import casadi as ca
    >>> from sqic_py.compat.casadi import nlpsol
    >>> x = ca.SX.sym("x", 2)
    >>> solver = nlpsol("nearest", "sqic", {"x": x, "f": ca.sumsqr(x - [3, 4]), "g": ca.sumsqr(x)})
    >>> answer = solver(ubg=1)
    >>> print(answer["x"], answer["lam_g"], solver.stats()["return_status"])
    [0.6, 0.8] 4 Solve_Succeeded
    """
    return make_solver(NonlinearEngine, name, solver, nlp, opts)


def qpsol(name: str, solver: str, qp: Any, opts: Mapping[str, Any] | None = None) -> ca.Function:
    """Make a solver for a problem whose `f` is quadratic in `x`, and whose `g` is linear in it.

    Parameters
    ----------
    name, solver, qp
        As for `nlpsol`.
    opts : dict, optional
        The options of ``casadi.qpsol``. Those of `sqic_py.solve_qp` go under ``"sqic"``.

    Returns
    -------
    casadi.Function
        With the inputs and outputs of `nlpsol`. Each call resumes from the last working set.

    Raises
    ------
    RuntimeError
        For a malformed problem or option. A call raises it for crossed bounds, and for a solve that fails unless
        `error_on_fail` is false.

    Examples
    --------
    >>> import casadi as ca
    >>> from sqic_py.compat.casadi import qpsol
    >>> x, target = ca.SX.sym("x", 2), ca.SX.sym("target", 2)
    >>> solver = qpsol("split", "sqic", {"x": x, "p": target, "f": ca.sumsqr(x - target), "g": x[0] + x[1]})
    >>> print(solver(p=[2, 4], ubg=4)["x"], solver(p=[5, 3], ubg=4)["x"])
    [1, 3] [3, 1]
    """
    return make_solver(QuadraticEngine, name, solver, qp, opts)


def solve(opti: ca.Opti, opts: Mapping[str, Any] | None = None) -> OptiSol:
    """Solve an ``Opti``, in place of ``opti.solver(...)`` and ``opti.solve()``.

    The solver is kept with `opti`, and serves again while only parameters and initial values change.

    Parameters
    ----------
    opti : casadi.Opti
        The model. Afterwards ``opti.value`` and ``opti.debug.value`` give the last iterate, even of a failed solve.
    opts : dict, optional
        The options of `nlpsol`, or of `qpsol` for an ``Opti("conic")``. Here `error_on_fail` and
        `detect_simple_bounds` are true by default.

    Returns
    -------
    OptiSol

    Raises
    ------
    RuntimeError
        If the solve fails, or a parameter has no value.

    Examples
    --------
    >>> import casadi as ca
    >>> from sqic_py.compat.casadi import solve
    >>> opti = ca.Opti()
    >>> x = opti.variable()
    >>> opti.minimize(ca.exp(x))
    >>> opti.subject_to(x >= 0)
    >>> solution = solve(opti)
    >>> print(solution.value(x), round(solution.value(opti.f), 6), solution.stats()["success"])
    0.0 1.0 True
    """
    return solve_opti(opti, dict(opts or {}))
