"""Makes a `QP` of what a reader has collected, without the copies that its constructor would make."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sqic_py.formats.errors import quoted
from sqic_py.qp.input.convert import ABSENT, Array
from sqic_py.qp.problem import QP

Indices: TypeAlias = NDArray[np.intc]
Codes: TypeAlias = NDArray[np.int8]
Matrix: TypeAlias = "sp.csc_matrix[np.float64]"


def compressed(rows: Indices, columns: Indices, values: Array, shape: tuple[int, int]) -> Matrix:
    """Sorted, with repeated entries added up. Zeros stay."""
    return sp.coo_matrix((values, (rows, columns)), shape=shape).tocsc()


def lower_triangle(rows: Indices, columns: Indices, values: Array, n: int) -> Matrix:
    return compressed(np.maximum(rows, columns), np.minimum(rows, columns), values, (n, n))


def mirrored(triangle: Matrix) -> Matrix:
    return sp.csc_matrix(triangle + (triangle.T - sp.diags(triangle.diagonal())))


def assembled(
    H: Matrix, c: Array, A: Matrix, l: Array, u: Array, lb: Array, ub: Array, integrality: Codes, **others: Any
) -> QP:
    """H is symmetric, and both matrices are `compressed`. The problem takes over the arrays, and has no names yet."""
    if not all(np.isfinite(values).all() for values in (H.data, c, A.data)):
        return QP(sp.tril(H), c, A, l, u, triangle="lower")  # It raises, and names the entry.
    for matrix in (H, A):
        matrix.eliminate_zeros()
    for bounds in (l, u, lb, ub):
        bounds[bounds >= ABSENT], bounds[bounds <= -ABSENT] = np.inf, -np.inf
    qp = QP(None, [0.0], **others)
    vars(qp).update(H=H, c=c, A=A, l=l, u=u, lb=lb, ub=ub, integrality=integrality if integrality.any() else None)
    return qp


def named(qp: QP, variable_names: tuple[str, ...], row_names: tuple[str, ...]) -> QP:
    """The names are distinct. They come last because they can take more memory than all the rest."""
    vars(qp).update(variable_names=variable_names, row_names=row_names)
    return qp


def distinct(kind: str, given: list[str | None], assumptions: list[str]) -> tuple[str, ...]:
    """Rows without a name are c1, c2, ... by their place, as in CPLEX. A repeated name gains its place."""
    taken = set(given)
    names: dict[str, None] = {}
    repeated = None
    for place, name in enumerate(given, 1):
        if name is None or name in names:
            repeated = repeated or name
            name = f"c{place}" if name is None else f"{name}_{place}"
            while name in taken:
                name += "_"
            taken.add(name)
        names[name] = None
    if repeated:
        assumptions.append(f"more than one {kind} is named {quoted(repeated)}, so the later were renamed")
    return tuple(names)


def restored(kind: str, written: tuple[str, ...], meant: dict[str, str], assumptions: list[str]) -> tuple[str, ...]:
    return distinct(kind, [meant.get(name, name) for name in written], assumptions) if meant else written
