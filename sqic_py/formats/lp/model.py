"""Assembles what an LP file declares into a problem."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.formats.io.notes import Notes
from sqic_py.formats.io.text import INTEGER, SEMI_CONTINUOUS
from sqic_py.formats.lp.statements import StatementReader
from sqic_py.formats.parsing.assembly import (
    Indices,
    assembled,
    compressed,
    distinct,
    lower_triangle,
    mirrored,
    named,
    restored,
)
from sqic_py.formats.parsing.quadratic_rows import row_hessians
from sqic_py.formats.parsing.tables import Variables
from sqic_py.qcqp.problem import QCQP
from sqic_py.qp.input.convert import Array

# An integer variable with one more bit, which stands for the bounds 0 and 1.
BINARY = 4 | INTEGER
# Legal names that a person more likely meant as arithmetic: x/2, half of (x + y), or a number that is not finite.
LOOKS_LIKE_ARITHMETIC = re.compile(r".*/[0-9.]+|\([^)]*|[^(]*\)|(?i:inf|infinity|nan)").fullmatch


def assemble(data: StatementReader, notes: Notes, maximize: bool, may_be_typed: bool, assumptions: list[str]) -> QCQP:
    """Empties `data`, part by part, and adds to the assumptions."""
    data.variables.names.end_searches()
    data.labels.end_searches()
    n, label_of = len(data.variables.names), data.label_of.take(np.intc)
    is_kept, doubts = np.ones(label_of.size, bool), list[str]()
    curved = data.row_of_term.take(np.intc)
    try:
        qp = assembled(
            **_rows(data, label_of, notes.rows, curved, is_kept),
            H=mirrored(lower_triangle(*data.quadratic.take(), n)),
            c=np.asarray(np.bincount(*data.cost.take()[1:], n), np.float64),
            **_variable_bounds(data.variables, doubts),
            offset=data.offset,
            maximize=maximize,
            name=notes.name,
        )
    except ValueError as error:
        raise FileFormatError(f"repeated terms add up to more than a double holds: {error}") from error
    Q = row_hessians(curved - np.flatnonzero(~is_kept).searchsorted(curved).astype(np.intc), *data.row_terms.take(), n)
    variable_names, row_names = data.variables.names.take(), data.labels.take()
    if may_be_typed and (name := next(filter(LOOKS_LIKE_ARITHMETIC, variable_names), None)):
        assumptions.append(f"{quoted(name)} was read as a name, because the LP format has no arithmetic")
    assumptions += doubts
    variable_names = restored("variable", variable_names, notes.variables, assumptions)
    if notes.rows or len(row_names) < label_of.size:
        meant = [*(notes.rows.get(name, name) for name in row_names), None]
        row_names = distinct("row", [meant[label] for label in label_of[is_kept].tolist()], assumptions)
    return QCQP(named(qp, variable_names, row_names), Q)


def _rows(
    data: StatementReader, label_of: Indices, meant: dict[str, str], curved: Indices, is_kept: NDArray[np.bool_]
) -> dict[str, Any]:
    """Clears `is_kept` for the upper half of each range."""
    (rows, columns, values), l, u = data.linear.take(), data.lower.take(np.float64), data.upper.take(np.float64)
    A = compressed(rows, columns, values, (l.size, len(data.variables.names)))
    if not meant:
        return {"A": A, "l": l, "u": u}
    names = [None if label < 0 else meant.get(data.labels.name(label)) for label in label_of.tolist()]
    for i in curved.tolist():
        names[i] = None  # A half that was given quadratic terms is a row of its own.
    halves = _upper_halves(names, rows, columns, values, l, u)
    u[halves - 1], is_kept[halves] = u[halves], False
    return {"A": A[is_kept].sorted_indices(), "l": l[is_kept], "u": u[is_kept]}


def _upper_halves(
    names: list[str | None], rows: Indices, columns: Indices, values: Array, l: Array, u: Array
) -> NDArray[np.intp]:
    """Halves of a range that someone has edited apart stay two rows."""
    starts, halves = rows.searchsorted(np.arange(l.size + 1)).tolist(), [-1]
    for i in np.flatnonzero((u[:-1] == np.inf) & (l[1:] == -np.inf)).tolist():
        if names[i] is not None and names[i] == names[i + 1] and halves[-1] != i:
            lower, upper = slice(starts[i], starts[i + 1]), slice(starts[i + 1], starts[i + 2])
            if columns.data[lower] == columns.data[upper] and values.data[lower] == values.data[upper]:
                halves.append(i + 1)
    return np.array(halves[1:], np.intp)


def _variable_bounds(variables: Variables, assumptions: list[str]) -> dict[str, Any]:
    lb, ub, codes = variables.lower.take(np.float64), variables.upper.take(np.float64), variables.codes.take(np.int8)
    if (crossed := np.flatnonzero((ub < 0) & np.isnan(lb))).size:
        assumptions.append(
            f"a negative upper bound with no lower bound, as on {quoted(variables.names.name(crossed[0]))}, "
            "was read as keeping the lower bound of 0; write -inf <= before the name to remove it"
        )
    lb[np.isnan(lb)], ub[np.isnan(ub)] = 0, np.inf
    is_binary = codes & BINARY == BINARY
    lb[is_binary], ub[is_binary] = np.maximum(lb[is_binary], 0), np.minimum(ub[is_binary], 1)
    return {"lb": lb, "ub": ub, "integrality": codes & (INTEGER | SEMI_CONTINUOUS)}
