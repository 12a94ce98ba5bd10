"""Products of whole matrices with dense vectors."""

from sqic_py.core.types cimport Index, is_full, nonzeros
from sqic_py.linalg.kernels cimport Dense, Selection, add_selected, dot_columns, dot_selected

cdef double LONG = 8.0   # entries in a column, from which it is worth looking for a run or for a zero factor


cdef inline bint has_long_columns(const Matrix* M) noexcept nogil:
    return nonzeros(M) >= LONG * M.columns


cdef inline double short_dot(const Matrix* M, Py_ssize_t j, const double* x) noexcept nogil:
    cdef Py_ssize_t k
    cdef double total = 0
    for k in range(M.start[j], M.start[j + 1]):
        total += M.value[k] * x[M.index[k]]
    return total


cdef inline Index count_nonzeros(Index size, const double* x) noexcept nogil:
    cdef Index j, count = 0
    for j in range(size):
        count += x[j] != 0
    return count


cdef inline void scatter_columns(Matrix M, double factor, const double* x, double* result) noexcept nogil:
    """The end of each short loop is a branch that goes wrong, so the form with fewer loops is the quicker."""
    cdef Py_ssize_t j, k
    for j in range(M.columns):
        if x[j] != 0:
            for k in range(M.start[j], M.start[j + 1]):
                result[M.index[k]] += factor * x[j] * M.value[k]


cdef void multiply_transposed(const Matrix* M, const double* x, double* result) noexcept nogil:
    cdef Index j
    cdef Matrix own = M[0]   # which the stores cannot change
    if is_full(M):
        dot_columns(Dense(M.value, M.rows, M.columns, M.rows), x, result)
    elif has_long_columns(M):
        dot_selected(Selection(M, M.columns, NULL, 0), x, result)
    else:
        for j in range(own.columns):
            result[j] = short_dot(&own, j, x)


cdef void add_matrix_product(const Matrix* M, const Matrix* transpose, double factor, const double* x,
                             double* result) noexcept nogil:
    cdef Index j
    cdef Matrix own = transpose[0]
    if has_long_columns(M):
        add_selected(Selection(M, M.columns, NULL, 0), factor, x, result)
    elif nonzeros(M) and (has_long_columns(transpose) or count_nonzeros(M.columns, x) < 0.7 * M.rows):
        scatter_columns(M[0], factor, x, result)
    elif nonzeros(M):
        for j in range(own.columns):
            result[j] += factor * short_dot(&own, j, x)
