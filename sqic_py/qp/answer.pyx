"""Verification. Nothing here trusts a method: sums are in extended precision, on unscaled data."""

cimport cython
from libc.math cimport INFINITY, fabs

from sqic_py.kkt.problem cimport AT_LOWER, AT_UPPER, BASIC, HELD
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.sparse cimport column_magnitude, column_norm, precise_dot
from sqic_py.linalg.types cimport Index

cdef double NEGLIGIBLE = 1e-14   # a relative error that is not worth a closer look
cdef double ROUNDING = 1e-14     # share of a certificate that a stable solve leaves as error
cdef double CANCELLED = 1e-10    # share of its terms that a sum may keep and count as zero
cdef double FLAT = 1e-13         # the same for positive curvature, where an ill-conditioned H must not pass


cdef inline double row_floor(Problem data, Index i) noexcept nogil:
    """What a row's violation is compared with at x = 0."""
    return min(1.0, data.row_norm[i]) if data.row_norm[i] else 1


cdef inline double signed_multiplier(Answer a, Index j, double multiplier) noexcept nogil:
    if a.data.lower[j] == a.data.upper[j]:
        a.state[j] = AT_UPPER if multiplier < 0 else AT_LOWER
        return multiplier
    return multiplier if a.state[j] * multiplier < 0 else 0


cdef inline double leaned_on(Problem data, Index j, double multiplier) noexcept nogil:
    return 0 if multiplier == 0 else data.lower[j] if multiplier > 0 else data.upper[j]


cdef long double measure_rows(Answer a) noexcept nogil:
    """Returns Σ y·bound."""
    cdef Index i, n = a.data.n
    cdef const double* lower = a.data.lower + n
    cdef const double* upper = a.data.upper + n
    cdef long double activity, support = 0
    cdef double violation, worst = 0, own = 0, bare = 0, size = norm(n, a.x)
    for i in range(a.data.m):
        activity = precise_dot(&a.data.rows, i, a.x)
        size = max(size, fabs(<double>activity))
        if a.state[n + i] == BASIC:
            violation = max(<double>(lower[i] - activity) if lower[i] > -INFINITY else 0,
                            <double>(activity - upper[i]) if upper[i] < INFINITY else 0)
        else:
            violation = fabs(<double>(activity - (lower[i] if a.state[n + i] == AT_LOWER else upper[i])))
        a.y[i] = signed_multiplier(a, n + i, a.y[i])
        support += <long double>a.y[i] * leaned_on(a.data, n + i, a.y[i])
        worst = max(worst, violation)
        if violation > max(own, NEGLIGIBLE) * row_floor(a.data, i):
            own = max(own, violation / (row_floor(a.data, i) + column_magnitude(&a.data.rows, i, a.x)))
        if violation > NEGLIGIBLE:
            bare = max(bare, violation / (a.data.row_norm[i] + fabs(<double>activity)))
    a.primal, a.absolute, a.bare_violation = max(own, worst / (1 + size)), worst, bare
    return support


@cython.final
cdef class Answer(Owner):
    def __cinit__(self, Problem data):
        self.data, self.x = data, self.reals(4 * <Py_ssize_t>data.n + 2 * <Py_ssize_t>data.m)
        self.z, self.ray, self.y = self.x + data.n, self.x + 2 * data.n, self.x + 3 * data.n
        self.state = <Flag*>(self.y + data.m)

    cdef void take(self, const double* x, const double* y, const Flag* state, ScaledProblem scaled) noexcept nogil:
        cdef Index j, n = self.data.n
        cdef const double* scale = scaled.scale if scaled is not None else NULL
        for j in range(n):
            self.x[j] = x[j] * scale[j] if scale else x[j]
        for j in range(self.data.m):
            self.y[j] = 0 if y == NULL else y[j] / (scale[n + j] * scaled.objective_scale) if scale else y[j]
        for j in range(self.data.size):
            self.state[j] = state[j] if state and state[j] != HELD else BASIC
            if self.state[j] != BASIC and fabs(leaned_on(self.data, j, -self.state[j])) == INFINITY:
                self.state[j] = BASIC

    cdef void clip(self) noexcept nogil:
        cdef Index j
        cdef double value
        for j in range(self.data.n):
            value = self.x[j] if fabs(self.x[j]) < INFINITY else 0
            value = min(max(value, self.data.lower[j]), self.data.upper[j])
            # Adding zero turns −0.0 into 0.0.
            self.x[j] = (value if self.state[j] == BASIC else leaned_on(self.data, j, -self.state[j])) + 0.0

    cdef void measure(self) noexcept nogil:
        cdef Index j, n = self.data.n
        cdef const double* c = self.data.c
        cdef long double curved, pulled, reduced, quadratic = 0, linear = 0, columns = 0, rows = measure_rows(self)
        cdef double error, worst = 0, own = 0, size = norm(n, c)
        cdef double floor = min(1.0, max(size, norm(n, self.data.hessian_norm))) or 1
        for j in range(n):
            curved, pulled = precise_dot(&self.data.H, j, self.x), precise_dot(&self.data.A, j, self.y)
            reduced = curved + c[j] - pulled
            self.z[j] = signed_multiplier(self, j, <double>reduced)
            quadratic, linear = quadratic + curved * self.x[j], linear + <long double>c[j] * self.x[j]
            columns += <long double>self.z[j] * leaned_on(self.data, j, self.z[j])
            size = max(size, fabs(<double>curved), fabs(<double>pulled), fabs(self.z[j]))
            error = fabs(<double>(reduced - self.z[j]))
            worst = max(worst, error)
            if error > max(own, NEGLIGIBLE) * floor:
                own = max(own, error / (floor + fabs(c[j]) + column_magnitude(&self.data.H, j, self.x)
                                        + column_magnitude(&self.data.A, j, self.y)))
        error = fabs(<double>(quadratic + linear - rows - columns))
        self.objective, self.dual_objective = <double>(quadratic / 2 + linear), <double>(rows + columns - quadratic / 2)
        self.dual, self.absolute = max(own, worst / (1 + size)), max(self.absolute, worst, error)
        self.gap = error / (1 + max(fabs(<double>quadratic), fabs(<double>linear),
                                    fabs(<double>rows), fabs(<double>columns)))
        if not error + size + fabs(self.objective) < INFINITY:
            self.primal = self.dual = self.gap = self.absolute = INFINITY

    cdef bint proves_infeasible(self, double tolerance) noexcept nogil:
        cdef Index i, j, n = self.data.n, m = self.data.m
        cdef long double term, support = 0
        cdef double terms = 0, floor = 0, size = 0
        for i in range(m):
            if not fabs(leaned_on(self.data, n + i, self.y[i])) < INFINITY:
                self.y[i] = 0
            size = max(size, fabs(self.y[i]) * self.data.row_norm[i])
            floor = max(floor, fabs(self.y[i]) * row_floor(self.data, i))
        cdef double largest = norm(m, self.y)
        for j in range(n):
            self.z[j] = -<double>precise_dot(&self.data.A, j, self.y)
            if fabs(leaned_on(self.data, j, self.z[j])) == INFINITY or fabs(self.z[j]) <= ROUNDING * size:
                if fabs(self.z[j]) <= (CANCELLED * column_magnitude(&self.data.A, j, self.y)
                                       + ROUNDING * min(size, largest * column_norm(&self.data.A, j))):
                    self.z[j] = 0
        for j in range(n + m):
            term = self.z[j] if j < n else self.y[j - n]
            term *= leaned_on(self.data, j, <double>term)
            support, terms = support + term, terms + fabs(<double>term)
        if not support > 0.5 * tolerance * floor + 1e-2 * CANCELLED * terms:
            return False
        size = max(largest, norm(n, self.z))
        for j in range(n):
            self.z[j] /= size
        for i in range(m):
            self.y[i] /= size
        return True

    cdef bint proves_unbounded(self, const double* ray, ScaledProblem scaled, double tolerance) noexcept nogil:
        cdef Index j, n = self.data.n
        cdef double* d = self.ray
        cdef double rate, size = ROUNDING * norm(n, ray)
        cdef double curvature = 0, curvature_terms = 0, slope = 0, slope_terms = 0
        for j in range(n):
            d[j] = ray[j] * scaled.scale[j]
            if fabs(ray[j]) <= size or fabs(leaned_on(self.data, j, -d[j])) < INFINITY:
                d[j] = 0
        size = norm(n, d)
        if not 0 < size < INFINITY or not self.primal <= tolerance:
            return False
        for j in range(n):
            d[j] /= size
        for j in range(self.data.m):
            rate = <double>precise_dot(&self.data.rows, j, d)
            size = CANCELLED * column_magnitude(&self.data.rows, j, d) + 0.1 * ROUNDING * self.data.row_norm[j]
            if fabs(leaned_on(self.data, n + j, -rate)) < INFINITY and fabs(rate) > size:
                return False
        for j in range(n):
            if d[j] != 0:
                curvature += d[j] * <double>precise_dot(&self.data.H, j, d)
                size = column_magnitude(&self.data.H, j, d) + ROUNDING * self.data.hessian_norm[j]
                curvature_terms += fabs(d[j]) * size
                slope += d[j] * <double>(precise_dot(&self.data.H, j, self.x) + self.data.c[j])
                slope_terms += fabs(d[j]) * (fabs(self.data.c[j]) + 1e-3 * column_magnitude(&self.data.H, j, self.x))
        if curvature < -CANCELLED * curvature_terms:
            return True
        return curvature <= FLAT * curvature_terms and slope < -CANCELLED * slope_terms
