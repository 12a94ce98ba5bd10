"""The first basis and the first feasible point.

Phase 1 is the dual simplex method on the objective's linearisation. Any costs lead to a feasible point,
so they may be shifted and perturbed freely, and these lead to one that suits phase 2.
"""

from libc.math cimport INFINITY, fabs

from sqic_py.model.problem cimport AT_LOWER, AT_UPPER, BASIC, HELD, is_linear
from sqic_py.kkt.basis.system cimport Mode
from sqic_py.linalg.sparse cimport column_dot, column_norm
from sqic_py.core.types cimport NONE, Flag, Index, Matrix, column_length
from sqic_py.core.budget cimport Phase

cdef enum:
    CRASH_CLASSES = 4

cdef double CRASH_PIVOT = 0.9   # share of its column: a triangular basis of smaller pivots can be nearly singular
cdef double MARGIN = 1e-6       # the perturbation of the scaled costs
cdef double ON_BOUND = 1e-11    # relative distance at which a given point counts as on a bound


cdef void classify(Iterate it, bint with_rows) noexcept nogil:
    cdef Index j, n = it.problem.n
    cdef double near
    for j in range(it.problem.size):
        if j >= n:
            it.x[j] = column_dot(&it.problem.rows, j - n, it.x)
        near = ON_BOUND * (1 + fabs(it.x[j]))
        if it.lower[j] == it.upper[j] or (j < n and it.x[j] <= it.lower[j]):
            it.state[j] = AT_LOWER
        elif j < n and it.x[j] >= it.upper[j]:
            it.state[j] = AT_UPPER
        elif with_rows and fabs(it.x[j] - it.lower[j]) <= near:
            it.state[j] = AT_LOWER
        elif with_rows and fabs(it.x[j] - it.upper[j]) <= near:
            it.state[j] = AT_UPPER
        else:
            it.state[j] = BASIC
        if it.state[j] != BASIC:
            it.x[j] = it.lower[j] if it.state[j] == AT_LOWER else it.upper[j]
    it.evaluated = it.kkt.has_basis = False


cdef inline Index crash_class(Iterate it, Index j) noexcept nogil:
    """Those least likely to leave the basis again come first."""
    if it.lower[j] == it.upper[j]:
        return NONE
    if it.state[j] == HELD:
        return 0
    if it.upper[j] - it.lower[j] < INFINITY:
        return 3
    return 1 if column_length(&it.problem.A, j) <= 2 else 2


cdef Index crash_row(Iterate it, Index j, const Flag* touched) noexcept nogil:
    cdef const Matrix* A = &it.problem.A
    cdef Index i, k, n = it.problem.n
    cdef double least = CRASH_PIVOT * column_norm(A, j)
    for k in range(A.start[j], A.start[j + 1]):
        i = A.index[k]
        if not touched[i] and it.lower[n + i] == it.upper[n + i] and fabs(A.value[k]) >= least:
            return i
    return NONE


cdef int crash(Iterate it) except -1 nogil:
    cdef Index i, j, k, rank, n = it.problem.n
    cdef const Matrix* A = &it.problem.A
    cdef Flag* touched = it.flags(it.problem.m)
    for j in range(it.problem.size):
        it.state[j] = HELD if j < n else BASIC
    it.snap()
    for rank in range(CRASH_CLASSES):
        for j in range(n):
            i = crash_row(it, j, touched) if it.state[j] != BASIC and crash_class(it, j) == rank else NONE
            if i != NONE:
                it.state[j], it.state[n + i] = BASIC, AT_LOWER
                for k in range(A.start[j], A.start[j + 1]):
                    touched[A.index[k]] = True
    it.release(touched)
    it.evaluated = it.kkt.has_basis = False
    it.snap()
    return 0


cdef Outcome without_curvature(Dual dual, Iterate it, bint starting, bint flip) except Outcome.RAISED nogil:
    cdef Mode mode = it.kkt.mode
    it.problem.toggle_curvature()
    it.kkt.mode = Mode.VARIABLE_REDUCTION
    try:
        return dual.start(Phase.FEASIBILITY, MARGIN, flip) if starting else dual.iterate()
    finally:
        it.kkt.mode = mode
        it.problem.toggle_curvature()


cdef Outcome start_phase_1(Dual dual, Iterate it, bint keep_point) except Outcome.RAISED nogil:
    cdef Index j
    cdef Outcome outcome = it.kkt.establish_vertex(it.state)
    if outcome != Outcome.PROCEED:
        return outcome
    for j in range(it.problem.n):
        it.cost[j] += column_dot(&it.problem.H, j, it.x)
    it.perturbed, it.evaluated = True, False
    it.snap()
    return without_curvature(dual, it, True, is_linear(it.problem) and not keep_point)


cdef Outcome iterate_phase_1(Dual dual, Iterate it) except Outcome.RAISED nogil:
    return without_curvature(dual, it, False, False)


cdef void end_phase_1(Iterate it) noexcept nogil:
    cdef Index j
    it.restore()
    it.kkt.has_basis = False
    for j in range(0 if is_linear(it.problem) else it.problem.size):
        if it.state[j] == HELD:
            it.state[j] = BASIC
