"""Mehrotra's predictor-corrector method with Gondzio's correctors."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from sqic_py.core.budget cimport charge, is_overdue
from sqic_py.core.tolerances cimport ACCURATE
from sqic_py.core.types cimport scatter_of
from sqic_py.kkt.newton.blocks cimport BlockSystem
from sqic_py.methods.interior.inertia cimport OPEN_RANGE
from sqic_py.methods.interior.nesterov_todd cimport positive_part, split, towards_centre
from sqic_py.model.problem cimport AT_LOWER, AT_UPPER, BASIC, is_fixed, leaned_on
from sqic_py.linalg.dense cimport axpy, dot, either, norm
from sqic_py.linalg.products cimport multiply_transposed
from sqic_py.linalg.sparse cimport column_dot

cdef enum:
    MAX_ITERATIONS = 500
    REFACTORIZATIONS = 5   # in one iteration, each with more regularisation
    PATIENCE = 50          # iterations without a new least error: multipliers may have far to grow
    SHORT_STEPS = 3        # in a row, after which the multipliers are inflated
    INFLATIONS = 2
    LATE_PATIENCE = 4      # PATIENCE once the error is NEAR, where only rounding holds it up

CLOSE, LATE, CONVERGED, RETRY = 1e-4, 1e-7, 1e-11, 1e-2
FARKAS_MARGIN, RAY_MARGIN = 10.0, 1e3

cdef double NEAR = 1e-8
cdef double FAR = 1e-2
cdef double FEASIBLE = 1e-4         # nearly enough that a step is for the objective's sake
cdef double SHORT_STEP = 0.25
cdef double INFLATION = 100.0
cdef double MAX_WEIGHT = 1e-8       # of the proximal terms, unless stability needs more
cdef double LEAST_WEIGHT = 1e-18
cdef double LEAST_PRODUCT = 1e-26   # of the two weights
cdef double MAX_PRODUCT = 1e-12
cdef double USELESS = 100.0         # times the wanted accuracy: such a direction is computed again
cdef double TO_BOUNDARY = 0.995
cdef double DIVERGED = 1e20
cdef double LEAST_OBJECTIVE = 1e-3  # the scale of the gap where the objective is near zero
cdef double DISTANT = 1e-4          # the inverse of the distance from which a bound has little say in the start
cdef double WARM_CENTRING = 1.0
# For a nonconvex problem.
cdef double SLOW_FALL = 0.7         # of the barrier parameter
cdef double PUSH = 0.1              # share of its range by which a given point is moved inside
cdef double FIRST_BARRIER = 0.4     # times what the objective can change between the start and a bound
cdef double LEAST_SHIFT = 1e-4      # into the interior, for a start that would lie on the boundary
cdef double ASYMMETRY = 1e-4        # of the start, over its room: Newton steps would never leave a symmetric saddle
cdef double SHIFTED_TO_BOUNDARY = 0.95
cdef double LOOK_AHEAD = 10.0       # steps, within the full one
cdef double STIFFNESS = 10.0        # times the largest curvature: the multiplier that holds back a unit of movement
cdef double LEAST_KEPT = 0.1        # share of a multiplier, after a shifted step


cdef double vector_work(Problem problem, double sides) noexcept nogil:
    return problem.product_work + 20.0 * problem.size + 35.0 * sides


cdef inline double* cone_multipliers(PredictorCorrector ip) noexcept nogil:
    return ip.y + ip.first_cone - ip.problem.n


cdef inline double total_gap(PredictorCorrector ip) noexcept nogil:
    cdef double gap = dot(ip.sides, ip.t, ip.dual)
    return gap if ip.cones is None else gap + dot(ip.cones.size, ip.cones.s, cone_multipliers(ip))


cdef void multiply_rows(PredictorCorrector ip) noexcept nogil:
    multiply_transposed(&ip.problem.rows, ip.v, ip.v + ip.problem.n)
    if ip.cones is not None:
        axpy(ip.cones.size, -1, ip.cones.s, ip.v + ip.first_cone)


cdef void measure(PredictorCorrector ip) noexcept nogil:
    """The residuals, and each relative to its largest term."""
    cdef Index j, k, n = ip.problem.n, size = ip.problem.size
    cdef double curved, rows, primal = 0, dual = 0, dual_size = 0, objective = 0
    cdef double drift = 0, primal_sum = 0, dual_sum = 0
    cdef double bound, support = 0, stray = 0, fall = 0, rise = 1
    memset(ip.pull, 0, size * sizeof(double))
    multiply_rows(ip)
    for k in range(ip.sides):
        ip.pull[ip.owner[k]] += ip.sign[k] * ip.dual[k]
        ip.side_residual[k] = ip.sign[k] * ip.v[ip.owner[k]] - ip.bound[k] - ip.t[k]
        primal, drift = max(primal, fabs(ip.side_residual[k])), drift + fabs(ip.side_residual[k]) * ip.dual[k]
        dual_sum += ip.dual[k]
        rise += max(-ip.sign[k] * ip.v[ip.owner[k]], 0.0) * (1 + ip.dual[k])
    for j in range(n, size):
        if is_fixed(ip.problem, j):
            ip.residual[j] = ip.problem.lower[j] - ip.v[j]
            primal, dual_sum = max(primal, fabs(ip.residual[j])), dual_sum + fabs(ip.y[j - n])
            rise += fabs(ip.v[j]) * (1 + fabs(ip.y[j - n]))
        else:
            ip.y[j - n] = ip.pull[j]
        support += ip.y[j - n] * leaned_on(ip.problem, j, ip.y[j - n])
    multiply_transposed(&ip.problem.H, ip.v, ip.residual)
    if ip.inertia is not None:
        ip.inertia.add_penalty_gradient(ip.v, ip.residual)
    multiply_transposed(&ip.problem.A, ip.y, ip.trial.v)
    for j in range(n):
        curved, rows = ip.residual[j], ip.trial.v[j]
        ip.residual[j] = either(is_fixed(ip.problem, j), 0, rows + ip.pull[j] - curved - ip.problem.c[j])
        dual, dual_size = max(dual, fabs(ip.residual[j])), max(dual_size, fabs(curved + ip.problem.c[j]))
        primal_sum += fabs(ip.v[j])
        objective += ip.v[j] * (0.5 * curved + ip.problem.c[j])
        bound = either(rows < 0, ip.problem.lower[j], ip.problem.upper[j])
        support -= rows * either(fabs(bound) < INFINITY, bound, 0)
        stray += fabs(rows) * either(fabs(bound) < INFINITY, 0, 1 + fabs(ip.v[j]))
        fall, rise = fall - ip.v[j] * ip.problem.c[j], rise + ip.v[j] * curved
    ip.farkas_margin, ip.ray_margin = support / (stray + 1e-9 * dual_sum), fall / fabs(rise)
    cdef double gap = total_gap(ip)
    ip.mu = gap / max(ip.pairs, 1)
    ip.primal_error, ip.dual_error = primal / (1 + norm(n, ip.v)), dual / (1 + dual_size)
    ip.drift, ip.gap_error = drift, (gap + drift) / (LEAST_OBJECTIVE + fabs(objective))
    # A residual adds its product with the other side's point to the gap.
    ip.primal_accuracy = 0.1 * max(primal, gap / (dual_sum + 1e-300), ACCURATE * (1 + norm(n, ip.v)))
    ip.dual_accuracy = 0.1 * max(dual, gap / (primal_sum + 1e-300), ACCURATE * (1 + dual_size))
    ip.error = max(ip.primal_error, ip.dual_error, ip.gap_error)
    if ip.inertia is not None:
        ip.error = max(ip.error, ip.inertia.convexification)
    ip.gain, ip.objective = (ip.objective - objective) / (LEAST_OBJECTIVE + fabs(objective)), objective
    if not fabs(gap + objective) < INFINITY:
        ip.error = INFINITY


cdef int factorize(PredictorCorrector ip) except -1 nogil:
    cdef Index j, k, n = ip.problem.n
    cdef double* added = ip.system.added
    memset(added, 0, ip.problem.size * sizeof(double))
    for k in range(ip.sides):
        ip.inverse_t[k], ip.inverse_dual[k] = 1 / ip.t[k], 1 / ip.dual[k]
        ip.weight[k] = 1 / (ip.t[k] * ip.inverse_dual[k] + ip.delta)
    for k in range(ip.sides):
        added[ip.owner[k]] += ip.weight[k]
    for j in range(n):
        added[j] += ip.rho
    for j in range(n, ip.problem.size):
        added[j] = 1 / added[j] if added[j] else ip.delta
    if ip.cones is not None:
        ip.cones.scale(cone_multipliers(ip))
    return ip.system.factorize() if ip.inertia is None else ip.inertia.factorize()


cdef double solve(PredictorCorrector ip, Move* move, bint checked) except -1 nogil:
    """The Newton direction for dual·dt + t·d(dual) = target, with its longest steps. Returns its residual."""
    cdef Index j, k, n = ip.problem.n, size = ip.problem.size, sides = ip.sides
    cdef const double* added = ip.system.added
    cdef double* pull = ip.pull
    cdef double* dt = move.t
    cdef double* dd = move.dual
    cdef double error = 0, primal = 0, dual = 0
    memset(pull, 0, size * sizeof(double))
    for k in range(sides):
        dd[k] = ip.weight[k] * (ip.target[k] * ip.inverse_dual[k] - ip.side_residual[k])
        pull[ip.owner[k]] += ip.sign[k] * dd[k]
    for j in range(n):
        move.v[j] = ip.residual[j] + pull[j]
    for j in range(n, size):
        move.v[j] = ip.residual[j] + pull[j] * added[j]
    if ip.cones is not None:
        ip.cones.add_target(move.v + ip.first_cone)
    if checked:
        error = ip.system.solve_refined(move.v, ip.dual_accuracy, ip.primal_accuracy)
    else:
        ip.system.solve(move.v)
    for j in range(n):
        pull[j] = move.v[j]
    for j in range(n, size):
        pull[j] = (pull[j] + move.v[j]) * added[j]
    for k in range(sides):
        dd[k] -= ip.weight[k] * ip.sign[k] * pull[ip.owner[k]]
        dt[k] = (ip.target[k] - ip.t[k] * dd[k]) * ip.inverse_dual[k]
        primal, dual = min(primal, dt[k] * ip.inverse_t[k]), min(dual, dd[k] * ip.inverse_dual[k])
    move.primal_length = -1 / primal if primal < 0 else INFINITY
    move.dual_length = -1 / dual if dual < 0 else INFINITY
    if ip.cones is not None:
        ip.cones.complete(move.v + ip.first_cone, &move.cones)
        move.primal_length = min(move.primal_length, move.cones.primal_length)
        move.dual_length = min(move.dual_length, move.cones.dual_length)
    return error


cdef void adapt_regularisation(PredictorCorrector ip, bint inaccurate) noexcept nogil:
    """Each weight becomes as large as leaves the steps alone, and their product as large as stability needs."""
    cdef Index n = ip.problem.n
    cdef double primal_move = norm(n, ip.move.v)
    cdef double dual_move = max(norm(ip.problem.m, ip.move.v + n), norm(ip.sides, ip.move.dual))
    ip.least_product = 100 * ip.rho * ip.delta if inaccurate else max(0.3 * ip.least_product, LEAST_PRODUCT)
    ip.rho = min(max(0.1 * ip.dual_accuracy / (primal_move + 1e-300), 0.01 * ip.rho), 3 * ip.rho, MAX_WEIGHT)
    ip.delta = min(max(0.1 * ip.primal_accuracy / (dual_move + 1e-300), 0.01 * ip.delta), 3 * ip.delta, MAX_WEIGHT)
    cdef double lift = sqrt(max(1.0, min(ip.least_product, MAX_PRODUCT) / (ip.rho * ip.delta)))
    ip.rho, ip.delta = max(lift * ip.rho, LEAST_WEIGHT), max(lift * ip.delta, LEAST_WEIGHT)


cdef inline bint is_shifted(PredictorCorrector ip) noexcept nogil:
    return ip.inertia is not None and ip.inertia.shift > 0


cdef double predict(PredictorCorrector ip) except? -1 nogil:
    """The affine step, the working set that it points to, and the centring target that it earns."""
    cdef Index k
    cdef Move* move = &ip.move
    for k in range(ip.sides):
        ip.target[k] = -ip.t[k] * ip.dual[k]
    if ip.cones is not None:
        ip.cones.aim_at_zero()
    solve(ip, move, ip.refines)
    cdef double primal = min(1.0, move.primal_length), dual = min(1.0, move.dual_length), gap = 0
    for k in range(ip.sides):
        gap += (ip.t[k] + primal * move.t[k]) * (ip.dual[k] + dual * move.dual[k])
    if ip.cones is not None:
        gap += ip.cones.gap_after(&move.cones, primal, dual)
    cdef double ratio = min(1.0, gap / (ip.mu * ip.pairs))
    # While the matrix needs a shift, the variables have not chosen their bounds, and must stay clear of them.
    return ip.mu * max(ratio * ratio * ratio, SLOW_FALL if is_shifted(ip) else 1e-6)


cdef void guess_working_set(PredictorCorrector ip) noexcept nogil:
    """Tapia's indicator: a side is active if the affine step shrinks its slack more than its multiplier."""
    cdef Index j, k
    cdef double lead
    cdef bint active
    cdef Flag side
    ip.changed = ip.unclear = 0
    for k in range(ip.sides):
        j, side = ip.owner[k], AT_LOWER if ip.sign[k] > 0 else AT_UPPER
        lead = ip.move.dual[k] * ip.inverse_dual[k] - ip.move.t[k] * ip.inverse_t[k]
        active = lead > 0 and ip.t[k] < 0.5 * (ip.problem.upper[j] - ip.problem.lower[j])
        ip.unclear += fabs(lead) < 0.8
        if active != (ip.state[j] == side):
            ip.changed += 1
            ip.state[j] = side if active else BASIC


cdef inline double shorter_length(const Move* move) noexcept nogil:
    return min(1.0, move.primal_length, move.dual_length)


cdef bint improve_centrality(PredictorCorrector ip, double centre) except -1 nogil:
    """Gondzio's corrector: pulls the products that a longer step would give back towards the centre."""
    cdef Index k
    cdef double product
    cdef double primal = min(1.0, 1.5 * ip.move.primal_length + 0.1), dual = min(1.0, 1.5 * ip.move.dual_length + 0.1)
    for k in range(ip.sides):
        product = (ip.t[k] + primal * ip.move.t[k]) * (ip.dual[k] + dual * ip.move.dual[k])
        ip.target[k] += towards_centre(product, centre)
    if ip.cones is not None:
        ip.cones.recentre(&ip.move.cones, primal, dual, centre)
    solve(ip, &ip.trial, ip.refines)
    if (min(1.0, ip.trial.primal_length) + min(1.0, ip.trial.dual_length)
            < 1.01 * (min(1.0, ip.move.primal_length) + min(1.0, ip.move.dual_length))):
        return False
    ip.move, ip.trial = ip.trial, ip.move
    return True


cdef void take_step(PredictorCorrector ip) noexcept nogil:
    cdef Index j, n = ip.problem.n
    cdef double primal = min(1.0, TO_BOUNDARY * ip.move.primal_length)
    cdef double dual = min(1.0, TO_BOUNDARY * ip.move.dual_length)
    cdef double bend = 0
    for j in range(n):
        bend = max(bend, ip.problem.hessian_norm[j] * fabs(ip.move.v[j]))
    # Unequal steps add their difference times H·dx to the dual residual. That is a fair price only
    # while the point is far from feasible.
    if fabs(primal - dual) * bend > dual * norm(n, ip.residual) and ip.drift < 0.1 * ip.mu * ip.pairs:
        primal = dual = min(primal, dual)
    axpy(n, primal, ip.move.v, ip.v)
    axpy(ip.sides, primal, ip.move.t, ip.t)
    axpy(ip.problem.m, -dual, ip.move.v + n, ip.y)
    axpy(ip.sides, dual, ip.move.dual, ip.dual)
    if ip.cones is not None:
        ip.cones.advance(&ip.move.cones, primal)


cdef void take_shifted_step(PredictorCorrector ip) noexcept nogil:
    """Negative curvature drives variables at bounds whose barrier is too weak to slow them, and one of these
    would end each step. So the multipliers rise at once on all sides that a longer step would cross."""
    cdef Index k, n = ip.problem.n
    cdef double length = min(1.0, SHIFTED_TO_BOUNDARY * ip.move.primal_length)
    cdef double longer = min(1.0, LOOK_AHEAD * length), gap = ip.mu * ip.sides
    cdef double bend = STIFFNESS * ip.inertia.bend
    cdef const double* width = ip.inertia.width
    cdef double* rise = ip.trial.dual
    for k in range(ip.sides):
        rise[k] = max(-ip.t[k] - longer * ip.move.t[k], 0.0) * bend / width[ip.owner[k]] ** 2
        ip.dual[k] = max(ip.dual[k] + length * ip.move.dual[k], LEAST_KEPT * ip.dual[k])
    axpy(n, length, ip.move.v, ip.v)
    axpy(ip.sides, length, ip.move.t, ip.t)
    axpy(ip.problem.m, -length, ip.move.v + n, ip.y)
    # More than doubling the gap would undo the choices that other variables have made.
    axpy(ip.sides, gap / max(dot(ip.sides, ip.t, rise), gap), rise, ip.dual)


cdef void inflate(PredictorCorrector ip) noexcept nogil:
    """The steps of an infeasible method are short while its multipliers are far below the solution's."""
    cdef Index k
    cdef double dual_sum = 0
    for k in range(ip.sides):
        dual_sum += ip.dual[k]
    for k in range(ip.sides):
        ip.t[k] += ip.mu * ip.sides / dual_sum
        ip.dual[k] += INFLATION * dual_sum / ip.sides
    ip.short_steps, ip.inflations, ip.best_error = 0, ip.inflations + 1, INFINITY


cdef int allocate_move(PredictorCorrector ip, Move* move) except -1:
    move.v, move.t, move.dual = ip.reals(ip.problem.size), ip.reals(ip.sides), ip.reals(ip.sides)
    return 0 if ip.cones is None else ip.cones.allocate_move(&move.cones)


cdef int find_least_squares_point(PredictorCorrector ip) except -1 nogil:
    """Of the sides and the cones. Each slack is then a negative multiple of its multiplier."""
    cdef Index j, k, n = ip.problem.n
    for j in range(n):
        ip.v[j] = ip.problem.lower[j] if is_fixed(ip.problem, j) else 0
    for k in range(ip.sides):
        ip.t[k], ip.dual[k] = 1, 1
    if ip.cones is not None:
        ip.cones.shift(ip.cones.s, 1)
        ip.cones.shift(cone_multipliers(ip), 1)
    measure(ip)
    for k in range(ip.sides):
        ip.side_residual[k], ip.target[k] = ip.sign[k] * ip.v[ip.owner[k]] - ip.bound[k], 0
        ip.t[k] = 1 + (ip.bound[k] * DISTANT) ** 2 if ip.bound[k] < 0 else 1
    for j in range(n):
        ip.residual[j] = -ip.problem.c[j]
    factorize(ip)
    if ip.cones is not None:
        ip.cones.aim_at_zero()
    solve(ip, &ip.move, False)
    memset(ip.y, 0, ip.problem.m * sizeof(double))
    axpy(n, 1, ip.move.v, ip.v)
    axpy(ip.problem.m, -1, ip.move.v + n, ip.y)
    for k in range(ip.sides):
        ip.dual[k] = ip.move.dual[k]
        ip.t[k] *= -ip.dual[k]
    if ip.cones is not None:
        memcpy(ip.cones.s, ip.move.v + ip.first_cone, ip.cones.size * sizeof(double))
    return 0


cdef double shift_inside(PredictorCorrector ip, bint is_dual, double amount) noexcept nogil:
    """Adds this to all slacks, or to all multipliers. Returns their sum."""
    cdef Index k
    cdef double* values = ip.dual if is_dual else ip.t
    cdef double total = 0
    if ip.cones is not None:
        total = ip.cones.shift(cone_multipliers(ip) if is_dual else ip.cones.s, amount)
    for k in range(ip.sides):
        values[k] += amount
        total += values[k]
    return total


@cython.final
cdef class PredictorCorrector(Owner):
    def __cinit__(self, NewtonSystem system):
        cdef Problem problem = system.problem
        cdef Index j, k = 0, size = problem.size
        cdef double bound, sign
        self.rho = self.delta = MAX_WEIGHT
        self.problem, self.system, self.budget, self.state = problem, system, system.budget, self.flags(size)
        for j in range(size):
            if is_fixed(problem, j):
                self.state[j] = AT_LOWER
            else:
                self.sides += (problem.lower[j] > -INFINITY) + (problem.upper[j] < INFINITY)
        self.owner, self.sign, self.bound = self.indices(self.sides), self.reals(self.sides), self.reals(self.sides)
        self.t, self.dual, self.weight = self.reals(self.sides), self.reals(self.sides), self.reals(self.sides)
        self.inverse_t, self.inverse_dual = self.reals(self.sides), self.reals(self.sides)
        self.side_residual, self.target = self.reals(self.sides), self.reals(self.sides)
        self.v, self.y = self.reals(size), self.reals(problem.m)
        self.residual, self.pull = self.reals(size), self.reals(size)
        self.pairs, self.first_cone = self.sides, size
        if isinstance(system, BlockSystem):
            self.cones, self.inflations = NesterovTodd(system), INFLATIONS
            self.pairs, self.first_cone = self.sides + self.cones.count, size - self.cones.size
        allocate_move(self, &self.move)
        allocate_move(self, &self.trial)
        for sign in (1, -1):
            for j in range(size):
                bound = problem.lower[j] if sign > 0 else -problem.upper[j]
                if bound > -INFINITY and not is_fixed(problem, j):
                    self.owner[k], self.sign[k], self.bound[k] = j, sign, bound
                    k += 1
        if system.is_indefinite:
            self.inertia, self.inflations = InertiaCorrection(system), INFLATIONS
        # A corrector costs a solve, and is worth that in proportion to the factorization that it may save.
        cdef double slacks = self.sides + size - self.first_cone
        cdef double ratio = system.whole.factor / (system.whole.solve + 15 * slacks + 1)
        self.correctors = 1 + (ratio > 3) + (ratio > 8) + (ratio > 20) + (ratio > 40)

    cdef int start(self) except -1 nogil:
        """Mehrotra's start: the least-squares point of the sides, shifted into the interior."""
        cdef Index k
        cdef double slack_shift = 0, dual_shift = 0
        self.best_error = INFINITY
        find_least_squares_point(self)
        if self.cones is not None:
            slack_shift, dual_shift = self.cones.shortfall(self.cones.s), self.cones.shortfall(cone_multipliers(self))
        for k in range(self.sides):
            slack_shift, dual_shift = max(slack_shift, -self.t[k]), max(dual_shift, -self.dual[k])
        cdef double slack_sum = shift_inside(self, False, max(1.5 * slack_shift, LEAST_SHIFT))
        cdef double dual_sum = shift_inside(self, True, max(1.5 * dual_shift, LEAST_SHIFT)), gap = total_gap(self)
        shift_inside(self, False, 0.5 * gap / dual_sum)
        shift_inside(self, True, 0.5 * gap / slack_sum)
        measure(self)
        return 0

    cdef int start_inside(self, const double* x) except -1 nogil:
        """Central, at a level that about balances the objective."""
        cdef Index j, k, n = self.problem.n
        cdef double room, share = PUSH if x else 0.5, pull = 0
        self.best_error = INFINITY
        for j in range(n):
            room = self.problem.upper[j] - self.problem.lower[j]
            room = share * (room if room < OPEN_RANGE else self.inertia.width[j])
            self.v[j] = min(max(x[j] if x else 0, self.problem.lower[j] + room), self.problem.upper[j] - room)
            self.v[j] += ASYMMETRY * room * (scatter_of(j) - 0.5)
        if x == NULL:
            self.inertia.convexify(self.v)
        multiply_transposed(&self.problem.rows, self.v, self.v + n)
        multiply_transposed(&self.problem.H, self.v, self.residual)
        for k in range(self.sides):
            j = self.owner[k]
            self.t[k] = max(self.sign[k] * self.v[j] - self.bound[k], 0 if j < n else share * self.inertia.width[j])
            room = min(self.t[k], 0.5 * self.inertia.width[j])
            pull += (room * (fabs(self.residual[j] + self.problem.c[j]) + room * self.inertia.curvature[j]) if j < n
                     else self.inertia.bend * (room / self.inertia.width[j]) ** 2)
        for k in range(self.sides):
            self.dual[k] = FIRST_BARRIER * max(pull / self.sides, LEAST_SHIFT) / self.t[k]
        measure(self)
        return 0

    cdef int start_near(self, const double* x, const double* y) except -1 nogil:
        """Each slack and multiplier keep their difference, and get a product in proportion to the start's errors."""
        cdef Index j, k, n = self.problem.n
        cdef double slack, multiplier, error = 0, size = 0
        self.best_error = INFINITY
        for j in range(n):
            self.v[j] = self.problem.lower[j] if is_fixed(self.problem, j) else x[j]
        multiply_rows(self)
        for j in range(self.problem.size):
            if j < n:
                self.pull[j] = self.problem.c[j] + column_dot(&self.problem.H, j, x) - column_dot(&self.problem.A, j, y)
                error += fabs(self.pull[j]) if self.problem.upper[j] - self.problem.lower[j] == INFINITY and (
                    self.problem.lower[j] == -self.problem.upper[j]) else 0
            else:
                self.y[j - n] = self.pull[j] = y[j - n]
                error += fabs(self.v[j] - self.problem.lower[j]) if is_fixed(self.problem, j) else 0
        for k in range(self.sides):
            slack, multiplier = (self.sign[k] * self.v[self.owner[k]] - self.bound[k],
                                 self.sign[k] * self.pull[self.owner[k]])
            error += fabs(min(slack, max(multiplier, 0.0)))
            self.t[k] = slack - max(multiplier, 0.0)
            size += min(fabs(self.t[k]), 1 / DISTANT)
        if self.cones is not None:
            size += self.cones.shift(self.cones.s, 0) + self.cones.shift(cone_multipliers(self), 0)
        cdef double mu = max(WARM_CENTRING * error * size / <double>self.pairs ** 2, LEAST_SHIFT ** 2)
        for k in range(0 if self.cones is None else self.cones.count):
            j = self.cones.start[k]
            split(self.cones.start[k + 1] - j, self.cones.s + j, cone_multipliers(self) + j, mu)
        for k in range(self.sides):
            self.t[k], self.dual[k] = positive_part(self.t[k], mu), positive_part(-self.t[k], mu)
        measure(self)
        return 0

    cdef bint advance(self) except -1 nogil:
        cdef Index k
        cdef double centre = 0, trust, work, residual = 0
        cdef Index patience = LATE_PATIENCE if self.best_error < NEAR else PATIENCE
        if (self.iterations >= MAX_ITERATIONS or self.since_best >= patience
                or not self.error + norm(self.problem.n, self.v) < DIVERGED):
            return False
        self.iterations += 1
        charge(self.budget, vector_work(self.problem, self.sides))
        for _ in range(REFACTORIZATIONS):
            factorize(self)
            centre = predict(self)
            guess_working_set(self)
            # A direction of little curvature makes the affine step far too long to extrapolate from.
            trust = 1 if self.inertia is None else shorter_length(&self.move)
            for k in range(self.sides):
                self.target[k] += centre - trust * self.move.t[k] * self.move.dual[k]
            if self.cones is not None:
                self.cones.correct(&self.move.cones, centre)
            work = self.budget.work
            residual = solve(self, &self.move, True)
            self.refines = self.budget.work - work > 1.5 * (self.system.cost.solve + self.problem.product_work)
            if residual < USELESS:
                break
            if is_overdue(self.budget):
                return True
            self.rho, self.delta, self.refines = 30 * self.rho, 30 * self.delta, True
            self.least_product = self.rho * self.delta
        else:
            return False
        for _ in range(self.correctors):
            if shorter_length(&self.move) > 0.9 or not improve_centrality(self, centre):
                break
        if is_shifted(self):
            take_shifted_step(self)
        else:
            take_step(self)
        if self.inertia is not None:
            self.inertia.note_step(self.move.primal_length)
        self.short_steps = self.short_steps + 1 if shorter_length(&self.move) < SHORT_STEP else 0
        if self.short_steps == SHORT_STEPS and self.inflations < INFLATIONS and self.error > FAR:
            inflate(self)
        measure(self)
        adapt_regularisation(self, not residual <= 1)
        # A shifted step seeks a lower objective, not a smaller error, and a front may need many to cross a mesh.
        self.since_best += not is_shifted(self) or self.primal_error > FEASIBLE or fabs(self.gain) < CONVERGED
        if self.error < (0.5 if self.error < NEAR else 0.9) * self.best_error:
            self.best_error, self.since_best = self.error, 0
        return self.error < INFINITY
