from sqic_py.core.budget cimport Budget
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag, Index
from sqic_py.model.scaling cimport ScaledProblem
from sqic_py.search.relaxation cimport Relaxation


cdef class QuadraticRelaxation(Relaxation):
    """A QP, whose method's claims are checked before they may prune a node."""

    cdef ScaledProblem problem   # its bounds are the relaxation's to change
    cdef double offset           # added to its objective
    cdef double* sums

    cdef int set_up(self, ScaledProblem problem, double offset, Budget budget) except -1
    # Whether these multipliers of the scaled rows show that no point is feasible.
    cdef bint refutes(self, const double* y) noexcept nogil
    # How many constraints are in one of these working sets and not in the other.
    cdef Index distance(self, const Flag* first, const Flag* second) noexcept nogil

    # For the implementations. As `solve`, in scaled units, but the bound need not pass the cutoff.
    cdef Outcome minimize(self, double cutoff) except Outcome.RAISED nogil
    # Trusts nothing that earlier solves left behind.
    cdef int start_afresh(self) except -1 nogil


cdef inline double scaled_objective(QuadraticRelaxation relaxation, double objective) noexcept nogil:
    return (objective - relaxation.offset) * relaxation.problem.objective_scale


cdef inline double own_objective(QuadraticRelaxation relaxation, double scaled) noexcept nogil:
    return scaled / relaxation.problem.objective_scale + relaxation.offset
