"""The iterate of the active-set methods, and its search directions."""

cimport cython
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.math cimport INFINITY
from libc.string cimport memcmp, memcpy, memset

from sqic_py.core.budget cimport charge
from sqic_py.core.tolerances cimport FLAT, NOISE, ROUNDING
from sqic_py.core.types cimport NONE, column_length, nonzeros
from sqic_py.core.work cimport PRECISE_WORK
from sqic_py.linalg.dense cimport either, norm
from sqic_py.linalg.precise cimport Sum, less, precise_dot, rounded
from sqic_py.linalg.products cimport add_matrix_product
from sqic_py.linalg.refinement cimport iterative_refinement
from sqic_py.linalg.sparse cimport (accumulate, add_product, add_to_dense, add_vector, clear, form_magnitude, inner,
                                    insert, largest, prune, rescale)
from sqic_py.model.problem cimport BASIC, add_constraint_column, is_linear, reduced_cost
from sqic_py.model.units cimport nearest_power_of_two

cdef enum:
    REFINEMENTS = 12
    AGED = 20   # updates

cdef double FIRST_TARGET = 1e-10   # a tenth of the default tolerance, to leave room for unscaling
cdef double LARGE = 1e4            # past this size of an iterate, its rounding errors would reach the target
cdef double REFINED = 1e-3         # share of the target at which refinement stops
cdef double ROUGH = 0.1            # and at which it stops while more iterations are to come
cdef double UNSTABLE = 1e-4        # relative error of a solve at which updated factors are given up at once
cdef double INACCURATE = 1e-8      # and at which they are given up once they have aged
cdef double ITERATION_WORK = 1000.0   # the calls and branches of an iteration
cdef double TOUCH_WORK = 14.0         # for each entry of its directions: ratio test, pricing and the move


cdef double find_curvature(Iterate it, Direction* d) noexcept nogil:
    """Sets d.z to Hp, and returns its size."""
    cdef Index j, k
    cdef double entry, terms = 0, length = 0
    for k in range(d.x.count):
        j = d.x.index[k]
        entry = fabs(d.x.value[j])
        length, terms = max(length, entry), terms + it.problem.hessian_norm[j] * entry * entry
    charge(it.budget, add_product(&it.problem.H, &d.x, 1, &d.z) + 4 * d.x.count)
    cdef double size = largest(&d.z)
    d.length, d.curvature = length, inner(&d.x, d.z.value) if d.z.count else 0
    # `terms` bounds the size of the curvature's terms. Their true size is worth computing only in case of doubt.
    cdef double noise = length * (1e-2 * size + 1e-10 * it.steepest * length)
    cdef double flat = it.flat_below if d.curvature < 0 else it.flat_above
    if d.curvature != 0 and fabs(d.curvature) <= 100 * max(flat, FLAT) * (terms + noise):
        terms = form_magnitude(&it.problem.H, &d.x)
    d.rounding = flat * terms + it.flat_above * noise
    if fabs(d.curvature) <= d.rounding:
        d.curvature = 0
    return size


cdef double keep_nonbasic(Direction* d, const Flag* state, Index pivot, double noise) noexcept nogil:
    """Drops the other entries of d.z, which would be zero but for rounding, and returns the largest of them."""
    cdef Index j, k, count = 0
    cdef Vector z = d.z
    cdef double value, kept, dropped = 0, reach = 0
    cdef bint keeps
    for k in range(z.count):
        j = z.index[k]
        value = z.value[j]
        keeps = (j == pivot) | ((state[j] != BASIC) & (fabs(value) > noise))
        kept = either(keeps, value, 0)
        z.index[count], z.value[j], count = j, kept, count + keeps
        dropped, reach = max(dropped, fabs(value - kept)), max(reach, fabs(kept))
    d.z.count, d.reach = count, reach
    return dropped


cdef void complete(Iterate it, Direction* d, Index pivot, bint newton) noexcept nogil:
    """From the solution in d.x and `dual`: the curvature, and the change Hp + Aᵀw of the reduced costs."""
    cdef Index j, k, n = it.problem.n
    cdef double size = 0
    if is_linear(it.problem):
        d.length, d.curvature, d.rounding = largest(&d.x), 0, 0
    else:
        size = find_curvature(it, d)
    charge(it.budget, add_product(&it.problem.rows, &it.dual, 1, &d.z))
    cdef Vector z = d.z, dual = it.dual
    for k in range(dual.count):
        j = dual.index[k]
        insert(&z, n + j, -dual.value[j])
        size = max(size, fabs(dual.value[j]))
    d.z.count, d.error = z.count, 0
    if pivot != NONE:
        it.edge, it.dual = it.dual, it.edge
    clear(&it.dual)
    charge(it.budget, 3 * d.z.count)
    if newton:
        return
    if nonzeros(&it.problem.H):
        size += 1e-3 * it.steepest * d.length
    cdef double residual = keep_nonbasic(d, it.state, pivot, NOISE * size)
    if pivot != NONE:
        residual = max(residual, fabs(d.z.value[pivot] - 1))
    if residual > 0:
        d.error = residual / size


cdef void settle_dependence(Direction* u, Index leaving) noexcept nogil:
    """Result 3.3: u is zero, or else u_r = uᵀHu > 0. Where those two differ, u is rounding error."""
    if fabs(u.x.value[leaving] - u.curvature) < 0.1 * u.curvature:
        u.curvature = u.x.value[leaving]
    else:
        clear(&u.x)
        u.curvature = u.length = 0


cdef inline void reset(Iterate it, Direction* d) noexcept nogil:
    clear(&d.x)
    clear(&d.z)
    clear(&it.dual)


cdef inline double relative_error(Iterate it) noexcept nogil:
    return max(it.row_error / it.primal_tolerance, it.stationarity / it.dual_tolerance)


cdef void sum_plainly(Iterate it) noexcept nogil:
    cdef Index i, n = it.problem.n
    cdef double activity
    cdef bint is_basic
    memset(it.row_residual, 0, it.problem.m * sizeof(double))
    add_matrix_product(&it.problem.A, &it.problem.rows, 1, it.x, it.row_residual)
    for i in range(it.problem.m):
        activity, is_basic = it.row_residual[i], it.state[n + i] == BASIC
        it.x[n + i], it.z[n + i] = either(is_basic, activity, it.x[n + i]), either(is_basic, 0, it.z[n + i])
        it.row_residual[i], it.y[i] = it.x[n + i] - activity, it.z[n + i] - it.cost[n + i]
    memcpy(it.z, it.cost, n * sizeof(double))
    add_matrix_product(&it.problem.H, &it.problem.H, 1, it.x, it.z)
    add_matrix_product(&it.problem.rows, &it.problem.A, -1, it.y, it.z)


cdef void sum_precisely(Iterate it) noexcept nogil:
    cdef Index i, j, n = it.problem.n
    cdef Sum activity
    for i in range(it.problem.m):
        activity = precise_dot(&it.problem.rows, i, it.x)
        if it.state[n + i] == BASIC:
            it.x[n + i], it.z[n + i], it.row_residual[i] = rounded(activity), 0, 0
        else:
            it.row_residual[i] = -less(activity, it.x[n + i])
        it.y[i] = it.z[n + i] - it.cost[n + i]
    for j in range(n):
        it.z[j] = rounded(reduced_cost(it.problem, j, it.cost[j], it.x, it.y))


cdef double size_that_rounds(Iterate it) noexcept nogil:
    """A variable that lies on its bound and is in no row brings no error, however large it is."""
    cdef Index j
    cdef double size = 0
    for j in range(it.problem.n):
        if it.state[j] == BASIC or column_length(&it.problem.A, j):
            size = max(size, fabs(it.x[j]))
    return size


cdef void measure(Iterate it, bint precisely) noexcept nogil:
    cdef Index j, n = it.problem.n
    cdef double stationarity = 0, curved = 0, is_basic
    if precisely:
        sum_precisely(it)
    else:
        sum_plainly(it)
    for j in range(n):
        is_basic = it.state[j] == BASIC
        stationarity = max(stationarity, is_basic * fabs(it.z[j]))
        curved = max(curved, is_basic * it.problem.hessian_norm[j] * fabs(it.x[j]))
    cdef double primal_size = norm(n, it.x), dual_size = max(norm(it.problem.m, it.y), curved)
    it.row_error = norm(it.problem.m, it.row_residual)
    it.stationarity = stationarity if primal_size + norm(n, it.z) < INFINITY else INFINITY
    if primal_size > LARGE:
        primal_size = size_that_rounds(it)
    it.primal_tolerance = it.primal_target * max(1.0, primal_size / LARGE)
    it.dual_tolerance = it.dual_target * max(1.0, dual_size / LARGE)
    cdef double rounding = 0 if it.is_careful else ROUNDING
    it.is_refined = (it.row_error <= max(REFINED * it.primal_tolerance, rounding * primal_size)
                     and it.stationarity <= max(REFINED * it.dual_tolerance, rounding * dual_size))
    charge(it.budget, (PRECISE_WORK if precisely else 0.6) * it.problem.product_work + 4.0 * it.problem.size)
    it.evaluated = True


cdef Outcome solve_from_basis(Iterate it) except Outcome.RAISED nogil:
    """An LP's basic variables and multipliers, with no trace of the way to this basis. Where the basis has a whole
    inverse, as on a network, whole data give whole numbers."""
    cdef Index j, n = it.problem.n
    cdef Vector* basic = &it.correction
    clear(basic)
    clear(&it.dual)
    for j in range(it.problem.size):
        if it.state[j] == BASIC:
            insert(basic, j, it.cost[j])
            it.x[j] = 0
        elif it.x[j] != 0:
            add_constraint_column(it.problem, j, -it.x[j], &it.dual)
    # The solvers expect right-hand sides of size one. Without curvature the two do not mix.
    cdef double primal_size = nearest_power_of_two(largest(&it.dual)), dual_size = nearest_power_of_two(largest(basic))
    rescale(&it.dual, 1 / primal_size)
    rescale(basic, 1 / dual_size)
    cdef Outcome outcome = it.kkt.solve(basic, &it.dual)
    add_to_dense(basic, primal_size, it.x)
    memcpy(it.z + n, it.cost + n, it.problem.m * sizeof(double))
    add_to_dense(&it.dual, dual_size, it.z + n)
    clear(&it.dual)
    charge(it.budget, 3.0 * it.problem.size)
    it.solved = it.iterations
    return outcome


cdef Outcome approach_minimizer(Iterate it) except Outcome.RAISED nogil:
    """One solve, and plain sums: most bases need no more."""
    cdef Outcome outcome = Outcome.PROCEED
    if is_linear(it.problem):
        outcome = solve_from_basis(it)
    else:
        it.evaluate()
        if it.is_refined or not relative_error(it) < INFINITY:
            return outcome
        outcome = it.find_newton_direction(True)
        it.move(&it.p, 1)
    measure(it, it.is_careful)
    return outcome


cdef Outcome refine(Iterate it, double goal) except Outcome.RAISED nogil:
    cdef bint is_near = it.evaluated and relative_error(it) <= 1
    is_near &= it.solved == it.iterations or not is_linear(it.problem)
    if not is_near and approach_minimizer(it) != Outcome.PROCEED:
        return Outcome.TROUBLE
    it.may_refactorize = True
    cdef double error = relative_error(it)
    if goal < error < INFINITY and not it.is_refined:
        measure(it, True)
        error = iterative_refinement(it, 0 if it.is_refined else relative_error(it), goal, REFINEMENTS)
    if not (error < INFINITY and it.kkt.has_basis):
        return Outcome.TROUBLE
    memcpy(it.good_state, it.state, it.problem.size)
    it.has_good_state = True
    return Outcome.PROCEED


@cython.final
cdef class Iterate(Refinable):
    def __cinit__(self, KKTSystem kkt):
        cdef Py_ssize_t size = kkt.problem.size
        self.problem, self.kkt, self.budget = kkt.problem, kkt, kkt.budget
        self.state, self.x = self.flags(2 * size), self.reals(8 * size)
        self.good_state, self.is_careful = self.state + size, True
        self.z, self.cost = self.x + size, self.x + 2 * size
        self.lower, self.upper = self.x + 3 * size, self.x + 4 * size
        self.certificate, self.y, self.row_residual = self.x + 5 * size, self.x + 6 * size, self.x + 7 * size
        self.new_vector(&self.p.x, self.problem.size)
        self.new_vector(&self.p.z, self.problem.size)
        self.new_vector(&self.u.x, self.problem.size)
        self.new_vector(&self.u.z, self.problem.size)
        self.new_vector(&self.correction, self.problem.size)
        self.new_vector(&self.dual, self.problem.m)
        self.new_vector(&self.edge, self.problem.m)
        self.primal_target = self.dual_target = FIRST_TARGET
        self.steepest = norm(self.problem.n, self.problem.hessian_norm)
        self.flat_above, self.flat_below, self.iteration_limit = FLAT, FLAT, PY_SSIZE_T_MAX

    cdef void restore(self) noexcept nogil:
        cdef Index j
        cdef size_t row = self.problem.size * sizeof(double)
        cdef bint has_moved = self.iterations != self.snapped
        if self.perturbed:
            # The upper bounds follow the lower ones.
            memcpy(self.lower, self.problem.lower, 2 * row)
            if memcmp(self.cost, self.problem.c, row):
                self.evaluated = False
                for j in range(self.problem.size):
                    self.z[j] += self.problem.c[j] - self.cost[j]
                memcpy(self.cost, self.problem.c, row)
            self.perturbed, has_moved = False, True
        if has_moved:
            self.snap()

    cdef void snap(self) noexcept nogil:
        cdef Index j
        cdef double value
        cdef Flag state
        self.snapped = self.iterations
        for j in range(self.problem.size):
            state = self.state[j]
            value = (self.upper if state == AT_UPPER else self.lower)[j]
            if not ((state != BASIC) & ((value != self.x[j]) | (state == HELD))):
                continue
            if state == HELD or fabs(value) == INFINITY:
                value = min(max(self.x[j], self.lower[j]), self.upper[j])
                self.state[j] = AT_LOWER if value == self.lower[j] else AT_UPPER if value == self.upper[j] else HELD
            if value != self.x[j]:
                self.x[j], self.evaluated = value, False

    cdef void evaluate(self) noexcept nogil:
        if not self.evaluated:
            measure(self, self.is_careful)

    cdef double correct(self) except -1 nogil:
        if self.find_newton_direction(True) != Outcome.PROCEED:
            return INFINITY
        self.move(&self.p, 1)
        measure(self, True)
        return 0 if self.is_refined else relative_error(self)

    cdef bint improve_factors(self, double error, double before) except -1 nogil:
        if error <= 1 or not self.may_refactorize or not self.kkt.updates():
            return False
        self.may_refactorize = False
        if self.refactorize(True) != Outcome.PROCEED:
            return False
        measure(self, True)
        return True

    cdef Outcome refine(self) except Outcome.RAISED nogil:
        return refine(self, REFINED)

    cdef Outcome refine_roughly(self) except Outcome.RAISED nogil:
        return refine(self, REFINED if self.is_careful else ROUGH)

    cdef Outcome refactorize(self, bint thorough) except Outcome.RAISED nogil:
        # Cut short, it would lose the factors that the next method could start from.
        cdef double limit = self.budget.work_limit
        self.evaluated, self.budget.work_limit = False, INFINITY
        cdef Outcome outcome = self.kkt.refactorize(self.state, thorough)
        self.budget.work_limit = limit
        return Outcome.PROCEED if outcome == Outcome.PROCEED else Outcome.TROUBLE

    cdef double primal_infeasibility(self) noexcept nogil:
        cdef Index j
        cdef double worst = 0
        for j in range(self.problem.size):
            worst = max(worst, primal_violation(self, j))
        return worst

    cdef double dual_infeasibility(self) noexcept nogil:
        cdef Index j
        cdef double worst = 0
        for j in range(self.problem.size):
            worst = max(worst, dual_violation(self, j))
        return worst

    cdef Outcome find_entering_direction(self, Index entering) except Outcome.RAISED nogil:
        reset(self, &self.p)
        cdef Outcome outcome = self.kkt.solve_entering(entering, &self.p.x, &self.dual)
        if self.p.x.value[entering] == 0:
            insert(&self.p.x, entering, 1)
        complete(self, &self.p, NONE, False)
        return outcome

    cdef Outcome find_leaving_direction(self, Index leaving) except Outcome.RAISED nogil:
        reset(self, &self.u)
        cdef Outcome outcome = self.kkt.solve_leaving(leaving, &self.u.x, &self.dual)
        complete(self, &self.u, leaving, False)
        settle_dependence(&self.u, leaving)
        return outcome

    cdef Outcome find_newton_direction(self, bint with_rows) except Outcome.RAISED nogil:
        cdef Index j
        cdef double size = max(self.stationarity, self.row_error if with_rows else 0)
        reset(self, &self.p)
        if size == 0:
            return Outcome.PROCEED
        # The solvers expect a right-hand side of size one.
        for j in range(self.problem.n):
            if self.state[j] == BASIC:
                insert(&self.p.x, j, -self.z[j] / size)
        for j in range(self.problem.m if with_rows else 0):
            insert(&self.dual, j, self.row_residual[j] / size)
        cdef Outcome outcome = self.kkt.solve(&self.p.x, &self.dual)
        rescale(&self.p.x, size)
        rescale(&self.dual, size)
        complete(self, &self.p, NONE, True)
        return outcome

    cdef Outcome refine_direction(self, Direction* d, Index leaving) except Outcome.RAISED nogil:
        cdef Index j, n = self.problem.n
        cdef const double* dy = d.z.value + n
        clear(&self.correction)
        clear(&self.dual)
        for j in range(self.problem.size):
            if j >= n:
                insert(&self.dual, j - n, -less(precise_dot(&self.problem.rows, j - n, d.x.value), d.x.value[j]))
            if self.state[j] == BASIC:
                insert(&self.correction, j, (j == leaving) - dy[j - n] if j >= n
                       else -rounded(reduced_cost(self.problem, j, -(j == leaving), d.x.value, dy)))
        charge(self.budget, PRECISE_WORK * self.problem.product_work)
        cdef double size = max(largest(&self.correction), largest(&self.dual))
        if size < 1e-50:
            return Outcome.PROCEED
        rescale(&self.correction, 1 / size)
        rescale(&self.dual, 1 / size)
        cdef Outcome outcome = self.kkt.solve(&self.correction, &self.dual)
        add_vector(&self.correction, size, &d.x)
        prune(&d.x, NOISE * d.length)
        rescale(&self.dual, size)
        for j in range(self.problem.m):
            if dy[j] != 0:
                accumulate(&self.dual, j, -dy[j])
        clear(&d.z)
        complete(self, d, leaving, False)
        if leaving != NONE:
            settle_dependence(d, leaving)
        return outcome

    cdef bint distrusts(self, double error) noexcept nogil:
        # Fresh factors are no cure for an ill-conditioned basis, so a small error must have had time to grow.
        return self.kkt.updates() > (0 if not error < UNSTABLE else AGED) and not error < INACCURATE

    cdef double disagreement(self, Index entering, Index leaving) noexcept nogil:
        cdef double in_p = self.p.x.value[leaving], in_u = -self.u.z.value[entering]
        return fabs(in_p - in_u) / max(fabs(in_p), fabs(in_u))

    cdef void combine(self, Direction* d, double factor, const Direction* other) noexcept nogil:
        add_vector(&other.x, factor, &d.x)
        add_vector(&other.z, factor, &d.z)
        d.length, d.reach = largest(&d.x), largest(&d.z)
        charge(self.budget, 2 * (d.x.count + d.z.count))

    cdef void move(self, const Direction* d, double step) noexcept nogil:
        if step != 0:
            add_to_dense(&d.x, step, self.x)
            add_to_dense(&d.z, step, self.z)
        self.evaluated = False

    cdef Outcome begin_iteration(self) except Outcome.RAISED nogil:
        return self.budget.begin_iteration() if self.iterations < self.iteration_limit else Outcome.TROUBLE

    cdef int finish_iteration(self, Phase phase) except -1 nogil:
        self.iterations += 1
        charge(self.budget, ITERATION_WORK + TOUCH_WORK * touched(self))
        return self.budget.finish_iteration(phase, self.x)

    cdef Index count_violations(self) noexcept nogil:
        cdef Index j, count = 0
        for j in range(self.problem.size):
            count += (primal_violation(self, j) > self.primal_tolerance) | (self.state[j] != BASIC) & (
                dual_violation(self, j) + fabs(self.cost[j] - self.problem.c[j]) > self.dual_tolerance)
        return count
