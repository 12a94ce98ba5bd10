"""Left-looking supernodal LDLᵀ: runs of columns with one pattern are dense panels."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from sqic_py.core.memory cimport Owner, require_indexable
from sqic_py.core.types cimport NONE, Index, Matrix
from sqic_py.core.work cimport BLAS3_WORK
from sqic_py.linalg.kernels cimport Dense, backward_panel, forward_panel, gathered_dot
from sqic_py.linalg.ldl cimport accept_pivot
from sqic_py.linalg.panel cimport PanelAlgebra, part_of
from sqic_py.linalg.simplicial cimport SimplicialLDL

cdef enum:
    MAX_WIDTH = 256      # a panel stores its unused upper triangle too
    KERNEL_WORK = 40     # multiplications that repay a call to a kernel
    THIN = 4             # a panel narrower than this is too shallow for the kernel's full speed

cdef double PADDING = 0.12       # the share of explicit zeros that a wider panel is worth
cdef double FREE_PADDING = 16.0  # and the number that one panel less is worth

cdef struct Panel:
    Index first      # column
    Index width
    Index height     # its own columns are the first rows
    Index cursor     # the first row that has not yet updated a later panel
    Index next       # in the queue of the panel that it updates next
    Index waiting    # the head of its own queue
    Index* rows
    double* value    # by columns


cdef inline Dense block_of(const Panel* p) noexcept nogil:
    return Dense(p.value, p.height, p.width, p.height)


cdef double supernodal_work(EliminationTree tree) noexcept nogil:
    return BLAS3_WORK * tree.flops + 4 * tree.entries + 20.0 * tree.size


@cython.final
cdef class SupernodalLDL(LDL):
    cdef Index count
    cdef Panel* panels
    cdef Index* panel_of
    cdef Index* local_row
    cdef Index* targets
    cdef double* gathered   # by row of a panel
    cdef PanelAlgebra algebra

    cdef int prepare(self, EliminationTree tree, const Matrix* K) except -1:
        require_indexable(<Py_ssize_t>tree.entries)
        LDL.prepare(self, tree, K)
        self.panels = <Panel*>self.zeros(self.size, sizeof(Panel))
        self.panel_of, self.local_row = self.indices(self.size), self.indices(self.size)
        self.algebra = PanelAlgebra()
        self.factor_work, self.solve_work = supernodal_work(tree), 0.6 * tree.entries + 10.0 * self.size
        with nogil:
            self.copy_triangle(K, False)
            self.form_panels()
            self.allocate_panels()
            self.find_rows(K)
        return 0

    cdef void form_panels(self) noexcept nogil:
        cdef const Index* count = self.tree.count
        cdef const Index* parent = self.tree.parent
        cdef Index j, first = 0, end
        cdef double padding = 0, added, width
        cdef Panel* p = NULL
        while first < self.size:
            end = first + 1
            while (end < self.size and end - first < MAX_WIDTH and parent[end - 1] == end
                   and count[end - 1] == count[end] + 1):
                end += 1
            if p and parent[first - 1] == first and end - p.first <= MAX_WIDTH:
                added, width = p.width * (count[first] + 1.0 - count[first - 1]), end - p.first
                padding += added
                if padding > FREE_PADDING + PADDING * width * (count[end - 1] + width / 2):
                    p = NULL
            else:
                p = NULL
            if p == NULL:
                p, padding = self.panels + self.count, 0
                p.first = first
                self.count += 1
            p.width = end - p.first
            p.height = p.width + count[end - 1]
            for j in range(first, end):
                self.panel_of[j] = self.count - 1
            first = end

    cdef int allocate_panels(self) except -1 nogil:
        cdef Py_ssize_t s, rows = 0, values = 0, tallest = 0
        cdef Panel* p
        self.panels = <Panel*>self.resize(self.panels, self.count, sizeof(Panel))
        for s in range(self.count):
            p = self.panels + s
            rows += p.height
            values += <Py_ssize_t>p.height * p.width
            tallest = max(tallest, p.height)
        cdef Index* row = <Index*>self.resize(NULL, rows, sizeof(Index))
        cdef double* value = <double*>self.resize(NULL, values, sizeof(double))
        for s in range(self.count):
            p = self.panels + s
            p.rows, p.value = row, value
            row += p.height
            value += <Py_ssize_t>p.height * p.width
        self.gathered, self.targets = self.reals(tallest), self.indices(tallest)
        return 0

    cdef void find_rows(self, const Matrix* K) noexcept nogil:
        cdef Index i, k
        cdef Panel* own
        cdef Panel* p
        cdef const Index* order = self.order
        cdef const Index* step = self.tree.step
        for i in range(self.size):
            own = self.panels + self.panel_of[i]
            own.rows[own.cursor] = i
            own.cursor += 1
            for k in range(K.start[order[i]], K.start[order[i] + 1]):
                p = self.panels + self.panel_of[min(step[K.index[k]], i)]
                while p.rows[p.cursor - 1] != i:
                    p.rows[p.cursor] = i
                    p.cursor += 1
                    p = self.panels + self.panel_of[self.tree.parent[p.first + p.width - 1]]

    cdef inline void enqueue(self, Index s) noexcept nogil:
        cdef Panel* p = self.panels + s
        cdef Panel* target
        if p.cursor < p.height:
            target = self.panels + self.panel_of[p.rows[p.cursor]]
            p.next, target.waiting = target.waiting, s

    cdef void assemble(self, Panel* p, const double* diagonal) noexcept nogil:
        cdef Index i, j, k
        cdef double* column = p.value
        memset(p.value, 0, <size_t>p.height * p.width * sizeof(double))
        for i in range(p.height):
            self.local_row[p.rows[i]] = i
        for j in range(p.first, p.first + p.width):
            column[j - p.first] = diagonal[self.order[j]]
            for k in range(self.triangle.start[j], self.triangle.start[j + 1]):
                column[self.local_row[self.triangle.index[k]]] = self.triangle.value[k]
            column += p.height

    cdef int apply_update(self, Panel* source, Panel* p) except -1 nogil:
        cdef Index top = source.cursor, rows = source.height - top
        cdef Py_ssize_t i, j, k
        cdef Index* targets = self.targets
        cdef const double* d = self.pivot + source.first
        cdef const double* term
        cdef double* column
        cdef double factor
        while source.cursor < source.height and source.rows[source.cursor] < p.first + p.width:
            source.cursor += 1
        cdef Index columns = source.cursor - top
        if source.width == 1 and d[0] == 0:
            return 0
        for i in range(rows):
            targets[i] = self.local_row[source.rows[top + i]]
        cdef double span = targets[rows - 1] + 1.0 - targets[0]
        cdef bint is_batched = source.width < THIN and columns > 2 and (
            10 + rows + span * (0.3 + BLAS3_WORK * min(span, p.width)) < 0.5 * columns * (4 + rows - columns / 2))
        if not is_batched and source.width > 1 and <Py_ssize_t>rows * columns * source.width >= KERNEL_WORK:
            return self.algebra.subtract(part_of(block_of(source), top, 0, rows, source.width), d, columns,
                                         block_of(p), targets)
        for k in range(source.width):
            term = source.value + k * source.height + top
            if is_batched:
                column = self.algebra.next_vector(d[k], targets[0], targets[rows - 1] + 1)
                for i in range(rows):
                    column[targets[i]] = term[i]
                continue
            for j in range(columns):
                factor, column = term[j] * d[k], p.value + <Py_ssize_t>targets[j] * p.height
                for i in range(j, rows):
                    column[targets[i]] -= factor * term[i]
        return 0

    cdef inline int factorize_panel(self, Panel* p) except -1 nogil:
        cdef Index i
        cdef double inverse
        cdef double* terms = self.permuted
        if p.width == 1:
            inverse = accept_pivot(self, p.first, p.value[0], terms[p.first])
            for i in range(1, p.height):
                terms[p.rows[i]] += fabs(p.value[i] * p.value[i] * inverse)
                p.value[i] *= inverse
            return 0
        for i in range(p.height):
            self.gathered[i] = terms[p.rows[i]]
        self.algebra.factorize(self, p.first, block_of(p), self.gathered)
        for i in range(p.width, p.height):
            terms[p.rows[i]] = self.gathered[i]
        return 0

    cdef int factorize(self, const double* diagonal) except -1 nogil:
        cdef Index s, source
        cdef Panel* p
        self.substituted = 0
        memset(self.permuted, 0, self.size * sizeof(double))
        for s in range(self.count):
            self.panels[s].waiting = NONE
        for s in range(self.count):
            p = self.panels + s
            self.assemble(p, diagonal)
            if p.waiting != NONE:
                self.algebra.begin_batch(block_of(p), p.height)
                while p.waiting != NONE:
                    source = p.waiting
                    p.waiting = self.panels[source].next
                    self.apply_update(self.panels + source, p)
                    self.enqueue(source)
                self.algebra.flush()
            self.factorize_panel(p)
            if self.halts and self.substituted:
                break
            p.cursor = p.width
            self.enqueue(s)
        return 0

    cdef inline void forward(self, const Panel* p, double* x) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double unknown
        cdef const double* column
        if p.width < THIN:
            for j in range(p.width):
                unknown, column = x[p.first + j], p.value + j * p.height
                for i in range(j + 1, p.height):
                    x[p.rows[i]] -= unknown * column[i]
            return
        for i in range(p.height):
            self.gathered[i] = x[p.rows[i]]
        forward_panel(block_of(p), True, self.gathered)
        for i in range(p.height):
            x[p.rows[i]] = self.gathered[i]

    cdef inline void backward(self, const Panel* p, double* x) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef const double* column
        cdef double total
        if p.width < THIN:
            for j in range(p.width - 1, -1, -1):
                total, column = x[p.first + j], p.value + j * p.height
                if p.height > KERNEL_WORK:
                    total -= gathered_dot(<Index>(p.height - j - 1), column + j + 1, p.rows + j + 1, x)
                else:
                    for i in range(p.height - 1, j, -1):
                        total -= x[p.rows[i]] * column[i]
                x[p.first + j] = total
            return
        for i in range(p.height):
            self.gathered[i] = x[p.rows[i]]
        backward_panel(block_of(p), True, self.gathered)
        memcpy(x + p.first, self.gathered, p.width * sizeof(double))

    cdef void solve_permuted(self, double* x) noexcept nogil:
        cdef Index s, j
        for s in range(self.count):
            self.forward(self.panels + s, x)
        for j in range(self.size):
            x[j] *= self.inverse_pivot[j]
        for s in range(self.count - 1, -1, -1):
            self.backward(self.panels + s, x)

    cdef int export(self, Owner owner, Matrix* L) except -1 nogil:
        cdef Index i, j, count = 0
        cdef const Panel* p
        cdef const double* column
        owner.shape_matrix(L, self.size, self.size, <Py_ssize_t>self.tree.entries)
        for j in range(self.size):
            p = self.panels + self.panel_of[j]
            column = p.value + <Py_ssize_t>(j - p.first) * p.height
            for i in range(j - p.first + 1, p.height):
                L.index[count], L.value[count] = p.rows[i], column[i]
                # Padding is zero, unless an overflow has spread NaN into it.
                count += column[i] != 0 and count < L.start[j] + self.tree.count[j]
            L.start[j + 1] = count
        return 0


cdef LDL make_ldl(EliminationTree tree, const Matrix* K):
    cdef LDL ldl
    if tree.has_heavy_fill():
        ldl = SupernodalLDL()
    else:
        ldl = SimplicialLDL()
    ldl.prepare(tree, K)
    return ldl
