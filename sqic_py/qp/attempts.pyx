"""Runs a method, and accepts its answer only once that is verified."""

cimport cython
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.math cimport INFINITY
from libc.string cimport memcpy

import numpy as np

from sqic_py.qp.records import Progress

from sqic_py.kkt.system cimport KKTSystem
from sqic_py.linalg.dense cimport dot
from sqic_py.linalg.sparse cimport column_dot
from sqic_py.linalg.types cimport nonzeros
from sqic_py.methods.convexity cimport prove_convex, prove_convex_on_equalities
from sqic_py.methods.gradient_projection cimport project_gradients
from sqic_py.methods.interior_start cimport InteriorStart
from sqic_py.methods.iterate cimport Iterate
from sqic_py.methods.monitor cimport Phase
from sqic_py.methods.phase1 cimport classify
from sqic_py.qp.data cimport MATRICES_CHANGED, new_array, read_data

cdef enum:
    TOLERANCE_ROUNDS = 5

cdef double TARGET = 1e-10        # the engine's first tolerance, on scaled data
cdef double TIGHTER = 0.03
cdef double LEAST_TARGET = 1e-17
cdef double UNPROVABLE = 2e-10    # negative curvature, over its terms, that is too slight for a ray to pass
cdef double DOUBTFUL = 100.0      # tolerances by which a row may be violated before its size must excuse it
cdef double EXACT = 1e-13         # relative residual of a finish that more iterations would not better
cdef double POLISHED = 1e-11      # an absolute error below which the dense answer needs no refinement

PHASES = ("feasibility", "primal", "dual", "interior", "gradient_projection", "dense_dual")


@cython.final
cdef class Watcher(Monitor):
    cdef bint observe(self, Phase phase, const double* x) except -1:
        cdef Index j, n = self.data.n
        cdef Answer point = Answer(self.data)
        cdef double value, infeasibility = 0
        point.take(x, NULL, NULL, None if phase == Phase.DENSE_DUAL else self.scaled)
        cdef double objective = dot(n, self.data.c, point.x)
        for j in range(self.data.size):
            value = point.x[j] if j < n else column_dot(&self.data.rows, j - n, point.x)
            infeasibility = max(infeasibility, self.data.lower[j] - value, value - self.data.upper[j])
            if j < n:
                objective += 0.5 * value * column_dot(&self.data.H, j, point.x)
        progress = Progress(self.iterations, PHASES[phase], objective, infeasibility, self.elapsed(),
                            new_array(point.x, n))
        if self.log is not None:
            self.log.record(progress)
        return self.callback is not None and bool(self.callback(progress))


cdef inline double shortfall(Attempts a, Answer answer) noexcept:
    """The worst residual over its tolerance."""
    return max(answer.primal / a.options.feasibility_tol, max(answer.dual, answer.gap) / a.options.optimality_tol)


cdef inline Answer blank(Attempts a):
    if not a.has_answer:
        return a.answer
    if a.trial is None:
        a.trial = Answer(a.data)
    return a.trial


cdef bint is_limit(Outcome outcome) noexcept:
    return outcome == Outcome.ITERATION_LIMIT or outcome == Outcome.TIME_LIMIT or outcome == Outcome.STOPPED


cdef int measure(Answer answer) except -1:
    # For a small problem, letting go of the GIL would take longer than the work.
    if nonzeros(&answer.data.H) + nonzeros(&answer.data.A) < 5000:
        answer.clip()
        answer.measure()
    else:
        with nogil:
            answer.clip()
            answer.measure()
    return 0


cdef bint judge(Attempts a, Outcome claim, const double* x, const double* y, const Flag* state,
                const double* certificate, ScaledProblem scaled) except -1:
    """Verifies a claim, and keeps the answer if it settles the solve or is the best so far."""
    cdef Answer answer = blank(a)
    cdef bint holds = is_limit(claim)
    answer.take(x, y, state, scaled)
    if claim == Outcome.OBJECTIVE_LIMIT:
        answer.measure()
        holds = answer.dual <= a.options.optimality_tol and answer.dual_objective > a.options.objective_limit
    measure(answer)
    if claim == Outcome.OPTIMAL:
        holds = shortfall(a, answer) <= 1
    elif claim == Outcome.UNBOUNDED:
        holds = answer.proves_unbounded(certificate, scaled, a.options.feasibility_tol)
    elif claim == Outcome.INFEASIBLE:
        answer.take(x, certificate, state, scaled)
        answer.clip()
        holds = answer.proves_infeasible(a.options.feasibility_tol)
        if not holds:
            answer.measure()
    if claim != Outcome.OPTIMAL and not holds:
        # Small residuals alone do not show that a point is a minimizer.
        answer.dual = INFINITY
    if answer is not a.answer and (holds and claim != Outcome.OPTIMAL or shortfall(a, answer) < shortfall(a, a.answer)):
        a.answer, a.trial = answer, a.answer
    a.has_answer = True
    if holds:
        a.outcome = claim
    return holds


cdef bint judge_engine(Attempts a, Outcome claim) except -1:
    cdef Iterate it = a.engine.it
    it.evaluate()
    cdef const double* certificate = it.certificate + (it.problem.n if claim == Outcome.INFEASIBLE else 0)
    a.sufficient = claim == Outcome.OPTIMAL and not a.engine.kkt.convex and a.engine.second_order.is_sufficient()
    return judge(a, claim, it.x, it.y, it.state, certificate, a.scaled)


cdef bint adjust_tolerances(Iterate it, Outcome claim, Answer rejected, Options options) noexcept:
    """After a claim has failed on the user's data. False if there is nothing to try."""
    cdef bint infeasible = rejected.primal > options.feasibility_tol
    it.evaluated = False
    if claim == Outcome.INFEASIBLE:
        it.primal_target /= TIGHTER
    elif claim == Outcome.UNBOUNDED and not infeasible:
        it.dual_target, it.concavity_target = it.dual_target / TIGHTER, UNPROVABLE
    elif claim == Outcome.OPTIMAL or claim == Outcome.UNBOUNDED:
        if infeasible or rejected.gap > options.optimality_tol:
            it.primal_target = max(TIGHTER * it.primal_target, LEAST_TARGET)
        if claim == Outcome.OPTIMAL and max(rejected.dual, rejected.gap) > options.optimality_tol:
            it.dual_target = max(TIGHTER * it.dual_target, LEAST_TARGET)
    else:
        return claim == Outcome.OBJECTIVE_LIMIT
    return True


cdef int require_engine(Attempts a) except -1:
    a.require_scaled()
    if a.engine is None:
        a.engine = Engine(KKTSystem(a.scaled, a.options.kkt, a.options.backend, a.monitor), a.monitor)
    return 0


cdef int configure_engine(Attempts a, double budget) except -1:
    cdef Engine engine = a.engine
    a.require_scaled()
    engine.kkt.convex, engine.second_order.phase3 = a.is_convex(), a.options.phase3
    engine.it.primal_target = min(TARGET, 0.1 * a.options.feasibility_tol)
    engine.it.dual_target = min(TARGET, 0.1 * a.options.optimality_tol)
    engine.it.work_limit = engine.it.total_work() + budget
    cdef double limit = a.options.objective_limit * a.scaled.objective_scale
    engine.dual.objective_limit = limit if engine.kkt.convex else INFINITY
    engine.primal.went_downhill, engine.it.concavity_target = False, 0
    a.used_engine = True
    return 0


cdef void scale_point(ScaledProblem scaled, const double* x, const double* y, double* scaled_x,
                      double* scaled_y) noexcept:
    cdef Index j
    for j in range(scaled.n if x else 0):
        scaled_x[j] = x[j] / scaled.scale[j]
    for j in range(scaled.m if y else 0):
        scaled_y[j] = y[j] * scaled.scale[scaled.n + j] * scaled.objective_scale


cdef bint mend_working_set(Attempts a, InteriorStart start, const double* x, const double* y,
                           const Flag* state) except -1:
    """Changes many constraints with each factorization, where the active-set method changes one a step."""
    cdef Answer guess = Answer(a.data)
    cdef bint found
    if a.monitor.begin() != Outcome.PROCEED:
        return False
    scale_point(a.scaled, x, y, guess.x, guess.y)
    memcpy(guess.state, state, a.data.size)
    with nogil:
        found = start.mend(guess.x, guess.y, guess.state)
    start.system.raise_kept_error()
    if not found:
        return False
    a.monitor.finish(Phase.INTERIOR, start.presolve.x)
    return judge(a, Outcome.OPTIMAL, start.presolve.x, start.presolve.y, start.presolve.state, NULL, a.scaled)


@cython.final
cdef class Attempts:
    cdef bint is_convex(self) except -1:
        if self.convex == Knowledge.UNTESTED:
            self.convex = Knowledge.PROVED if prove_convex(self.data) else Knowledge.NOT_PROVED
        return self.convex == Knowledge.PROVED

    cdef bint is_convex_on_equalities(self) except -1:
        if self.is_convex():
            return True
        if self.convex_on_equalities == Knowledge.UNTESTED:
            self.require_scaled()
            proved = prove_convex_on_equalities(self.scaled)
            self.convex_on_equalities = Knowledge.PROVED if proved else Knowledge.NOT_PROVED
        return self.convex_on_equalities == Knowledge.PROVED

    cdef int require_scaled(self) except -1:
        if self.scaled is None:
            self.scaled, self.stale = ScaledProblem(self.data), MATRICES_CHANGED
        self.monitor.scaled = self.scaled
        if self.stale & MATRICES_CHANGED:
            with nogil:
                self.scaled.load_matrices(self.data)
            if self.engine is not None:
                self.engine.kkt.reload()
        elif self.stale:
            self.scaled.load_vectors(self.data)
        self.stale = 0
        return 0

    cdef int start_engine(self, const double* x, const double* y, const Flag* state) except -1:
        require_engine(self)
        cdef Iterate it = self.engine.it
        # No certificate is pending, so its room can hold the scaled point.
        scale_point(self.scaled, x, y, it.certificate, it.y)
        self.engine.start(it.certificate if x else NULL, it.y if y else NULL, state)
        return 0

    cdef bint prepare_dense(self, bint allow_proximal) except -1:
        if self.dense is not None:
            return True
        cdef DenseDual dense = DenseDual(self.data, self.monitor)
        self.other_factorizations += 1
        if dense.factorize(False):
            self.convex = Knowledge.PROVED
        elif not (allow_proximal and self.is_convex() and dense.factorize(True)):
            return False
        self.dense = dense
        return True

    cdef bint try_dense(self) except -1:
        cdef DenseDual dense = self.dense
        cdef Outcome claim
        cdef bint refine
        dense.objective_limit, self.method = self.options.objective_limit, "dense_dual"
        for refine in range(2):
            if dense.n < 64:
                claim = dense.solve(refine)
            else:
                with nogil:
                    claim = dense.solve(refine)
            judge(self, claim, dense.x, dense.y, dense.state, dense.y, None)
            if claim != Outcome.OPTIMAL or self.outcome == claim and self.answer.absolute <= POLISHED:
                break
        return self.outcome != Outcome.TROUBLE

    cdef bint try_engine(self, Route route, double budget) except -1:
        cdef Outcome claim
        cdef Answer proposed
        configure_engine(self, budget)
        cdef Iterate it = self.engine.it
        cdef double started = it.total_work()
        for _ in range(TOLERANCE_ROUNDS):
            claim = self.engine.solve(route)
            proposed = blank(self)
            if judge_engine(self, claim):
                return True
            if not adjust_tolerances(it, claim, proposed, self.options):
                break
            route, self.engine.dual.objective_limit = Route.BY_DUAL, INFINITY
            if claim == Outcome.OPTIMAL:
                # A tolerance at the level of rounding could keep the engine busy for nothing.
                it.work_limit = min(it.work_limit, 2 * it.total_work() - started + 1e6)
        return False

    cdef bint try_interior(self, const double* x, const double* y, const Flag* state) except -1:
        cdef InteriorStart start = InteriorStart()
        cdef Outcome claim = Outcome.OPTIMAL
        self.require_scaled()
        self.method = "interior"
        if not start.prepare(self.scaled, self.monitor, None if self.options.default_backend else self.options.backend):
            return self.start_engine(NULL, NULL, NULL)
        cdef bint mended = x and y and state and mend_working_set(self, start, x, y, state)
        # An answer within the tolerance may still be improved upon, until the finish is exact.
        while claim == Outcome.OPTIMAL and not (self.outcome == Outcome.OPTIMAL and start.finish.error <= EXACT):
            with nogil:
                claim = start.propose()
            start.system.raise_kept_error()
            if self.outcome == Outcome.OPTIMAL and claim != Outcome.OPTIMAL:
                break
            judge(self, claim, start.presolve.x, start.presolve.y, start.presolve.state, NULL, self.scaled)
        self.interior_work = max(start.system.work, self.interior_work if mended else 0)
        self.other_factorizations += start.system.factorizations
        if self.outcome != Outcome.TROUBLE:
            return True
        require_engine(self)
        self.fallbacks += ("interior -> active set",) if start.system.failed or not start.came_close() else ()
        if start.came_close() and not start.system.failed:
            self.engine.start(start.presolve.x, start.presolve.y, start.presolve.state)
        else:
            self.engine.start(NULL, NULL, NULL)
        return False

    cdef bint try_gradient_projection(self) except -1:
        cdef Iterate it = self.engine.it
        cdef Outcome claim = project_gradients(self.scaled, it.x, self.monitor)
        self.method = "gradient_projection"
        classify(it, False)
        if claim != Outcome.PROCEED:
            return judge_engine(self, claim)
        return self.try_engine(Route.BY_PHASE_1, INFINITY)

    cdef int confirm_feasibility(self) except -1:
        if self.answer.bare_violation <= DOUBTFUL * self.options.feasibility_tol:
            return 0
        cdef Attempts check = Attempts()
        cdef Py_ssize_t iterations = self.monitor.iterations
        cdef Data data = read_data(self.data, None, np.zeros(self.data.n), ..., ..., ..., ..., ..., None)
        check.data, check.options, check.monitor, check.answer = data, self.options, self.monitor, Answer(data)
        # This is verification, which neither max_iter nor the callback cuts short.
        check.outcome, self.monitor.watching, self.monitor.stopped = Outcome.TROUBLE, False, False
        self.monitor.max_iterations = PY_SSIZE_T_MAX
        check.start_engine(NULL, NULL, NULL)
        check.try_engine(Route.BY_PHASE_1, 3 * self.interior_work + 1e4 * (nonzeros(&data.A) + data.size))
        self.monitor.iterations = iterations
        if check.outcome == Outcome.TIME_LIMIT:
            self.outcome = Outcome.TIME_LIMIT
        elif check.outcome == Outcome.INFEASIBLE:
            check.answer.data = self.data
            self.outcome, self.answer = Outcome.INFEASIBLE, check.answer
        return 0

    cdef bint complete_basis(self) except -1:
        self.start_engine(self.answer.x, self.answer.y, self.answer.state)
        configure_engine(self, 4 * self.interior_work + 1e6)
        cdef Py_ssize_t iterations = self.monitor.iterations
        # The solve has its answer, so these steps are neither shown nor counted.
        self.monitor.watching = False
        self.engine.dual.objective_limit = INFINITY
        cdef Outcome outcome = self.engine.solve(Route.BY_DUAL)
        self.monitor.iterations = iterations
        return outcome == Outcome.OPTIMAL
