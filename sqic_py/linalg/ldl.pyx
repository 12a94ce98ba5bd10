"""The role of a sparse LDLᵀ factorization."""

from sqic_py.core.types cimport nonzeros


cdef class LDL(Owner):
    cdef int prepare(self, EliminationTree tree, const Matrix* K) except -1:
        self.tree, self.order, self.size = tree, tree.order, tree.size
        self.pivot, self.inverse_pivot = self.reals(self.size), self.reals(self.size)
        self.permuted = self.reals(self.size)
        self.rule = PivotRule(NULL, 0, INFINITY, 0)
        return 0

    cdef int factorize(self, const double* diagonal) except -1 nogil:
        return 0

    cdef void solve_permuted(self, double* x) noexcept nogil:
        pass

    cdef int export(self, Owner owner, Matrix* L) except -1 nogil:
        return 0

    cdef void solve(self, double* x) noexcept nogil:
        cdef Index j
        cdef const Index* order = self.order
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

    cdef int copy_triangle(self, const Matrix* K, bint upper) except -1 nogil:
        cdef Matrix* result = &self.triangle
        cdef Index i, j, k, count = 0
        cdef const Index* order = self.order
        cdef const Index* step = self.tree.step
        self.shape_matrix(result, self.size, self.size, nonzeros(K) // 2 + 1)
        for j in range(self.size):
            for k in range(K.start[order[j]], K.start[order[j] + 1]):
                i = step[K.index[k]]
                result.index[count], result.value[count] = i, K.value[k]
                count += i < j if upper else i > j
            result.start[j + 1] = count
        return 0
