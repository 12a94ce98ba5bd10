from sqic_py.qp.attempts cimport Attempts
from sqic_py.qp.data cimport Data
from sqic_py.qp.options cimport Options
from sqic_py.qp.result cimport QPResult
from sqic_py.qp.strategy cimport Holder


cdef class Workspace:
    """One problem, and everything that a later solve of it or of its successor can use."""

    cdef Attempts attempts
    cdef Holder holder
    cdef bint has_point    # attempts.answer holds the last point and working set
    cdef bint is_settled   # and that is the answer to the problem as it stands
    cdef object minimizer

    # After data.update_vectors.
    cdef void note_changes(self, int changes) noexcept
    # `kept` lists the old rows that the new problem begins with. None means all, as far as they go.
    cdef int replace_data(self, Data data, kept) except -1
    cdef int adopt_point(self, x, y, working_set) except -1
    cdef tuple export_point(self)
    cdef QPResult solve(self, Options options, x0, warm_start, bint will_resolve)


cdef Workspace make_workspace(Data data)
