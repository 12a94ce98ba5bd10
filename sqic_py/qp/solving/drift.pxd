from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag, Index
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.problem cimport Problem


cdef class Drift(Owner):
    """How the working set slides along the variables, and along the rows, from one answer to the next."""

    cdef Index size
    cdef Flag* last      # the sides of the inequalities in the last answer
    cdef Flag* before    # and in the one before
    cdef Index[2] stride
    cdef bint has_history
    cdef Index misses    # of the last answer, by that stride
    cdef Index moves     # what one more stride would change

    # Takes in the last answer. Returns the working set one stride further on, or None if nothing slides.
    cdef Proposal follow(self, Problem data, Proposal answer)
    cdef Drift copy(self)
