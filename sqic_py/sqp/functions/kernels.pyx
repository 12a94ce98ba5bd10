"""The vector passes of every SQP iteration. On a small problem NumPy's overhead would be most of their cost."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from sqic_py.linalg.dense cimport norm
from sqic_py.sqp.functions.buffers cimport empty, entries, plain

cnp.import_array()


def largest(values):
    """The largest magnitude: zero if there are no values, and infinite if one is NaN."""
    values = plain(values)
    return norm(cnp.PyArray_SIZE(values), <double*>cnp.PyArray_DATA(values))


def clipped(x, lower, upper):
    x, lower, upper = plain(x), plain(lower), plain(upper)
    cdef cnp.npy_intp j, size = cnp.PyArray_SIZE(x)
    result = empty(size)
    cdef double* out = entries(result, size)
    cdef double* values = entries(x, size)
    cdef double* low = entries(lower, size)
    cdef double* high = entries(upper, size)
    for j in range(size):
        out[j] = min(max(values[j], low[j]), high[j])
    return result


def excess_over(c, lower, upper):
    """By how much each value lies outside its range, and the sum of that."""
    c = plain(c)
    result = clipped(c, lower, upper)
    cdef cnp.npy_intp j, size = cnp.PyArray_SIZE(c)
    cdef double* out = entries(result, size)
    cdef double* values = entries(c, size)
    cdef double total = 0
    for j in range(size):
        out[j] = fabs(values[j] - out[j])
        total += out[j]
    return result, total


def complementarity(multipliers, values, lower, upper, double reach):
    """The largest multiplier times the distance, up to `reach`, to the bound that its sign leans on."""
    multipliers, values, lower, upper = plain(multipliers), plain(values), plain(lower), plain(upper)
    cdef cnp.npy_intp size = cnp.PyArray_SIZE(values)
    return largest_gap(size, entries(multipliers, size), entries(values, size),
                       Box(entries(lower, size), entries(upper, size)), reach)


cdef double largest_gap(Py_ssize_t size, const double* z, const double* values, Box box, double reach) noexcept:
    cdef Py_ssize_t j
    cdef double worst = 0 * norm(<int>size, z)
    for j in range(size):
        if z[j] != 0:
            worst = max(worst, fabs(z[j]) * min(fabs(values[j] - (box.lower if z[j] > 0 else box.upper)[j]), reach))
    return worst if worst == worst else INFINITY


def is_within_rounding(d, x):
    """Whether the step would change x by no more than a few units in the last place."""
    d, x = plain(d), plain(x)
    cdef cnp.npy_intp j, size = cnp.PyArray_SIZE(x)
    cdef double* step = entries(d, size)
    cdef double* point = entries(x, size)
    for j in range(size):
        if fabs(step[j]) > 1e-15 * fabs(point[j]) + 1e-18:
            return False
    return True


def followed(penalties, multipliers):
    """Powell's rule: penalties above the multipliers, which fall only halfway when those do."""
    penalties, multipliers = plain(penalties), plain(multipliers)
    cdef cnp.npy_intp j, size = cnp.PyArray_SIZE(penalties)
    result = empty(size)
    cdef double* out = entries(result, size)
    cdef double* old = entries(penalties, size)
    cdef double* y = entries(multipliers, size)
    for j in range(size):
        out[j] = max(1.1 * fabs(y[j]), 0.5 * (old[j] + fabs(y[j]))) + 1e-10
    return result


def stationarity(z, g, x, lower, upper, x_scale, double user_floor, double scaled_floor):
    """The largest reduced gradient that no bound takes up, relative to a floor plus the largest gradient: in the
    user's variables, and in variables of size one. Then those two divisors."""
    z, g, x, lower, upper, x_scale = plain(z), plain(g), plain(x), plain(lower), plain(upper), plain(x_scale)
    cdef cnp.npy_intp size = cnp.PyArray_SIZE(x)
    cdef Stationarity found = measure_stationarity(
        size, entries(z, size), entries(g, size), entries(x, size), Box(entries(lower, size), entries(upper, size)),
        entries(x_scale, size), user_floor, scaled_floor)
    return found.user, found.scaled, found.user_size, found.scaled_size


cdef Stationarity measure_stationarity(Py_ssize_t size, const double* reduced, const double* gradient,
                                       const double* point, Box box, const double* unit, double user_floor,
                                       double scaled_floor) noexcept:
    cdef Py_ssize_t j
    cdef double distance, extent, user = 0, scaled = 0, user_size = 0, scaled_size = 0
    if norm(<int>size, reduced) == INFINITY:
        return Stationarity(INFINITY, INFINITY, 1, 1)
    for j in range(size):
        distance, extent = fabs(point[j] - (box.lower if reduced[j] > 0 else box.upper)[j]), max(fabs(point[j]), 1.0)
        user = max(user, fabs(reduced[j]) * min(distance, 1 / unit[j]))
        scaled = max(scaled, fabs(reduced[j]) * min(distance, extent))
        user_size, scaled_size = (max(user_size, fabs(gradient[j]) / unit[j]),
                                  max(scaled_size, fabs(gradient[j]) * extent))
    user_size, scaled_size = user_size + user_floor, scaled_size + scaled_floor
    return Stationarity(user / user_size, scaled / scaled_size, user_size, scaled_size)


def symmetric_sum(list terms, x_scale):
    """What `assemble` does for sparse Hessians. Entries that are not finite count as zero."""
    x_scale = plain(x_scale)
    cdef cnp.npy_intp i, j, n = cnp.PyArray_SIZE(x_scale)
    cdef cnp.npy_intp[2] shape = [n, n]
    result = cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, 0)
    cdef double* out = entries(result, n * n)
    cdef double* unit = entries(x_scale, n)
    cdef double* values
    cdef double factor
    for term, _, factor in terms:
        term = plain(term)
        values = entries(term, n * n)
        for j in range(n * n):
            out[j] += factor * values[j] if fabs(values[j]) < INFINITY else 0
    for i in range(n):
        for j in range(i + 1):
            out[i * n + j] = out[j * n + i] = 0.5 * (out[i * n + j] + out[j * n + i]) * unit[i] * unit[j]
    return result


def measured_from(origin, lower, upper):
    """A range less the values that it bounds."""
    origin, lower, upper = plain(origin), plain(lower), plain(upper)
    cdef cnp.npy_intp j, size = cnp.PyArray_SIZE(origin)
    below, above = empty(size), empty(size)
    cdef double* values = entries(origin, size)
    cdef double* low = entries(lower, size)
    cdef double* high = entries(upper, size)
    for j in range(size):
        entries(below, size)[j], entries(above, size)[j] = low[j] - values[j], high[j] - values[j]
    return below, above


def moved(x, double length, d):
    x, d = plain(x), plain(d)
    cdef cnp.npy_intp j, size = cnp.PyArray_SIZE(x)
    result = empty(size)
    cdef double* out = entries(result, size)
    cdef double* point = entries(x, size)
    cdef double* step = entries(d, size)
    for j in range(size):
        out[j] = point[j] + length * step[j]
    return result


def as_range(lower, upper, cnp.npy_intp size, double absent):
    """Sides of one entry or of `size`, infinite from `absent` on. Also the first empty range, or −1."""
    lower, upper = plain(lower), plain(upper)
    cdef cnp.npy_intp j, first = -1
    cdef bint many_low = cnp.PyArray_SIZE(lower) != 1, many_high = cnp.PyArray_SIZE(upper) != 1
    cdef double* low = entries(lower, size if many_low else 1)
    cdef double* high = entries(upper, size if many_high else 1)
    cdef double a, b
    below, above = empty(size), empty(size)
    for j in range(size - 1, -1, -1):
        a, b = low[j * many_low], high[j * many_high]
        a, b = a * INFINITY if fabs(a) >= absent else a, b * INFINITY if fabs(b) >= absent else b
        entries(below, size)[j], entries(above, size)[j] = a, b
        first = first if a <= b and a < INFINITY and b > -INFINITY else j
    return below, above, first
