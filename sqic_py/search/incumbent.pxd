from sqic_py.core.memory cimport Owner
from sqic_py.core.outcome cimport Outcome


cdef class Incumbent(Owner):
    """The role of the best point found, and of the judge of others."""

    cdef double* x
    cdef double objective   # infinite until there is a point
    cdef double cutoff      # a node whose bound is above this holds nothing worth finding
    cdef Py_ssize_t count   # of improvements

    # A point whose discrete variables have values that they may take. Returns whether it is feasible and better.
    cdef bint offer(self, const double* x) except -1 nogil
    # Fixes the discrete variables as they are in x, and solves for the others. OPTIMAL and INFEASIBLE are
    # verified; otherwise it gives a limit, or TROUBLE.
    cdef Outcome complete(self, const double* x) except Outcome.RAISED nogil
