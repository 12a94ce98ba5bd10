"""The problem in slack form."""

from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.memory cimport require_indexable
from sqic_py.linalg.sparse cimport column_norm
from sqic_py.linalg.types cimport NONE, column_length


cdef inline Index copy_members(const Matrix* M, Index j, const Index* place, Index own, Matrix* K,
                               Index count) noexcept nogil:
    cdef Index k, i
    for k in range(M.start[j], M.start[j + 1]):
        i = place[M.index[k]]
        if i == own:
            K.value[K.start[own]] = M.value[k]
        else:
            K.index[count], K.value[count] = i, M.value[k]
            count += i != NONE
    return count


cdef class Problem(Owner):
    cdef int allocate(self, Index n, Index m) except -1 nogil:
        cdef Py_ssize_t size = <Py_ssize_t>n + m
        # Arrays of several entries a variable must be indexable too.
        require_indexable(4 * size)
        self.n, self.m, self.size = n, m, <Index>size
        self.c = self.reals(4 * size + m)
        self.row_norm = self.c + 4 * size
        self.lower, self.upper, self.hessian_norm = self.c + size, self.c + 2 * size, self.c + 3 * size
        return 0

    cdef int complete(self) except -1 nogil:
        cdef Index j
        for j in range(self.n):
            self.hessian_norm[j] = norm(column_length(&self.H, j), self.H.value + self.H.start[j])
        self.transpose(&self.A, &self.rows)
        for j in range(self.m):
            self.row_norm[j] = column_norm(&self.rows, j)
        return 0

    cdef int toggle_curvature(self) except -1 nogil:
        if self.spare_H.start == NULL:
            self.shape_matrix(&self.spare_H, self.n, self.n, 0)
        self.H, self.spare_H = self.spare_H, self.H
        return 0

    cdef int assemble(self, const Index* nodes, Index count, const Index* place, Owner owner,
                      Matrix* K) except -1 nogil:
        cdef Index j, k, n = self.n, used = 0
        cdef Py_ssize_t entries = count
        for k in range(count):
            j = nodes[k]
            if j < n:
                entries += column_length(&self.H, j) + column_length(&self.A, j)
            else:
                entries += column_length(&self.rows, j - n)
        owner.shape_matrix(K, count, count, entries)
        for k in range(count):
            j = nodes[k]
            K.index[used], K.value[used] = k, 0
            if j < n:
                used = copy_members(&self.H, j, place, k, K, used + 1)
                used = copy_members(&self.A, j, place + n, k, K, used)
            else:
                used = copy_members(&self.rows, j - n, place, k, K, used + 1)
            K.start[k + 1] = used
        return 0
