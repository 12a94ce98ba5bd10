from sqic_py.kkt.problem cimport Problem
from sqic_py.kkt.scaling cimport ScaledProblem
from sqic_py.linalg.memory cimport Owner
from sqic_py.linalg.types cimport Flag


cdef class Answer(Owner):
    """A proposed answer in the user's terms, and its verification on the user's data alone."""

    cdef Problem data
    cdef double* x
    cdef double* y
    cdef double* z
    cdef double* ray
    cdef Flag* state
    cdef double objective
    cdef double dual_objective
    # Relative to the smaller of the row's or column's own terms and the largest terms of all.
    cdef double primal, dual, gap
    cdef double bare_violation   # relative to the row and its bound alone, whatever the size of x
    cdef double absolute    # the largest of the three, unscaled

    # `scaled` is None for an answer in the user's units. y may be NULL.
    cdef void take(self, const double* x, const double* y, const Flag* state, ScaledProblem scaled) noexcept nogil
    # Puts x within its bounds, and on those in the working set.
    cdef void clip(self) noexcept nogil
    # Gives the multipliers their signs, derives z, and computes the objective and the residuals.
    cdef void measure(self) noexcept nogil
    # Turns y into a Farkas certificate (y, z), and says whether it holds.
    cdef bint proves_infeasible(self, double tolerance) noexcept nogil
    # Takes and normalises the ray, and says whether the objective falls along it for ever.
    cdef bint proves_unbounded(self, const double* ray, ScaledProblem scaled, double tolerance) noexcept nogil
