"""SQIC as a method: exact from any start, and quick where few constraints have to change."""

cimport cython
from libc.math cimport INFINITY

from sqic_py.core.budget cimport charge
from sqic_py.core.outcome cimport Outcome, is_interruption
from sqic_py.core.tolerances cimport DOUBTFUL_CURVATURE, EPSILON, FLAT
from sqic_py.core.types cimport Index
from sqic_py.core.work cimport COPY_WORK, OBJECT_WORK, PRECISE_WORK
from sqic_py.kkt.factors cimport FixedKKTFactors, ReducedHessianFactors
from sqic_py.kkt.newton.form cimport NewtonCost
from sqic_py.kkt.basis.system cimport Cost, KKTSystem, choose_cost, guess_block_cost
from sqic_py.linalg.dense cimport norm
from sqic_py.methods.active_set.engine cimport Engine, Route, Stage
from sqic_py.methods.active_set.iterate cimport Iterate
from sqic_py.methods.contract cimport Choice, Method, Report, Settings, Verdict, wants_central_start
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.evaluation cimport feasible_objective
from sqic_py.model.model cimport Census
from sqic_py.model.problem cimport BASIC, Problem, is_linear, kkt_entries
from sqic_py.model.scaling cimport ScaledProblem

cdef enum:
    TOLERANCE_ROUNDS = 5

cdef double TARGET = 1e-10       # the first tolerance, on scaled data: a tenth of the default, for unscaling
cdef double TIGHTER = 0.03
cdef double LEAST_TARGET = 1e-17
cdef double STEPS_PER_VIOLATION = 2.0
cdef double TRIANGLE_PRICE = 2.0   # of a solve with sparse triangles, over one with panels
cdef double TRIAL_STEPS = 20.0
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
    if verdict.claim == Outcome.INFEASIBLE:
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
    cdef Engine engine
    cdef Iterate it
    cdef Py_ssize_t serial          # of the proposal that the engine stands at
    cdef bint is_under_way          # in this solve
    cdef Index rejections
    cdef double spent               # in this solve
    cdef double credit              # the rent of earlier solves, which this one may spend on keeping a basis
    cdef double iteration_work      # as last measured

    cdef bint stands_at(self, Proposal start) noexcept:
        return self.serial == start.serial and self.it.problem is self.model.scaled

    cdef void reset(self) noexcept:
        self.is_under_way, self.rejections, self.spent = False, 0, 0
        self.credit = max(self.context.rent, 0.0)

    cdef bint applies(self, Proposal start) except -1:
        # Which other methods there are to give way to depends on this.
        self.model.is_convex(self.budget)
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
        cdef Problem data = self.model.data
        cdef NewtonCost newton = self.context.newton.cost(self.model, False)
        cdef Cost block = guess_block_cost(data)
        cdef Index superbasics = data.n - start.active if start.has_working_set else data.n // 4
        cdef double objects = self.model.scaling_work() + 20 * OBJECT_WORK + 40.0 * data.size
        if self.stands_at(start) and self.engine.kkt.has_basis:
            return Cost(0, self.engine.kkt.present_cost().iteration)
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

    cdef double estimated_work(self, Proposal start) except -1:
        cdef Choice method = self.context.settings.method
        cdef Census counts = self.model.counts
        cdef Cost cost = self.cost_from(start)
        cdef double steps = STEPS_PER_VIOLATION * start.violations
        if not start.has_working_set:
            if (method == Choice.INTERIOR_METHOD or method == Choice.PROJECTION_METHOD
                    or wants_central_start(self.context, start)):
                return INFINITY
            steps = 2 * counts.equalities + 1.2 * min(counts.inequalities + counts.bounded_variables, 2 * start.n)
            steps = min(steps, TRIAL_STEPS) if self.is_on_trial(start) else steps
        cdef double work = (cost.setup + 2 * PRECISE_WORK * self.model.data.product_work
                            + steps * (self.iteration_work or SOLVES * cost.iteration))
        return cost.iteration + max(work - self.credit * start.has_working_set, 0.0)

    cdef Outcome load(self, Proposal start) except Outcome.RAISED:
        """OVER_BUDGET if the start's factors turn out to be of no use, which changes the estimate."""
        cdef ScaledProblem scaled = self.model.require_scaled()
        if self.engine is None or self.it.problem is not scaled:
            backend = "auto" if self.context.backend is None else self.context.backend
            self.engine = Engine(KKTSystem(scaled, self.context.settings.kkt, backend, self.budget))
            self.it = self.engine.it
        charge(self.budget, 20 * OBJECT_WORK + 40.0 * scaled.size)
        cdef Iterate it = self.it
        # No certificate is pending, so its room can hold the scaled point.
        start.scale_into(scaled, it.certificate, it.y)
        self.engine.load(it.certificate if start.has_point else NULL, it.y,
                         start.state if start.has_working_set else NULL)
        it.kkt.convex, self.serial, self.is_under_way = self.model.is_convex(self.budget), start.serial, False
        if start.factors is None or it.kkt.adopt(start.factors, it.state) == Outcome.PROCEED:
            return Outcome.PROCEED
        start.factors = None
        return Outcome.OVER_BUDGET

    cdef int begin(self, Route route) except -1:
        cdef Settings settings = self.context.settings
        cdef Engine engine = self.engine
        cdef Iterate it = self.it
        it.primal_target = min(TARGET, 0.1 * settings.feasibility_tol)
        it.dual_target = min(TARGET, 0.1 * settings.optimality_tol)
        it.flat_above = it.flat_below = FLAT
        engine.second_order.phase3, engine.primal.went_downhill, engine.used_dual = settings.phase3, False, False
        engine.begin(route)
        self.is_under_way = True
        return 0

    cdef Outcome run(self, double objective_limit) except Outcome.RAISED:
        cdef Engine engine = self.engine
        cdef Py_ssize_t before = self.it.iterations
        cdef double started = self.budget.work
        engine.kkt.reset_counts()
        engine.imposed, engine.released, engine.imposing_seconds = 0, 0, 0
        engine.dual.objective_limit = objective_limit * self.model.scaled.objective_scale
        cdef Outcome claim = engine.run()
        self.spent += self.budget.work - started
        if self.it.iterations > before + 3:
            self.iteration_work = (self.budget.work - started) / (self.it.iterations - before + 3)
        return claim

    cdef int store(self, Proposal proposal, Outcome claim) except -1:
        cdef Iterate it = self.it
        cdef Engine engine = self.engine
        cdef ScaledProblem scaled = self.model.scaled
        cdef Index i, n = scaled.n
        for i in range(scaled.m):
            it.y[i] = 0 if it.state[n + i] == BASIC else it.z[n + i] - it.cost[n + i]
        proposal.store(it.x, it.y, it.state, scaled)
        if claim == Outcome.UNBOUNDED:
            proposal.store_ray(it.certificate, scaled)
        elif claim == Outcome.INFEASIBLE:
            proposal.store_farkas(it.certificate + n, scaled)
        elif is_interruption(claim):
            proposal.violations = it.count_violations()
            if engine.stage == Stage.IN_DUAL and engine.dual.unfinished_side() != BASIC:
                proposal.state[engine.dual.unfinished] = engine.dual.unfinished_side()
        self.serial, proposal.factors = proposal.serial, None if engine.stage == Stage.IN_PHASE_1 else it.kkt
        return 0

    cdef int describe(self, Report report) except -1:
        cdef Engine engine = self.engine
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
        return 0

    cdef Outcome propose(self, Proposal proposal) except Outcome.RAISED:
        cdef Settings settings = self.context.settings
        if self.budget.work_limit < INFINITY and self.is_on_trial(proposal):
            self.budget.work_limit = min(self.budget.work_limit, self.budget.work + 3 * self.estimated_work(proposal))
        self.budget.work_limit += self.credit * proposal.has_working_set
        if not self.stands_at(proposal) and self.load(proposal) != Outcome.PROCEED and not self.credit:
            return Outcome.OVER_BUDGET
        if not self.is_under_way:
            self.begin(first_route(settings.method, proposal.has_working_set))
        cdef Py_ssize_t before = self.it.iterations
        cdef Outcome claim = self.run(settings.objective_limit if self.it.kkt.convex and not self.rejections
                                      else INFINITY)
        self.describe(self.context.report)
        if claim == Outcome.OVER_BUDGET and self.credit:
            self.context.rent, self.credit = self.context.rent - self.overrun_weight * self.credit, 0
        if claim == Outcome.OVER_BUDGET and (not proposal.has_working_set or self.it.iterations == before):
            # Half a cold start is no start for another method.
            if proposal.has_working_set and self.engine.stage != Stage.BETWEEN:
                proposal.violations = self.it.count_violations()
        elif claim != Outcome.TROUBLE:
            self.store(proposal, claim)
        return claim

    cdef bint can_improve(self, Verdict verdict) except -1:
        self.rejections += not verdict.holds
        if verdict.holds or self.rejections == TOLERANCE_ROUNDS:
            return False
        if verdict.claim == Outcome.OPTIMAL:
            # A tolerance at the level of rounding could keep the engine busy for nothing.
            self.budget.work_limit = min(self.budget.work_limit, self.budget.work + self.spent + 1e6)
        self.engine.begin(Route.BY_DUAL)
        return adjust_tolerances(self.it, verdict, self.context.settings)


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
