from sqic_py.kkt.block_lu cimport BlockLU
from sqic_py.kkt.clock cimport Clock
from sqic_py.kkt.problem cimport Outcome, Problem
from sqic_py.kkt.solver cimport KKTSolver
from sqic_py.kkt.variable_reduction cimport VariableReduction
from sqic_py.linalg.types cimport Flag, Index

cdef enum Mode:
    AUTOMATIC
    VARIABLE_REDUCTION
    BLOCK_LU


cdef class KKTSystem:
    """Keeps a KKT solver on a second-order-consistent basis, and switches between the two."""

    cdef Problem problem
    cdef Mode mode
    cdef object backend
    cdef Clock clock
    cdef bint convex             # every reduced Hessian is positive semidefinite
    cdef KKTSolver solver        # the one in use
    cdef VariableReduction reduction
    cdef BlockLU block           # None until it is needed
    cdef bint block_is_current   # it has read the problem's present matrices
    cdef double block_size       # entries that a block-LU solve touches: a guess, then the last count
    cdef Index switches
    cdef Index mode_fallbacks    # times that block LU was asked for and could not be had

    # Call when the problem's matrices have changed.
    cdef void reload(self) noexcept nogil
    cdef bint prefers_block_lu(self, const Flag* state) noexcept nogil
    # PROCEED if block LU is in use and the basis, as it stands, is second-order consistent.
    cdef Outcome try_block_lu(self, const Flag* state) except Outcome.RAISED nogil
    # Makes any state a second-order-consistent basis, by adding slacks and holding variables.
    # Once the clock is overdue it settles for the temporary vertex.
    cdef int establish(self, Flag* state) except -1 nogil
    # Holds every superbasic variable, and uses variable reduction.
    cdef int establish_vertex(self, Flag* state) except -1 nogil
    # Whether the factors are worn, or the other solver has become cheaper.
    cdef bint is_due(self) noexcept nogil
    # New factors for the present basis. Variable reduction keeps R unless `thorough`, and then may
    # change the state as `establish` does.
    cdef Outcome refactorize(self, Flag* state, bint thorough) except Outcome.RAISED nogil
    cdef void reset_counts(self) noexcept nogil
    cdef Index factorizations(self) noexcept nogil
    cdef double work(self) noexcept nogil
