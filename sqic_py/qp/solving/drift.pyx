"""Foresees a working set that slides along the indices.

In a receding horizon or a rolling window, what held at stage k + 1 holds at stage k the next time. The last working set
is then wrong at both ends of every run of active constraints, while the same set moved by one stage is nearly right.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport abs
from libc.string cimport memcpy

from sqic_py.model.problem cimport AT_LOWER, AT_UPPER, BASIC

cdef enum:
    EVIDENCE = 3   # changes that a new stride must explain, lest it be chance
    VOTERS = 12    # constraints that have entered
    REACH = 32     # active constraints on either side of each, from one of which it may have come

cdef struct Span:
    Index first
    Index end


cdef inline Flag moved(const Flag* sides, Span span, Index j, Index stride) noexcept:
    """What comes in from beyond the span is taken to be as before."""
    return sides[j + stride] if span.first <= j + stride < span.end else sides[j]


cdef Index count_misses(Drift d, Span span, Index stride) noexcept:
    cdef Index j, first = min(span.first + max(-stride, 0), span.end), end = max(span.end - max(stride, 0), first)
    cdef Index count = 0
    for j in range(span.first, first):
        count += d.last[j] != d.before[j]
    for j in range(first, end):
        count += d.last[j] != d.before[j + stride]
    for j in range(end, span.end):
        count += d.last[j] != d.before[j]
    return count


cdef void vote(Drift d, Span span, Index j, Index step, Flag* votes, Index* best) noexcept:
    """For each stride that would have brought this constraint its side. Among equals the shortest leads."""
    cdef Index stride = step, seen = 0
    while seen < REACH and span.first <= j + stride < span.end:
        seen += d.before[j + stride] != BASIC
        if d.before[j + stride] == d.last[j]:
            votes[stride] += 1
            if votes[stride] > votes[best[0]] or votes[stride] == votes[best[0]] and abs(stride) < abs(best[0]):
                best[0] = stride
        stride += step


cdef Index likeliest_stride(Drift d, Span span) except? -1:
    cdef Owner temporary = Owner()
    cdef Index j, voters = 0, best = 0, length = span.end - span.first
    cdef Flag* votes = temporary.flags(2 * <Py_ssize_t>length) + length
    for j in range(span.first, span.end):
        if d.last[j] != BASIC and d.last[j] != d.before[j]:
            vote(d, span, j, 1, votes, &best)
            vote(d, span, j, -1, votes, &best)
            voters += 1
            if voters == VOTERS:
                break
    return best


cdef Index revised_stride(Drift d, Span span, Index stride) except? -1:
    """A stride stays for as long as it does no harm, so that it outlasts a jolt or a quiet time."""
    cdef Index changes = count_misses(d, span, 0), misses = count_misses(d, span, stride) if stride else changes
    cdef Index other, other_misses
    if 2 * misses > changes > EVIDENCE:
        other = likeliest_stride(d, span)
        other_misses = count_misses(d, span, other)
        if 2 * other_misses <= changes and changes - other_misses >= EVIDENCE:
            stride, misses = other, other_misses
    d.misses += min(misses, changes)
    return stride if misses <= changes else 0


cdef void slide(Drift d, Problem data, Span span, Index stride, Flag* state) noexcept:
    cdef Index j
    cdef Flag side
    for j in range(span.first, span.end):
        side = moved(d.last, span, j, stride)
        if side != d.last[j] and data.lower[j] < data.upper[j] and (
                side == BASIC or fabs((data.lower if side == AT_LOWER else data.upper)[j]) < INFINITY):
            state[j], d.moves = side, d.moves + 1


@cython.final
cdef class Drift(Owner):
    def __cinit__(self, Index size):
        self.size, self.last = size, self.flags(2 * <Py_ssize_t>size)
        self.before = self.last + size

    cdef Proposal follow(self, Problem data, Proposal answer):
        cdef Span[2] spans = [Span(0, data.n), Span(data.n, data.size)]
        cdef Index j, k
        cdef Flag side
        self.last, self.before, self.misses, self.moves = self.before, self.last, 0, 0
        for j in range(self.size):
            side = answer.state[j]
            self.last[j] = side * (((side == AT_LOWER) | (side == AT_UPPER)) & (data.lower[j] < data.upper[j]))
        for k in range(2 * self.has_history):
            self.stride[k] = revised_stride(self, spans[k], self.stride[k])
        self.has_history = True
        if self.stride[0] == self.stride[1] == 0:
            return None
        memcpy(self.before, answer.state, self.size)
        for k in range(2):
            slide(self, data, spans[k], self.stride[k], self.before)
        if self.moves <= self.misses:
            return None
        cdef Proposal foreseen = Proposal(data.n, data.m)
        foreseen.serial = answer.serial
        foreseen.store(answer.x if answer.has_point else NULL, answer.y, self.before, None)
        return foreseen

    cdef Drift copy(self):
        cdef Drift twin = Drift(self.size)
        memcpy(twin.last, self.last, self.size)
        twin.stride, twin.has_history = self.stride, self.has_history
        return twin
