from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag, Index, Pool, Vector
from sqic_py.model.problem cimport Problem
from sqic_py.search.cuts.base cimport BaseRow
from sqic_py.search.domain cimport Domain
from sqic_py.search.sparse cimport SparseRelaxation

cdef struct Cut:
    Index first, end   # in the pool; the entries have unit length
    double side, score


cdef class Separation(Owner):
    """One round of cuts: rows are summed, cuts are derived from the sums, and the best are chosen."""

    cdef Problem problem
    cdef Domain domain
    cdef Budget budget
    cdef Index own_rows      # the rows before the earlier cuts
    cdef BaseRow base
    cdef const double* scale   # of the variables: lengths and angles are measured in these units
    cdef Vector row, cut
    cdef double* weight
    cdef double* room
    cdef Flag* is_used       # by row, in the present sum
    cdef Pool entries
    cdef Cut* cuts
    cdef Index count, capacity

    # After OPTIMAL. Whether it has found any cut.
    cdef bint run(self, SparseRelaxation relaxation) except -1
    # The chosen cuts as a sparse matrix, and their upper sides.
    cdef tuple export(self)
