"""The second-order conditions."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcmp, memcpy

from sqic_py.core.outcome cimport Outcome
from sqic_py.core.tolerances cimport DOUBTFUL_CURVATURE, FLAT
from sqic_py.core.types cimport Index, Matrix, scatter_of
from sqic_py.kkt.newton.system cimport NewtonSystem
from sqic_py.kkt.basis.system cimport KKTSystem, Mode
from sqic_py.linalg.cholesky cimport LEAST_CURVATURE
from sqic_py.model.convexity cimport Convexity, looks_convex
from sqic_py.model.problem cimport AT_LOWER, BASIC, Problem, is_fixed
from sqic_py.model.scaling cimport ScaledProblem

cdef enum:
    DENSE_NULL_SPACE = 1500   # up to this dimension ZᵀHZ can be formed, which also settles the singular case

cdef double SOLVED = 1e-8            # residual of a right-hand side of size one
cdef double NEGLIGIBLE_LOSS = 1e-6   # share of the objective's terms, for a bound that is far from tight


cdef bint is_plainly_definite(Problem problem, const Flag* state) except -1:
    """By the inertia of the regularised KKT matrix, less a margin. It needs no independent constraints, but the
    factors have had no pivoting, and count only if they solve a system."""
    cdef NewtonSystem system = NewtonSystem(problem, Budget())
    cdef double* x = system.reals(problem.size)
    cdef Index j
    system.is_indefinite = True
    with nogil:
        if not system.factorize_if_definite(state):
            return False
        for j in range(problem.n):
            x[j] = scatter_of(j) - 0.5
        return system.solve_refined(x, SOLVED, SOLVED) <= 1


cdef bint is_definite(Problem problem, Flag* state, double allowance) except -1:
    if is_plainly_definite(problem, state):
        return True
    # The verdict is kept, so no limit may decide it.
    cdef KKTSystem kkt = KKTSystem(problem, Mode.AUTOMATIC, "auto", Budget())
    cdef Index dimension
    cdef bint tries_block_lu = kkt.prefers_block_lu(state)
    with nogil:
        if tries_block_lu and kkt.try_block_lu(state) == Outcome.PROCEED:
            return True
        if kkt.repair(state) != Outcome.PROCEED:
            return False
        dimension = kkt.reduction.superbasics
        if dimension > DENSE_NULL_SPACE:
            return (kkt.reduction.slacks_added or not tries_block_lu) and kkt.try_block_lu(state) == Outcome.PROCEED
        kkt.reduction.factorize_reduced_hessian(state, allowance)
        return kkt.reduction.superbasics == dimension


cdef bint mark_equalities(Problem data, Flag* state) noexcept:
    """False if there are none."""
    cdef Index j
    cdef bint found = False
    for j in range(data.size):
        state[j] = AT_LOWER if is_fixed(data, j) else BASIC
        found |= is_fixed(data, j)
    return found


cdef void narrow_by_row(Problem data, Index i, double sign, double* span) noexcept:
    """A side of a row limits how far each of its variables can be from the bound at which it loads the row least."""
    cdef const Matrix* rows = &data.rows
    cdef Index j, k
    cdef double room = data.upper[data.n + i] if sign > 0 else -data.lower[data.n + i]
    for k in range(rows.start[i], rows.start[i + 1]):
        j = rows.index[k]
        room -= sign * rows.value[k] * (data.lower[j] if sign * rows.value[k] > 0 else data.upper[j])
    for k in range(rows.start[i], rows.start[i + 1] if room < INFINITY else 0):
        span[rows.index[k]] = min(span[rows.index[k]], fabs(room / rows.value[k]))


cdef double most_loss(Problem data) except -1:
    """How much lower than a first-order point a nearly convex objective can be."""
    cdef Owner temporary = Owner()
    cdef double* span = temporary.reals(data.n)
    cdef double loss = 0
    cdef Index j
    for j in range(data.n):
        span[j] = data.upper[j] - data.lower[j]
    for j in range(data.m):
        narrow_by_row(data, j, 1, span)
        narrow_by_row(data, j, -1, span)
    for j in range(data.n):
        loss += data.hessian_diagonal[j] * span[j] ** 2 if data.hessian_diagonal[j] else 0
    return 0.5 * DOUBTFUL_CURVATURE * loss


cdef bint passes_for_convex(Model model, Budget budget) except -1:
    if model.is_convex(budget) or looks_convex(model.data, budget):
        return True
    cdef Owner temporary = Owner()
    cdef Flag* state = temporary.flags(model.data.size)
    return mark_equalities(model.data, state) and is_definite(model.require_reference(), state, DOUBTFUL_CURVATURE)


cdef double misplacement(Answer a, ScaledProblem units, Index j, double error) noexcept:
    """How far a free variable may be from its exact value. One that is all rounding may owe itself to a row's error."""
    cdef const Matrix* A = &a.data.A
    cdef Index k
    cdef double owed = 0
    for k in range(A.start[j], A.start[j + 1]):
        owed = max(owed, a.error[units.n + A.index[k]] / fabs(A.value[k]) if A.value[k] else 0)
    return error * units.scale[j] + 2 * min(owed, fabs(a.x[j]))


cdef bint row_is_strong(Answer a, ScaledProblem units, Index i, double error, const double* doubt) noexcept:
    """The gradient of its free variables decides the multiplier, and must do so by more than its error."""
    cdef const Matrix* rows = &a.data.rows
    cdef Index k
    cdef bint has_free = False
    if not fabs(a.y[i]) * units.scale[units.n + i] * units.objective_scale > error:
        return False
    for k in range(rows.start[i], rows.start[i + 1]):
        if a.state[rows.index[k]] == BASIC:
            if fabs(rows.value[k] * a.y[i]) > doubt[rows.index[k]]:
                return True
            has_free = True
    return not has_free


cdef bint bound_is_strong(Answer a, ScaledProblem units, Index j, double error, double doubt) noexcept:
    """Whether the multiplier is more than the gradient's doubt and this relative error in y could make it."""
    cdef const Matrix* A = &a.data.A
    cdef Index k
    cdef double pull = a.multiplier_terms[j]
    for k in range(A.start[j], A.start[j + 1] if a.z[j] else 0):
        pull += fabs(A.value[k]) / (units.scale[units.n + A.index[k]] * units.objective_scale)
    return fabs(a.z[j]) > doubt + error * pull


cdef int mark_strongly_active(Answer a, ScaledProblem units, double error, Flag* state) except -1:
    cdef Owner temporary = Owner()
    cdef const Matrix* H = &a.data.H
    cdef Index j, k, n = a.data.n
    cdef double* doubt = temporary.reals(n)   # of the gradient
    cdef double distance
    for j in range(n):
        doubt[j] += error * a.terms[j]
        if a.state[j] == BASIC:
            distance = misplacement(a, units, j, error)
            for k in range(H.start[j], H.start[j + 1]):
                doubt[H.index[k]] += fabs(H.value[k]) * distance
    for j in range(n):
        state[j] = AT_LOWER if is_fixed(a.data, j) or bound_is_strong(a, units, j, error, doubt[j]) else BASIC
    for j in range(n, a.data.size):
        state[j] = AT_LOWER if is_fixed(a.data, j) or row_is_strong(a, units, j - n, error, doubt) else BASIC
    return 0


@cython.final
cdef class CurvatureTest(Owner):
    cdef bint passes(self, Model model, const Flag* state, double allowance) except -1:
        cdef Index size = model.data.size
        if self.has_verdict and memcmp(self.state, state, size) == 0:
            return self.verdict
        self.state, self.has_verdict = <Flag*>self.resize(self.state, 2 * <Py_ssize_t>size, 1), False
        memcpy(self.state, state, size)
        memcpy(self.state + size, state, size)
        self.verdict = is_definite(model.require_reference(), self.state + size, allowance)
        self.has_verdict = True
        return self.verdict


@cython.final
cdef class Labeller(Owner):
    def __cinit__(self, Model model, Budget budget):
        self.model, self.budget, self.state = model, budget, self.flags(model.data.size)
        self.on_equalities, self.on_face = CurvatureTest(), CurvatureTest()

    cdef bint is_convex_on_equalities(self) except -1:
        return (mark_equalities(self.model.data, self.state)
                and self.on_equalities.passes(self.model, self.state, LEAST_CURVATURE + FLAT))

    cdef str label(self, Answer answer, bint saw_concavity, double tolerance):
        cdef Problem data = self.model.data
        if self.model.is_convex(self.budget) and (self.model.convexity == Convexity.CONVEX
                                                  or most_loss(data) <= NEGLIGIBLE_LOSS * answer.objective_terms):
            return "global"
        if not saw_concavity and self.is_convex_on_equalities():
            return "global"
        mark_strongly_active(answer, self.model.require_reference(), 0.1 * tolerance, self.state)
        return "local" if self.on_face.passes(self.model, self.state, 0) else "dead_point"
