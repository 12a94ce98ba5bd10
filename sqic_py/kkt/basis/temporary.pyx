"""Temporary constraints that make a basis second-order consistent for block LU."""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy

from sqic_py.model.problem cimport BASIC, HELD
from sqic_py.core.budget cimport charge
from sqic_py.core.work cimport ANALYSIS_WORK
from sqic_py.linalg.elimination_tree cimport analyze
from sqic_py.linalg.ldl cimport LDL, PivotRule
from sqic_py.core.memory cimport Owner
from sqic_py.linalg.sparse cimport add_column, clear, column_norm
from sqic_py.linalg.supernodal cimport make_ldl
from sqic_py.core.types cimport NONE, Index, Matrix, Pool, Vector, column_length, no_matrix, nonzeros, push

cdef double PENALTY = 1e3          # ρ over max|H|: enough to expose the null space, and leaves digits for it
cdef double LEAST_PIVOT = 1e-10    # in a definite factorization, where the diagonal is at most one
cdef double STABLE_PIVOT = 1e-6    # in an indefinite one, whose growth is the inverse of this
cdef double DENSE_ROW = 3.0        # times √n entries: such a row stays out of AᵀA
cdef double MAX_GROWTH = 50.0      # entries of the penalty matrix, or of V, per entry of the data


@cython.final
cdef class PenaltyMatrix(Owner):
    """H_B + ρA_BᵀA_B without its dense rows, scaled so that no entry exceeds one."""

    cdef Problem problem
    cdef Index size, active_rows
    cdef Index* variable
    cdef Index* place
    cdef Flag* penalised
    cdef double* scale
    cdef double* diagonal
    cdef double allowance
    cdef LDL ldl

    cdef bint select(self, Problem problem, const Flag* state) except -1:
        cdef Index i, j, k, length
        cdef double entries = 0, dense = max(30.0, DENSE_ROW * sqrt(problem.n))
        self.problem, self.penalised = problem, self.flags(problem.m)
        self.variable, self.place = self.indices(problem.n), self.indices(problem.n)
        for j in range(problem.n):
            self.variable[self.size], self.place[j] = j, self.size if state[j] == BASIC else NONE
            self.size += state[j] == BASIC
        for i in range(problem.m):
            if state[problem.n + i] == BASIC:
                continue
            self.active_rows += 1
            length = 0
            for k in range(problem.rows.start[i], problem.rows.start[i + 1]):
                length += state[problem.rows.index[k]] == BASIC
            if length <= dense:
                self.penalised[i] = True
                entries += <double>length * length
        self.allowance = MAX_GROWTH * (<double>nonzeros(&problem.H) + nonzeros(&problem.A) + problem.size)
        return entries <= self.allowance

    cdef int form(self, Pool* entries, Index* start) except -1 nogil:
        cdef Index i, j, k, e
        cdef const Matrix* A = &self.problem.A
        cdef double steepest = 0
        cdef Vector column = Vector(0, 0, NULL, NULL)
        self.new_vector(&column, self.problem.n)
        for k in range(self.size):
            steepest = max(steepest, self.problem.hessian_norm[self.variable[k]])
        cdef double penalty = PENALTY * steepest if steepest else 1
        for k in range(self.size):
            j = self.variable[k]
            for e in range(A.start[j], A.start[j + 1]):
                if self.penalised[A.index[e]]:
                    add_column(&self.problem.rows, A.index[e], penalty * A.value[e], &column)
            self.scale[k] = column.value[j] + self.problem.hessian_norm[j]
            self.scale[k] = 1 / sqrt(self.scale[k]) if self.scale[k] > 0 else 1
            add_column(&self.problem.H, j, 1, &column)
            self.diagonal[k] = column.value[j] * self.scale[k] * self.scale[k]
            self.reserve(entries, column.count)
            for e in range(column.count):
                i = column.index[e]
                if self.place[i] != NONE:
                    push(entries, self.place[i], column.value[i] * self.scale[k])
            start[k + 1] = entries.count
            clear(&column)
        for e in range(entries.count):
            entries.value[e] *= self.scale[entries.index[e]]
        return 0

    cdef int factorize(self, bint definite, Budget budget) except -1:
        """A pivot that is too small, or negative where `definite`, removes its variable."""
        cdef Index k
        cdef Pool entries = Pool(0, 0, NULL, NULL)
        cdef Index* start = self.indices(self.size + 1)
        cdef Flag* positive = self.flags(self.size)
        self.scale, self.diagonal = self.reals(self.size), self.reals(self.size)
        with nogil:
            self.form(&entries, start)
        cdef Matrix M = Matrix(self.size, self.size, start, entries.index, entries.value, False)
        self.ldl = make_ldl(analyze(&M), &M)
        charge(budget, ANALYSIS_WORK * entries.count + self.ldl.factor_work)
        for k in range(self.size):
            positive[k] = 1
        self.ldl.rule = PivotRule(NULL, STABLE_PIVOT, INFINITY, 0)
        if definite:
            self.ldl.rule = PivotRule(positive, LEAST_PIVOT, INFINITY, 0)
        with nogil:
            self.ldl.factorize(self.diagonal)
        return 0

    cdef void hold_removed(self, Flag* state) noexcept:
        cdef Index step
        cdef const Index* order = self.ldl.tree.order
        for step in range(self.size):
            if self.ldl.pivot[step] == 0:
                state[self.variable[order[step]]] = HELD

    cdef int append_constraints(self, const Matrix* L, Matrix* rows, Index row) except -1:
        cdef Index step, k, node, count = rows.start[row]
        cdef const Index* order = self.ldl.tree.order
        cdef double size
        for step in range(self.size):
            if self.ldl.pivot[step] >= 0:
                continue
            rows.index[count], rows.value[count] = self.variable[order[step]], 1 / self.scale[order[step]]
            count += 1
            for k in range(L.start[step], L.start[step + 1]):
                node = order[L.index[k]]
                rows.index[count], rows.value[count] = self.variable[node], L.value[k] / self.scale[node]
                count += L.value[k] != 0 and self.ldl.pivot[L.index[k]] != 0
            rows.start[row + 1] = count
            size = column_norm(rows, row)
            for k in range(rows.start[row], count):
                rows.value[k] /= size
            row += 1
        return 0


cdef bint hold_variables(Problem problem, Flag* state, Budget budget) except -1:
    cdef PenaltyMatrix penalty = PenaltyMatrix()
    if not penalty.select(problem, state):
        return False
    penalty.factorize(True, budget)
    penalty.hold_removed(state)
    return True


cdef Problem with_temporary_constraints(Problem problem, Flag* state, Budget budget):
    cdef PenaltyMatrix penalty = PenaltyMatrix()
    cdef Matrix L = no_matrix(), rows = no_matrix()
    cdef Index j, count, n = problem.n, m = problem.m
    cdef Py_ssize_t entries = 0
    if not penalty.select(problem, state):
        return None
    penalty.factorize(False, budget)
    penalty.ldl.export(penalty, &L)
    count = penalty.ldl.negative_pivots()
    for j in range(penalty.size):
        if penalty.ldl.pivot[j] < 0:
            entries += column_length(&L, j) + 1
    # The paper's limit on their number (§7.1).
    if count == 0 or count > max(10, (penalty.size - penalty.active_rows) // 2) or entries > penalty.allowance:
        return None

    cdef Problem extended = Problem()
    extended.allocate(n, m + count)
    penalty.shape_matrix(&rows, n, m + count, nonzeros(&problem.rows) + entries)
    memcpy(rows.start, problem.rows.start, (m + 1) * sizeof(Index))
    memcpy(rows.index, problem.rows.index, nonzeros(&problem.rows) * sizeof(Index))
    memcpy(rows.value, problem.rows.value, nonzeros(&problem.rows) * sizeof(double))
    penalty.append_constraints(&L, &rows, m)
    extended.transpose(&rows, &extended.A)
    extended.copy_matrix(&problem.H, &extended.H)
    extended.complete()
    for j in range(extended.size):
        if j < problem.size:
            extended.c[j], extended.lower[j], extended.upper[j] = problem.c[j], problem.lower[j], problem.upper[j]
        else:
            extended.lower[j], extended.upper[j] = -INFINITY, INFINITY
    penalty.hold_removed(state)
    return extended
