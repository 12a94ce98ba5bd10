"""The inertia-controlling primal method (Algorithm 1), and the first subspace minimizer (§6)."""

cimport cython
from libc.math cimport INFINITY, fabs

from sqic_py.model.problem cimport BASIC, HELD
from sqic_py.linalg.sparse cimport add_to_dense, erase, prune, rescale
from sqic_py.core.tolerances cimport ACCURATE, NOISE
from sqic_py.core.types cimport NONE, scatter_of
from sqic_py.methods.active_set.iterate cimport Direction, bound_towards, dual_violation, touched
from sqic_py.core.budget cimport Phase
from sqic_py.methods.active_set.pricing cimport offer
from sqic_py.methods.active_set.ratio_test cimport DOUBTFUL_PIVOT, LONG_STEP, POOR_PIVOT, SPURIOUS, TINY_PIVOT, Step

cdef enum:
    STALL = 150          # degenerate steps in a row before the bounds are widened
    LEAST_WINDOW = 300   # candidates that pricing examines, however cheap the last iteration was

cdef double DRIFT = 1e4            # tolerances by which refinement may leave the bounds before phase 2 ends
cdef double CANCELLATION = 1e-4    # the recurrence is replaced by a solve when it loses this much


cdef void price_all(Primal primal, Iterate it) noexcept nogil:
    cdef Index j
    for j in range(it.problem.size):
        offer(primal.pricing, j, dual_violation(it, j), it.dual_tolerance)


cdef inline void move(Primal primal, Iterate it, const Direction* d, double step) noexcept nogil:
    cdef Index j, k
    it.move(d, step)
    for k in range(d.z.count):
        j = d.z.index[k]
        offer(primal.pricing, j, dual_violation(it, j), it.dual_tolerance)


cdef void widen_bounds(Primal primal, Iterate it) noexcept nogil:
    """Gives each basic variable a little room of its own, which breaks the ties of a degenerate vertex."""
    cdef Index j
    cdef double amount
    for j in range(it.problem.size):
        if it.state[j] == BASIC and it.lower[j] < it.upper[j]:
            amount = primal.widening * (1 + scatter_of(j)) * (1 + 0.01 * fabs(it.x[j]))
            it.lower[j] = min(it.lower[j], it.x[j] - amount)
            it.upper[j] = max(it.upper[j], it.x[j] + amount)
    it.perturbed, primal.stalled = True, 0


cdef inline int take_step(Primal primal, Iterate it, Step step, double sign) except -1 nogil:
    move(primal, it, &it.p, sign * step.length)
    if (step.blocking != NONE
            and step.length * fabs(it.p.x.value[step.blocking]) < 2 * it.primal_tolerance):
        primal.stalled += 1
    else:
        primal.stalled = 0
        primal.went_downhill |= it.p.curvature < 0
    return it.finish_iteration(Phase.PRIMAL)


cdef Outcome fix_and_update_direction(Primal primal, Iterate it, Index blocking,
                                      double sign) except Outcome.RAISED nogil:
    """Result 4.3: the blocking variable leaves, and p follows with no new solve."""
    cdef Direction* p = &it.p
    cdef double pivot = p.x.value[blocking], factor = -pivot / it.u.curvature
    it.combine(p, factor, &it.u)
    erase(&p.x, blocking)
    prune(&p.x, NOISE * p.length)
    p.curvature -= factor * pivot
    it.state[blocking], primal.pricing.weight[blocking] = bound_towards(sign * pivot), 1
    return it.kkt.leave(blocking)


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
    if it.p.curvature * it.u.curvature < -ACCURATE * pivot * pivot:
        return False
    cdef double reach = it.u.length + it.p.length * it.u.curvature / fabs(pivot)
    return fabs(exchange_multiplier(it, entering, blocking)) * reach <= 0.1 * it.primal_tolerance


cdef Outcome exchange(Primal primal, Iterate it, Index entering, Index blocking,
                      double sign) except Outcome.RAISED nogil:
    cdef Direction* p = &it.p
    cdef double pivot = p.x.value[blocking], multiplier = exchange_multiplier(it, entering, blocking)
    it.state[entering], it.state[blocking] = BASIC, bound_towards(sign * pivot)
    move(primal, it, &it.u, multiplier)
    if it.u.curvature != 0:
        move(primal, it, p, -multiplier * it.u.curvature / pivot)
    it.z[entering] = primal.pricing.violation[entering] = 0
    if not primal.pricing.update_devex(entering, &p.x, blocking, &it.u.z):
        primal.pricing.reset_framework(it.state)
    return it.kkt.exchange(entering, blocking, p.x.value, p.curvature)


cdef Outcome minimize_on_subspace(Primal primal, Iterate it) except Outcome.RAISED nogil:
    """Newton steps on the basic variables, each of which fixes the one that blocks it."""
    cdef Step step
    cdef Outcome outcome
    cdef bint stale = True
    cdef double pivot
    cdef Direction* p = &it.p
    while True:
        if stale:
            it.evaluate()
            if it.stationarity <= it.dual_tolerance:
                return Outcome.PROCEED
            if it.find_newton_direction(False) != Outcome.PROCEED:
                return Outcome.TROUBLE
        if it.kkt.superbasics() == 0:
            add_to_dense(&p.z, 1, it.z)
            it.evaluated = False
            return Outcome.PROCEED
        outcome = it.begin_iteration()
        if outcome != Outcome.PROCEED:
            return outcome
        step = primal.ratio_test.primal(1, 1, NONE)
        if step.blocking == NONE:
            it.move(p, 1)
            it.finish_iteration(Phase.PRIMAL)
            return Outcome.PROCEED
        if it.find_leaving_direction(step.blocking) != Outcome.PROCEED:
            return Outcome.TROUBLE
        # Cauchy-Schwarz in the reduced Hessian's norm bounds a true entry of p: either p or u is rounding here.
        pivot = fabs(p.x.value[step.blocking])
        stale = pivot ** 2 > 100 * it.u.curvature * (p.curvature + it.steepest * p.length ** 2)
        if stale and pivot < DOUBTFUL_PIVOT * p.length:
            erase(&p.x, step.blocking)
            stale = False
            continue
        it.move(p, step.length)
        it.finish_iteration(Phase.PRIMAL)
        if stale:
            it.state[step.blocking] = bound_towards(p.x.value[step.blocking])
            outcome = it.kkt.leave(step.blocking)
        else:
            rescale(&p.x, 1 - step.length)
            rescale(&p.z, 1 - step.length)
            outcome = fix_and_update_direction(primal, it, step.blocking, 1)
        if outcome == Outcome.PROCEED and (it.kkt.is_due() or it.distrusts(it.u.error)):
            outcome, stale = it.refactorize(it.distrusts(it.u.error)), True
        if outcome != Outcome.PROCEED:
            return outcome


cdef Outcome release(Primal primal, Iterate it, Index entering) except Outcome.RAISED nogil:
    if it.find_entering_direction(entering) != Outcome.PROCEED:
        return Outcome.TROUBLE
    if it.distrusts(it.p.error):
        return primal.refresh(True)
    return primal.drive_multiplier_to_zero(entering, -1 if it.z[entering] > 0 else 1, INFINITY)


cdef inline bint is_doubtful(const Direction* p, Step step) noexcept nogil:
    """Whether rounding in p may have decided the step."""
    if step.blocking == NONE:
        return step.length * p.length > LONG_STEP
    return fabs(p.x.value[step.blocking]) < DOUBTFUL_PIVOT * p.length and step.length * p.length > 1


cdef Outcome confirm_unbounded(Primal primal, Iterate it, Index entering, double sign) except Outcome.RAISED nogil:
    """Only fresh factors may make the claim. A constraint that blocked at once may have left a level direction."""
    cdef Index j
    if it.p.curvature >= 0 and fabs(it.z[entering]) <= it.dual_tolerance:
        offer(primal.pricing, entering, 0, it.dual_tolerance)
        return Outcome.PROCEED
    if it.kkt.updates():
        return primal.refresh(True)
    for j in range(it.problem.size):
        it.certificate[j] = sign * it.p.x.value[j]
    return Outcome.UNBOUNDED


cdef Outcome drive_multiplier_to_zero(Primal primal, Iterate it, Index entering, double sign,
                                      double reach) except Outcome.RAISED nogil:
    cdef Step step
    cdef Outcome outcome
    cdef Direction* p = &it.p
    cdef bint refined = False
    cdef double to_minimizer, to_bound, error, length, curvature
    while True:
        outcome = it.begin_iteration()
        if outcome != Outcome.PROCEED:
            return outcome
        to_minimizer = max(-sign * it.z[entering], 0.0) / p.curvature if p.curvature > 0 else INFINITY
        to_bound = max(sign * ((it.upper if sign > 0 else it.lower)[entering] - it.x[entering]), 0.0)
        step = primal.ratio_test.primal(sign, min(to_minimizer, to_bound, reach), entering)
        if not refined and is_doubtful(p, step):
            refined = True
            if it.refine_direction(p, NONE) != Outcome.PROCEED:
                return Outcome.TROUBLE
            continue
        if step.length == INFINITY:
            return confirm_unbounded(primal, it, entering, sign)
        if step.blocking == NONE:
            it.state[entering] = bound_towards(sign) if step.length == to_bound else HELD
            take_step(primal, it, step, sign)
            offer(primal.pricing, entering, dual_violation(it, entering), it.dual_tolerance)
            return primal.make_basic(entering) if to_minimizer < min(to_bound, reach) else Outcome.PROCEED

        if fabs(p.x.value[step.blocking]) < POOR_PIVOT * p.length and primal.pricing.postpone(entering):
            return Outcome.PROCEED
        if it.find_leaving_direction(step.blocking) != Outcome.PROCEED:
            return Outcome.TROUBLE
        error = it.disagreement(entering, step.blocking)
        if error > SPURIOUS and fabs(p.x.value[step.blocking]) < TINY_PIVOT * p.length:
            erase(&p.x, step.blocking)
            continue
        if it.distrusts(error):
            return primal.refresh(True)
        if error > SPURIOUS and fabs(p.x.value[step.blocking]) < POOR_PIVOT * p.length:
            erase(&p.x, step.blocking)
            continue
        it.state[entering] = HELD
        take_step(primal, it, step, sign)
        if is_dependent(it, entering, step.blocking):
            return exchange(primal, it, entering, step.blocking, sign)

        length, curvature, refined = p.length, p.curvature, False
        outcome = fix_and_update_direction(primal, it, step.blocking, sign)
        if outcome == Outcome.PROCEED and (p.length < CANCELLATION * length
                                           or fabs(p.curvature) < CANCELLATION * fabs(curvature)):
            outcome = it.find_entering_direction(entering)
        if outcome != Outcome.PROCEED:
            return outcome


cdef Outcome iterate(Primal primal, Iterate it) except Outcome.RAISED nogil:
    cdef Index entering
    cdef Outcome outcome = Outcome.PROCEED
    if not primal.has_minimizer:
        outcome = minimize_on_subspace(primal, it)
        primal.has_minimizer = outcome == Outcome.PROCEED
        primal.pricing.reset_framework(it.state)
        primal.pricing.forget_postponements()
        price_all(primal, it)
    while outcome == Outcome.PROCEED:
        entering = primal.pricing.choose(LEAST_WINDOW + 2 * touched(it))
        if entering == NONE:
            return Outcome.OPTIMAL
        if primal.is_due():
            outcome = primal.refresh(False)
        else:
            if primal.stalled > STALL:
                widen_bounds(primal, it)
            outcome = release(primal, it, entering)
    return outcome


@cython.final
cdef class Primal:
    def __cinit__(self, Iterate it, RatioTest ratio_test):
        self.it, self.ratio_test, self.pricing = it, ratio_test, Pricing(it.problem.size)

    cdef void start(self) noexcept nogil:
        self.ratio_test.restart_expansion(True)
        self.stalled, self.has_minimizer = 0, False

    cdef Outcome iterate(self) except Outcome.RAISED nogil:
        return iterate(self, self.it)

    cdef Outcome drive_multiplier_to_zero(self, Index entering, double sign, double reach) except Outcome.RAISED nogil:
        return drive_multiplier_to_zero(self, self.it, entering, sign, reach)

    cdef Outcome make_basic(self, Index entering) except Outcome.RAISED nogil:
        self.it.state[entering], self.pricing.violation[entering] = BASIC, 0
        self.it.z[entering], self.it.evaluated, self.pricing.postponed[entering] = 0, False, False
        return self.it.kkt.enter(entering, self.it.p.x.value, self.it.p.curvature)

    cdef bint is_due(self) noexcept nogil:
        if not self.ratio_test.restart_expansion(False):
            return self.it.kkt.is_due()
        self.it.snap()
        return True

    cdef Outcome refresh(self, bint thorough) except Outcome.RAISED nogil:
        if self.it.refactorize(thorough) != Outcome.PROCEED or self.it.refine_roughly() != Outcome.PROCEED:
            return Outcome.TROUBLE
        if self.it.primal_infeasibility() > DRIFT * self.it.primal_tolerance:
            return Outcome.INFEASIBLE
        price_all(self, self.it)
        return Outcome.PROCEED
