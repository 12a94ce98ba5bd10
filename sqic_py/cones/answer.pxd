from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag, Index
from sqic_py.model.problem cimport Problem
from sqic_py.model.scaling cimport ScaledProblem


cdef class ConeAnswer(Owner):
    """A proposed answer, and its residuals on the user's data. It trusts no method."""

    cdef Problem data
    cdef Index count
    cdef const Index* start   # of each cone, counted from the first of their rows
    cdef double* x
    cdef double* y            # follows x, and ends with the cones' multipliers
    cdef double* z
    cdef double* s
    cdef double* terms        # room for those of the variables, or of one cone
    cdef Flag* state
    cdef bint is_interior     # its multipliers may belong to any bound, and not only to those in the working set
    cdef double objective, primal, dual, gap

    # From a scaled point. Puts x within its bounds, gives the multipliers their signs, and brings w into the cones.
    cdef void take(self, ScaledProblem units, const double* x, const double* y, const Flag* state,
                   bint is_interior) noexcept nogil
    # Derives z and s, and computes the objective and the residuals.
    cdef void measure(self, ScaledProblem units) noexcept nogil
