"""Ruiz equilibration of the KKT matrix (§7.1)."""

cimport cython
from libc.math cimport fabs, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from sqic_py.linalg.types cimport Index, Matrix

cdef enum:
    MAX_PASSES = 10

cdef double BALANCED = 1.7        # every norm within this factor of one: rounding to powers of two undoes more
cdef double HEADROOM = 1e3        # how far scaling may shrink a range, or lift a cost above the others
cdef double MAX_SCALE = 2.0 ** 40   # an entry that needs more is better left small


cdef inline double power_of_two(double value) noexcept nogil:
    """The nearest one, within the limits of a scale factor."""
    cdef uint64_t bits
    value = min(max(value, 1 / MAX_SCALE), MAX_SCALE) * 1.4142135623730951
    memcpy(&bits, &value, 8)
    bits &= <uint64_t>0x7FF << 52
    memcpy(&value, &bits, 8)
    return value


cdef inline double scaled_norm(const Matrix* M, Index j, const double* scale) noexcept nogil:
    cdef Index k
    cdef double size = 0
    for k in range(M.start[j], M.start[j + 1]):
        size = max(size, fabs(M.value[k]) * scale[M.index[k]])
    return size


cdef double typical(const double* values, const double* scale, Index count) noexcept nogil:
    """The squared mean square root of the nonzeros, which one outlier does not decide. Zero if none."""
    cdef Index j, found = 0
    cdef double total = 0
    for j in range(count):
        if values[j] != 0:
            total += sqrt(fabs(values[j]) * (scale[j] if scale else 1))
            found += 1
    return (total / found) ** 2 if found else 0


cdef void find_limits(Problem p, double* limit) noexcept nogil:
    """A column of mere rounding noise must not be blown up until its range vanishes or its cost drowns the rest."""
    cdef Index j
    cdef double cost = typical(p.c, NULL, p.n)
    for j in range(p.n):
        limit[j] = min(MAX_SCALE, HEADROOM * (p.upper[j] - p.lower[j]))
        if p.c[j] != 0:
            limit[j] = min(limit[j], HEADROOM * cost / fabs(p.c[j]))
        limit[j] = max(limit[j], 1.0) if p.lower[j] < p.upper[j] else HEADROOM


cdef void equilibrate(Problem p, double weight, double* scale, double* norms, const double* limit) noexcept nogil:
    """Scales [weight·H Aᵀ; A 0] symmetrically."""
    cdef Index j, n = p.n
    cdef bint balanced
    for j in range(p.size):
        scale[j] = 1
    for _ in range(MAX_PASSES):
        balanced = True
        for j in range(n):
            norms[j] = scale[j] * max(weight * scaled_norm(&p.H, j, scale), scaled_norm(&p.A, j, scale + n))
            if norms[j] > 0:
                norms[j] = max(norms[j], (scale[j] / limit[j]) ** 2)
        for j in range(n, p.size):
            norms[j] = scale[j] * scaled_norm(&p.rows, j - n, scale)
        for j in range(p.size):
            if norms[j] > 0:
                balanced &= 1 / BALANCED < norms[j] < BALANCED
                scale[j] /= sqrt(norms[j])
        if balanced:
            break


cdef void apply(Matrix* M, const double* by_row, const double* by_column, double factor) noexcept nogil:
    cdef Index j, k
    for j in range(M.columns):
        for k in range(M.start[j], M.start[j + 1]):
            M.value[k] *= by_row[M.index[k]] * by_column[j] * factor


@cython.final
cdef class ScaledProblem(Problem):
    def __cinit__(self, Problem original):
        self.allocate(original.n, original.m)
        self.scale = self.reals(self.size)

    cdef int load_matrices(self, Problem original) except -1 nogil:
        cdef Index j, n = self.n
        cdef double* norms = self.hessian_norm
        cdef double curvature = typical(original.hessian_norm, NULL, n)
        find_limits(original, self.c)
        equilibrate(original, 1 / curvature if curvature else 1, self.scale, norms, self.c)
        for j in range(self.size):
            self.scale[j] = power_of_two(self.scale[j])
        for j in range(self.size):
            norms[j] = scaled_norm(&original.H, j, self.scale) if j < n else 0
        cdef double size = max(typical(norms, self.scale, n), typical(original.c, self.scale, n))
        self.objective_scale = power_of_two(1 / sqrt(size)) ** 2 if size else 1
        self.copy_matrix(&original.H, &self.H)
        self.copy_matrix(&original.A, &self.A)
        apply(&self.H, self.scale, self.scale, self.objective_scale)
        apply(&self.A, self.scale + n, self.scale, 1)
        for j in range(n, self.size):
            self.scale[j] = 1 / self.scale[j]
        self.load_vectors(original)
        return self.complete()

    cdef void load_vectors(self, Problem original) noexcept nogil:
        cdef Index j
        cdef double inverse
        for j in range(self.size):
            inverse = 1 / self.scale[j]
            self.c[j] = original.c[j] * self.scale[j] * self.objective_scale
            self.lower[j], self.upper[j] = original.lower[j] * inverse, original.upper[j] * inverse
