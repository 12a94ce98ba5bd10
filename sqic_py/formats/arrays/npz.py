"""`.npz` files. They are written in the layout of qpsolvers, and read in any known one.

That layout is: minimize ½xᵀPx + qᵀx subject to Gx ≤ h, Ax = b and lb ≤ x ≤ ub, all dense.
A written file also holds the objective's constant, and for each row of G and A the row of the problem that it
came from, because a row with two bounds becomes two rows of G.
"""

import zipfile
from collections.abc import Mapping
from functools import partial
from typing import IO, Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sqic_py.formats.arrays import annotation
from sqic_py.formats.arrays.assembler import Assembler, read_with_fallback
from sqic_py.formats.arrays.layouts import LayoutFinder, has_cost, no_cost
from sqic_py.formats.arrays.numpy_archive import list_arrays
from sqic_py.formats.arrays.sparse_parts import join_sparse_parts
from sqic_py.formats.arrays.stored import Stored
from sqic_py.formats.errors import FileFormatError
from sqic_py.qp.problem import QP, minimized_objective

OFFSET, ORIGINS, NEGATED = "sqic_py_offset", "sqic_py_origins", "sqic_py_negated"
QPSOLVERS = ("P", "q", "G", "h", "A", "b", "lb", "ub")
EXTRAS = (OFFSET, ORIGINS, NEGATED, annotation.VARIABLE)

Vector = NDArray[np.float64]


def read_npz(archive: zipfile.ZipFile, name: str, max_bytes: int) -> tuple[QP, list[str]]:
    """The problem, and a warning for each thing that was assumed or left out."""
    arrays = list_arrays(archive)
    join_sparse_parts(arrays)
    if not has_cost(arrays):
        raise no_cost("vector", arrays)
    native = (*QPSOLVERS, *EXTRAS) if "P" in arrays else ()
    return read_with_fallback(partial(_problem, name, max_bytes), arrays, native)


def _problem(name: str, max_bytes: int, arrays: Mapping[str, Stored]) -> tuple[QP, list[str]]:
    layout = LayoutFinder(arrays, "qpsolvers" if "q" in arrays else None).find()
    assembler = Assembler(arrays, layout, EXTRAS, max_bytes)
    arguments = assembler.arguments()
    extras = {key: arrays[key].load() for key in EXTRAS if key in arrays}
    for key, values in extras.items():
        if arrays[key].kind != "dense" or (key == OFFSET and values.size != 1):
            raise FileFormatError(f"the variable {key!r} is damaged")
    if OFFSET in extras:
        arguments["offset"] = extras[OFFSET].item()
    if ORIGINS in extras:
        negated = extras.get(NEGATED, np.zeros(0)) != 0
        A, l, u = _original_rows(arguments["A"], arguments["l"], arguments["u"], extras[ORIGINS], negated)
        arguments.update(A=A, l=l, u=u)
    codes = extras.get(annotation.VARIABLE)
    text = None if codes is None else np.nan_to_num(codes).clip(0, 255).astype(np.uint8).tobytes().decode("latin-1")
    return annotation.restore(text, name, **arguments), assembler.warnings


def _original_rows(
    A: "sp.csr_matrix[np.float64]", l: Vector, u: Vector, origins: Vector, negated: NDArray[np.bool_]
) -> "tuple[sp.csr_matrix[np.float64], Vector, Vector]":
    if not origins.shape == negated.shape == l.shape:
        raise FileFormatError(f"the variable {ORIGINS!r} does not match the rows of G and A")
    _, first, row_of = np.unique(origins, return_index=True, return_inverse=True)
    A.data *= np.repeat(np.where(negated, -1.0, 1.0), np.diff(A.indptr))
    if (A[first][row_of] - A).count_nonzero():
        raise FileFormatError(f"the variable {ORIGINS!r} pairs rows of G that are not opposite")
    lower, upper = np.full(len(first), -np.inf), np.full(len(first), np.inf)
    np.maximum.at(lower, row_of, np.where(negated, -u, l))
    np.minimum.at(upper, row_of, np.where(negated, -l, u))
    return A[first], lower, upper


def write_npz(file: IO[bytes], qp: QP, max_bytes: int) -> None:
    is_equality, has_lower = qp.l == qp.u, qp.l > -np.inf
    equalities = np.flatnonzero(is_equality)
    from_below = np.flatnonzero(~is_equality & has_lower)
    from_above = np.flatnonzero(~is_equality & ((qp.u < np.inf) | ~has_lower))
    origins = np.concatenate([from_above, from_below, equalities])
    dense_bytes = (len(qp.c) + len(origins)) * qp.c.nbytes
    if dense_bytes > max_bytes:
        raise ValueError(
            f".npz holds dense matrices, and these would take {dense_bytes:,} bytes where the limit is "
            f"{max_bytes:,}; write a .mat or .qps file"
        )
    P, q = minimized_objective(qp)
    rows = sp.csr_matrix(qp.A)
    arrays: dict[str, Any] = {
        "P": P.toarray(),
        "q": q,
        "G": np.vstack([rows[from_above].toarray(), (-rows[from_below]).toarray()]),
        "h": np.concatenate([qp.u[from_above], -qp.l[from_below]]),
        "A": rows[equalities].toarray(),
        "b": qp.l[equalities],
        "lb": qp.lb,
        "ub": qp.ub,
        **annotation.integer_arrays(qp),
        OFFSET: annotation.minimized_offset(qp),
        ORIGINS: origins,
        NEGATED: np.repeat([False, True, False], [len(from_above), len(from_below), len(equalities)]),
        annotation.VARIABLE: np.frombuffer(annotation.annotation_text(qp).encode(), np.uint8),
    }
    np.savez_compressed(file, **arrays)
