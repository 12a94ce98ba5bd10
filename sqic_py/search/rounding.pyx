"""Rounding, which also shows the switches that are fractional only because nothing minds."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from sqic_py.core.budget cimport charge
from sqic_py.core.types cimport column_length, nonzeros
from sqic_py.linalg.sparse cimport column_dot
from sqic_py.search.domain cimport Range, is_discrete, nearest, neighbours

cdef double GRACE = 1e-9   # by which a value may miss a whole number, or a row its side


cdef Flag harmless_direction(Rounding r, Index j) noexcept:
    cdef Index k, slack
    cdef bint may_rise = True, may_fall = True, has_lower, has_upper
    for k in range(r.problem.A.start[j], r.problem.A.start[j + 1]):
        slack = r.problem.n + r.problem.A.index[k]
        if r.is_shared[r.problem.A.index[k]]:
            has_lower, has_upper = r.problem.lower[slack] > -INFINITY, r.problem.upper[slack] < INFINITY
            may_rise &= not (has_upper if r.problem.A.value[k] > 0 else has_lower)
            may_fall &= not (has_lower if r.problem.A.value[k] > 0 else has_upper)
    return <Flag>may_rise - <Flag>may_fall


cdef Range allowed_by_own_rows(Rounding r, Index j, const double* x) noexcept nogil:
    cdef Range allowed = Range(r.domain.lower[j], r.domain.upper[j])
    cdef Index i, k
    cdef double activity, first, second
    for k in range(r.problem.A.start[j], r.problem.A.start[j + 1]):
        i = r.problem.A.index[k]
        if not r.is_shared[i]:
            activity = column_dot(&r.problem.rows, i, x)
            first = x[j] + (r.problem.lower[r.problem.n + i] - activity) / r.problem.A.value[k]
            second = x[j] + (r.problem.upper[r.problem.n + i] - activity) / r.problem.A.value[k]
            allowed.lower = max(allowed.lower, min(first, second) - GRACE)
            allowed.upper = min(allowed.upper, max(first, second) + GRACE)
    return Range(neighbours(r.domain, j, allowed.lower).upper, neighbours(r.domain, j, allowed.upper).lower)


cdef bint check_shared_rows(Rounding r) noexcept nogil:
    cdef Index i, k, n = r.problem.n
    cdef double activity, grace
    cdef bint holds = True
    for i in range(r.problem.m):
        if r.is_shared[i]:
            activity = column_dot(&r.problem.rows, i, r.point)
            grace = GRACE * (r.problem.row_norm[i] + fabs(activity))
            if not r.problem.lower[n + i] - grace <= activity <= r.problem.upper[n + i] + grace:
                holds = False
                for k in range(r.problem.rows.start[i], r.problem.rows.start[i + 1]):
                    r.is_blamed[r.problem.rows.index[k]] = True
    return holds


@cython.final
cdef class Rounding(Owner):
    def __cinit__(self, Problem problem, Domain domain, Budget budget):
        cdef Index i, j, k, count, n = problem.n
        self.problem, self.domain, self.budget, self.point = problem, domain, budget, self.reals(n)
        self.is_costless = self.flags(3 * <Py_ssize_t>n + problem.m)
        self.direction, self.is_blamed = self.is_costless + n, self.is_costless + 2 * n
        self.is_shared = self.is_costless + 3 * n
        for i in range(problem.m):
            count = 0
            for k in range(problem.rows.start[i], problem.rows.start[i + 1]):
                count += is_discrete(domain, problem.rows.index[k])
            self.is_shared[i] = count > 1
        for k in range(domain.discrete_count):
            j = domain.discrete[k]
            self.direction[j] = harmless_direction(self, j)
            self.is_costless[j] = problem.c[j] == 0 and column_length(&problem.H, j) == 0
            self.has_costless |= self.is_costless[j]

    cdef bint run(self, const double* x) noexcept nogil:
        cdef Index j, k
        cdef Range allowed
        cdef double wanted
        cdef bint holds = True
        memcpy(self.point, x, self.problem.n * sizeof(double))
        memset(self.is_blamed, 0, self.problem.n)
        for k in range(self.domain.discrete_count):
            j = self.domain.discrete[k]
            if self.domain.lower[j] == self.domain.upper[j]:
                continue
            allowed, wanted = allowed_by_own_rows(self, j, x), nearest(self.domain, j, x[j])
            if self.direction[j] and fabs(wanted - x[j]) > GRACE:
                wanted = (neighbours(self.domain, j, x[j]).upper if self.direction[j] > 0
                          else neighbours(self.domain, j, x[j]).lower)
            if self.direction[j] and self.is_costless[j] and allowed.upper - allowed.lower < INFINITY:
                wanted = self.direction[j] * INFINITY
            if allowed.lower > allowed.upper:
                self.point[j], self.is_blamed[j], holds = nearest(self.domain, j, x[j]), True, False
            else:
                self.point[j] = min(max(wanted, allowed.lower), allowed.upper) + 0.0
        charge(self.budget, nonzeros(&self.problem.A) + 10.0 * self.domain.discrete_count)
        return check_shared_rows(self) and holds
