"""The linear algebra of the interior start."""

cimport cython
from libc.math cimport INFINITY, NAN
from libc.string cimport memcpy

from sqic_py.backends.registry import make_factorizer

from sqic_py.linalg.dense cimport axpy, norm
from sqic_py.linalg.ldl cimport EliminationTree, PivotRule
from sqic_py.linalg.sparse cimport column_dot, relist
from sqic_py.linalg.supernodal cimport make_ldl
from sqic_py.linalg.types cimport nonzeros

cdef enum:
    REFINEMENTS = 3

# A pivot below this share of the terms that cancelled in it is rounding error, and would make the factors grow.
cdef double NOISE = 3e-16
cdef double ANALYSIS_WORK = 60.0   # multiplications' worth per entry


cdef double find_residual(NewtonSystem s, const double* x, double dual_accuracy, double primal_accuracy) noexcept nogil:
    cdef Index j, n = s.problem.n
    cdef double product
    for j in range(s.problem.size):
        if j < n:
            product = column_dot(&s.problem.H, j, x) + column_dot(&s.problem.A, j, x + n) + s.added[j] * x[j]
        else:
            product = column_dot(&s.problem.rows, j - n, x) - s.added[j] * x[j]
        s.residual[j] = s.rhs[j] - product if s.added[j] < INFINITY else 0
    return max(norm(n, s.residual) / dual_accuracy, norm(s.problem.m, s.residual + n) / primal_accuracy)


cdef void factorize_with_backend(NewtonSystem s) noexcept with gil:
    cdef Index j, k, count = 0
    try:
        s.copy_matrix(&s.whole, &s.masked)
        for j in range(s.problem.size):
            s.masked.index[count], s.masked.value[count] = j, s.diagonal[j] if s.added[j] < INFINITY else s.sign[j]
            count += 1
            for k in range(s.whole.start[j] + 1, s.whole.start[j + 1]):
                if s.added[j] < INFINITY and s.added[s.whole.index[k]] < INFINITY:
                    s.masked.index[count], s.masked.value[count] = s.whole.index[k], s.whole.value[k]
                    count += 1
            s.masked.start[j + 1] = count
        s.failed = s.kept_error is not None or not s.backend.factorize(&s.masked)
        s.factor_work = s.backend.factor_work
    except BaseException as error:
        s.failed, s.kept_error = True, error


cdef void solve_with_backend(NewtonSystem s, double* x) noexcept with gil:
    cdef Index j
    try:
        if not s.failed:
            memcpy(s.vector.value, x, s.problem.size * sizeof(double))
            relist(&s.vector)
            s.backend.forward(&s.vector)
            s.backend.backward(&s.vector)
    except BaseException as error:
        s.failed, s.kept_error = True, error
    for j in range(s.problem.size):
        x[j] = NAN if s.failed else s.vector.value[j] if s.added[j] < INFINITY else 0


@cython.final
cdef class NewtonSystem(Owner):
    def __cinit__(self, Problem problem, backend):
        cdef Index j, size = problem.size
        cdef Owner temporary = Owner()
        cdef Index* nodes = temporary.indices(size)
        cdef Matrix K = Matrix(0, 0, NULL, NULL, NULL)
        cdef EliminationTree tree = EliminationTree()
        self.problem, self.sign = problem, self.flags(size)
        self.added, self.hessian_diagonal, self.diagonal = self.reals(size), self.reals(size), self.reals(size)
        self.residual, self.rhs = self.reals(size), self.reals(size)
        with nogil:
            for j in range(size):
                nodes[j], self.sign[j] = j, 1 if j < problem.n else -1
            problem.assemble(nodes, size, nodes, temporary, &K)
            for j in range(size):
                self.hessian_diagonal[j] = K.value[K.start[j]]
        self.work = ANALYSIS_WORK * nonzeros(&K)
        if backend is not None and size:
            self.backend, self.solve_work = make_factorizer(backend), nonzeros(&K)
            self.copy_matrix(&K, &self.whole)
            self.new_vector(&self.vector, size)
            return
        tree.analyze(&K, NULL)
        temporary.release_all()
        self.ldl = make_ldl(tree)
        self.ldl.rule = PivotRule(self.sign, 0, 1, NOISE)
        self.factor_work, self.solve_work = self.ldl.work, 2 * tree.entries + 4.0 * size

    cdef void factorize(self) noexcept nogil:
        cdef Index j
        for j in range(self.problem.size):
            self.diagonal[j] = self.hessian_diagonal[j] + self.sign[j] * self.added[j]
        if self.ldl is None:
            factorize_with_backend(self)
        else:
            self.ldl.factorize(self.diagonal)
        self.factorizations += 1
        self.work += self.factor_work

    cdef void solve(self, double* x) noexcept nogil:
        if self.ldl is None:
            solve_with_backend(self, x)
        else:
            self.ldl.solve(x)
        self.work += self.solve_work + 20.0 * self.problem.size

    cdef double solve_refined(self, double* x, double dual_accuracy, double primal_accuracy) noexcept nogil:
        cdef Index size = self.problem.size
        memcpy(self.rhs, x, size * sizeof(double))
        self.solve(x)
        cdef double before, error = find_residual(self, x, dual_accuracy, primal_accuracy)
        for _ in range(REFINEMENTS):
            if error <= 1:
                break
            self.solve(self.residual)
            memcpy(self.diagonal, self.residual, size * sizeof(double))
            axpy(size, 1, self.diagonal, x)
            before, error = error, find_residual(self, x, dual_accuracy, primal_accuracy)
            if not error < before:
                axpy(size, -1, self.diagonal, x)
                return before
            if error > 0.2 * before:
                break
        return error

    cdef int raise_kept_error(self) except -1:
        error, self.kept_error = self.kept_error, None
        if error is not None:
            raise error
        return 0
