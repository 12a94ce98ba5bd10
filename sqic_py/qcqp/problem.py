"""A problem with quadratic rows, as a value."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sqic_py.qcqp.form import ConicForm, without_sides
from sqic_py.qcqp.rows import Inequality, NotConvexError, convex_inequality
from sqic_py.qp.input.convert import Array
from sqic_py.qp.problem import QP, labels
from sqic_py.qp.result import QPResult


@dataclass(frozen=True, eq=False, repr=False)
class QCQP:
    """The problem `qp`, with ``x @ Q[i] @ x / 2`` added to its row i for each key of `Q`.

    It is no `QP` and lacks the attributes of one, so that no code for those can overlook the quadratic terms.

    Attributes
    ----------
    qp : QP
    Q : dict of int to sparse matrix
        Symmetric, and in COO form.
    """

    qp: QP
    Q: dict[int, Any] = field(default_factory=dict)

    def solve(self, **options: Any) -> QPResult:
        """Solve the problem, with the options of `solve_socp`. Values and signs are those of `QP.solve`.

        Raises
        ------
        ValueError
            If a row is neither convex nor a second-order cone.
        """
        return solvable_form(self).solve(**options)

    def __repr__(self) -> str:
        return f"QCQP({self.qp!r}, quadratic_rows={len(self.Q)})"


def solvable_form(problem: QCQP) -> QP | ConicForm:
    rows = {}
    for i, row in inequalities(problem):
        if isinstance(row, NotConvexError):
            raise row.naming(labels(problem.qp)[1][i])
        rows[i] = row
    return ConicForm(problem.qp, rows) if rows else problem.qp


def inequalities(problem: QCQP) -> Iterator[tuple[int, Inequality | NotConvexError]]:
    """Each quadratic row's convex form, or the reason that it has none."""
    if not problem.Q:
        return
    qp, A, names = problem.qp, problem.qp.A.tocsr(), labels(problem.qp)[0]
    for i, Q in problem.Q.items():
        # A side that is infinite means the same with the quadratic terms and without: nothing, or infeasibility.
        if qp.l[i] > qp.u[i] or not np.isfinite([qp.l[i], qp.u[i]]).any():
            continue
        own = slice(A.indptr[i], A.indptr[i + 1])
        try:
            yield i, convex_inequality(Q, (A.indices[own], A.data[own]), (qp.l[i], qp.u[i]), (qp.lb, qp.ub), names)
        except NotConvexError as error:
            yield i, error


def linear_rows_only(problem: QCQP) -> QP:
    return without_sides(problem.qp, list(problem.Q)) if problem.Q else problem.qp


def row_values(problem: QCQP, x: Array) -> Array:
    values = np.asarray(problem.qp.A @ x)
    for i, Q in problem.Q.items():
        values[i] += Q.data @ (x[Q.row] * x[Q.col]) / 2
    return values


def row_slopes(problem: QCQP, x: Array, direction: Array) -> Array:
    slopes = np.asarray(problem.qp.A @ direction)
    for i, Q in problem.Q.items():
        slopes[i] += Q.data @ (x[Q.row] * direction[Q.col])
    return slopes
