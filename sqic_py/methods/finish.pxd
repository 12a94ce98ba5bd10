from sqic_py.kkt.problem cimport Problem
from sqic_py.linalg.memory cimport Owner
from sqic_py.linalg.types cimport Flag, Index
from sqic_py.methods.newton_system cimport NewtonSystem


cdef class ExactFinish(Owner):
    """Solves the KKT system of a guessed working set, and mends a guess that is nearly right.

    Proximal refinement ends at the solution nearest to its start, so the system may be singular.
    """

    cdef Problem problem
    cdef NewtonSystem system
    cdef double* x
    cdef double* y
    cdef Flag* state
    cdef double* reduced      # z by variable, Ax by row
    cdef double* residual
    cdef double rho, delta    # the proximal weights, which the caller suggests
    cdef double error, dual_error, primal_size, dual_size

    # True if the point is feasible and the multipliers have their signs.
    cdef bint solve(self, const double* x, const double* y, const Flag* guess, Index rounds) noexcept nogil
