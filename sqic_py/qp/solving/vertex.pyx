"""When a verified optimum goes on to a basic solution, and what stands if it does not get there."""

from libc.math cimport INFINITY

from sqic_py.methods.active_set.method import ActiveSet

from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Index
from sqic_py.methods.contract cimport Choice, Method, Report, Settings, wants_vertex
from sqic_py.model.scaling cimport ScaledProblem
from sqic_py.qp.solving.strategy cimport take_turn
from sqic_py.qp.verification.answer cimport Answer

cdef double HUGE = 1e5   # times the gradient: the rounding of larger multipliers comes near the tolerance


cdef double cancellation(Answer answer, ScaledProblem units) noexcept:
    """How much larger the terms of Aᵀy are than the gradient that they balance."""
    cdef Index j
    cdef double pull = 0, gradient = 1 / units.objective_scale
    for j in range(units.n):
        pull = max(pull, units.scale[j] * answer.multiplier_terms[j])
        gradient = max(gradient, units.scale[j] * answer.terms[j])
    return pull / gradient


cdef Verifier run_engine(Context context, Proposal proposal):
    """The first method has found the answer, so it keeps its place in the report."""
    cdef Report report = context.report, own = Report()
    cdef Settings settings = context.settings
    cdef Verifier verifier = Verifier(context.model)
    cdef Method engine = ActiveSet(context)
    verifier.begin(settings)
    context.report, context.settings.method, context.settings.objective_limit = own, Choice.AUTO, INFINITY
    try:
        take_turn(engine, verifier, proposal)
    finally:
        context.report, context.settings = report, settings
    report.saw_concavity |= own.saw_concavity
    return verifier


cdef Verifier cross_over(Context context, Verifier verifier, Proposal proposal):
    cdef ScaledProblem units = context.model.scaled
    cdef Answer first = verifier.best
    cdef bint is_required = wants_vertex(context)
    # Dependent rows, or a feasible set with no interior, allow multipliers of any size. A basis has neither.
    if proposal.is_basic or not (is_required or units is not None and cancellation(first, units) > HUGE):
        return verifier
    context.budget.work_limit = INFINITY if is_required else 2 * context.budget.work + 1e6
    cdef double started = context.budget.work
    cdef Verifier second = run_engine(context, proposal)
    context.basis.crossover_work = context.budget.work - started
    if second.outcome == Outcome.OPTIMAL:
        context.report.superbasics = context.basis.engine.kkt.superbasics()
        return second
    if is_required:
        context.report.note_fallback("crossover unfinished")
    proposal.store(first.x, first.y, first.state, None)
    return verifier
