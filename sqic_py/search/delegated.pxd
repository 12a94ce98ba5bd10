from sqic_py.core.budget cimport Budget
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag
from sqic_py.model.problem cimport Problem
from sqic_py.search.domain cimport Domain
from sqic_py.search.incumbent cimport Incumbent
from sqic_py.search.tree cimport Tree


cdef class Delegate:
    """The role of a whole solver that serves as a relaxation, and as the judge of points."""

    cdef Budget budget
    cdef object last   # the result of its last solve
    cdef object x      # and that result's point
    cdef double objective

    # Under these bounds, which are arrays. The outcomes are those of a relaxation, and UNBOUNDED.
    cdef Outcome solve(self, lb, ub, double cutoff) except Outcome.RAISED
    # How far below the last objective a bound must lie to be worth a search.
    cdef double gap(self) except -1


cdef class BestPoint(Incumbent):
    cdef Delegate delegate
    cdef Problem linear
    cdef Domain domain
    cdef object result       # the delegate's, or None
    cdef set tried
    cdef bint is_unbounded   # with some integer values, which stops the search


cdef class DelegatedSearch:
    cdef BestPoint best
    cdef Tree tree           # None if the linear constraints leave no point

    # OPTIMAL once the gap is closed, TROUBLE if undecided nodes leave it open, UNBOUNDED, or a limit.
    cdef Outcome run(self, double most_nodes) except Outcome.RAISED
    cdef double bound(self) noexcept
    cdef Py_ssize_t nodes(self) noexcept


# `linear` holds the bounds and the linear rows, and a cost on every variable that anything else depends on.
cdef DelegatedSearch plan_search(Delegate delegate, Problem linear, const Flag* kinds, double tolerance, double cutoff)
