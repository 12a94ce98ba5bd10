"""Limited-memory BFGS directions for a problem with bounds alone, which need no QP."""

cimport cython
cimport numpy as cnp
from libc.math cimport sqrt
from libc.string cimport memcpy

from sqic_py.core.memory cimport Owner
from sqic_py.core.tolerances cimport EPSILON
from sqic_py.core.types cimport Index
from sqic_py.linalg.dense cimport axpy, dot
from sqic_py.sqp.functions.buffers cimport empty, entries, plain

cnp.import_array()


@cython.final
cdef class SecantPairs(Owner):
    """The last steps s and changes of the gradient y, in a ring."""

    cdef Index n, memory, newest
    cdef readonly Index count
    cdef double* s
    cdef double* y
    cdef double* is_free
    cdef double* masked
    cdef double* alpha
    cdef double* curvature   # sᵀy over the free variables, or zero for a pair that is passed over

    def __cinit__(self, Index n, Index memory):
        cdef Py_ssize_t ring = <Py_ssize_t>n * memory
        self.n, self.memory, self.s = n, memory, self.reals(2 * ring + 2 * <Py_ssize_t>n + 2 * memory)
        self.y, self.is_free, self.masked = self.s + ring, self.s + 2 * ring, self.s + 2 * ring + n
        self.alpha, self.curvature = self.masked + n, self.masked + n + memory

    def learn(self, old, new):
        cdef Index n = self.n
        x0, x1, g0, g1 = plain(old.x), plain(new.x), plain(old.g), plain(new.g)
        self.newest, self.count = (self.newest + 1) % self.memory, min(self.count + 1, self.memory)
        cdef double* s = self.s + <Py_ssize_t>self.newest * n
        cdef double* y = self.y + <Py_ssize_t>self.newest * n
        memcpy(s, entries(x1, n), n * sizeof(double))
        memcpy(y, entries(g1, n), n * sizeof(double))
        axpy(n, -1, entries(x0, n), s)
        axpy(n, -1, entries(g0, n), y)

    def multiply(self, double factor):
        cdef Py_ssize_t k
        for k in range(<Py_ssize_t>self.n * self.memory):
            self.y[k] *= factor

    def forget(self):
        learnt, self.count = self.count > 0, 0
        return learnt

    cdef void apply_inverse(self, double* d) noexcept:
        """The two-loop recursion on the free variables. The entries of the others are zero, and stay so."""
        cdef Index age, j, k, n = self.n
        cdef const double* s
        cdef const double* y
        cdef double squares, scale = 0
        for age in range(self.count):
            k = (self.newest - age + self.memory) % self.memory
            s, y = self.s + <Py_ssize_t>k * n, self.y + <Py_ssize_t>k * n
            for j in range(n):
                self.masked[j] = y[j] * self.is_free[j]
            squares, self.curvature[k] = dot(n, self.masked, self.masked), dot(n, self.masked, s)
            if not self.curvature[k] > EPSILON * squares:
                self.curvature[k] = 0
                continue
            scale, self.alpha[k] = scale or self.curvature[k] / squares, dot(n, s, d) / self.curvature[k]
            axpy(n, -self.alpha[k], self.masked, d)
        scale = scale or 1 / (sqrt(dot(n, d, d)) or 1)
        for j in range(n):
            d[j] *= scale
        for age in range(self.count - 1, -1, -1):
            k = (self.newest - age + self.memory) % self.memory
            if self.curvature[k]:
                s, y = self.s + <Py_ssize_t>k * n, self.y + <Py_ssize_t>k * n
                scale = self.alpha[k] - dot(n, y, d) / self.curvature[k]
                for j in range(n):
                    d[j] += scale * s[j] * self.is_free[j]

    def direction(self, point, lb, ub):
        """Downhill in the variables that the gradient does not press against a bound, and its slope."""
        cdef Index j, n = self.n
        at, gradient, lb, ub, direction = plain(point.x), plain(point.g), plain(lb), plain(ub), empty(n)
        cdef const double* x = entries(at, n)
        cdef const double* g = entries(gradient, n)
        cdef const double* lower = entries(lb, n)
        cdef const double* upper = entries(ub, n)
        cdef double* d = entries(direction, n)
        for j in range(n):
            self.is_free[j] = ((x[j] > lower[j]) | (g[j] < 0)) & ((x[j] < upper[j]) | (g[j] > 0))
            d[j] = -g[j] * self.is_free[j]
        self.apply_inverse(d)
        for j in range(n):
            d[j] *= ((x[j] > lower[j]) | (d[j] > 0)) & ((x[j] < upper[j]) | (d[j] < 0))
        return direction, dot(n, g, d)
