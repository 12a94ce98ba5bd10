"""What the tree search asks of a relaxation."""


cdef class Relaxation(Owner):
    cdef void set_bounds(self, Index variable, double lower, double upper) noexcept nogil:
        pass

    cdef Outcome solve(self, double cutoff) except Outcome.RAISED nogil:
        return Outcome.TROUBLE

    cdef void read(self, double* x, double* z) noexcept nogil:
        pass

    cdef int probe(self, Split split, double cutoff, Outlook* children) except -1 nogil:
        children[0] = children[1] = Outlook(self.bound, self.bound)
        return 0

    cdef void save(self, Flag* basis) noexcept nogil:
        pass

    cdef int restore(self, const Flag* basis) except -1 nogil:
        return 0
