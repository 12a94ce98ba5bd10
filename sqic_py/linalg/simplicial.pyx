"""Up-looking sparse LDLᵀ on a pattern that is found once."""

cimport cython
from libc.math cimport fabs

from sqic_py.linalg.elimination_tree cimport EliminationTree
from sqic_py.linalg.ldl cimport accept_pivot
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport nonzeros


cdef void find_pattern(SimplicialLDL f, Index* visited, Index* cursor) noexcept nogil:
    cdef Index i, j, k
    cdef const Matrix* upper = &f.triangle
    cdef const Index* parent = f.tree.parent
    for j in range(f.size):
        f.L.start[j + 1] = f.L.start[j] + f.tree.count[j]
        cursor[j], visited[j], f.row_start[j + 1] = f.L.start[j], j, f.row_start[j]
        for k in range(upper.start[j], upper.start[j + 1]):
            i = upper.index[k]
            while visited[i] != j:
                visited[i] = j
                f.L.index[cursor[i]] = j
                cursor[i] += 1
                f.row_start[j + 1] += 1
                i = parent[i]
    for j in range(f.size):
        cursor[j] = f.row_start[j]
    for j in range(f.size):
        for k in range(f.L.start[j], f.L.start[j + 1]):
            i = f.L.index[k]
            f.row_column[cursor[i]], f.row_place[cursor[i]], f.column_of[k] = j, k, j
            cursor[i] += 1


@cython.final
cdef class SimplicialLDL(LDL):
    cdef int prepare(self, EliminationTree tree, const Matrix* K) except -1:
        cdef Py_ssize_t entries = <Py_ssize_t>tree.entries
        LDL.prepare(self, tree, K)
        self.shape_matrix(&self.L, self.size, self.size, entries)
        self.row_start, self.row = self.indices(self.size + 1), self.reals(self.size)
        self.row_column = <Index*>self.resize(NULL, 3 * entries, sizeof(Index))
        self.row_place, self.column_of = self.row_column + entries, self.row_column + 2 * entries
        self.factor_work = tree.flops + 3 * (tree.entries + self.size)
        self.solve_work = 2 * tree.entries + 3.0 * self.size
        cdef Index* scratch = self.indices(2 * <Py_ssize_t>self.size)
        with nogil:
            self.copy_triangle(K, True)
            find_pattern(self, scratch, scratch + self.size)
        self.release(scratch)
        return 0

    cdef int factorize(self, const double* diagonal) except -1 nogil:
        cdef Py_ssize_t i, j, k, e, place
        cdef double pivot, terms, scaled, entry
        cdef const Matrix* upper = &self.triangle
        cdef const Index* index = self.L.index
        cdef double* value = self.L.value
        cdef double* row = self.row
        self.substituted = 0
        for i in range(self.size):
            for k in range(upper.start[i], upper.start[i + 1]):
                row[upper.index[k]] = upper.value[k]
            pivot, terms = diagonal[self.order[i]], 0
            for e in range(self.row_start[i], self.row_start[i + 1]):
                j, place = self.row_column[e], self.row_place[e]
                scaled = row[j]
                row[j] = 0
                entry = scaled * self.inverse_pivot[j]
                value[place] = entry
                if entry != 0:
                    pivot, terms = pivot - scaled * entry, terms + fabs(scaled * entry)
                    for k in range(self.L.start[j], place):
                        row[index[k]] -= scaled * value[k]
            accept_pivot(self, <Index>i, pivot, terms)
            if self.halts and self.substituted:
                break
        return 0

    cdef void solve_permuted(self, double* x) noexcept nogil:
        # Flat loops over the entries: with short columns, the mispredicted ends of inner loops cost most.
        cdef Py_ssize_t j, k, entries = nonzeros(&self.L)
        cdef const Index* row = self.L.index
        cdef const Index* column = self.column_of
        cdef const double* value = self.L.value
        for k in range(entries):
            x[row[k]] -= value[k] * x[column[k]]
        for j in range(self.size):
            x[j] *= self.inverse_pivot[j]
        for k in range(entries - 1, -1, -1):
            j = self.row_column[k]
            x[j] -= value[self.row_place[k]] * x[row[self.row_place[k]]]

    cdef int export(self, Owner owner, Matrix* L) except -1 nogil:
        return owner.copy_matrix(&self.L, L)
