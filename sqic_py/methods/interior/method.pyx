"""The interior start, and when it hands over to the exact finish."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from sqic_py.core.budget cimport is_overdue
from sqic_py.core.outcome cimport Outcome, is_user_limit
from sqic_py.core.tolerances cimport ACCURATE
from sqic_py.core.types cimport Index
from sqic_py.kkt.newton.form cimport NewtonCost
from sqic_py.kkt.basis.system cimport Mode
from sqic_py.linalg.dense cimport norm
from sqic_py.methods.contract cimport Choice, Context, Report, Settings, Verdict
from sqic_py.methods.interior.certificates cimport NullVector
from sqic_py.methods.interior.finish cimport ExactFinish, round_work
from sqic_py.methods.interior.newton_method cimport NewtonMethod
from sqic_py.methods.interior.predictor_corrector cimport (CLOSE, CONVERGED, FARKAS_MARGIN, LATE, RAY_MARGIN, RETRY,
                                                           WARM_PATIENCE, PredictorCorrector, vector_work)
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.evaluation cimport feasible_objective, objective_at

cdef enum:
    ROUNDS = 4             # of the finish; each costs about an interior iteration
    COLD_ITERATIONS = 12   # as usually needed
    WARM_ITERATIONS = 8
    NONCONVEX_ITERATIONS = 60   # factorizations, with those that have the wrong inertia

cdef double RUNAWAY = 1e6   # a scaled point whose rounding reaches the tolerances, and which is no start for SQIC


cdef bint is_worth_finishing(PredictorCorrector ip, double next_attempt) noexcept nogil:
    return ip.error <= next_attempt and (ip.error <= LATE or ip.changed == 0 or ip.unclear == 0)


cdef void centre_on(PredictorCorrector ip, ExactFinish finish) noexcept nogil:
    memcpy(finish.centre, ip.v, ip.problem.n * sizeof(double))
    memcpy(finish.centre + ip.problem.n, ip.y, ip.problem.m * sizeof(double))
    memcpy(finish.state, ip.state, ip.problem.size)
    finish.begin(ip.rho, ip.delta)


cdef bint try_finish(PredictorCorrector ip, ExactFinish finish) except -1 nogil:
    centre_on(ip, finish)
    finish.take_rounds(ROUNDS)
    if is_overdue(ip.budget):
        return False
    if finish.has_solution() or ip.error > CONVERGED:
        return finish.has_solution()
    # Ties that the data break only in their last digits would take many exchanges, and change nothing that counts.
    centre_on(ip, finish)
    return finish.settle()


@cython.final
cdef class Interior(NewtonMethod):
    cdef PredictorCorrector ip
    cdef NullVector certificate
    cdef bint is_warm, is_exhausted, has_conflict
    cdef double next_attempt, next_farkas, next_ray

    def __cinit__(self, Context context):
        # The number of iterations varies little, so a run that is late is not far from its end.
        self.overrun_weight = 0.5

    cdef void reset(self) noexcept:
        NewtonMethod.reset(self)
        self.ip, self.certificate, self.is_exhausted, self.has_conflict = None, None, False, False

    cdef double estimated_work(self, Proposal start) except -1:
        cdef Settings settings = self.context.settings
        if self.is_ruled_out(start) or settings.method == Choice.AUTO and settings.kkt != Mode.AUTOMATIC:
            return INFINITY
        cdef NewtonCost cost = self.newton.cost(self.model, True)
        cdef double sides = self.model.counts.sides
        cdef Index left = WARM_ITERATIONS if start.has_working_set else COLD_ITERATIONS
        if self.model.is_known_nonconvex():
            left = NONCONVEX_ITERATIONS
        elif self.newton.iterations:
            left = self.newton.iterations
        if self.ip is not None:
            left = max(left - self.ip.iterations, 3)
        return (self.model.scaling_work() + cost.setup + 1.5 * (cost.factor + round_work(self.model.data, cost.solve))
                + (left if sides else 0) * (cost.factor + 3 * cost.solve + 2 * vector_work(self.model.data, sides))
                + self.crossover_work())

    cdef int start(self, Proposal proposal, bint warm) except -1:
        cdef ExactFinish finish = self.finish
        cdef PredictorCorrector ip = PredictorCorrector(finish.system)
        self.ip, self.certificate, self.is_warm = ip, NullVector(finish.system), warm
        self.next_attempt, self.next_farkas, self.next_ray = CLOSE, FARKAS_MARGIN, RAY_MARGIN
        if warm:
            self.load(proposal)
        with nogil:
            if ip.inertia is not None and not ip.inertia.is_nearly_convex(ip.state):
                ip.start_inside(finish.centre if warm else NULL)
            elif ip.sides and warm and proposal.has_working_set:
                ip.start_near(finish.centre, finish.centre + ip.problem.n)
            elif ip.sides:
                ip.start()
        return 0

    cdef Outcome seek_certificate(self, PredictorCorrector ip) except Outcome.RAISED nogil:
        if ip.farkas_margin > (1 if self.is_exhausted else self.next_farkas):
            self.next_farkas = ip.farkas_margin / RETRY
            if self.certificate.find_farkas(ip.y):
                return Outcome.INFEASIBLE
        if ip.ray_margin > (RAY_MARGIN if self.is_exhausted else self.next_ray):
            self.next_ray = ip.ray_margin / RETRY
            if self.certificate.find_ray(ip.v):
                return Outcome.UNBOUNDED
        return Outcome.PROCEED

    cdef Outcome iterate(self, PredictorCorrector ip) except Outcome.RAISED nogil:
        cdef Outcome outcome
        while not self.is_exhausted:
            outcome = self.budget.begin_iteration()
            if outcome != Outcome.PROCEED:
                return outcome
            self.is_exhausted = (ip.sides == 0 or not ip.advance() or ip.error < ACCURATE
                                 or self.is_warm and ip.inertia is None and ip.since_best >= WARM_PATIENCE)
            self.count_iteration(ip.v)
            if ip.error <= CLOSE if self.is_exhausted else is_worth_finishing(ip, self.next_attempt):
                self.next_attempt = RETRY * ip.error
                if try_finish(ip, self.finish):
                    return Outcome.OPTIMAL
            outcome = self.seek_certificate(ip)
            if outcome != Outcome.PROCEED:
                return outcome
        return Outcome.TROUBLE

    cdef Outcome hand_over(self, Proposal proposal, bint is_exact) except Outcome.RAISED:
        """SQIC settles what is in doubt about the curvature. The user's feasible point stays if it is the better."""
        cdef Proposal found = Proposal(proposal.n, proposal.m)
        cdef PredictorCorrector ip = self.ip
        is_exact = is_exact and norm(ip.problem.n, self.finish.x) < RUNAWAY
        if is_exact:
            self.store_finish(found)
        elif ip.primal_error <= CLOSE and norm(ip.problem.n, ip.v) < RUNAWAY:
            self.store(found, ip.v, ip.y, ip.state)
        if found.has_point and not (self.is_warm and feasible_objective(self.model.data, proposal.x)
                                    < objective_at(self.model.data, found.x)):
            proposal.store(found.x, found.y, found.state, None)
            if is_exact and self.finish.is_strict_minimizer():
                self.is_exhausted = True
                return Outcome.OPTIMAL
            self.context.report.hand_over("interior")
        else:
            self.context.report.note_fallback("interior -> active set")
        return Outcome.TROUBLE

    cdef Outcome propose(self, Proposal proposal) except Outcome.RAISED:
        cdef Outcome outcome = self.prepare(proposal)
        self.has_conflict = outcome != Outcome.PROCEED
        if self.has_conflict:
            return outcome
        if self.ip is None:
            if self.newton.system.whole.factor == 0:
                self.newton.system.plan_whole()
                # If that has put a price on a factorization, the choice of method is open again.
                if self.newton.system.whole.factor:
                    return Outcome.PROCEED
            outcome = self.budget.poll()
            if outcome != Outcome.PROCEED:
                return outcome
            self.start(proposal, proposal.has_point and (proposal.has_working_set or self.model.is_known_nonconvex()))
        cdef PredictorCorrector ip = self.ip
        cdef Report report = self.context.report
        with nogil:
            outcome = self.iterate(ip)
        report.name_method("interior")
        report.saw_concavity |= ip.inertia is not None and ip.inertia.is_concave
        if ip.inertia is not None and (outcome == Outcome.OPTIMAL or outcome == Outcome.TROUBLE):
            return self.hand_over(proposal, outcome == Outcome.OPTIMAL)
        if outcome == Outcome.OPTIMAL:
            self.newton.iterations = ip.iterations
            self.store_finish(proposal)
        elif outcome == Outcome.INFEASIBLE or outcome == Outcome.UNBOUNDED:
            self.store_certificate(proposal, outcome, self.certificate.vector + self.certificate.first)
        elif is_user_limit(outcome):
            self.store(proposal, ip.v, ip.y, ip.state)
        elif outcome == Outcome.TROUBLE and ip.error <= CLOSE and self.finish.error < INFINITY:
            self.store(proposal, ip.v, ip.y, ip.state)
            proposal.violations = max(self.finish.violations, ip.unclear)
            report.hand_over("interior")
        elif outcome == Outcome.TROUBLE and self.is_warm:
            self.is_exhausted = False
            self.start(proposal, False)
            return Outcome.PROCEED
        elif outcome == Outcome.TROUBLE:
            report.note_fallback("interior -> active set")
            report.hand_over("interior")
        return outcome

    cdef bint can_improve(self, Verdict verdict) except -1:
        if (self.has_conflict or self.model.is_known_nonconvex()
                or verdict.holds and (self.is_exhausted or verdict.claim != Outcome.OPTIMAL)):
            return False
        return not (verdict.holds and (self.finish.is_exact() or self.ip.error <= CONVERGED))
