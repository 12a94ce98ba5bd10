"""The algebra of second-order cones, in the scaling of Nesterov and Todd."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from sqic_py.core.tolerances cimport EPSILON
from sqic_py.linalg.dense cimport axpy, dot


cdef double tail_norm(Index size, const double* v) noexcept nogil:
    return sqrt(dot(size - 1, v + 1, v + 1))


cdef void find_axis(Index size, const double* v, double radius, double* axis) noexcept nogil:
    cdef Index i
    cdef double inverse = 1 / radius if radius else 0
    for i in range(1, size):
        axis[i] = v[i] * inverse
    axis[size - 1] += radius == 0
    axis[0] = 0


cdef void split(Index size, double* s, double* w, double mu) noexcept nogil:
    cdef Index i
    axpy(size, -1, w, s)
    cdef double radius = tail_norm(size, s), high = s[0] + radius, low = s[0] - radius
    cdef double s_high = positive_part(high, mu), s_low = positive_part(low, mu)
    cdef double w_high = positive_part(-high, mu), w_low = positive_part(-low, mu)
    # These equal the eigenvalues' differences over 2·radius, which would cancel.
    cdef double total = s_high + s_low + w_high + w_low or 1
    cdef double s_share = (s_high + s_low) / total, w_share = (w_high + w_low) / total
    s[0], w[0] = 0.5 * (s_high + s_low), 0.5 * (w_high + w_low)
    for i in range(1, size):
        s[i], w[i] = s_share * s[i], -w_share * s[i]


cdef inline double determinant(Index size, const double* v) noexcept nogil:
    cdef double radius = tail_norm(size, v)
    return max(v[0] - radius, EPSILON * radius) * (v[0] + radius)


cdef inline void add_scaled(NesterovTodd c, Index b, double factor, const double* v, double* result) noexcept nogil:
    """result += factor·Wv in one cone."""
    cdef Index i, first = c.start[b], end = c.start[b + 1]
    cdef const double* axis = c.system.axis
    cdef Spectrum W = c.scaling[b]
    cdef double part = dot(end - first - 1, axis + first + 1, v + first + 1)
    cdef double along = 0.5 * W.along * (v[first] + part), against = 0.5 * W.against * (v[first] - part)
    result[first] += factor * (along + against)
    part = along - against - W.across * part
    for i in range(first + 1, end):
        result[i] += factor * (W.across * v[i] + part * axis[i])


cdef inline void subtract_product(Index size, const double* a, const double* b, double* result) noexcept nogil:
    cdef Index i
    result[0] -= dot(size, a, b)
    for i in range(1, size):
        result[i] -= a[0] * b[i] + b[0] * a[i]


cdef inline double rate_of_leaving(Index size, const double* point, double root, const double* move) noexcept nogil:
    """The inverse of the longest step, or negative. `root` is that of the point's determinant."""
    cdef Index i
    cdef double head = (point[0] * move[0] - dot(size - 1, point + 1, move + 1)) / root
    cdef double share = (head + move[0]) / (point[0] + root), squares = 0
    for i in range(1, size):
        squares += (move[i] - share * point[i]) ** 2
    return (sqrt(squares) - head) / root


@cython.final
cdef class NesterovTodd(Owner):
    def __cinit__(self, BlockSystem system):
        cdef Py_ssize_t size = system.start[system.count]
        self.system, self.count, self.start, self.size = system, system.count, system.start, <Index>size
        self.s, self.scaling = self.reals(4 * size), <Spectrum*>self.zeros(self.count, sizeof(Spectrum))
        self.scaled, self.target, self.quotient = self.s + size, self.s + 2 * size, self.s + 3 * size

    cdef int allocate_move(self, ConeMove* move) except -1:
        move.s, move.w = self.reals(self.size), self.reals(self.size)
        return 0

    cdef void scale(self, const double* w) noexcept nogil:
        cdef Index b, i, first, size
        cdef double* axis = self.system.axis
        cdef double s_root, w_root, radius, stretch, mean
        memset(self.scaled, 0, self.size * sizeof(double))
        for b in range(self.count):
            first, size = self.start[b], self.start[b + 1] - self.start[b]
            s_root, w_root = sqrt(determinant(size, self.s + first)), sqrt(determinant(size, w + first))
            for i in range(first + 1, first + size):
                axis[i] = self.s[i] * w_root - w[i] * s_root
            radius = tail_norm(size, axis + first)
            find_axis(size, axis + first, radius, axis + first)
            radius /= sqrt(2 * s_root * w_root * (s_root * w_root + fabs(dot(size, self.s + first, w + first))))
            stretch, mean = radius + sqrt(1 + radius * radius), sqrt(s_root / w_root)
            self.scaling[b] = Spectrum(mean * stretch, mean / stretch, mean)
            self.system.spectrum[b] = Spectrum((mean * stretch) ** 2, (mean / stretch) ** 2, mean * mean)
            add_scaled(self, b, 1, w, self.scaled)

    cdef void aim_at_zero(self) noexcept nogil:
        cdef Index b, first
        memset(self.target, 0, self.size * sizeof(double))
        for b in range(self.count):
            first = self.start[b]
            subtract_product(self.start[b + 1] - first, self.scaled + first, self.scaled + first, self.target + first)

    cdef void correct(self, const ConeMove* move, double centre) noexcept nogil:
        cdef Index b, first
        for b in range(self.count):
            first = self.start[b]
            subtract_product(self.start[b + 1] - first, move.s + first, move.w + first, self.target + first)
            self.target[first] += centre

    cdef void recentre(self, const ConeMove* move, double primal, double dual, double centre) noexcept nogil:
        cdef Index b, i, first, end
        cdef double* product = self.quotient
        cdef double s, w, s_head, w_head, radius, high, low
        for b in range(self.count):
            first, end = self.start[b], self.start[b + 1]
            s_head, w_head = self.scaled[first] + primal * move.s[first], self.scaled[first] + dual * move.w[first]
            product[first] = s_head * w_head
            for i in range(first + 1, end):
                s, w = self.scaled[i] + primal * move.s[i], self.scaled[i] + dual * move.w[i]
                product[first], product[i] = product[first] + s * w, s_head * w + w_head * s
            radius = tail_norm(end - first, product + first)
            high, low = towards_centre(product[first] + radius, centre), towards_centre(product[first] - radius, centre)
            self.target[first] += 0.5 * (high + low)
            axpy(end - first - 1, 0.5 * (high - low) / (radius or 1), product + first + 1, self.target + first + 1)

    cdef void add_target(self, double* rows) noexcept nogil:
        cdef Index b, i, first, end
        cdef const double* scaled = self.scaled
        cdef double head, inverse
        for b in range(self.count):
            first, end, inverse = self.start[b], self.start[b + 1], 1 / scaled[self.start[b]]
            head = scaled[first] * self.target[first]
            head -= dot(end - first - 1, scaled + first + 1, self.target + first + 1)
            head = self.quotient[first] = head / determinant(end - first, scaled + first)
            for i in range(first + 1, end):
                self.quotient[i] = (self.target[i] - head * scaled[i]) * inverse
            add_scaled(self, b, 1, self.quotient, rows)

    cdef void complete(self, const double* rows, ConeMove* move) noexcept nogil:
        cdef Index b, i, first, size
        cdef double root, primal = 0, dual = 0
        memset(move.w, 0, self.size * sizeof(double))
        for b in range(self.count):
            first, size = self.start[b], self.start[b + 1] - self.start[b]
            add_scaled(self, b, -1, rows, move.w)
            for i in range(first, first + size):
                move.s[i] = self.quotient[i] - move.w[i]
            root = sqrt(determinant(size, self.scaled + first))
            primal = max(primal, rate_of_leaving(size, self.scaled + first, root, move.s + first))
            dual = max(dual, rate_of_leaving(size, self.scaled + first, root, move.w + first))
        move.primal_length, move.dual_length = 1 / primal if primal else INFINITY, 1 / dual if dual else INFINITY

    cdef double gap_after(self, const ConeMove* move, double primal, double dual) noexcept nogil:
        cdef Index i
        cdef double gap = 0
        for i in range(self.size):
            gap += (self.scaled[i] + primal * move.s[i]) * (self.scaled[i] + dual * move.w[i])
        return gap

    cdef void advance(self, const ConeMove* move, double length) noexcept nogil:
        cdef Index b
        for b in range(self.count):
            add_scaled(self, b, length, move.s, self.s)

    cdef double shortfall(self, const double* v) noexcept nogil:
        cdef Index b
        cdef double worst = 0
        for b in range(self.count):
            worst = max(worst, tail_norm(self.start[b + 1] - self.start[b], v + self.start[b]) - v[self.start[b]])
        return worst

    cdef double shift(self, double* v, double amount) noexcept nogil:
        cdef Index b
        cdef double total = 0
        for b in range(self.count):
            v[self.start[b]] += amount
            total += v[self.start[b]]
        return total
