from sqic_py.kkt.problem cimport Problem
from sqic_py.linalg.memory cimport Owner
from sqic_py.linalg.types cimport Flag, Index

cdef enum Reason:
    SINGLETON   # the row became bounds on its one variable
    FORCING     # the row can hold only with all its variables on bounds

cdef struct Removal:
    Reason reason
    Index row
    Index variable      # SINGLETON
    double entry
    bint sets_lower, sets_upper
    Flag side           # FORCING: where the row stands


cdef class Presolve(Owner):
    """Removes fixed variables, and empty, free, redundant, singleton and forcing rows.

    It serves one cold start, and the rest of the library never sees the reduced problem.
    """

    cdef Problem original, reduced
    cdef double* lower
    cdef double* upper
    cdef Index* place        # in the reduced problem, or NONE
    cdef Index* forced_by    # by variable: a row, or NONE
    cdef Flag* forced_side
    cdef Removal* removals
    cdef Index removal_count
    # The answer to the original problem.
    cdef double* x
    cdef double* y
    cdef Flag* state

    # False if the problem appears infeasible.
    cdef bint reduce(self, Problem problem) except -1
    # Carries a point of the original problem over to the reduced one, in place.
    cdef void carry(self, double* x, double* y, Flag* state) noexcept nogil
    cdef void restore_point(self, const double* x) noexcept nogil
    cdef void restore(self, const double* x, const double* y, const Flag* state) noexcept nogil
