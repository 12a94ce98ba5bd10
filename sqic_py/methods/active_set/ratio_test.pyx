"""The primal ratio test with EXPAND, and the dual one with bound flipping."""

cimport cython
from libc.math cimport INFINITY, fabs

from sqic_py.model.problem cimport HELD
from sqic_py.core.types cimport NONE, Flag, Vector

POOR_PIVOT = 1e-7       # share of a direction below which another candidate is tried first
DOUBTFUL_PIVOT = 1e-9   # share of a direction that an unrefined solve may leave as error
TINY_PIVOT = 1e-10      # share below which a disputed pivot is dropped without trying new factors
LONG_STEP = 1e9         # a longer step may come from curvature that is only rounding
SPURIOUS = 1e-2         # disagreement, with fresh factors, that shows a pivot to be rounding

cdef double LEAST_PIVOT = 1e-13    # share of a direction below which an entry is rounding
cdef double EXPAND_START = 0.5
cdef double EXPAND_STEP = 1e-4     # so a cycle has 5000 iterations
cdef double FLIP_PIVOT = 1e-2      # flipping may not end on a pivot smaller than this share of one that it passed


cdef inline Breakpoint* largest_pivot(Breakpoint* points, Index count, double reach) noexcept nogil:
    """Of at least one. If a NaN leaves none within reach, the first."""
    cdef Index k
    cdef Breakpoint* best = points
    for k in range(1, count):
        if points[k].step <= reach and (points[k].rate > best.rate or not best.step <= reach):
            best = points + k
    return best


cdef inline void sift_down(Breakpoint* heap, Index count, Index k) noexcept nogil:
    cdef Breakpoint moving = heap[k]
    cdef Index child = 2 * k + 1
    while child < count:
        child += child + 1 < count and heap[child + 1].step < heap[child].step
        if heap[child].step >= moving.step:
            break
        heap[k] = heap[child]
        k, child = child, 2 * child + 1
    heap[k] = moving


cdef inline double flip_gain(Iterate it, const Breakpoint* point) noexcept nogil:
    cdef Index j = point.variable
    return INFINITY if it.state[j] == HELD else point.rate * (it.upper[j] - it.lower[j])


cdef Index pass_breakpoints(RatioTest test, Index count, double gap) noexcept nogil:
    """Moves the breakpoints to flip, in reverse order, to the end of the list. Returns how many remain."""
    cdef Breakpoint* heap = test.breakpoints
    cdef Index k, remaining = count
    cdef double best = 0
    for k in range(count // 2 - 1, -1, -1):
        sift_down(heap, count, k)
    while remaining and gap > flip_gain(test.it, heap) + test.it.primal_tolerance:
        gap -= flip_gain(test.it, heap)
        best = max(best, heap[0].rate)
        remaining -= 1
        heap[0], heap[remaining] = heap[remaining], heap[0]
        sift_down(heap, remaining, 0)
    if remaining and heap[0].rate < FLIP_PIVOT * best:
        remaining += 1
        while remaining < count and heap[remaining - 1].rate < FLIP_PIVOT * best:
            remaining += 1
    for k in range(remaining, count):
        test.flips[k - remaining] = heap[k].variable
    test.flip_count = count - remaining
    return remaining


cdef inline Index list_falling_multipliers(Iterate it, double sign, Index* listed) noexcept nogil:
    """Those that u drives towards the wrong sign. No branch: the signs follow no pattern."""
    cdef Vector dz = it.u.z
    cdef const Flag* state = it.state
    cdef Index j, k, count = 0
    cdef double least = LEAST_PIVOT * it.u.reach
    for k in range(dz.count):
        j = dz.index[k]
        listed[count] = j
        count += (fabs(dz.value[j]) > least) & ((state[j] == HELD) | (state[j] * sign * dz.value[j] > 0))
    return count


@cython.final
cdef class RatioTest(Owner):
    def __cinit__(self, Iterate it):
        self.it, self.expansion = it, EXPAND_START
        self.breakpoints = <Breakpoint*>self.resize(NULL, it.problem.size + 1, sizeof(Breakpoint))
        self.flips = <Index*>self.resize(NULL, it.problem.size + 1, sizeof(Index))

    cdef Step primal(self, double sign, double limit, Index entering) noexcept nogil:
        cdef const Vector* p = &self.it.p.x
        cdef const double* x = self.it.x
        cdef const double* lower = self.it.lower
        cdef const double* upper = self.it.upper
        cdef Index j, k, count = 0
        cdef double rate, room, reach = limit, least = LEAST_PIVOT * self.it.p.length
        self.expansion += EXPAND_STEP
        cdef double slack = self.expansion * self.it.primal_tolerance, nudge = EXPAND_STEP * self.it.primal_tolerance
        for k in range(p.count):
            j = p.index[k]
            rate = sign * p.value[j]
            room = upper[j] - x[j] if rate > 0 else x[j] - lower[j]
            rate = fabs(rate)
            if room < reach * rate and rate > least and j != entering:
                reach = min(reach, max(room + slack, nudge) / rate)
                self.breakpoints[count] = Breakpoint(room / rate, rate, j)
                count += 1
        if count == 0 or not reach < limit:
            return Step(limit, NONE)
        cdef Breakpoint* best = largest_pivot(self.breakpoints, count, reach)
        return Step(min(max(best.step, nudge / best.rate), reach), best.variable)

    cdef bint restart_expansion(self, bint force) noexcept nogil:
        if self.expansion < 1 and not force:
            return False
        self.expansion = EXPAND_START
        return True

    cdef Step dual(self, double sign, double limit, double band, double gap) noexcept nogil:
        cdef const double* z = self.it.z
        cdef const double* dz = self.it.u.z.value
        cdef const Flag* state = self.it.state
        cdef Index j, k, count = 0
        cdef double rate, room, reach = limit, slack = 0.5 * self.it.dual_tolerance
        cdef Breakpoint* points = self.breakpoints
        self.flip_count = 0
        for k in range(list_falling_multipliers(self.it, sign, self.flips)):
            j = self.flips[k]
            rate = fabs(dz[j])
            room = band - (z[j] if sign * dz[j] > 0 else -z[j]) if state[j] == HELD else -state[j] * z[j]
            if (room + slack < reach * rate) & (self.it.lower[j] < self.it.upper[j]):
                reach = max(room + slack, 0.0) / rate
            points[count] = Breakpoint(max(room, 0.0) / rate, rate, j)
            count += self.it.lower[j] < self.it.upper[j]
        if count == 0 or not reach < limit:
            return Step(limit, NONE)
        cdef Breakpoint* best = largest_pivot(points, count, reach)
        if gap > flip_gain(self.it, best):
            count, reach = pass_breakpoints(self, count, gap), INFINITY
            if count == 0:
                return Step(INFINITY, NONE)
            for k in range(count):
                reach = min(reach, points[k].step + slack / points[k].rate)
            best = largest_pivot(points, count, reach)
        return Step(best.step, best.variable)
