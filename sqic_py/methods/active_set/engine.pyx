"""The order in which the active-set phases run, and recover from each other's trouble."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from sqic_py.core.budget cimport Budget, Phase, is_overdue
from sqic_py.core.outcome cimport is_interruption
from sqic_py.core.types cimport NONE
from sqic_py.kkt.basis.temporary cimport with_temporary_constraints
from sqic_py.linalg.sparse cimport column_dot
from sqic_py.methods.active_set.crossover cimport holds_variables, push_held_variables, push_multipliers
from sqic_py.methods.active_set.phase1 cimport classify, crash, end_phase_1, iterate_phase_1, start_phase_1
from sqic_py.methods.active_set.ratio_test cimport RatioTest
from sqic_py.model.problem cimport BASIC, HELD, Problem, is_linear

cdef enum:
    MAX_SETBACKS = 25            # times that the basis is lost, or an optimum does not survive refinement
    PATIENT_SETBACKS = 5         # after these the tolerances give way, so that rounding cannot cycle
    RETURNS = 2                  # to the last good basis, before phase 1 takes over
    PUSHES = 3                   # confirming a vertex may hold variables again
    ITERATIONS_PER_VARIABLE = 100   # far more than a solve needs that is not cycling

cdef double WIDENING = 1e-6      # of the bounds at a stall; each setback divides it by ten
cdef double MARGIN = 1e-7        # the perturbation of the costs where multipliers tie, as in an LP, or after a setback


cdef inline bint is_feasible(Iterate it) noexcept nogil:
    it.evaluate()
    return it.row_error <= it.primal_tolerance and it.primal_infeasibility() <= it.primal_tolerance


cdef Outcome require_basis(Engine engine, Iterate it) except Outcome.RAISED nogil:
    if it.kkt.has_basis:
        return Outcome.PROCEED
    cdef Outcome outcome = it.kkt.establish(it.state)
    if outcome == Outcome.PROCEED:
        outcome = push_multipliers(it, engine.dual.ratio_test)
    it.evaluated, it.solved = False, NONE
    it.snap()
    return outcome


cdef Outcome survey(Engine engine, Iterate it) except Outcome.RAISED nogil:
    cdef Outcome outcome = require_basis(engine, it)
    return it.refine_roughly() if outcome == Outcome.PROCEED else outcome


cdef Outcome count_violations(Engine engine, Iterate it) except Outcome.RAISED nogil:
    """At the subspace minimizer. If that is infeasible, the primal method does better from a point that is not."""
    cdef Outcome outcome = require_basis(engine, it)
    if outcome != Outcome.PROCEED:
        return outcome
    cdef bint was_feasible = not is_linear(it.problem) and is_feasible(it)
    if was_feasible:
        memcpy(it.certificate, it.x, it.problem.size * sizeof(double))
    outcome = it.refine_roughly()
    engine.violations = it.count_violations()
    if outcome == Outcome.PROCEED and engine.violations == 0 and not it.is_refined:
        outcome = it.refine()
        engine.violations = it.count_violations()
    if was_feasible and not it.primal_infeasibility() <= it.primal_tolerance:
        memcpy(it.x, it.certificate, it.problem.size * sizeof(double))
        it.evaluated = False
    return outcome


cdef Outcome start_dual(Engine engine, Iterate it) except Outcome.RAISED nogil:
    if engine.is_cold and is_linear(it.problem):
        crash(it)
    cdef Outcome outcome = require_basis(engine, it)
    if outcome != Outcome.PROCEED:
        return outcome
    engine.stage = Stage.IN_DUAL
    if not it.kkt.convex:
        # Without convexity nothing says that the dual method ends.
        it.iteration_limit = min(it.iteration_limit, it.iterations + it.problem.size + 20)
    cdef double margin = MARGIN * (1 + engine.losses) if is_linear(it.problem) or engine.losses else 0
    return engine.dual.start(Phase.DUAL, margin, True)


cdef Outcome choose_stage(Engine engine, Iterate it) except Outcome.RAISED nogil:
    """OPTIMAL if the point is feasible, and PROCEED once a stage has been started that makes it so."""
    cdef Outcome outcome
    it.restore()
    if engine.route == Route.BY_WORKING_SET and not is_feasible(it):
        outcome = survey(engine, it)
        if outcome != Outcome.PROCEED:
            return outcome
    if engine.route != Route.DUAL_FIRST and is_feasible(it):
        return Outcome.OPTIMAL
    if engine.route == Route.BY_DUAL or engine.route == Route.DUAL_FIRST:
        return start_dual(engine, it)
    if engine.is_cold:
        crash(it)
    outcome = start_phase_1(engine.dual, it, engine.keeps_point)
    engine.stage = Stage.BETWEEN if is_interruption(outcome) else Stage.IN_PHASE_1
    return outcome


cdef void end_stage(Engine engine, Iterate it) noexcept nogil:
    if engine.stage == Stage.IN_PHASE_1:
        end_phase_1(it)
    elif engine.stage == Stage.IN_DUAL:
        it.restore()
    engine.stage, it.iteration_limit = Stage.BETWEEN, engine.iteration_limit


cdef Outcome become_feasible(Engine engine, Iterate it) except Outcome.RAISED nogil:
    cdef Py_ssize_t before = it.iterations
    cdef Outcome outcome = choose_stage(engine, it) if engine.stage == Stage.BETWEEN else Outcome.PROCEED
    if outcome == Outcome.PROCEED:
        outcome = engine.dual.iterate() if engine.stage == Stage.IN_DUAL else iterate_phase_1(engine.dual, it)
    engine.used_dual |= engine.stage == Stage.IN_DUAL and it.iterations > before
    engine.is_cold &= is_interruption(outcome) and engine.stage == Stage.BETWEEN
    cdef bint has_vertex = outcome == Outcome.OPTIMAL and engine.stage == Stage.IN_DUAL and is_linear(it.problem)
    if not is_interruption(outcome):
        end_stage(engine, it)
    if has_vertex and it.refine_roughly() != Outcome.PROCEED:
        return Outcome.TROUBLE
    return outcome


cdef Outcome constrain_temporarily(Engine engine, Iterate it) except Outcome.RAISED with gil:
    """Solves the problem with general temporary constraints, and adopts the point where that ends."""
    cdef Budget budget = it.budget
    cdef Index j, size = it.problem.size
    cdef double started = budget.elapsed()
    cdef Problem extended = with_temporary_constraints(it.problem, it.state, budget)
    if extended is None:
        return Outcome.PROCEED
    cdef Engine inner = Engine(KKTSystem(extended, it.kkt.mode, it.kkt.backend, budget))
    cdef Iterate held = inner.it
    inner.load(it.x, NULL, NULL)
    for j in range(extended.size):
        held.state[j] = it.state[j] if j < size else HELD
        held.x[j] = it.x[j] if j < size else column_dot(&extended.rows, j - extended.n, it.x)
    cdef Outcome outcome = inner.kkt.try_block_lu(held.state)
    engine.imposing_seconds += budget.elapsed() - started
    if outcome != Outcome.PROCEED:
        return Outcome.PROCEED
    inner.is_cold = inner.may_constrain = inner.second_order.phase3 = False
    inner.begin(Route.BY_DUAL)
    with nogil:
        outcome = inner.run()
    for j in range(size):
        it.x[j], it.z[j], it.state[j], it.certificate[j] = held.x[j], held.z[j], held.state[j], held.certificate[j]
    for j in range(size, extended.size):
        engine.imposed += 1
        engine.released += held.state[j] == BASIC
    engine.primal.went_downhill |= inner.primal.went_downhill
    it.evaluated = False
    return Outcome.PROCEED if outcome == Outcome.OPTIMAL or outcome == Outcome.TROUBLE else outcome


cdef Outcome start_primal(Engine engine, Iterate it) except Outcome.RAISED nogil:
    cdef Outcome outcome = Outcome.PROCEED
    if not it.kkt.has_basis and engine.may_constrain and not it.kkt.convex and it.kkt.prefers_block_lu(it.state):
        engine.may_constrain = False
        outcome = it.kkt.try_block_lu(it.state)
        if outcome == Outcome.TROUBLE:
            outcome = it.kkt.repair(it.state)
            if outcome == Outcome.PROCEED:
                outcome = constrain_temporarily(engine, it)
    if outcome == Outcome.PROCEED:
        outcome = require_basis(engine, it)
    if outcome == Outcome.PROCEED:
        engine.stage = Stage.IN_PRIMAL
        engine.primal.start()
    return outcome


cdef Outcome minimize(Engine engine, Iterate it) except Outcome.RAISED nogil:
    """Phase 2, from a feasible point. OPTIMAL only if the point survives refinement."""
    cdef Outcome outcome = start_primal(engine, it) if engine.stage == Stage.BETWEEN else Outcome.PROCEED
    if outcome != Outcome.PROCEED:
        return outcome
    outcome = engine.primal.iterate()
    if outcome == Outcome.INFEASIBLE or (outcome == Outcome.UNBOUNDED and it.perturbed):
        return Outcome.PROCEED
    if outcome != Outcome.OPTIMAL:
        return outcome
    it.restore()
    if it.refine() != Outcome.PROCEED:
        return Outcome.TROUBLE
    if it.primal_infeasibility() > it.primal_tolerance or it.dual_infeasibility() > it.dual_tolerance:
        return Outcome.PROCEED
    return Outcome.OPTIMAL


cdef void recover(Engine engine, Iterate it) noexcept nogil:
    """From lost factors. The dual method can go on from any basis of a convex problem, and phase 1 from anywhere."""
    cdef bint has_good_basis = it.kkt.convex and it.has_good_state and engine.losses < RETURNS
    engine.losses = engine.losses + 1 if has_good_basis else RETURNS + 1
    it.kkt.has_basis = False
    if not it.stationarity < INFINITY:
        engine.load(NULL, NULL, it.good_state if has_good_basis else NULL)
    elif has_good_basis:
        memcpy(it.state, it.good_state, it.problem.size)
    # Those of another basis would only mislead the pushes.
    memcpy(it.z + it.problem.n, it.cost + it.problem.n, it.problem.m * sizeof(double))
    engine.route = Route.DUAL_FIRST if has_good_basis else Route.BY_PHASE_1


cdef void note_setback(Engine engine, Iterate it, bint lost_factors) noexcept nogil:
    engine.setbacks += 1
    if lost_factors:
        recover(engine, it)
    if engine.setbacks > PATIENT_SETBACKS:
        it.primal_target, it.dual_target, it.evaluated = 2 * it.primal_target, 2 * it.dual_target, False


cdef Outcome push_to_vertex(Engine engine, Iterate it) except Outcome.RAISED nogil:
    """PROCEED once it has pushed, since the new basis has to be confirmed."""
    if not (engine.wants_vertex and engine.pushes < PUSHES and holds_variables(it)):
        return Outcome.OPTIMAL
    cdef Outcome outcome = push_held_variables(it, engine.primal)
    if is_interruption(outcome):
        engine.stage = Stage.BETWEEN
        return outcome
    engine.pushes += 1
    return outcome if outcome == Outcome.TROUBLE else Outcome.PROCEED


cdef Outcome run(Engine engine, Iterate it) except Outcome.RAISED nogil:
    cdef Outcome outcome
    cdef Py_ssize_t before
    cdef bint progressed
    while engine.setbacks < MAX_SETBACKS and it.iterations < engine.iteration_limit:
        engine.primal.widening, progressed = WIDENING * 0.1 ** engine.setbacks, False
        outcome = Outcome.OPTIMAL if engine.stage == Stage.IN_PRIMAL else become_feasible(engine, it)
        if outcome == Outcome.OPTIMAL:
            outcome = minimize(engine, it)
        if outcome == Outcome.OPTIMAL and not it.kkt.convex:
            before, outcome = it.iterations, engine.second_order.examine()
            progressed = outcome == Outcome.PROCEED and it.iterations > before
            outcome = Outcome.PROCEED if outcome == Outcome.INFEASIBLE else outcome
        if outcome == Outcome.OPTIMAL:
            outcome = push_to_vertex(engine, it)
            progressed = outcome == Outcome.PROCEED
        if is_interruption(outcome):
            return outcome
        engine.stage = Stage.BETWEEN
        if outcome != Outcome.TROUBLE and outcome != Outcome.PROCEED:
            return outcome
        if is_overdue(it.budget):
            it.kkt.has_basis &= outcome == Outcome.PROCEED
            return Outcome.TIME_LIMIT
        engine.route = Route.BY_DUAL if engine.losses <= RETURNS else Route.BY_PHASE_1
        if not progressed:
            note_setback(engine, it, outcome == Outcome.TROUBLE)
    it.kkt.has_basis = False
    return Outcome.TROUBLE


cdef void load(Iterate it, const double* x, const double* y, const Flag* state) noexcept nogil:
    cdef Index j, n = it.problem.n
    for j in range(it.problem.size):
        it.state[j] = BASIC
    it.perturbed, it.kkt.has_basis = True, False
    it.restore()
    for j in range(n):
        it.x[j] = min(max(x[j] if x else 0, it.lower[j]), it.upper[j])
    for j in range(n, it.problem.size):
        it.x[j], it.z[j] = column_dot(&it.problem.rows, j - n, it.x), y[j - n] if y else 0
    if state:
        for j in range(it.problem.size):
            it.state[j] = state[j]
        it.snap()
    else:
        classify(it, x != NULL)
    for j in range(n, it.problem.size):
        it.z[j] = 0 if it.state[j] == BASIC or state == NULL else it.z[j]
    it.has_good_state = it.evaluated = False


@cython.final
cdef class Engine:
    def __cinit__(self, KKTSystem kkt):
        self.kkt, self.it = kkt, Iterate(kkt)
        ratio_test = RatioTest(self.it)
        self.primal, self.dual = Primal(self.it, ratio_test), Dual(self.it, ratio_test)
        self.second_order = SecondOrder(self.primal)

    cdef void load(self, const double* x, const double* y, const Flag* state) noexcept nogil:
        load(self.it, x, y, state)
        self.stage, self.is_cold, self.keeps_point, self.may_constrain = Stage.BETWEEN, state == NULL, x != NULL, True

    cdef void begin(self, Route route) noexcept nogil:
        self.it.perturbed = True
        self.iteration_limit = self.it.iterations + ITERATIONS_PER_VARIABLE * (self.kkt.problem.size + <Py_ssize_t>50)
        end_stage(self, self.it)
        self.route, self.setbacks, self.losses, self.pushes = route, 0, 0, 0
        self.second_order.reset()

    cdef Outcome survey(self) except Outcome.RAISED nogil:
        self.it.restore()
        cdef Outcome outcome = count_violations(self, self.it)
        if outcome == Outcome.TROUBLE:
            note_setback(self, self.it, True)
        return outcome

    cdef Outcome run(self) except Outcome.RAISED nogil:
        return run(self, self.it)
