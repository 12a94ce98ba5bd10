from sqic_py.backends.factorizer cimport Factorizer
from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Index
from sqic_py.linalg.ldl cimport PivotRule
from sqic_py.model.problem cimport Problem

cdef struct NewtonCost:
    double setup
    double factor
    double solve


cdef class NewtonForm(Owner):
    """The role of a way to factor [H Aᵀ; A 0] with a new diagonal each time, in which infinity removes a node."""

    cdef Problem problem
    cdef Budget budget
    cdef str name
    cdef NewtonCost cost
    cdef Index negative   # pivots of the last factorization, or NONE if they are not known

    # Decides how to factor with this diagonal, and sets the cost. It loses the factors.
    cdef int plan(self, const double* diagonal) except -1 nogil
    cdef int factorize(self, const double* diagonal, PivotRule rule) except -1 nogil
    cdef int solve(self, double* x) except -1 nogil
    # After the problem's matrices have got new values on the same patterns.
    cdef int reload(self) except -1
    # The present factors for block LU, on the nodes that `place` numbers. None if they are of no use to it.
    cdef Factorizer export(self, const Index* place)
