"""Sparse matrices that are assembled once, and afterwards only get new values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.sqp.functions.arrays import Matrix, Vector, with_values

# A matrix in CSR or CSC form, the row of the sum at which it starts, and its factor.
Term = tuple[Matrix, int, float]


def _pattern(term: Term) -> tuple[Any, ...]:
    matrix, first_row, _ = term
    return matrix.format, first_row, matrix.indptr.tobytes(), matrix.indices.tobytes()


def _coordinates(term: Term) -> Any:
    matrix, first_row, _ = term
    lines, places = np.repeat(np.arange(matrix.indptr.size - 1), np.diff(matrix.indptr)), matrix.indices[: matrix.nnz]
    rows, columns = (lines, places) if matrix.format == "csr" else (places, lines)
    return np.array([rows + first_row, columns], dtype=np.int64)


class Assembly:
    """diag(by_row)·Σ terms·diag(by_column) in CSR form, or the symmetric part of that."""

    def __init__(self, by_row: Vector, by_column: Vector, symmetric: bool = False) -> None:
        self.by_row, self.by_column, self.symmetric = by_row, by_column, symmetric
        self.patterns: list[tuple[Any, ...]] | None = None

    def rescale(self, by_row: Vector, by_column: Vector) -> None:
        self.by_row, self.by_column = by_row, by_column
        if self.patterns is not None:
            self.factors = by_row[self.rows] * by_column[self.template.indices] / (1 + self.symmetric)

    def _analyse(self, terms: Sequence[Term]) -> None:
        rows, columns = np.hstack([np.zeros((2, 0), np.int64), *map(_coordinates, terms)])
        m, n = self.by_row.size, self.by_column.size
        keys = np.concatenate([rows * n + columns, columns * n + rows]) if self.symmetric else rows * n + columns
        unique, self.places = np.unique(keys, return_inverse=True)
        self.rows, columns = np.divmod(unique, n)
        starts = np.searchsorted(self.rows, np.arange(m + 1)).astype(np.intc)
        self.template = sp.csr_array((np.empty(unique.size), columns.astype(np.intc), starts), shape=(m, n))

    def __call__(self, terms: Sequence[Term]) -> Matrix:
        patterns = [_pattern(term) for term in terms]
        if patterns != self.patterns:
            self._analyse(terms)
            self.patterns = patterns
            self.rescale(self.by_row, self.by_column)
        values = [factor * matrix.data[: matrix.indptr[-1]] for matrix, _, factor in terms] * (1 + self.symmetric)
        sums = np.bincount(self.places, np.concatenate([np.zeros(0), *values]), self.factors.size)
        return with_values(self.template, sums * self.factors)
