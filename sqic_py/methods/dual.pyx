"""The dual active-set method, on the same two KKT solvers as the primal (appendix A.2 of the SQP paper).

The directions keep their names from the primal method: our u is that appendix's p in (A.17), and our p its u.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from sqic_py.kkt.problem cimport BASIC, HELD, add_constraint_column
from sqic_py.linalg.sparse cimport add_to_dense, clear, erase, largest, rescale
from sqic_py.linalg.types cimport NONE, Vector, nonzeros, scatter_of
from sqic_py.methods.iterate cimport Direction, bound_towards, dual_violation, primal_violation, touched
from sqic_py.methods.pricing cimport offer
from sqic_py.methods.ratio_test cimport DOUBTFUL_PIVOT, LONG_STEP, POOR_PIVOT, SPURIOUS, TINY_PIVOT, Step

cdef enum:
    STALL = 100           # degenerate steps in a row before the costs are perturbed
    LEAST_WINDOW = 1000
    # Each refactorization shifts costs, so the method can cycle where most iterations distrust the factors.
    # One that does adds DOUBT to a count, and any other takes one away.
    DOUBT = 5
    MAX_DOUBTS = 200

cdef double STALL_MARGIN = 1e-7   # well above the tolerance, and far below the scaled costs


cdef inline void shift_cost(Dual dual, Index j, double multiplier) noexcept nogil:
    cdef double shift = multiplier - dual.it.z[j]
    if shift != 0:
        dual.it.cost[j] = dual.it.cost[j] + shift
        dual.it.z[j], dual.it.perturbed = multiplier, True
        dual.bounds_objective &= fabs(shift) <= dual.it.dual_tolerance


cdef void shift_costs(Dual dual, bint spread) noexcept nogil:
    """Makes the multipliers dual feasible. With `spread`, the small ones get the margin too."""
    cdef Index j
    cdef double margin
    for j in range(dual.it.problem.size):
        if dual.it.state[j] == BASIC or dual.it.lower[j] == dual.it.upper[j]:
            continue
        margin = dual.margin * (1 + scatter_of(j))
        if dual.it.state[j] == HELD:
            if fabs(dual.it.z[j]) > dual.margin + dual.it.dual_tolerance:
                shift_cost(dual, j, 0)
        elif dual_violation(dual.it, j) > dual.it.dual_tolerance:
            shift_cost(dual, j, -dual.it.state[j] * margin)
        elif spread:
            shift_cost(dual, j, dual.it.z[j] - dual.it.state[j] * margin)


cdef void flip_to_dual_feasibility(Iterate it) noexcept nogil:
    cdef Index j
    for j in range(it.problem.size):
        if dual_violation(it, j) > it.dual_tolerance and fabs((it.upper if it.z[j] < 0 else it.lower)[j]) < INFINITY:
            it.state[j] = bound_towards(-it.z[j])
    it.snap()


cdef inline void price_one(Dual dual, Index j) noexcept nogil:
    offer(dual.pricing, j, primal_violation(dual.it, j) if dual.it.state[j] == BASIC else 0, dual.it.primal_tolerance)


cdef void price_all(Dual dual) noexcept nogil:
    cdef Index j
    for j in range(dual.it.problem.size):
        price_one(dual, j)


cdef inline void price(Dual dual, const Vector* moved) noexcept nogil:
    cdef Index j, k
    for k in range(moved.count):
        j = moved.index[k]
        price_one(dual, j)


cdef inline void move(Dual dual, const Direction* d, double step) noexcept nogil:
    dual.it.move(d, step)
    price(dual, &d.x)


cdef Outcome refresh(Dual dual, bint thorough) except Outcome.RAISED nogil:
    dual.doubts += DOUBT * thorough
    if dual.doubts > MAX_DOUBTS or dual.it.refactorize(thorough) != Outcome.PROCEED:
        return Outcome.TROUBLE
    dual.it.snap()
    if dual.it.refine() != Outcome.PROCEED:
        return Outcome.TROUBLE
    shift_costs(dual, False)
    price_all(dual)
    return Outcome.PROCEED


cdef Outcome apply_flips(Dual dual) except Outcome.RAISED nogil:
    """In an LP, where the multipliers do not notice. Uses u.x, which is empty there."""
    cdef Index j, k
    cdef double value
    cdef Vector* change = &dual.it.u.x
    for k in range(dual.ratio_test.flip_count):
        j = dual.ratio_test.flips[k]
        dual.it.state[j] = -dual.it.state[j]
        value = dual.it.upper[j] if dual.it.state[j] > 0 else dual.it.lower[j]
        add_constraint_column(dual.it.problem, j, dual.it.x[j] - value, &dual.it.dual)
        dual.it.x[j] = value
    cdef double size = largest(&dual.it.dual)
    rescale(&dual.it.dual, 1 / size)
    cdef Outcome outcome = dual.it.kkt.solver.solve(change, &dual.it.dual)
    add_to_dense(change, size, dual.it.x)
    price(dual, change)
    clear(change)
    return outcome


cdef inline void fix(Dual dual, Index leaving, double sign, double bound) noexcept nogil:
    dual.it.x[leaving], dual.it.state[leaving], dual.pricing.violation[leaving] = bound, bound_towards(-sign), 0
    dual.pricing.postponed[leaving] = False


cdef inline bint is_doubtful(const Direction* u, Step step) noexcept nogil:
    """Whether rounding in u may have decided the step."""
    cdef double size = largest(&u.z) if step.length > 1 else 0
    if step.blocking == NONE:
        return step.length * size > LONG_STEP
    return fabs(u.z.value[step.blocking]) < DOUBTFUL_PIVOT * size


cdef Outcome confirm_infeasible(Dual dual, double sign) except Outcome.RAISED nogil:
    """Only fresh factors may make the claim."""
    cdef Index j
    if dual.it.kkt.solver.updates:
        return refresh(dual, True)
    for j in range(dual.it.problem.size):
        dual.it.certificate[j] = sign * dual.it.u.z.value[j]
    return Outcome.INFEASIBLE


cdef bint is_flat(Iterate it, Index entering, Index leaving, double gap) noexcept nogil:
    """Whether the multipliers would hardly move in the step after this one: the dual of dependence."""
    cdef double pivot = it.p.x.value[leaving]
    if it.p.curvature <= 0:
        return True
    cdef double step = gap / fabs(pivot + it.p.curvature * it.u.curvature / pivot)
    return step * (it.p.curvature * largest(&it.u.z) / fabs(pivot) + largest(&it.p.z)) <= 0.1 * it.dual_tolerance


cdef Outcome exchange(Dual dual, Index entering, Index leaving, double sign, double bound) except Outcome.RAISED nogil:
    cdef Direction* p = &dual.it.p
    cdef double pivot = p.x.value[leaving], reduced = pivot + p.curvature * dual.it.u.curvature / pivot
    if p.curvature < 0 and not dual.it.kkt.convex:
        # On a nonconvex problem the method may go only as far as the curvature stays positive.
        return Outcome.OVER_BUDGET
    cdef double step = (bound - dual.it.x[leaving]) / reduced
    dual.it.state[entering] = BASIC
    move(dual, p, step)
    if p.curvature != 0:
        move(dual, &dual.it.u, step * p.curvature / pivot)
    dual.it.z[entering] = 0
    if not dual.pricing.update(leaving, &dual.it.u.z, entering, &p.x):
        dual.pricing.reset(dual.it.state, False)
    fix(dual, leaving, sign, bound)
    return dual.it.kkt.solver.exchange(entering, leaving, p.x.value, p.curvature)


cdef bint flip_if_sooner(Dual dual, Index entering, Index leaving, double gap) noexcept nogil:
    """Along a flat p the entering variable may reach its other bound before the leaving one is feasible."""
    cdef double span = dual.it.upper[entering] - dual.it.lower[entering]
    if (dual.linear or dual.it.p.curvature != 0 or not dual.it.kkt.convex or dual.it.state[entering] == HELD
            or not gap > span * fabs(dual.it.p.x.value[leaving]) + dual.it.primal_tolerance):
        return False
    dual.it.state[entering] = -dual.it.state[entering]
    move(dual, &dual.it.p, dual.it.state[entering] * span)
    return True


cdef Outcome free_and_update_direction(Dual dual, Index entering, Index leaving) except Outcome.RAISED nogil:
    """The counterpart of Result 4.3: the blocking variable enters, and u follows with no new solve."""
    cdef Direction* p = &dual.it.p
    cdef double pivot = p.x.value[leaving]
    dual.it.combine(&dual.it.u, pivot / p.curvature, p)
    erase(&dual.it.u.z, entering)
    dual.it.u.curvature = dual.it.u.curvature + pivot * pivot / p.curvature
    dual.it.state[entering], dual.pricing.weight[entering] = BASIC, 1
    return dual.it.kkt.solver.enter(entering, p.x.value, p.curvature)


cdef Outcome drive_variable_to_bound(Dual dual, Index leaving) except Outcome.RAISED nogil:
    cdef Direction* u = &dual.it.u
    cdef double sign = 1 if dual.it.x[leaving] < dual.it.lower[leaving] else -1
    cdef double gap, error, bound = dual.it.lower[leaving] if sign > 0 else dual.it.upper[leaving]
    cdef Step step
    cdef Index entering
    cdef bint started = False, sharpened = False
    cdef Outcome outcome = dual.it.find_leaving_direction(leaving)
    if outcome == Outcome.PROCEED and dual.it.distrusts(u.error):
        return refresh(dual, True)
    while outcome == Outcome.PROCEED:
        outcome = dual.it.begin_iteration()
        if outcome != Outcome.PROCEED:
            if started and u.curvature > 0:
                # A solve that resumes from here must not have to take these steps again.
                fix(dual, leaving, sign, bound)
                return outcome if dual.it.kkt.solver.leave(leaving) == Outcome.PROCEED else Outcome.TROUBLE
            break
        gap = max(sign * (bound - dual.it.x[leaving]), 0.0)
        step = dual.ratio_test.dual(sign, gap / u.curvature if u.curvature > 0 else INFINITY, dual.margin,
                                    gap if dual.linear else 0)
        entering = step.blocking
        if not sharpened and is_doubtful(u, step):
            sharpened, outcome = True, dual.it.sharpen(u, leaving)
            continue
        if step.length == INFINITY:
            return confirm_infeasible(dual, sign)
        if entering == NONE:
            move(dual, u, sign * step.length)
            fix(dual, leaving, sign, bound)
            dual.stalled = 0
            dual.it.monitor.finish(dual.phase, dual.it.x)
            return dual.it.kkt.solver.leave(leaving)

        if not started and fabs(u.z.value[entering]) < POOR_PIVOT * largest(&u.z) and dual.pricing.postpone(leaving):
            return Outcome.PROCEED
        if dual.it.find_entering_direction(entering) != Outcome.PROCEED:
            return Outcome.TROUBLE
        error = dual.it.disagreement(entering, leaving)
        if dual.it.distrusts(error) and (error <= SPURIOUS or fabs(u.z.value[entering]) > TINY_PIVOT * largest(&u.z)):
            return refresh(dual, True)
        if error > SPURIOUS:
            erase(&u.z, entering)
            continue
        move(dual, u, sign * step.length)
        started, sharpened = True, False
        dual.stalled = dual.stalled + 1 if step.length * fabs(u.z.value[entering]) <= dual.it.dual_tolerance else 0
        shift_cost(dual, entering, 0)
        if dual.ratio_test.flip_count and apply_flips(dual) != Outcome.PROCEED:
            return Outcome.TROUBLE
        gap = max(sign * (bound - dual.it.x[leaving]), 0.0)
        if flip_if_sooner(dual, entering, leaving, gap):
            dual.it.monitor.finish(dual.phase, dual.it.x)
        elif is_flat(dual.it, entering, leaving, gap):
            outcome = exchange(dual, entering, leaving, sign, bound)
            dual.it.monitor.finish(dual.phase, dual.it.x)
            break
        else:
            outcome = free_and_update_direction(dual, entering, leaving)
            dual.it.monitor.finish(dual.phase, dual.it.x)
    return outcome


cdef double objective(Iterate it) noexcept nogil:
    """At a subspace minimizer xᵀz = xᵀHx + cᵀx, so no product with H is needed."""
    cdef Index j
    cdef double total = 0
    for j in range(it.problem.size):
        total += it.x[j] * (it.cost[j] + it.z[j])
    return total / 2


@cython.final
cdef class Dual:
    def __cinit__(self, Iterate it, RatioTest ratio_test):
        self.it, self.ratio_test, self.pricing = it, ratio_test, Pricing(it.problem.size)
        self.objective_limit = INFINITY

    cdef Outcome run(self, Phase phase, double margin, bint flip) except Outcome.RAISED nogil:
        cdef Index leaving
        self.phase, self.margin, self.stalled, self.doubts = phase, margin, 0, 0
        self.linear, self.bounds_objective = nonzeros(&self.it.problem.H) == 0, phase == Phase.DUAL
        cdef Outcome outcome = self.it.refine()
        if self.linear and flip and outcome == Outcome.PROCEED:
            flip_to_dual_feasibility(self.it)
            outcome = self.it.refine()
        shift_costs(self, margin > 0)
        self.pricing.reset(self.it.state, False)
        price_all(self)
        while outcome == Outcome.PROCEED:
            leaving = self.pricing.choose(LEAST_WINDOW + 2 * touched(self.it))
            if leaving == NONE:
                return Outcome.OPTIMAL
            if self.objective_limit < INFINITY and self.bounds_objective and objective(self.it) > self.objective_limit:
                return Outcome.OBJECTIVE_LIMIT
            if self.it.kkt.is_due():
                outcome = refresh(self, False)
                continue
            if self.stalled > STALL:
                self.margin, self.stalled = max(self.margin, STALL_MARGIN), 0
                shift_costs(self, True)
            self.doubts = max(self.doubts - 1, 0)
            outcome = drive_variable_to_bound(self, leaving)
        return outcome
