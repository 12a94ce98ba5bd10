"""The block-LU KKT solver."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memmove, memset

from sqic_py.backends.safeguard cimport FORWARD_ERROR
from sqic_py.core.budget cimport Budget, charge, count_factorization
from sqic_py.core.tolerances cimport ACCURATE, NOISE
from sqic_py.core.work cimport COPY_WORK
from sqic_py.kkt.factors cimport Factors
from sqic_py.linalg.refinement cimport iterative_refinement
from sqic_py.model.problem cimport BASIC, Problem
from sqic_py.linalg.sparse cimport (accumulate, add_column, add_product, add_vector, assign, clear, insert,
                                    prune, relist)
from sqic_py.core.types cimport NONE, nonzeros, push, scatter_of

cdef enum:
    MAX_BORDERS = 300   # a cap on memory: counted work nearly always refactors sooner
    REFINEMENTS = 7

cdef double MAX_CONDITION = 1e13   # of C, past which its solves have no digits to refine
cdef double USABLE = 1e-11         # backward error past which the factors are replaced


cdef bint factorize_fixed(BlockLU b, Index primal, Trust trust) except -1 with gil:
    return b.factor.factorize(&b.fixed, primal, trust)


cdef void drop_borders(BlockLU b, Index fixed_size) noexcept nogil:
    b.schur.size = b.columns.count = b.updates = 0
    b.border_work = 0
    clear(&b.half)
    clear(&b.mirror)
    b.half.size = b.mirror.size = fixed_size


cdef Outcome refactorize(BlockLU b, Trust trust) except Outcome.RAISED nogil:
    cdef Index node, count = 0, primal = 0
    for node in range(b.problem.size):
        b.place[node] = b.border_of[node] = NONE
        if b.member[node]:
            b.nodes[count], b.place[node] = node, count
            count += 1
            primal += node < b.problem.n
    b.superbasics = 2 * primal - count
    drop_borders(b, count)
    if b.superbasics < 0:
        return Outcome.TROUBLE
    b.problem.assemble(b.nodes, count, b.place, b, &b.fixed)
    count_factorization(b.budget, COPY_WORK * nonzeros(&b.fixed))
    return Outcome.PROCEED if factorize_fixed(b, primal, trust) else Outcome.TROUBLE


cdef inline double pool_dot(const Pool* pool, Index first, Index end, const double* x) noexcept nogil:
    cdef Index k
    cdef double total = 0
    for k in range(first, end):
        total += pool.value[k] * x[pool.index[k]]
    return total


cdef int store_column(BlockLU b, Vector* v) except -1 nogil:
    cdef Index k
    b.reserve(&b.columns, v.count)
    for k in range(v.count):
        push(&b.columns, v.index[k], v.value[v.index[k]])
    return 0


cdef int add_border(BlockLU b, Index node) except -1 nogil:
    """§5.2.2: Ly = v, Uᵀz = v, and the new column (w − Zᵀy, σ − zᵀy) of C."""
    cdef Index k, other, size = b.schur.size
    cdef Border* border = b.borders + size
    border.node, b.border_of[node] = node, size
    for k in range(size + 1):
        b.eta[k] = 0
    if b.place[node] != NONE:
        insert(&b.half, b.place[node], 1)
    else:
        for k in range(b.whole.start[node], b.whole.start[node + 1]):
            other = b.whole.index[k]
            if b.place[other] != NONE:
                insert(&b.half, b.place[other], b.whole.value[k])
            elif b.border_of[other] != NONE:
                b.eta[b.border_of[other]] = b.whole.value[k]
    if b.half.count:
        b.factor.active.split(&b.half, &b.mirror)
    border.y_start = b.columns.count
    store_column(b, &b.half)
    border.y_end = border.z_start = b.columns.count
    store_column(b, &b.mirror)
    border.z_end = b.columns.count
    for k in range(size + 1):
        b.eta[k] -= pool_dot(&b.columns, b.borders[k].z_start, b.borders[k].z_end, b.half.value)
    clear(&b.half)
    clear(&b.mirror)
    b.schur.append(b.eta)
    return 0


cdef void delete_border(BlockLU b, Index node) noexcept nogil:
    cdef Index k, position = b.border_of[node]
    b.schur.remove(position)
    b.border_of[node] = NONE
    memmove(b.borders + position, b.borders + position + 1, (b.schur.size - position) * sizeof(Border))
    for k in range(position, b.schur.size):
        b.border_of[b.borders[k].node] = k


cdef int toggle(BlockLU b, Index node) except -1 nogil:
    b.member[node] = not b.member[node]
    b.updates += 1
    cdef double work = <double>b.schur.size ** 2 + 0.5 * b.columns.count
    b.border_work += work
    charge(b.budget, work)
    if b.border_of[node] == NONE:
        return add_border(b, node)
    delete_border(b, node)
    return 0


cdef Outcome check_borders(BlockLU b) except Outcome.RAISED nogil:
    if b.schur.size >= b.schur.stride - 3 or (b.schur.size and b.schur.condition() > MAX_CONDITION):
        return refactorize(b, Trust.NONSINGULAR)
    return Outcome.PROCEED


cdef int solve_once(BlockLU b, Vector* v) except -1 nogil:
    """Lt = b, Cη = f − Zᵀt, Ur = t − Yη. Takes and returns entries by node."""
    cdef Index node, k, e, size = b.schur.size, work = 0
    cdef const Border* border
    for k in range(v.count):
        node = v.index[k]
        if b.member[node] and b.place[node] != NONE:
            insert(&b.half, b.place[node], v.value[node])
    if b.half.count:
        b.factor.active.forward(&b.half)
    for k in range(size):
        border = b.borders + k
        b.eta[k] = v.value[border.node] if b.member[border.node] else 0
        b.eta[k] -= pool_dot(&b.columns, border.z_start, border.z_end, b.half.value)
        work += border.z_end - border.y_start
    b.schur.solve(b.eta)
    clear(v)
    cdef bint crowded = work > b.half.size
    for k in range(size):
        border = b.borders + k
        if b.eta[k] == 0:
            continue
        if b.member[border.node]:
            insert(v, border.node, b.eta[k])
        if crowded:
            for e in range(border.y_start, border.y_end):
                b.half.value[b.columns.index[e]] -= b.eta[k] * b.columns.value[e]
        else:
            for e in range(border.y_start, border.y_end):
                accumulate(&b.half, b.columns.index[e], -b.eta[k] * b.columns.value[e])
    if crowded:
        relist(&b.half)
    if b.half.count:
        b.factor.active.backward(&b.half)
    for k in range(b.half.count):
        node = b.nodes[b.half.index[k]]
        if b.member[node]:
            insert(v, node, b.half.value[b.half.index[k]])
    clear(&b.half)
    b.border_work += work + 0.5 * size * size
    charge(b.budget, work + 0.5 * size * size + b.factor.active.collect_work() + 10 * v.count)
    return 0


cdef double size_on_members(BlockLU b, const Vector* v) noexcept nogil:
    """The largest magnitude, or infinity if there is a NaN."""
    cdef Index k
    cdef double size = 0, total = 0, entry
    for k in range(v.count):
        entry = fabs(v.value[v.index[k]]) * b.member[v.index[k]]
        size, total = max(size, entry), total + entry
    return size if total < INFINITY else INFINITY


cdef double solve_refined(BlockLU b) except -1 nogil:
    """Solves for `rhs`, leaves rhs − [H Aᵀ; A 0]·solution in `correction`, and returns the backward error."""
    b.rhs_size = size_on_members(b, &b.rhs)
    clear(&b.solution)
    assign(&b.rhs, &b.correction)
    return iterative_refinement(b, INFINITY, ACCURATE, REFINEMENTS) if b.rhs_size else 0


cdef bint recovers_known_solution(BlockLU b) except -1 nogil:
    cdef Index node
    cdef double worst = 0
    clear(&b.solution)
    clear(&b.rhs)
    for node in range(b.problem.size):
        insert(&b.solution, node, b.member[node] * (2 * scatter_of(node) - 1))
    charge(b.budget, add_product(&b.whole, &b.solution, 1, &b.rhs))
    if solve_refined(b) > USABLE:
        return False
    for node in range(b.problem.size):
        worst = max(worst, fabs(b.solution.value[node] - b.member[node] * (2 * scatter_of(node) - 1)))
    return worst <= FORWARD_ERROR


cdef inline bint belongs(BlockLU b, Index node, const Flag* state) noexcept nogil:
    return (state[node] == BASIC) == (node < b.problem.n)


cdef Index take_nodes(BlockLU b, FixedKKTFactors kept, const Flag* state) noexcept nogil:
    """Returns how many borders lead from them to the state."""
    cdef Index k, node, borders = 0, spare = b.problem.size
    for node in range(spare):
        b.place[node] = b.border_of[node] = NONE
    memset(b.member, 0, spare + 1)
    for k in range(kept.count):
        node = b.nodes[k] = spare if kept.nodes[k] == NONE else kept.nodes[k]
        b.place[node], b.member[node] = k, node != spare
        borders += node == spare
    for node in range(spare):
        borders += b.member[node] != belongs(b, node, state)
    return borders


cdef int border_to(BlockLU b, const Flag* state) except -1 nogil:
    cdef Index k, node, spare = b.problem.size
    for k in range(b.half.size):
        if b.nodes[k] == spare:
            b.place[spare] = k
            add_border(b, spare)
            b.updates += 1
    for node in range(spare):
        if b.member[node] != belongs(b, node, state):
            toggle(b, node)
    return 0


@cython.final
cdef class BlockLU(KKTSolver):
    def __cinit__(self, Problem problem, backend, Budget budget):
        cdef Index size = problem.size, capacity = min(size, <Index>MAX_BORDERS) + 4
        self.problem, self.budget = problem, budget
        self.factor, self.schur = FixedFactor(backend, budget), BorderedQR(capacity)
        self.member, self.nodes = self.flags(size + 1), self.indices(size + capacity)
        self.place, self.border_of = self.indices(size + 1), self.indices(size + 1)
        self.borders, self.eta = <Border*>self.zeros(capacity + 1, sizeof(Border)), self.reals(capacity + 1)
        self.new_vector(&self.rhs, size)
        self.new_vector(&self.solution, size)
        self.new_vector(&self.correction, size)
        self.new_vector(&self.half, size + capacity)
        self.new_vector(&self.mirror, size + capacity)
        problem.assemble_whole(self, &self.whole)
        charge(budget, COPY_WORK * nonzeros(&self.whole))

    cdef Outcome factorize(self, const Flag* state, Trust trust) except Outcome.RAISED nogil:
        cdef Index node
        for node in range(self.problem.size):
            self.member[node] = belongs(self, node, state)
        return refactorize(self, trust)

    cdef Outcome adopt(self, FixedKKTFactors kept, const Flag* state) except Outcome.RAISED:
        cdef Index node, room = self.schur.stride - 4
        if not kept.materialize() or not 0 < kept.count <= self.problem.size + room:
            return Outcome.TROUBLE
        cdef Index borders = take_nodes(self, kept, state)
        # A border's column is a half solve, which touches a fraction of the factors.
        if borders >= room or 0.1 * borders * kept.factorizer.entries > kept.factorizer.factor_work:
            return Outcome.TROUBLE
        self.factor.active, self.factor.has_fallen_back = kept.factorizer, False
        self.superbasics = -self.problem.m
        with nogil:
            for node in range(self.problem.size):
                self.superbasics += state[node] == BASIC
            drop_borders(self, kept.count)
            border_to(self, state)
            if self.superbasics >= 0 and (kept.is_tested or recovers_known_solution(self)):
                return Outcome.PROCEED
        return Outcome.TROUBLE

    cdef Factors kept_factors(self):
        cdef Index k
        cdef FixedKKTFactors kept = FixedKKTFactors()
        kept.factorizer, kept.count, kept.nodes = self.factor.active, self.half.size, kept.indices(self.half.size)
        for k in range(kept.count):
            kept.nodes[k] = NONE if self.nodes[k] == self.problem.size else self.nodes[k]
        # A row among the borders may be lost without a trace in K₀.
        kept.is_tested = True
        for k in range(self.schur.size):
            kept.is_tested &= self.borders[k].node < self.problem.n
        return kept

    cdef double correct(self) except -1 nogil:
        solve_once(self, &self.correction)
        add_vector(&self.correction, 1, &self.solution)
        cdef double size = size_on_members(self, &self.solution)
        if size == INFINITY:
            return INFINITY
        prune(&self.solution, NOISE * min(size, self.rhs_size))
        assign(&self.rhs, &self.correction)
        charge(self.budget, add_product(&self.whole, &self.solution, -1, &self.correction) + 4 * self.solution.count)
        return size_on_members(self, &self.correction) / (size + self.rhs_size)

    cdef Outcome solve(self, Vector* primal, Vector* dual) except Outcome.RAISED nogil:
        cdef Index j, k, n = self.problem.n
        clear(&self.rhs)
        for k in range(dual.count):
            insert(&self.rhs, n + dual.index[k], dual.value[dual.index[k]])
        clear(dual)
        for k in range(primal.count):
            j = primal.index[k]
            if j < n:
                accumulate(&self.rhs, j, primal.value[j])
            elif not self.member[j]:
                # A basic slack's equation gives its row's multiplier outright.
                insert(dual, j - n, -primal.value[j])
                add_column(&self.problem.rows, j - n, primal.value[j], &self.rhs)
        cdef double error = solve_refined(self)
        while error > USABLE and (self.updates or self.factor.demote()):
            if refactorize(self, Trust.NONSINGULAR) != Outcome.PROCEED:
                return Outcome.TROUBLE
            error = solve_refined(self)
        clear(primal)
        if error == INFINITY:
            clear(dual)
            return Outcome.TROUBLE
        for k in range(self.solution.count):
            j = self.solution.index[k]
            if j < n:
                insert(primal, j, self.solution.value[j])
            else:
                insert(dual, j - n, self.solution.value[j])
        for k in range(self.correction.count):
            j = self.correction.index[k]
            if j >= n and not self.member[j]:
                insert(primal, j, -self.correction.value[j])
        return Outcome.PROCEED

    cdef Outcome enter(self, Index entering, const double* p, double curvature) except Outcome.RAISED nogil:
        toggle(self, entering)
        self.superbasics += 1
        return check_borders(self)

    cdef Outcome leave(self, Index leaving) except Outcome.RAISED nogil:
        toggle(self, leaving)
        self.superbasics -= 1
        return check_borders(self) if self.superbasics >= 0 else Outcome.TROUBLE

    cdef Outcome exchange(self, Index entering, Index leaving, const double* p,
                          double curvature) except Outcome.RAISED nogil:
        toggle(self, leaving)
        toggle(self, entering)
        return check_borders(self)

    cdef bint is_worn(self) noexcept nogil:
        return self.border_work > 2 * self.factor_work()

    cdef double factor_work(self) noexcept nogil:
        return self.factor.active.factor_work

    cdef double solve_work(self) noexcept nogil:
        """With a step of refinement."""
        return 2 * self.factor.active.entries + nonzeros(&self.whole)

    cdef str backend_name(self):
        return self.factor.active.name
