"""The dense dual method, with proximal iterations where H is singular."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memmove, memset

from sqic_py.core.budget cimport Phase, charge, count_factorization
from sqic_py.core.tolerances cimport ACCURATE, EPSILON, FLAT, ROUNDING
from sqic_py.core.types cimport NONE
from sqic_py.core.work cimport PRECISE_WORK
from sqic_py.kkt.factors cimport Succession
from sqic_py.linalg.dense cimport (Rotation, annihilating, axpy, back_substitute, dot, forward_substitute, norm,
                                   rotate)
from sqic_py.linalg.dense_ldl cimport dense_factor_work
from sqic_py.linalg.kernels cimport Dense, backward_panel, dot_columns, forward_panel, subtract_columns
from sqic_py.linalg.ldl cimport PivotRule
from sqic_py.linalg.precise cimport Sum, less, precise_dot
from sqic_py.linalg.products cimport multiply_transposed
from sqic_py.linalg.sparse cimport add_column_to_dense, column_dot
from sqic_py.methods.dense_dual.estimates cimport block_work, coupled_order, pricing_work, update_work
from sqic_py.model.model cimport Model
from sqic_py.model.problem cimport AT_LOWER, AT_UPPER, BASIC

cdef enum:
    BLOCK = 6   # normals, from which one factorization is quicker than as many updates
    PROXIMAL_ROUNDS = 20

cdef double LEAST_PIVOT = 1e-11   # share of its diagonal entry: below it, H is singular to working accuracy
cdef double PROXIMAL = 1e-7       # ε over max|H|: small for speed of convergence, large enough for nine digits
cdef double DEPENDENT = 1e-20     # squared share of a normal left outside the active ones
cdef double INDEPENDENT = 1e-5    # the same share, from which Cholesky QR keeps eleven digits
cdef double FEASIBLE = 1e-12      # relative violation that is left alone
cdef double NO_RATE = 1e-26       # squared share of a normal at which a multiplier counts as standing still

cdef struct Violation:
    Index constraint
    double amount     # positive below a lower bound
    double distance


cdef inline void divide_by_Rt(GoldfarbIdnani d, double* v) noexcept nogil:
    cdef Index j
    forward_panel(d.ldl.matrix, True, v)
    for j in range(d.n):
        v[j] *= d.inverse_root[j]


cdef inline void divide_by_R(GoldfarbIdnani d, double* v) noexcept nogil:
    cdef Index j
    for j in range(d.n):
        v[j] *= d.inverse_root[j]
    backward_panel(d.ldl.matrix, True, v)


cdef inline Dense basis(GoldfarbIdnani d) noexcept nogil:
    """Qᵀ."""
    return Dense(d.Q, d.n, d.count, d.n)


cdef inline double bound_of(GoldfarbIdnani d, Index k) noexcept nogil:
    return d.problem.lower[k] if d.state[k] == AT_LOWER else d.problem.upper[k]


cdef inline void add_normal(GoldfarbIdnani d, Index k, double factor, double* result) noexcept nogil:
    if k < d.n:
        result[k] += factor
    else:
        add_column_to_dense(&d.problem.rows, k - d.n, factor, result)


cdef inline double transform_normal(GoldfarbIdnani d, Index k) noexcept nogil:
    memset(d.normal, 0, d.n * sizeof(double))
    add_normal(d, k, 1, d.normal)
    divide_by_Rt(d, d.normal)
    return dot(d.n, d.normal, d.normal)


cdef double orthogonalize(GoldfarbIdnani d, double whole) noexcept nogil:
    """normal = Qᵀ·coefficients + residual. Returns the residual's squared length, or zero if dependent."""
    charge(d.budget, update_work(d.n, d.ldl.size, d.count))
    memcpy(d.residual, d.normal, d.n * sizeof(double))
    dot_columns(basis(d), d.residual, d.coefficients)
    subtract_columns(basis(d), d.coefficients, d.residual)
    cdef double left = dot(d.n, d.residual, d.residual)
    if left < 0.01 * whole:
        dot_columns(basis(d), d.residual, d.rates)
        subtract_columns(basis(d), d.rates, d.residual)
        axpy(d.count, 1, d.rates, d.coefficients)
        left = dot(d.n, d.residual, d.residual)
    return left if left > DEPENDENT * whole and d.count < d.n else 0


cdef void append(GoldfarbIdnani d, Index k, Flag side, double left, double multiplier) noexcept nogil:
    cdef Index i, count = d.count
    cdef double length = sqrt(left), inverse = 1 / length
    for i in range(d.n):
        d.Q[count * d.n + i] = d.residual[i] * inverse
    for i in range(count):
        d.T[i * d.n + count] = d.coefficients[i]
    d.T[count * d.n + count] = length
    d.active[count], d.multiplier[count], d.state[k] = k, multiplier, side
    d.count += 1


cdef int append_block(GoldfarbIdnani d, const Index* members, Index count) except -1 with gil:
    """Into an empty working set, by Cholesky QR. That squares the condition number, so a normal that is nearly
    dependent on the earlier ones is passed over."""
    cdef Index i, j, kept, n = d.n
    cdef Py_ssize_t height = count + n
    cdef DenseLDL ldl = DenseLDL.__new__(DenseLDL)
    cdef double root
    cdef double* length = ldl.reals(3 * count + height * (count + 1))
    cdef Dense stacked = Dense(length + 3 * count + height, <Index>height, count, height)   # NᵀN above N
    ldl.pivot, ldl.inverse_pivot, ldl.rule = (length + count, length + 2 * count,
                                              PivotRule(NULL, INDEPENDENT, INFINITY, 0))
    with nogil:
        for j in range(count):
            length[j] = sqrt(transform_normal(d, members[j])) or 1
            root = 1 / length[j]
            for i in range(n):
                stacked.value[j * height + count + i] = d.Q[i * count + j] = d.normal[i] * root
        for i in range(n):
            d.normal[i] = -1
        ldl.algebra.subtract(Dense(d.Q, count, n, count), d.normal, count, stacked, NULL)
        ldl.algebra.factorize(ldl, 0, stacked, length + 3 * count)
        for j in range(count):
            if ldl.pivot[j] <= 0:
                continue
            root, kept = sqrt(ldl.pivot[j]), d.count
            for i in range(n):
                d.Q[d.count * n + i] = stacked.value[j * height + count + i] * root
            stacked.value[j * height + j] = 1
            for i in range(j, count):
                if ldl.pivot[i] > 0:
                    d.T[d.count * n + kept], kept = stacked.value[j * height + i] * root * length[i], kept + 1
            d.active[d.count], d.multiplier[d.count], d.count = members[j], 0, d.count + 1
    charge(d.budget, block_work(n, d.ldl.size, count))
    return 0


cdef void remove_from_factors(GoldfarbIdnani d, Index position) noexcept nogil:
    cdef Index i, first, n = d.n
    cdef Rotation g
    d.count -= 1
    for i in range(d.count + 1):
        first = max(position, i - 1)
        memmove(d.T + i * n + first, d.T + i * n + first + 1, (d.count - first) * sizeof(double))
    for i in range(position, d.count):
        d.active[i], d.multiplier[i] = d.active[i + 1], d.multiplier[i + 1]
        g = annihilating(d.T[i * n + i], d.T[(i + 1) * n + i])
        rotate(d.count - i, g, d.T + i * n + i, d.T + (i + 1) * n + i)
        rotate(n, g, d.Q + i * n, d.Q + (i + 1) * n)


cdef void drop(GoldfarbIdnani d, Index position) noexcept nogil:
    d.state[d.active[position]] = BASIC
    remove_from_factors(d, position)


cdef void solve_active(GoldfarbIdnani d) noexcept nogil:
    """From a dual residual in `step` and the active constraints' gaps in `rates`: minus the move of x, and the
    move of the multipliers."""
    divide_by_Rt(d, d.step)
    forward_substitute(d.count, d.T, d.n, d.rates)
    dot_columns(basis(d), d.step, d.coefficients)
    axpy(d.count, 1, d.coefficients, d.rates)
    subtract_columns(basis(d), d.rates, d.step)
    back_substitute(d.count, d.T, d.n, d.rates)
    divide_by_R(d, d.step)


cdef void correct(GoldfarbIdnani d) noexcept nogil:
    """The step that removes the dual residual in `step`, and puts x on the active constraints."""
    cdef Index i, k, n = d.n
    for i in range(d.count):
        k = d.active[i]
        d.rates[i] = (bound_of(d, k) - d.x[k] if k < n
                      else -less(precise_dot(&d.problem.rows, k - n, d.x), bound_of(d, k)))
    solve_active(d)
    axpy(d.count, 1, d.rates, d.multiplier)
    axpy(n, -1, d.step, d.x)


cdef double find_dual_residual(GoldfarbIdnani d) noexcept nogil:
    """Into `step`. Returns its size relative to its terms."""
    cdef Index i, j
    cdef Sum curved
    cdef double terms = 0
    memset(d.step, 0, d.n * sizeof(double))
    for i in range(d.count):
        add_normal(d, d.active[i], -d.multiplier[i], d.step)
    for j in range(d.n):
        curved = precise_dot(&d.problem.H, j, d.x)
        terms = max(terms, fabs(curved.high), fabs(d.problem.c[j]), fabs(d.step[j]))
        d.step[j] = less(curved, -d.problem.c[j]) + d.step[j]
    charge(d.budget, PRECISE_WORK * d.problem.product_work)
    return norm(d.n, d.step) / terms if terms else 0


cdef inline bint is_equality(GoldfarbIdnani d, Index k) noexcept nogil:
    return d.problem.lower[k] == d.problem.upper[k]


cdef void become_dual_feasible(GoldfarbIdnani d) noexcept nogil:
    cdef Index i, k, before = NONE
    while before != d.count:
        correct(d)
        before = d.count
        memset(d.step, 0, d.n * sizeof(double))
        for i in range(d.count - 1, -1, -1):
            k = d.active[i]
            if d.state[k] * d.multiplier[i] > 0 and not is_equality(d, k):
                add_normal(d, k, d.multiplier[i], d.step)
                drop(d, i)


cdef inline void price(GoldfarbIdnani d, Index k, double value, Violation* worst) noexcept nogil:
    cdef double excess = max(d.problem.lower[k] - value, value - d.problem.upper[k])
    if (excess * d.inverse_norm[k] > worst.distance and d.state[k] == BASIC
            and excess > FEASIBLE * (min(1.0, 1 / d.inverse_norm[k]) + fabs(value))):
        worst[0] = Violation(k, excess if value < d.problem.lower[k] else -excess, excess * d.inverse_norm[k])


cdef Violation price_all(GoldfarbIdnani d, Violation none) noexcept nogil:
    """The worst of each block becomes a candidate. Pricing those then costs about as much as an update."""
    cdef Index k, end, first = 0, n = d.n, size = d.problem.size
    cdef Index block = <Index>min(1 + 2 * pricing_work(d.problem) / update_work(n, d.ldl.size, d.count), <double>size)
    cdef Violation own, worst = none
    cdef const double* lower = d.problem.lower
    cdef const double* upper = d.problem.upper
    charge(d.budget, pricing_work(d.problem))
    memcpy(d.activity, d.x, n * sizeof(double))
    multiply_transposed(&d.problem.rows, d.x, d.activity + n)
    d.candidate_count = d.violations = 0
    while first < size:
        own, end = none, first + min(block, size - first)
        for k in range(first, end):
            if (d.activity[k] < lower[k]) | (d.activity[k] > upper[k]):
                d.violations += d.state[k] == BASIC
                price(d, k, d.activity[k], &own)
        if own.constraint != NONE:
            d.candidates[d.candidate_count] = own.constraint
            d.candidate_count += 1
            worst = own if own.distance > worst.distance else worst
        first = end
    d.last_distance = worst.distance
    return worst


cdef Violation most_violated(GoldfarbIdnani d) noexcept nogil:
    cdef Index i, k
    cdef Violation none = Violation(NONE, 0, ROUNDING * norm(d.n, d.x)), worst = none
    for i in range(d.candidate_count):
        k = d.candidates[i]
        if d.state[k] == BASIC:
            price(d, k, d.x[k] if k < d.n else column_dot(&d.problem.rows, k - d.n, d.x), &worst)
    charge(d.budget, pricing_work(d.problem) * d.candidate_count / d.problem.size)
    cdef double update = update_work(d.n, d.ldl.size, d.count)
    # A poor candidate wastes an update, and looking for a better one a pricing.
    if worst.constraint != NONE and worst.distance * (update + 4 * pricing_work(d.problem)) > d.last_distance * update:
        return worst
    return price_all(d, none)


cdef void write_multipliers(GoldfarbIdnani d, const double* values, double factor) noexcept nogil:
    cdef Index i
    memset(d.y, 0, d.problem.m * sizeof(double))
    for i in range(d.count):
        if d.active[i] >= d.n:
            d.y[d.active[i] - d.n] = factor * values[i]


cdef inline Index find_blocking(GoldfarbIdnani d, double sign, double whole, double* length) noexcept nogil:
    """The position of the first multiplier to reach zero within the step, which is shortened to that."""
    cdef Index i, blocking = NONE
    cdef double rate
    for i in range(d.count):
        rate = -d.state[d.active[i]] * sign * d.rates[i]
        if (fabs(d.multiplier[i]) < length[0] * rate and not is_equality(d, d.active[i])
                and (rate * d.T[i * d.n + i]) ** 2 > NO_RATE * whole):
            length[0], blocking = fabs(d.multiplier[i]) / rate, i
    return blocking


cdef Outcome enforce(GoldfarbIdnani d, Index k, double violation) except Outcome.RAISED nogil:
    """Raises constraint k's multiplier until it holds, and drops those whose multipliers reach zero."""
    cdef Index blocking, n = d.n
    cdef double sign = 1 if violation > 0 else -1, gap = fabs(violation), multiplier = 0
    cdef double left, length, whole = transform_normal(d, k)
    memset(d.step, 0, n * sizeof(double))
    while True:
        left = orthogonalize(d, whole)
        memcpy(d.rates, d.coefficients, d.count * sizeof(double))
        back_substitute(d.count, d.T, n, d.rates)
        length = gap / left if left else INFINITY
        blocking = find_blocking(d, sign, whole, &length)
        if not length < INFINITY:
            write_multipliers(d, d.rates, -sign)
            if k >= n:
                d.y[k - n] = sign
            return Outcome.INFEASIBLE
        axpy(d.count, -sign * length, d.rates, d.multiplier)
        multiplier += sign * length
        if left:
            axpy(n, sign * length, d.residual, d.step)
            gap -= length * left
        if blocking == NONE:
            break
        drop(d, blocking)
    append(d, k, AT_LOWER if sign > 0 else AT_UPPER, left, multiplier)
    divide_by_R(d, d.step)
    axpy(n, 1, d.step, d.x)
    d.iterations_left -= 1
    d.budget.finish_iteration(Phase.DENSE_DUAL, d.x)
    return Outcome.PROCEED


cdef double objective(GoldfarbIdnani d) noexcept nogil:
    cdef Index i
    cdef double total = dot(d.n, d.problem.c, d.x)
    for i in range(d.count):
        total += d.multiplier[i] * bound_of(d, d.active[i])
    return total / 2


cdef Outcome become_feasible(GoldfarbIdnani d) except Outcome.RAISED nogil:
    cdef Violation worst
    cdef Outcome outcome = Outcome.PROCEED
    while outcome == Outcome.PROCEED:
        worst = most_violated(d)
        if worst.constraint == NONE:
            return Outcome.OPTIMAL
        if d.objective_limit < INFINITY and not d.proximal and objective(d) > d.objective_limit:
            return Outcome.OBJECTIVE_LIMIT
        outcome = d.budget.begin_iteration() if d.iterations_left > 0 else Outcome.TROUBLE
        if outcome == Outcome.PROCEED:
            outcome = enforce(d, worst.constraint, worst.amount)
    return outcome


@cython.final
cdef class GoldfarbIdnani(Factors):
    def __cinit__(self, Problem problem, Budget budget):
        cdef Py_ssize_t k, n = problem.n
        cdef double size
        self.problem, self.budget, self.n, self.objective_limit = problem, budget, problem.n, INFINITY
        self.Q = <double*>self.resize(NULL, 2 * n * n + 9 * n + 4 * <Py_ssize_t>problem.size, sizeof(double))
        self.T, self.inverse_root, self.x = self.Q + n * n, self.Q + 2 * n * n, self.Q + 2 * n * n + n
        self.normal, self.residual, self.step = self.x + n, self.x + 2 * n, self.x + 3 * n
        self.coefficients, self.rates, self.multiplier = self.x + 4 * n, self.x + 5 * n, self.x + 6 * n
        self.inverse_norm, self.activity = self.x + 7 * n, self.x + 7 * n + problem.size
        self.y, self.active = self.activity + problem.size, <Index*>(self.activity + problem.size + problem.m)
        self.candidates, self.state = self.active + n, <Flag*>(self.active + n + problem.size)
        memset(self.state, BASIC, problem.size)
        for k in range(problem.size):
            size = 1 if k < n else problem.row_norm[k - n]
            self.inverse_norm[k] = 1 / size if size else 1

    cdef bint solve_kkt(self, double* v) except -1:
        cdef Index i, n = self.n
        for i in range(self.count):
            self.rates[i] = 0 if self.active[i] < n else -v[self.active[i]]
        memcpy(self.step, v, n * sizeof(double))
        solve_active(self)
        memcpy(v, self.step, n * sizeof(double))
        memset(v + n, 0, self.problem.m * sizeof(double))
        for i in range(self.count):
            v[self.active[i]] = 0 if self.active[i] < n else self.rates[i]
        return True

    cdef bint factorize(self, bint proximal) except -1:
        cdef Index j, n = self.n, coupled = coupled_order(self.problem)
        cdef double size = norm(n, self.problem.hessian_norm) or norm(n, self.problem.c)
        cdef double pivot, shift = PROXIMAL * size if proximal else 0
        cdef double* diagonal = self.step
        cdef DenseLDL ldl = DenseLDL.__new__(DenseLDL)
        self.proximal, self.ldl = proximal, ldl
        for j in range(n):
            self.active[j], diagonal[j] = j, self.problem.hessian_diagonal[j] + shift
            if not diagonal[j] > 0:
                return False
        ldl.clear(self.active, coupled, NULL)
        ldl.rule = PivotRule(NULL, 0, INFINITY, 0)
        for j in range(coupled):
            ldl.load_column(&self.problem.H, j, self.active, 0)
        ldl.factorize(diagonal)
        count_factorization(self.budget, dense_factor_work(coupled))
        for j in range(n):
            pivot = ldl.pivot[j] if j < coupled else diagonal[j]
            if not pivot > LEAST_PIVOT * diagonal[j]:
                return False
            self.inverse_root[j] = 1 / sqrt(pivot)
        return True

    cdef int start(self, const Flag* state) except -1 nogil:
        cdef Index i, k, count = 0
        cdef Index* members = self.candidates
        cdef double whole, left
        cdef bint equalities
        memset(self.state, BASIC, self.problem.size)
        self.count = self.candidate_count = 0
        for equalities in range(1, -1 if state else 0, -1):
            for k in range(self.problem.size):
                if is_equality(self, k) == equalities and (equalities or state[k] in (AT_LOWER, AT_UPPER)):
                    members[count], count = k, count + 1
        if count >= BLOCK:
            append_block(self, members, min(count, self.n))
        for i in range(self.count):
            self.state[self.active[i]] = AT_LOWER if is_equality(self, self.active[i]) else state[self.active[i]]
        for i in range(count):
            k = members[i]
            if self.state[k] != BASIC:
                continue
            whole = transform_normal(self, k)
            left = orthogonalize(self, whole)
            # One that is nearly dependent would magnify the rounding of its bound. It enters if it is violated.
            if left > EPSILON * whole:
                append(self, k, AT_LOWER if is_equality(self, k) else state[k], left, 0)
        return 0

    cdef void begin(self, bint refine) noexcept nogil:
        cdef Index i
        self.resume()
        if refine:
            find_dual_residual(self)
        else:
            for i in range(self.count - 1, -1, -1):
                if fabs(bound_of(self, self.active[i])) == INFINITY:
                    drop(self, i)
            memset(self.x, 0, self.n * sizeof(double))
            memset(self.multiplier, 0, self.count * sizeof(double))
            memcpy(self.step, self.problem.c, self.n * sizeof(double))
        become_dual_feasible(self)

    cdef void resume(self) noexcept nogil:
        self.iterations_left, self.rounds = 10 * <Py_ssize_t>self.problem.size + 50, 1

    cdef double dual_objective(self) noexcept nogil:
        cdef Index i, k
        cdef double total = 0
        memcpy(self.step, self.problem.c, self.n * sizeof(double))
        for i in range(self.count):
            k = self.active[i]
            if self.state[k] * self.multiplier[i] < 0 or is_equality(self, k):
                add_normal(self, k, -self.multiplier[i], self.step)
                total += self.multiplier[i] * bound_of(self, k)
        divide_by_Rt(self, self.step)
        return total - dot(self.n, self.step, self.step) / 2

    cdef Response respond(self, Index variable) noexcept nogil:
        cdef double whole = transform_normal(self, variable)
        dot_columns(basis(self), self.normal, self.rates)
        cdef Response response = Response(max(whole - dot(self.count, self.rates, self.rates), 0.0) + FLAT * whole,
                                          INFINITY, INFINITY)
        back_substitute(self.count, self.T, self.n, self.rates)
        find_blocking(self, 1, whole, &response.up)
        find_blocking(self, -1, whole, &response.down)
        charge(self.budget, 0.5 * update_work(self.n, self.ldl.size, self.count))
        return response

    cdef Outcome run(self) except Outcome.RAISED nogil:
        cdef Outcome outcome = become_feasible(self)
        while (outcome == Outcome.OPTIMAL and self.proximal and self.rounds < PROXIMAL_ROUNDS
               and find_dual_residual(self) > ACCURATE):
            self.rounds += 1
            become_dual_feasible(self)
            outcome = become_feasible(self)
        if outcome != Outcome.INFEASIBLE:
            write_multipliers(self, self.multiplier, 1)
        return outcome

    cdef Factors carried(self, Model successor, Succession succession):
        cdef Index i
        cdef size_t row = self.n * sizeof(double)
        if not (succession.same_values and self.n == succession.kept_variables == successor.data.n):
            return None
        cdef GoldfarbIdnani new = GoldfarbIdnani(successor.data, None)
        new.proximal, new.count, new.ldl = self.proximal, self.count, self.ldl
        memcpy(new.inverse_root, self.inverse_root, row)
        memcpy(new.Q, self.Q, self.count * row)
        memcpy(new.T, self.T, self.count * row)
        for i in range(self.count - 1, -1, -1):
            new.active[i], new.multiplier[i] = succession.place[self.active[i]], 0
            if new.active[i] == NONE:
                remove_from_factors(new, i)
            else:
                new.state[new.active[i]] = self.state[self.active[i]]
        return new
