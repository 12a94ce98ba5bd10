from sqic_py.methods.contract cimport Context
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.model cimport Model
from sqic_py.qp.input.data cimport Data
from sqic_py.qp.input.edits cimport Edits
from sqic_py.qp.input.options cimport Options
from sqic_py.qp.solving.drift cimport Drift
from sqic_py.qp.solving.experience cimport Experience
from sqic_py.qp.solving.portfolio cimport Portfolio
from sqic_py.qp.result cimport QPResult
from sqic_py.qp.verification.curvature cimport Labeller
from sqic_py.qp.verification.verifier cimport Verifier
from sqic_py.qp.solving.watcher cimport Watcher


cdef class Session:
    """One problem, and everything that a later solve of it or of its successor can use."""

    cdef Data data
    cdef Model model
    cdef Watcher watcher
    cdef Context context
    cdef Portfolio portfolio
    cdef Experience experience   # None until the first re-solve
    cdef Verifier verifier
    cdef Labeller labeller
    cdef Proposal proposal   # the last point, working set and factors
    cdef Options options     # of the last solve
    cdef bint is_current     # nothing has changed since, so the verifier's outcome stands or can be resumed
    cdef str minimizer
    cdef object search, pseudo_costs   # of the last solve with integers, or None
    cdef double offset       # the objective's constant, which only a relative gap notices
    cdef Drift drift         # None until the first re-solve, and after a start of the user's

    # After the data's costs or bounds have changed.
    cdef void note_new_vectors(self) noexcept
    # These three leave this session as it is.
    cdef Session with_matrices(self, Data data, bint same_hessian)
    cdef Session edited(self, Edits edits)
    cdef Session copy(self)
    cdef bint is_solved(self) noexcept
    cdef int adopt_point(self, x, y, working_set) except -1
    cdef tuple export_point(self)
    cdef QPResult solve(self, Options options, x0, warm_start)


cdef Session make_session(Data data)
# x, y and the working set, each of which may be None.
cdef tuple split_warm_start(Data data, x0, warm_start)
