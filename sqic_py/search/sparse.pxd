from sqic_py.core.types cimport Flag, Index
from sqic_py.methods.active_set.engine cimport Engine
from sqic_py.search.quadratic cimport QuadraticRelaxation


cdef class SparseRelaxation(QuadraticRelaxation):
    """The active-set engine, by its dual method."""

    cdef Engine engine
    cdef Flag* probed               # the basis that strong branching returns to
    cdef bint is_probing            # so the engine has left that basis
    cdef double probed_bound
    cdef double load_work           # of factoring a basis, as last measured
    cdef double work, iterations    # of the solves so far

    # After OPTIMAL in an LP: the multipliers, by row, that make this basic variable's row of the tableau.
    cdef bint find_tableau_row(self, Index variable, double* y) except -1 nogil
