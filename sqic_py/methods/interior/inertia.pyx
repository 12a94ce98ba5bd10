"""Inertia correction."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy

from sqic_py.core.budget cimport is_overdue
from sqic_py.core.types cimport Index
from sqic_py.linalg.dense cimport axpy
from sqic_py.linalg.sparse cimport scaled_norm
from sqic_py.model.problem cimport Problem
from sqic_py.model.units cimport typical_size

OPEN_RANGE = 1e4
cdef double WIDTH_SPREAD = 16.0   # either way from the usual width
cdef double RISE = 3.0            # of a shift that was too small
cdef double CAUTION = 1.5         # and of one that gave a short step
cdef double SHORT = 0.2
cdef double FIRST_FALL = 0.8      # the fall quickens for as long as it succeeds
cdef double FASTEST_FALL = 0.1
cdef double LEAST_SHIFT = 1e-5
cdef double RELAXATION = 0.85     # a slower one finds lower minimizers, in more iterations
cdef double LEAST_CONVEXIFICATION = 0.02
cdef double SLIGHT_CURVATURE = 1e-6
cdef double PENALTY = 1e8         # on the equalities


cdef void find_widths(Problem problem, double* width) noexcept nogil:
    """Ranges follow the user's units exactly, as scaling does not. One far from the others says little of its unit."""
    cdef Index j, n = problem.n
    for j in range(n):
        width[j] = problem.upper[j] - problem.lower[j]
        width[j] = width[j] if width[j] < OPEN_RANGE else 0
    cdef double usual = typical_size(width, NULL, n) or 2
    for j in range(n):
        width[j] = min(max(width[j] or usual, usual / WIDTH_SPREAD), usual * WIDTH_SPREAD)
    for j in range(n, problem.size):
        width[j] = scaled_norm(&problem.rows, j - n, width) or usual


@cython.final
cdef class InertiaCorrection(Owner):
    def __cinit__(self, NewtonSystem system):
        cdef Problem problem = system.problem
        cdef Index j, k
        cdef double total
        self.system, self.deficit, self.shift, self.fall = system, self.reals(problem.n), 1, FIRST_FALL
        self.anchor, self.width, self.curvature = self.reals(problem.n), self.reals(problem.size), self.reals(problem.n)
        find_widths(problem, self.width)
        for j in range(problem.n):
            total = 0
            for k in range(problem.H.start[j], problem.H.start[j + 1]):
                total += fabs(problem.H.value[k]) * self.width[problem.H.index[k]]
            self.deficit[j] = 1.01 * max(total / self.width[j] - 2 * max(problem.hessian_diagonal[j], 0.0), 0.0)
            self.curvature[j] = scaled_norm(&problem.H, j, self.width) / self.width[j]
            self.bend = max(self.bend, self.curvature[j] * self.width[j] ** 2)

    cdef bint is_nearly_convex(self, const Flag* equalities) except -1 nogil:
        self.system.factorize_damped(equalities, SLIGHT_CURVATURE, 1 / PENALTY, 0)
        self.is_concave = not self.system.has_right_inertia()
        self.shift = self.is_concave
        return not self.is_concave

    cdef void convexify(self, const double* anchor) noexcept nogil:
        memcpy(self.anchor, anchor, self.system.problem.n * sizeof(double))
        self.convexification = 1

    cdef void add_penalty_gradient(self, const double* x, double* gradient) noexcept nogil:
        cdef Index j
        for j in range(self.system.problem.n if self.convexification else 0):
            gradient[j] += self.convexification * self.deficit[j] * (x[j] - self.anchor[j])

    cdef int factorize(self) except -1 nogil:
        cdef double applied = 0
        while True:
            axpy(self.system.problem.n, self.shift - applied, self.deficit, self.system.added)
            self.system.factorize()
            if self.shift == 1 or self.system.has_right_inertia() or is_overdue(self.system.budget):
                return 0
            applied, self.fall = self.shift, FIRST_FALL
            self.shift = min(max(RISE * self.shift, 10 * LEAST_SHIFT), 1.0)

    cdef void note_step(self, double length) noexcept nogil:
        if length < SHORT:
            self.shift, self.fall = min(CAUTION * self.shift, 1.0), FIRST_FALL
            return
        self.convexification *= RELAXATION * (self.convexification > LEAST_CONVEXIFICATION)
        self.shift = max(self.shift * self.fall * (self.shift > LEAST_SHIFT), self.convexification)
        self.fall = max(self.fall * FIRST_FALL, FASTEST_FALL)
