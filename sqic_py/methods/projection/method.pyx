"""Gradient projection with conjugate-gradient subspace steps, after Moré and Toraldo (1991).

It changes many bounds at a time, and leaves accuracy, curvature and unboundedness to SQIC.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from sqic_py.core.budget cimport Budget, Phase, charge, is_overdue
from sqic_py.core.memory cimport Owner
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag, Index, Matrix, column_length, is_run
from sqic_py.core.work cimport OBJECT_WORK, VECTOR_WORK
from sqic_py.kkt.newton.form cimport NewtonCost
from sqic_py.linalg.dense cimport axpy, dot, norm
from sqic_py.linalg.sparse cimport add_column_to_dense, column_dot
from sqic_py.methods.contract cimport Choice, Context, Method, Settings, is_automatic, wants_central_start
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.problem cimport AT_LOWER, AT_UPPER, BASIC, Problem
from sqic_py.model.scaling cimport ScaledProblem

cdef enum:
    MAX_ROUNDS = 400
    MAX_HALVINGS = 30
    MAX_PROJECTIONS = 8    # in one round
    MAX_CONJUGATE = 200    # steps in one round: past this a factorization is the better tool

cdef double SUFFICIENT = 0.01   # share of the first-order fall that a projected step must reach
cdef double SLOW = 0.1          # share of a stage's best fall at which it gives way to the other
cdef double SETTLED = 1e-7      # the projected gradient, relative to the first
cdef double USUAL_PRODUCTS = 150.0
cdef double RUNAWAY = 1e12      # an iterate of this size suggests an unbounded problem


@cython.final
cdef class Search(Owner):
    cdef Problem problem
    cdef Budget budget
    cdef Index n, changed, rounds
    cdef double settled   # the projected gradient at which the rounds end
    cdef double* x
    cdef double* gradient
    cdef double* direction
    cdef double* step
    cdef double* product
    cdef double* residual
    cdef double* conjugate

    cdef int prepare(self, ScaledProblem problem, Proposal start, Budget budget) except -1:
        cdef Index j
        self.problem, self.n, self.x, self.budget = problem, problem.n, self.reals(problem.size), budget
        start.scale_into(problem, self.x, self.x + self.n)
        for j in range(self.n):
            self.x[j] = min(max(self.x[j], problem.lower[j]), problem.upper[j])
        self.gradient, self.direction, self.step = self.reals(self.n), self.reals(self.n), self.reals(self.n)
        self.product, self.residual, self.conjugate = self.reals(self.n), self.reals(self.n), self.reals(self.n)
        for j in range(self.n):
            self.gradient[j] = problem.c[j] + column_dot(&problem.H, j, self.x)
        self.settled = SETTLED * max(self.set_steepest_descent(), 1.0)
        return 0

    cdef inline bint is_free(self, Index j) noexcept nogil:
        return self.problem.lower[j] < self.x[j] < self.problem.upper[j]

    cdef double curvature(self, const double* v) noexcept nogil:
        """Leaves Hv in `product`."""
        cdef const Matrix* H = &self.problem.H
        cdef Index j
        cdef double work = 6.0 * self.n
        memset(self.product, 0, self.n * sizeof(double))
        for j in range(self.n):
            if v[j] != 0:
                add_column_to_dense(H, j, v[j], self.product)
                work += column_length(H, j) * (VECTOR_WORK if is_run(H, j) else 1)
        charge(self.budget, work)
        return dot(self.n, v, self.product)

    cdef double set_steepest_descent(self) noexcept nogil:
        cdef Index j
        cdef double bound
        for j in range(self.n):
            bound = self.problem.lower[j] if self.gradient[j] > 0 else self.problem.upper[j]
            self.direction[j] = 0 if self.x[j] == bound else -self.gradient[j]
        return norm(self.n, self.direction)

    cdef double last_breakpoint(self) noexcept nogil:
        cdef Index j
        cdef double bound, last = 0
        for j in range(self.n):
            bound = self.problem.upper[j] if self.direction[j] > 0 else self.problem.lower[j]
            if self.direction[j] != 0 and fabs(bound) < INFINITY:
                last = max(last, (bound - self.x[j]) / self.direction[j])
        return last

    cdef double search(self) noexcept nogil:
        """A projected search along `direction`. Returns the fall of the objective."""
        cdef Index j
        cdef double slope = dot(self.n, self.gradient, self.direction), bend = self.curvature(self.direction)
        cdef double fall, length = -slope / bend if bend > 0 else self.last_breakpoint()
        cdef double* target = self.residual
        self.changed = 0
        for _ in range(MAX_HALVINGS if slope < 0 and length > 0 else 0):
            for j in range(self.n):
                target[j] = self.x[j] + length * self.direction[j]
                target[j] = min(max(target[j], self.problem.lower[j]), self.problem.upper[j])
                self.step[j] = target[j] - self.x[j]
            slope = dot(self.n, self.gradient, self.step)
            fall = -slope - 0.5 * self.curvature(self.step)
            if fall > 0 and fall >= -SUFFICIENT * slope and norm(self.n, target) < RUNAWAY:
                for j in range(self.n):
                    self.changed += self.is_free(j) != (self.problem.lower[j] < target[j] < self.problem.upper[j])
                memcpy(self.x, target, self.n * sizeof(double))
                axpy(self.n, 1, self.product, self.gradient)
                return fall
            length *= 0.4
        return 0

    cdef int set_subspace_direction(self, double slow) except -1 nogil:
        """Conjugate gradients on the free variables, until they slow down or meet negative curvature."""
        cdef Index j
        cdef double bend, length, previous, best = 0
        for j in range(self.n):
            self.residual[j] = self.conjugate[j] = -self.gradient[j] if self.is_free(j) else 0
            self.step[j], self.direction[j] = self.is_free(j), 0
        cdef double size = dot(self.n, self.residual, self.residual)
        for _ in range(MAX_CONJUGATE):
            bend = self.curvature(self.conjugate)
            if not bend > 1e-14 * dot(self.n, self.conjugate, self.conjugate):
                memcpy(self.direction, self.conjugate, self.n * sizeof(double))
                break
            length = size / bend
            axpy(self.n, length, self.conjugate, self.direction)
            best = max(best, length * size)
            if length * size <= slow * best or is_overdue(self.budget):
                break
            for j in range(self.n):
                self.residual[j] -= length * self.step[j] * self.product[j]
            previous, size = size, dot(self.n, self.residual, self.residual)
            if size <= 1e-20 * previous:
                break
            for j in range(self.n):
                self.conjugate[j] = self.residual[j] + size / previous * self.conjugate[j]
        return 0

    cdef double project(self) noexcept nogil:
        cdef double fall, best = 0
        for _ in range(MAX_PROJECTIONS):
            self.set_steepest_descent()
            fall = self.search()
            best = max(best, fall)
            if self.changed == 0 or fall <= SLOW * best:
                break
        return best

    cdef Outcome run(self) except Outcome.RAISED nogil:
        cdef Outcome outcome
        cdef double fall
        while self.rounds < MAX_ROUNDS and self.set_steepest_descent() > self.settled:
            outcome = self.budget.begin_iteration()
            if outcome != Outcome.PROCEED:
                return outcome
            fall = self.project()
            # Once the projections leave the active set alone, the subspace deserves an accurate step.
            self.set_subspace_direction(SLOW if self.changed else SLOW ** 4)
            fall += self.search()
            self.rounds += 1
            self.budget.finish_iteration(Phase.GRADIENT_PROJECTION, self.x)
            if fall == 0:
                break
        return Outcome.PROCEED

    cdef int store(self, Proposal proposal) except -1:
        cdef Index j
        cdef Flag* state = self.flags(self.problem.size)
        for j in range(self.n):
            state[j] = BASIC if self.is_free(j) else AT_LOWER if self.x[j] == self.problem.lower[j] else AT_UPPER
        proposal.store(self.x, NULL, state, self.problem)
        self.release(state)
        return 0


@cython.final
cdef class GradientProjection(Method):
    cdef Search search

    def __cinit__(self, Context context):
        self.overrun_weight = 1

    cdef void reset(self) noexcept:
        self.search = None

    cdef bint is_of_use(self, Proposal start) noexcept:
        return not start.has_working_set and self.model.has_bounds_only()

    cdef bint applies(self, Proposal start) except -1:
        cdef Settings settings = self.context.settings
        return self.is_of_use(start) and (settings.method == Choice.PROJECTION_METHOD
                                          or is_automatic(settings) and not self.model.is_convex(self.budget))

    cdef double estimated_work(self, Proposal start) except -1:
        if not self.is_of_use(start) or wants_central_start(self.context, start):
            return INFINITY
        cdef Problem data = self.model.data
        cdef NewtonCost finish = self.context.newton.cost(self.model, False)
        return (self.model.scaling_work() + 30 * OBJECT_WORK + USUAL_PRODUCTS * (data.product_work + 6.0 * data.n)
                + finish.setup + 2 * finish.factor)

    cdef Outcome propose(self, Proposal proposal) except Outcome.RAISED:
        cdef Outcome outcome
        if self.search is None:
            self.search = Search()
            self.search.prepare(self.model.require_scaled(), proposal, self.budget)
        with nogil:
            outcome = self.search.run()
        if outcome != Outcome.OVER_BUDGET:
            self.search.store(proposal)
            self.context.report.hand_over("gradient_projection")
        return outcome
