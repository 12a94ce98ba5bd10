"""Limits and interrupts."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.time cimport perf_counter

cdef double SIGNAL_INTERVAL = 0.05   # seconds: prompt for a person, and rare enough not to fight for the GIL


cdef int check_signals() except -1 with gil:
    return PyErr_CheckSignals()


cdef bint observe_with_gil(Monitor monitor, Phase phase, const double* x) except -1 with gil:
    return monitor.observe(phase, x)


cdef class Monitor:
    cdef void start(self, Py_ssize_t max_iterations, double time_limit) noexcept nogil:
        self.iterations, self.max_iterations, self.stopped = 0, max_iterations, False
        self.started = perf_counter()
        self.deadline, self.next_signal_check = self.started + time_limit, self.started + SIGNAL_INTERVAL

    cdef double elapsed(self) noexcept nogil:
        return perf_counter() - self.started

    cdef Outcome poll(self) except Outcome.RAISED nogil:
        cdef double now = perf_counter()
        if now >= self.next_signal_check:
            self.next_signal_check = now + SIGNAL_INTERVAL
            check_signals()
        return Outcome.TIME_LIMIT if now >= self.deadline else Outcome.PROCEED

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
