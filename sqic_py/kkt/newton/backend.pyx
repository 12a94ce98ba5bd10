"""The Newton system on a backend of the user's choice."""

cimport cython
from libc.math cimport INFINITY, NAN, copysign, fabs
from libc.string cimport memcpy

from sqic_py.backends.registry import make_factorizer

from sqic_py.core.budget cimport Budget, charge
from sqic_py.core.types cimport NONE, Index
from sqic_py.linalg.ldl cimport PivotRule
from sqic_py.linalg.sparse cimport relist
from sqic_py.model.problem cimport Problem


cdef bint factorize_with_gil(BackendNewton s) except -1 with gil:
    return s.problem.size == 0 or s.backend.factorize(&s.masked)


@cython.final
cdef class BackendNewton(NewtonForm):
    def __cinit__(self, Problem problem, Budget budget, backend):
        self.backend = make_factorizer(backend)
        self.name, self.cost.factor, self.cost.solve = self.backend.name, problem.product_work, problem.product_work
        problem.assemble_whole(self, &self.whole)
        self.copy_matrix(&self.whole, &self.masked)
        self.new_vector(&self.vector, problem.size)
        self.is_kept = self.flags(problem.size)

    cdef int factorize(self, const double* diagonal, PivotRule rule) except -1 nogil:
        cdef Index j, k, count = 0, removed_rows = 0
        cdef const Matrix* whole = &self.whole
        cdef Matrix* masked = &self.masked
        for j in range(self.problem.size):
            self.is_kept[j] = fabs(diagonal[j]) < INFINITY
            removed_rows += diagonal[j] == -INFINITY
        for j in range(self.problem.size):
            masked.index[count], masked.value[count] = j, diagonal[j] if self.is_kept[j] else copysign(1, diagonal[j])
            count += 1
            for k in range(whole.start[j] + 1, whole.start[j + 1]):
                if self.is_kept[j] and self.is_kept[whole.index[k]]:
                    masked.index[count], masked.value[count] = whole.index[k], whole.value[k]
                    count += 1
            masked.start[j + 1] = count
        self.failed = not factorize_with_gil(self)
        self.negative = NONE if self.failed or self.backend.pivots else self.backend.negative - removed_rows
        self.cost.factor, self.cost.solve = self.backend.factor_work, self.backend.entries
        charge(self.budget, self.cost.factor)
        return 0

    cdef int solve(self, double* x) except -1 nogil:
        cdef Index j
        if not self.failed and self.problem.size:
            memcpy(self.vector.value, x, self.problem.size * sizeof(double))
            relist(&self.vector)
            self.backend.forward(&self.vector)
            self.backend.backward(&self.vector)
            charge(self.budget, self.backend.collect_work())
        for j in range(self.problem.size):
            x[j] = NAN if self.failed else self.vector.value[j] if self.is_kept[j] else 0
        return 0
