"""Assembles what an MPS file declares into a problem."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.formats.io.notes import Notes
from sqic_py.formats.io.text import INTEGER
from sqic_py.formats.mps.columns import keep_constraints
from sqic_py.formats.mps.fields import far_bound
from sqic_py.formats.mps.lines import LineReader
from sqic_py.formats.mps.mistakes import term
from sqic_py.formats.mps.quadratic_rows import RowSection, quadratic_rows
from sqic_py.formats.parsing.assembly import (
    Indices,
    Matrix,
    assembled,
    compressed,
    lower_triangle,
    mirrored,
    named,
    restored,
)
from sqic_py.formats.parsing.tables import Variables
from sqic_py.qcqp.problem import QCQP
from sqic_py.qp.input.convert import ABSENT, ASYMMETRY, Array
from sqic_py.qp.problem import QP


def assemble(
    data: LineReader,
    notes: Notes,
    maximize: bool,
    has_both_triangles: bool,
    row_sections: dict[int, RowSection],
    warnings: list[str],
) -> QCQP:
    """Empties `data`, part by part, and adds to the warnings."""
    data.variables.names.end_searches()
    data.rows.end_searches()
    types = data.row_types.take(np.uint8)
    is_constraint = types != ord("N")
    qp = assembled(
        **_linear_parts(data, is_constraint, list(row_sections)),
        H=_full_hessian(data) if has_both_triangles else mirrored(_hessian_triangle(data)),
        **_row_bounds(data, types),
        **_variable_bounds(data.variables, warnings),
        maximize=maximize,
        name=notes.name,
    )
    Q = quadratic_rows(data, row_sections, is_constraint)
    variable_names = restored("variable", data.variables.names.take(), notes.variables, warnings)
    row_names = data.rows.take(is_constraint.tobytes())
    return QCQP(named(qp, variable_names, restored("row", row_names, notes.rows, warnings)), Q)


def _first_repeat(rows: Indices, columns: Indices) -> int:
    """Readers disagree on whether a repeated entry adds to the first or replaces it, so a repeat is refused."""
    order = np.lexsort((rows, columns))
    return int(order[1:][(np.diff(rows[order]) == 0) & (np.diff(columns[order]) == 0)].min())


def _linear_matrix(data: LineReader, curved: list[int]) -> Matrix:
    rows, columns, values = data.linear.take()
    matrix = compressed(rows, columns, values, (len(data.rows), len(data.variables.names)))
    if matrix.nnz == values.size:
        return matrix
    # SCIP writes a zero into a quadratic row for each term that a variable has there.
    counted = np.flatnonzero((values != 0) | ~np.isin(rows, curved))
    if compressed(rows[counted], columns[counted], values[counted], matrix.shape).nnz < counted.size:
        k = int(counted[_first_repeat(rows[counted], columns[counted])])
        column, row = quoted(data.variables.names.name(columns[k])), quoted(data.rows.name(rows[k]))
        raise FileFormatError(f"column {column} has a second entry in row {row}", data.linear.line_of(k))
    return matrix


def _linear_parts(data: LineReader, is_constraint: NDArray[np.bool_], curved: list[int]) -> dict[str, Any]:
    matrix = _linear_matrix(data, curved)
    c = np.zeros(matrix.shape[1])
    m, renumbered = int(np.count_nonzero(is_constraint)), np.full(is_constraint.size, -1, np.intc)
    renumbered[is_constraint] = np.arange(m, dtype=np.intc)
    keep_constraints(matrix.indptr, matrix.indices, matrix.data, renumbered, data.objective, c)
    return {"c": c, "A": sp.csc_matrix((matrix.data, matrix.indices, matrix.indptr), shape=(m, c.size))}


def _row_bounds(data: LineReader, types: NDArray[np.uint8]) -> dict[str, Any]:
    rhs, widths = data.rhs.take(np.float64), data.widths.take(np.float64)
    rhs[np.isnan(rhs)] = 0
    l, u = np.where(types == ord("L"), -np.inf, rhs), np.where(types == ord("G"), np.inf, rhs)
    rises = (types == ord("G")) | ((types == ord("E")) & (widths > 0))
    for bounds, direction, is_far in ((u, 1, rises), (l, -1, ~rises)):
        ranged = np.flatnonzero(is_far & ~np.isnan(widths))
        is_infinite = np.abs(widths[ranged]) >= ABSENT
        bounds[ranged[is_infinite]], ranged = direction * np.inf, ranged[~is_infinite]
        bounds[ranged] = rhs[ranged] + direction * np.abs(widths[ranged])
    for i, width in data.long_widths.items():
        (u if rises[i] else l)[i] = far_bound(float(rhs[i]), width, 1 if rises[i] else -1)
    offset = 0.0 if data.objective < 0 else 0.0 - rhs[data.objective]
    return {"l": l[types != ord("N")], "u": u[types != ord("N")], "offset": offset}


def _variable_bounds(variables: Variables, warnings: list[str]) -> dict[str, Any]:
    lb, ub, codes = variables.lower.take(np.float64), variables.upper.take(np.float64), variables.codes.take(np.int8)
    # CPLEX, Gurobi, HiGHS and SCIP all take an integer variable that has no line in BOUNDS for binary.
    ub[(codes == INTEGER) & np.isnan(lb) & np.isnan(ub)] = 1
    if (unbounded := np.flatnonzero((ub < 0) & np.isnan(lb))).size:
        lb[unbounded] = -np.inf
        warnings.append(
            f"a negative upper bound with no lower bound, as on {quoted(variables.names.name(unbounded[0]))}, "
            "was read as having no lower limit; add an MI or LO bound to say which is meant"
        )
    lb[np.isnan(lb)], ub[np.isnan(ub)] = 0, np.inf
    return {"lb": lb, "ub": ub, "integrality": codes}


def _term(data: LineReader, i: int, j: int) -> str:
    return term(data.variables.names, i, j)


def _hessian_triangle(data: LineReader) -> Matrix:
    rows, columns, values = data.quadratic.take()
    triangle = lower_triangle(rows, columns, values, len(data.variables.names))
    if triangle.nnz < values.size:
        k = _first_repeat(np.maximum(rows, columns), np.minimum(rows, columns))
        advice = "this section lists one triangle, whereas QMATRIX lists both"
        raise FileFormatError(f"{_term(data, rows[k], columns[k])} is given twice; {advice}", data.quadratic.line_of(k))
    return triangle


def _full_hessian(data: LineReader) -> Matrix:
    n, (rows, columns, values) = len(data.variables.names), data.quadratic.take()
    H = compressed(rows, columns, values, (n, n))
    if H.nnz < values.size:
        k = _first_repeat(rows, columns)
        raise FileFormatError(f"{_term(data, rows[k], columns[k])} is given twice", data.quadratic.line_of(k))
    if not (H - H.T).count_nonzero():
        return H
    opposite: Array = np.asarray(H[columns, rows]).ravel()
    # Halving first keeps the difference of two huge entries finite.
    if (unequal := np.flatnonzero(np.abs(values / 2 - opposite / 2) > ASYMMETRY * np.abs(values).max() / 2)).size:
        k = int(unequal[0])
        raise FileFormatError(
            f"QMATRIX must be symmetric, but {_term(data, rows[k], columns[k])} is {values[k]:g} one way and "
            f"{opposite[k]:g} the other; a single triangle belongs in QUADOBJ",
            data.quadratic.line_of(k),
        )
    return QP(H, np.zeros(n)).H  # The mean of the two triangles.
