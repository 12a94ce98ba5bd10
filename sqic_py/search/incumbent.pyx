"""What the tree search asks of the judge of its points."""


cdef class Incumbent(Owner):
    cdef bint offer(self, const double* x) except -1 nogil:
        return False

    cdef Outcome complete(self, const double* x) except Outcome.RAISED nogil:
        return Outcome.TROUBLE
