"""`.mat` files. They are written in the layout of the Maros-Meszaros set, and read in any known one.

That layout is: minimize ½xᵀPx + qᵀx + r subject to l ≤ Ax ≤ u. The bounds on x are the last n rows of A.
"""

from collections.abc import Mapping
from functools import partial
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from sqic_py.formats.arrays import annotation
from sqic_py.formats.arrays.assembler import Assembler, read_with_fallback, unused_warning
from sqic_py.formats.arrays.layouts import LayoutFinder, has_cost, no_cost
from sqic_py.formats.arrays.matlab import list_variables
from sqic_py.formats.arrays.stored import Stored
from sqic_py.formats.errors import FileFormatError, listed, too_large
from sqic_py.qp.problem import QP, minimized_objective

MAROS_MESZAROS = {"P", "q", "A", "l", "u"}
# Files converted from MPS hold absent bounds of 1e20 to which a finite right-hand side has been added.
NEARLY_ABSENT = 0.999999e20
# The order in which the first releases wrote the arrays. What is left of such a file may still form a problem.
EARLY_ORDER = ["n", "m", "P", "q", "r", "A", "l", "u"]


def read_mat(contents: bytes, name: str, max_bytes: int) -> tuple[QP, list[str]]:
    """The problem, and a warning for each thing that was assumed or left out."""
    variables, left_out = _problem_variables(_unless_cut_short(list_variables(contents)), max_bytes)
    if len(variables) < len(EARLY_ORDER) and list(variables) == EARLY_ORDER[: len(variables)]:
        left_out.append(f"the file may be truncated, and was read as having no {listed(EARLY_ORDER[len(variables) :])}")
    native = {*MAROS_MESZAROS, "r", annotation.VARIABLE} if _is_native(variables) else ()
    qp, warnings = read_with_fallback(partial(_problem, name, max_bytes), variables, native)
    return qp, warnings + left_out


def _unless_cut_short(variables: dict[str, Stored]) -> dict[str, Stored]:
    if next(iter(variables), None) == annotation.VARIABLE and not has_cost(variables):
        raise FileFormatError("the MAT-file is truncated: it ends before the cost q")
    return variables


def _is_native(variables: Mapping[str, Stored]) -> bool:
    return variables.keys() >= MAROS_MESZAROS and variables["q"].is_numeric


def _problem(name: str, max_bytes: int, variables: Mapping[str, Stored]) -> tuple[QP, list[str]]:
    is_native = _is_native(variables)
    layout = LayoutFinder(variables, "maros_meszaros" if is_native else None).find()
    assembler = Assembler(variables, layout, [annotation.VARIABLE], max_bytes)
    arguments = assembler.arguments()
    text = str(variables[annotation.VARIABLE].load()) if annotation.VARIABLE in variables else None
    if is_native and text is None:
        for side in "lu":
            bound = arguments[side]
            arguments[side] = np.where(np.abs(bound) >= NEARLY_ABSENT, np.copysign(np.inf, bound), bound)
    if is_native and len(layout.rows) == 1 and not any(layout.bounds) and not layout.bound_pairs:
        arguments |= _last_rows_as_bounds(arguments["A"], arguments["l"], arguments["u"])
    return annotation.restore(text, name, **arguments), assembler.warnings


def _problem_variables(variables: dict[str, Stored], max_bytes: int) -> tuple[dict[str, Stored], list[str]]:
    """The file's own variables or else the fields of one struct, with a warning of the variables beside it."""
    if has_cost(variables):
        return variables, []
    structs = {name: stored for name, stored in variables.items() if stored.kind == "struct" and stored.size == 1}
    if sum(stored.unpacked_bytes for stored in structs.values()) > max_bytes:
        raise too_large(max_bytes)
    problems = {name: fields for name, stored in structs.items() if has_cost(fields := stored.load())}
    if not problems:
        raise no_cost("matrix", variables)
    if len(problems) > 1:
        raise FileFormatError(f"the structs {listed(list(problems))} each hold a problem; save only one of them")
    ((chosen, fields),) = problems.items()
    return fields, unused_warning(variables, [chosen])


def _last_rows_as_bounds(A: "sp.csr_matrix[np.float64]", l: Any, u: Any) -> dict[str, Any]:
    m = A.shape[0] - A.shape[1]
    if m < 0 or (A[m:] - sp.identity(A.shape[1])).count_nonzero():
        return {}
    return {"A": A[:m], "l": l[:m], "u": u[:m], "lb": l[m:], "ub": u[m:]}


def write_mat(file: IO[bytes], qp: QP) -> None:
    from scipy.io import savemat  # Slow to import, and reading does not need it.

    P, q = minimized_objective(qp)
    # A MAT-file has no mark at its end. With the cost last, one that is cut short holds no problem.
    variables: dict[str, Any] = {
        annotation.VARIABLE: annotation.annotation_text(qp),
        "n": float(len(q)),
        "m": float(len(qp.l) + len(q)),
        "A": sp.vstack([qp.A, sp.identity(len(q), format="csc")], format="csc"),
        "l": np.concatenate([qp.l, qp.lb]),
        "u": np.concatenate([qp.u, qp.ub]),
        **annotation.integer_arrays(qp),
        "r": annotation.minimized_offset(qp),
        "P": P,
        "q": q,
    }
    savemat(file, variables, do_compression=True, oned_as="column")  # type: ignore[arg-type]
