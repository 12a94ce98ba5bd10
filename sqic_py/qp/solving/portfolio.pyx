"""Chooses among the methods by the rent-or-buy rule, which bounds the loss from a wrong estimate."""

cimport cython
from libc.math cimport INFINITY

from sqic_py.methods.active_set.method import ActiveSet, ColdRestart
from sqic_py.methods.dense_dual.method import DenseDual
from sqic_py.methods.interior.method import Interior
from sqic_py.methods.interior.rounds import Rounds
from sqic_py.methods.projection.method import GradientProjection
from sqic_py.methods.unchanged import Unchanged

from sqic_py.core.outcome cimport is_user_limit
from sqic_py.core.types cimport NONE
from sqic_py.methods.contract cimport Context

# Among last resorts, the first goes first.
cdef tuple METHODS = (Unchanged, DenseDual, Rounds, GradientProjection, Interior, ActiveSet, ColdRestart)

cdef double LEAST_TURN = 0.25   # of its overrun: turns grow, so that there are few

cdef object observer = None


def observe_turns(function):
    """For benchmarks: after each turn, `function` gets the method's name, the outcome, the estimate, the work
    and the seconds since the solve began. None turns that off."""
    global observer
    observer = function


cdef inline double bias_of(Portfolio p, Index k) noexcept:
    return 1 if p.experience is None else p.experience.bias[k]


cdef Index cheapest(Portfolio p, Proposal start, Index excluded) except -2:
    cdef Index k, best = NONE
    for k in range(len(p.methods)):
        if not p.exhausted[k] and k != excluded:
            p.estimate[k] = (<Method>p.methods[k]).estimated_work(start)
            p.price[k] = bias_of(p, k) * p.estimate[k] + p.overrun[k]
            if best == NONE or p.price[k] < p.price[best]:
                best = k
    return best


@cython.final
cdef class Portfolio(Owner):
    def __cinit__(self, Context context):
        cdef Index count = len(METHODS)
        self.methods, self.budget, self.running = [kind(context) for kind in METHODS], context.budget, NONE
        self.price = self.reals(4 * count)
        self.estimate, self.overrun = self.price + count, self.price + 2 * count
        self.exhausted = <Flag*>(self.price + 3 * count)
        self.has_run = self.exhausted + count

    cdef void reset(self, Experience experience) noexcept:
        cdef Index k
        self.running, self.experience = NONE, experience
        for k in range(len(self.methods)):
            (<Method>self.methods[k]).reset()
            self.overrun[k], self.exhausted[k], self.has_run[k] = 0, False, False

    cdef Method take_turn(self, Proposal start):
        cdef Index k = self.running, rival = NONE
        cdef Method method
        self.budget.work_limit = INFINITY
        if k != NONE:
            rival = cheapest(self, start, k)
        while self.running == NONE:
            k = cheapest(self, start, NONE)
            if k == NONE:
                return None
            method = self.methods[k]
            self.exhausted[k] = not method.applies(start)
            # What that has found out may have changed the estimates.
            if not self.exhausted[k] and method.estimated_work(start) <= self.estimate[k]:
                self.running, rival = k, cheapest(self, start, k)
        method, self.turn_started = self.methods[k], self.budget.work
        # A method's first turn after a change only counts the violations.
        if self.experience is not None and (self.has_run[k] or not start.awaits_count):
            self.experience.note_estimate(k, self.estimate[k], self.budget.work)
        if rival != NONE and self.price[rival] < INFINITY:
            self.budget.work_limit = self.budget.work + bias_of(self, k) * self.estimate[k] + max(
                self.price[rival] - self.price[k], LEAST_TURN * self.overrun[k]) / method.overrun_weight
        return method

    cdef double least_price(self, Proposal start, Index violations) except -1:
        cdef Index known = start.violations
        cdef bint awaits_count = start.awaits_count
        start.violations, start.awaits_count = violations, False
        cdef Index best = cheapest(self, start, NONE)
        start.violations, start.awaits_count = known, awaits_count
        return self.price[best]

    cdef int end_turn(self, Outcome outcome) except -1:
        cdef Index k = self.running
        if observer is not None:
            observer(type(self.methods[k]).__name__, outcome, self.estimate[k], self.budget.work - self.turn_started,
                     self.budget.elapsed())
        self.has_run[k] = True
        if is_user_limit(outcome):
            return 0
        if outcome == Outcome.OVER_BUDGET:
            self.overrun[k] += (<Method>self.methods[k]).overrun_weight * (self.budget.work - self.turn_started)
        self.exhausted[k], self.running = outcome != Outcome.PROCEED and outcome != Outcome.OVER_BUDGET, NONE
        return 0
