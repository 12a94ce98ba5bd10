"""A replacement for cyipopt: ``from sqic_py.compat import cyipopt``. It needs neither cyipopt nor Ipopt."""

from sqic_py.compat.cyipopt._callbacks import CyIpoptEvaluationError
from sqic_py.compat.cyipopt._minimize import minimize_ipopt
from sqic_py.compat.cyipopt._problem import INF, Problem

__all__ = ["INF", "CyIpoptEvaluationError", "Problem", "minimize_ipopt"]
