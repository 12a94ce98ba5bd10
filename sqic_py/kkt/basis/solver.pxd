from sqic_py.core.budget cimport Budget
from sqic_py.core.outcome cimport Outcome
from sqic_py.kkt.factors cimport Factors
from sqic_py.linalg.refinement cimport Refinable
from sqic_py.model.problem cimport Problem
from sqic_py.core.types cimport Index, Vector


cdef class KKTSolver(Refinable):
    """Solves with K = [H_B A_Bᵀ; A_B 0] while the basic set B changes.

    `primal` is indexed by variable and `dual` by row. TROUBLE means that the factors are lost.
    """

    cdef Problem problem
    cdef Budget budget
    cdef Index superbasics
    cdef Index updates     # since the last factorization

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
    # What another solver of the same kind can adopt.
    cdef Factors kept_factors(self)
