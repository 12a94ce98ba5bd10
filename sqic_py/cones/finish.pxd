from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag, Index
from sqic_py.kkt.newton.blocks cimport BlockSystem
from sqic_py.model.problem cimport Problem


cdef class ConeFinish(Owner):
    """SQP steps on a working set: the active bounds and rows, and for each cone whether it is slack, on its
    boundary or at its apex. Each step also corrects the working set, so this is a semismooth Newton method.

    Between steps all bounds, signs and complementarity hold exactly, and only the equations have residuals.
    """

    cdef Problem problem
    cdef BlockSystem system
    cdef Budget budget
    cdef Index first         # the node at which the cones begin
    cdef double* x
    cdef double* y           # follows x, and ends with the cones' multipliers
    cdef double* reduced     # Hx + c − Aᵀy, then Ax
    cdef double* s
    cdef double* residual
    cdef Flag* state         # a cone's stands at its first row
    cdef Flag* factored      # the state that the factors belong to
    cdef Py_ssize_t stamp    # of those factors
    cdef double error, before, least
    cdef Index failures      # steps in a row that found no new least error

    # From x, y, s and the state of the bounds and rows, which the caller sets or leaves.
    cdef void begin(self) noexcept nogil
    # One step. False once the steps have stopped converging.
    cdef bint advance(self) except -1 nogil
