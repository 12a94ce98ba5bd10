from sqic_py.qp.input.data cimport Data
from sqic_py.qp.input.options cimport Options
from sqic_py.qp.result cimport QPResult
from sqic_py.qp.solving.session cimport Session


cdef class SoftRows:
    """The ℓ1 penalty is exact: an answer to the hard problem stands if its multipliers are below the weights.
    Otherwise each soft side gets an elastic column, which the caller never sees."""

    cdef Session elastic
    cdef Data origin       # of the elastic problem's matrices
    cdef object columns    # the row of each elastic column, or its complement for an upper side
    cdef bint is_needed    # so the next solve starts with the elastic problem
    cdef bint is_forced    # it does so in any case
    cdef Session answered  # the one that gave the last result

    cdef QPResult solve(self, Session hard, Options options, x0, warm_start)
    cdef SoftRows copy(self)


cdef int check_weight_count(weights, Py_ssize_t m) except -1
