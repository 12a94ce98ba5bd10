"""The order in which the active-set phases run, and recover from each other's trouble."""

cimport cython
from libc.math cimport INFINITY

from sqic_py.kkt.problem cimport BASIC, HELD, Problem
from sqic_py.kkt.temporary cimport with_temporary_constraints
from sqic_py.linalg.sparse cimport column_dot
from sqic_py.linalg.types cimport nonzeros
from sqic_py.methods.monitor cimport Monitor, Phase
from sqic_py.methods.phase1 cimport classify, crash, find_feasible_point
from sqic_py.methods.ratio_test cimport RatioTest

cdef enum:
    MAX_SETBACKS = 25            # times that the basis is lost, or an optimum does not survive refinement
    PATIENT_SETBACKS = 5         # after these the tolerances give way, so that rounding cannot cycle
    ITERATIONS_PER_VARIABLE = 100   # far more than a solve needs that is not cycling

cdef double WIDENING = 1e-6      # of the bounds at a stall; each setback divides it by ten
cdef double COLD_MARGIN = 1e-7   # the perturbation of an LP's costs in a cold dual solve


cdef inline bint is_feasible(Iterate it) noexcept nogil:
    it.evaluate()
    return it.row_error <= it.primal_tolerance and it.primal_infeasibility() <= it.primal_tolerance


cdef int require_basis(Engine engine) except -1 nogil:
    if not engine.has_basis:
        engine.kkt.establish(engine.it.state)
        engine.has_basis, engine.it.evaluated = True, False
        engine.it.snap()
    return 0


cdef Outcome run_dual(Engine engine) except Outcome.RAISED nogil:
    cdef Py_ssize_t limit = engine.it.iteration_limit
    cdef bint cold_lp = engine.is_cold and nonzeros(&engine.it.problem.H) == 0
    if cold_lp:
        crash(engine.it)
    require_basis(engine)
    if not engine.kkt.convex:
        # Without convexity nothing says that the dual method ends.
        engine.it.iteration_limit = min(limit, engine.it.monitor.iterations + engine.it.problem.size + 20)
    cdef Py_ssize_t before = engine.it.monitor.iterations
    cdef Outcome outcome = engine.dual.run(
        Phase.DUAL, COLD_MARGIN if cold_lp and engine.dual.objective_limit == INFINITY else 0, True)
    engine.it.iteration_limit = limit
    engine.used_dual |= engine.it.monitor.iterations > before
    engine.it.restore()
    return Outcome.TROUBLE if outcome == Outcome.OVER_BUDGET and not engine.kkt.convex else outcome


cdef Outcome become_feasible(Engine engine, Route route) except Outcome.RAISED nogil:
    cdef Outcome outcome = Outcome.OPTIMAL
    engine.it.restore()
    if route == Route.BY_WORKING_SET and not is_feasible(engine.it):
        require_basis(engine)
        if engine.it.refine() != Outcome.PROCEED:
            return Outcome.TROUBLE
    if route == Route.DUAL_FIRST or not is_feasible(engine.it):
        if route == Route.BY_DUAL or route == Route.DUAL_FIRST:
            outcome = run_dual(engine)
        else:
            if engine.is_cold:
                crash(engine.it)
            engine.has_basis = False
            outcome = find_feasible_point(engine.dual, engine.keeps_point)
    engine.is_cold = False
    return outcome


cdef Outcome constrain_temporarily(Engine engine) except Outcome.RAISED with gil:
    """Solves the problem with general temporary constraints, and adopts the point where that ends."""
    cdef Iterate it = engine.it
    cdef Index j, size = it.problem.size
    cdef double started = it.monitor.elapsed()
    cdef Problem extended = with_temporary_constraints(it.problem, it.state)
    if extended is None:
        return Outcome.PROCEED
    cdef Engine inner = Engine(KKTSystem(extended, engine.kkt.mode, engine.kkt.backend, it.monitor), it.monitor)
    inner.start(it.x, NULL, NULL)
    for j in range(extended.size):
        inner.it.state[j] = it.state[j] if j < size else HELD
        inner.it.x[j] = it.x[j] if j < size else column_dot(&extended.rows, j - extended.n, it.x)
    cdef Outcome outcome = inner.kkt.try_block_lu(inner.it.state)
    engine.imposing_seconds += it.monitor.elapsed() - started
    if outcome != Outcome.PROCEED:
        return Outcome.PROCEED
    inner.has_basis, inner.is_cold, inner.may_constrain = True, False, False
    inner.second_order.phase3 = False
    outcome = inner.solve(Route.BY_DUAL)
    for j in range(size):
        it.x[j], it.z[j], it.state[j], it.certificate[j] = (
            inner.it.x[j], inner.it.z[j], inner.it.state[j], inner.it.certificate[j])
    for j in range(size, extended.size):
        engine.imposed += 1
        engine.released += inner.it.state[j] == BASIC
    engine.primal.went_downhill |= inner.primal.went_downhill
    engine.kkt.reduction.factorizations += inner.kkt.factorizations()
    it.evaluated = False
    return Outcome.PROCEED if outcome == Outcome.OPTIMAL or outcome == Outcome.TROUBLE else outcome


cdef Outcome minimize(Engine engine) except Outcome.RAISED nogil:
    """Phase 2, from a feasible point. OPTIMAL only if the point survives refinement."""
    cdef Outcome outcome
    if (not engine.has_basis and engine.may_constrain and not engine.kkt.convex
            and engine.kkt.prefers_block_lu(engine.it.state)):
        engine.may_constrain = False
        engine.has_basis = engine.kkt.try_block_lu(engine.it.state) == Outcome.PROCEED
        if not engine.has_basis and not engine.kkt.clock.is_overdue():
            engine.kkt.reduction.partition(engine.it.state)
            outcome = constrain_temporarily(engine)
            if outcome != Outcome.PROCEED:
                return outcome
    require_basis(engine)
    outcome = engine.primal.run()
    if outcome == Outcome.INFEASIBLE or (outcome == Outcome.UNBOUNDED and engine.it.perturbed):
        return Outcome.PROCEED
    if outcome != Outcome.OPTIMAL:
        return outcome
    engine.it.restore()
    if engine.it.refine() != Outcome.PROCEED:
        return Outcome.TROUBLE
    if (engine.it.primal_infeasibility() > engine.it.primal_tolerance
            or engine.it.dual_infeasibility() > engine.it.dual_tolerance):
        return Outcome.PROCEED
    return Outcome.OPTIMAL


cdef Outcome examine(Engine engine, bint* progressed) except Outcome.RAISED nogil:
    cdef Py_ssize_t before = engine.it.monitor.iterations
    cdef Outcome outcome = engine.second_order.examine()
    progressed[0] = outcome == Outcome.PROCEED and engine.it.monitor.iterations > before
    return Outcome.PROCEED if outcome == Outcome.INFEASIBLE else outcome


cdef Outcome run(Engine engine, Route route) except Outcome.RAISED nogil:
    cdef Outcome outcome
    cdef Index setbacks = 0
    cdef bint progressed, trusts_dual = True
    while setbacks < MAX_SETBACKS:
        if engine.kkt.clock.is_overdue():
            return Outcome.TIME_LIMIT
        engine.primal.widening, progressed = WIDENING * 0.1 ** setbacks, False
        outcome = become_feasible(engine, route)
        trusts_dual &= outcome != Outcome.TROUBLE
        if outcome == Outcome.OPTIMAL:
            outcome = minimize(engine)
        if outcome == Outcome.OPTIMAL and not engine.kkt.convex:
            outcome = examine(engine, &progressed)
        if outcome == Outcome.TROUBLE:
            engine.has_basis, route = False, Route.BY_PHASE_1
            if not engine.it.stationarity < INFINITY:
                engine.start(NULL, NULL, NULL)
        elif outcome == Outcome.PROCEED:
            route = Route.BY_DUAL if trusts_dual else Route.BY_PHASE_1
        else:
            return outcome
        setbacks += not progressed
        if setbacks > PATIENT_SETBACKS and not progressed:
            engine.it.primal_target, engine.it.dual_target = 2 * engine.it.primal_target, 2 * engine.it.dual_target
            engine.it.evaluated = False
    return Outcome.TROUBLE


@cython.final
cdef class Engine:
    def __cinit__(self, KKTSystem kkt, Monitor monitor):
        self.kkt, self.it = kkt, Iterate(kkt, monitor)
        ratio_test = RatioTest(self.it)
        self.primal, self.dual = Primal(self.it, ratio_test), Dual(self.it, ratio_test)
        self.second_order = SecondOrder(self.primal)

    cdef void start(self, const double* x, const double* y, const Flag* state) noexcept nogil:
        cdef Index j, n = self.it.problem.n
        for j in range(self.it.problem.size):
            self.it.state[j] = BASIC
        self.it.perturbed = True
        self.it.restore()
        for j in range(n):
            self.it.x[j] = min(max(x[j] if x else 0, self.it.lower[j]), self.it.upper[j])
        for j in range(n, self.it.problem.size):
            self.it.x[j], self.it.z[j] = column_dot(&self.it.problem.rows, j - n, self.it.x), y[j - n] if y else 0
        if state:
            for j in range(self.it.problem.size):
                self.it.state[j] = state[j]
            self.it.snap()
        else:
            classify(self.it, x != NULL)
        self.has_basis, self.is_cold, self.keeps_point, self.may_constrain = False, state == NULL, x != NULL, True

    cdef Outcome solve(self, Route route) except Outcome.RAISED:
        cdef Outcome outcome = Outcome.TROUBLE
        self.it.perturbed = True
        cdef Py_ssize_t allowance = ITERATIONS_PER_VARIABLE * (self.it.problem.size + <Py_ssize_t>50)
        self.it.iteration_limit = self.it.monitor.iterations + allowance
        self.second_order.reset()
        try:
            with nogil:
                outcome = run(self, route)
        finally:
            # A forced mode that gave way for lack of time gets another chance.
            if outcome == Outcome.TROUBLE or outcome == Outcome.TIME_LIMIT and self.kkt.mode_fallbacks:
                self.has_basis = False
        return outcome
