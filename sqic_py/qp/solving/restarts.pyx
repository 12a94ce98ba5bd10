"""Iterated local search for a lower minimizer of a nonconvex problem.

A restart tilts the costs so that some active constraints let go, descends, and descends again on the true costs.
The point stays feasible and the factors stay valid throughout, and the tilt is in the units of the multipliers.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcmp, memcpy

import numpy as np

from sqic_py.core.outcome cimport Outcome, is_user_limit
from sqic_py.core.types cimport Index
from sqic_py.kkt.newton.cache cimport NewtonCache
from sqic_py.linalg.dense cimport axpy, norm
from sqic_py.linalg.sparse cimport add_column_to_dense, scaled_norm
from sqic_py.methods.contract cimport Choice, Settings
from sqic_py.model.evaluation cimport objective_at
from sqic_py.model.model cimport Model
from sqic_py.model.problem cimport BASIC, Problem, is_fixed
from sqic_py.qp.solving.portfolio cimport Portfolio
from sqic_py.qp.solving.strategy cimport run_methods
from sqic_py.qp.verification.answer cimport SMALL
from sqic_py.qp.verification.verifier cimport Verifier
from sqic_py.qp.solving.watcher cimport Watcher

cnp.import_array()

cdef enum:
    DOUBLINGS = 30

# The number of constraints that a restart pushes on is spread evenly in its logarithm, from this to all.
cdef double LEAST_KICKED = 4.0
cdef double REACH = 0.5   # of a push, as a share of the gradient's terms


cdef Problem copy_of(Problem data):
    cdef Problem copy = Problem()
    copy.allocate(data.n, data.m)
    copy.copy_matrix(&data.H, &copy.H)
    copy.copy_matrix(&data.A, &copy.A)
    memcpy(copy.c, data.c, 3 * <size_t>data.size * sizeof(double))
    copy.complete()
    return copy


@cython.final
cdef class Walk:
    """A solver of its own, whose costs may differ from the user's."""

    cdef Problem data
    cdef Model model
    cdef Settings settings
    cdef Portfolio portfolio
    cdef Verifier verifier
    cdef Proposal position

    def __cinit__(self, Context context):
        self.data = copy_of(context.model.data)
        self.model, self.settings = Model(self.data), context.settings
        self.model.convexity = context.model.convexity
        self.settings.method, self.settings.objective_limit = Choice.AUTO, INFINITY
        cdef Context own = Context(self.model, context.budget, NewtonCache())
        own.settings, own.backend = self.settings, context.backend
        self.portfolio, self.verifier = Portfolio(own), Verifier(self.model)
        self.position = Proposal(self.data.n, self.data.m)

    cdef Outcome descend(self) except Outcome.RAISED:
        self.model.note_new_vectors()
        self.portfolio.reset(None)
        self.verifier.begin(self.settings)
        run_methods(self.portfolio, self.verifier, self.position)
        return self.verifier.outcome

    cdef int follow_ray(self, double objective) except -1:
        """The tilted costs' ray, as far as the true objective needs to fall below this."""
        cdef Answer found = self.verifier.best
        cdef double length = 1 + norm(self.data.n, found.x)
        for _ in range(DOUBLINGS):
            axpy(self.data.n, length, found.ray, found.x)
            if objective_at(self.data, found.x) < objective:
                self.position.store(found.x, NULL, NULL, None)
                break
            length *= 2
        return 0

    cdef int tilt(self, Proposal at, const double* z, const double* terms, generator) except -1:
        cdef Index j, n = self.data.n, size = self.data.size
        numbers = generator.random(2 * size + 1)
        cdef const double* random = <double*>cnp.PyArray_DATA(numbers)
        cdef double least = min(LEAST_KICKED / n, 0.5)
        cdef double share = least ** random[2 * size], draw
        for j in range(size):
            if random[j] >= share or is_fixed(self.data, j):
                continue
            draw = random[size + j]
            if j >= n:
                add_column_to_dense(&self.data.rows, j - n, -(1 + 3 * draw) * at.y[j - n], self.data.c)
            elif at.state[j] == BASIC:
                self.data.c[j] += (2 * draw - 1) * REACH * terms[j]
            else:
                self.data.c[j] += at.state[j] * (fabs(z[j]) + draw * REACH * terms[j])
        return 0


cdef inline bint is_lower(Answer answer, double objective, double tolerance) noexcept:
    return answer.objective < objective - tolerance * answer.objective_terms


cdef int measure_for_tilts(Answer answer, Proposal at, Model model) except -1:
    """At the origin the gradient may have no terms, and a tilt in proportion to them would move nothing."""
    cdef const double* scale = model.require_reference().scale
    cdef Index j
    answer.take(at)
    answer.measure(None)
    for j in range(at.n):
        answer.terms[j] = max(answer.terms[j], SMALL * scaled_norm(&model.data.H, j, scale))
    return 0


cdef Proposal search_lower(Context context, Answer minimizer, Py_ssize_t restarts, Py_ssize_t seed):
    cdef Walk walk = Walk(context)
    cdef Watcher watcher = context.budget
    watcher.source = walk.model
    try:
        return wander(walk, context, minimizer, restarts, seed)
    finally:
        watcher.source = context.model


cdef Proposal wander(Walk walk, Context context, Answer minimizer, Py_ssize_t restarts, Py_ssize_t seed):
    cdef Problem data = context.model.data
    cdef Answer found, best = Answer(data)
    cdef Proposal lowest = Proposal(data.n, data.m)
    cdef Outcome outcome
    cdef bint is_away = True, has_improved = False
    generator = np.random.default_rng(seed)
    lowest.store(minimizer.x, minimizer.y, minimizer.state, None)
    measure_for_tilts(best, lowest, context.model)
    for _ in range(restarts):
        if is_away:
            walk.position.store(lowest.x, lowest.y, lowest.state, None)
        walk.tilt(lowest, best.z, best.terms, generator)
        outcome = walk.descend()
        memcpy(walk.data.c, data.c, data.n * sizeof(double))
        if outcome == Outcome.UNBOUNDED:
            walk.follow_ray(best.objective)
        if not is_user_limit(outcome):
            outcome = walk.descend()
        if is_user_limit(outcome):
            break
        found = walk.verifier.best
        is_away = outcome != Outcome.OPTIMAL or memcmp(found.state, best.state, data.size) != 0
        if outcome == Outcome.UNBOUNDED or outcome == Outcome.OPTIMAL and is_lower(
                found, best.objective, context.settings.optimality_tol):
            lowest.store(found.x, found.y, found.state, None)
            if outcome == Outcome.UNBOUNDED:
                return lowest
            measure_for_tilts(best, lowest, context.model)
            is_away, has_improved = False, True
    return lowest if has_improved else None
