from sqic_py.kkt.problem cimport Outcome, Problem
from sqic_py.linalg.memory cimport Owner
from sqic_py.linalg.types cimport Index, Vector


cdef class KKTSolver(Owner):
    """Solves with K = [H_B A_Bᵀ; A_B 0] while the basic set B changes.

    `primal` is indexed by variable and `dual` by row. TROUBLE means that the factors are lost.
    """

    cdef Problem problem
    cdef Index superbasics
    cdef Index factorizations
    cdef Index updates     # since the last factorization
    cdef double work       # all so far, in multiplications

    # Overwrites the right-hand side, whose nonbasic entries are ignored. Work follows its nonzeros.
    cdef Outcome solve(self, Vector* primal, Vector* dual) except Outcome.RAISED nogil
    # Systems (4.3) and (4.4) of the paper, into empty vectors.
    cdef Outcome solve_entering(self, Index variable, Vector* primal, Vector* dual) except Outcome.RAISED nogil
    cdef Outcome solve_leaving(self, Index variable, Vector* primal, Vector* dual) except Outcome.RAISED nogil

    # p is the entering variable's current direction, with p[entering] = 1 and curvature pᵀHp.
    cdef Outcome enter(self, Index entering, const double* p, double curvature) except Outcome.RAISED nogil
    cdef Outcome leave(self, Index leaving) except Outcome.RAISED nogil
    # Both at once, where either alone would make K singular.
    cdef Outcome exchange(self, Index entering, Index leaving, const double* p,
                          double curvature) except Outcome.RAISED nogil

    # Whether new factors would cost less than going on with the updated ones.
    cdef bint is_worn(self) noexcept nogil
    cdef Outcome renew(self) except Outcome.RAISED nogil
