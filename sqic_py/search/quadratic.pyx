"""What the sparse and the dense relaxation of a QP share."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from sqic_py.core.tolerances cimport FLAT
from sqic_py.model.problem cimport BASIC, leaned_on

cdef double MARGIN = 100 * FLAT   # share of its terms by which a sum that must be positive is so


cdef class QuadraticRelaxation(Relaxation):
    cdef int set_up(self, ScaledProblem problem, double offset, Budget budget) except -1:
        self.problem, self.offset, self.budget = problem, offset, budget
        self.n, self.size, self.sums = problem.n, problem.size, self.reals(2 * <Py_ssize_t>problem.n)
        return 0

    cdef void set_bounds(self, Index variable, double lower, double upper) noexcept nogil:
        cdef double inverse = 1 / self.problem.scale[variable]
        self.problem.lower[variable], self.problem.upper[variable] = lower * inverse, upper * inverse

    cdef Outcome solve(self, double cutoff) except Outcome.RAISED nogil:
        cdef Outcome outcome = self.minimize(scaled_objective(self, cutoff))
        if outcome == Outcome.OBJECTIVE_LIMIT and not self.bound > cutoff:
            outcome = self.minimize(INFINITY)
        if outcome == Outcome.TROUBLE:
            self.start_afresh()
            outcome = self.minimize(INFINITY)
        return Outcome.TROUBLE if outcome == Outcome.UNBOUNDED or self.bound != self.bound else outcome

    cdef bint refutes(self, const double* y) noexcept nogil:
        cdef Index i, j, k, n = self.n
        cdef double* z = self.sums
        cdef double* size = self.sums + n
        cdef double bound, support = 0, terms = 0
        memset(z, 0, 2 * <size_t>n * sizeof(double))
        for i in range(self.problem.m):
            bound = leaned_on(self.problem, n + i, y[i])
            if y[i] == 0 or fabs(bound) == INFINITY:
                continue
            support, terms = support + y[i] * bound, terms + fabs(y[i] * bound)
            for k in range(self.problem.rows.start[i], self.problem.rows.start[i + 1]):
                j = self.problem.rows.index[k]
                z[j] -= y[i] * self.problem.rows.value[k]
                size[j] += fabs(y[i] * self.problem.rows.value[k])
        for j in range(n):
            bound = leaned_on(self.problem, j, z[j])
            if fabs(bound) < INFINITY or fabs(z[j]) > FLAT * size[j]:
                support, terms = support + z[j] * bound, terms + fabs(z[j] * bound) + 1e-3 * size[j] * fabs(bound)
        return support > MARGIN * terms

    cdef Index distance(self, const Flag* first, const Flag* second) noexcept nogil:
        cdef Index j, count = 0
        for j in range(self.size):
            count += (first[j] == BASIC) != (second[j] == BASIC)
        return count

    cdef Outcome minimize(self, double cutoff) except Outcome.RAISED nogil:
        return Outcome.TROUBLE

    cdef int start_afresh(self) except -1 nogil:
        return 0
