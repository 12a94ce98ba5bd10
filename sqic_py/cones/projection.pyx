"""Certificates of infeasibility and unboundedness from the interior iterates, for a problem with cones."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from sqic_py.core.tolerances cimport EPSILON
from sqic_py.kkt.newton.blocks cimport Spectrum
from sqic_py.linalg.dense cimport axpy, dot, norm
from sqic_py.linalg.products cimport multiply_transposed
from sqic_py.methods.interior.nesterov_todd cimport find_axis, tail_norm
from sqic_py.model.problem cimport leaned_on

cdef enum:
    REFINEMENTS = 3

cdef double WEIGHT = sqrt(EPSILON)      # of the proximal terms
cdef double COMPLIANCE = sqrt(WEIGHT)   # of the largest multiplier: one above the product of the two still moves
cdef double FADED = 0.1                 # a multiplier that keeps less than this share belonged to the bounded part
cdef double NEARLY = 3.0                # times the worst violation: a sign that is right by less is not to be trusted


cdef inline bint has_bound(Problem p, Index j, double multiplier) noexcept nogil:
    return fabs(leaned_on(p, j, multiplier)) < INFINITY


cdef inline bint has_both_bounds(Problem p, Index j) noexcept nogil:
    return p.upper[j] - p.lower[j] < INFINITY


cdef double farkas_support(Projection v, Problem p) noexcept nogil:
    """Sets the product to Aᵀy."""
    cdef Index j
    cdef double multiplier, total = 0
    multiply_transposed(&p.A, v.vector + p.n, v.product)
    for j in range(p.size):
        multiplier = -v.product[j] if j < p.n else v.vector[j]
        total += multiplier * leaned_on(p, j, multiplier) if has_bound(p, j, multiplier) else 0
    return total


cdef void weigh_by_size(Projection v, Problem p) noexcept nogil:
    """Each multiplier moves in proportion to its size, so that few of them change sign."""
    cdef Index b, j, size
    cdef const double* w
    cdef double radius, high, margin = 0
    for j in range(p.n):
        margin = max(margin, 0 if has_bound(p, j, -v.product[j]) else NEARLY * fabs(v.product[j]))
    for j in range(p.n):
        v.is_held[j] |= not has_both_bounds(p, j) and fabs(v.product[j]) <= margin
        v.system.added[j] = (WEIGHT if v.is_held[j] else INFINITY if has_both_bounds(p, j)
                             else WEIGHT + fabs(v.product[j]) / COMPLIANCE)
    for j in range(p.n, p.size):
        v.system.added[j] = COMPLIANCE / fabs(v.vector[j]) if j < v.first else WEIGHT
    for b in range(v.system.count):
        w, size = v.vector + v.first + v.system.start[b], v.system.start[b + 1] - v.system.start[b]
        radius = tail_norm(size, w)
        find_axis(size, w, radius, v.system.axis + v.system.start[b])
        high = COMPLIANCE / (w[0] + radius)
        v.system.spectrum[b] = Spectrum(high, COMPLIANCE / fabs(w[0] - radius), high)


cdef void drop_faded(Projection v, Problem p) noexcept nogil:
    cdef Index b, j, size
    for j in range(p.n, v.first):
        if fabs(v.vector[j]) < FADED * fabs(v.before[j]) or not has_bound(p, j, v.vector[j]):
            v.vector[j] = 0
    for b in range(v.system.count):
        j, size = v.first + v.system.start[b], v.system.start[b + 1] - v.system.start[b]
        if v.vector[j] < FADED * v.before[j]:
            memset(v.vector + j, 0, size * sizeof(double))
        v.vector[j] = max(v.vector[j], tail_norm(size, v.vector + j))


cdef double find_rates(Projection v, Problem p) noexcept nogil:
    """Of the variables and the rows along the ray. Returns the worst violation."""
    cdef Index b, j
    cdef double worst = 0
    memcpy(v.product, v.vector, p.n * sizeof(double))
    multiply_transposed(&p.rows, v.vector, v.product + p.n)
    for j in range(v.first):
        worst = max(worst, fabs(v.product[j]) * has_bound(p, j, -v.product[j]))
    for b in range(v.system.count):
        j = v.first + v.system.start[b]
        worst = max(worst, tail_norm(v.system.start[b + 1] - v.system.start[b], v.product + j) - v.product[j])
    return worst


cdef void hold_violated(Projection v, Problem p, double margin) noexcept nogil:
    """What the ray violates, or nearly, becomes an equation. A cone is held on its boundary, or at its apex."""
    cdef Index b, j, size
    cdef double radius
    for j in range(v.first):
        v.is_held[j] |= (p.lower[j] > -INFINITY and v.product[j] <= margin
                         or p.upper[j] < INFINITY and v.product[j] >= -margin)
        v.system.added[j] = WEIGHT if v.is_held[j] == (j >= p.n) else INFINITY
        v.vector[j] *= not v.is_held[j]
    for b in range(v.system.count):
        j, size = v.first + v.system.start[b], v.system.start[b + 1] - v.system.start[b]
        radius = tail_norm(size, v.product + j)
        find_axis(size, v.product + j, radius, v.system.axis + v.system.start[b])
        v.is_held[j] = max(v.is_held[j], (v.product[j] - radius <= margin) + (v.product[j] + radius <= 2 * margin))
        v.system.added[j] = WEIGHT
        v.system.spectrum[b] = (Spectrum(0, 0, 0) if v.is_held[j] == 2
                                else Spectrum(INFINITY, 0 if v.is_held[j] else INFINITY, INFINITY))


@cython.final
cdef class Projection(Owner):
    def __cinit__(self, BlockSystem system):
        cdef Py_ssize_t size = system.problem.size
        self.problem, self.system, self.first = system.problem, system, system.problem.n + system.first
        self.vector, self.is_held = self.reals(4 * size), self.flags(size)
        self.before, self.product, self.step = self.vector + size, self.vector + 2 * size, self.vector + 3 * size

    cdef void begin(self, const double* x, const double* y) noexcept nogil:
        memset(self.vector, 0, self.problem.size * sizeof(double))
        memset(self.is_held, 0, self.problem.size)
        axpy(self.problem.n, 1 / (norm(self.problem.n, x) or 1), x, self.vector)
        axpy(self.problem.m, 1 / (norm(self.problem.m, y) or 1), y, self.vector + self.problem.n)

    cdef bint improve_farkas(self) except -1 nogil:
        cdef Index j, n = self.problem.n, m = self.problem.m
        if not farkas_support(self, self.problem) > 0:
            return False
        weigh_by_size(self, self.problem)
        self.system.factorize_flat()
        memcpy(self.before, self.vector, self.problem.size * sizeof(double))
        for _ in range(REFINEMENTS):
            multiply_transposed(&self.problem.A, self.vector + n, self.step)
            memset(self.step + n, 0, m * sizeof(double))
            for j in range(n):
                self.step[j] *= self.is_held[j]
            self.system.solve(self.step)
            axpy(m, -1, self.step + n, self.vector + n)
        drop_faded(self, self.problem)
        return FADED ** 3 < norm(m, self.vector + n) < INFINITY

    cdef bint improve_ray(self) except -1 nogil:
        cdef Index n = self.problem.n
        hold_violated(self, self.problem, NEARLY * find_rates(self, self.problem))
        self.system.factorize()
        for _ in range(REFINEMENTS):
            multiply_transposed(&self.problem.H, self.vector, self.step)
            multiply_transposed(&self.problem.rows, self.vector, self.step + n)
            self.system.solve(self.step)
            axpy(n, -1, self.step, self.vector)
        return dot(n, self.problem.c, self.vector) < 0 and FADED ** 3 < norm(n, self.vector) < INFINITY
