from sqic_py.kkt.problem cimport Outcome
from sqic_py.kkt.scaling cimport ScaledProblem
from sqic_py.linalg.types cimport Flag, Index
from sqic_py.methods.dense_dual cimport DenseDual
from sqic_py.methods.engine cimport Engine, Route
from sqic_py.methods.monitor cimport Monitor
from sqic_py.qp.answer cimport Answer
from sqic_py.qp.data cimport Data
from sqic_py.qp.options cimport Options

cdef enum Knowledge:
    UNTESTED
    PROVED
    NOT_PROVED


cdef class Watcher(Monitor):
    """Shows the iterates to the callback and the log, in the user's units."""

    cdef Data data
    cdef ScaledProblem scaled
    cdef object callback, log


cdef class Attempts:
    """Runs each method on one problem and verifies what it proposes. What they build is kept.

    Each `try_` method returns True once the solve has its outcome, which TROUBLE stands for until then.
    """

    cdef Data data
    cdef Options options
    cdef Watcher monitor
    cdef Answer answer, trial     # the best so far, and the one under test
    cdef Outcome outcome
    cdef bint has_answer          # of this solve
    cdef bint sufficient          # the answer meets the second-order sufficient conditions
    cdef Knowledge convex, convex_on_equalities

    cdef DenseDual dense
    cdef ScaledProblem scaled
    cdef Engine engine
    cdef int stale                # what `scaled` has yet to take from `data`
    cdef double interior_work     # of the last interior start
    cdef Index cold_solves_due    # before the engine gets another chance at a warm start
    cdef Index poor_warm_starts   # in a row

    cdef str method
    cdef tuple fallbacks
    cdef bint used_engine
    cdef Index other_factorizations

    cdef bint is_convex(self) except -1
    cdef bint is_convex_on_equalities(self) except -1
    cdef int require_scaled(self) except -1
    # From a point in the user's units, each part of which may be NULL.
    cdef int start_engine(self, const double* x, const double* y, const Flag* state) except -1

    # False if H is not convex, or too ill-conditioned.
    cdef bint prepare_dense(self, bint allow_proximal) except -1
    cdef bint try_dense(self) except -1
    # From where the engine stands, with at most this much counted work.
    cdef bint try_engine(self, Route route, double budget) except -1
    # Each leaves the engine at its last point if it fails.
    # The interior start first tries to mend the working set, if one is given.
    cdef bint try_interior(self, const double* x, const double* y, const Flag* state) except -1
    cdef bint try_gradient_projection(self) except -1
    # Far from the origin, contradictory rows differ by less than rounding. If the answer is feasible only
    # in that sense, this looks for a proof of infeasibility near the origin.
    cdef int confirm_feasibility(self) except -1
    # Gives the engine factors for the answer, so that the next solve can resume from them. False if
    # that would cost too much.
    cdef bint complete_basis(self) except -1
