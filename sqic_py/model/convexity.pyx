"""Proofs of convexity: H plus a share of its own diagonal has a Cholesky factor. That holds in any units."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from sqic_py.core.budget cimport charge
from sqic_py.core.memory cimport Owner
from sqic_py.core.tolerances cimport DOUBTFUL_CURVATURE, ROUNDING
from sqic_py.core.types cimport Index, Matrix, column_length, nonzeros
from sqic_py.core.work cimport ANALYSIS_WORK
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.dense_ldl cimport DenseLDL, envelope_work
from sqic_py.linalg.dissection cimport analyze_for
from sqic_py.linalg.ldl cimport LDL, PivotRule
from sqic_py.linalg.supernodal cimport make_ldl

cdef enum:
    BISECTIONS = 8


cdef bint is_diagonally_dominant(const Matrix* H, const double* diagonal, const double* weight) noexcept nogil:
    cdef Index j, k
    cdef double total
    for j in range(H.columns):
        total = 0
        for k in range(H.start[j], H.start[j + 1]):
            if H.index[k] != j:
                total += fabs(H.value[k]) * (weight[H.index[k]] if weight else 1)
        if total > diagonal[j] * (weight[j] if weight else 1):
            return False
    return True


@cython.final
cdef class ShiftedHessian(Owner):
    cdef Problem problem
    cdef Budget budget
    cdef LDL ldl
    cdef double* diagonal
    cdef double* weight
    cdef Flag* positive
    cdef Index* reach
    cdef const Flag* is_marked   # the diagonal entries that get a shift; NULL for all
    cdef double factor_work   # within that envelope

    def __cinit__(self, Problem problem, Budget budget):
        self.problem, self.budget = problem, budget
        self.diagonal, self.weight, self.positive = self.reals(problem.n), self.reals(problem.n), self.flags(problem.n)

    cdef bint is_dense_in_envelope(self) except -1:
        cdef const Matrix* H = &self.problem.H
        cdef Index j, end = 0
        cdef double squares = 0, entries = 0
        self.reach = <Index*>self.resize(self.reach, H.columns, sizeof(Index))
        for j in range(H.columns):
            self.reach[j] = end = max(end, j + 1, H.index[H.start[j + 1] - 1] + 1 if column_length(H, j) else 0)
            entries, squares = entries + (end - j), squares + (end - j) ** 2.0
        self.factor_work = envelope_work(H.columns, sqrt(squares / H.columns))
        return self.factor_work < ANALYSIS_WORK * nonzeros(H) or entries < 2.0 * nonzeros(H)

    cdef int load_dense(self) except -1:
        cdef Index j, n = self.problem.n
        cdef Index* nodes = self.indices(n)
        cdef DenseLDL ldl = DenseLDL() if self.ldl is None else self.ldl
        self.ldl, ldl.factor_work = ldl, self.factor_work
        with nogil:
            for j in range(n):
                nodes[j] = j
            ldl.clear(nodes, n, self.reach)
            for j in range(n):
                ldl.load_column(&self.problem.H, j, nodes, 0)
        return 0

    cdef bint is_definite(self, double share, double shift) except -1:
        """Each entry of a column adds its own rounding to the share."""
        cdef const Matrix* H = &self.problem.H
        cdef Index j, length
        for j in range(H.columns):
            length = column_length(H, j)
            self.diagonal[j] = self.problem.hessian_diagonal[j] * (1 + share + ROUNDING * length) if length else 1
            if self.is_marked == NULL or self.is_marked[j]:
                self.diagonal[j] += shift
            if not self.diagonal[j] > 0:
                return False
            self.weight[j], self.positive[j] = 1 / sqrt(self.diagonal[j]), 1
        # Dominance shows that the Cholesky factorization exists without computing it.
        if is_diagonally_dominant(H, self.diagonal, NULL) or is_diagonally_dominant(H, self.diagonal, self.weight):
            return True
        if self.is_dense_in_envelope():
            self.load_dense()
        elif self.ldl is None:
            self.ldl = make_ldl(analyze_for(H, 1), H)
        self.ldl.rule, self.ldl.halts = PivotRule(self.positive, 0, INFINITY, 0), True
        with nogil:
            self.ldl.factorize(self.diagonal)
        charge(self.budget, self.ldl.factor_work)
        return self.ldl.substituted == 0


cdef Convexity test_convexity(Problem problem, Budget budget) except? Convexity.UNTESTED:
    if nonzeros(&problem.H) == 0:
        return Convexity.CONVEX
    cdef ShiftedHessian hessian = ShiftedHessian(problem, budget)
    if hessian.is_definite(0, 0):
        return Convexity.CONVEX
    return Convexity.NEARLY_CONVEX if hessian.is_definite(DOUBTFUL_CURVATURE, 0) else Convexity.NONCONVEX


cdef bint looks_convex(Problem problem, Budget budget) except -1:
    # A large entry elsewhere may only mean other units, so it excuses no more than this.
    cdef double noise = min(5 * ROUNDING * norm(problem.n, problem.hessian_norm), 0.1 * DOUBTFUL_CURVATURE)
    return ShiftedHessian(problem, budget).is_definite(DOUBTFUL_CURVATURE, noise)


cdef double least_convex_shift(Problem problem, const Flag* is_marked, Budget budget) except -1:
    cdef ShiftedHessian hessian = ShiftedHessian(problem, budget)
    cdef Index j
    cdef double middle, low = 0, high = 0
    hessian.is_marked = is_marked
    for j in range(problem.n):
        high = max(high, is_marked[j] * problem.hessian_norm[j])
    # A shift that only the doubt about the other curvature makes large enough is no answer.
    cdef double most = high / sqrt(DOUBTFUL_CURVATURE)
    while not hessian.is_definite(DOUBTFUL_CURVATURE, high):
        if not high < most:
            return INFINITY
        low, high = high, 4 * high
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if hessian.is_definite(DOUBTFUL_CURVATURE, middle) else (middle, high)
    return high + (high - low)
