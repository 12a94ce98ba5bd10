from sqic_py.qp.input.options cimport Options
from sqic_py.qp.result cimport QPResult
from sqic_py.qp.solving.session cimport Session


# By a tree search if the session's problem has integer variables.
cdef QPResult solve_session(Session session, Options options, x0, warm_start)
