"""The residuals of an answer to a problem with cones. Each error is compared with the terms that produced it."""

cimport cython
from libc.math cimport INFINITY, fabs

from sqic_py.cones.violation cimport Violation, measure_cone
from sqic_py.core.tolerances cimport FLAT, ROUNDING
from sqic_py.core.types cimport Matrix
from sqic_py.linalg.dense cimport dot
from sqic_py.linalg.precise cimport Sum, less, precise_dot, rounded
from sqic_py.methods.interior.nesterov_todd cimport tail_norm
from sqic_py.model.problem cimport AT_LOWER, AT_UPPER, is_fixed, leaned_on
from sqic_py.qp.verification.answer cimport SMALL

cdef enum:
    SHORT = 16   # terms, whose plain sum is far more accurate than any tolerance

# The duality gap as a sum of magnitudes, so that no error hides another, and what the rounding of the point explains.
cdef struct Gap:
    double error, rounding
    double size   # of the objective's two parts


cdef inline Sum product(const Matrix* M, Index j, const double* x) noexcept nogil:
    cdef Index k
    cdef Sum total = Sum(0, 0, 0)
    if M.start[j + 1] - M.start[j] > SHORT:
        return precise_dot(M, j, x)
    for k in range(M.start[j], M.start[j + 1]):
        total.high += M.value[k] * x[M.index[k]]
        total.terms += fabs(M.value[k] * x[M.index[k]])
    return total


cdef inline double floor_of(double unit) noexcept nogil:
    """The size below which terms are not resolved, as for a QP."""
    return min(SMALL * unit, 1.0)


cdef inline bint may_lean(ConeAnswer a, Index j, double multiplier) noexcept nogil:
    return fabs(leaned_on(a.data, j, multiplier)) < INFINITY if a.is_interior else a.state[j] * multiplier < 0


cdef void measure_rows(ConeAnswer a, Problem p, const double* scale, Gap* gap) noexcept nogil:
    cdef Index j
    cdef Sum activity
    cdef double y
    for j in range(p.n, p.size - a.start[a.count]):
        activity, y = product(&p.rows, j - p.n, a.x), a.x[j]
        a.primal = max(a.primal, max(p.lower[j] - rounded(activity), rounded(activity) - p.upper[j])
                       / (activity.terms + floor_of(scale[j])))
        gap.error += fabs(y * less(activity, leaned_on(p, j, y)))
        gap.rounding += fabs(y) * activity.terms


cdef void measure_cones(ConeAnswer a, Problem p, const double* scale, Gap* gap) noexcept nogil:
    """What rounding does not explain of a violation is compared with the cone's own size too: its terms may be large
    only because the origin is far."""
    cdef Index b, i, size, row
    cdef double* s
    cdef Violation violation
    for b in range(a.count):
        row, size, s = p.m - a.start[a.count] + a.start[b], a.start[b + 1] - a.start[b], a.s + a.start[b]
        violation = measure_cone(p, scale, row, size, a.x, False, s, a.terms)
        if violation.amount > 0:
            a.primal = max(a.primal, violation.amount / (violation.terms + floor_of(violation.unit)),
                           (violation.amount - FLAT * violation.terms) / (fabs(s[0]) + min(violation.unit, 1.0)))
        gap.error += fabs(dot(size, s, a.y + row))
        for i in range(size):
            gap.rounding += fabs(a.y[row + i]) * a.terms[i]


cdef void measure_columns(ConeAnswer a, Problem p, ScaledProblem units, Gap* gap) noexcept nogil:
    cdef Index j
    cdef Sum curved, pulled
    cdef double reduced, residuals = 0, quadratic = 0, linear = 0
    for j in range(p.n):
        curved, pulled = product(&p.H, j, a.x), product(&p.A, j, a.y)
        reduced = rounded(curved) - less(pulled, p.c[j])
        if is_fixed(p, j):
            a.state[j] = AT_UPPER if reduced < 0 else AT_LOWER
        a.z[j] = reduced if may_lean(a, j, reduced) else 0
        a.dual = max(a.dual, fabs(reduced - a.z[j]) / (curved.terms + fabs(p.c[j]) + pulled.terms
                                                       + floor_of(1 / (units.scale[j] * units.objective_scale))))
        quadratic, linear = quadratic + a.x[j] * rounded(curved), linear + a.x[j] * p.c[j]
        residuals += a.x[j] * (reduced - a.z[j])
        gap.error += fabs(a.z[j] * (a.x[j] - leaned_on(p, j, a.z[j])))
        gap.rounding += fabs(a.x[j]) * (fabs(rounded(curved)) + fabs(p.c[j]) + pulled.terms)
        a.state[j] *= a.x[j] == leaned_on(p, j, -a.state[j])
    a.objective, gap.error = 0.5 * quadratic + linear, gap.error + fabs(residuals)
    gap.size += max(fabs(quadratic), fabs(linear))


@cython.final
cdef class ConeAnswer(Owner):
    def __cinit__(self, Problem data):
        self.data, self.x, self.state = data, self.reals(3 * <Py_ssize_t>data.size), self.flags(data.size)
        self.y, self.z, self.s = self.x + data.n, self.x + data.size, self.x + data.size + data.n
        self.terms, self.primal, self.dual, self.gap = self.x + 2 * data.size, INFINITY, INFINITY, INFINITY

    cdef void take(self, ScaledProblem units, const double* x, const double* y, const Flag* state,
                   bint is_interior) noexcept nogil:
        cdef Index b, j, first = self.data.size - self.start[self.count]
        self.is_interior = is_interior
        for j in range(self.data.n):
            self.x[j], self.state[j] = x[j] * units.scale[j] if fabs(x[j]) < INFINITY else 0, state[j]
            # Adding zero turns −0.0 into 0.0.
            self.x[j] = min(max(self.x[j], self.data.lower[j]), self.data.upper[j]) + 0.0
        for j in range(self.data.n, self.data.size):
            self.x[j] = y[j - self.data.n] / (units.scale[j] * units.objective_scale)
        for j in range(self.data.n, first):
            self.state[j] = (AT_UPPER if self.x[j] < 0 else AT_LOWER) if is_fixed(self.data, j) else state[j]
            if not may_lean(self, j, self.x[j]):
                self.x[j] = 0
        for b in range(self.count):
            j = first + self.start[b]
            self.x[j] = max(self.x[j], tail_norm(self.start[b + 1] - self.start[b], self.x + j))

    cdef void measure(self, ScaledProblem units) noexcept nogil:
        cdef Gap gap = Gap(0, 0, floor_of(1 / units.objective_scale))
        self.primal = self.dual = 0
        measure_rows(self, self.data, units.scale, &gap)
        measure_cones(self, self.data, units.scale, &gap)
        measure_columns(self, self.data, units, &gap)
        self.gap = max(gap.error - ROUNDING * gap.rounding, 0.0) / gap.size
        if not gap.error + gap.rounding + gap.size < INFINITY:
            self.primal = self.dual = self.gap = INFINITY
