"""Primal-dual active-set rounds: many constraints change with each factorization, of the working set alone.

Nothing makes them converge. Where they do, the violations fall geometrically, and that rate gives the estimate.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log

from sqic_py.core.outcome cimport Outcome, is_user_limit
from sqic_py.core.types cimport Index, nonzeros
from sqic_py.kkt.newton.form cimport NewtonCost
from sqic_py.methods.contract cimport Choice, Settings, is_automatic
from sqic_py.methods.interior.certificates cimport NullVector
from sqic_py.methods.interior.finish cimport FINISH_WEIGHT, ExactFinish, round_work
from sqic_py.methods.interior.newton_method cimport NewtonMethod
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.evaluation cimport feasible_objective, objective_at
from sqic_py.model.problem cimport is_linear

cdef enum:
    MAX_ROUNDS = 40
    PATIENCE = 5      # rounds without a new least number of violations
    UNSOLVABLE = 2    # working sets without a minimizer: one may be a bad guess, but a problem near an LP has many

# The share of the violations that a round usually leaves.
cdef double WARM_RATE = 0.1
cdef double COLD_RATE = 0.35
cdef double SLOWEST_RATE = 0.85
cdef double NEWEST = 0.25         # the last round's weight in the measured rate
cdef double COLD_SHARE = 0.3      # of the whole matrix's factorization that one of a working set costs
cdef double FIRST_DAMPING = 0.1   # a nearly singular H would otherwise throw the first points far out
cdef double LEAST_DAMPING = 3e-4
cdef double RISE = 1e-9           # share of the objective that the errors of a feasible start explain


@cython.final
cdef class Rounds(NewtonMethod):
    cdef Py_ssize_t serial   # of the proposal that the finish has started from, or stands at
    cdef bint is_cold
    cdef Index rounds, since_best, unsolvable
    cdef double last, best   # numbers of violations
    cdef double fall         # of their logarithm, in recent rounds

    cdef void reset(self) noexcept:
        NewtonMethod.reset(self)
        self.serial = 0

    cdef bint is_ruled_out(self, Proposal start) noexcept:
        cdef Settings settings = self.context.settings
        # Near a vertex, a working set that changes in many places at once is seldom a basis.
        if is_linear(self.model.data) or not start.has_working_set and (
                self.model.counts.loose_variables > 0 or self.model.is_known_nonconvex()
                or settings.method != Choice.AUTO):
            return True
        return (NewtonMethod.is_ruled_out(self, start)
                or not (is_automatic(settings) or settings.method == Choice.INTERIOR_METHOD))

    cdef double rounds_left(self, Proposal start) noexcept:
        cdef double fall = -log(WARM_RATE if start.has_working_set else COLD_RATE)
        cdef double violations = start.violations if start.has_working_set else 0.25 * self.model.counts.sides
        if self.serial == start.serial and self.last:
            fall, violations = max(self.fall, -log(SLOWEST_RATE)), self.last
        return 1 + log(2 * violations) / fall if violations >= 1 else 1

    cdef double estimated_work(self, Proposal start) except -1:
        if self.is_ruled_out(start):
            return INFINITY
        cdef NewtonCost cost = self.newton.cost(self.model, False)
        cdef double rounds = self.rounds_left(start)
        cdef bint has_factors = (start.awaits_count or start.violations == 0) and self.newton.has_factors(start.factors)
        rounds += self.model.is_known_nonconvex()
        if not start.has_working_set and self.serial != start.serial and rounds > 1:
            cost.factor *= COLD_SHARE
        # The last round is refined.
        return (self.model.scaling_work() + cost.setup + (rounds - has_factors) * cost.factor
                + (rounds + 2) * round_work(self.model.data, cost.solve) + self.crossover_work())

    cdef int begin(self, Proposal start) except -1:
        cdef ExactFinish finish = self.finish
        self.load(start)
        finish.begin(FINISH_WEIGHT, FINISH_WEIGHT)
        self.serial, self.is_cold, self.last, self.best = start.serial, not start.has_working_set, 0, INFINITY
        self.fall = -log(COLD_RATE if self.is_cold else WARM_RATE)
        self.rounds = self.since_best = self.unsolvable = 0
        if self.is_cold:
            finish.guess_state()
            finish.damping = FIRST_DAMPING * (self.model.counts.sides
                                              and nonzeros(&finish.problem.H) > finish.problem.n)
        return 0

    cdef bint goes_on(self) noexcept:
        cdef ExactFinish finish = self.finish
        cdef double violations = finish.violations
        # A damped round solves another problem than the last, so it says less of the rate.
        cdef double weight = 0.5 * NEWEST if finish.damping else NEWEST
        self.unsolvable += finish.is_unsolvable()
        if violations == 0 and finish.damping == 0 or not finish.error < INFINITY:
            return False
        finish.damping *= min(0.5 * violations / (self.last or violations + 1), 1.0)
        finish.damping *= finish.damping >= LEAST_DAMPING
        if violations:
            self.since_best = 0 if violations < self.best else self.since_best + 1
            self.fall += weight * (log(self.last / violations) - self.fall) if self.last else 0
            self.last, self.best = violations, min(self.best, violations)
        return self.since_best < PATIENCE and self.unsolvable < UNSOLVABLE and self.rounds < MAX_ROUNDS

    cdef Index count_for_others(self, Proposal start) noexcept:
        """Flat variables, or a working set without a minimizer, throw a round far out, where most constraints are
        violated. That says only that something has to change."""
        if self.finish.is_unsolvable() or self.model.counts.loose_variables:
            return min(self.finish.violations, max(start.violations, 1))
        return self.finish.violations

    cdef bint has_climbed(self, Proposal start) except -1:
        """Above a feasible start: rounds may end at any local minimizer."""
        cdef double before = feasible_objective(self.model.data, start.x) if start.has_point else INFINITY
        cdef Proposal found = Proposal(start.n, start.m)
        self.store(found, self.finish.x, self.finish.y, self.finish.state)
        return objective_at(self.model.data, found.x) > before + RISE * fabs(before)

    cdef Outcome seek_certificate(self, Proposal proposal) except Outcome.RAISED:
        """The multipliers of a working set that contradicts itself grow along the proof of that."""
        cdef ExactFinish finish = self.finish
        if not (finish.is_unsolvable() and finish.primal_error == finish.error):
            return Outcome.TROUBLE
        cdef NullVector certificate = NullVector(finish.system)
        if not certificate.find_farkas(finish.y):
            return Outcome.TROUBLE
        self.store_certificate(proposal, Outcome.INFEASIBLE, certificate.vector + certificate.first)
        return Outcome.INFEASIBLE

    cdef Outcome propose(self, Proposal proposal) except Outcome.RAISED:
        """Takes one round, since what that finds changes the estimates."""
        cdef Outcome outcome = self.prepare(proposal)
        if outcome != Outcome.PROCEED:
            return outcome
        cdef ExactFinish finish = self.finish
        if self.serial != proposal.serial:
            self.begin(proposal)
        cdef bint changes = finish.violations > 0 or self.is_cold
        outcome = self.budget.begin_iteration() if changes else self.budget.poll()
        if is_user_limit(outcome) and finish.has_point:
            self.store_finish(proposal)
            self.serial, proposal.has_working_set = proposal.serial, not self.is_cold
        if outcome != Outcome.PROCEED:
            return outcome
        self.rounds += finish.violations > 0
        with nogil:
            finish.take_round()
            if changes:
                self.count_iteration(finish.x)
        cdef Index violations = self.count_for_others(proposal)
        if proposal.awaits_count:
            proposal.last_count = violations
        if proposal.awaits_count and violations == finish.violations:
            proposal.note_violations(violations)
        cdef bint awaits_count = proposal.awaits_count
        self.context.report.name_method("interior" if changes else "primal")
        if finish.has_solution():
            if finish.system.is_indefinite and (self.has_climbed(proposal) or not finish.is_strict_minimizer()):
                return Outcome.TROUBLE
            self.store_finish(proposal)
            return Outcome.OPTIMAL
        if not self.goes_on():
            return self.seek_certificate(proposal)
        if self.is_cold or finish.system.is_indefinite:
            # Until they end, such rounds are no start for another method.
            proposal.violations = max(proposal.violations, finish.violations)
            return Outcome.PROCEED
        if proposal.factors is None and finish.has_factors and not changes:
            proposal.factors = self.newton.working_set_factors()
        if changes and self.since_best == 0 and not finish.is_unsolvable():
            self.store_finish(proposal)
        if self.since_best == 0:
            self.serial, proposal.violations, proposal.awaits_count = proposal.serial, violations, awaits_count
        return Outcome.PROCEED
