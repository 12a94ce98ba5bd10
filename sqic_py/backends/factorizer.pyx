"""The role of a backend, and the solves that all backends with visible factors share."""

cimport numpy as cnp
from libc.string cimport memcpy

import numpy as np
import scipy.sparse as sp

from sqic_py.linalg.sparse cimport assign, move_permuted
from sqic_py.linalg.types cimport NONE, nonzeros

cnp.import_array()

# Regularised pivots magnify intermediate entries by up to 1e16, so only far smaller ones may be dropped.
cdef double DROP = 1e-30
# Calling a library, ordering and copying cost about this many multiplications per entry of the factors.
cdef double LIBRARY_OVERHEAD = 150.0


cdef object copy_out(const void* source, Py_ssize_t count, dtype):
    cdef cnp.ndarray array = np.empty(count, dtype)
    memcpy(cnp.PyArray_DATA(array), source, cnp.PyArray_NBYTES(array))
    return array


cdef int copy_in(values, Py_ssize_t count, dtype, void* target) except -1:
    cdef cnp.ndarray array = np.ascontiguousarray(values[:count], dtype).reshape(count)
    memcpy(target, cnp.PyArray_DATA(array), cnp.PyArray_NBYTES(array))
    return 0


cdef object to_scipy(const Matrix* K):
    parts = (copy_out(K.value, nonzeros(K), np.float64), copy_out(K.index, nonzeros(K), np.intc),
             copy_out(K.start, K.columns + 1, np.intc))
    matrix = sp.csc_matrix(parts, shape=(K.rows, K.columns))
    matrix.sort_indices()
    return matrix


cdef int from_scipy(Owner owner, matrix, Matrix* result) except -1:
    """For a well-formed CSC matrix."""
    entries = matrix.nnz
    owner.shape_matrix(result, matrix.shape[0], matrix.shape[1], entries)
    copy_in(matrix.indptr, result.columns + 1, np.intc, result.start)
    copy_in(matrix.indices, entries, np.intc, result.index)
    copy_in(matrix.data, entries, np.float64, result.value)
    return 0


cdef void extract_diagonal(Matrix* M, double* inverse) noexcept nogil:
    """Leaves the nonzeros off the diagonal."""
    cdef Index j, k, first = 0, count = 0
    for j in range(M.columns):
        inverse[j] = 0
        for k in range(first, M.start[j + 1]):
            if M.index[k] == j:
                inverse[j] = 1 / M.value[k]
            elif M.value[k] != 0:
                M.index[count], M.value[count] = M.index[k], M.value[k]
                count += 1
        first, M.start[j + 1] = M.start[j + 1], count


cdef int make_room(TriangularFactorizer f, Index size) except -1:
    f.row_step = <Index*>f.resize(f.row_step, 3 * <Py_ssize_t>size, sizeof(Index))
    f.column_step, f.column_of_step = f.row_step + size, f.row_step + 2 * <Py_ssize_t>size
    f.inverse_d = <double*>f.resize(f.inverse_d, size, sizeof(double))
    f.new_vector(&f.scratch, size)
    return 0


cdef double count_flops(const Matrix* L) noexcept nogil:
    cdef Index j
    cdef double flops = 0
    for j in range(L.columns):
        flops += 0.5 * <double>(L.start[j + 1] - L.start[j]) ** 2
    return flops


cdef inline void permute(Vector* v, const Index* target, Vector* scratch) noexcept nogil:
    cdef Index k
    move_permuted(v, target, scratch)
    assign(scratch, v)
    for k in range(scratch.count):
        scratch.value[scratch.index[k]] = 0
    scratch.count = 0


cdef inline void divide_by_pivots(Vector* v, const double* inverse_d) noexcept nogil:
    cdef Index k
    for k in range(v.count):
        v.value[v.index[k]] *= inverse_d[v.index[k]]


cdef class Factorizer(Owner):
    cdef bint factorize(self, const Matrix* K) except -1:
        raise NotImplementedError

    cdef int forward(self, Vector* v) except -1 nogil:
        return 0

    cdef int backward(self, Vector* v) except -1 nogil:
        return 0

    cdef int split(self, Vector* v, Vector* z) except -1 nogil:
        assign(v, z)
        return self.forward(v)


cdef class TriangularFactorizer(Factorizer):
    def __cinit__(self):
        self.L, self.U = Triangle(), Triangle()
        self.L.drop = self.U.drop = DROP

    cdef int take_ldl(self, const Matrix* L, const double* d, const Index* order) except -1:
        cdef Index j, size = L.columns
        make_room(self, size)
        self.negative = 0
        with nogil:
            self.L.load(L, False, True, size)
            self.U.load(L, True, False, size)
            for j in range(size):
                self.row_step[order[j]], self.column_of_step[j], self.inverse_d[j] = j, order[j], 1 / d[j]
                self.negative += d[j] < 0
        self.entries = 2.0 * nonzeros(L) + size
        self.factor_work = count_flops(L) + LIBRARY_OVERHEAD / 4 * self.entries
        return 0

    cdef int take_lu(self, L, U, row_step, column_step) except -1:
        cdef Index j, size = L.shape[0]
        cdef Matrix M = Matrix(0, 0, NULL, NULL, NULL)
        cdef Owner temporary = Owner()
        make_room(self, size)
        copy_in(row_step, size, np.intc, self.row_step)
        copy_in(column_step, size, np.intc, self.column_step)
        for j in range(size):
            self.column_of_step[self.column_step[j]] = j
        from_scipy(temporary, L.tocsc(), &M)
        extract_diagonal(&M, self.inverse_d)
        self.L.load(&M, False, True, size)
        self.entries, self.factor_work = nonzeros(&M) + size, count_flops(&M)
        from_scipy(temporary, U.tocsc(), &M)
        extract_diagonal(&M, self.inverse_d)
        self.Ut = Triangle()
        self.Ut.drop = DROP
        self.U.load(&M, False, False, size)
        self.Ut.load(&M, True, True, size)
        memcpy(self.U.inverse_pivot, self.inverse_d, size * sizeof(double))
        memcpy(self.Ut.inverse_pivot, self.inverse_d, size * sizeof(double))
        self.negative = NONE
        self.entries += nonzeros(&M)
        self.factor_work += LIBRARY_OVERHEAD * (self.entries + 1000)
        return 0

    cdef int forward(self, Vector* v) except -1 nogil:
        permute(v, self.row_step, &self.scratch)
        self.work += self.L.solve(v)
        if self.Ut is None:
            divide_by_pivots(v, self.inverse_d)
        return 0

    cdef int backward(self, Vector* v) except -1 nogil:
        self.work += self.U.solve(v)
        permute(v, self.column_of_step, &self.scratch)
        return 0

    cdef int split(self, Vector* v, Vector* z) except -1 nogil:
        if self.Ut is None:
            move_permuted(v, self.row_step, z)
            self.work += self.L.solve(z)
            assign(z, v)
            divide_by_pivots(v, self.inverse_d)
            return 0
        assign(v, z)
        permute(z, self.column_step, &self.scratch)
        self.work += self.Ut.solve(z)
        return self.forward(v)
