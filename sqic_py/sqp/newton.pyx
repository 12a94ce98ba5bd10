"""SQP with full Newton steps, for a problem that has changed little since its last solution.

Nothing here enforces convergence. The loop only watches for it, and otherwise leaves the problem to the algorithms
that do.
"""

cimport cython
from cpython.time cimport perf_counter
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from sqic_py.sqp.driver import Ending
from sqic_py.sqp.functions import scaling

from sqic_py.core.types cimport Index, nonzeros
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.products cimport add_matrix_product
from sqic_py.model.problem cimport AT_LOWER, BASIC
from sqic_py.qp.input.data cimport Data
from sqic_py.sqp.functions.iterate cimport Iterate
from sqic_py.sqp.subproblems.kept cimport KeptSubproblem

cdef enum:
    PATIENCE = 4   # steps that find no new least error

cdef double LONGEST = 2.0     # times 1 + max|x|: functions often overflow beyond
cdef double PROGRESS = 0.8    # share of the least error that a new one must fall below
cdef double NEAR = 1e-2       # distance from its factors' point within which a first step uses them
cdef double ON_BOUND = 1e-6   # the distance beyond which a result shows no multiplier for a bound
cdef double FLATTEST = scaling.FLATTEST

cdef object SOLVED = Ending.SOLVED, STALLED = Ending.STALLED


@cython.final
cdef class NewtonLoop:
    cdef Iterate point
    cdef KeptSubproblem subproblem
    cdef double* factored     # the x at which the subproblem's matrices were evaluated
    cdef readonly Py_ssize_t iterations

    def __cinit__(self, source, Index n, Index m):
        self.point, self.subproblem = Iterate(source, n, m), KeptSubproblem(n, m)
        self.factored = self.point.reals(n)

    def take_scales(self, scales):
        self.point.take_scales(scales)
        if self.subproblem.system is not None:
            self.subproblem.system.forget_factors()

    def run(self, x, y, working_set, sides, double tolerance, Py_ssize_t max_iterations, double deadline):
        """SOLVED, a limit, or STALLED."""
        cdef Iterate point = self.point
        cdef double error, before = INFINITY, least = INFINITY
        cdef Index waited = 0
        cdef bint is_simplified = False
        point.load(x, y, working_set, sides)
        self.iterations = 0
        while point.evaluate():
            error = point.measure()
            if error <= tolerance and self.iterations:
                return SOLVED
            if error <= tolerance:
                if not self.confirms_start(tolerance):
                    break
                if max_iterations == 0 or norm(point.n, self.subproblem.finish.x) <= ON_BOUND:
                    return SOLVED
                # A start from a barrier method stands a little off the bounds that have multipliers.
                self.take_step()
                before, self.iterations = error, 1
                continue
            if self.iterations >= max_iterations:
                return Ending.ITERATION_LIMIT
            if deadline < INFINITY and perf_counter() >= deadline:
                return Ending.TIME_LIMIT
            waited, least = (0, error) if error < PROGRESS * least else (waited + 1, least)
            # Old factors converge at about the rate of the step that they were made for.
            is_simplified = self.subproblem.has_factors() and (
                self.is_near_factors() if self.iterations == 0
                else not is_simplified and 4 * error * (error / before) < tolerance)
            if waited > PATIENCE or not ((is_simplified or self.linearize()) and self.find_step()):
                break
            self.take_step()
            before, self.iterations = error, self.iterations + 1
        return STALLED

    cdef bint confirms_start(self, double tolerance) except -1:
        """First derivatives do not show that the objective has shrunk, or that a minimizer has become a maximizer."""
        cdef Index n = self.point.n
        return self.linearize() and self.find_step() and (
            norm(n, self.subproblem.finish.x) <= sqrt(tolerance) * (1 + norm(n, self.point.values)))

    cdef bint is_near_factors(self) noexcept:
        cdef Index j
        for j in range(self.point.n):
            if fabs(self.point.values[j] - self.factored[j]) > NEAR * (1 + fabs(self.factored[j])):
                return False
        return True

    cdef bint linearize(self) except -1:
        """False also if the objective has become too flat for its scale, in which any point would pass."""
        cdef Iterate point = self.point
        if not point.evaluate_hessian():
            return False
        if 0 < max(norm(point.n, point.gradient), norm(nonzeros(&point.hessian), point.hessian.value)) < FLATTEST:
            return False
        self.subproblem.load(&point.hessian, &point.jacobian)
        memcpy(self.factored, point.values, point.n * sizeof(double))
        return True

    cdef bint find_step(self) except -1:
        cdef Iterate point = self.point
        cdef Data qp = self.subproblem.qp
        cdef Index j, n = point.n
        # This is the gradient if the Jacobian is new. If it is old, this keeps the fixed point right (Bock, 2007).
        memcpy(qp.c, point.multipliers, n * sizeof(double))
        add_matrix_product(&qp.rows, &qp.A, 1, point.multipliers + n, qp.c)
        for j in range(qp.size):
            qp.lower[j], qp.upper[j] = point.lower[j] - point.values[j], point.upper[j] - point.values[j]
        return self.subproblem.solve(point.multipliers + n, point.state) and (
            norm(n, self.subproblem.finish.x) <= LONGEST * (1 + norm(n, point.values)))

    cdef void take_step(self) noexcept:
        cdef Iterate point = self.point
        cdef Index j, n = point.n
        cdef const double* step = self.subproblem.finish.x
        for j in range(n):
            point.values[j] = (min(max(point.values[j] + step[j], point.lower[j]), point.upper[j])
                               if point.state[j] == BASIC
                               else (point.lower if point.state[j] == AT_LOWER else point.upper)[j])
        memcpy(point.multipliers + n, self.subproblem.finish.y, point.m * sizeof(double))

    def counts(self):
        """The evaluations of the functions, and of the Hessian."""
        return self.point.evaluations, self.point.hessians

    def residuals(self):
        return self.point.violation, self.point.stationarity, self.point.gap

    def export(self):
        return self.point.export()
