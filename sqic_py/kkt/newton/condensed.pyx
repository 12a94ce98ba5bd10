"""The Newton system as a dense Schur complement, on the variables or on the rows."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcmp, memcpy, memset

from sqic_py.backends.factorizer cimport Factorizer, TriangularFactorizer
from sqic_py.core.budget cimport Budget, charge
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport NONE, column_length, no_matrix, nonzeros
from sqic_py.core.work cimport ANALYSIS_WORK, BLAS3_WORK, VECTOR_WORK
from sqic_py.linalg.dense_ldl cimport envelope_work
from sqic_py.linalg.kernels cimport Dense, Selection, add_selected, dot_selected
from sqic_py.linalg.ldl cimport PivotRule
from sqic_py.linalg.panel cimport PanelAlgebra
from sqic_py.model.problem cimport Problem, kkt_entries

cdef enum:
    SAMPLES = 16

cdef enum Kind:
    LEAF
    SEPARABLE   # a variable with a diagonal Hessian
    ROW
    COUPLED

cdef double SMALL_PIVOT = 1e-7    # dividing by less drowns so many digits that refinement takes longer
cdef double SMALL_PIVOT_PRICE = 2.0
cdef double MOSTLY_KEPT = 0.6     # below this share of changes, the kept core is worth its rounding
cdef double DENSE_ENOUGH = 0.2    # share of nonzeros from which a matrix fills in whatever its order

# The nodes of one kind that are not removed.
cdef struct Tally:
    double count, entries, squares, least_pivot


cdef inline double scatter_work(double entries, double squares) noexcept nogil:
    return 2 * entries + 0.4 * squares


cdef inline double batch_work(double size) noexcept nogil:
    return size * (0.3 + 0.6 * BLAS3_WORK * size)


cdef inline double height_of(Envelope envelope, double size) noexcept nogil:
    return envelope.height * size / max(envelope.size, 1.0)


cdef inline double gram_work(Tally gone, double span, double share) noexcept nogil:
    """`share` of their entries fall into the core, within this many rows."""
    return 10 * gone.count + 0.7 * gone.entries + min(scatter_work(share * gone.entries, share * share * gone.squares),
                                                      gone.count * batch_work(span))


cdef inline bint stays(Flag kind, bint drops_rows) noexcept nogil:
    return kind == Kind.COUPLED or kind == (Kind.SEPARABLE if drops_rows else Kind.ROW)


cdef inline Index last_entry(const Matrix* M, Index j, Index offset) noexcept nogil:
    return M.index[M.start[j + 1] - 1] + offset if column_length(M, j) else 0


cdef Envelope find_envelope(CondensedNewton s, bint drops_rows, Index* last) noexcept nogil:
    cdef Index j, first, end, n = s.problem.n, count = 0, offset = 0 if drops_rows else n
    cdef const Matrix* M = &s.problem.rows if drops_rows else &s.problem.A
    cdef Index* counts = s.targets
    cdef double squares = 0
    for j in range(s.problem.size):
        last[j], count = j, count + stays(s.kind[j], drops_rows)
        counts[j] = count
        if s.kind[j] == Kind.COUPLED:
            last[j] = max(j, last_entry(&s.problem.H, j, 0), 0 if drops_rows else last_entry(M, j, n))
    for j in range(M.columns):
        first, end = M.start[j], M.start[j + 1] if drops_rows or s.kind[j] == Kind.SEPARABLE else 0
        while first < end and s.kind[M.index[first] + offset] == Kind.LEAF:
            first += 1
        while first < end and s.kind[M.index[end - 1] + offset] == Kind.LEAF:
            end -= 1
        if first < end:
            last[M.index[first] + offset] = max(last[M.index[first] + offset], M.index[end - 1] + offset)
    for j in range(s.problem.size):
        last[j] = max(last[j], last[j - 1] if j else 0)
        squares += stays(s.kind[j], drops_rows) * (counts[last[j]] - counts[j] + 1.0) ** 2
    return Envelope(last, count, sqrt(squares / max(count, 1)))


cdef void eliminate_leaves(CondensedNewton s, const double* diagonal) noexcept nogil:
    cdef Index k
    cdef const Leaf* leaf
    memcpy(s.pivot, diagonal, s.problem.size * sizeof(double))
    for k in range(s.leaf_count):
        leaf = s.leaves + k
        s.inverse[leaf.variable] = 1 / diagonal[leaf.variable]
        s.pivot[leaf.row] -= leaf.entry * leaf.entry * s.inverse[leaf.variable]


cdef inline void count_node(Tally* tally, double length, double pivot) noexcept nogil:
    cdef double kept = fabs(pivot) < INFINITY
    tally.count, tally.entries = tally.count + kept, tally.entries + kept * length
    tally.squares += kept * length * length
    tally.least_pivot = min(tally.least_pivot, fabs(pivot))


cdef Index partition(CondensedNewton s) noexcept nogil:
    """Returns the size of the core."""
    cdef Index j, size = 0
    cdef Flag gone = Kind.ROW if s.drops_rows else Kind.SEPARABLE
    cdef bint is_kept
    cdef Index* counts = s.targets
    for j in range(s.problem.size):
        is_kept = stays(s.kind[j], s.drops_rows) & (fabs(s.pivot[j]) < INFINITY)
        s.place[j], s.nodes[size], size = (size + 1) * is_kept - 1, j, size + is_kept
        counts[j] = size
    for j in range(size):
        s.reach[j] = counts[s.envelope[s.drops_rows].last[s.nodes[j]]]
    s.count = size
    for j in range(s.problem.size):
        if s.kind[j] == gone:
            s.inverse[j], s.nodes[s.count] = 1 / s.pivot[j], j
            s.count += fabs(s.pivot[j]) < INFINITY
        elif s.kind[j] != Kind.LEAF:
            s.inverse[j] = 0
    s.coupling = &s.problem.rows if s.drops_rows else &s.problem.A
    s.own_offset, s.other_offset = s.problem.n * s.drops_rows, s.problem.n * (not s.drops_rows)
    return size


cdef void load_core(CondensedNewton s) noexcept nogil:
    cdef Index p
    for p in range(s.core.size):
        if s.kind[s.nodes[p]] == Kind.COUPLED:
            s.core.load_column(&s.problem.H, s.nodes[p], s.place, 0)
            if not s.drops_rows:
                s.core.load_column(&s.problem.A, s.nodes[p], s.place, s.problem.n)


cdef int subtract_node(CondensedNewton s, PanelAlgebra algebra, Index j, double weight) except -1 nogil:
    """Takes the outer product of column j of the coupling from the core."""
    cdef Index a, b, k, count = 0
    cdef const Matrix* M = s.coupling
    cdef const Index* place = s.place + s.other_offset
    cdef Dense core = s.core.matrix
    cdef Index* targets = s.targets
    cdef double* values = s.work
    cdef double* column
    cdef double first, second
    if column_length(M, j) == M.rows and core.rows > 4:
        column = algebra.next_vector(weight, 0, core.rows)
        for k in range(M.rows):
            column[place[k]] = M.value[M.start[j] + k]
        return 0
    for k in range(M.start[j], M.start[j + 1]):
        targets[count], values[count] = place[M.index[k]], M.value[k]
        count += targets[count] != NONE
    # A first entry far from the others, as a stage has in the one before it, would widen the batch.
    if count > 4 and targets[1] - targets[0] > count // 8 + 1 and targets[count - 1] - targets[1] < 2 * count:
        first, column = values[0] * weight, core.value + targets[0] * core.stride
        for b in range(count):
            column[targets[b]] -= first * values[b]
        targets, values, count = targets + 1, values + 1, count - 1
    if count > 4 and scatter_work(count, <double>count * count) > batch_work(targets[count - 1] + 1 - targets[0]):
        column = algebra.next_vector(weight, targets[0], targets[count - 1] + 1)
        for a in range(count):
            column[targets[a]] = values[a]
        return 0
    cdef double* other
    for a in range(0, count - 1, 2):
        first, column = values[a] * weight, core.value + targets[a] * core.stride
        second, other = values[a + 1] * weight, core.value + targets[a + 1] * core.stride
        column[targets[a]] -= first * values[a]
        for b in range(a + 1, count):
            column[targets[b]] -= first * values[b]
            other[targets[b]] -= second * values[b]
    if count & 1:
        core.value[targets[count - 1] * (core.stride + 1)] -= weight * values[count - 1] ** 2
    return 0


cdef void exchange_kept(CondensedNewton s, bint restore) noexcept nogil:
    cdef Py_ssize_t height
    cdef Index j
    cdef double* kept = s.kept
    cdef double* column
    for j in range(s.core.size):
        column, height = s.core.matrix.value + j * (s.core.matrix.stride + 1), s.reach[j] - j
        memcpy(column if restore else kept, kept if restore else column, height * sizeof(double))
        kept += height


cdef double changed_share(CondensedNewton s) noexcept nogil:
    """Of the nodes that go, those whose part in the kept core is out of date."""
    cdef Index j, changed = 0
    if (s.kept_size != s.core.size or s.kept_drops_rows != s.drops_rows
            or memcmp(s.kept_nodes, s.nodes, s.core.size * sizeof(Index))):
        return 1
    for j in range(s.own_offset, s.own_offset + s.coupling.columns):
        changed += s.kind[j] != Kind.LEAF and s.applied[j] != s.inverse[j]
    return changed / (s.count - s.core.size + 1e-9)


cdef double assemble_core(CondensedNewton s, PanelAlgebra algebra) except -1 nogil:
    """Returns the share of the outer products that it had to form."""
    cdef Index j, size = s.core.size
    cdef double share = changed_share(s)
    if share < MOSTLY_KEPT:
        exchange_kept(s, True)
    else:
        load_core(s)
        memset(s.applied, 0, s.problem.size * sizeof(double))
    algebra.begin_batch(s.core.matrix, s.core.tallest)
    for j in range(s.own_offset, s.own_offset + s.coupling.columns):
        if s.kind[j] != Kind.LEAF and s.applied[j] != s.inverse[j]:
            subtract_node(s, algebra, j - s.own_offset, s.inverse[j] - s.applied[j])
            s.applied[j] = s.inverse[j]
    algebra.flush()
    s.kept_size = NONE
    if s.gram_work > size * (30.0 + s.core.tallest):
        s.kept = <double*>s.resize(s.kept, <Py_ssize_t>size * s.core.tallest, sizeof(double))
        exchange_kept(s, False)
        memcpy(s.kept_nodes, s.nodes, size * sizeof(Index))
        s.kept_size, s.kept_drops_rows = size, s.drops_rows
    return share if share < MOSTLY_KEPT else 1


cdef double sampled_entries(Dense core, const Index* reach) noexcept nogil:
    cdef Index i, j, sample
    cdef double filled = 0
    for sample in range(SAMPLES if core.rows else 0):
        j = <Index>(<Py_ssize_t>core.rows * sample // SAMPLES)
        for i in range(j, reach[j]):
            filled += core.value[j * core.stride + i] != 0
    return filled / SAMPLES


cdef Index number_steps(CondensedNewton s, Index* node, Index* step) noexcept:
    """The leaves, the other nodes that go, and the core. Returns their number."""
    cdef Index j, k, count = 0
    for k in range(s.leaf_count):
        node[count] = s.leaves[k].variable
        count += s.inverse[node[count]] != 0
    for k in range(s.count):
        node[count], count = s.nodes[(s.core.size + k) % s.count], count + 1
    for j in range(s.problem.size):
        step[j] = NONE
    for k in range(count):
        step[node[k]] = k
    return count


cdef inline void append_entry(Matrix* L, Index step, Index row, double value) noexcept nogil:
    L.index[L.start[step + 1]], L.value[L.start[step + 1]] = row, value
    L.start[step + 1] += row != NONE and value != 0


@cython.final
cdef class CondensedNewton(NewtonForm):
    def __cinit__(self, Problem problem, Budget budget):
        cdef Index j, size = problem.size
        cdef const Matrix* A = &problem.A
        self.name, self.core, self.kind = "supernodal", DenseLDL.__new__(DenseLDL), self.flags(size)
        self.pivot = <double*>self.resize(NULL, 5 * <Py_ssize_t>size + 1, sizeof(double))
        self.inverse, self.applied, self.work = self.pivot + size, self.pivot + 2 * size, self.pivot + 3 * size
        self.products = self.work + size
        self.place = <Index*>self.resize(NULL, 7 * <Py_ssize_t>size + 2, sizeof(Index))
        self.kept_nodes, self.reach, self.nodes = self.place + size, self.place + 2 * size, self.place + 3 * size
        self.targets = self.nodes + size + 1
        self.kept_size = NONE
        self.leaves = <Leaf*>self.resize(NULL, problem.n, sizeof(Leaf))
        memset(self.kind + problem.n, Kind.ROW, problem.m)
        for j in range(problem.n):
            if column_length(&problem.H, j) > 1 or column_length(&problem.H, j) and (
                    problem.H.index[problem.H.start[j]] != j):
                self.kind[j] = Kind.COUPLED
            elif column_length(A, j) > 1:
                self.kind[j] = Kind.SEPARABLE
            else:
                self.leaves[self.leaf_count] = (Leaf(j, problem.n + A.index[A.start[j]], A.value[A.start[j]])
                                                if column_length(A, j) else Leaf(j, j, 0))
                self.leaf_count += 1
        for j in range(2):
            self.envelope[j] = find_envelope(self, j, self.targets + 1 + <Py_ssize_t>(j + 1) * size)

    cdef int reload(self) except -1:
        cdef Index j, k
        self.kept_size = NONE
        for k in range(self.leaf_count):
            j = self.leaves[k].variable
            self.leaves[k].entry = self.problem.A.value[self.problem.A.start[j]] if self.leaves[k].row != j else 0
        return 0

    cdef int plan(self, const double* diagonal) except -1 nogil:
        cdef Index j, n = self.problem.n
        cdef Tally variables = Tally(0, 0, 0, INFINITY), rows = variables, coupled = variables
        eliminate_leaves(self, diagonal)
        for j in range(n):
            if self.kind[j] == Kind.SEPARABLE:
                count_node(&variables, column_length(&self.problem.A, j), diagonal[j])
            elif self.kind[j] == Kind.COUPLED:
                count_node(&coupled, column_length(&self.problem.H, j), diagonal[j])
        for j in range(n, self.problem.size):
            count_node(&rows, column_length(&self.problem.rows, j - n), self.pivot[j])
        cdef double on_rows = coupled.count + rows.count, on_variables = coupled.count + variables.count
        cdef double[2] sizes = [on_rows, on_variables]
        cdef double[2] shares = [rows.count / max(self.problem.m, 1), on_variables / max(n - self.leaf_count, 1)]
        cdef Tally[2] gone = [variables, rows]
        cdef double height, density, gram, core, price, least = INFINITY
        for j in range(2):
            height = height_of(self.envelope[j], sizes[j])
            gram, core = gram_work(gone[j], min(1.7 * height, sizes[j]), shares[j]), envelope_work(sizes[j], height)
            price = (gram + core) * (SMALL_PIVOT_PRICE if gone[j].least_pivot < SMALL_PIVOT else 1)
            if price < least:
                least, self.drops_rows, self.gram_work = price, j, gram
                self.cost.factor = gram + core + 0.3 * coupled.entries + 8.0 * self.problem.size
                self.cost.solve = (2 * VECTOR_WORK * sizes[j] * height + 5.0 * self.problem.size + 8 * gone[j].count
                                   + 0.6 * self.problem.product_work * gone[j].entries / kkt_entries(self.problem))
                density = max(nonzeros(&self.problem.H) / (1 + n ** 2.0), self.filled / (height + 1))
                self.core_work = core * max(1 - density / DENSE_ENOUGH, 0.0)
        return 0

    cdef int factorize(self, const double* diagonal, PivotRule rule) except -1 nogil:
        cdef Index k
        self.core.clear(self.nodes, partition(self), self.reach)
        cdef double share = assemble_core(self, self.core.algebra)
        self.filled, self.core.rule = sampled_entries(self.core.matrix, self.reach), rule
        self.core.factorize(self.pivot)
        self.negative = self.core.negative_pivots()
        for k in range(self.core.size, self.count):
            self.negative += self.inverse[self.nodes[k]] < 0
        for k in range(self.leaf_count):
            self.negative += self.inverse[self.leaves[k].variable] < 0
        self.cost.factor -= (1 - share) * self.gram_work
        charge(self.budget, self.cost.factor)
        return 0

    cdef int solve(self, double* x) except -1 nogil:
        cdef Index j, k, size = self.core.size
        cdef const Leaf* leaf
        cdef double* t = self.work
        cdef double* core = self.core.permuted
        cdef Selection gone = Selection(self.coupling, self.count - size, self.nodes + size, self.own_offset)
        memcpy(t, x, self.problem.size * sizeof(double))
        for k in range(self.leaf_count):
            leaf = self.leaves + k
            t[leaf.row] -= leaf.entry * self.inverse[leaf.variable] * x[leaf.variable]
        for k in range(gone.count):
            j = gone.list[k]
            x[j], self.products[k] = t[j], t[j] * self.inverse[j]
        add_selected(gone, -1, self.products, t + self.other_offset)
        for k in range(size):
            core[k] = t[self.nodes[k]]
        self.core.solve_permuted(core)
        memset(t, 0, self.problem.size * sizeof(double))
        for k in range(size):
            t[self.nodes[k]] = core[k]
        dot_selected(gone, t + self.other_offset, self.products)
        for k in range(gone.count):
            j = gone.list[k]
            t[j] = (x[j] - self.products[k]) * self.inverse[j]
        for k in range(self.leaf_count):
            leaf = self.leaves + k
            t[leaf.variable] = (x[leaf.variable] - leaf.entry * t[leaf.row]) * self.inverse[leaf.variable]
        memcpy(x, t, self.problem.size * sizeof(double))
        charge(self.budget, self.cost.solve)
        return 0

    cdef Factorizer export(self, const Index* place):
        cdef TriangularFactorizer factors = TriangularFactorizer()
        cdef Owner temporary = Owner()
        cdef Index* node = temporary.indices(self.problem.size + 1)
        cdef Index* step = temporary.indices(self.problem.size)
        cdef Index i, j, k, column, other, n = self.problem.n
        cdef Index count = number_steps(self, node, step), first = count - self.core.size
        cdef double* d = temporary.reals(count)
        cdef Dense core = self.core.matrix
        cdef Matrix L = no_matrix()
        cdef const Matrix* M
        temporary.shape_matrix(&L, count, count, nonzeros(&self.problem.A) + <Py_ssize_t>core.rows * self.core.tallest)
        for k in range(first):
            j, L.start[k + 1] = node[k], L.start[k]
            M, column = &self.problem.A if j < n else &self.problem.rows, j if j < n else j - n
            for i in range(M.start[column], M.start[column + 1]):
                other = step[M.index[i] + n * (j < n)]
                append_entry(&L, k, other if other > k else NONE, M.value[i] * self.inverse[j])
            d[k], node[k] = self.pivot[j], place[j]
        for k in range(core.rows):
            L.start[first + k + 1] = L.start[first + k]
            for i in range(k + 1, self.reach[k]):
                append_entry(&L, first + k, first + i, core.value[k * core.stride + i])
            d[first + k], node[first + k] = self.core.pivot[k], place[node[first + k]]
        factors.take_ldl(&L, d, node)
        factors.name, factors.factor_work = self.name, self.cost.factor + ANALYSIS_WORK * self.problem.product_work
        return factors
