from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag, Index
from sqic_py.search.branching cimport Branching
from sqic_py.search.domain cimport Domain
from sqic_py.search.incumbent cimport Incumbent
from sqic_py.search.nodes cimport OpenNodes
from sqic_py.search.propagation cimport Propagation
from sqic_py.search.relaxation cimport Relaxation
from sqic_py.search.rounding cimport Rounding


cdef class Tree(Owner):
    """Branch and bound. A node is closed by a bound, by a proof of infeasibility, or by the incumbent's verdict."""

    cdef Relaxation relaxation
    cdef Domain domain
    cdef Propagation propagation
    cdef Rounding rounding
    cdef Branching branching
    cdef Incumbent incumbent
    cdef OpenNodes open
    cdef Budget budget
    cdef double* x
    cdef double* z
    cdef Flag* basis
    cdef Py_ssize_t nodes           # whose relaxation has been solved
    cdef Py_ssize_t next_rounding   # in nodes
    cdef double root_bound
    cdef double undecided           # the least bound among the nodes that were given up
    cdef Index endless              # those of them whose path seemed to have no end

    # OPTIMAL once no node is left; a limit of the user's; or OVER_BUDGET at one of these two limits.
    # It can go on after any limit.
    cdef Outcome run(self, Py_ssize_t most_nodes, double most_work) except Outcome.RAISED nogil
    # No feasible point is lower than both this and the incumbent.
    cdef double bound(self) noexcept nogil
