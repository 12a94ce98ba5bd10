"""The variable-reduction KKT solver."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memmove

from sqic_py.core.budget cimport Budget, charge
from sqic_py.core.tolerances cimport NOISE
from sqic_py.core.work cimport BLAS3_WORK, VECTOR_WORK
from sqic_py.kkt.factors cimport Factors
from sqic_py.model.problem cimport BASIC, HELD, Problem, add_constraint_column, constraint_column_dot
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.sparse cimport (add_product, add_vector, assign, clear, form_magnitude, insert, largest,
                                    move_permuted, rescale)
from sqic_py.core.types cimport NONE, column_length, nonzeros

# Choosing B favours stability, since the size of Z limits the accuracy of everything after it.
cdef double SELECTION_THRESHOLD = 0.75
cdef double SELECTION_RANK_TOLERANCE = 1e-10
# Result 5.1: Sᵀz counts as zero below this share of z, where rounding alone could have made it.
cdef double DEPENDENCE = 1e-13
# Curvature below this share of ‖z‖² could come from the rounding errors in z alone.
cdef double ROUNDING_CURVATURE = 1e-10


cdef int gather_basis(VariableReduction vr) except -1 nogil:
    cdef Index j, k, e, count = 0, m = vr.problem.m, n = vr.problem.n
    cdef const Matrix* A = &vr.problem.A
    cdef Py_ssize_t entries = 0
    for k in range(m):
        entries += column_length(A, vr.in_slot[k]) if vr.in_slot[k] < n else 1
    vr.shape_matrix(&vr.B, m, m, entries)
    for k in range(m):
        j = vr.in_slot[k]
        if j < n:
            for e in range(A.start[j], A.start[j + 1]):
                vr.B.index[count], vr.B.value[count] = A.index[e], A.value[e]
                count += 1
        else:
            vr.B.index[count], vr.B.value[count] = j - n, -1
            count += 1
        vr.B.start[k + 1] = count
    return 0


cdef bint select_columns(VariableReduction vr, const Flag* state) except -1 nogil:
    """Gives each row a slot: its basic slack, or a pivot in the LU factors of A_Bᵀ, or its slack after all."""
    cdef Index i, k, count = 0, m = vr.problem.m, n = vr.problem.n
    cdef const Matrix* rows = &vr.problem.rows
    vr.shape_matrix(&vr.B, n, m, nonzeros(rows))
    for i in range(m):
        vr.in_slot[i] = n + i
        if state[n + i] != BASIC:
            for k in range(rows.start[i], rows.start[i + 1]):
                vr.B.index[count], vr.B.value[count] = rows.index[k], rows.value[k]
                count += state[rows.index[k]] == BASIC
        vr.B.start[i + 1] = count
    if count:
        if not vr.selection.eliminate(&vr.B, SELECTION_THRESHOLD, SELECTION_RANK_TOLERANCE, vr.budget):
            return False
        for k in range(vr.selection.rank):
            vr.in_slot[vr.selection.pivot_column[k]] = vr.selection.pivot_row[k]
    return True


cdef inline void solve_for_multipliers(VariableReduction vr, const Vector* gradient, Vector* dual,
                                       bint keep) noexcept nogil:
    cdef Index j, k
    clear(dual)
    for k in range(gradient.count):
        j = gradient.index[k]
        if vr.slot[j] != NONE:
            insert(dual, vr.slot[j], gradient.value[j])
    if dual.count:
        vr.lu.solve_transposed(dual, keep)


cdef inline void reduce(VariableReduction vr, const Vector* gradient, const Vector* dual, Index first,
                        double* result) noexcept nogil:
    """Zᵀg from entry `first` on, given the multipliers B⁻ᵀg."""
    cdef Index k
    for k in range(first, vr.superbasics):
        result[k] = gradient.value[vr.superbasic[k]]
        if dual.count:
            result[k] -= constraint_column_dot(vr.problem, vr.superbasic[k], dual.value)


cdef inline void expand(VariableReduction vr, Index first, Index end) noexcept nogil:
    """step ← Z·reduced, on a range of its columns."""
    cdef Index k
    clear(&vr.step)
    for k in range(first, end):
        if vr.reduced[k] != 0:
            add_constraint_column(vr.problem, vr.superbasic[k], -vr.reduced[k], &vr.by_slot)
            insert(&vr.step, vr.superbasic[k], vr.reduced[k])
    if vr.by_slot.count:
        vr.lu.solve(&vr.by_slot, False)
        move_permuted(&vr.by_slot, vr.in_slot, &vr.step)


cdef inline void drop_noise(Index size, double* x) noexcept nogil:
    """Rotations leave rounding where R had zeros."""
    cdef Index k
    cdef double threshold = NOISE * norm(size, x)
    for k in range(size if threshold < INFINITY else 0):
        x[k] = x[k] if fabs(x[k]) > threshold else 0


cdef Outcome complete_solve(VariableReduction vr, Vector* primal, Vector* dual, Index leaving) noexcept nogil:
    """Minimizes over the null space from the point in `solution`: equations (5.4) and (5.5)."""
    cdef bint keep = leaving != NONE and vr.slot[leaving] != NONE
    charge(vr.budget, add_product(&vr.problem.H, &vr.solution, -1, primal))
    solve_for_multipliers(vr, primal, dual, keep)
    if keep:
        assign(dual, &vr.row)
        vr.row_variable = leaving
    reduce(vr, primal, dual, 0, vr.reduced)
    if vr.superbasics and norm(vr.superbasics, vr.reduced) > (DEPENDENCE * largest(dual) if keep else 0):
        vr.cholesky.solve(vr.reduced)
        drop_noise(vr.superbasics, vr.reduced)
        expand(vr, 0, vr.superbasics)
        add_vector(&vr.step, 1, &vr.solution)
        charge(vr.budget, add_product(&vr.problem.H, &vr.step, -1, primal)
               + VECTOR_WORK * vr.superbasics * (vr.superbasics + 30.0))
        solve_for_multipliers(vr, primal, dual, False)
    assign(&vr.solution, primal)
    clear(&vr.solution)
    return Outcome.PROCEED


cdef void keep_column(VariableReduction vr, Index variable) noexcept nogil:
    if vr.column_variable != variable:
        clear(&vr.column)
        add_constraint_column(vr.problem, variable, 1, &vr.column)
        vr.lu.solve(&vr.column, True)
        vr.column_variable = variable


cdef double weigh_superbasics(VariableReduction vr, Index leaving) noexcept nogil:
    """Sets `reduced` to Sᵀz, where Bᵀz is the leaving variable's unit vector, and returns its size."""
    cdef Index k
    if vr.row_variable != leaving:
        clear(&vr.row)
        insert(&vr.row, vr.slot[leaving], 1)
        vr.lu.solve_transposed(&vr.row, True)
        vr.row_variable = leaving
    for k in range(vr.superbasics):
        vr.reduced[k] = constraint_column_dot(vr.problem, vr.superbasic[k], vr.row.value)
    return norm(vr.superbasics, vr.reduced)


cdef Outcome replace_in_basis(VariableReduction vr, Index entering, Index leaving) except Outcome.RAISED nogil:
    cdef Index slot = vr.slot[leaving]
    keep_column(vr, entering)
    vr.in_slot[slot], vr.slot[entering], vr.slot[leaving] = entering, slot, NONE
    vr.column_variable = vr.row_variable = NONE
    if vr.lu.replace(slot, vr.column.value[slot]) or vr.factorize_basis() == Outcome.PROCEED:
        return Outcome.PROCEED
    return Outcome.TROUBLE


cdef inline void forget_superbasic(VariableReduction vr, Index k) noexcept nogil:
    vr.superbasics -= 1
    memmove(vr.superbasic + k, vr.superbasic + k + 1, (vr.superbasics - k) * sizeof(Index))
    charge(vr.budget, VECTOR_WORK * <double>vr.superbasics ** 2)


cdef double curvature_scale(Problem problem, const Vector* z) noexcept nogil:
    cdef Index j, k
    cdef double total = 0, length = 0, steepest = 0
    for k in range(z.count):
        j = z.index[k]
        total += problem.hessian_norm[j] * z.value[j] * z.value[j]
        length += z.value[j] * z.value[j]
        steepest = max(steepest, problem.hessian_norm[j])
    return form_magnitude(&problem.H, z) + 1e-3 * total + ROUNDING_CURVATURE * steepest * length if steepest else 1


@cython.final
cdef class VariableReduction(KKTSolver):
    def __cinit__(self, Problem problem, Budget budget):
        self.problem, self.budget, self.lu = problem, budget, BasisLU(problem.m, budget)
        self.cholesky, self.selection = UpdatedCholesky(), Markowitz()
        self.in_slot, self.slot = self.indices(problem.m), self.indices(problem.size)
        self.superbasic, self.reduced = self.indices(problem.n + 1), self.reals(problem.n + 1)
        self.new_vector(&self.solution, problem.size)
        self.new_vector(&self.step, problem.size)
        self.new_vector(&self.by_slot, problem.m)
        self.new_vector(&self.column, problem.m)
        self.new_vector(&self.row, problem.m)

    cdef Outcome factorize_basis(self) except Outcome.RAISED nogil:
        gather_basis(self)
        self.column_variable = self.row_variable = NONE
        return self.lu.factorize(&self.B)

    cdef Outcome adopt(self, ReducedHessianFactors kept, const Flag* state) except Outcome.RAISED:
        cdef Index j, k, m = self.problem.m, unmatched = m + kept.cholesky.size
        for j in range(self.problem.size):
            self.slot[j] = NONE
            unmatched -= state[j] == BASIC
        for k in range(m + kept.cholesky.size):
            if unmatched or state[kept.members[k]] != BASIC:
                return Outcome.TROUBLE
        for k in range(m):
            self.in_slot[k], self.slot[kept.members[k]] = kept.members[k], k
        self.superbasics, self.updates = kept.cholesky.size, 1
        memcpy(self.superbasic, kept.members + m, self.superbasics * sizeof(Index))
        self.cholesky.copy_from(kept.cholesky)
        return self.factorize_basis()

    cdef Factors kept_factors(self):
        cdef Index m = self.problem.m
        cdef ReducedHessianFactors kept = ReducedHessianFactors()
        kept.basics, kept.members, kept.cholesky = m, kept.indices(m + self.superbasics), UpdatedCholesky()
        memcpy(kept.members, self.in_slot, m * sizeof(Index))
        memcpy(kept.members + m, self.superbasic, self.superbasics * sizeof(Index))
        kept.cholesky.copy_from(self.cholesky)
        return kept

    cdef Outcome partition(self, Flag* state) except Outcome.RAISED nogil:
        cdef Index j, k, basic = 0, m = self.problem.m
        for j in range(self.problem.size):
            self.slot[j] = NONE
            if state[j] == BASIC:
                if basic < m:
                    self.in_slot[basic] = j
                basic += 1
        if basic != m and not select_columns(self, state):
            return self.budget.poll()
        cdef Outcome outcome = self.factorize_basis()
        while outcome == Outcome.TROUBLE:
            self.lu.pair_unpivoted(self.in_slot, self.problem.n)
            outcome = self.factorize_basis()
        if outcome != Outcome.PROCEED:
            return outcome
        self.slacks_added = 0
        for k in range(m):
            j = self.in_slot[k]
            self.slacks_added += state[j] != BASIC
            self.slot[j], state[j] = k, BASIC
        self.superbasics = self.cholesky.size = self.updates = 0
        for j in range(self.problem.size):
            if state[j] == BASIC and self.slot[j] == NONE:
                self.superbasic[self.superbasics] = j
                self.superbasics += 1
        return Outcome.PROCEED

    cdef Outcome factorize_reduced_hessian(self, Flag* state, double allowance) except Outcome.RAISED nogil:
        cdef Index k, count = self.superbasics
        cdef double* row
        cdef Outcome outcome
        if count == 0 or nonzeros(&self.problem.H) == 0:
            self.hold_superbasics(state, 0)
            return Outcome.PROCEED
        self.cholesky.make_room(count)
        for k in range(count):
            outcome = self.budget.poll()
            if outcome != Outcome.PROCEED:
                return outcome
            self.reduced[k] = 1
            expand(self, k, k + 1)
            self.reduced[k] = curvature_scale(self.problem, &self.step)
            charge(self.budget, add_product(&self.problem.H, &self.step, 1, &self.solution) + 2 * count)
            solve_for_multipliers(self, &self.solution, &self.by_slot, False)
            row = self.cholesky.R + k * self.cholesky.stride
            reduce(self, &self.solution, &self.by_slot, k, row)
            row[k] += allowance * self.reduced[k]
            clear(&self.solution)
            clear(&self.by_slot)
        self.cholesky.factorize(count, self.reduced)
        charge(self.budget, BLAS3_WORK * <double>count ** 3 / 3)
        for k in range(count):
            self.cholesky.order[k] = self.superbasic[self.cholesky.order[k]]
        self.superbasics = self.cholesky.size
        for k in range(count):
            self.superbasic[k] = self.cholesky.order[k]
            if k >= self.superbasics:
                state[self.superbasic[k]] = HELD
        return Outcome.PROCEED

    cdef void hold_superbasics(self, Flag* state, Index kept) noexcept nogil:
        cdef Index k
        for k in range(kept, self.superbasics):
            state[self.superbasic[k]] = HELD
        self.superbasics, self.cholesky.size = min(kept, self.superbasics), 0

    cdef Outcome solve(self, Vector* primal, Vector* dual) except Outcome.RAISED nogil:
        if dual.count:
            self.lu.solve(dual, False)
            move_permuted(dual, self.in_slot, &self.solution)
        return complete_solve(self, primal, dual, NONE)

    cdef Outcome solve_entering(self, Index variable, Vector* primal, Vector* dual) except Outcome.RAISED nogil:
        keep_column(self, variable)
        assign(&self.column, dual)
        rescale(dual, -1)
        move_permuted(dual, self.in_slot, &self.solution)
        insert(&self.solution, variable, 1)
        return complete_solve(self, primal, dual, NONE)

    cdef Outcome solve_leaving(self, Index variable, Vector* primal, Vector* dual) except Outcome.RAISED nogil:
        insert(primal, variable, 1)
        return complete_solve(self, primal, dual, variable)

    cdef Outcome enter(self, Index entering, const double* p, double curvature) except Outcome.RAISED nogil:
        cdef Index k
        for k in range(self.superbasics):
            self.reduced[k] = p[self.superbasic[k]]
        self.cholesky.append(self.reduced, curvature)
        self.superbasic[self.superbasics] = entering
        self.superbasics += 1
        self.updates += 1
        return Outcome.PROCEED

    cdef Outcome leave(self, Index leaving) except Outcome.RAISED nogil:
        cdef Index successor, k = 0
        self.updates += 1
        if self.slot[leaving] == NONE:
            while k < self.superbasics and self.superbasic[k] != leaving:
                k += 1
            if k == self.superbasics:
                return Outcome.TROUBLE
            self.cholesky.remove(k)
            forget_superbasic(self, k)
            return Outcome.PROCEED
        cdef double pivot = weigh_superbasics(self, leaving)
        if not 0 < pivot < INFINITY:
            return Outcome.TROUBLE
        while fabs(self.reduced[k]) != pivot:
            k += 1
        successor = self.superbasic[k]
        self.cholesky.eliminate(k, self.reduced)
        forget_superbasic(self, k)
        return replace_in_basis(self, successor, leaving)

    cdef Outcome exchange(self, Index entering, Index leaving, const double* p,
                          double curvature) except Outcome.RAISED nogil:
        if self.slot[leaving] != NONE and weigh_superbasics(self, leaving) <= DEPENDENCE * fabs(p[leaving]):
            self.updates += 1
            return replace_in_basis(self, entering, leaving)
        # Z changes as well. R may be singular between these two steps.
        self.enter(entering, p, curvature)
        return self.leave(leaving)

    cdef bint is_worn(self) noexcept nogil:
        return self.lu.is_worn()
