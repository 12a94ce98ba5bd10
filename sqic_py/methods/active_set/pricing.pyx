"""Devex and steepest-edge pricing (Harris, 1973; Forrest and Goldfarb, 1992)."""

cimport cython
from libc.string cimport memset

from sqic_py.model.problem cimport BASIC
from sqic_py.core.types cimport NONE

cdef double STRAYED = 25.0       # an estimated weight this many times the true one resets the framework
cdef double POSTPONEMENT = 1e-12
LEAST_WEIGHT = 1e-4   # cancellation, or a weight that began as a guess, can drive the recurrence below zero


@cython.final
cdef class Pricing(Owner):
    def __cinit__(self, Index size):
        cdef Index j
        self.size, self.candidates = size, self.indices(size)
        self.violation, self.weight = self.reals(size), self.reals(size)
        self.listed, self.reference, self.postponed = self.flags(size), self.flags(size), self.flags(size)
        for j in range(size):
            self.weight[j] = 1

    cdef void forget_postponements(self) noexcept nogil:
        memset(self.postponed, 0, self.size)

    cdef Index choose(self, Index window) noexcept nogil:
        cdef Index j, best = NONE, k = self.cursor, unseen = self.count
        cdef double score = 0, violation, own
        while unseen > 0 and window > 0:
            unseen -= 1
            if k >= self.count:
                k = 0
            j = self.candidates[k]
            violation = self.violation[j]
            if violation == 0:
                self.count -= 1
                self.listed[j], self.candidates[k] = False, self.candidates[self.count]
                # The entry that fills the gap may have been seen already.
                unseen = min(unseen + 1, self.count)
                continue
            if violation * violation > score * self.weight[j] or best == NONE:
                own = violation * violation / self.weight[j] * (POSTPONEMENT if self.postponed[j] else 1)
                if own > score or best == NONE:
                    best, score = j, own
            k += 1
            window -= 1
        self.cursor = k if unseen else 0
        return best

    cdef bint postpone(self, Index j) noexcept nogil:
        if self.postponed[j]:
            return False
        self.postponed[j] = True
        return True

    cdef void reset_framework(self, const Flag* state) noexcept nogil:
        cdef Index j
        for j in range(self.size):
            self.weight[j], self.reference[j] = 1, state[j] != BASIC

    cdef bint update_devex(self, Index entering, const Vector* edge, Index leaving, const Vector* row) noexcept nogil:
        cdef Index j, k
        cdef double weight = 0, pivot = row.value[entering], estimate = self.weight[entering]
        for k in range(edge.count):
            j = edge.index[k]
            weight += self.reference[j] * edge.value[j] * edge.value[j]
        weight = max(weight, 1.0)
        cdef double factor = weight / (pivot * pivot)
        for k in range(row.count):
            j = row.index[k]
            self.weight[j] = max(self.weight[j], factor * row.value[j] * row.value[j])
        self.weight[leaving], self.weight[entering], self.postponed[entering] = max(factor, 1.0), 1, False
        return estimate <= STRAYED * weight

    cdef void update_steepest_edge(self, Index leaving, const Vector* products, Index entering,
                                   const Vector* column) noexcept nogil:
        cdef Index j, k
        cdef double share, inverse = 1 / column.value[leaving], weight = self.weight[leaving]
        for k in range(column.count):
            j = column.index[k]
            share = column.value[j] * inverse
            self.weight[j] = max(self.weight[j] + share * (share * weight - 2 * products.value[j]), LEAST_WEIGHT)
        self.weight[entering] = max(weight * inverse * inverse, LEAST_WEIGHT)
