"""A sparse matrix saved as the arrays `A_data`, `A_indices`, `A_indptr` and `A_shape`, which needs no pickle."""

from functools import partial

import numpy as np
import scipy.sparse as sp

from sqic_py.formats.arrays.layouts import HESSIANS
from sqic_py.formats.arrays.stored import Stored
from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.qp.input.convert import MAX_ENTRIES

PARTS = ("data", "indices", "indptr", "shape")


def join_sparse_parts(arrays: dict[str, Stored]) -> None:
    """Replaces each complete set of parts by its matrix."""
    for name in [key.removesuffix("_indptr") for key in arrays if key.endswith("_indptr")]:
        keys = [f"{name}_{part}" for part in PARTS]
        if name in arrays or not all(key in arrays and arrays[key].kind == "dense" for key in keys):
            continue
        *parts, shape = map(arrays.pop, keys)
        extents = shape.load() if shape.shape == (2,) else np.array([-1.0])
        if not np.all((extents >= 0) & (extents <= MAX_ENTRIES)):
            raise FileFormatError(f"{quoted(keys[-1])} must hold the numbers of rows and columns")
        rows, columns = map(int, extents)
        load = partial(_matrix, name, (rows, columns), parts, arrays.pop(f"{name}_format", None))
        arrays[name] = Stored("sparse", (rows, columns), sum(part.loaded_bytes for part in parts), load)


def _matrix(
    name: str, shape: tuple[int, int], parts: list[Stored], stated: Stored | None
) -> "sp.csc_matrix[np.float64]":
    layout = stated.load() if stated and stated.kind == "text" else None
    is_evident = layout in ("csr", "csc") or shape[0] != shape[1]
    by_rows = layout == "csr" or (layout != "csc" and parts[2].size == shape[0] + 1)
    values, indices, starts = (part.load() for part in parts)
    try:
        if not all(np.all((part >= 0) & (part <= MAX_ENTRIES)) for part in (indices, starts)):
            raise ValueError("an index is out of range")
        if np.any(np.diff(starts) < 0):
            raise ValueError("the index pointer decreases")
        build = sp.csr_matrix if by_rows else sp.csc_matrix
        matrix = build((values, indices.astype(np.intc), starts.astype(np.intc)), shape=shape, copy=True)
        matrix.check_format(full_check=True)
    except ValueError as error:
        raise FileFormatError(f"the parts of {name} do not form a sparse matrix: {error}") from error
    # A Hessian reads the same either way, but for rounding.
    if not is_evident and name not in HESSIANS and (matrix - matrix.T).count_nonzero():
        raise FileFormatError(
            f"{name} is square, so its parts may be by rows or by columns; add {name}_format='csr' or 'csc'"
        )
    return sp.csc_matrix(matrix)
