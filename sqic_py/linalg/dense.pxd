"""Kernels on contiguous vectors: inlined loops when short, BLAS from 24 entries on."""

from libc.math cimport INFINITY, fabs, sqrt
from scipy.linalg.cython_blas cimport daxpy, ddot, drot

from sqic_py.linalg.types cimport Index

cdef enum:
    BLAS_LENGTH = 24

cdef struct Rotation:
    double cosine
    double sine


cdef inline double dot(Index n, const double* x, const double* y) noexcept nogil:
    cdef int one = 1
    cdef Index i
    cdef double even = 0, odd = 0
    if n >= BLAS_LENGTH:
        return ddot(&n, <double*>x, &one, <double*>y, &one)
    for i in range(0, n - 1, 2):
        even += x[i] * y[i]
        odd += x[i + 1] * y[i + 1]
    if n > 0 and n & 1:
        even += x[n - 1] * y[n - 1]
    return even + odd


cdef inline void axpy(Index n, double factor, const double* x, double* y) noexcept nogil:
    cdef int one = 1
    cdef Index i
    if n >= BLAS_LENGTH:
        daxpy(&n, &factor, <double*>x, &one, y, &one)
    else:
        for i in range(n):
            y[i] += factor * x[i]


cdef inline double norm(Index n, const double* x) noexcept nogil:
    """The largest magnitude, or infinity if there is a NaN."""
    cdef Index i
    cdef double even = 0, odd = 0, total = 0
    for i in range(0, n - 1, 2):
        even, odd, total = max(even, fabs(x[i])), max(odd, fabs(x[i + 1])), total + (x[i] + x[i + 1])
    if n & 1:
        even, total = max(even, fabs(x[n - 1])), total + x[n - 1]
    return max(even, odd) if total == total else INFINITY


cdef inline Rotation annihilating(double kept, double removed) noexcept nogil:
    """The plane rotation that turns (kept, removed) into (r, 0)."""
    cdef double length = sqrt(kept * kept + removed * removed)
    if length == 0:
        return Rotation(1, 0)
    return Rotation(kept / length, removed / length)


cdef inline void rotate(Index n, Rotation g, double* x, double* y) noexcept nogil:
    cdef int one = 1
    cdef Index i
    cdef double first
    if g.sine == 0 and g.cosine == 1:
        return
    if n >= BLAS_LENGTH:
        drot(&n, x, &one, y, &one, &g.cosine, &g.sine)
    else:
        for i in range(n):
            first = x[i]
            x[i] = g.cosine * first + g.sine * y[i]
            y[i] = g.cosine * y[i] - g.sine * first


cdef inline void back_substitute(Index n, const double* R, Py_ssize_t stride, double* x) noexcept nogil:
    """x ← R⁻¹x for an upper triangle stored by rows."""
    cdef Index i
    for i in range(n - 1, -1, -1):
        x[i] = (x[i] - dot(n - i - 1, R + i * stride + i + 1, x + i + 1)) / R[i * stride + i]


cdef inline void forward_substitute(Index n, const double* R, Py_ssize_t stride, double* x) noexcept nogil:
    """x ← R⁻ᵀx for an upper triangle stored by rows."""
    cdef Index i
    for i in range(n):
        if x[i] != 0:
            x[i] /= R[i * stride + i]
            axpy(n - i - 1, -x[i], R + i * stride + i + 1, x + i + 1)
