"""The choice of KKT solver, and the way to a second-order-consistent basis (§6)."""

cimport cython

from sqic_py.backends.safeguard cimport Trust
from sqic_py.kkt.problem cimport BASIC
from sqic_py.kkt.temporary cimport hold_variables
from sqic_py.linalg.types cimport nonzeros

cdef enum:
    FIRST_SUPERBASICS = 1500   # factoring a larger ZᵀHZ would keep Ctrl-C waiting; the rest enter one by one

# A block-LU iteration costs about as much, per sparse entry that it touches, as variable reduction
# does for this many entries of the dense ZᵀHZ.
cdef double DENSE_ADVANTAGE = 10.0
cdef double BLOCK_OVERHEAD = 1500.0   # entries' worth of work in the Schur complement
cdef double HYSTERESIS = 3.0          # so that the modes do not alternate
cdef double GUESSED_FILL = 2.0


cdef bint is_block_cheaper(KKTSystem system, Index superbasics) noexcept nogil:
    if system.mode != Mode.AUTOMATIC:
        return system.mode == Mode.BLOCK_LU
    cdef double bias = HYSTERESIS if system.solver is system.block else 1
    return bias * <double>superbasics ** 2 > DENSE_ADVANTAGE * (system.block_size + BLOCK_OVERHEAD)


cdef int use(KKTSystem system, bint block) except -1 with gil:
    if block and system.block is None:
        system.block = BlockLU(system.problem, system.backend)
    system.solver = system.block if block else system.reduction
    return 0


cdef int use_reduction(KKTSystem system) except -1 nogil:
    if system.solver is not system.reduction:
        use(system, False)
    return 0


cdef Outcome factorize_block(KKTSystem system, const Flag* state, Trust trust) except Outcome.RAISED nogil:
    if system.solver is not system.block:
        use(system, True)
    if not system.block_is_current:
        system.block.reload()
        system.block_is_current = True
    cdef Outcome outcome = system.block.factorize(state, trust)
    if outcome == Outcome.PROCEED:
        system.block_size = system.block.factor.active.entries + nonzeros(&system.block.fixed)
    return outcome


cdef bint hold_surplus(KKTSystem system, Flag* state) except -1 with gil:
    return hold_variables(system.problem, state)


cdef Outcome establish_block(KKTSystem system, Flag* state) except Outcome.RAISED nogil:
    if system.try_block_lu(state) == Outcome.PROCEED:
        return Outcome.PROCEED
    if system.clock.is_overdue():
        return Outcome.TIME_LIMIT
    cdef Index added = system.reduction.partition(state)
    if system.reduction.superbasics and nonzeros(&system.problem.H):
        if added and not system.clock.is_overdue() and system.try_block_lu(state) == Outcome.PROCEED:
            return Outcome.PROCEED
        if not system.clock.is_overdue() and hold_surplus(system, state):
            # The remaining H_B + ρA_BᵀA_B is definite, but it left out the dense rows.
            system.reduction.partition(state)
            if factorize_block(system, state, Trust.NONSINGULAR) == Outcome.PROCEED:
                return Outcome.PROCEED
    system.reduction.hold_superbasics(state, 0)
    return factorize_block(system, state, Trust.NONSINGULAR)


cdef int establish_reduction(KKTSystem system, Flag* state, Index most) except -1 nogil:
    use_reduction(system)
    system.reduction.partition(state)
    system.reduction.hold_superbasics(state, most)
    return system.reduction.factorize_reduced_hessian(state, 0)


@cython.final
cdef class KKTSystem:
    def __cinit__(self, Problem problem, Mode mode, backend, Clock clock):
        self.problem, self.mode, self.backend, self.clock = problem, mode, backend, clock
        self.solver = self.reduction = VariableReduction(problem, clock)
        self.reload()

    cdef void reload(self) noexcept nogil:
        self.block_is_current = False
        self.block_size = (1 + GUESSED_FILL) * (nonzeros(&self.problem.H) + 2.0 * nonzeros(&self.problem.A))

    cdef bint prefers_block_lu(self, const Flag* state) noexcept nogil:
        cdef Index j, superbasics = -self.problem.m
        for j in range(self.problem.size):
            superbasics += state[j] == BASIC
        return is_block_cheaper(self, max(superbasics, 0))

    cdef Outcome try_block_lu(self, const Flag* state) except Outcome.RAISED nogil:
        return factorize_block(self, state, Trust.SEMIDEFINITE if self.convex else Trust.UNKNOWN)

    cdef int establish(self, Flag* state) except -1 nogil:
        if not self.prefers_block_lu(state):
            return establish_reduction(self, state, FIRST_SUPERBASICS)
        if establish_block(self, state) != Outcome.PROCEED:
            self.mode_fallbacks += 1
            self.establish_vertex(state)
        return 0

    cdef int establish_vertex(self, Flag* state) except -1 nogil:
        use_reduction(self)
        self.reduction.partition(state)
        self.reduction.hold_superbasics(state, 0)
        return 0

    cdef bint is_due(self) noexcept nogil:
        if self.solver.is_worn():
            return True
        cdef bint in_block = self.solver is self.block
        return self.mode == Mode.AUTOMATIC and is_block_cheaper(self, self.solver.superbasics) != in_block

    cdef Outcome refactorize(self, Flag* state, bint thorough) except Outcome.RAISED nogil:
        cdef bint was_block = self.solver is self.block
        # Phase 1, and a fall-back from a forced mode, stay with variable reduction.
        cdef bint block = is_block_cheaper(self, self.solver.superbasics) if self.mode == Mode.AUTOMATIC else was_block
        self.switches += block != was_block
        if block:
            if factorize_block(self, state, Trust.NONSINGULAR) == Outcome.PROCEED:
                return Outcome.PROCEED
            self.block_size *= HYSTERESIS * HYSTERESIS
            return Outcome.TROUBLE
        if was_block or thorough:
            establish_reduction(self, state, self.problem.size)
            return Outcome.PROCEED
        return self.reduction.renew()

    cdef void reset_counts(self) noexcept nogil:
        self.switches = self.mode_fallbacks = self.reduction.factorizations = 0
        if self.block is not None:
            self.block.factorizations = self.block.factor.fallbacks = 0

    cdef Index factorizations(self) noexcept nogil:
        return self.reduction.factorizations + (self.block.factorizations if self.block is not None else 0)

    cdef double work(self) noexcept nogil:
        # The factors count their own work until the next solve collects it.
        cdef double total = self.reduction.work + self.reduction.lu.work
        return total if self.block is None else total + self.block.work + self.block.factor.active.work
