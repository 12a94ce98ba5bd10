"""Chooses the methods for a solve, from the problem's sizes, sparsity and inertia alone."""

from libc.math cimport INFINITY

from sqic_py.kkt.problem cimport Outcome, Problem
from sqic_py.kkt.system cimport Mode
from sqic_py.linalg.types cimport Index, nonzeros
from sqic_py.methods.engine cimport Route
from sqic_py.qp.options cimport Method, Options

import os
cdef double DENSE_ADVANTAGE = float(os.environ.get("T0", 40))
cdef Index MAX_DENSE = 1000
cdef Index LARGE = int(os.environ.get("T1", 150))
cdef double WARM_BUDGET = 600.0


cdef inline double entries(Problem p) noexcept:
    return <double>nonzeros(&p.H) + nonzeros(&p.A) + p.size


cdef bint suits_dense(Problem p, Options options) noexcept:
    if options.method != Method.AUTO or options.kkt != Mode.AUTOMATIC or not options.default_backend:
        return False
    return nonzeros(&p.H) > 0 and p.n <= MAX_DENSE and <double>p.n * p.n <= DENSE_ADVANTAGE * entries(p) * min(1.0, 50.0 / p.n)


cdef bint has_bounds_only(Problem p) noexcept:
    cdef Index j
    for j in range(p.n, p.size):
        if p.lower[j] > -INFINITY or p.upper[j] < INFINITY:
            return False
    return True


cdef int check_method(Attempts a) except -1:
    cdef Method method = a.options.method
    if method == Method.GRADIENT_PROJECTION_METHOD and not has_bounds_only(a.data):
        raise ValueError("method='gradient_projection' takes only bounds on x, but this problem has rows")
    if (method == Method.DUAL_METHOD or method == Method.INTERIOR_METHOD) and not a.is_convex_on_equalities():
        name = "dual" if method == Method.DUAL_METHOD else "interior"
        raise ValueError(f"method={name!r} needs a convex problem, and this one is not; use method='auto'")
    return 0


cdef bint try_active_set(Attempts a, Start start, double budget) except -1:
    cdef Route route = Route.BY_PHASE_1
    if a.options.method == Method.DUAL_METHOD:
        route = Route.DUAL_FIRST
    elif start.holder == Holder.ENGINE or start.state:
        route = Route.BY_WORKING_SET if a.options.method == Method.PRIMAL_METHOD else Route.BY_DUAL
    if start.holder != Holder.ENGINE:
        a.start_engine(start.x, start.y, start.state)
    a.method = "dual" if route == Route.DUAL_FIRST else "primal"
    a.engine.used_dual = False
    cdef bint settled = a.try_engine(route, budget)
    if a.engine.used_dual and a.options.method != Method.PRIMAL_METHOD:
        a.method = "dual"
    return settled


cdef Holder run_strategy(Attempts a, Start start, bint will_resolve) except? Holder.NOBODY:
    cdef Method method = a.options.method
    cdef bint automatic = method == Method.AUTO, large = a.data.size > LARGE
    cdef bint warm = start.holder == Holder.ENGINE or start.state != NULL
    check_method(a)

    if start.holder != Holder.ENGINE and suits_dense(a.data, a.options) and a.prepare_dense():
        if start.holder != Holder.DENSE_METHOD:
            a.dense.start(start.state)
        if a.try_dense():
            return Holder.DENSE_METHOD

    cdef bint interior = method == Method.INTERIOR_METHOD or (automatic and large and a.is_convex())
    if method == Method.GRADIENT_PROJECTION_METHOD or (
            automatic and large and not warm and not interior and has_bounds_only(a.data)):
        a.start_engine(start.x, NULL, NULL)
        if a.try_gradient_projection():
            return Holder.ENGINE
    elif not interior or (automatic and warm):
        if try_active_set(a, start, WARM_BUDGET * entries(a.data) + a.interior_work if interior else INFINITY):
            return Holder.ENGINE

    if interior or (automatic and a.is_convex()):
        if a.try_interior():
            if not will_resolve or a.outcome != Outcome.OPTIMAL:
                return Holder.NOBODY
            a.complete_basis()
            return Holder.ENGINE
        if a.try_engine(Route.BY_PHASE_1 if a.engine.is_cold else Route.BY_DUAL, INFINITY):
            return Holder.ENGINE

    # What the failed starts left behind may be the cause, so the last one keeps none of it.
    a.scaled, a.engine = None, None
    if try_active_set(a, Start(Holder.NOBODY, NULL, NULL, NULL), INFINITY):
        return Holder.ENGINE
    return Holder.NOBODY
