"""Counts and shows iterations."""


cdef bint observe_with_gil(Monitor monitor, Phase phase, const double* x) except -1 with gil:
    return monitor.observe(phase, x)


cdef class Monitor(Clock):
    cdef void start(self, Py_ssize_t max_iterations, double time_limit) noexcept nogil:
        self.iterations, self.max_iterations, self.stopped = 0, max_iterations, False
        self.wind(time_limit)

    cdef Outcome begin(self) except Outcome.RAISED nogil:
        if self.stopped:
            return Outcome.STOPPED
        if self.iterations >= self.max_iterations:
            return Outcome.ITERATION_LIMIT
        return self.poll()

    cdef int finish(self, Phase phase, const double* x) except -1 nogil:
        self.iterations += 1
        if self.watching and observe_with_gil(self, phase, x):
            self.stopped = True
        return 0

    cdef bint observe(self, Phase phase, const double* x) except -1:
        return False
