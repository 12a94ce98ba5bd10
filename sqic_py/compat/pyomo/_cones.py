"""The quadratic rows of a Pyomo model as cones."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.compat.expressions.derivatives import Function
from sqic_py.compat.expressions.terms import Terms, linear_parts, quadratic_form
from sqic_py.compat.pyomo._model import ModelReading
from sqic_py.cones.solve import OPTIONS
from sqic_py.qcqp.form import SMALL, SQUARING, ConicForm
from sqic_py.qcqp.rows import NotConvexError, convex_inequality, is_semidefinite
from sqic_py.qp.input.options import DEFAULTS
from sqic_py.qp.problem import QP
from sqic_py.qp.records import Status
from sqic_py.qp.result import QPResult

# A cone takes milliseconds to build, and a dense factor of the variables that its terms couple. Beyond these sizes
# that alone takes a second, which is more than `minimize` needs for the whole solve.
MOST_ROWS = 200
MOST_COUPLED = 1500
# Multiplying out (x − 1e4)² ≤ 1 rounds the 1 by more than the feasibility tolerance.
MOST_CANCELLATION = 1e7


def conic_form(reading: ModelReading, options: Mapping[str, Any]) -> ConicForm | None:
    """None for a model or for options that are left to `minimize`."""
    curved = [i for i, row in enumerate(reading.rows) if not row.is_linear()]
    has_calls = reading.objective.calls or any(reading.rows[i].calls for i in curved)
    if has_calls or options.keys() - OPTIONS - {"warmstart"}:
        return None
    # `minimize` may stop at the apex of a cone, where the row's gradient vanishes.
    if len(curved) > MOST_ROWS and not any(_may_have_apex(reading.rows[i]) for i in curved):
        return None
    n, (lb, ub, is_integer) = len(reading.variables), reading.domains()
    H, c, offset = quadratic_form(reading.objective, n)
    lower, upper = np.array(reading.lower, float), np.array(reading.upper, float)
    if (lb > ub).any() or (lower > upper).any() or not is_semidefinite(-H if reading.maximizes() else H):
        return None
    (A, constants), rows, expanded = linear_parts(reading.rows, n), {}, sp.lil_array((len(reading.rows), n))
    for i in curved:
        Q, a, constants[i] = quadratic_form(reading.rows[i], n)
        Q.eliminate_zeros()
        columns, sides = np.flatnonzero(a), (lower[i] - constants[i], upper[i] - constants[i])
        expanded.rows[i], expanded.data[i] = columns.tolist(), a[columns].tolist()
        stated = max(abs(side) for side in (lower[i], upper[i], reading.rows[i].constant) if np.isfinite(side))
        if abs(constants[i]) > MOST_CANCELLATION * (stated or 1):
            return None
        if np.count_nonzero(np.diff(Q.indptr) > (Q.diagonal() != 0)) > MOST_COUPLED:
            return None
        if Q.nnz and np.isfinite(sides).any():
            try:
                rows[i] = convex_inequality(Q.tocoo(), (columns, a[columns]), sides, (lb, ub), range(n))
            except NotConvexError:
                return None
    is_flat = np.ones(len(reading.rows))
    is_flat[curved] = 0
    A = sp.diags(is_flat) @ A + expanded.tocsr()
    sense: dict[str, Any] = {"offset": offset, "maximize": reading.maximizes()}
    qp = QP(H, c, A, lower - constants, upper - constants, lb=lb, ub=ub, integrality=is_integer, **sense)
    try:
        return ConicForm(qp, rows)
    except NotConvexError:
        return None


def _may_have_apex(row: Terms) -> bool:
    """Whether it has squares of both signs, or a product with a variable that has no square."""
    factors = [([i], [j], weight) for i, j, weight in row.bilinear]
    factors += [(left.columns, right.columns, weight) for left, right, weight in row.products]
    squared = {j for left, right, _ in factors if left == right for j in left}
    signs = {weight > 0 for left, right, weight in factors if left == right}
    return len(signs) > 1 or not all(squared.issuperset(left + right) for left, right, _ in factors)


def is_trusted(reading: ModelReading, form: ConicForm, result: QPResult, options: Mapping[str, Any]) -> bool:
    """An answer is judged again on the model's own expressions, whose terms may be far smaller than the expanded."""
    if not result.success or not (rows := [*form.rows, *form.epigraphs]):
        return result.status not in (Status.numerical_error, Status.solved_inaccurate)
    function = Function([reading.rows[i] for i in rows], result.x.size)
    values, lower, upper = function.values(result.x), np.take(reading.lower, rows), np.take(reading.upper, rows)
    excess = np.maximum(lower - values, values - upper)
    size = abs(function.jacobian(result.x)) @ abs(result.x) + abs(values) + SMALL
    tolerance = SQUARING * options.get("feasibility_tol", DEFAULTS["feasibility_tol"])
    return result.status is Status.solved and bool((excess <= tolerance * size).all())
