"""The inertia-controlling primal method (Algorithm 1), and the first subspace minimizer (§6)."""

cimport cython
from libc.math cimport INFINITY, fabs

from sqic_py.kkt.problem cimport BASIC, HELD
from sqic_py.linalg.sparse cimport add_to_dense, erase, prune, rescale
from sqic_py.linalg.types cimport NONE, scatter_of
from sqic_py.methods.iterate cimport Direction, bound_towards, dual_violation, touched
from sqic_py.methods.monitor cimport Phase
from sqic_py.methods.pricing cimport offer
from sqic_py.methods.ratio_test cimport DOUBTFUL_PIVOT, LONG_STEP, POOR_PIVOT, SPURIOUS, TINY_PIVOT, Step

cdef enum:
    STALL = 150          # degenerate steps in a row before the bounds are widened
    LEAST_WINDOW = 300   # candidates that pricing examines, however cheap the last iteration was

cdef double DRIFT = 1e4            # tolerances by which refinement may leave the bounds before phase 2 ends
cdef double NOISE = 1e-16          # share of a direction that the recurrence leaves as rounding
cdef double NEGLIGIBLE = 1e-14     # relative change of Z that a Cholesky factor does not notice
cdef double CANCELLATION = 1e-4    # the recurrence is replaced by a solve when it loses this much


cdef void price_all(Primal primal) noexcept nogil:
    cdef Index j
    for j in range(primal.it.problem.size):
        offer(primal.pricing, j, dual_violation(primal.it, j), primal.it.dual_tolerance)


cdef inline void move(Primal primal, const Direction* d, double step) noexcept nogil:
    cdef Index j, k
    primal.it.move(d, step)
    for k in range(d.z.count):
        j = d.z.index[k]
        offer(primal.pricing, j, dual_violation(primal.it, j), primal.it.dual_tolerance)


cdef void widen_bounds(Primal primal) noexcept nogil:
    """Gives each basic variable a little room of its own, which breaks the ties of a degenerate vertex."""
    cdef Index j
    cdef double amount
    for j in range(primal.it.problem.size):
        if primal.it.state[j] == BASIC and primal.it.lower[j] < primal.it.upper[j]:
            amount = primal.widening * (1 + scatter_of(j)) * (1 + 0.01 * fabs(primal.it.x[j]))
            primal.it.lower[j] = min(primal.it.lower[j], primal.it.x[j] - amount)
            primal.it.upper[j] = max(primal.it.upper[j], primal.it.x[j] + amount)
    primal.it.perturbed, primal.stalled = True, 0


cdef inline int take_step(Primal primal, Step step, double sign) except -1 nogil:
    move(primal, &primal.it.p, sign * step.length)
    if (step.blocking != NONE
            and step.length * fabs(primal.it.p.x.value[step.blocking]) < 2 * primal.it.primal_tolerance):
        primal.stalled += 1
    else:
        primal.stalled = 0
        primal.went_downhill |= primal.it.p.curvature < 0
    return primal.it.monitor.finish(Phase.PRIMAL, primal.it.x)


cdef Outcome fix_and_update_direction(Primal primal, Index blocking, double sign) except Outcome.RAISED nogil:
    """Result 4.3: the blocking variable leaves, and p follows with no new solve."""
    cdef Direction* p = &primal.it.p
    cdef double pivot = p.x.value[blocking], factor = -pivot / primal.it.u.curvature
    primal.it.combine(p, factor, &primal.it.u)
    erase(&p.x, blocking)
    prune(&p.x, NOISE * p.length)
    p.curvature -= factor * pivot
    primal.it.state[blocking], primal.pricing.weight[blocking] = bound_towards(sign * pivot), 1
    return primal.it.kkt.solver.leave(blocking)


cdef inline double exchange_multiplier(Iterate it, Index entering, Index blocking) noexcept nogil:
    """σ of Result 4.2(d), extended to a u that is not quite zero."""
    cdef double pivot = it.p.x.value[blocking]
    return it.z[entering] / (pivot + it.p.curvature * it.u.curvature / pivot)


cdef bint is_dependent(Iterate it, Index entering, Index blocking) noexcept nogil:
    """Whether the next step would be too short to matter, so that the basis between is best skipped."""
    cdef double pivot = it.p.x.value[blocking]
    if it.u.curvature == 0:
        return True
    # A Cholesky factor cannot pass through negative curvature, unless Z hardly changes.
    if it.p.curvature * it.u.curvature < -NEGLIGIBLE * pivot * pivot:
        return False
    cdef double reach = it.u.length + it.p.length * it.u.curvature / fabs(pivot)
    return fabs(exchange_multiplier(it, entering, blocking)) * reach <= 0.1 * it.primal_tolerance


cdef Outcome exchange(Primal primal, Index entering, Index blocking, double sign) except Outcome.RAISED nogil:
    cdef Direction* p = &primal.it.p
    cdef double pivot = p.x.value[blocking], multiplier = exchange_multiplier(primal.it, entering, blocking)
    primal.it.state[entering], primal.it.state[blocking] = BASIC, bound_towards(sign * pivot)
    move(primal, &primal.it.u, multiplier)
    if primal.it.u.curvature != 0:
        move(primal, p, -multiplier * primal.it.u.curvature / pivot)
    primal.it.z[entering] = primal.pricing.violation[entering] = 0
    if not primal.pricing.update(entering, &p.x, blocking, &primal.it.u.z):
        primal.pricing.reset(primal.it.state, True)
    return primal.it.kkt.solver.exchange(entering, blocking, p.x.value, p.curvature)


cdef Outcome minimize_on_subspace(Primal primal) except Outcome.RAISED nogil:
    """Newton steps on the basic variables, each of which fixes the one that blocks it."""
    cdef Step step
    cdef Outcome outcome
    cdef bint stale = True
    cdef double pivot
    cdef Direction* p = &primal.it.p
    while True:
        if stale:
            primal.it.evaluate()
            if primal.it.stationarity <= primal.it.dual_tolerance:
                return Outcome.PROCEED
            if primal.it.find_newton_direction(False) != Outcome.PROCEED:
                return Outcome.TROUBLE
        if primal.it.kkt.solver.superbasics == 0:
            add_to_dense(&p.z, 1, primal.it.z)
            primal.it.evaluated = False
            return Outcome.PROCEED
        outcome = primal.it.begin_iteration()
        if outcome != Outcome.PROCEED:
            return outcome
        step = primal.ratio_test.primal(1, 1, NONE)
        if step.blocking == NONE:
            primal.it.move(p, 1)
            primal.it.monitor.finish(Phase.PRIMAL, primal.it.x)
            return Outcome.PROCEED
        if primal.it.find_leaving_direction(step.blocking) != Outcome.PROCEED:
            return Outcome.TROUBLE
        # Cauchy-Schwarz in the reduced Hessian's norm bounds a true entry of p: either p or u is rounding here.
        pivot = fabs(p.x.value[step.blocking])
        stale = pivot ** 2 > 100 * primal.it.u.curvature * (p.curvature + primal.it.steepest * p.length ** 2)
        if stale and pivot < DOUBTFUL_PIVOT * p.length:
            erase(&p.x, step.blocking)
            stale = False
            continue
        primal.it.move(p, step.length)
        primal.it.monitor.finish(Phase.PRIMAL, primal.it.x)
        if stale:
            primal.it.state[step.blocking] = bound_towards(p.x.value[step.blocking])
            outcome = primal.it.kkt.solver.leave(step.blocking)
        else:
            rescale(&p.x, 1 - step.length)
            rescale(&p.z, 1 - step.length)
            outcome = fix_and_update_direction(primal, step.blocking, 1)
        if outcome == Outcome.PROCEED and (primal.it.kkt.is_due() or primal.it.distrusts(primal.it.u.error)):
            outcome, stale = primal.it.refactorize(primal.it.distrusts(primal.it.u.error)), True
        if outcome != Outcome.PROCEED:
            return outcome


cdef Outcome release(Primal primal, Index entering) except Outcome.RAISED nogil:
    if primal.it.find_entering_direction(entering) != Outcome.PROCEED:
        return Outcome.TROUBLE
    if primal.it.distrusts(primal.it.p.error):
        return primal.refresh(True)
    return primal.drive_multiplier_to_zero(entering, -1 if primal.it.z[entering] > 0 else 1, INFINITY)


cdef inline bint is_doubtful(const Direction* p, Step step) noexcept nogil:
    """Whether rounding in p may have decided the step."""
    if step.blocking == NONE:
        return step.length * p.length > LONG_STEP
    return fabs(p.x.value[step.blocking]) < DOUBTFUL_PIVOT * p.length and step.length * p.length > 1


cdef Outcome confirm_unbounded(Primal primal, double sign) except Outcome.RAISED nogil:
    """Only fresh factors may make the claim."""
    cdef Index j
    if primal.it.kkt.solver.updates:
        return primal.refresh(True)
    for j in range(primal.it.problem.size):
        primal.it.certificate[j] = sign * primal.it.p.x.value[j]
    return Outcome.UNBOUNDED


@cython.final
cdef class Primal:
    def __cinit__(self, Iterate it, RatioTest ratio_test):
        self.it, self.ratio_test, self.pricing = it, ratio_test, Pricing(it.problem.size)

    cdef Outcome run(self) except Outcome.RAISED nogil:
        cdef Index entering
        self.ratio_test.restart_expansion(True)
        self.stalled = 0
        cdef Outcome outcome = minimize_on_subspace(self)
        self.pricing.reset(self.it.state, True)
        price_all(self)
        while outcome == Outcome.PROCEED:
            entering = self.pricing.choose(LEAST_WINDOW + 2 * touched(self.it))
            if entering == NONE:
                return Outcome.OPTIMAL
            if self.ratio_test.restart_expansion(False):
                self.it.snap()
                outcome = self.refresh(False)
            elif self.it.kkt.is_due():
                outcome = self.refresh(False)
            else:
                if self.stalled > STALL:
                    widen_bounds(self)
                outcome = release(self, entering)
        return outcome

    cdef Outcome drive_multiplier_to_zero(self, Index entering, double sign, double reach) except Outcome.RAISED nogil:
        cdef Step step
        cdef Outcome outcome
        cdef Direction* p = &self.it.p
        cdef bint sharpened = False
        cdef double to_minimizer, to_bound, error, length, curvature
        while True:
            outcome = self.it.begin_iteration()
            if outcome != Outcome.PROCEED:
                return outcome
            to_minimizer = max(-sign * self.it.z[entering], 0.0) / p.curvature if p.curvature > 0 else INFINITY
            to_bound = max(sign * ((self.it.upper if sign > 0 else self.it.lower)[entering] - self.it.x[entering]), 0.0)
            step = self.ratio_test.primal(sign, min(to_minimizer, to_bound, reach), entering)
            if not sharpened and is_doubtful(p, step):
                sharpened = True
                if self.it.sharpen(p, NONE) != Outcome.PROCEED:
                    return Outcome.TROUBLE
                continue
            if step.length == INFINITY:
                return confirm_unbounded(self, sign)
            if step.blocking == NONE:
                self.it.state[entering] = bound_towards(sign) if step.length == to_bound else HELD
                take_step(self, step, sign)
                offer(self.pricing, entering, dual_violation(self.it, entering), self.it.dual_tolerance)
                return self.make_basic(entering) if to_minimizer < min(to_bound, reach) else Outcome.PROCEED

            if fabs(p.x.value[step.blocking]) < POOR_PIVOT * p.length and self.pricing.postpone(entering):
                return Outcome.PROCEED
            if self.it.find_leaving_direction(step.blocking) != Outcome.PROCEED:
                return Outcome.TROUBLE
            error = self.it.disagreement(entering, step.blocking)
            if error > SPURIOUS and fabs(p.x.value[step.blocking]) < TINY_PIVOT * p.length:
                erase(&p.x, step.blocking)
                continue
            if self.it.distrusts(error):
                return self.refresh(True)
            if error > SPURIOUS and fabs(p.x.value[step.blocking]) < POOR_PIVOT * p.length:
                erase(&p.x, step.blocking)
                continue
            self.it.state[entering] = HELD
            take_step(self, step, sign)
            if is_dependent(self.it, entering, step.blocking):
                return exchange(self, entering, step.blocking, sign)

            length, curvature, sharpened = p.length, p.curvature, False
            outcome = fix_and_update_direction(self, step.blocking, sign)
            if outcome == Outcome.PROCEED and (p.length < CANCELLATION * length
                                               or fabs(p.curvature) < CANCELLATION * fabs(curvature)):
                outcome = self.it.find_entering_direction(entering)
            if outcome != Outcome.PROCEED:
                return outcome

    cdef Outcome make_basic(self, Index entering) except Outcome.RAISED nogil:
        self.it.state[entering], self.pricing.violation[entering] = BASIC, 0
        self.it.z[entering], self.it.evaluated, self.pricing.postponed[entering] = 0, False, False
        return self.it.kkt.solver.enter(entering, self.it.p.x.value, self.it.p.curvature)

    cdef Outcome refresh(self, bint thorough) except Outcome.RAISED nogil:
        if self.it.refactorize(thorough) != Outcome.PROCEED or self.it.refine() != Outcome.PROCEED:
            return Outcome.TROUBLE
        if self.it.primal_infeasibility() > DRIFT * self.it.primal_tolerance:
            return Outcome.INFEASIBLE
        price_all(self)
        return Outcome.PROCEED
