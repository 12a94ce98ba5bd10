from sqic_py.core.types cimport Index

cdef enum:
    MOST_METHODS = 8


cdef class Experience:
    """How far each method's estimates were off in the re-solves of one session and of those before it."""

    cdef double bias[MOST_METHODS]       # what its estimates are multiplied by
    cdef double expected[MOST_METHODS]   # in the present solve, when it first had a count to go by; or zero
    cdef double began[MOST_METHODS]      # the solve's work at that time

    cdef void note_estimate(self, Index method, double estimate, double work) noexcept
    # At the end of a re-solve, which has taken this work.
    cdef void learn(self, double work) noexcept
    cdef void forget_estimates(self) noexcept
    cdef Experience copy(self)
