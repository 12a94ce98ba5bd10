from sqic_py.qp.input.data cimport Data
from sqic_py.qp.input.edits cimport Edits
from sqic_py.qp.input.options cimport Options
from sqic_py.qp.soft cimport SoftRows
from sqic_py.qp.solving.session cimport Session


cdef class KeptProblem:
    """What a `QPSolver` holds from one call to the next. A change that is refused leaves all of it as it was."""

    cdef Session session
    cdef Options options
    cdef object description   # None until there are names, an offset or a sense
    cdef object H_pattern, A_pattern   # as they were given; Ellipsis for that of the nonzeros
    cdef Edits edits          # None until there has been one
    cdef SoftRows soft        # None until rows are soft
    cdef Session answered     # what gave the last result, or None if the problem has changed since
    cdef object optimum       # of that result, once it has been asked for
    cdef Options inherited    # of that result if this is a copy, which has its point but has not judged it yet

    # Applies the edits that wait. The session, the options and the description lag behind until then.
    cdef Data current(self)
    cdef object solve(self, dict options, x0, warm_start)
    cdef int update(self, H, c, A, l, u, lb, ub, integrality, soft) except -1
    cdef int add_rows(self, A, l, u, names) except -1
    cdef int add_variables(self, c, A, H, lb, ub, integrality, names) except -1
    cdef int remove_rows(self, rows) except -1
    cdef int remove_variables(self, columns) except -1
    cdef KeptProblem copy(self)
    cdef dict export_state(self)


# A, or if there are no variables, the empty rows that l and u bound.
cdef object implied_rows(c, A, l, u)
cdef KeptProblem keep_problem(H, c, A, l, u, lb, ub, integrality, description, Options options)
cdef KeptProblem import_state(state)
cdef object minimize(KeptProblem kept, Options options, x0, warm_start)
