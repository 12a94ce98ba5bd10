"""Checks certificates. Every sum that must vanish is compared with its own terms alone, so one that passes is
exact for a matrix whose entries differ from the user's by the share CANCELLED at most."""

from libc.math cimport INFINITY, fabs, sqrt

from sqic_py.core.tolerances cimport DOUBTFUL_CURVATURE, EPSILON, FLAT
from sqic_py.core.types cimport Index
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.precise cimport Sum, Sums, less, precise_dot, rounded, sum_at, sum_columns, zero_sums
from sqic_py.model.problem cimport BASIC, Problem, leaned_on
from sqic_py.qp.verification.answer cimport SMALL

cdef enum:
    FLUSHES = 4

# A method leaves noise where a certificate has zeros. Entries below each of these shares are dropped in turn.
cdef double[FLUSHES] NOISE_SHARES = [0, 1e-15, 1e-12, 1e-9]
cdef double CANCELLED = FLAT
cdef double MARGIN = 10 * CANCELLED   # share of its terms by which a sum that must be positive is so
cdef double REACH = 1e6               # natural sizes within which what did not quite cancel may hide no point
cdef double LEAST_SLOPE = 1e-10       # share of its terms
cdef double POINT_ERROR = 1e-9        # share of its size by which the methods may misplace a variable


cdef inline bint is_absent(double bound) noexcept nogil:
    return fabs(bound) == INFINITY


cdef bint is_farkas(Answer a, Problem data, const double* scale, double tolerance) noexcept nogil:
    cdef Index j, n = data.n
    cdef Sum total
    cdef double multiplier, bound, support = 0, terms = 0, hidden = 0, tolerated = 0
    cdef Sums sums = zero_sums(a.sums, n)
    sum_columns(sums, 1, &data.rows, a.y)
    for j in range(data.size):
        if j < n:
            total = sum_at(sums, j)
            a.z[j] = -rounded(total)
            if fabs(a.z[j]) <= CANCELLED * total.terms:
                hidden += fabs(a.z[j]) * min(REACH * scale[j], max(fabs(data.lower[j]), fabs(data.upper[j])))
                a.z[j] = 0
        multiplier = a.z[j] if j < n else a.y[j - n]
        bound = leaned_on(data, j, multiplier)
        if is_absent(bound):
            return False
        support, terms = support + multiplier * bound, terms + fabs(multiplier * bound)
        if j >= n:
            tolerated = max(tolerated, fabs(multiplier) * (fabs(bound) + min(SMALL * scale[j], 1.0)))
    return support > hidden + MARGIN * terms + 0.5 * tolerance * tolerated


cdef bint proves_infeasible(Answer a, const double* y, ScaledProblem units, double tolerance) noexcept nogil:
    cdef Index i, k, n = a.data.n, m = a.data.m
    cdef const double* scale = units.scale + n
    cdef double size = 0
    for i in range(m):
        a.y[i] = 0 if is_absent(leaned_on(a.data, n + i, y[i])) else y[i]
        size = max(size, fabs(a.y[i]) * scale[i])
    for k in range(FLUSHES):
        for i in range(m):
            a.y[i] = a.y[i] if fabs(a.y[i]) * scale[i] > NOISE_SHARES[k] * size else 0
        if is_farkas(a, a.data, units.scale, tolerance):
            size = max(norm(m, a.y), norm(n, a.z))
            for i in range(n):
                a.z[i] /= size
            for i in range(m):
                a.y[i] /= size
            return True
    return False


cdef bint is_ray(Answer a, Problem data, const double* scale) noexcept nogil:
    cdef Index j
    cdef Sum total
    cdef const double* d = a.ray
    cdef double curvature = 0, curvature_terms = 0, slope = 0, slope_terms = 0, doubt = 0
    for j in range(data.m):
        total = precise_dot(&data.rows, j, d)
        if (not is_absent(leaned_on(data, data.n + j, -rounded(total)))
                and fabs(rounded(total)) > CANCELLED * total.terms):
            return False
    for j in range(data.n):
        total = precise_dot(&data.H, j, d)
        curvature, curvature_terms = curvature + d[j] * rounded(total), curvature_terms + fabs(d[j]) * total.terms
        # Without convexity the slope of a flat ray depends on x, which may be a little infeasible.
        doubt += fabs(rounded(total)) * POINT_ERROR * (fabs(a.x[j]) + scale[j]) * (a.state[j] == BASIC)
        if d[j] != 0:
            total = precise_dot(&data.H, j, a.x)
            slope += d[j] * less(total, -data.c[j])
            slope_terms += fabs(d[j]) * (fabs(data.c[j]) + 1e-3 * total.terms)
    curvature = curvature / curvature_terms if curvature_terms else 0
    if curvature < -10 * DOUBTFUL_CURVATURE:
        return True
    # Only the rounding of H's entries may be taken for no curvature. A gradient in the range of H has a slope
    # that goes with the root of the curvature.
    return curvature <= EPSILON and slope + doubt < -max(LEAST_SLOPE, 100 * sqrt(max(curvature, 0.0))) * slope_terms


cdef bint proves_unbounded(Answer a, const double* ray, ScaledProblem units) noexcept nogil:
    cdef Index j, k, n = a.data.n
    cdef double* d = a.ray
    cdef double scaled_size = 0
    for j in range(n):
        d[j] = ray[j] if is_absent(leaned_on(a.data, j, -ray[j])) else 0
    cdef double size = norm(n, d)
    if not 0 < size < INFINITY:
        return False
    for j in range(n):
        d[j] /= size
        scaled_size = max(scaled_size, fabs(d[j]) / units.scale[j])
    for k in range(FLUSHES):
        for j in range(n):
            d[j] = d[j] if fabs(d[j]) > NOISE_SHARES[k] * scaled_size * units.scale[j] else 0
        if is_ray(a, a.data, units.scale):
            size = norm(n, d)
            for j in range(n):
                d[j] /= size
            return True
    return False
