"""The role of a KKT solver."""

from sqic_py.model.problem cimport add_constraint_column
from sqic_py.linalg.sparse cimport add_column, insert


cdef class KKTSolver(Refinable):
    cdef Outcome solve(self, Vector* primal, Vector* dual) except Outcome.RAISED nogil:
        return Outcome.TROUBLE

    cdef Outcome solve_entering(self, Index variable, Vector* primal, Vector* dual) except Outcome.RAISED nogil:
        if variable < self.problem.n:
            add_column(&self.problem.H, variable, -1, primal)
        add_constraint_column(self.problem, variable, -1, dual)
        return self.solve(primal, dual)

    cdef Outcome solve_leaving(self, Index variable, Vector* primal, Vector* dual) except Outcome.RAISED nogil:
        insert(primal, variable, 1)
        return self.solve(primal, dual)

    cdef Outcome enter(self, Index entering, const double* p, double curvature) except Outcome.RAISED nogil:
        return Outcome.TROUBLE

    cdef Outcome leave(self, Index leaving) except Outcome.RAISED nogil:
        return Outcome.TROUBLE

    cdef Outcome exchange(self, Index entering, Index leaving, const double* p,
                          double curvature) except Outcome.RAISED nogil:
        return Outcome.TROUBLE

    cdef bint is_worn(self) noexcept nogil:
        return False

    cdef Factors kept_factors(self):
        return Factors()
