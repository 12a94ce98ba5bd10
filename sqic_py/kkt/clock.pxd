from sqic_py.kkt.problem cimport Outcome


cdef class Clock:
    """Ends long work at the time limit, or at Ctrl-C."""

    cdef double started, deadline
    cdef double next_signal_check

    cdef void wind(self, double time_limit) noexcept nogil
    cdef double elapsed(self) noexcept nogil
    # PROCEED or TIME_LIMIT.
    cdef Outcome poll(self) except Outcome.RAISED nogil
    # For set-up work, which is lost if it is cut short, and so may run a little past the limit.
    cdef bint is_overdue(self) except -1 nogil
