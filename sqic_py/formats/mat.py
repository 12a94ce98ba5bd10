"""The `.mat` layout of the Maros-Meszaros set: minimize ½xᵀPx + qᵀx + r subject to l ≤ Ax ≤ u.

The bounds on x are the last n rows of A.
"""

from typing import IO, Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sqic_py.formats import annotation
from sqic_py.formats.errors import FileFormatError, too_large
from sqic_py.formats.matlab import read_variables
from sqic_py.qp.problem import QP, minimized_objective

REQUIRED = ("P", "q", "A", "l", "u")
# Files converted from MPS hold absent bounds of 1e20 to which a finite right-hand side has been added.
NEARLY_ABSENT = 0.999999e20


def read_mat(contents: bytes, name: str, max_bytes: int) -> QP:
    variables = read_variables(contents, (*REQUIRED, "r", annotation.VARIABLE), max_bytes)
    text = variables.pop(annotation.VARIABLE, None)
    variables.setdefault("r", np.zeros((1, 1)))
    for key in (*REQUIRED, "r"):
        if key not in variables or isinstance(variables[key], str):
            raise FileFormatError(f"there is no matrix {key!r}; the Maros-Meszaros layout has P, q, r, A, l and u")
    q, r, l, u = (_vector(variables[key], key, max_bytes) for key in "qrlu")
    n, m = len(q), len(l)
    for key, shape in (("P", (n, n)), ("A", (m, n))):
        if variables[key].shape != shape and (m or key == "P" or 0 not in variables[key].shape):
            raise FileFormatError(f"{key} has shape {variables[key].shape}, but q and l call for {shape}")
    if len(u) != m or len(r) != 1:
        raise FileFormatError(f"u and r have {len(u)} and {len(r)} entries, but must have {m} and 1")
    if text is None:
        l, u = (np.where(np.abs(bound) >= NEARLY_ABSENT, np.copysign(np.inf, bound), bound) for bound in (l, u))

    A = sp.csr_matrix(variables["A"] if m else (0, n))
    constraints = {"A": A, "l": l, "u": u}
    if 0 < n <= m and (A[m - n :] - sp.identity(n)).count_nonzero() == 0:
        constraints = {"A": A[: m - n], "l": l[: m - n], "u": u[: m - n], "lb": l[m - n :], "ub": u[m - n :]}
    return annotation.restore(None if text is None else str(text), name, variables["P"], q, r.item(), **constraints)


def _vector(matrix: Any, key: str, max_bytes: int) -> NDArray[np.float64]:
    if min(matrix.shape) > 1:
        raise FileFormatError(f"{key} must be a vector, but has shape {matrix.shape}")
    if isinstance(matrix, sp.csc_matrix):
        if max(matrix.shape) * matrix.dtype.itemsize > max_bytes:
            raise too_large(max_bytes)
        matrix = matrix.toarray()
    return np.ravel(matrix)


def write_mat(file: IO[bytes], qp: QP) -> None:
    from scipy.io import savemat  # Slow to import, and reading does not need it.

    P, q = minimized_objective(qp)
    variables: dict[str, Any] = {
        "n": float(len(q)),
        "m": float(len(qp.l) + len(q)),
        "P": P,
        "q": q,
        "r": annotation.minimized_offset(qp),
        "A": sp.vstack([qp.A, sp.identity(len(q), format="csc")], format="csc"),
        "l": np.concatenate([qp.l, qp.lb]),
        "u": np.concatenate([qp.u, qp.ub]),
        annotation.VARIABLE: annotation.annotation_text(qp),
    }
    savemat(file, variables, do_compression=True, oned_as="column")  # type: ignore[arg-type]
