"""Checks certificates on the user's data. Every sum that must vanish is compared with its own terms alone."""

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from sqic_py.cones.violation cimport Combination, Violation, advance, combine, largest_in_tail, measure_cone
from sqic_py.core.tolerances cimport EPSILON, FLAT, ROUNDING
from sqic_py.core.types cimport Index
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.precise cimport Sum, precise_dot, rounded
from sqic_py.methods.interior.nesterov_todd cimport tail_norm
from sqic_py.model.problem cimport Problem, leaned_on
from sqic_py.qp.verification.answer cimport SMALL

cdef double CANCELLED = 10 * FLAT   # these sums are in working precision
cdef double NOISE = FLAT            # share of a certificate, below which an entry stands for a zero


cdef void add_row(ConeAnswer a, Combination walk, double multiplier) noexcept nogil:
    while multiplier != 0 and advance(&walk):
        a.z[walk.column] -= multiplier * walk.value
        a.terms[walk.column] += fabs(multiplier * walk.value)


cdef void add_cone(ConeAnswer a, Problem p, Index row, Index size) noexcept nogil:
    """Its first row and that of the largest entry go in as their sum and their difference, as in its violation."""
    cdef double* w = a.y + row
    cdef Index i, k = largest_in_tail(size, w)
    cdef double radius = tail_norm(size, w)
    for i in range(1, size):
        if i != k and w[i] != 0:
            w[0] = max(w[0], (1 + ROUNDING) * radius)
            add_row(a, combine(&p.rows, row + i, row + i, 0), w[i])
    w[0] = max(w[0], radius)
    add_row(a, combine(&p.rows, row, row + k, 1), 0.5 * (w[0] + w[k] * (k > 0)))
    add_row(a, combine(&p.rows, row, row + k, -1), 0.5 * (w[0] - w[k] * (k > 0)))


cdef bint is_farkas(ConeAnswer a, Problem p, const double* scale, double tolerance) noexcept nogil:
    cdef Index b, j, n = p.n, first = p.m - a.start[a.count]
    cdef double multiplier, bound, support = 0, terms = 0, tolerated = 0
    memset(a.z, 0, n * sizeof(double))
    memset(a.terms, 0, n * sizeof(double))
    for j in range(first):
        add_row(a, combine(&p.rows, j, j, 0), a.y[j])
    for b in range(a.count):
        add_cone(a, p, first + a.start[b], a.start[b + 1] - a.start[b])
    for j in range(p.size):
        if j < n and fabs(a.z[j]) <= CANCELLED * a.terms[j]:
            a.z[j] = 0
        multiplier = a.z[j] if j < n else a.x[j]
        bound = leaned_on(p, j, multiplier)
        if fabs(bound) == INFINITY:
            return False
        support, terms = support + multiplier * bound, terms + fabs(multiplier * bound)
        if j >= n:
            tolerated = max(tolerated, fabs(multiplier) * min(SMALL * scale[j], 1.0))
    return support > tolerance * (terms + tolerated)


cdef bint proves_infeasible(ConeAnswer answer, ScaledProblem units, const double* y, double tolerance) noexcept nogil:
    cdef Index i
    cdef double size = norm(units.m, y)
    for i in range(units.m):
        answer.y[i] = y[i] / (size * units.scale[units.n + i]) if fabs(y[i]) > NOISE * size else 0
    return is_farkas(answer, answer.data, units.scale, tolerance)


cdef bint is_ray(ConeAnswer a, Problem p, const double* scale, double tolerance) noexcept nogil:
    cdef Index b, j, first = p.m - a.start[a.count]
    cdef Sum total
    cdef Violation violation
    cdef double slope = 0, terms = 0, error = 0, least_slope = 0.1 * tolerance
    for j in range(p.n + first):
        total = precise_dot(&p.H, j, a.x) if j < p.n else precise_dot(&p.rows, j - p.n, a.x)
        if total.terms and (j < p.n or fabs(leaned_on(p, j, -rounded(total))) < INFINITY):
            error = max(error, fabs(rounded(total)) / total.terms)
    for b in range(a.count):
        violation = measure_cone(p, scale, first + a.start[b], a.start[b + 1] - a.start[b], a.x, True, a.s, a.terms)
        if violation.amount > tolerance * violation.terms:
            return False
        # At a cone's boundary an error e in the direction buys a slope of √e.
        if violation.amount > -ROUNDING * violation.terms and a.s[0] > tolerance * a.terms[0]:
            least_slope = max(least_slope, 10 * sqrt(max(violation.amount / (violation.terms or 1), EPSILON)))
    for j in range(p.n):
        slope, terms = slope + p.c[j] * a.x[j], terms + fabs(p.c[j] * a.x[j])
    return error <= CANCELLED and slope < -least_slope * terms


cdef bint proves_unbounded(ConeAnswer answer, ScaledProblem units, const double* ray, double tolerance) noexcept nogil:
    cdef Index j
    cdef double size = norm(units.n, ray)
    for j in range(units.n):
        answer.x[j] = (ray[j] / size * units.scale[j]
                       if fabs(ray[j]) > NOISE * size and fabs(leaned_on(units, j, -ray[j])) == INFINITY else 0)
    return is_ray(answer, answer.data, units.scale, tolerance)
