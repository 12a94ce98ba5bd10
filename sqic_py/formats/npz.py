"""The `.npz` layout of qpsolvers: minimize ½xᵀPx + qᵀx subject to Gx ≤ h, Ax = b and lb ≤ x ≤ ub, all dense.

A written file also holds the objective's constant, and for each row of G and A the row of the problem that it
came from, because a row with two bounds becomes two rows of G.
"""

from typing import IO, Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sqic_py.formats import annotation
from sqic_py.formats.errors import FileFormatError
from sqic_py.formats.numpy_archive import read_arrays
from sqic_py.qp.problem import QP, minimized_objective

OFFSET, ORIGINS, NEGATED = "sqic_py_offset", "sqic_py_origins", "sqic_py_negated"
KEYS = ("P", "q", "G", "h", "A", "b", "lb", "ub", OFFSET, ORIGINS, NEGATED, annotation.VARIABLE)

Vector = NDArray[np.float64]


def read_npz(contents: bytes, name: str, max_bytes: int) -> QP:
    stored = read_arrays(contents, KEYS, max_bytes)
    text = stored.pop(annotation.VARIABLE).tobytes().decode("latin-1") if annotation.VARIABLE in stored else None
    arrays = {key: array.astype(float, copy=False) for key, array in stored.items()}
    if "q" not in arrays or not arrays["q"].size:
        raise FileFormatError("there is no vector 'q'; the layout of qpsolvers has P, q, G, h, A, b, lb and ub")
    offset = arrays.get(OFFSET, np.zeros(1))
    if offset.size != 1:
        raise FileFormatError(f"the variable {OFFSET!r} is damaged")
    (G, h), (E, b) = _block(arrays, "G", "h"), _block(arrays, "A", "b")
    A, l, u = np.vstack([G, E]), np.concatenate([np.full(len(h), -np.inf), b]), np.concatenate([h, b])
    if ORIGINS in arrays:
        A, l, u = _original_rows(A, l, u, arrays[ORIGINS], arrays.get(NEGATED, np.zeros(0)) != 0)
    constraints = {"A": A, "l": l, "u": u, "lb": arrays.get("lb"), "ub": arrays.get("ub")}
    return annotation.restore(text, name, arrays.get("P"), arrays["q"], offset.item(), **constraints)


def _block(arrays: dict[str, Vector], matrix_key: str, vector_key: str) -> tuple[Vector, Vector]:
    n = arrays["q"].size
    if (matrix_key in arrays) != (vector_key in arrays):
        raise FileFormatError(f"{matrix_key} and {vector_key} must both be present, or both be absent")
    matrix, vector = np.atleast_2d(arrays.get(matrix_key, np.zeros(0))), arrays.get(vector_key, np.zeros(0)).ravel()
    if matrix.shape != (len(vector), n) and (matrix.size or vector.size):
        raise FileFormatError(
            f"{matrix_key} has shape {matrix.shape}, but {vector_key} and q call for {(len(vector), n)}"
        )
    return matrix.reshape(len(vector), n), vector


def _original_rows(
    A: Vector, l: Vector, u: Vector, origins: Vector, negated: NDArray[np.bool_]
) -> tuple[Vector, Vector, Vector]:
    if not origins.shape == negated.shape == l.shape:
        raise FileFormatError(f"the variable {ORIGINS!r} does not match the rows of G and A")
    _, first, row_of = np.unique(origins, return_index=True, return_inverse=True)
    A = np.where(negated[:, None], -A, A)
    if not np.array_equal(A, A[first][row_of]):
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
        OFFSET: annotation.minimized_offset(qp),
        ORIGINS: origins,
        NEGATED: np.repeat([False, True, False], [len(from_above), len(from_below), len(equalities)]),
        annotation.VARIABLE: np.frombuffer(annotation.annotation_text(qp).encode(), np.uint8),
    }
    np.savez_compressed(file, **arrays)
