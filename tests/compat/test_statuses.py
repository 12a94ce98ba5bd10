"""Each adapter maps statuses by one table, which must leave none out."""

from importlib import import_module

import pytest

from sqic_py import Status
from sqic_py.sqp.driver import Ending

# The driver goes on after OUTGROWN, so no result has it.
ENDINGS = set(Ending) - {Ending.OUTGROWN}


@pytest.mark.parametrize(
    ("module", "table", "statuses"),
    [
        ("_ipopt", "STATUSES", ENDINGS),
        ("cvxpy._quadratic", "_STATUSES", Status),
        ("cvxpy._nlp", "_STATUSES", ENDINGS),
        ("linopy", "_CONDITIONS", Status),
        ("osqp._results", "STATUSES", Status),
        ("pulp", "_STATUSES", Status),
        ("pyomo._solves", "_QUADRATIC_ENDINGS", Status),
        ("pyomo._solves", "_NONLINEAR_ENDINGS", ENDINGS),
        ("scipy", "_LINPROG_STATUSES", Status),
    ],
)
def test_no_status_is_left_out(module, table, statuses):
    if module == "cvxpy._nlp":
        pytest.importorskip("cvxpy.reductions.solvers.nlp_solvers.nlp_solver")
    assert set(statuses) - getattr(import_module(f"sqic_py.compat.{module}"), table).keys() == set()
