"""Small problems use dense matrices and large ones sparse. These helpers take either."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sqic_py.sqp.functions.kernels import largest

Vector = NDArray[np.float64]
Mask = NDArray[np.bool_]
# A 2-D array, or a SciPy sparse matrix.
Matrix = Any


def in_form(matrix: Matrix, dense: bool) -> Matrix:
    if dense:
        return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    return matrix if isinstance(matrix, sp.csr_array) else sp.csr_array(matrix)


def is_finite(matrix: Matrix) -> bool:
    return largest(matrix if isinstance(matrix, np.ndarray) else matrix.data) < math.inf


def stack_rows(blocks: list[Matrix], n: int, dense: bool) -> Matrix:
    if len(blocks) == 1:
        return blocks[0]
    if not blocks:
        return np.zeros((0, n)) if dense else sp.csr_array((0, n))
    return np.concatenate(blocks) if dense else sp.vstack(blocks, format="csr")


def append_columns(matrix: Matrix, columns: Matrix) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return np.hstack([matrix, in_form(columns, True)])
    return sp.hstack([matrix, columns], format="csr")


def unit_columns(rows: Any, values: Vector, height: int, dense: bool) -> Matrix:
    """Column k has its one entry in rows[k]."""
    if not dense:
        return sp.csr_array((values, (rows, np.arange(rows.size))), shape=(height, rows.size))
    columns = np.zeros((height, rows.size))
    columns[rows, np.arange(rows.size)] = values
    return columns


def with_links(J: Matrix, links: Vector) -> Matrix:
    """[J 0; links −I], for J in CSR form and dense links."""
    (m, n), k = J.shape, len(links)
    columns = np.column_stack([np.tile(np.arange(n, dtype=np.intc), (k, 1)), np.arange(n, n + k, dtype=np.intc)])
    values = np.append(J.data, np.column_stack([links, np.full(k, -1.0)]))
    starts = np.append(J.indptr, J.indptr[-1] + (n + 1) * np.arange(1, k + 1, dtype=np.intc))
    return sp.csr_array((values, np.append(J.indices, columns), starts), shape=(m + k, n + k))


def padded(matrix: Matrix, rows: int, columns: int) -> Matrix:
    """With zeros below and to the right."""
    if isinstance(matrix, np.ndarray):
        result = np.zeros((rows, columns))
        result[: matrix.shape[0], : matrix.shape[1]] = matrix
        return result
    sparse = matrix.tocsr(copy=True)
    sparse.resize((rows, columns))
    return sparse


def with_values(matrix: Matrix, values: Vector) -> Matrix:
    """A sparse matrix on the same pattern, without the checks of SciPy's constructor."""
    result = object.__new__(type(matrix))
    result.__dict__.update(matrix.__dict__, data=values)
    return result


def scale_rows(matrix: Matrix, factors: Vector) -> Matrix:
    """Here and below, a sparse matrix is in CSR form."""
    if isinstance(matrix, np.ndarray):
        return matrix * factors[:, None]
    return with_values(matrix, matrix.data * np.repeat(factors, np.diff(matrix.indptr)))


def scale_columns(matrix: Matrix, factors: Vector) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix * factors
    return with_values(matrix, matrix.data * factors[matrix.indices])


def row_norms(matrix: Matrix) -> Vector:
    if isinstance(matrix, np.ndarray):
        return np.asarray(abs(matrix).max(axis=1))
    norms = np.maximum.reduceat(np.append(abs(matrix.data), 0), matrix.indptr[:-1]) if matrix.shape[0] else np.zeros(0)
    return np.asarray(norms * (np.diff(matrix.indptr) > 0))


def summed_by(places: Any, values: Vector, size: int) -> Vector:
    return np.bincount(places, values, size).astype(float, copy=False)


def combine_rows(y: Vector, matrix: Matrix) -> Vector:
    if isinstance(matrix, np.ndarray):
        return np.asarray(y.dot(matrix))
    return summed_by(matrix.indices, matrix.data * np.repeat(y, np.diff(matrix.indptr)), matrix.shape[1])
