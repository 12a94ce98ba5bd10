from sqic_py.kkt.clock cimport Clock
from sqic_py.kkt.problem cimport Outcome

cdef enum Phase:
    FEASIBILITY
    PRIMAL
    DUAL
    INTERIOR
    GRADIENT_PROJECTION
    DENSE_DUAL


cdef class Monitor(Clock):
    """Counts iterations, and ends a solve at a limit, on request or at Ctrl-C."""

    cdef Py_ssize_t iterations
    cdef Py_ssize_t max_iterations
    cdef bint watching    # someone wants to see each iterate
    cdef bint stopped

    cdef void start(self, Py_ssize_t max_iterations, double time_limit) noexcept nogil
    # `begin` asks whether an iteration may be taken, and `finish` counts it.
    cdef Outcome begin(self) except Outcome.RAISED nogil
    cdef int finish(self, Phase phase, const double* x) except -1 nogil
    # True to stop.
    cdef bint observe(self, Phase phase, const double* x) except -1
