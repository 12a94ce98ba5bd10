"""What to tell a user whose call is probably not the one that was meant."""

import functools
import sys
import warnings
from collections.abc import Callable
from types import FrameType
from typing import ParamSpec, TypeVar

_Parameters = ParamSpec("_Parameters")
_Returned = TypeVar("_Returned")

_OBJECTIVE = "the objective is x @ H @ x / 2 + c @ x, so pass {}"
_INEQUALITIES = "pass {0} @ x <= {1} as A={0}, u={1}"
_EQUALITIES = "pass {0} @ x == {1} as A={0}, l={1}, u={1}"

# The arguments of OSQP, qpsolvers, CVXOPT, MATLAB and linprog.
FOREIGN_ARGUMENTS = {
    **{name: _OBJECTIVE.format(f"H={name}") for name in ("P", "Q")},
    **{name: _OBJECTIVE.format(f"c={name}") for name in ("q", "f")},
    **{name: _INEQUALITIES.format(*pair) for pair in (("G", "h"), ("A_ub", "b_ub")) for name in pair},
    **{name: _EQUALITIES.format(*pair) for pair in (("Aeq", "beq"), ("A_eq", "b_eq")) for name in pair},
    "b": "pass A @ x <= b as u=b, and A @ x == b as l=b, u=b",
    "bounds": "pass the bounds on x as lb and ub",
}


def foreign_argument(name: str) -> TypeError:
    return TypeError(
        f"there is no argument {name!r}: {FOREIGN_ARGUMENTS[name]}. The call is solve_qp(H, c, A, l, u, lb=lb, ub=ub), "
        "for l <= A @ x <= u. With G @ x <= h and Aeq @ x == beq, that is\n"
        "    solve_qp(P, q, np.vstack([G, Aeq]), np.r_[np.full(len(h), -np.inf), beq], np.r_[h, beq])"
    )


def refusing_foreign_arguments(function: Callable[_Parameters, _Returned]) -> Callable[_Parameters, _Returned]:
    """For a function without **options, where Python's own refusal would come first."""

    @functools.wraps(function)
    def checked(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Returned:
        for name in keywords:
            if name in FOREIGN_ARGUMENTS:
                raise foreign_argument(name)
        return function(*arguments, **keywords)

    return checked


def warn_of_free_rows() -> None:
    warn("A is given without l or u, so its rows constrain nothing; pass u=b for A @ x <= b, or l=b, u=b for equality")


def warn_of_empty_triangle(declared: str) -> None:
    other = "lower" if declared == "upper" else "upper"
    warn(
        f"the {declared} triangle of H is empty and the {other} one is not, so triangle={declared!r} reads "
        f"only the diagonal; pass triangle={other!r} if those entries count"
    )


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Blames the first caller outside the package, however many of its frames are compiled."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("sqic_py."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
