"""The user's problem, checked and copied."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY
from libc.string cimport memcmp, memcpy

import numpy as np

from sqic_py.qp.input import mistakes

from sqic_py.core.memory cimport require_indexable
from sqic_py.core.types cimport NONE, Matrix, nonzeros
from sqic_py.linalg.exchange cimport new_array, to_scipy
from sqic_py.qp.input.matrices cimport read_hessian, read_rows
from sqic_py.qp.input.vectors cimport SCALAR, as_vector, copy_sized, copy_vector, length_of

cnp.import_array()


cdef inline bint is_given(vector) noexcept:
    return vector is not None and vector is not Ellipsis


cdef bint has_long_form(Data data, l, u, bint bounds_given) except -1:
    cdef Py_ssize_t lower = length_of(l), upper = length_of(u), length = max(lower, upper)
    if lower != SCALAR and lower != data.m and lower != data.size:
        raise ValueError(f"l has length {lower}, but must have m = {data.m} or n + m = {data.size} entries")
    if upper != SCALAR and upper != data.m and upper != data.size:
        raise ValueError(f"u has length {upper}, but must have m = {data.m} or n + m = {data.size} entries")
    if lower != upper and min(lower, upper) != SCALAR:
        raise ValueError(f"l has length {lower} and u has length {upper}, but they must be equal")
    if length == SCALAR and (data.has_A or not (is_given(l) or is_given(u))):
        return data.long_form and not bounds_given
    if length == data.m:
        return False
    if bounds_given:
        raise ValueError("l and u of length n + m already bound x, so lb and ub cannot be given as well")
    return True


@cython.final
cdef class Data(Problem):
    cdef int allocate(self, Index n, Index m) except -1 nogil:
        Problem.allocate(self, n, m)
        self.staged = <double*>self.resize(NULL, 3 * <Py_ssize_t>self.size, sizeof(double))
        return 0

    cdef bint update_vectors(self, c, l, u, lb, ub) except -1:
        cdef Index n = self.n
        cdef size_t size = self.size
        if c is None:
            raise TypeError("c must be a vector, not None")
        l, u = as_vector(l, "l", -INFINITY), as_vector(u, "u", INFINITY)
        cdef bint long_form = has_long_form(self, l, u, is_given(lb) or is_given(ub))
        cdef Index first = 0 if long_form else n
        cdef double* lower = self.staged + size
        cdef double* upper = lower + size
        memcpy(self.staged, self.c, 3 * size * sizeof(double))
        copy_sized(as_vector(c, "c", 0), "c", n, 0, self.staged)
        copy_sized(as_vector(lb, "lb", -INFINITY), "lb", n, -INFINITY, lower)
        copy_sized(as_vector(ub, "ub", INFINITY), "ub", n, INFINITY, upper)
        copy_vector(l, "l", self.size - first, -INFINITY, lower + first)
        copy_vector(u, "u", self.size - first, INFINITY, upper + first)
        cdef bint changed = memcmp(self.staged, self.c, 3 * size * sizeof(double)) != 0
        memcpy(self.c, self.staged, 3 * size * sizeof(double))
        self.long_form = long_form
        return changed

    cdef Index crossed_bound(self) noexcept nogil:
        cdef Index j
        for j in range(self.size):
            if not self.upper[j] - self.lower[j] >= 0:
                return j
        return NONE

    cdef dict export(self):
        return {
            "H": to_scipy(&self.H), "c": new_array(self.c, self.n), "A": to_scipy(&self.A),
            "l": new_array(self.lower + self.n, self.m), "u": new_array(self.upper + self.n, self.m),
            "lb": new_array(self.lower, self.n), "ub": new_array(self.upper, self.n),
        }


cdef Data read_data(Data old, H, c, A, l, u, lb, ub, triangle):
    cdef Data data = Data.__new__(Data)
    cdef Py_ssize_t n
    cdef Index j
    if old is not None:
        n, c = old.n, as_vector(c, "c", 0)
        if length_of(c) != SCALAR and length_of(c) != n:
            raise ValueError(f"c has length {length_of(c)}, but there are {n} variables; "
                             "add_variables and remove_variables change their number")
    elif c is None or c is Ellipsis or H is Ellipsis or A is Ellipsis:
        raise TypeError("c must be a vector" if not is_given(c) else "H and A must be matrices or None")
    else:
        c = as_vector(c, "c", 0)
        n = cnp.PyArray_SIZE(c)
        require_indexable(4 * n)
    if H is Ellipsis:
        data.copy_matrix(&old.H, &data.H)
    else:
        read_hessian(data, H, <Index>n, triangle, &data.H)
    if A is Ellipsis:
        data.copy_matrix(&old.A, &data.A)
        data.copy_matrix(&old.rows, &data.rows)
    else:
        read_rows(data, A, <Index>n, &data.A, &data.rows)
    data.allocate(<Index>n, data.A.rows)
    if old is not None and data.m != old.m and data.m and (l is Ellipsis or u is Ellipsis):
        raise ValueError(f"A has {data.m} rows in place of {old.m}, so l and u must be given as well")
    for j in range(data.size):
        if old is not None and j < old.size:
            data.c[j], data.lower[j], data.upper[j] = old.c[j], old.lower[j], old.upper[j]
        else:
            data.lower[j], data.upper[j] = -INFINITY, INFINITY
    data.integrality = None if old is None else old.integrality
    data.long_form = A is Ellipsis and old.long_form
    data.has_A = old.has_A if A is Ellipsis else A is not None
    data.update_vectors(c, l, u, lb, ub)
    data.find_norms()
    if l is None and u is None and data.m and A is not Ellipsis:
        mistakes.warn_of_free_rows()
    return data


cdef Data read_problem(H, c, A, l, u, lb, ub, triangle):
    if is_given(c):
        c = as_vector(c, "c", 0)
        if cnp.PyArray_SIZE(c) == 0:
            raise ValueError("c is empty, but there must be at least one variable")
    return read_data(None, H, c, A, l, u, lb, ub, triangle)


cdef object empty_rows(l, u):
    cdef cnp.npy_intp[2] shape = [
        max(length_of(as_vector(l, "l", -INFINITY)), length_of(as_vector(u, "u", INFINITY)), 0), 0]
    return cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, 0)


cdef Data relaxed_copy(Data old):
    cdef Data data = Data.__new__(Data)
    data.allocate(old.n, old.m)
    data.copy_matrix(&old.H, &data.H)
    data.copy_matrix(&old.A, &data.A)
    data.copy_matrix(&old.rows, &data.rows)
    # The bounds and the norms follow the costs.
    memcpy(data.c, old.c, 5 * <size_t>old.size * sizeof(double))
    data.product_work, data.has_A = old.product_work, True
    return data


cdef int widen(Data owner, const Matrix* M, Index rows, Index columns, Index extra, Matrix* result) except -1:
    """With empty columns after its own, and room for `extra` entries."""
    cdef Index j
    owner.shape_matrix(result, rows, columns, <Py_ssize_t>nonzeros(M) + extra)
    memcpy(result.index, M.index, nonzeros(M) * sizeof(Index))
    memcpy(result.value, M.value, nonzeros(M) * sizeof(double))
    for j in range(columns + 1):
        result.start[j] = M.start[min(j, M.columns)]
    result.is_sorted = M.is_sorted
    return 0


cdef Data with_unit_columns(Data old, columns):
    cdef Data data = Data.__new__(Data)
    cdef Index i, j = old.n, n = old.n + len(columns), end = nonzeros(&old.A)
    data.allocate(n, old.m)
    widen(data, &old.H, n, n, 0, &data.H)
    widen(data, &old.A, old.m, n, n - old.n, &data.A)
    for i in columns.tolist():
        data.A.index[end], data.A.value[end], data.A.start[j + 1] = max(i, ~i), -1 if i < 0 else 1, end + 1
        j, end = j + 1, end + 1
    if old.integrality is not None:
        data.integrality = np.append(old.integrality, np.zeros(n - old.n, np.int8))
    data.has_A = True
    data.transpose(&data.A, &data.rows)
    data.find_norms()
    return data


def canonical_form(H, c, A, l, u, lb, ub, triangle=None):
    """The checked problem: CSC matrices, both triangles of H, and float64 vectors with infinite absent bounds."""
    return read_problem(H, c, A, l, u, lb, ub, triangle).export()
