"""Crossover: from any optimal point and multipliers to a basic solution, by Megiddo's (1991) pushes.

The basis is first chosen among the variables between their bounds. Where those are too many, the rest are held
and get a primal push. Where they are too few, slacks fill in, and those with multipliers get a dual push. A push
keeps optimality, and takes at most one exchange.
"""

from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.math cimport INFINITY, fabs
from libc.string cimport memchr, memcpy

from sqic_py.core.budget cimport charge
from sqic_py.core.types cimport NONE, Index
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.products cimport add_matrix_product
from sqic_py.linalg.sparse cimport erase
from sqic_py.methods.active_set.iterate cimport bound_towards, dual_violation, touched
from sqic_py.methods.active_set.ratio_test cimport POOR_PIVOT, SPURIOUS, Step
from sqic_py.model.problem cimport BASIC, HELD

cdef double FAR = 1e6          # times the point's size: a vertex out there has lost as many of the objective's digits
cdef double TOUCH_WORK = 8.0   # for each entry of a push's directions


cdef inline bint needs_dual_push(Iterate it, Index j) noexcept nogil:
    return it.state[j] == BASIC and fabs(it.z[j]) > it.dual_target


cdef void assume_optimality(Iterate it) noexcept nogil:
    """The reduced costs of the nearest problem that these multipliers solve, since the data may have changed."""
    cdef Index j, n = it.problem.n
    for j in range(n, it.problem.size):
        it.y[j - n] = it.z[j] - it.cost[j]
    memcpy(it.z, it.cost, n * sizeof(double))
    add_matrix_product(&it.problem.H, &it.problem.H, 1, it.x, it.z)
    add_matrix_product(&it.problem.rows, &it.problem.A, -1, it.y, it.z)
    for j in range(it.problem.size):
        if dual_violation(it, j) or j < n and it.state[j] == BASIC:
            it.z[j] = 0
    charge(it.budget, it.problem.product_work)
    it.dual_tolerance = it.dual_target


cdef Outcome push_multiplier(Iterate it, RatioTest ratio_test, Index slack) except Outcome.RAISED nogil:
    cdef double sign = -1 if it.z[slack] > 0 else 1
    cdef Step step
    cdef Outcome outcome = it.find_leaving_direction(slack)
    if outcome == Outcome.PROCEED and it.u.curvature > 0:
        # The row is independent after all.
        it.state[slack] = bound_towards(sign)
        return it.kkt.leave(slack)
    cdef double least = POOR_PIVOT * it.u.reach
    while outcome == Outcome.PROCEED:
        step = ratio_test.dual(sign, fabs(it.z[slack]), 0, 0)
        if step.blocking == NONE:
            it.move(&it.u, sign * step.length)
            break
        if fabs(it.u.z.value[step.blocking]) >= least:
            outcome = it.find_entering_direction(step.blocking)
            if outcome == Outcome.PROCEED and it.disagreement(step.blocking, slack) < SPURIOUS:
                it.move(&it.u, sign * step.length)
                it.state[slack], it.state[step.blocking], it.z[step.blocking] = bound_towards(sign), BASIC, 0
                return it.kkt.exchange(step.blocking, slack, it.p.x.value, it.p.curvature)
        # A multiplier of slightly wrong sign does less harm than a nearly singular basis.
        erase(&it.u.z, step.blocking)
    return outcome


cdef Outcome push_multipliers(Iterate it, RatioTest ratio_test) except Outcome.RAISED nogil:
    cdef Index j
    cdef Outcome outcome = Outcome.PROCEED
    cdef bint has_begun = False
    for j in range(it.problem.n, it.problem.size):
        if needs_dual_push(it, j) and not has_begun:
            assume_optimality(it)
            has_begun = True
        if needs_dual_push(it, j):
            outcome = it.refactorize(False) if it.kkt.is_due() else it.budget.poll()
            if outcome == Outcome.PROCEED:
                outcome = push_multiplier(it, ratio_test, j)
                charge(it.budget, TOUCH_WORK * touched(it))
            if outcome != Outcome.PROCEED:
                break
    it.evaluated = False
    return outcome


cdef Outcome push(Iterate it, Primal primal, Index j, double sign, double far) except Outcome.RAISED nogil:
    if it.state[j] != HELD:
        return Outcome.PROCEED
    cdef Outcome outcome = primal.refresh(False) if primal.is_due() else Outcome.PROCEED
    if outcome == Outcome.PROCEED and it.state[j] == HELD:
        outcome = it.find_entering_direction(j)
    if outcome != Outcome.PROCEED or it.state[j] != HELD:
        return outcome
    cdef double room = sign * ((it.upper if sign > 0 else it.lower)[j] - it.x[j])
    if room * it.p.length > far and primal.ratio_test.primal(sign, room, j).length * it.p.length > far:
        return outcome
    # The direction is level, and the variable cannot wait for a better pivot.
    it.z[j], primal.pricing.postponed[j] = 0, True
    return primal.drive_multiplier_to_zero(j, sign, INFINITY)


cdef Outcome push_variable(Iterate it, Primal primal, Index j, double far) except Outcome.RAISED nogil:
    """Towards its nearer bound, or else the other way. On a line without ends it stays held."""
    cdef double below = it.x[j] - it.lower[j], above = it.upper[j] - it.x[j]
    cdef double sign = -1 if below < above or below == above and it.x[j] >= 0 else 1
    cdef Outcome outcome = push(it, primal, j, sign, far)
    return push(it, primal, j, -sign, far) if outcome == Outcome.PROCEED else outcome


cdef Outcome push_held_variables(Iterate it, Primal primal) except Outcome.RAISED nogil:
    """Pushes are no iterations: they are bounded in number, and the point is optimal all the while."""
    cdef Index j
    cdef Outcome outcome = Outcome.PROCEED
    cdef Py_ssize_t iterations = it.budget.iterations, most = it.budget.max_iterations
    cdef double far = FAR * max(norm(it.problem.size, it.x), 1.0)
    cdef bint watching = it.budget.watching
    it.budget.max_iterations, it.budget.watching = PY_SSIZE_T_MAX, False
    for j in range(it.problem.size):
        if it.state[j] == HELD and outcome == Outcome.PROCEED:
            outcome = push_variable(it, primal, j, far)
    it.budget.iterations, it.budget.max_iterations, it.budget.watching = iterations, most, watching
    return outcome


cdef bint holds_variables(Iterate it) noexcept nogil:
    return memchr(it.state, HELD, it.problem.size) != NULL
