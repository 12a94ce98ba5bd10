"""A solver for CVXPY: ``problem.solve(solver=SQIC())``, or ``solver="SQIC"`` after `register`."""

from cvxpy.reductions.solvers import defines

from sqic_py.compat.cvxpy._conic import ConicSQIC, RegisteredConicSQIC
from sqic_py.compat.cvxpy._quadratic import NAME as _NAME
from sqic_py.compat.cvxpy._quadratic import SQIC

__all__ = ["SQIC", "ConicSQIC", "register"]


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
    defines.SOLVER_MAP_CONIC[_NAME] = RegisteredConicSQIC()
    lists = [defines.QP_SOLVERS, defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS]
    # skfolio allows a limit on the number of holdings only with a solver that is listed here.
    lists += [defines.MI_SOLVERS, defines.MI_SOCP_SOLVERS]
    if hasattr(defines, "SOLVER_MAP_NLP"):
        from sqic_py.compat.cvxpy._nlp import NonlinearSQIC

        defines.SOLVER_MAP_NLP[_NAME] = NonlinearSQIC(SQIC())
        lists.append(defines.NLP_SOLVERS)
    for names in lists:
        if _NAME not in names:
            names.append(_NAME)
