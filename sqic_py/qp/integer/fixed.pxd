from sqic_py.core.budget cimport Budget
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag
from sqic_py.qp.input.data cimport Data
from sqic_py.qp.input.options cimport Options
from sqic_py.qp.result cimport QPResult
from sqic_py.qp.solving.session cimport Session
from sqic_py.search.domain cimport Domain
from sqic_py.search.incumbent cimport Incumbent


cdef class FixedProblem(Incumbent):
    """Judges points on the user's data, with the integer variables fixed.

    They are substituted, since a row such as x + 1e10·z ≤ 1e10 + 5 holds to nine digits whatever x is.
    """

    cdef Data data
    cdef Domain domain
    cdef Options options
    cdef Budget budget
    cdef double offset          # of the objective
    cdef double least_size      # of the objective, below which its rounding is not resolved
    cdef double spacing         # of the values that the objective can take, or zero
    cdef double rounding        # of the best objective
    cdef bint trusts_offers     # a point that passes a plain check needs no solve, until it is the answer
    cdef bint is_complete       # the best point has had that solve
    cdef double* point
    cdef double* room
    cdef Flag* is_whole_row     # it has no other variables than integers
    cdef Session rest           # the problem in the other variables; None until it is needed
    cdef QPResult completion    # its result for the best point, or None

    # The user's objective_limit, with room for rounding.
    cdef double limit(self) noexcept nogil
    # After the options or the objective have changed.
    cdef void update_cutoff(self) noexcept nogil
    # Solves for the best point's continuous variables. False, and the point is dropped, if it was not that good.
    cdef bint confirm(self) except -1
    # The confirmed point, as judged on the whole problem.
    cdef QPResult result(self)
