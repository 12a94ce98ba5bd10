"""Corrects the estimates of a re-solve by those before it, since the problems of a sequence are alike."""

cimport cython
from libc.math cimport INFINITY, sqrt

cdef double MEMORY = 0.95   # the power to which an idle method's bias fades, so that it is tried again in time


@cython.final
cdef class Experience:
    def __cinit__(self):
        cdef Index k
        for k in range(MOST_METHODS):
            self.bias[k] = 1

    cdef void note_estimate(self, Index method, double estimate, double work) noexcept:
        if self.expected[method] == 0 and estimate < INFINITY:
            self.expected[method], self.began[method] = estimate, work

    cdef void learn(self, double work) noexcept:
        """A method answers for all the work from its choice on, also for that of another which had to take over."""
        cdef Index k
        for k in range(MOST_METHODS):
            if self.expected[k]:
                self.bias[k] = sqrt(self.bias[k] * max((work - self.began[k]) / self.expected[k], 0.25))
            elif self.bias[k] != 1:
                self.bias[k] **= MEMORY

    cdef void forget_estimates(self) noexcept:
        cdef Index k
        for k in range(MOST_METHODS):
            self.expected[k] = 0

    cdef Experience copy(self):
        cdef Experience twin = Experience.__new__(Experience)
        twin.bias = self.bias
        return twin
