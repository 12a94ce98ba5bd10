from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Index
from sqic_py.kkt.newton.cache cimport NewtonCache
from sqic_py.kkt.basis.system cimport Mode
from sqic_py.methods.active_set.basis cimport Basis
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.model cimport Model
from sqic_py.model.problem cimport is_linear

# The user's `method`.
cdef enum Choice:
    AUTO
    PRIMAL_METHOD
    DUAL_METHOD
    INTERIOR_METHOD
    PROJECTION_METHOD

# The user's `crossover`.
cdef enum Crossover:
    IF_LINEAR
    NEVER
    ALWAYS

cdef struct Settings:
    Choice method
    Crossover crossover
    Mode kkt
    bint phase3
    double feasibility_tol, optimality_tol, objective_limit

# What verification made of a claim.
cdef struct Verdict:
    Outcome claim
    bint holds
    double primal, dual, gap
    double absolute   # the largest of the three errors, in the user's units


cdef class Report:
    """How the answer was found, for `info`."""

    cdef str method, kkt, backend
    cdef tuple fallbacks
    cdef Index superbasics, switches, imposed, released
    cdef double imposing_seconds
    cdef bint is_handed_over   # the method that is named left the finish to another
    cdef bint saw_concavity

    cdef void reset_counts(self) noexcept
    cdef void name_method(self, str method) noexcept
    cdef void hand_over(self, str method) noexcept
    cdef int note_fallback(self, str fallback) except -1


cdef class Context:
    """What all methods are given. None of them knows another."""

    cdef Model model
    cdef Budget budget
    cdef NewtonCache newton
    cdef Basis basis
    cdef Settings settings
    cdef object backend   # None for the default
    cdef Report report


cdef class Method(Owner):
    """The role of a way to solve a problem, or to get nearer to its solution."""

    cdef Context context
    cdef Model model
    cdef Budget budget
    # How much a unit of work that did not finish the solve raises the estimate.
    cdef double overrun_weight

    # From inertia and structure. It may take work, so only the cheapest method is asked.
    cdef bint applies(self, Proposal start) except -1
    # What is left to do, set-up included. Infinity makes the method a last resort.
    cdef double estimated_work(self, Proposal start) except -1
    # Works within the budget, and returns one of
    #   a claim, or a limit of the user's, with the proposal overwritten;
    #   PROCEED or OVER_BUDGET, with the proposal no worse than before: the method can go on;
    #   TROUBLE: it has no more to offer.
    cdef Outcome propose(self, Proposal proposal) except Outcome.RAISED

    # The rest is optional. After a claim has been judged: whether the next proposal would be a better one.
    cdef bint can_improve(self, Verdict verdict) except -1
    # A new solve begins, which does not resume an interrupted one.
    cdef void reset(self) noexcept


cdef inline bint wants_central_start(Context context, Proposal start) noexcept:
    """Descent from a corner is quick, but the central path of a nonconvex problem leads to lower minimizers."""
    return (not start.has_point and not start.has_working_set and is_automatic(context.settings)
            and context.model.is_known_nonconvex())


cdef inline bint is_automatic(Settings settings) noexcept:
    return settings.method == Choice.AUTO and settings.kkt == Mode.AUTOMATIC


cdef inline bint wants_vertex(Context context) noexcept:
    return (context.settings.crossover == Crossover.ALWAYS
            or context.settings.crossover == Crossover.IF_LINEAR and is_linear(context.model.data))
