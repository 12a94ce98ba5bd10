from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Index
from sqic_py.model.problem cimport Problem
from sqic_py.search.domain cimport Domain, Queue


cdef class Propagation(Owner):
    """Tightens ranges by what each row needs of one variable when the others do their best."""

    cdef Problem problem
    cdef Domain domain
    cdef Budget budget
    cdef double tolerance   # share of its terms by which a row may be violated
    cdef Queue rows
    cdef Index* misses      # by row: visits since the last one that found something, or minus those to sit out

    # From the changes that it has not seen, or through all rows. False if there is no feasible point.
    cdef bint run(self, bint everywhere) except -1 nogil
