"""Gradient projection with conjugate-gradient subspace steps, after Moré and Toraldo (1991).

It changes many bounds at a time, and leaves accuracy, curvature and unboundedness to SQIC.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from sqic_py.linalg.dense cimport axpy, dot, norm
from sqic_py.linalg.memory cimport Owner
from sqic_py.linalg.sparse cimport column_dot
from sqic_py.linalg.types cimport Index, Matrix
from sqic_py.methods.monitor cimport Phase

cdef enum:
    MAX_ROUNDS = 400
    MAX_HALVINGS = 30
    MAX_PROJECTIONS = 8    # in one round
    MAX_CONJUGATE = 200    # steps in one round: past this a factorization is the better tool

cdef double SUFFICIENT = 0.01   # share of the first-order fall that a projected step must reach
cdef double SLOW = 0.1          # share of a stage's best fall at which it gives way to the other
cdef double SETTLED = 1e-7      # the projected gradient, relative to the first
cdef double RUNAWAY = 1e12      # an iterate of this size suggests an unbounded problem


@cython.final
cdef class Search(Owner):
    cdef Problem problem
    cdef Monitor monitor
    cdef Index n, changed
    cdef double* x
    cdef double* gradient
    cdef double* direction
    cdef double* step
    cdef double* product
    cdef double* residual
    cdef double* conjugate

    cdef int prepare(self, Problem problem, double* x, Monitor monitor) except -1:
        cdef Index j
        self.problem, self.n, self.x, self.monitor = problem, problem.n, x, monitor
        self.gradient, self.direction, self.step = self.reals(self.n), self.reals(self.n), self.reals(self.n)
        self.product, self.residual, self.conjugate = self.reals(self.n), self.reals(self.n), self.reals(self.n)
        for j in range(self.n):
            self.gradient[j] = problem.c[j] + column_dot(&problem.H, j, x)
        return 0

    cdef inline bint is_free(self, Index j) noexcept nogil:
        return self.problem.lower[j] < self.x[j] < self.problem.upper[j]

    cdef double curvature(self, const double* v) noexcept nogil:
        """Leaves Hv in `product`."""
        cdef const Matrix* H = &self.problem.H
        cdef Index j, k
        memset(self.product, 0, self.n * sizeof(double))
        for j in range(self.n):
            if v[j] != 0:
                for k in range(H.start[j], H.start[j + 1]):
                    self.product[H.index[k]] += v[j] * H.value[k]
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
            if length * size <= slow * best or self.monitor.poll() != Outcome.PROCEED:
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
        cdef double fall, settled = SETTLED * max(self.set_steepest_descent(), 1.0)
        for _ in range(MAX_ROUNDS):
            if self.set_steepest_descent() <= settled:
                break
            outcome = self.monitor.begin()
            if outcome != Outcome.PROCEED:
                return outcome
            fall = self.project()
            # Once the projections leave the active set alone, the subspace deserves an accurate step.
            self.set_subspace_direction(SLOW if self.changed else SLOW ** 4)
            fall += self.search()
            self.monitor.finish(Phase.GRADIENT_PROJECTION, self.x)
            if fall == 0:
                break
        return Outcome.PROCEED


cdef Outcome project_gradients(Problem problem, double* x, Monitor monitor) except Outcome.RAISED:
    cdef Search search = Search()
    search.prepare(problem, x, monitor)
    with nogil:
        return search.run()
