"""An updated dense QR factorization, by plane rotations."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memmove, memset

from sqic_py.linalg.dense cimport Rotation, annihilating, back_substitute, dot, rotate


cdef inline void rotate_rows(BorderedQR f, Rotation g, Index upper, Index lower, Index rows,
                             Index columns) noexcept nogil:
    rotate(columns - upper, g, f.R + upper * f.stride + upper, f.R + lower * f.stride + upper)
    rotate(rows, g, f.Qt + upper * f.stride, f.Qt + lower * f.stride)


@cython.final
cdef class BorderedQR(Owner):
    def __cinit__(self, Index capacity):
        self.stride = capacity + 1
        self.Qt = <double*>self.resize(NULL, self.stride * self.stride, sizeof(double))
        self.R = <double*>self.resize(NULL, self.stride * self.stride, sizeof(double))
        self.scratch = self.reals(self.stride)

    cdef void append(self, const double* column) noexcept nogil:
        cdef Index i, last = self.size
        cdef double* new_row = self.R + last * self.stride
        for i in range(last):
            self.R[i * self.stride + last] = dot(last, self.Qt + i * self.stride, column)
            self.Qt[i * self.stride + last] = 0
        memcpy(new_row, column, (last + 1) * sizeof(double))
        memset(self.Qt + last * self.stride, 0, last * sizeof(double))
        self.Qt[last * self.stride + last] = 1
        self.size += 1
        for i in range(last):
            if new_row[i] != 0:
                rotate_rows(self, annihilating(self.R[i * self.stride + i], new_row[i]), i, last, self.size, self.size)

    cdef void remove(self, Index position) noexcept nogil:
        cdef Index i, first, last = self.size - 1
        cdef Py_ssize_t stride = self.stride
        cdef double* R = self.R
        cdef double* Qt = self.Qt
        for i in range(last + 1):
            first = max(position, i - 1)
            memmove(R + i * stride + first, R + i * stride + first + 1, (last - first) * sizeof(double))
        for i in range(position, last):
            rotate_rows(self, annihilating(R[i * stride + i], R[(i + 1) * stride + i]), i, i + 1, last + 1, last)
        # Gather the departing row of C in the first row of the factors, and drop that.
        for i in range(last - 1, -1, -1):
            R[(i + 1) * stride + i] = 0
            rotate_rows(self, annihilating(Qt[i * stride + position], Qt[(i + 1) * stride + position]),
                        i, i + 1, last + 1, last)
        for i in range(last):
            memcpy(R + i * stride + i, R + (i + 1) * stride + i, (last - i) * sizeof(double))
            memcpy(Qt + i * stride, Qt + (i + 1) * stride, position * sizeof(double))
            memcpy(Qt + i * stride + position, Qt + (i + 1) * stride + position + 1, (last - position) * sizeof(double))
        self.size = last

    cdef void solve(self, double* x) noexcept nogil:
        cdef Index i
        memcpy(self.scratch, x, self.size * sizeof(double))
        for i in range(self.size):
            x[i] = dot(self.size, self.Qt + i * self.stride, self.scratch)
        back_substitute(self.size, self.R, self.stride, x)

    cdef double condition(self) noexcept nogil:
        cdef Index i
        cdef double least = INFINITY, most = 0, diagonal
        for i in range(self.size):
            diagonal = fabs(self.R[i * self.stride + i])
            least, most = min(least, diagonal), max(most, diagonal)
        return most / least if least > 0 else INFINITY
