"""The iterate of the compiled loop."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from sqic_py.sqp.functions import state

from sqic_py.core.types cimport no_matrix, nonzeros
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.sparse cimport add_column_to_dense
from sqic_py.model.problem cimport BASIC
from sqic_py.qp.input.matrices cimport read_entries
from sqic_py.sqp.functions.buffers cimport empty, entries, plain
from sqic_py.sqp.functions.kernels cimport Box, Stationarity, largest_gap, measure_stationarity

cnp.import_array()

cdef double OWN_TERMS = state.OWN_TERMS
cdef double CANCELLING = state.CANCELLING


cdef int read_by_rows(Owner owner, source, Index rows, Index columns, Matrix* M) except -1:
    cdef Matrix by_columns = no_matrix()
    if not read_entries(owner, source, "a derivative", columns, M):
        by_columns, M[0] = M[0], by_columns
        owner.transpose(&by_columns, M)
        owner.release_matrix(&by_columns)
    if M.columns != rows or M.rows != columns:
        raise ValueError(f"a derivative has shape ({M.columns}, {M.rows}), but ({rows}, {columns}) was expected")
    return 0


cdef bint read_scaled(Iterate it, source, const double* by_row, Index rows, Matrix* M) except -1:
    """Scales the rows by these factors, and the columns by the variables' units. False unless it is finite."""
    cdef Index i, k
    read_by_rows(it, source, rows, it.n, M)
    for i in range(rows):
        for k in range(M.start[i], M.start[i + 1]):
            M.value[k] *= by_row[i] * it.unit[M.index[k]]
    return norm(nonzeros(M), M.value) < INFINITY


cdef object in_user_units(const double* values, const double* unit, Index count, double factor, bint divides):
    cdef Index j
    array = empty(count)
    cdef double* result = <double*>cnp.PyArray_DATA(array)
    for j in range(count):
        result[j] = factor * (values[j] / unit[j] if divides else values[j] * unit[j])
    return array


@cython.final
cdef class Iterate(Owner):
    def __cinit__(self, source, Index n, Index m):
        cdef Py_ssize_t size = <Py_ssize_t>n + m
        self.source, self.n, self.m, self.unit, self.state = source, n, m, self.reals(6 * size), self.flags(size)
        self.lower, self.upper, self.values = self.unit + size, self.unit + 2 * size, self.unit + 3 * size
        self.multipliers, self.gradient = self.unit + 4 * size, self.unit + 5 * size
        self.row_unit, self.user_x, self.user_y = self.gradient + n, empty(n), empty(m)

    cdef int take_scales(self, scales) except -1:
        self.objective_scale, self.objective_floor = scales.objective, scales.objective_floor
        memcpy(self.unit, entries(plain(scales.x), self.n), self.n * sizeof(double))
        memcpy(self.unit + self.n, entries(plain(scales.rows), self.m), self.m * sizeof(double))
        memcpy(self.row_unit, entries(plain(scales.row_units), self.m), self.m * sizeof(double))
        return 0

    cdef int load(self, x, y, working_set, sides) except -1:
        cdef Index i, j, n = self.n, m = self.m
        x, y, lb, ub, l, u = plain(x), plain(y), plain(sides[0]), plain(sides[1]), plain(sides[2]), plain(sides[3])
        cdef const double* given = entries(x, n)
        cdef Box box = Box(entries(lb, n), entries(ub, n))
        for j in range(n):
            self.lower[j], self.upper[j] = box.lower[j] / self.unit[j], box.upper[j] / self.unit[j]
            self.values[j] = min(max(given[j] / self.unit[j], self.lower[j]), self.upper[j])
        given, box = entries(y, m), Box(entries(l, m), entries(u, m))
        for i in range(m):
            j = n + i
            self.lower[j], self.upper[j] = box.lower[i] * self.unit[j], box.upper[i] * self.unit[j]
            self.multipliers[j] = given[i] * self.objective_scale / self.unit[j]
            if not fabs((self.lower if given[i] > 0 else self.upper)[j] + given[i]) < INFINITY:
                self.multipliers[j] = 0
        if working_set is not None and len(working_set) == n + m:
            working_set = cnp.PyArray_FROM_OTF(working_set, cnp.NPY_INT8, cnp.NPY_ARRAY_IN_ARRAY)
            memcpy(self.state, cnp.PyArray_DATA(working_set), n + m)
        else:
            memset(self.state, BASIC, n + m)
        self.evaluations = self.hessians = 0
        return 0

    cdef bint evaluate(self) except -1:
        cdef Index j, n = self.n
        cdef double* x = <double*>cnp.PyArray_DATA(self.user_x)
        for j in range(n):
            x[j] = self.values[j] * self.unit[j]
        self.evaluations += 1
        f, c = self.source.values(self.user_x)
        self.f, c = f * self.objective_scale, plain(c)
        cdef const double* given = entries(c, self.m)
        for j in range(self.m):
            self.values[n + j] = given[j] * self.unit[n + j]
        if not fabs(self.f) + norm(self.m, self.values + n) < 1e200:
            return False
        g, J = self.source.derivatives(self.user_x)
        g = plain(g)
        given = entries(g, n)
        for j in range(n):
            self.gradient[j] = given[j] * self.unit[j] * self.objective_scale
        return read_scaled(self, J, self.unit + n, self.m, &self.jacobian) and norm(n, self.gradient) < INFINITY

    cdef bint evaluate_hessian(self) except -1:
        cdef Index i
        cdef double* weights = <double*>cnp.PyArray_DATA(self.user_y)
        for i in range(self.m):
            weights[i] = -self.multipliers[self.n + i] * self.unit[self.n + i]
        self.hessians += 1
        return read_scaled(self, self.source.hessian(self.user_x, self.objective_scale, self.user_y), self.unit,
                           self.n, &self.hessian)

    cdef double measure(self) noexcept:
        cdef Index i, n = self.n
        cdef const double* y = self.multipliers + n
        cdef double excess, violation = 0
        memcpy(self.multipliers, self.gradient, n * sizeof(double))
        self.violation = 0
        for i in range(self.m):
            if y[i] != 0:
                add_column_to_dense(&self.jacobian, i, -y[i], self.multipliers)
            excess = max(self.lower[n + i] - self.values[n + i], self.values[n + i] - self.upper[n + i])
            violation = max(violation, excess / self.row_unit[i])
            self.violation = max(self.violation, excess / self.unit[n + i])
        cdef Stationarity found = measure_stationarity(n, self.multipliers, self.gradient, self.values,
                                                       Box(self.lower, self.upper), self.unit, self.objective_scale,
                                                       self.objective_floor)
        cdef double gap = largest_gap(self.m, y, self.values + n, Box(self.lower + n, self.upper + n), INFINITY)
        self.stationarity, self.gap = found.user, gap / found.user_size
        if norm(self.m, y) > CANCELLING * found.user_size:
            return INFINITY
        # No variable's own terms are smaller than the objective's unit.
        return max(violation, found.user * max(found.user_size / (OWN_TERMS * self.objective_scale), 1.0), found.scaled,
                   self.gap, gap / found.scaled_size)

    cdef tuple export(self):
        cdef Index j, n = self.n
        cdef cnp.npy_intp size = n + self.m
        cdef double inverse = 1 / self.objective_scale
        working_set = cnp.PyArray_EMPTY(1, &size, cnp.NPY_INT8, 0)
        memcpy(cnp.PyArray_DATA(working_set), self.state, size)
        z = in_user_units(self.multipliers, self.unit, n, inverse, True)
        cdef double* entry = <double*>cnp.PyArray_DATA(z)
        for j in range(n):
            if fabs(self.values[j] - (self.lower if entry[j] > 0 else self.upper)[j]) > 1e-6 * (
                    1 + fabs(self.values[j])):
                entry[j] = 0
        return (in_user_units(self.values, self.unit, n, 1, False), self.f * inverse,
                in_user_units(self.gradient, self.unit, n, inverse, True),
                in_user_units(self.values + n, self.unit + n, self.m, 1, True),
                in_user_units(self.multipliers + n, self.unit + n, self.m, inverse, False), z, working_set)
