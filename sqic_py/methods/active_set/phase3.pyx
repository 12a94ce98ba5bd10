"""Phase 3 (§7.1), with a bounded search over pairs of weakly active constraints.

A variable of positive curvature becomes basic where it stands, so that the next one's direction takes it
along. Two variables of zero curvature still lead down if their cross term is negative: a step along the
first leaves the objective as it is, and gives the second a multiplier of the wrong sign.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from sqic_py.model.problem cimport BASIC, HELD
from sqic_py.linalg.sparse cimport column_dot
from sqic_py.core.tolerances cimport DOUBTFUL_CURVATURE
from sqic_py.core.types cimport NONE, Index
from sqic_py.methods.active_set.iterate cimport bound_towards

cdef enum:
    MAX_ATTEMPTS = 2   # verifying a dead point is NP-hard, so each bound is left only this often in vain

cdef double CROSS_TERM = 1e-8   # share of max|H|·max|p| above which a cross term is real
cdef double PROGRESS = 1e-9     # relative fall of the objective that earns new attempts


cdef inline bint is_weak(Iterate it, Index j) noexcept nogil:
    if it.state[j] == BASIC or it.lower[j] == it.upper[j]:
        return False
    return it.state[j] == HELD or fabs(it.z[j]) <= it.dual_tolerance


cdef double sign_that_frees_a_partner(Iterate it, Index entering, bint bounds_too) noexcept nogil:
    """The direction along a flat p in which another zero multiplier gets the wrong sign, or zero."""
    cdef Index j, k
    cdef double sign, least = CROSS_TERM * it.steepest * it.p.length
    cdef bint held = it.state[entering] == HELD
    for k in range(it.p.z.count):
        j = it.p.z.index[k]
        if j == entering or fabs(it.p.z.value[j]) <= least or not is_weak(it, j):
            continue
        if it.state[j] == HELD:
            return 1 if held else -it.state[entering]
        sign = it.state[j] if it.p.z.value[j] > 0 else -it.state[j]
        if bounds_too and (held or sign == -it.state[entering]):
            return sign
    return 0


cdef double downhill_sign(Iterate it, Index j) noexcept nogil:
    if it.state[j] != HELD:
        return -it.state[j]
    return 1 if it.upper[j] - it.x[j] >= it.x[j] - it.lower[j] else -1


cdef void return_to_bound(Iterate it, Index j) noexcept nogil:
    """After a step of no length. Held, the variable would be examined without end."""
    if it.state[j] == HELD and min(it.x[j] - it.lower[j], it.upper[j] - it.x[j]) <= it.primal_tolerance:
        it.state[j] = bound_towards(-downhill_sign(it, j))


cdef Outcome examine_variable(SecondOrder s, Iterate it, Index j) except Outcome.RAISED nogil:
    cdef bint may_search = s.phase3 and s.attempts[j] < MAX_ATTEMPTS
    cdef double sign, reach = INFINITY
    cdef Outcome outcome = it.budget.poll()
    if outcome == Outcome.PROCEED and it.kkt.is_due():
        outcome = it.refactorize(False)
    if outcome == Outcome.PROCEED:
        outcome = it.find_entering_direction(j)
    if outcome != Outcome.PROCEED:
        return outcome
    if -10 * it.p.rounding <= it.p.curvature <= DOUBTFUL_CURVATURE * it.steepest * it.p.length ** 2:
        it.p.curvature = 0
    if it.p.curvature > 0:
        return Outcome.OPTIMAL if s.primal.make_basic(j) == Outcome.PROCEED else Outcome.TROUBLE
    if it.p.curvature < 0:
        sign = downhill_sign(it, j) if may_search or it.state[j] == HELD else 0
    else:
        sign = sign_that_frees_a_partner(it, j, may_search) if may_search or it.state[j] == HELD else 0
        reach = 1 + fabs(it.x[j])
    if sign == 0:
        return Outcome.OPTIMAL
    cdef Py_ssize_t before = it.iterations
    s.primal.pricing.postponed[j] = True
    outcome = s.primal.drive_multiplier_to_zero(j, sign, reach)
    return_to_bound(it, j)
    s.attempts[j] += may_search and it.iterations > before
    return outcome


cdef Outcome examine_all(SecondOrder s, Iterate it, bint held) except Outcome.RAISED nogil:
    """Repeats while variables enter, since each lowers the curvature along the others."""
    cdef Index j, before = -1
    cdef Outcome outcome
    cdef bint moved = False
    while it.kkt.superbasics() > before:
        before = it.kkt.superbasics()
        for j in range(it.problem.size):
            if is_weak(it, j) and (it.state[j] == HELD or not held):
                outcome = examine_variable(s, it, j)
                # A step that leaves phase 2 nothing to do need not end the pass.
                if outcome == Outcome.PROCEED and s.primal.pricing.choose(1) == NONE:
                    moved = True
                elif outcome != Outcome.OPTIMAL:
                    return outcome
        if moved:
            return Outcome.PROCEED
    return Outcome.OPTIMAL


@cython.final
cdef class SecondOrder(Owner):
    def __cinit__(self, Primal primal):
        self.primal, self.it, self.attempts = primal, primal.it, self.flags(primal.it.problem.size)

    cdef void reset(self) noexcept nogil:
        self.best = INFINITY

    cdef Outcome examine(self) except Outcome.RAISED nogil:
        cdef Index j
        cdef double term, objective = 0, terms = 0
        for j in range(self.it.problem.n):
            term = self.it.x[j] * (self.it.cost[j] + 0.5 * column_dot(&self.it.problem.H, j, self.it.x))
            objective, terms = objective + term, terms + fabs(term)
        if objective < self.best - PROGRESS * (1 + terms):
            self.best = objective
            memset(self.attempts, 0, self.it.problem.size)
        cdef Outcome outcome = examine_all(self, self.it, True)
        return examine_all(self, self.it, False) if outcome == Outcome.OPTIMAL and self.phase3 else outcome
