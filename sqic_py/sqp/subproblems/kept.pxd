from sqic_py.core.types cimport Flag, Index, Matrix
from sqic_py.kkt.newton.system cimport NewtonSystem
from sqic_py.methods.interior.finish cimport ExactFinish
from sqic_py.qp.input.data cimport Data


cdef class KeptSubproblem:
    """The QP of a Newton step. Its patterns only grow, so new values need no new analysis."""

    cdef Data qp                 # the caller sets its costs and bounds
    cdef NewtonSystem system     # None while the patterns are new
    cdef ExactFinish finish      # holds the step in x, and its multipliers in y
    cdef Index* place            # in A, of each entry of its rows

    # The Hessian has both triangles, and the Jacobian comes by rows.
    cdef int load(self, const Matrix* hessian, const Matrix* jacobian) except -1
    # Whether the factors of the last step are still there.
    cdef bint has_factors(self) noexcept
    # Readies the rounds of the finish, from these multipliers and this working set.
    cdef void begin(self, const double* y, const Flag* state) noexcept
    # A local minimizer, from these multipliers and this working set, which it overwrites. False if there is none.
    cdef bint solve(self, const double* y, Flag* state) except -1
