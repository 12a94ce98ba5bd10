"""Which variable to branch on."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from sqic_py.core.budget cimport charge, is_overdue

cdef enum:
    LOOKAHEAD = 4   # probes in a row that find nothing better

cdef double PROBING_SHARE = 0.5   # of all work, past which only variables without a history are probed
cdef double SLIGHT = 1e-3         # share of the larger gain that the smaller counts as, at least


cdef inline double distance_to(Split split, Index side) noexcept nogil:
    return split.above - split.value if side else split.value - split.below


cdef inline double expected_gain(PseudoCosts costs, Split split, Index side) noexcept nogil:
    cdef History history = costs.history[2 * split.variable + side]
    if history.count == 0:
        history = costs.history[2 * costs.n + side]
    return (history.total / history.count if history.count else 1) * distance_to(split, side)


cdef inline double score_of(double down, double up) noexcept nogil:
    cdef double larger = max(down, up)
    return larger * max(min(down, up), SLIGHT * larger)


cdef inline bint needs_probe(Branching b, Index variable) noexcept nogil:
    return (b.probing_work < PROBING_SHARE * (b.relaxation.budget.work - b.started)
            or b.costs.history[2 * variable].count == 0 or b.costs.history[2 * variable + 1].count == 0)


cdef Candidate take_best(Branching b) noexcept nogil:
    cdef Index k, best = 0
    for k in range(1, b.count):
        best = k if b.candidates[k].score > b.candidates[best].score else best
    cdef Candidate taken = b.candidates[best]
    b.count -= 1
    b.candidates[best] = b.candidates[b.count]
    return taken


cdef double probe(Branching b, Split split, double bound, double cutoff, Outlook* children) except -1 nogil:
    """Returns the score. A child that is pruned at once makes the branching free."""
    cdef Index side
    cdef double[2] gain
    cdef double before = b.relaxation.budget.work
    b.relaxation.probe(split, cutoff, children)
    b.probing_work += b.relaxation.budget.work - before
    for side in range(2):
        gain[side] = max(min(children[side].estimate, cutoff) - bound, 0.0)
        b.costs.learn(split.variable, side, distance_to(split, side), gain[side])
    if max(children[0].bound, children[1].bound) >= cutoff:
        return INFINITY
    return score_of(gain[0], gain[1])


@cython.final
cdef class PseudoCosts(Owner):
    def __cinit__(self, Index n):
        self.n, self.history = n, <History*>self.zeros(2 * <Py_ssize_t>n + 2, sizeof(History))

    cdef void learn(self, Index variable, bint is_upper, double distance, double gain) noexcept nogil:
        cdef Index k, own
        if distance > 1e-6 and gain < INFINITY:
            for own in range(2):
                k = 2 * (variable if own else self.n) + is_upper
                self.history[k].total += max(gain, 0.0) / distance
                self.history[k].count += 1

    cdef PseudoCosts copy(self):
        cdef PseudoCosts twin = PseudoCosts(self.n)
        memcpy(twin.history, self.history, (2 * <size_t>self.n + 2) * sizeof(History))
        return twin


@cython.final
cdef class Branching(Owner):
    def __cinit__(self, Relaxation relaxation, PseudoCosts costs):
        self.relaxation, self.costs, self.started = relaxation, costs, relaxation.budget.work
        self.may_probe = True
        self.candidates = <Candidate*>self.resize(NULL, costs.n + 1, sizeof(Candidate))

    cdef int choose(self, double bound, double cutoff) except -1 nogil:
        cdef Index k, side, doubtful = 0, misses = 0
        cdef Candidate own, best = Candidate(self.candidates[0].split, -1)
        cdef Outlook[2] probed
        cdef bint has_choice = self.may_probe and self.count > 1
        charge(self.relaxation.budget, 10.0 * self.count)
        for k in range(self.count):
            own = self.candidates[k]
            own.score = score_of(expected_gain(self.costs, own.split, 0), expected_gain(self.costs, own.split, 1))
            if has_choice and needs_probe(self, own.split.variable):
                self.candidates[doubtful], doubtful = own, doubtful + 1
            elif own.score > best.score:
                best = own
        for side in range(2):
            self.children[side] = Outlook(bound + expected_gain(self.costs, best.split, side), bound)
        self.count = doubtful
        while self.count and misses < LOOKAHEAD and best.score < INFINITY and not is_overdue(self.relaxation.budget):
            own = take_best(self)
            own.score, misses = probe(self, own.split, bound, cutoff, probed), misses + 1
            if own.score > best.score:
                best, self.children[0], self.children[1], misses = own, probed[0], probed[1], 0
        self.chosen = best.split
        return 0
