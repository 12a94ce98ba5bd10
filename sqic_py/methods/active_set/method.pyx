"""SQIC as a method: exact from any start, and quick where few constraints have to change."""

cimport cython
from libc.math cimport INFINITY

from sqic_py.core.outcome cimport Outcome, is_user_limit
from sqic_py.core.tolerances cimport DOUBTFUL_CURVATURE, EPSILON, FLAT
from sqic_py.core.types cimport Index
from sqic_py.core.work cimport COPY_WORK, OBJECT_WORK, PRECISE_WORK
from sqic_py.kkt.basis.system cimport Cost, KKTSystem, choose_cost, guess_block_cost
from sqic_py.kkt.factors cimport FixedKKTFactors, ReducedHessianFactors
from sqic_py.kkt.newton.form cimport NewtonCost
from sqic_py.linalg.dense cimport norm
from sqic_py.methods.active_set.basis cimport Basis
from sqic_py.methods.active_set.crossover cimport holds_variables
from sqic_py.methods.active_set.engine cimport Engine, Route, Stage
from sqic_py.methods.active_set.iterate cimport Iterate
from sqic_py.methods.contract cimport (Choice, Context, Method, Report, Settings, Verdict, wants_central_start,
                                       wants_vertex)
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.evaluation cimport feasible_objective
from sqic_py.model.model cimport Census
from sqic_py.model.problem cimport Problem, is_linear, kkt_entries

cdef enum:
    TOLERANCE_ROUNDS = 6

cdef double TARGET = 1e-10       # the first tolerance, on scaled data: a tenth of the default, for unscaling
cdef double TIGHTER = 0.03
cdef double LEAST_TARGET = 1e-17
cdef double STEPS_PER_VIOLATION = 2.0
cdef double TRIANGLE_PRICE = 2.0   # of a solve with sparse triangles, over one with panels
cdef double TRIAL_STEPS = 20.0
cdef double SHARE = 0.25         # of a basis's price that one re-solve pays: the next ones use it too
cdef double SOLVES = 2.0         # whose work an iteration takes


cdef Route first_route(Choice method, bint warm) noexcept:
    if method == Choice.DUAL_METHOD:
        return Route.DUAL_FIRST
    if not warm:
        return Route.BY_PHASE_1
    return Route.BY_WORKING_SET if method == Choice.PRIMAL_METHOD else Route.BY_DUAL


cdef bint adjust_tolerances(Iterate it, Verdict verdict, Settings settings) noexcept:
    """After a claim has failed on the user's data. False if there is nothing to try."""
    cdef bint infeasible = verdict.primal > settings.feasibility_tol
    it.evaluated = False
    if not it.is_careful:
        it.is_careful = True
    elif verdict.claim == Outcome.INFEASIBLE:
        it.primal_target /= TIGHTER
    elif verdict.claim == Outcome.UNBOUNDED and not infeasible:
        # Curvature too slight to prove a ray is ignored, and any that is positive ends one.
        it.dual_target, it.flat_below, it.flat_above = it.dual_target / TIGHTER, 20 * DOUBTFUL_CURVATURE, EPSILON
    elif verdict.claim == Outcome.OPTIMAL or verdict.claim == Outcome.UNBOUNDED:
        if infeasible or verdict.gap > settings.optimality_tol:
            it.primal_target = max(TIGHTER * it.primal_target, LEAST_TARGET)
        if verdict.claim == Outcome.OPTIMAL and max(verdict.dual, verdict.gap) > settings.optimality_tol:
            it.dual_target = max(TIGHTER * it.dual_target, LEAST_TARGET)
    else:
        return verdict.claim == Outcome.OBJECTIVE_LIMIT
    return True


cdef class ActiveSet(Method):
    cdef Basis basis
    cdef bint is_under_way          # in this solve
    cdef Index violations           # of the basis, when it was interrupted
    cdef Index rejections
    cdef double spent               # in this solve

    def __cinit__(self, Context context):
        self.basis = context.basis

    cdef void reset(self) noexcept:
        self.is_under_way, self.rejections, self.spent = False, 0, 0

    cdef bint applies(self, Proposal start) except -1:
        # Which other methods there are to give way to depends on this.
        self.model.is_convex(self.budget)
        # The work of a warm start is not lost when another method takes over.
        self.overrun_weight = 1 if start.has_working_set else 3
        return True

    cdef bint is_on_trial(self, Proposal start) noexcept:
        """A point on a bound may be a local minimizer, which the other methods would leave."""
        cdef Index j
        cdef Problem data = self.model.data
        if self.spent or start.has_working_set or not start.has_point or not self.model.is_known_nonconvex():
            return False
        for j in range(data.n):
            if data.lower[j] < data.upper[j] and (start.x[j] == data.lower[j] or start.x[j] == data.upper[j]):
                return feasible_objective(data, start.x) < INFINITY
        return False

    cdef Cost cost_from(self, Proposal start) noexcept:
        """Of a basis for this start, and of a solve with it."""
        cdef Problem data = self.model.data
        cdef NewtonCost newton = self.context.newton.cost(self.model, False)
        cdef Cost block = guess_block_cost(data)
        cdef Index superbasics = data.n - start.active if start.has_working_set else data.n // 4
        cdef double objects = self.model.scaling_work() + 20 * OBJECT_WORK + 40.0 * data.size
        block.setup, block.iteration = (block.setup + newton.factor + 10 * newton.solve,
                                        max(block.iteration, TRIANGLE_PRICE * newton.solve))
        if isinstance(start.factors, FixedKKTFactors):
            objects += COPY_WORK * kkt_entries(data) + (<FixedKKTFactors>start.factors).work
            return Cost(objects + 3 * block.iteration * (not (<FixedKKTFactors>start.factors).is_tested),
                        block.iteration)
        block = choose_cost(data, self.context.settings.kkt, block, 0 if is_linear(data) else max(superbasics, 0))
        if isinstance(start.factors, ReducedHessianFactors):
            block.setup = 4 * block.iteration
        return Cost(objects + block.setup, block.iteration)

    cdef double work_of(self, Cost cost, double steps) noexcept:
        return (cost.setup + cost.iteration + 2 * PRECISE_WORK * self.model.data.product_work
                + steps * (self.basis.iteration_work or SOLVES * cost.iteration))

    cdef double work_from_own_basis(self, Proposal start) noexcept:
        cdef bint is_start = self.basis.stands_at(self.model, start)
        if not (self.basis.has_factors(self.model) and start.has_working_set and (is_start or self.is_under_way)):
            return INFINITY
        return self.work_of(Cost(0, self.basis.engine.kkt.present_cost().iteration),
                            STEPS_PER_VIOLATION * (self.violations if not is_start else
                                                   0 if start.awaits_count else start.violations))

    cdef double work_from_new_basis(self, Proposal start) noexcept:
        cdef Cost cost = self.cost_from(start)
        cdef Census counts = self.model.counts
        cdef double steps = STEPS_PER_VIOLATION * start.violations
        if start.has_working_set:
            cost.setup = max(cost.setup, self.basis.setup_work)
            # With flat variables, or without factors, the rounds would have no easier time in the next solves.
            if start.violations and (counts.loose_variables or not isinstance(start.factors, FixedKKTFactors)):
                cost.setup *= SHARE
        else:
            steps = 2 * counts.equalities + 1.2 * min(counts.inequalities + counts.bounded_variables, 2 * start.n)
            steps = min(steps, TRIAL_STEPS) if self.is_on_trial(start) else steps
        return self.work_of(cost, steps)

    cdef double estimated_work(self, Proposal start) except -1:
        cdef Choice method = self.context.settings.method
        if not start.has_working_set and (method == Choice.INTERIOR_METHOD or method == Choice.PROJECTION_METHOD
                                          or wants_central_start(self.context, start)):
            return INFINITY
        cdef double own = self.work_from_own_basis(start)
        if own < INFINITY and self.basis.stands_at(self.model, start):
            return own
        return min(own, self.work_from_new_basis(start))

    cdef int begin(self, Route route) except -1:
        cdef Settings settings = self.context.settings
        cdef Engine engine = self.basis.engine
        cdef Iterate it = engine.it
        cdef double primal = min(TARGET, 0.1 * settings.feasibility_tol)
        cdef double dual = min(TARGET, 0.1 * settings.optimality_tol)
        it.evaluated &= it.primal_target == primal and it.dual_target == dual
        it.primal_target, it.dual_target = primal, dual
        it.flat_above, it.flat_below, it.is_careful = FLAT, FLAT, not it.kkt.convex
        engine.second_order.phase3, engine.primal.went_downhill, engine.used_dual = settings.phase3, False, False
        engine.wants_vertex = wants_vertex(self.context)
        engine.begin(route)
        self.is_under_way = True
        return 0

    cdef Outcome survey(self, Proposal proposal, double started) except Outcome.RAISED:
        """Counts what a change has violated. Half a crossover is of no use, so only the user's limits end it."""
        cdef Engine engine = self.basis.engine
        cdef double limit = self.budget.work_limit
        cdef Outcome outcome
        cdef bint crosses_over = not engine.kkt.has_basis
        self.budget.work_limit = INFINITY
        with nogil:
            outcome = engine.survey()
        self.budget.work_limit = limit + self.budget.work - started
        if crosses_over:
            self.basis.setup_work = self.budget.work - started
        if outcome != Outcome.PROCEED:
            return outcome if is_user_limit(outcome) else Outcome.PROCEED
        self.violations = engine.violations
        proposal.note_violations(self.violations)
        if self.violations or engine.wants_vertex and holds_variables(engine.it):
            return Outcome.PROCEED
        return Outcome.OPTIMAL

    cdef Outcome run(self, double objective_limit) except Outcome.RAISED:
        cdef Engine engine = self.basis.engine
        cdef Py_ssize_t before = engine.it.iterations
        cdef double started = self.budget.work
        cdef Outcome claim
        engine.dual.objective_limit = objective_limit * self.model.scaled.objective_scale
        with nogil:
            claim = engine.run()
        self.spent += self.budget.work - started
        if engine.it.iterations > before + 3:
            self.basis.iteration_work = (self.budget.work - started) / (engine.it.iterations - before + 3)
        return claim

    cdef int describe(self, Report report) except -1:
        cdef Engine engine = self.basis.engine
        cdef KKTSystem kkt = engine.kkt
        cdef Choice method = self.context.settings.method
        report.name_method("dual" if method == Choice.DUAL_METHOD or engine.used_dual and method != Choice.PRIMAL_METHOD
                           else "primal")
        report.kkt, report.backend, report.superbasics = kkt.mode_name(), kkt.backend_name(), kkt.superbasics()
        report.saw_concavity |= engine.primal.went_downhill
        report.switches += kkt.switches
        report.imposed += engine.imposed
        report.released += engine.released
        report.imposing_seconds += engine.imposing_seconds
        for fallback in kkt.fallbacks():
            report.note_fallback(fallback)
        kkt.reset_counts()
        engine.imposed, engine.released, engine.imposing_seconds = 0, 0, 0
        return 0

    cdef Outcome take_up(self, Proposal proposal) except Outcome.RAISED:
        """Readies the engine, on its own basis or on a new one for the proposal, whichever is cheaper."""
        cdef Settings settings = self.context.settings
        cdef double started = self.budget.work
        if not (self.basis.stands_at(self.model, proposal)
                or self.work_from_own_basis(proposal) < self.work_from_new_basis(proposal)):
            self.basis.load(self.model, proposal, settings.kkt, self.context.backend, self.budget)
            self.is_under_way = False
        if self.is_under_way:
            return Outcome.PROCEED
        self.begin(first_route(settings.method, proposal.has_working_set))
        if not (self.basis.engine.route == Route.BY_DUAL and self.basis.engine.kkt.convex):
            return Outcome.PROCEED
        return self.survey(proposal, started)

    cdef Outcome propose(self, Proposal proposal) except Outcome.RAISED:
        cdef bint awaits_count = proposal.awaits_count
        if self.budget.work_limit < INFINITY and self.is_on_trial(proposal):
            self.budget.work_limit = min(self.budget.work_limit, self.budget.work + 3 * self.estimated_work(proposal))
        cdef Outcome claim = self.take_up(proposal)
        cdef Engine engine = self.basis.engine
        cdef Py_ssize_t before = engine.it.iterations
        if claim == Outcome.PROCEED and awaits_count and not proposal.awaits_count:
            # The count changes the prices.
            return claim
        if claim == Outcome.PROCEED:
            claim = self.run(self.context.settings.objective_limit if engine.kkt.convex and self.rejections < 2
                             else INFINITY)
        self.describe(self.context.report)
        if claim == Outcome.OVER_BUDGET and (not proposal.has_working_set or engine.it.iterations == before):
            # An interrupted cold start has no usable working set, so the next method starts afresh.
            if (self.basis.stands_at(self.model, proposal) and proposal.has_working_set
                    and engine.stage != Stage.BETWEEN):
                proposal.violations = engine.it.count_violations()
        elif claim != Outcome.TROUBLE:
            self.basis.store(proposal, claim)
        self.violations = proposal.violations
        return claim

    cdef bint can_improve(self, Verdict verdict) except -1:
        self.rejections += not verdict.holds
        if verdict.holds or self.rejections == TOLERANCE_ROUNDS:
            return False
        if verdict.claim == Outcome.OPTIMAL:
            # A tolerance at the level of rounding could keep the engine busy for nothing.
            self.budget.work_limit = min(self.budget.work_limit, self.budget.work + self.spent + 1e6)
        self.basis.engine.begin(Route.BY_DUAL)
        return adjust_tolerances(self.basis.engine.it, verdict, self.context.settings)


@cython.final
cdef class ColdRestart(ActiveSet):
    """What the failed starts left behind may be the cause, so the last one keeps none of it."""

    cdef double estimated_work(self, Proposal start) except -1:
        return INFINITY

    cdef int begin(self, Route route) except -1:
        return ActiveSet.begin(self, Route.BY_PHASE_1)

    cdef Outcome propose(self, Proposal proposal) except Outcome.RAISED:
        cdef Report report = self.context.report
        cdef bint keeps_point = (proposal.has_point and self.model.is_known_nonconvex()
                                 and norm(proposal.n, proposal.x) < INFINITY)
        if not self.is_under_way:
            proposal.store(proposal.x if keeps_point else NULL, NULL, NULL, None)
            self.model.rescale()
        report.note_fallback("cold restart")
        report.is_handed_over = False
        cdef Outcome claim = ActiveSet.propose(self, proposal)
        report.method = "primal"
        return claim
