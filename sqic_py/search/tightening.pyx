"""Smaller coefficients for integer variables (Savelsbergh, 1994), and sides that a row of them can reach."""

from libc.math cimport INFINITY, ceil, copysign, fabs, floor, fmod

from sqic_py.core.tolerances cimport ROUNDING
from sqic_py.core.types cimport Index
from sqic_py.linalg.precise cimport Sum, less, precise_dot
from sqic_py.search.domain cimport is_discrete

cdef double FINEST = 1e-6   # share of a row's entries below which their common divisor says nothing


cdef double common_divisor(double first, double second) noexcept nogil:
    first, second = fabs(first), fabs(second)
    while second > FINEST * FINEST * first:
        first, second = second, fmod(first, second)
    return first if second == 0 else second


cdef void round_sides(Problem p, Domain domain, Index row) noexcept:
    cdef Index k, slack = p.n + row
    cdef double divisor = 0
    for k in range(p.rows.start[row], p.rows.start[row + 1]):
        divisor = common_divisor(p.rows.value[k], divisor)
        if not domain.is_whole[p.rows.index[k]] or divisor < FINEST * p.row_norm[row]:
            return
    if divisor:
        p.lower[slack] = divisor * ceil(p.lower[slack] / divisor - FINEST - ROUNDING * fabs(p.lower[slack] / divisor))
        p.upper[slack] = divisor * floor(p.upper[slack] / divisor + FINEST + ROUNDING * fabs(p.upper[slack] / divisor))


cdef bint shrink_coefficients(Problem p, Domain domain, Index row, double sign, double* worst) noexcept:
    """Of sign·(row) ≤ side. One step of an integer away from its worst value need only make the row hold."""
    cdef double* side = (p.upper if sign > 0 else p.lower) + p.n + row
    cdef Index j, k, first = p.rows.start[row], end = p.rows.start[row + 1]
    cdef bint has_changed = False, moves_side = False
    for k in range(first, end):
        j = p.rows.index[k]
        worst[j] = (domain.upper if sign * p.rows.value[k] > 0 else domain.lower)[j]
    cdef Sum most = precise_dot(&p.rows, row, worst)
    cdef double excess = sign * less(most, side[0])
    if not 0 < excess < INFINITY:
        return False
    # An excess that is only rounding must not become a constraint.
    if excess < 1e3 * ROUNDING * most.terms:
        return False
    for k in range(first, end):
        if domain.is_whole[p.rows.index[k]] and fabs(p.rows.value[k]) > (1 + 1e-3) * excess:
            p.rows.value[k], has_changed = copysign(excess, p.rows.value[k]), True
            moves_side |= worst[p.rows.index[k]] != 0
    # A side of zero must stay exact: with its rounding, x ≤ Mz could rule out z = 0.
    if moves_side:
        most = precise_dot(&p.rows, row, worst)
        side[0] = less(most, sign * excess)
        if fabs(side[0]) <= ROUNDING * most.terms:
            side[0] = 0
    if has_changed:
        for k in range(first, end):
            j = p.rows.index[k]
            (p.upper if sign * p.rows.value[k] > 0 else p.lower)[j] = worst[j]
    return has_changed


cdef bint tighten_problem(Problem problem, Domain domain) except -1:
    cdef Index i, j, n = problem.n
    cdef bint has_changed = False, is_feasible = True
    cdef double* worst = problem.reals(n)
    for j in range(n):
        if is_discrete(domain, j):
            problem.lower[j], problem.upper[j] = domain.lower[j], domain.upper[j]
        else:
            # Derived bounds would only add degeneracy. This widens those of a variable that may also be zero.
            problem.lower[j] = min(problem.lower[j], domain.lower[j])
            problem.upper[j] = max(problem.upper[j], domain.upper[j])
    for i in range(problem.m):
        round_sides(problem, domain, i)
        is_feasible &= problem.lower[n + i] <= problem.upper[n + i]
        if (problem.lower[n + i] == -INFINITY) != (problem.upper[n + i] == INFINITY):
            has_changed |= shrink_coefficients(problem, domain, i, 1 if problem.upper[n + i] < INFINITY else -1, worst)
    problem.release(worst)
    if has_changed:
        problem.transpose(&problem.rows, &problem.A)
        problem.find_norms()
    return is_feasible
