"""Irreducible infeasible sets, by Chinneck's deletion filter. Each certificate drops all that it does not use."""

import math
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sqic_py.qp.input.convert import ABSENT, Array
from sqic_py.qp.input.labels import align_axes
from sqic_py.qp.input.options import check_options
from sqic_py.qp.records import Status
from sqic_py.qp.result import QPResult
from sqic_py.qp.single import solve_qp
from sqic_py.qp.solver import QPSolver

# The others speak of the objective or of a single solve.
SHARED_OPTIONS = ("kkt", "backend", "feasibility_tol", "threads")


class Constraints(NamedTuple):
    """A problem without its objective. The bounds are those of the variables, then those of the rows."""

    A: "sp.csc_matrix[np.float64]"
    lower: Array
    upper: Array
    variable_names: tuple[str, ...] | None
    row_names: tuple[str, ...] | None

    def line(self, j: int, side: int) -> str:
        n = self.A.shape[1]
        names, k, letter = (self.variable_names, j, "x") if j < n else (self.row_names, j - n, "r")
        name = names[k] if names else f"{letter}{k}"
        bound = self.upper[j] if side > 0 else self.lower[j]
        number = repr(float(bound) + 0.0).removesuffix(".0")
        return f"{name if name.isprintable() else repr(name)} {'≤' if side > 0 else '≥'} {number}"


@dataclass(frozen=True, eq=False)
class Conflict:
    """Bounds and rows that cannot all hold. ``str`` gives a line for each, by name.

    Attributes
    ----------
    sides : ndarray of int8
        Variables first, then rows: -1 for the lower bound, +1 for the upper, 0 if not involved. Crossed bounds
        are marked -1.
    irreducible : bool
        Whether it was shown that the rest can hold without any one member.
    """

    sides: NDArray[np.int8]
    irreducible: bool
    _lines: tuple[str, ...] = field(repr=False)

    def __str__(self) -> str:
        return "\n".join(self._lines)


class _Filter:
    """The members of a certificate, as a problem of their own."""

    def __init__(self, A: Any, lower: Array, upper: Array, sides: NDArray[np.int8], options: dict[str, Any]) -> None:
        n = A.shape[1]
        rows = np.flatnonzero(sides[n:])
        columns = np.flatnonzero(A[rows].getnnz(axis=0)) if A[rows].nnz else np.zeros(1, int)
        self.places, self.n = np.r_[columns, n + rows], columns.size
        self.sides, self.lower, self.upper = sides[self.places], lower[self.places], upper[self.places]
        self.solver = QPSolver(None, np.zeros(self.n), A[rows][:, columns], -math.inf, math.inf, **options)

    def solve(self, seconds: float) -> QPResult:
        lower, upper = np.where(self.sides < 0, self.lower, -math.inf), np.where(self.sides > 0, self.upper, math.inf)
        self.solver.update(l=lower, u=upper)
        return self.solver.solve(time_limit=seconds)

    def reduce(self, deadline: float) -> bool:
        """Whether every member that is left was shown to be needed."""
        is_irreducible = True
        for j in np.flatnonzero(self.sides):
            side, seconds = self.sides[j], deadline - time.monotonic()
            if side == 0:
                continue
            if seconds <= 0:
                return False
            self.sides[j] = 0
            result = self.solve(seconds)
            if result.status is Status.infeasible:
                self.sides[np.r_[result.z, result.y] == 0] = 0
            else:
                self.sides[j], is_irreducible = side, is_irreducible and result.success
        return is_irreducible


def find_conflict(constraints: Constraints, options: dict[str, Any]) -> Conflict | None:
    check_options(options)
    limit = options.get("time_limit")
    deadline = time.monotonic() + (math.inf if limit is None else limit)
    shared = {name: options[name] for name in SHARED_OPTIONS if name in options}
    m, n = constraints.A.shape
    given = {"soft": math.inf if options.get("soft") is None else options["soft"]}
    if hasattr(given["soft"], "iloc"):
        align_axes(given, {"soft": None}, constraints.row_names)
    weights = np.ravel(given["soft"]).astype(float)
    if weights.size not in (1, m):
        raise ValueError(f"soft has length {weights.size}, but there are {m} rows")
    lower, upper = constraints.lower.copy(), constraints.upper.copy()
    sides = np.zeros(n + m, np.int8)
    for j in np.flatnonzero((lower > upper) | (lower == math.inf) | (upper == -math.inf))[:1]:
        crossed = [side for side, bound in ((-1, lower[j]), (1, upper[j])) if side * bound < math.inf]
        crossed = [side for side in crossed if math.isinf((lower, upper)[side > 0][j])][:1] or crossed
        sides[j] = crossed[0]
        return Conflict(sides, True, tuple(constraints.line(int(j), side) for side in crossed))
    soft = np.r_[np.zeros(n, bool), np.broadcast_to(weights < ABSENT, m)]
    lower[soft], upper[soft] = -math.inf, math.inf
    # Without this solve there is no answer to give, so the time limit does not cut it short.
    first = solve_qp(None, np.zeros(n), constraints.A, lower, upper, **shared)
    if first.success:
        return None
    if first.status is not Status.infeasible:
        raise RuntimeError(f"it could not be settled whether the problem is feasible. {first.message}")
    members = _Filter(constraints.A.tocsr(), lower, upper, -np.sign(np.r_[first.z, first.y]).astype(np.int8), shared)
    is_irreducible = members.reduce(deadline)
    sides[members.places] = members.sides
    lines = tuple(constraints.line(int(j), int(sides[j])) for j in np.flatnonzero(sides))
    return Conflict(sides, is_irreducible, lines)
