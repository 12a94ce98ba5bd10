"""The Newton system as a sparse quasi-definite matrix."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from sqic_py.backends.factorizer cimport Factorizer, TriangularFactorizer
from sqic_py.core.budget cimport charge
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport NONE, Matrix, no_matrix, nonzeros
from sqic_py.core.work cimport ANALYSIS_WORK, BLAS3_WORK, COPY_WORK, OBJECT_WORK
from sqic_py.linalg.dissection cimport analyze_for
from sqic_py.linalg.elimination_tree cimport analyze_in_order
from sqic_py.linalg.ldl cimport PivotRule
from sqic_py.linalg.supernodal cimport make_ldl
from sqic_py.model.problem cimport kkt_entries

cdef double USUAL_FACTORIZATIONS = 12.0


cdef inline double preparation_work(SparseNewton s) noexcept nogil:
    """Of a factorization in a known order."""
    return 6 * OBJECT_WORK + 5 * COPY_WORK * kkt_entries(s.problem) + (0 if s.tree is None else s.tree.entries)


cdef int prepare_whole(SparseNewton s) except -1 with gil:
    cdef Owner temporary = Owner()
    cdef Matrix K = no_matrix()
    s.ldl = None
    s.release(s.nodes)
    s.release(s.sources)
    s.nodes, s.sources = NULL, NULL
    with nogil:
        s.problem.assemble_whole(temporary, &K)
    if not (s.is_analysed or s.tree is not None and s.tree.fits(&K)):
        s.tree = analyze_for(&K, USUAL_FACTORIZATIONS)
        charge(s.budget, s.tree.work)
    s.ldl, s.is_analysed = make_ldl(s.tree, &K), True
    s.whole_factor_work, s.whole_solve_work = s.ldl.factor_work, s.ldl.solve_work
    charge(s.budget, preparation_work(s))
    return 0


cdef int prepare_submatrix(SparseNewton s, const double* diagonal) except -1 with gil:
    cdef Owner temporary = Owner()
    cdef Matrix K = no_matrix()
    cdef Index j, step, count = 0, size = s.problem.size
    cdef Index* place = temporary.indices(size)
    cdef Index* order = temporary.indices(size)
    s.ldl, s.nodes = None, <Index*>s.resize(s.nodes, size, sizeof(Index))
    s.values, s.sign = <double*>s.resize(s.values, size, sizeof(double)), <Flag*>s.resize(s.sign, size, 1)
    with nogil:
        for step in range(size):
            j = s.tree.order[step]
            place[j], s.nodes[count], order[count] = count if fabs(diagonal[j]) < INFINITY else NONE, j, count
            count += place[j] != NONE
        s.problem.assemble(s.nodes, count, place, temporary, &K)
    s.ldl = make_ldl(analyze_in_order(&K, order), &K)
    charge(s.budget, preparation_work(s))
    return 0


cdef double remaining_flops(EliminationTree tree, const double* diagonal) noexcept nogil:
    """A column's entries are among its ancestors, and are taken to be removed as often as the later steps are."""
    cdef Index step
    cdef double kept = 0, flops = 0
    for step in range(tree.size - 1, -1, -1):
        if fabs(diagonal[tree.order[step]]) < INFINITY:
            kept += 1
            flops += 0.5 * (tree.count[step] * kept / (tree.size - step)) ** 2
    return flops


cdef const double* find_entry(const Matrix* M, Index row, Index column) noexcept:
    cdef Index middle, low = M.start[column], high = M.start[column + 1] - 1
    while low < high:
        middle = low + (high - low) // 2
        if M.index[middle] < row:
            low = middle + 1
        else:
            high = middle
    return M.value + low


cdef int find_sources(SparseNewton s) except -1:
    cdef const Matrix* triangle = &s.ldl.triangle
    cdef Index step, k, row, column, n = s.problem.n
    s.sources = <const double**>s.resize(NULL, nonzeros(triangle), sizeof(double*))
    for step in range(triangle.columns):
        for k in range(triangle.start[step], triangle.start[step + 1]):
            row = max(s.ldl.order[step], s.ldl.order[triangle.index[k]])
            column = min(s.ldl.order[step], s.ldl.order[triangle.index[k]])
            s.sources[k] = (find_entry(&s.problem.H, row, column) if row < n
                            else find_entry(&s.problem.A, row - n, column))
    return 0


@cython.final
cdef class SparseNewton(NewtonForm):
    def __cinit__(self, *_):
        self.name = "supernodal"

    cdef double analysis_work(self) noexcept nogil:
        return preparation_work(self) + (ANALYSIS_WORK * kkt_entries(self.problem) if self.tree is None else 0)

    cdef int reload(self) except -1:
        """A submatrix is assembled anew for each factorization anyway."""
        cdef Index k
        if self.ldl is None or self.nodes:
            return 0
        if self.sources == NULL:
            find_sources(self)
        for k in range(nonzeros(&self.ldl.triangle)):
            self.ldl.triangle.value[k] = self.sources[k][0]
        return 0

    cdef int plan(self, const double* diagonal) except -1 nogil:
        if not self.is_analysed:
            prepare_whole(self)
        cdef double share = 1, factor = self.whole_factor_work
        if BLAS3_WORK * self.tree.flops > preparation_work(self):
            share = remaining_flops(self.tree, diagonal) / self.tree.flops
        self.restricts = share * factor + preparation_work(self) < factor
        self.cost.factor = share * factor + preparation_work(self) if self.restricts else factor
        self.cost.solve = self.whole_solve_work * (share ** 0.5 if self.restricts else 1)
        return 0

    cdef int factorize(self, const double* diagonal, PivotRule rule) except -1 nogil:
        cdef Index k
        if self.restricts:
            prepare_submatrix(self, diagonal)
            for k in range(self.ldl.size):
                self.values[k], self.sign[k] = diagonal[self.nodes[k]], rule.sign[self.nodes[k]] if rule.sign else 0
            diagonal = self.values
            if rule.sign:
                rule.sign = self.sign
        elif self.nodes or self.ldl is None:
            prepare_whole(self)
        self.ldl.rule = rule
        self.ldl.factorize(diagonal)
        self.negative, self.cost.solve = self.ldl.negative_pivots(), self.ldl.solve_work
        charge(self.budget, self.ldl.factor_work)
        return 0

    cdef int solve(self, double* x) except -1 nogil:
        cdef Index k
        charge(self.budget, self.cost.solve)
        if self.nodes == NULL:
            self.ldl.solve(x)
            return 0
        for k in range(self.ldl.size):
            self.values[k] = x[self.nodes[k]]
        self.ldl.solve(self.values)
        memset(x, 0, self.problem.size * sizeof(double))
        for k in range(self.ldl.size):
            x[self.nodes[k]] = self.values[k]
        return 0

    cdef Factorizer export(self, const Index* place):
        cdef TriangularFactorizer factors = TriangularFactorizer()
        cdef Owner temporary = Owner()
        cdef Index k
        cdef Index* own_place = temporary.indices(self.ldl.size)
        for k in range(self.ldl.size):
            own_place[k] = place[self.nodes[k] if self.nodes else k]
        factors.take_from(self.ldl, own_place)
        factors.name, factors.factor_work = self.name, self.cost.factor + ANALYSIS_WORK * self.problem.product_work
        return factors
