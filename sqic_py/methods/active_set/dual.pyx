"""The dual active-set method, on the same two KKT solvers as the primal (appendix A.2 of the SQP paper).

The directions keep their names from the primal method: our u is that appendix's p in (A.17), and our p its u.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from sqic_py.core.budget cimport charge
from sqic_py.model.problem cimport BASIC, HELD, add_constraint_column, is_linear
from sqic_py.linalg.sparse cimport add_to_dense, clear, erase, inner, largest, rescale
from sqic_py.core.types cimport NONE, Vector, scatter_of
from sqic_py.methods.active_set.iterate cimport Direction, bound_towards, dual_violation, primal_violation, touched
from sqic_py.methods.active_set.pricing cimport LEAST_WEIGHT, offer
from sqic_py.methods.active_set.ratio_test cimport DOUBTFUL_PIVOT, LONG_STEP, POOR_PIVOT, SPURIOUS, TINY_PIVOT, Step

cdef enum:
    STALL = 100           # degenerate steps in a row before the costs are perturbed
    LEAST_WINDOW = 1000
    # Each refactorization shifts costs, so the method can cycle where most iterations distrust the factors.
    # One that does adds this weight to a count, and any other takes one away.
    DISTRUST_WEIGHT = 5
    MAX_INSTABILITY = 200

cdef double UNDERRATED = 4.0      # a weight that is too small by this factor may have won its variable the choice
cdef double STALL_MARGIN = 1e-7   # well above the tolerance, and far below the scaled costs


cdef inline void shift_cost(Iterate it, Index j, double multiplier) noexcept nogil:
    cdef double shift = multiplier - it.z[j]
    if shift != 0:
        it.cost[j] = it.cost[j] + shift
        it.z[j], it.perturbed = multiplier, True


cdef void shift_costs(Dual dual, Iterate it, bint spread) noexcept nogil:
    """Makes the multipliers dual feasible. With `spread`, the small ones get the margin too."""
    cdef Index j
    cdef double margin
    for j in range(it.problem.size):
        if it.state[j] == BASIC or it.lower[j] == it.upper[j]:
            continue
        margin = dual.margin * (1 + scatter_of(j))
        if it.state[j] == HELD:
            if fabs(it.z[j]) > dual.margin + it.dual_tolerance:
                shift_cost(it, j, 0)
        elif dual_violation(it, j) > it.dual_tolerance:
            shift_cost(it, j, -it.state[j] * margin)
        elif spread:
            shift_cost(it, j, it.z[j] - it.state[j] * margin)


cdef Outcome flip_to_dual_feasibility(Iterate it) except Outcome.RAISED nogil:
    cdef Index j
    for j in range(it.problem.size):
        if dual_violation(it, j) > it.dual_tolerance and fabs((it.upper if it.z[j] < 0 else it.lower)[j]) < INFINITY:
            it.state[j], it.evaluated = bound_towards(-it.z[j]), False
    if not it.evaluated:
        it.snap()
    return it.refine_roughly()


cdef double objective(Iterate it) noexcept nogil:
    """On the problem's own costs. At a subspace minimizer xᵀz = xᵀHx + costᵀx, so no product with H is needed."""
    cdef Index j
    cdef double total = 0
    for j in range(it.problem.size):
        total += it.x[j] * (2 * it.problem.c[j] - it.cost[j] + it.z[j])
    return total / 2


cdef inline void follow_objective(Dual dual, Iterate it, Index leaving) noexcept nogil:
    """Of the variables that have moved, only the leaving one has a multiplier, and that has changed linearly."""
    dual.objective += 0.5 * (dual.last_multiplier + it.z[leaving]) * (it.x[leaving] - dual.last_value)
    dual.last_value, dual.last_multiplier = it.x[leaving], it.z[leaving]


cdef inline void price_one(Dual dual, Iterate it, Index j) noexcept nogil:
    offer(dual.pricing, j, primal_violation(it, j) if it.state[j] == BASIC else 0, it.primal_tolerance)


cdef void price_all(Dual dual, Iterate it) noexcept nogil:
    cdef Index j
    for j in range(it.problem.size):
        price_one(dual, it, j)


cdef inline void price(Dual dual, Iterate it, const Vector* moved) noexcept nogil:
    cdef Index j, k
    for k in range(moved.count):
        j = moved.index[k]
        price_one(dual, it, j)


cdef inline void move(Dual dual, Iterate it, const Direction* d, double step) noexcept nogil:
    it.move(d, step)
    price(dual, it, &d.x)


cdef void become_dual_feasible(Dual dual, Iterate it, bint spread) noexcept nogil:
    shift_costs(dual, it, spread)
    price_all(dual, it)
    dual.objective = objective(it) if dual.objective_limit < INFINITY else 0


cdef Outcome refresh(Dual dual, Iterate it, bint thorough) except Outcome.RAISED nogil:
    dual.instability += DISTRUST_WEIGHT * thorough
    if dual.instability > MAX_INSTABILITY or it.refactorize(thorough) != Outcome.PROCEED:
        return Outcome.TROUBLE
    it.snap()
    if it.refine_roughly() != Outcome.PROCEED:
        return Outcome.TROUBLE
    become_dual_feasible(dual, it, False)
    return Outcome.PROCEED


cdef Outcome apply_flips(Dual dual, Iterate it) except Outcome.RAISED nogil:
    """In an LP, where the multipliers do not notice. Uses u.x, which is empty there."""
    cdef Index j, k
    cdef double value
    cdef Vector* change = &it.u.x
    for k in range(dual.ratio_test.flip_count):
        j = dual.ratio_test.flips[k]
        it.state[j] = -it.state[j]
        value = it.upper[j] if it.state[j] > 0 else it.lower[j]
        add_constraint_column(it.problem, j, it.x[j] - value, &it.dual)
        dual.objective += it.z[j] * (value - it.x[j])
        it.x[j] = value
    cdef double size = largest(&it.dual)
    rescale(&it.dual, 1 / size)
    cdef Outcome outcome = it.kkt.solve(change, &it.dual)
    add_to_dense(change, size, it.x)
    price(dual, it, change)
    clear(change)
    return outcome


cdef inline void fix(Dual dual, Iterate it, Index leaving, double sign, double bound) noexcept nogil:
    it.x[leaving], it.state[leaving], dual.pricing.violation[leaving] = bound, bound_towards(-sign), 0
    dual.pricing.postponed[leaving] = False
    follow_objective(dual, it, leaving)


cdef inline bint is_doubtful(const Direction* u, Step step) noexcept nogil:
    """Whether rounding in u may have decided the step."""
    cdef double size = u.reach if step.length > 1 else 0
    if step.blocking == NONE:
        return step.length * size > LONG_STEP
    return fabs(u.z.value[step.blocking]) < DOUBTFUL_PIVOT * size


cdef Outcome confirm_infeasible(Dual dual, Iterate it, double sign) except Outcome.RAISED nogil:
    """Old factors and a plain direction seldom make a false claim, and the verifier would catch it."""
    cdef Index j
    if it.kkt.updates() and it.is_careful:
        return refresh(dual, it, True)
    for j in range(it.problem.size):
        it.certificate[j] = sign * it.u.z.value[j]
    return Outcome.INFEASIBLE


cdef bint is_flat(Iterate it, Index entering, Index leaving, double gap) noexcept nogil:
    """Whether the multipliers would hardly move in the step after this one: the dual of dependence."""
    cdef double pivot = it.p.x.value[leaving]
    if it.p.curvature <= 0:
        return True
    cdef double step = gap / fabs(pivot + it.p.curvature * it.u.curvature / pivot)
    return step * (it.p.curvature * it.u.reach / fabs(pivot) + it.p.reach) <= 0.1 * it.dual_tolerance


cdef bint was_underrated(Dual dual, Iterate it, Index leaving) noexcept nogil:
    """Gives the leaving variable its exact weight. So a new basis needs none computed in advance."""
    cdef double weight = inner(&it.edge, it.edge.value), estimate = dual.pricing.weight[leaving]
    dual.pricing.weight[leaving] = weight = max(weight + it.u.curvature, LEAST_WEIGHT)
    return weight > UNDERRATED * estimate


cdef Outcome update_weights(Dual dual, Iterate it, Index entering, Index leaving) except Outcome.RAISED nogil:
    cdef double size = sqrt(dual.pricing.weight[leaving])
    clear(&it.correction)
    rescale(&it.edge, 1 / size)
    cdef Outcome outcome = it.kkt.solve(&it.correction, &it.edge)
    rescale(&it.correction, size)
    dual.pricing.update_steepest_edge(leaving, &it.correction, entering, &it.p.x)
    charge(it.budget, 3 * it.correction.count)
    return outcome


cdef Outcome exchange(Dual dual, Iterate it, Index entering, Index leaving, double sign,
                      double bound) except Outcome.RAISED nogil:
    cdef Direction* p = &it.p
    cdef double pivot = p.x.value[leaving], reduced = pivot + p.curvature * it.u.curvature / pivot
    if p.curvature < 0 and not it.kkt.convex:
        # On a nonconvex problem the method may go only as far as the curvature stays positive.
        return Outcome.TROUBLE
    cdef double step = (bound - it.x[leaving]) / reduced
    it.state[entering] = BASIC
    move(dual, it, p, step)
    if p.curvature != 0:
        move(dual, it, &it.u, step * p.curvature / pivot)
    it.z[entering] = 0
    fix(dual, it, leaving, sign, bound)
    if update_weights(dual, it, entering, leaving) != Outcome.PROCEED:
        return Outcome.TROUBLE
    return it.kkt.exchange(entering, leaving, p.x.value, p.curvature)


cdef bint flip_if_sooner(Dual dual, Iterate it, Index entering, Index leaving, double gap) noexcept nogil:
    """Along a flat p the entering variable may reach its other bound before the leaving one is feasible."""
    cdef double span = it.upper[entering] - it.lower[entering]
    if (dual.linear or it.p.curvature != 0 or not it.kkt.convex or it.state[entering] == HELD
            or not gap > span * fabs(it.p.x.value[leaving]) + it.primal_tolerance):
        return False
    it.state[entering] = -it.state[entering]
    move(dual, it, &it.p, it.state[entering] * span)
    return True


cdef Outcome free_and_update_direction(Dual dual, Iterate it, Index entering,
                                       Index leaving) except Outcome.RAISED nogil:
    """The counterpart of Result 4.3: the blocking variable enters, and u follows with no new solve."""
    cdef Direction* p = &it.p
    cdef double pivot = p.x.value[leaving]
    it.combine(&it.u, pivot / p.curvature, p)
    erase(&it.u.z, entering)
    it.u.curvature = it.u.curvature + pivot * pivot / p.curvature
    it.state[entering], dual.pricing.weight[entering] = BASIC, 1
    return it.kkt.enter(entering, p.x.value, p.curvature)


cdef Outcome drive_variable_to_bound(Dual dual, Iterate it, Index leaving) except Outcome.RAISED nogil:
    cdef Direction* u = &it.u
    cdef double sign = 1 if it.x[leaving] < it.lower[leaving] else -1
    cdef double gap, error, bound = it.lower[leaving] if sign > 0 else it.upper[leaving]
    cdef Step step
    cdef Index entering
    cdef bint started = dual.unfinished != NONE, refined = False
    cdef Outcome outcome = it.find_leaving_direction(leaving)
    dual.unfinished = NONE
    if outcome == Outcome.PROCEED and it.distrusts(u.error):
        return refresh(dual, it, True)
    if was_underrated(dual, it, leaving) and not started:
        return outcome
    dual.last_value, dual.last_multiplier = it.x[leaving], it.z[leaving]
    while outcome == Outcome.PROCEED:
        outcome = it.begin_iteration()
        if outcome != Outcome.PROCEED:
            dual.unfinished = leaving if started else NONE
            break
        gap = max(sign * (bound - it.x[leaving]), 0.0)
        step = dual.ratio_test.dual(sign, gap / u.curvature if u.curvature > 0 else INFINITY, dual.margin,
                                    gap if dual.linear else 0)
        entering = step.blocking
        if not refined and is_doubtful(u, step) and (step.length < INFINITY or it.is_careful):
            refined, outcome = True, it.refine_direction(u, leaving)
            continue
        if step.length == INFINITY:
            return confirm_infeasible(dual, it, sign)
        if entering == NONE:
            move(dual, it, u, sign * step.length)
            fix(dual, it, leaving, sign, bound)
            dual.stalled = 0
            it.finish_iteration(dual.phase)
            return it.kkt.leave(leaving)

        if not started and fabs(u.z.value[entering]) < POOR_PIVOT * u.reach and dual.pricing.postpone(leaving):
            return Outcome.PROCEED
        if it.find_entering_direction(entering) != Outcome.PROCEED:
            return Outcome.TROUBLE
        error = it.disagreement(entering, leaving)
        if it.distrusts(error) and (error <= SPURIOUS or fabs(u.z.value[entering]) > TINY_PIVOT * u.reach):
            return refresh(dual, it, True)
        if error > SPURIOUS:
            erase(&u.z, entering)
            continue
        move(dual, it, u, sign * step.length)
        follow_objective(dual, it, leaving)
        started, refined = True, False
        dual.stalled = dual.stalled + 1 if step.length * fabs(u.z.value[entering]) <= it.dual_tolerance else 0
        shift_cost(it, entering, 0)
        if dual.ratio_test.flip_count and apply_flips(dual, it) != Outcome.PROCEED:
            return Outcome.TROUBLE
        gap = max(sign * (bound - it.x[leaving]), 0.0)
        if flip_if_sooner(dual, it, entering, leaving, gap):
            follow_objective(dual, it, leaving)
            it.finish_iteration(dual.phase)
        elif is_flat(it, entering, leaving, gap):
            outcome = exchange(dual, it, entering, leaving, sign, bound)
            it.finish_iteration(dual.phase)
            break
        else:
            outcome = free_and_update_direction(dual, it, entering, leaving)
            it.finish_iteration(dual.phase)
    return outcome


cdef Outcome try_cutoff(Dual dual, Iterate it) except Outcome.RAISED nogil:
    """Shifted costs bound nothing, so the shifts are taken back for the test."""
    it.restore()
    if it.refine_roughly() != Outcome.PROCEED or dual.linear and flip_to_dual_feasibility(it) != Outcome.PROCEED:
        return Outcome.TROUBLE
    if objective(it) > dual.objective_limit and it.dual_infeasibility() <= it.dual_tolerance:
        return Outcome.OBJECTIVE_LIMIT
    dual.cutoff_pause = 2 * dual.cutoff_pause + 1
    dual.next_cutoff = it.iterations + dual.cutoff_pause
    become_dual_feasible(dual, it, dual.margin > 0)
    return Outcome.PROCEED


cdef Flag unfinished_side(Iterate it, Index j) noexcept nogil:
    if j == NONE or not it.u.curvature > 0:
        return BASIC
    return bound_towards(it.x[j] - it.lower[j])


cdef Outcome iterate(Dual dual, Iterate it) except Outcome.RAISED nogil:
    cdef Index leaving
    cdef Outcome outcome = Outcome.PROCEED
    if dual.unfinished != NONE:
        outcome = drive_variable_to_bound(dual, it, dual.unfinished)
    while outcome == Outcome.PROCEED:
        leaving = dual.pricing.choose(LEAST_WINDOW + 2 * touched(it))
        if leaving == NONE:
            return Outcome.OPTIMAL
        if dual.objective > dual.objective_limit and dual.phase == Phase.DUAL and it.iterations >= dual.next_cutoff:
            outcome = try_cutoff(dual, it)
            continue
        if it.kkt.is_due():
            outcome = refresh(dual, it, False)
            continue
        if dual.stalled > STALL:
            dual.margin, dual.stalled = max(dual.margin, STALL_MARGIN), 0
            shift_costs(dual, it, True)
        dual.instability = max(dual.instability - 1, 0)
        outcome = drive_variable_to_bound(dual, it, leaving)
    return outcome


@cython.final
cdef class Dual:
    def __cinit__(self, Iterate it, RatioTest ratio_test):
        self.it, self.ratio_test, self.pricing = it, ratio_test, Pricing(it.problem.size)
        self.objective_limit, self.unfinished = INFINITY, NONE

    cdef Outcome start(self, Phase phase, double margin, bint flip) except Outcome.RAISED nogil:
        self.phase, self.margin, self.stalled, self.instability, self.unfinished = phase, margin, 0, 0, NONE
        self.linear, self.next_cutoff, self.cutoff_pause = is_linear(self.it.problem), 0, 0
        cdef Outcome outcome = self.it.refine_roughly()
        if self.linear and flip and outcome == Outcome.PROCEED:
            outcome = flip_to_dual_feasibility(self.it)
        self.pricing.forget_postponements()
        become_dual_feasible(self, self.it, margin > 0)
        return outcome

    cdef Outcome iterate(self) except Outcome.RAISED nogil:
        return iterate(self, self.it)

    cdef Flag unfinished_side(self) noexcept nogil:
        return unfinished_side(self.it, self.unfinished)
