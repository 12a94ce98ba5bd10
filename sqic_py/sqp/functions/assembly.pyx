"""Sums of sparse derivatives. SciPy's own operations would cost more than a factorization of their result."""

cimport numpy as cnp
from libc.string cimport memcpy

import scipy.sparse as sp

from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Index, Matrix, no_matrix, nonzeros
from sqic_py.linalg.exchange cimport new_array
from sqic_py.qp.input.matrices cimport read_entries, sum_duplicates
from sqic_py.sqp.functions.buffers cimport entries, plain

cnp.import_array()

cdef dict EMPTY = sp.csr_array((1, 1)).__dict__

# A matrix of the sum by columns, or its transpose, with the row at which it starts and its factor.
cdef struct Term:
    Matrix M
    bint is_transpose
    Index first_row
    double factor


cdef void count_entries(const Term* term, Index* counts) noexcept:
    cdef Index j, k
    for j in range(term.M.columns):
        for k in range(term.M.start[j], term.M.start[j + 1]):
            counts[term.M.index[k] if term.is_transpose else j] += 1


cdef void place_entries(const Term* term, Index* cursor, Matrix* columns) noexcept:
    cdef Index j, k, row, column
    for j in range(term.M.columns):
        for k in range(term.M.start[j], term.M.start[j + 1]):
            row, column = (j, term.M.index[k]) if term.is_transpose else (term.M.index[k], j)
            columns.index[cursor[column]] = term.first_row + row
            columns.value[cursor[column]] = term.factor * term.M.value[k]
            cursor[column] += 1


cdef void scale(Matrix* rows, const double* by_row, const double* by_column) noexcept:
    cdef Index i, k
    for i in range(rows.columns):
        for k in range(rows.start[i], rows.start[i + 1]):
            rows.value[k] *= by_row[i] * by_column[rows.index[k]]


cdef object index_array(const Index* values, cnp.npy_intp count):
    array = cnp.PyArray_EMPTY(1, &count, cnp.NPY_INT, 0)
    memcpy(cnp.PyArray_DATA(array), values, count * sizeof(Index))
    return array


cdef object as_csr(const Matrix* rows):
    """Without the checks of SciPy's constructor."""
    result = object.__new__(sp.csr_array)
    result.__dict__.update(EMPTY, data=new_array(rows.value, nonzeros(rows)), _shape=(rows.columns, rows.rows),
                           indices=index_array(rows.index, nonzeros(rows)),
                           indptr=index_array(rows.start, rows.columns + 1))
    return result


def assemble(list terms, by_row, by_column, bint symmetric=False):
    """diag(by_row)·Σ terms·diag(by_column) in CSR form, or the symmetric part of that.

    Each term is a matrix, the row of the sum at which it starts, and its factor.
    """
    by_row, by_column = plain(by_row), plain(by_column)
    cdef Owner room = Owner()
    cdef Index j, k, m = <Index>cnp.PyArray_SIZE(by_row), n = <Index>cnp.PyArray_SIZE(by_column), count = 0
    cdef Term* parts = <Term*>room.zeros(2 * len(terms), sizeof(Term))
    cdef Term* term
    cdef Py_ssize_t total = 0
    for matrix, first_row, factor in terms:
        term, count = parts + count, count + 1 + symmetric
        term.is_transpose = read_entries(room, matrix, "a derivative", n, &term.M)
        term.first_row, term.factor = first_row, factor / (1.0 + symmetric)
        j, k = (term.M.columns, term.M.rows) if term.is_transpose else (term.M.rows, term.M.columns)
        if k != n or not 0 <= term.first_row <= m - j or symmetric and not j == m == n:
            raise ValueError(f"a derivative of shape ({j}, {k}) does not fit into the shape ({m}, {n})")
        if symmetric:
            term[1] = Term(term.M, not term.is_transpose, 0, term.factor)
        total += <Py_ssize_t>nonzeros(&term.M) * (1 + symmetric)
    cdef Matrix columns = no_matrix(), rows = no_matrix()
    room.shape_matrix(&columns, m, n, total)
    cdef Index* cursor = room.indices(n)
    for k in range(count):
        count_entries(parts + k, cursor)
    for j in range(n):
        columns.start[j + 1], cursor[j] = columns.start[j] + cursor[j], columns.start[j]
    for k in range(count):
        place_entries(parts + k, cursor, &columns)
    room.transpose(&columns, &rows)
    sum_duplicates(&rows)
    scale(&rows, entries(by_row, m), entries(by_column, n))
    return as_csr(&rows)
