"""The symbolic analysis, and the role, of a sparse LDLᵀ factorization."""

cimport cython
from libc.string cimport memcpy

from sqic_py.linalg.ordering cimport minimum_degree_order
from sqic_py.linalg.types cimport NONE, nonzeros


cdef void find_parents(EliminationTree tree, const Matrix* K, Index* ancestor) noexcept nogil:
    cdef Index i, j, k, above
    for j in range(tree.size):
        tree.step[tree.order[j]] = j
    for j in range(tree.size):
        tree.parent[j] = ancestor[j] = NONE
        for k in range(K.start[tree.order[j]], K.start[tree.order[j] + 1]):
            i = tree.step[K.index[k]]
            while i != NONE and i < j:
                above = ancestor[i]
                ancestor[i] = j
                if above == NONE:
                    tree.parent[i] = j
                i = above


cdef void renumber_in_postorder(EliminationTree tree, Index* room, Index* new) noexcept nogil:
    """Makes every subtree a run of consecutive steps, which leaves the fill as it is."""
    cdef Index j, parent, descendants, free = tree.size
    for j in range(tree.size):
        room[j] = 1
    for j in range(tree.size):
        if tree.parent[j] != NONE:
            room[tree.parent[j]] += room[j]
    # From here on room[j] is the end of the steps that j has not yet handed to a child.
    for j in range(tree.size - 1, -1, -1):
        parent, descendants = tree.parent[j], room[j]
        if parent == NONE:
            new[j] = free - 1
            free -= descendants
        else:
            new[j] = room[parent] - 1
            room[parent] -= descendants
        room[j] = new[j]
    for j in range(tree.size):
        room[new[j]] = NONE if tree.parent[j] == NONE else new[tree.parent[j]]
        tree.step[tree.order[j]] = new[j]
    for j in range(tree.size):
        tree.parent[j] = room[j]
        tree.order[tree.step[j]] = j


cdef int reorder_upper(EliminationTree tree, const Matrix* K) except -1 nogil:
    cdef Index i, j, k, count = 0
    tree.shape_matrix(&tree.upper, tree.size, tree.size, nonzeros(K) // 2 + 1)
    for j in range(tree.size):
        for k in range(K.start[tree.order[j]], K.start[tree.order[j] + 1]):
            i = tree.step[K.index[k]]
            tree.upper.index[count], tree.upper.value[count] = i, K.value[k]
            count += i < j
        tree.upper.start[j + 1] = count
    return 0


cdef void count_columns(EliminationTree tree, Index* visited) noexcept nogil:
    cdef Index i, j, k
    for j in range(tree.size):
        visited[j] = j
        for k in range(tree.upper.start[j], tree.upper.start[j + 1]):
            i = tree.upper.index[k]
            while visited[i] != j:
                visited[i] = j
                tree.count[i] += 1
                i = tree.parent[i]
    for j in range(tree.size):
        tree.entries += tree.count[j]
        tree.flops += 0.5 * tree.count[j] * (tree.count[j] + 1.0)


@cython.final
cdef class EliminationTree(Owner):
    cdef int analyze(self, const Matrix* K, const Index* order) except -1:
        cdef Index size = K.columns
        cdef Index* scratch = self.indices(2 * <Py_ssize_t>size)
        self.size = size
        self.order, self.step = self.indices(size), self.indices(size)
        self.parent, self.count = self.indices(size), self.indices(size)
        if order:
            memcpy(self.order, order, size * sizeof(Index))
        else:
            minimum_degree_order(K, self.order)
        with nogil:
            find_parents(self, K, scratch)
            renumber_in_postorder(self, scratch, scratch + size)
            reorder_upper(self, K)
            count_columns(self, scratch)
        self.release(scratch)
        return 0


cdef class LDL(Owner):
    cdef int prepare(self, EliminationTree tree) except -1:
        self.tree, self.size = tree, tree.size
        self.pivot, self.inverse_pivot = self.reals(self.size), self.reals(self.size)
        self.permuted = self.reals(self.size)
        self.rule = PivotRule(NULL, 0, INFINITY, 0)
        return 0

    cdef void factorize(self, const double* diagonal) noexcept nogil:
        pass

    cdef void solve_permuted(self, double* x) noexcept nogil:
        pass

    cdef int export(self, Owner owner, Matrix* L) except -1 nogil:
        return 0

    cdef void solve(self, double* x) noexcept nogil:
        cdef Index j
        cdef const Index* order = self.tree.order
        for j in range(self.size):
            self.permuted[j] = x[order[j]]
        self.solve_permuted(self.permuted)
        for j in range(self.size):
            x[order[j]] = self.permuted[j]

    cdef Index negative_pivots(self) noexcept nogil:
        cdef Index j, count = 0
        for j in range(self.size):
            count += self.pivot[j] < 0
        return count
