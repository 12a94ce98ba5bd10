"""The choice among the forms of the Newton system, and the refinement that they share."""

from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from sqic_py.core.budget cimport charge, count_factorization
from sqic_py.core.tolerances cimport EPSILON
from sqic_py.core.types cimport column_length
from sqic_py.kkt.newton.backend cimport BackendNewton
from sqic_py.linalg.dense cimport axpy, either, norm
from sqic_py.linalg.ldl cimport PivotRule
from sqic_py.linalg.products cimport add_matrix_product, multiply_transposed
from sqic_py.linalg.refinement cimport iterative_refinement
from sqic_py.model.problem cimport BASIC

cdef enum:
    REFINEMENTS = 3   # an interior step needs few digits

cdef double SOLVES = 3.0      # for each factorization
cdef double LOOKAHEAD = 4.0   # factorizations that are taken to be still to come
cdef double PENALTY = 1e6     # on the constraints: more would put the rounding above the margin
cdef double MARGIN = 1e-8     # of the scaled curvature


cdef double find_residual(NewtonSystem s) noexcept nogil:
    cdef Index j, n = s.problem.n
    cdef const double* x = s.solution
    multiply_transposed(&s.problem.rows, x, s.residual + n)
    for j in range(n, s.problem.size):
        s.residual[j] = 0 if s.added[j] == INFINITY else s.rhs[j] - s.residual[j] + s.added[j] * x[j]
    memcpy(s.residual, s.rhs, n * sizeof(double))
    add_matrix_product(&s.problem.H, &s.problem.H, -1, x, s.residual)
    add_matrix_product(&s.problem.rows, &s.problem.A, -1, x + n, s.residual)
    for j in range(n):
        s.residual[j] = 0 if s.added[j] == INFINITY else s.residual[j] - s.added[j] * x[j]
    charge(s.budget, s.problem.product_work)
    return max(norm(n, s.residual) / s.dual_accuracy, norm(s.problem.m, s.residual + n) / s.primal_accuracy)


cdef inline bint is_member(NewtonSystem s, Index j, Flag state) noexcept nogil:
    return (state == BASIC) == (j < s.problem.n)


cdef int use(NewtonSystem s, bint condensed) except -1 with gil:
    s.form = s.condensed if condensed else s.sparse
    return 0


cdef inline double price(NewtonCost cost) noexcept nogil:
    return cost.factor + SOLVES * cost.solve


cdef int choose_form(NewtonSystem s) except -1 nogil:
    """The sparse form has to buy its analysis first, by the rent-or-buy rule."""
    s.condensed.plan(s.diagonal)
    cdef bint condensed = (not s.sparse.is_analysed
                           and s.regret + LOOKAHEAD * s.condensed.core_work < s.sparse.analysis_work())
    s.regret += s.condensed.core_work
    if not condensed:
        s.sparse.plan(s.diagonal)
        condensed = price(s.condensed.cost) < price(s.sparse.cost)
    if condensed != (s.form is s.condensed):
        use(s, condensed)
    return 0


cdef int plan(NewtonSystem s) except -1 nogil:
    cdef Index j, n = s.problem.n, removed = 0
    s.forget_factors()
    s.kept_rows = 0
    for j in range(n):
        s.diagonal[j] = s.problem.hessian_diagonal[j] + s.added[j]
        removed += s.added[j] == INFINITY
    for j in range(n, s.problem.size):
        s.diagonal[j] = -s.added[j]
        s.kept_rows += s.added[j] < INFINITY
    if s.condensed is None:
        s.form.plan(s.diagonal)
    else:
        choose_form(s)
    s.cost = s.form.cost
    if removed == 0 and s.kept_rows == s.problem.m:
        s.whole = s.cost
    return 0


cdef class NewtonSystem(Refinable):
    def __cinit__(self, Problem problem, Budget budget, backend=None, EliminationTree analysis=None):
        cdef Py_ssize_t size = problem.size
        self.problem, self.budget, self.sign = problem, budget, self.flags(size)
        self.added = <double*>self.resize(NULL, 5 * size, sizeof(double))
        self.diagonal, self.residual = self.added + size, self.added + 2 * size
        self.rhs, self.step = self.added + 3 * size, self.added + 4 * size
        memset(self.sign, 1, problem.n)
        memset(self.sign + problem.n, -1, problem.m)
        if backend is None:
            self.form = self.condensed = CondensedNewton(problem, budget)
            self.sparse = SparseNewton(problem, budget)
            self.sparse.tree = analysis
        else:
            self.form = BackendNewton(problem, budget, backend)
        self.name = self.form.name

    cdef int plan_whole(self) except -1 nogil:
        cdef Index j
        for j in range(self.problem.size):
            self.added[j] = 1
        return plan(self)

    cdef void forget_factors(self) noexcept nogil:
        self.stamp, self.has_factors, self.has_working_set = self.stamp + 1, False, False

    cdef int reload(self) except -1:
        self.forget_factors()
        self.condensed.reload()
        return self.sparse.reload()

    cdef int factorize(self) except -1 nogil:
        plan(self)
        # A pivot below this share of the terms that cancelled in it is rounding, and would make the factors grow.
        cdef PivotRule rule = PivotRule(self.sign, 0, 1, 1.5 * EPSILON)
        if self.is_indefinite:
            rule.sign = NULL
        self.form.factorize(self.diagonal, rule)
        self.cost, self.has_factors = self.form.cost, True
        count_factorization(self.budget, 0)
        return 0

    cdef int factorize_working_set(self, const Flag* state, double rho, double delta) except -1 nogil:
        self.factorize_damped(state, rho, delta, 0)
        self.has_working_set, self.rho, self.delta = True, rho, delta
        return 0

    cdef int factorize_damped(self, const Flag* state, double rho, double delta, double share) except -1 nogil:
        cdef Index j
        for j in range(self.problem.size):
            self.added[j] = either(is_member(self, j, state[j]), rho if j < self.problem.n else delta, INFINITY)
        for j in range(self.problem.n if share else 0):
            self.added[j] += share * self.problem.hessian_diagonal[j] * (column_length(&self.problem.H, j) > 1)
        return self.factorize()

    cdef bint holds(self, const Flag* state) noexcept nogil:
        cdef Index j
        for j in range(self.problem.size if self.has_working_set else 0):
            if is_member(self, j, state[j]) != (self.added[j] < INFINITY):
                return False
        return self.has_working_set

    cdef bint has_right_inertia(self) noexcept nogil:
        return self.form.negative == self.kept_rows

    cdef bint factorize_if_definite(self, const Flag* state) except -1 nogil:
        self.factorize_damped(state, -MARGIN, 1 / PENALTY, 0)
        return self.has_right_inertia()

    cdef int solve(self, double* x) except -1 nogil:
        return self.form.solve(x)

    cdef double correct(self) except -1 nogil:
        memcpy(self.step, self.residual, self.problem.size * sizeof(double))
        self.form.solve(self.step)
        axpy(self.problem.size, 1, self.step, self.solution)
        cdef double error = find_residual(self)
        if error < self.error:
            self.error = error
        elif error < INFINITY:
            axpy(self.problem.size, -1, self.step, self.solution)
        else:
            self.error = INFINITY
        return self.error

    cdef double solve_refined(self, double* x, double dual_accuracy, double primal_accuracy) except -1 nogil:
        self.solution, self.dual_accuracy, self.primal_accuracy = x, dual_accuracy, primal_accuracy
        memcpy(self.rhs, x, self.problem.size * sizeof(double))
        self.form.solve(x)
        self.error = find_residual(self)
        return iterative_refinement(self, self.error, 1, REFINEMENTS) if self.error < INFINITY else INFINITY

    cdef Factorizer export(self, const Index* place):
        return self.form.export(place)

    cdef EliminationTree analysis(self):
        return None if self.sparse is None else self.sparse.tree
