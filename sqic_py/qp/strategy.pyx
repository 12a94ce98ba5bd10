"""Chooses the methods for a solve, from the problem's sizes, sparsity and inertia alone."""

from libc.math cimport INFINITY

from sqic_py.kkt.problem cimport Outcome, Problem
from sqic_py.kkt.system cimport Mode
from sqic_py.linalg.types cimport Index, nonzeros
from sqic_py.methods.engine cimport Route
from sqic_py.methods.iterate cimport Iterate, dual_violation, primal_violation

# The dense method wins while n³ is within this many times the entries of the data. Proximal rounds
# make a singular H dearer.
cdef double DENSE_ADVANTAGE = 800.0
cdef double PROXIMAL_ADVANTAGE = 150.0
# Past this many variables and rows, a start that changes many constraints at once repays its set-up.
cdef Index LARGE = 200
cdef Index BACK_OFF = 10
# An interior start costs about this many multiplications per entry, if the fill is light.
cdef double WARM_BUDGET = 600.0
# And its set-up costs this many on any problem.
cdef double LEAST_BUDGET = 3e4


cdef inline double entries(Problem p) noexcept:
    return <double>nonzeros(&p.H) + nonzeros(&p.A) + p.size


cdef bint try_dense(Attempts a, Start start) except -1:
    cdef Problem p = a.data
    cdef double cube = <double>p.n * p.n * p.n
    if nonzeros(&p.H) == 0 or cube > DENSE_ADVANTAGE * entries(p) or not a.options.default_backend:
        return False
    if not a.prepare_dense(cube <= PROXIMAL_ADVANTAGE * entries(p)):
        return False
    if start.holder != Holder.DENSE_METHOD:
        a.dense.start(start.state)
    return a.try_dense()


cdef bint has_bounds_only(Problem p) noexcept:
    cdef Index j
    for j in range(p.n, p.size):
        if p.lower[j] > -INFINITY or p.upper[j] < INFINITY:
            return False
    return True


cdef int check_method(Attempts a, Method method) except -1:
    if method == Method.GRADIENT_PROJECTION_METHOD and not has_bounds_only(a.data):
        raise ValueError("method='gradient_projection' takes only bounds on x, but this problem has rows")
    if (method == Method.DUAL_METHOD or method == Method.INTERIOR_METHOD) and not a.is_convex_on_equalities():
        name = "dual" if method == Method.DUAL_METHOD else "interior"
        raise ValueError(f"method={name!r} needs a convex problem, and this one is not; use method='auto'")
    return 0


cdef Route first_route(Method method, bint warm) noexcept:
    if method == Method.DUAL_METHOD:
        return Route.DUAL_FIRST
    if not warm:
        return Route.BY_PHASE_1
    return Route.BY_WORKING_SET if method == Method.PRIMAL_METHOD else Route.BY_DUAL


cdef bint is_nearly_done(Iterate it) noexcept:
    """Whether the budget ran out with under half as much to go, at an iteration for each violation."""
    cdef Index j, violations = 0
    # On the way to a subspace minimizer, no violation shows the bounds that are yet to block.
    if it.total_work() <= it.work_limit or it.stationarity > it.dual_tolerance:
        return False
    for j in range(it.problem.size):
        violations += primal_violation(it, j) > it.primal_tolerance or dual_violation(it, j) > it.dual_tolerance
    return 0 < 2 * violations < it.monitor.iterations


cdef bint try_active_set(Attempts a, Start start, Route route, double budget) except -1:
    if start.holder != Holder.ENGINE:
        a.start_engine(start.x, start.y, start.state)
    a.method = "dual" if route == Route.DUAL_FIRST else "primal"
    a.engine.used_dual = False
    cdef bint settled = a.try_engine(route, budget)
    if not settled and budget < INFINITY and is_nearly_done(a.engine.it):
        settled = a.try_engine(route, budget)
    if a.engine.used_dual and a.options.method != Method.PRIMAL_METHOD:
        a.method = "dual"
    return settled


cdef inline double warm_budget(Attempts a) noexcept:
    """A warm start may cost a good part of what the interior start would, before that takes over."""
    return 0.5 * a.interior_work + LEAST_BUDGET if a.interior_work else WARM_BUDGET * entries(a.data)


cdef void note_poor_warm_start(Attempts a) noexcept:
    """One poor warm start may be chance. After more, the next solves do without, for ever longer."""
    a.poor_warm_starts = min(a.poor_warm_starts + 1, 4)
    a.cold_solves_due = 0 if a.poor_warm_starts == 1 else BACK_OFF << (a.poor_warm_starts - 2)


cdef Holder choose_and_run(Attempts a, Start start) except? Holder.NOBODY:
    """Each start that fails hands over to the next."""
    cdef Method method = a.options.method
    cdef bint automatic = method == Method.AUTO and a.options.kkt == Mode.AUTOMATIC
    cdef bint warm = start.holder == Holder.ENGINE or start.state != NULL
    cdef bint large = automatic and a.data.size > LARGE

    if automatic and start.holder != Holder.ENGINE and try_dense(a, start):
        return Holder.DENSE_METHOD

    cdef bint interior = method == Method.INTERIOR_METHOD or (large and a.is_convex())
    if interior and a.cold_solves_due:
        a.cold_solves_due, warm = a.cold_solves_due - 1, False
    if not warm and not interior and (only_starts(method) or (large and has_bounds_only(a.data))):
        a.start_engine(start.x, NULL, NULL)
        if a.try_gradient_projection():
            return Holder.ENGINE
    elif warm or not interior:
        if try_active_set(a, start, first_route(method, warm), warm_budget(a) if interior else INFINITY):
            a.poor_warm_starts = 0
            return Holder.ENGINE
        note_poor_warm_start(a)

    if interior or (method == Method.AUTO and a.is_convex()):
        if a.try_interior(start.x, start.y, start.state if interior else NULL):
            return Holder.NOBODY
        if a.try_engine(Route.BY_PHASE_1 if a.engine.is_cold else Route.BY_DUAL, INFINITY):
            return Holder.ENGINE

    # What the failed starts left behind may be the cause, so the last one keeps none of it.
    a.scaled, a.engine, a.fallbacks = None, None, a.fallbacks + ("cold restart",)
    start = Start(Holder.NOBODY, start.x, NULL, NULL)
    if not warm or a.is_convex():
        start.x = NULL
    return Holder.ENGINE if try_active_set(a, start, Route.BY_PHASE_1, INFINITY) else Holder.NOBODY


cdef Holder run_strategy(Attempts a, Start start, bint will_resolve) except? Holder.NOBODY:
    cdef Holder holder = choose_and_run(a, start)
    if a.outcome == Outcome.OPTIMAL or a.outcome == Outcome.UNBOUNDED:
        a.confirm_feasibility()
    if will_resolve and holder == Holder.NOBODY and a.outcome == Outcome.OPTIMAL and a.cold_solves_due == 0:
        if a.complete_basis():
            return Holder.ENGINE
        note_poor_warm_start(a)
        a.cold_solves_due = max(a.cold_solves_due, <Index>BACK_OFF)
    return holder
