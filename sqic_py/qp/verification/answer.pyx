"""The residuals of an answer. Nothing here trusts a method: sums are in extended precision, on unscaled data.

Each error is compared with its own terms, which holds in any units. What rounding does not explain of it is
compared with the largest entries of all as well, since large terms may cancel.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from sqic_py.core.tolerances cimport ACCURATE, ROUNDING
from sqic_py.core.types cimport Index, column_length, is_full
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.precise cimport Sum, Sums, less, precise_dot, precise_inner, rounded, sum_at, sum_columns, zero_sums
from sqic_py.linalg.products cimport multiply_transposed
from sqic_py.model.problem cimport AT_LOWER, AT_UPPER, BASIC, HELD, is_fixed, leaned_on

SMALL = 1e-4
cdef double CALL_WORK = 15.0   # of starting and ending a precise sum
# Share of the gradient that the rounding of y may excuse. Dependent rows allow multipliers of any size.
cdef double MULTIPLIER_ROUNDING = 1e-6

# The parts of the duality gap, xᵀHx + cᵀx − Σ multiplier·bound.
cdef struct Gap:
    double error   # their sum, formed from the residuals so that nothing cancels
    double quadratic, linear, rows, columns
    double rounding
    double left_out   # by rounding z


cdef inline double signed_multiplier(Answer a, Index j, double multiplier) noexcept nogil:
    if is_fixed(a.data, j):
        a.state[j] = AT_UPPER if multiplier < 0 else AT_LOWER
        return multiplier
    return multiplier if a.state[j] * multiplier < 0 else 0


cdef inline double relative(double error, double terms, double rounding, double size, double unit,
                            double extent, bint is_homogeneous) noexcept nogil:
    """`extent` is the scaled size of the whole solution, up to one. A sum without a constant term may be all noise."""
    cdef double own = error / max(terms + min(SMALL * unit * (1 if is_homogeneous else extent), 1.0), error)
    error -= rounding + ROUNDING * unit * extent
    return max(own, error / max(size + min(unit, 1.0), error)) if error > 0 else own


cdef bint has_few_terms(Answer a, Problem data) noexcept nogil:
    """Whether the columns of the nonzero variables take less summing than the rows, as at a vertex of a wide LP."""
    cdef Index j
    cdef Py_ssize_t entries = 0, active = 0
    for j in range(data.n):
        entries += column_length(&data.A, j) * (a.x[j] != 0)
    for j in range(data.n, data.size):
        active += a.state[j] != BASIC
    return 2.5 * entries < 0.3 * data.product_work + CALL_WORK * active and not is_full(&data.A)


cdef void measure_rows(Answer a, Problem data, const double* scale, Gap* gap) noexcept nogil:
    cdef Index i, j, n = data.n
    cdef Sum activity
    cdef Sums sums = Sums(a.error + n, NULL, NULL)
    cdef double bound, excess, unit, extent = 0, size = norm(n, a.x), doubt = ROUNDING * n * n * size
    a.primal = a.absolute = a.bare_violation = 0
    if has_few_terms(a, data):
        sums = zero_sums(a.sums, data.m)
        sum_columns(sums, 1, &data.A, a.x)
    else:
        multiply_transposed(&data.rows, a.x, sums.high)
    for j in range(n, data.size):
        i, activity = j - n, Sum(sums.high[j - n], 0, 0)
        # Most rows are slack by more than any rounding.
        if a.state[j] == BASIC and min(activity.high - data.lower[j], data.upper[j] - activity.high) > (
                doubt * data.row_norm[i]):
            a.y[i], a.error[j], size = 0, 0, max(size, fabs(activity.high))
            continue
        activity = sum_at(sums, i) if sums.low else precise_dot(&data.rows, i, a.x)
        a.y[i], size = signed_multiplier(a, j, a.y[i]), max(size, fabs(activity.high))
        bound = data.lower[j] if a.state[j] == AT_LOWER or a.state[j] == BASIC and (
            less(activity, data.lower[j]) < 0) else data.upper[j]
        excess = less(activity, bound) if fabs(bound) < INFINITY else 0
        if a.state[j] == BASIC and excess < 0 and bound != data.lower[j]:
            excess = 0
        a.error[j], a.terms[j] = fabs(excess), activity.terms
        if a.y[i] != 0:
            gap.error, gap.rows = gap.error + a.y[i] * excess, gap.rows + a.y[i] * bound
        if excess != 0:
            unit = scale[j] if scale else data.row_norm[i]
            a.bare_violation = max(a.bare_violation, fabs(excess) / (unit + fabs(bound)))
    for j in range(n if scale else 0):
        if fabs(a.x[j]) > extent * scale[j]:
            extent = fabs(a.x[j]) / scale[j]
    for j in range(n, data.size):
        if a.error[j] != 0:
            a.absolute = max(a.absolute, a.error[j])
            a.primal = max(a.primal, relative(a.error[j], a.terms[j], ROUNDING * a.terms[j], size,
                                              scale[j] if scale else 0, min(extent, 1.0),
                                              data.lower[j] == 0 or data.upper[j] == 0))
    gap.error += 0 * size   # carries an overflow along


cdef inline double rounding_of_less(Sum total, double value) noexcept nogil:
    """total − value − less(total, value), by Knuth's sum of two."""
    cdef double high = total.high - value, part = high - total.high
    return (high - less(total, value)) + total.low + ((total.high - (high - part)) - (value + part))


cdef void measure_columns(Answer a, Problem data, const double* scale, double objective_scale, Gap* gap) noexcept nogil:
    cdef Index j, n = data.n
    cdef Sum total
    cdef double curved, gradient, pulled, residual, bound, unit, rounding, size = 0, extent = 0
    a.dual = a.objective_terms = 0
    cdef Sums sums = zero_sums(a.sums, n)
    sum_columns(sums, 1, &data.H, a.x)
    for j in range(n):
        total, sums.terms[j] = sum_at(sums, j), 0
        a.ray[j], a.z[j], a.terms[j] = rounded(total), less(total, -data.c[j]), total.terms + fabs(data.c[j])
    sum_columns(sums, -1, &data.rows, a.y)
    for j in range(n):
        total, curved, gradient = sum_at(sums, j), a.ray[j], a.z[j]
        a.ray[j] = 0.5 * curved + data.c[j]
        a.z[j] = signed_multiplier(a, j, less(total, -data.c[j]))
        residual, bound = less(total, -data.c[j]) - a.z[j], leaned_on(data, j, a.z[j])
        pulled = gradient - a.z[j] - residual
        a.error[j] = fabs(residual)
        size = max(size, fabs(curved), fabs(data.c[j]), fabs(pulled), fabs(a.z[j]))
        if scale:
            extent = max(extent, scale[j] * max(fabs(curved), fabs(pulled), fabs(data.c[j]) * (a.z[j] == 0)))
        gap.error += a.x[j] * residual + a.z[j] * (a.x[j] - bound)
        gap.quadratic, gap.linear = gap.quadratic + curved * a.x[j], gap.linear + data.c[j] * a.x[j]
        gap.columns += a.z[j] * bound
        if a.z[j] * bound != 0:
            gap.left_out += bound * rounding_of_less(total, -data.c[j])
        rounding = fabs(curved) + fabs(data.c[j]) if a.state[j] == BASIC else a.terms[j]
        gap.rounding += ROUNDING * fabs(a.x[j]) * rounding
        a.objective_terms += fabs(a.x[j]) * a.terms[j]
    a.objective = rounded(precise_inner(n, a.x, a.ray))
    for j in range(n):
        if a.x[j] == 0 and a.error[j] == 0:
            continue
        unit = 1 / (scale[j] * objective_scale) if scale else 0
        rounding = min(ROUNDING * a.multiplier_terms[j], MULTIPLIER_ROUNDING * extent * objective_scale * unit)
        gap.rounding += fabs(a.x[j]) * rounding
        if a.error[j] != 0:
            a.absolute = max(a.absolute, a.error[j])
            rounding += ROUNDING * a.terms[j]
            a.dual = max(a.dual, relative(a.error[j], a.terms[j] + a.multiplier_terms[j], rounding, size, unit,
                                          min(extent * objective_scale, 1.0), True))
    gap.error += 0 * size


@cython.final
cdef class Answer(Owner):
    def __cinit__(self, Problem data):
        cdef Py_ssize_t n = data.n, size = data.size
        self.data, self.x = data, self.reals(2 * n + 6 * size + size // 8 + 1)
        self.y, self.error, self.terms = self.x + n, self.x + size, self.x + 2 * size
        self.z, self.ray, self.sums = self.x + 3 * size, self.x + 3 * size + n, self.x + 3 * size + 2 * n
        self.multiplier_terms, self.state = self.sums + 2 * n, <Flag*>(self.sums + 3 * size)

    cdef void take(self, Proposal proposal) noexcept nogil:
        cdef Index j
        cdef Flag state
        memcpy(self.x, proposal.x, self.data.n * sizeof(double))
        memcpy(self.y, proposal.y, self.data.m * sizeof(double))
        for j in range(self.data.size):
            state = proposal.state[j]
            self.state[j] = BASIC if state == HELD or fabs(leaned_on(self.data, j, -state)) == INFINITY else state
        self.serial = proposal.serial

    cdef void clip(self) noexcept nogil:
        cdef Index j
        cdef double value
        for j in range(self.data.n):
            value = self.x[j] if fabs(self.x[j]) < INFINITY else 0
            value = min(max(value, self.data.lower[j]), self.data.upper[j])
            # Adding zero turns −0.0 into 0.0.
            self.x[j] = (value if self.state[j] == BASIC else leaned_on(self.data, j, -self.state[j])) + 0.0

    cdef void flush_noise(self, ScaledProblem units) noexcept nogil:
        cdef Index j, n = self.data.n
        cdef double primal = 0, dual = 0
        for j in range(n):
            primal = max(primal, ACCURATE * fabs(self.x[j]) / units.scale[j])
        for j in range(self.data.m):
            dual = max(dual, ACCURATE * fabs(self.y[j]) * units.scale[n + j])
        for j in range(n):
            self.x[j] *= fabs(self.x[j]) > primal * units.scale[j]
        for j in range(self.data.m):
            self.y[j] *= fabs(self.y[j]) * units.scale[n + j] > dual
        self.clip()

    cdef void measure(self, ScaledProblem units) noexcept nogil:
        cdef Gap gap = Gap(0, 0, 0, 0, 0, 0, 0)
        cdef const double* scale = NULL if units is None else units.scale
        cdef double objective_scale = units.objective_scale if scale else 1
        measure_rows(self, self.data, scale, &gap)
        measure_columns(self, self.data, scale, objective_scale, &gap)
        cdef double error = fabs(gap.error) - gap.rounding
        cdef double size = max(fabs(gap.quadratic), fabs(gap.linear), fabs(gap.rows), fabs(gap.columns))
        self.gap = error / max(size + (min(SMALL / objective_scale, 1.0) if scale else 0), error) if error > 0 else 0
        self.open_gap = gap.error + gap.left_out
        self.dual_objective, self.absolute = self.objective - gap.error, max(self.absolute, fabs(gap.error))
        if not fabs(gap.error) + size + fabs(self.objective) < INFINITY:
            self.primal = self.dual = self.gap = self.absolute = INFINITY
