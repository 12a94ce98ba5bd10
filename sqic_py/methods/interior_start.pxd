from sqic_py.kkt.problem cimport Outcome, Problem
from sqic_py.linalg.types cimport Flag
from sqic_py.methods.finish cimport ExactFinish
from sqic_py.methods.interior cimport Interior
from sqic_py.methods.monitor cimport Monitor
from sqic_py.methods.newton_system cimport NewtonSystem
from sqic_py.methods.presolve cimport Presolve


cdef class InteriorStart:
    """Presolve, interior iterations and the exact finish. Each proposal stands in `presolve`."""

    cdef Monitor monitor
    cdef Presolve presolve
    cdef NewtonSystem system
    cdef Interior interior
    cdef ExactFinish finish
    cdef bint started, exhausted
    cdef double next_attempt   # the error at which the finish is tried again

    # False if presolve finds the problem infeasible.
    cdef bint prepare(self, Problem problem, Monitor monitor, backend) except -1
    # Whether the finish alone gets from this point and working set to a proposal. It overwrites them.
    cdef bint mend(self, double* x, double* y, Flag* state) noexcept nogil
    # OPTIMAL with a point to verify; call again if it fails. TROUBLE with the last iterate when there is
    # no more to gain.
    cdef Outcome propose(self) except Outcome.RAISED nogil
    # Whether the last iterate is near enough to a solution to start the active-set method.
    cdef bint came_close(self) noexcept nogil
