"""The exact finish of the interior start."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from sqic_py.core.budget cimport charge, is_overdue
from sqic_py.core.tolerances cimport ACCURATE, EPSILON, NOISE, ROUNDING
from sqic_py.core.types cimport column_length
from sqic_py.core.work cimport PRECISE_WORK
from sqic_py.linalg.dense cimport axpy, either, norm
from sqic_py.linalg.precise cimport Sum, Sums, less, precise_dot, rounded, sum_columns, zero_sums
from sqic_py.linalg.products cimport add_matrix_product, multiply_transposed
from sqic_py.linalg.refinement cimport iterative_refinement
from sqic_py.linalg.sparse cimport column_dot
from sqic_py.model.problem cimport AT_LOWER, AT_UPPER, BASIC, is_fixed

cdef enum:
    REFINEMENTS = 20
    WEIGHT_CHANGES = 3   # in one round
    FEW = 3         # violations, whose number may rise without meaning anything

FINISH_WEIGHT = 1e-9
# Where a pivot on each side is a weight alone, their product must exceed the rounding.
cdef double FLAT_RHO = 1e-7
cdef double FLAT_DELTA = 1e-8
cdef double STRONG = 1e-9        # share of the gradient from which a multiplier holds its constraint
cdef double HEAVY_WEIGHT = 1e-5
cdef double MAX_PRODUCT = 1e-13  # of the two weights: with it, factors are stable in any order
cdef double PROMISING = 1e-9     # relative residual that is worth verifying
cdef double PLAINLY = 1e-2       # relative violation that no further digits will undo
cdef double UNSOLVED = 1e-5      # relative residual that the proximal terms cannot explain
cdef double LEAST_SIZE = 1e-3    # the scale of residuals where the solution is near zero


cdef double round_work(Problem problem, double solve_work) noexcept nogil:
    return solve_work + 1.5 * problem.product_work + 25.0 * problem.size


cdef inline double bound_or(ExactFinish f, Index j, double otherwise) noexcept nogil:
    return either(f.state[j] == BASIC, otherwise,
                  either(f.state[j] == AT_LOWER, f.problem.lower[j], f.problem.upper[j]))


cdef void impose(ExactFinish f) noexcept nogil:
    cdef Index j, n = f.problem.n
    for j in range(n):
        f.x[j] = bound_or(f, j, f.centre[j])
    for j in range(n, f.problem.size):
        f.y[j - n] = either(f.state[j] == BASIC, 0, f.centre[j])


cdef void recentre(ExactFinish f) noexcept nogil:
    cdef Index j
    for j in range(f.problem.n):
        f.centre[j] = min(max(f.x[j] if f.has_point else f.centre[j], f.problem.lower[j]), f.problem.upper[j])


cdef double multiply(ExactFinish f) noexcept nogil:
    """Sets `reduced` and the residual. Returns the size of the gradient."""
    cdef Index j, n = f.problem.n
    memcpy(f.reduced, f.problem.c, n * sizeof(double))
    add_matrix_product(&f.problem.H, &f.problem.H, 1, f.x, f.reduced)
    cdef double size = norm(n, f.reduced)
    add_matrix_product(&f.problem.rows, &f.problem.A, -1, f.y, f.reduced)
    multiply_transposed(&f.problem.rows, f.x, f.reduced + n)
    for j in range(n):
        f.residual[j] = either(f.state[j] == BASIC, -f.reduced[j], 0)
    for j in range(n, f.problem.size):
        f.residual[j] = bound_or(f, j, f.reduced[j]) - f.reduced[j]
    return size


cdef double multiply_precisely(ExactFinish f) noexcept nogil:
    cdef Index j, n = f.problem.n
    cdef Sum total
    cdef Sums sums = zero_sums(f.sums, n)
    memcpy(sums.high, f.problem.c, n * sizeof(double))
    sum_columns(sums, 1, &f.problem.H, f.x)
    cdef double size = norm(n, sums.high)
    sum_columns(sums, -1, &f.problem.rows, f.y)
    for j in range(n):
        f.reduced[j] = sums.high[j] + sums.low[j]
        f.residual[j] = either(f.state[j] == BASIC, -f.reduced[j], 0)
    for j in range(n, f.problem.size):
        total = (Sum(column_dot(&f.problem.rows, j - n, f.x), 0, 0) if f.state[j] == BASIC
                 else precise_dot(&f.problem.rows, j - n, f.x))
        f.reduced[j] = rounded(total)
        f.residual[j] = 0 if f.state[j] == BASIC else -less(total, bound_or(f, j, 0))
    return size


cdef void measure(ExactFinish f, bint precisely) noexcept nogil:
    cdef Index n = f.problem.n, m = f.problem.m
    f.dual_size = LEAST_SIZE + max(multiply_precisely(f) if precisely else multiply(f), norm(m, f.y))
    f.primal_size = LEAST_SIZE + norm(n, f.x)
    # Rounding x to doubles leaves a gradient that no correction removes.
    cdef double rounding = ROUNDING * f.curvature * f.primal_size
    f.primal_error = norm(m, f.residual + n) / f.primal_size
    f.dual_error = norm(n, f.residual) / max(f.dual_size, rounding / ACCURATE)
    f.error = max(f.primal_error, f.dual_error) if f.primal_size + f.dual_size < INFINITY else INFINITY
    charge(f.system.budget, (PRECISE_WORK if precisely else 0.6) * f.problem.product_work + 8.0 * f.problem.size)


cdef inline int change_of(int state, double value, double multiplier, double lower, double upper, double primal,
                          double dual) noexcept nogil:
    return ((state == BASIC) * (<int>(value > upper + primal) - <int>(value < lower - primal))
            - state * ((state * multiplier > dual) & (lower < upper)))


cdef Index find_violations(ExactFinish f, double margin) noexcept nogil:
    """Sets the next state, without branches on the data."""
    cdef Index j, count = 0, n = f.problem.n
    cdef double primal = margin * f.primal_size, dual = margin * f.dual_size
    cdef const double* lower = f.problem.lower
    cdef const double* upper = f.problem.upper
    cdef const double* x = f.x   # y follows x, and Ax follows z
    cdef const double* z = f.reduced
    cdef const Flag* state = f.state
    cdef Flag* next_state = f.next_state
    for j in range(n):
        next_state[j] = state[j] + change_of(state[j], x[j], z[j], lower[j], upper[j], primal, dual)
    for j in range(n, f.problem.size):
        next_state[j] = state[j] + change_of(state[j], z[j], x[j], lower[j], upper[j], primal, dual)
    for j in range(f.problem.size):
        count += next_state[j] != state[j]
    return count


cdef inline bint is_converging(ExactFinish f) noexcept nogil:
    return 0 < f.violations <= max(f.earlier_violations, <Index>FEW) and f.error < INFINITY


@cython.final
cdef class ExactFinish(Refinable):
    def __cinit__(self, NewtonSystem system):
        cdef Problem problem = system.problem
        cdef Index j
        self.problem, self.system, self.goal = problem, system, EPSILON
        self.x, self.centre, self.state = self.reals(problem.size), self.reals(problem.size), self.flags(problem.size)
        self.y, self.reduced, self.residual = self.x + problem.n, self.reals(problem.size), self.reals(problem.size)
        self.next_state, self.curvature = self.flags(problem.size), norm(problem.n, problem.hessian_norm)
        for j in range(problem.n):
            self.is_flat |= problem.hessian_diagonal[j] == 0 and column_length(&problem.A, j) > 1
        self.sums = <double*>self.resize(NULL, 3 * <Py_ssize_t>problem.n, sizeof(double))

    cdef void begin(self, double rho, double delta) noexcept nogil:
        self.rho, self.delta = min(rho, FINISH_WEIGHT), min(delta, FINISH_WEIGHT)
        if self.is_flat:
            self.rho, self.delta = FLAT_RHO, FLAT_DELTA
        self.violations, self.damping, self.has_point = 0, 0, False

    cdef double correct(self) except -1 nogil:
        """A guess that is plainly wrong needs no more digits."""
        self.system.solve(self.residual)
        self.primal_move = norm(self.problem.n, self.residual)
        self.dual_move = norm(self.problem.m, self.residual + self.problem.n)
        axpy(self.problem.n, 1, self.residual, self.x)
        axpy(self.problem.m, -1, self.residual + self.problem.n, self.y)
        measure(self, self.goal < ACCURATE and (self.corrections > 0 or self.earlier_violations == self.problem.size))
        self.corrections += 1
        self.violations = find_violations(self, max(min(1e3 * self.error, PLAINLY), ACCURATE))
        return 0 if self.violations else self.error

    cdef bint improve_factors(self, double error, double before) except -1 nogil:
        """A residual that the proximal term explains needs a lower weight. Any other comes from growth in the
        factors, which higher weights prevent."""
        cdef bint is_dual = self.dual_error == error
        cdef double* weight = &self.rho if is_dual else &self.delta
        cdef double explained = weight[0] * (self.primal_move if is_dual else self.dual_move)
        cdef double residual = norm(self.problem.n, self.residual) if is_dual else error * self.primal_size
        if (self.damping or error < (20 * EPSILON if is_dual else ACCURATE) or self.changes == WEIGHT_CHANGES
                or is_overdue(self.system.budget)):
            return False
        if residual < 3 * explained and weight[0] >= NOISE:
            weight[0] *= 1e-3
        elif not self.is_exact() and self.rho * self.delta < MAX_PRODUCT:
            self.rho, self.delta = max(30 * self.rho, FINISH_WEIGHT), max(30 * self.delta, FINISH_WEIGHT)
        else:
            return False
        self.changes += 1
        self.system.factorize_working_set(self.state, self.rho, self.delta)
        return True

    cdef void guess_state(self) noexcept nogil:
        cdef Index j
        cdef double value
        recentre(self)
        memset(self.state, BASIC, self.problem.size)
        impose(self)
        multiply(self)
        for j in range(self.problem.size):
            value = self.x[j] - self.reduced[j] if j < self.problem.n else self.reduced[j]
            if j < self.problem.n:
                self.state[j] = (AT_LOWER if value <= self.x[j] == self.problem.lower[j]
                                 else AT_UPPER if value >= self.x[j] == self.problem.upper[j] else BASIC)
            else:
                self.state[j] = (AT_LOWER if value < self.problem.lower[j] or is_fixed(self.problem, j)
                                 else AT_UPPER if value > self.problem.upper[j] else BASIC)

    cdef int take_round(self) except -1 nogil:
        if self.violations:
            memcpy(self.state, self.next_state, self.problem.size)
        self.earlier_violations, self.violations = self.violations or self.problem.size, 0
        if self.damping:
            recentre(self)
        impose(self)
        measure(self, False)
        self.corrections = self.changes = 0
        self.has_factors = self.system.holds(self.state)
        if self.has_factors:
            self.rho, self.delta = self.system.rho, self.system.delta
        elif self.damping:
            self.system.factorize_damped(self.state, self.rho, self.delta, self.damping)
        elif self.error > ACCURATE or self.system.is_indefinite:
            self.system.factorize_working_set(self.state, self.rho, self.delta)
            self.has_factors = True
        if self.system.is_indefinite and not self.system.has_right_inertia():
            self.error = INFINITY
            return 0
        if self.damping or self.has_factors and self.error > self.goal:
            iterative_refinement(self, INFINITY, self.goal, 1 if self.damping else REFINEMENTS)
        if self.violations == 0 or self.error > PROMISING:
            self.violations = find_violations(self, ACCURATE)
        self.has_point = True
        return 0

    cdef int take_rounds(self, Index most) except -1 nogil:
        for _ in range(most):
            self.take_round()
            if not is_converging(self) or is_overdue(self.system.budget):
                break
        return 0

    cdef bint settle(self) except -1 nogil:
        self.system.factorize_working_set(self.state, HEAVY_WEIGHT, HEAVY_WEIGHT)
        self.system.forget_factors()
        impose(self)
        measure(self, False)
        for _ in range(3):
            self.correct()
        self.has_factors, self.earlier_violations, self.violations = False, 0, find_violations(self, 0.1 * PROMISING)
        return self.has_solution()

    cdef bint is_strict_minimizer(self) except -1 nogil:
        cdef Index j
        cdef double multiplier
        for j in range(self.problem.size):
            multiplier = self.reduced[j] if j < self.problem.n else self.x[j]
            if self.state[j] != BASIC and fabs(multiplier) < STRONG * self.dual_size and not is_fixed(self.problem, j):
                return False
        self.has_factors = False
        return self.is_exact() and self.system.factorize_if_definite(self.state)

    cdef bint has_solution(self) noexcept nogil:
        return self.violations == 0 and self.error < PROMISING and self.damping == 0

    cdef bint is_unsolvable(self) noexcept nogil:
        return not (self.primal_error if self.damping else self.error) < UNSOLVED

    cdef bint is_exact(self) noexcept nogil:
        return self.error <= 10 * ACCURATE
