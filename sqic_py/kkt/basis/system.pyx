"""The choice of KKT solver, and the way to a second-order-consistent basis (§6)."""

cimport cython

from sqic_py.backends.safeguard cimport Trust
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport nonzeros
from sqic_py.core.work cimport ANALYSIS_WORK, BLAS3_WORK, PYTHON_WORK, VECTOR_WORK
from sqic_py.kkt.factors cimport FixedKKTFactors, KeptAnalysis, ReducedHessianFactors, Succession
from sqic_py.kkt.basis.temporary cimport hold_variables
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.sparse cimport insert
from sqic_py.model.model cimport Model
from sqic_py.model.problem cimport BASIC, is_linear, kkt_entries
from sqic_py.model.scaling cimport ScaledProblem, scale_kkt_rhs, unscale_kkt_solution

cdef enum:
    FIRST_SUPERBASICS = 1500   # factoring a larger ZᵀHZ would keep Ctrl-C waiting; the rest enter one by one

cdef double HORIZON = 30.0         # iterations that a solve is taken to have left
cdef double GUESSED_FILL = 2.0
cdef double SCHUR_WORK = 5000.0    # of an iteration, in a Schur complement of usual size


cdef Index count_superbasics(Problem problem, const Flag* state) noexcept nogil:
    """Without curvature they are all held."""
    cdef Index j, superbasics = -problem.m
    for j in range(0 if is_linear(problem) else problem.size):
        superbasics += state[j] == BASIC
    return max(superbasics, 0)


cdef Cost guess_block_cost(Problem problem) noexcept nogil:
    cdef double entries = kkt_entries(problem)
    return Cost(PYTHON_WORK + ANALYSIS_WORK * entries, SCHUR_WORK + (1 + GUESSED_FILL) * entries)


cdef Cost reduction_cost(Problem problem, double superbasics) noexcept nogil:
    """Each column of Z costs a pair of solves. Its sparse work is about that of block LU without refinement."""
    cdef double entries = kkt_entries(problem)
    cdef double basis = ANALYSIS_WORK * (nonzeros(&problem.A) + problem.m)
    return Cost(basis + superbasics * (0.3 * entries + superbasics * (3 + BLAS3_WORK * superbasics)),
                0.5 * entries + 2 * VECTOR_WORK * superbasics ** 2)


cdef inline bint is_block_cheaper(Problem problem, Mode mode, Cost block, Index superbasics,
                                  double horizon) noexcept nogil:
    if mode != Mode.AUTOMATIC:
        return mode == Mode.BLOCK_LU
    cdef Cost reduction = reduction_cost(problem, superbasics)
    return block.setup + horizon * block.iteration < reduction.setup + horizon * reduction.iteration


cdef Cost choose_cost(Problem problem, Mode mode, Cost block, Index superbasics) noexcept nogil:
    if is_block_cheaper(problem, mode, block, superbasics, HORIZON):
        return block
    return reduction_cost(problem, superbasics)


cdef bint has_repaid_switch(KKTSystem system) noexcept nogil:
    cdef Cost reduction = reduction_cost(system.problem, system.solver.superbasics)
    return system.regret > (reduction.setup if system.solver is system.block else system.block_cost.setup)


cdef int use(KKTSystem system, bint block) except -1 with gil:
    if block and system.block is None:
        system.block = BlockLU(system.problem, system.backend, system.budget)
    system.solver, system.regret = system.block if block else system.reduction, 0
    return 0


cdef int use_reduction(KKTSystem system) except -1 nogil:
    if system.solver is not system.reduction:
        use(system, False)
    return 0


cdef inline Outcome settle(KKTSystem system, Outcome outcome) except Outcome.RAISED nogil:
    """A factorization that the budget cut short is no numerical trouble."""
    system.has_basis = outcome == Outcome.PROCEED
    if outcome == Outcome.TROUBLE:
        outcome = system.budget.poll()
        return Outcome.TROUBLE if outcome == Outcome.PROCEED else outcome
    if system.has_basis and system.solver is system.block:
        system.block_cost = Cost(system.block.factor_work(), SCHUR_WORK + system.block.solve_work())
    return outcome


cdef Outcome factorize_block(KKTSystem system, const Flag* state, Trust trust) except Outcome.RAISED nogil:
    if system.solver is not system.block:
        use(system, True)
    return settle(system, system.block.factorize(state, trust))


cdef bint hold_surplus(KKTSystem system, Flag* state) except -1 with gil:
    return hold_variables(system.problem, state, system.budget)


cdef Outcome hold_and_factorize(KKTSystem system, Flag* state) except Outcome.RAISED nogil:
    """The remaining H_B + ρA_BᵀA_B is definite, but it left out the dense rows."""
    if not hold_surplus(system, state):
        return Outcome.TROUBLE
    cdef Outcome outcome = system.repair(state)
    return factorize_block(system, state, Trust.NONSINGULAR) if outcome == Outcome.PROCEED else outcome


cdef Outcome establish_block(KKTSystem system, Flag* state) except Outcome.RAISED nogil:
    cdef Outcome outcome = system.try_block_lu(state)
    if outcome != Outcome.TROUBLE:
        return outcome
    outcome = system.repair(state)
    if outcome != Outcome.PROCEED:
        return outcome
    if system.reduction.superbasics and nonzeros(&system.problem.H):
        outcome = system.try_block_lu(state) if system.reduction.slacks_added else Outcome.TROUBLE
        if outcome == Outcome.TROUBLE:
            outcome = hold_and_factorize(system, state)
        if outcome != Outcome.TROUBLE:
            return outcome
    system.reduction.hold_superbasics(state, 0)
    return factorize_block(system, state, Trust.NONSINGULAR)


cdef Outcome establish_reduction(KKTSystem system, Flag* state, Index most) except Outcome.RAISED nogil:
    use_reduction(system)
    cdef Outcome outcome = system.repair(state)
    if outcome != Outcome.PROCEED:
        return outcome
    system.reduction.hold_superbasics(state, most)
    return settle(system, system.reduction.factorize_reduced_hessian(state, 0))


@cython.final
cdef class KKTSystem(Factors):
    def __cinit__(self, Problem problem, Mode mode, backend, Budget budget):
        self.problem, self.mode, self.backend, self.budget = problem, mode, backend, budget
        self.solver = self.reduction = VariableReduction(problem, budget)
        self.block_cost, self.horizon = guess_block_cost(problem), HORIZON

    cdef Factors carried(self, Model successor, Succession succession):
        cdef KeptAnalysis analysis
        if not succession.same_values and self.block is not None:
            analysis = KeptAnalysis()
            analysis.factorizer = self.block.factor.chosen
            return analysis
        if not self.has_basis or not succession.same_values:
            return None
        return self.solver.kept_factors().carried(successor, succession)

    cdef bint solve_kkt(self, double* v) except -1:
        if not self.has_basis:
            return False
        cdef Owner temporary = Owner()
        cdef Vector primal = Vector(0, 0, NULL, NULL), dual = primal
        cdef Index j, n = self.problem.n
        temporary.new_vector(&primal, self.problem.size)
        temporary.new_vector(&dual, self.problem.m)
        scale_kkt_rhs(<ScaledProblem?>self.problem, v)
        cdef double size = norm(self.problem.size, v) or 1
        for j in range(self.problem.size):
            insert(&primal if j < n else &dual, j if j < n else j - n, v[j] / size)
        self.has_basis = self.solver.solve(&primal, &dual) == Outcome.PROCEED
        for j in range(self.problem.size):
            v[j] = size * (primal.value[j] if j < n else dual.value[j - n])
        unscale_kkt_solution(<ScaledProblem>self.problem, v)
        return self.has_basis

    cdef Outcome adopt(self, Factors factors, const Flag* state) except Outcome.RAISED:
        cdef Outcome outcome = Outcome.TROUBLE
        if isinstance(factors, ReducedHessianFactors) and self.mode != Mode.BLOCK_LU:
            use(self, False)
            outcome = self.reduction.adopt(factors, state)
        elif isinstance(factors, FixedKKTFactors) and self.mode != Mode.VARIABLE_REDUCTION:
            if self.convex or (<FixedKKTFactors>factors).is_tested:
                use(self, True)
                outcome = self.block.adopt(factors, state)
        elif isinstance(factors, KeptAnalysis):
            use(self, True)
            self.block.factor.chosen = (<KeptAnalysis>factors).factorizer
        return settle(self, outcome)

    cdef bint prefers_block_lu(self, const Flag* state) noexcept nogil:
        return is_block_cheaper(self.problem, self.mode, self.block_cost, count_superbasics(self.problem, state),
                                self.horizon)

    cdef Outcome try_block_lu(self, const Flag* state) except Outcome.RAISED nogil:
        return factorize_block(self, state, Trust.SEMIDEFINITE if self.convex else Trust.UNKNOWN)

    cdef Outcome repair(self, Flag* state) except Outcome.RAISED nogil:
        self.has_basis = False
        return self.reduction.partition(state)

    cdef Outcome establish(self, Flag* state) except Outcome.RAISED nogil:
        if not self.prefers_block_lu(state):
            return establish_reduction(self, state, FIRST_SUPERBASICS)
        cdef Outcome outcome = establish_block(self, state)
        if outcome != Outcome.TROUBLE:
            return outcome
        self.has_given_way = True
        return self.establish_vertex(state)

    cdef Outcome establish_vertex(self, Flag* state) except Outcome.RAISED nogil:
        return establish_reduction(self, state, 0)

    cdef bint is_due(self) noexcept nogil:
        cdef double saving
        if self.mode == Mode.AUTOMATIC:
            saving = reduction_cost(self.problem, self.solver.superbasics).iteration - self.block_cost.iteration
            self.regret = max(self.regret + (-saving if self.solver is self.block else saving), 0.0)
        return self.solver.is_worn() or (self.mode == Mode.AUTOMATIC and has_repaid_switch(self))

    cdef Outcome refactorize(self, Flag* state, bint thorough) except Outcome.RAISED nogil:
        cdef bint was_block = self.solver is self.block
        # Phase 1, and a fall-back from a forced mode, stay with variable reduction.
        cdef bint switching = self.mode == Mode.AUTOMATIC and has_repaid_switch(self)
        cdef Outcome outcome
        self.switches += switching
        if was_block != switching:
            outcome = factorize_block(self, state, Trust.NONSINGULAR)
            if outcome == Outcome.TROUBLE:
                self.block_cost = Cost(10 * self.block_cost.setup, 10 * self.block_cost.iteration)
            return outcome
        if was_block or thorough:
            return establish_reduction(self, state, self.problem.size)
        return settle(self, self.reduction.factorize_basis())

    cdef Cost present_cost(self) noexcept nogil:
        return self.block_cost if self.solver is self.block else reduction_cost(self.problem, self.solver.superbasics)

    cdef Index updates(self) noexcept nogil:
        return self.solver.updates

    cdef Index superbasics(self) noexcept nogil:
        return self.solver.superbasics

    cdef Outcome solve(self, Vector* primal, Vector* dual) except Outcome.RAISED nogil:
        return self.solver.solve(primal, dual)

    cdef Outcome solve_entering(self, Index variable, Vector* primal, Vector* dual) except Outcome.RAISED nogil:
        return self.solver.solve_entering(variable, primal, dual)

    cdef Outcome solve_leaving(self, Index variable, Vector* primal, Vector* dual) except Outcome.RAISED nogil:
        return self.solver.solve_leaving(variable, primal, dual)

    cdef Outcome enter(self, Index entering, const double* p, double curvature) except Outcome.RAISED nogil:
        return self.solver.enter(entering, p, curvature)

    cdef Outcome leave(self, Index leaving) except Outcome.RAISED nogil:
        return self.solver.leave(leaving)

    cdef Outcome exchange(self, Index entering, Index leaving, const double* p,
                          double curvature) except Outcome.RAISED nogil:
        return self.solver.exchange(entering, leaving, p, curvature)

    cdef str mode_name(self):
        return "block_lu" if self.solver is self.block else "variable_reduction"

    cdef str backend_name(self):
        return None if self.block is None else self.block.backend_name()

    cdef tuple fallbacks(self):
        cdef tuple notes = () if self.block is None else self.block.factor.fallbacks
        return notes + ("block_lu -> variable_reduction",) if self.has_given_way else notes

    cdef int reset_counts(self) except -1:
        self.switches, self.has_given_way = 0, False
        if self.block is not None:
            self.block.factor.fallbacks = ()
        return 0
