"""The time limit and interrupts."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.time cimport perf_counter

cdef double SIGNAL_INTERVAL = 0.05   # seconds: prompt for a person, and rare enough not to fight for the GIL
cdef double GRACE = 0.1              # seconds: enough for the whole set-up of all but large problems


cdef int check_signals() except -1 with gil:
    return PyErr_CheckSignals()


cdef class Clock:
    cdef void wind(self, double time_limit) noexcept nogil:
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

    cdef bint is_overdue(self) except -1 nogil:
        return self.poll() == Outcome.TIME_LIMIT and perf_counter() > self.deadline + GRACE
