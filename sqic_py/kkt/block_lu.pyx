"""The block-LU KKT solver."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memmove

from sqic_py.kkt.problem cimport BASIC, Problem
from sqic_py.linalg.sparse cimport (accumulate, add_column, add_product, add_vector, assign, clear, insert,
                                    prune, relist)
from sqic_py.linalg.types cimport NONE, push

cdef enum:
    MAX_BORDERS = 300   # a cap on memory: counted work nearly always refactors sooner
    REFINEMENTS = 6

cdef double MAX_CONDITION = 1e13   # of C, past which its solves have no digits to refine
cdef double ACCURATE = 1e-14       # backward error at which refinement stops
cdef double USABLE = 1e-11         # backward error past which the factors are replaced
cdef double NOISE = 1e-16          # share of a solution that is rounding, and would only cost sparsity


cdef bint factorize_fixed(BlockLU b, Index primal, Trust trust) except -1 with gil:
    return b.factor.factorize(&b.fixed, primal, trust)


cdef Outcome refactorize(BlockLU b, Trust trust) except Outcome.RAISED nogil:
    cdef Index node, count = 0, primal = 0
    for node in range(b.problem.size):
        b.place[node] = b.border_of[node] = NONE
        if b.member[node]:
            b.nodes[count], b.place[node] = node, count
            count += 1
            primal += node < b.problem.n
    b.superbasics = 2 * primal - count
    b.schur.size = b.columns.count = b.updates = 0
    b.border_work = 0
    if b.superbasics < 0:
        return Outcome.TROUBLE
    b.problem.assemble(b.nodes, count, b.place, b, &b.fixed)
    clear(&b.half)
    clear(&b.mirror)
    b.half.size = b.mirror.size = count
    b.factorizations += 1
    cdef bint factored = factorize_fixed(b, primal, trust)
    b.work += b.factor.active.factor_work
    return Outcome.PROCEED if factored else Outcome.TROUBLE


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
    b.border_work += <double>b.schur.size ** 2 + 0.5 * b.columns.count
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
    b.work += work + 0.5 * size * size + b.factor.active.work + 10 * v.count
    b.factor.active.work = 0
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
    cdef double size, previous, error = INFINITY, rhs_size = size_on_members(b, &b.rhs)
    cdef Index attempt = 0
    clear(&b.solution)
    assign(&b.rhs, &b.correction)
    if rhs_size == 0:
        return 0
    while True:
        solve_once(b, &b.correction)
        add_vector(&b.correction, 1, &b.solution)
        size = size_on_members(b, &b.solution)
        if size == INFINITY:
            return INFINITY
        prune(&b.solution, NOISE * min(size, rhs_size))
        assign(&b.rhs, &b.correction)
        b.work += add_product(&b.whole, &b.solution, -1, &b.correction)
        previous, error = error, size_on_members(b, &b.correction) / (size + rhs_size)
        if error <= ACCURATE or not error < 0.2 * previous or attempt == REFINEMENTS:
            return error if error < INFINITY else INFINITY
        attempt += 1


@cython.final
cdef class BlockLU(KKTSolver):
    def __cinit__(self, Problem problem, backend):
        cdef Index size = problem.size, capacity = min(size, <Index>MAX_BORDERS) + 4
        self.problem, self.factor, self.schur = problem, FixedFactor(backend), BorderedQR(capacity)
        self.member, self.nodes = self.flags(size), self.indices(size)
        self.place, self.border_of = self.indices(size), self.indices(size)
        self.borders, self.eta = <Border*>self.zeros(capacity + 1, sizeof(Border)), self.reals(capacity + 1)
        self.new_vector(&self.rhs, size)
        self.new_vector(&self.solution, size)
        self.new_vector(&self.correction, size)
        self.new_vector(&self.half, size)
        self.new_vector(&self.mirror, size)

    cdef int reload(self) except -1 nogil:
        cdef Index node
        for node in range(self.problem.size):
            self.nodes[node] = node
        return self.problem.assemble(self.nodes, self.problem.size, self.nodes, self, &self.whole)

    cdef Outcome factorize(self, const Flag* state, Trust trust) except Outcome.RAISED nogil:
        cdef Index node
        for node in range(self.problem.size):
            self.member[node] = (state[node] == BASIC) == (node < self.problem.n)
        return refactorize(self, trust)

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
        return Outcome.PROCEED if error < INFINITY else Outcome.TROUBLE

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
        return self.border_work > 2 * self.factor.active.factor_work + 20000

    cdef Outcome renew(self) except Outcome.RAISED nogil:
        return refactorize(self, Trust.NONSINGULAR)
