"""Checks the sections that give a row its quadratic terms, and assembles them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sqic_py.formats.errors import FileFormatError
from sqic_py.formats.mps.lines import LineReader
from sqic_py.formats.mps.mistakes import term
from sqic_py.formats.parsing.quadratic_rows import row_hessians
from sqic_py.qp.input.convert import ASYMMETRY


class RowSection(NamedTuple):
    """QCMATRIX lists both triangles of Q in xᵀQx, and QSECTION one triangle of Q in ½xᵀQx."""

    first_entry: int
    has_both_triangles: bool


def quadratic_rows(
    data: LineReader, sections: dict[int, RowSection], is_constraint: NDArray[np.bool_]
) -> dict[int, Any]:
    """`sections` are by row, in the file's order."""
    first, second, values = data.row_terms.take()
    if not values.size:
        return {}
    counts = np.diff([section.first_entry for section in sections.values()], append=values.size)
    rows = np.repeat(np.array(list(sections), np.intc), counts)
    is_full = np.repeat([section.has_both_triangles for section in sections.values()], counts)

    def mistake(entries: NDArray[np.intp], cause: str) -> FileFormatError:
        k = int(entries.min())
        return FileFormatError(f"{term(data.variables.names, first[k], second[k])} {cause}", data.row_terms.line_of(k))

    keys = np.stack([np.sign(first - second) * is_full, np.minimum(first, second), np.maximum(first, second), rows])
    order = np.lexsort(keys)
    differs = np.diff(keys[:, order]) != 0
    # In QCMATRIX repeats add up. SCIP writes a square as two halves.
    if (repeats := order[1:][~differs.any(axis=0) & ~is_full[order[1:]]]).size:
        raise mistake(repeats, "is given twice; QSECTION lists one triangle, whereas QCMATRIX lists both")
    starts, halves = np.flatnonzero(np.r_[True, differs[1:].any(axis=0)]), (keys[0] * values / 2)[order]
    is_unequal = abs(np.add.reduceat(halves, starts)) > ASYMMETRY * np.maximum.reduceat(abs(halves), starts)
    if is_unequal.any():
        raise mistake(order[starts[is_unequal]], "must be the same in both orders, since QCMATRIX lists both triangles")

    weights, kept = np.where(~is_full & (first == second), values / 2, values), is_constraint[rows]
    renumbered = is_constraint.cumsum(dtype=np.intc) - 1
    return row_hessians(renumbered[rows[kept]], first[kept], second[kept], weights[kept], len(data.variables.names))
