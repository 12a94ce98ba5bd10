from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag, Index
from sqic_py.methods.contract cimport Method
from sqic_py.methods.proposal cimport Proposal
from sqic_py.qp.solving.experience cimport Experience


cdef class Portfolio(Owner):
    """The methods for one problem, and what each has cost in the present solve."""

    cdef list methods
    cdef Budget budget
    cdef Experience experience   # None in a cold solve
    cdef double* price         # the estimate, raised by the overrun
    cdef double* estimate
    cdef double* overrun       # weighted work of the turns that ran out of budget
    cdef Flag* exhausted
    cdef Flag* has_run
    cdef Index running         # the method whose turn it is, or NONE
    cdef double turn_started

    # For a new solve.
    cdef void reset(self, Experience experience) noexcept
    # The cheapest method that applies, or None. Sets the budget to what would make it dearer than the next.
    # One that a limit of the user's interrupted keeps its turn.
    cdef Method take_turn(self, Proposal start)
    cdef int end_turn(self, Outcome outcome) except -1
    # Of the cheapest method, if this start had so many violations.
    cdef double least_price(self, Proposal start, Index violations) except -1
