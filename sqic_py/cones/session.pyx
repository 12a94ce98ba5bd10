"""One problem with cones, and all that a later solve of it can use."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

import numpy as np

from sqic_py.cones.result import ConeResult
from sqic_py.qp.input.convert import working_set_array
from sqic_py.qp.records import Residuals, Status
from sqic_py.qp.solving.reporting import STATUSES

from sqic_py.cones.answer cimport ConeAnswer
from sqic_py.cones.certificates cimport proves_infeasible, proves_unbounded
from sqic_py.cones.finish cimport ConeFinish
from sqic_py.cones.projection cimport Projection
from sqic_py.core.budget cimport Budget, Phase, is_overdue
from sqic_py.core.memory cimport Owner
from sqic_py.core.outcome cimport Outcome, is_claim
from sqic_py.core.tolerances cimport ACCURATE
from sqic_py.core.types cimport NONE, Flag, Index, column_length
from sqic_py.kkt.newton.blocks cimport BlockSystem
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.exchange cimport new_array, to_scipy
from sqic_py.methods.contract cimport Settings
from sqic_py.methods.interior.predictor_corrector cimport (CLOSE, CONVERGED, FARKAS_MARGIN, LATE, RAY_MARGIN, RETRY,
                                                           WARM_PATIENCE, PredictorCorrector)
from sqic_py.model.convexity cimport Convexity, test_convexity
from sqic_py.model.scaling cimport ScaledProblem, equilibrate_blocks
from sqic_py.qp.input.data cimport Data, read_problem
from sqic_py.qp.input.options cimport Options, default_options
from sqic_py.qp.input.vectors cimport read_point

cnp.import_array()

cdef enum:
    PROJECTIONS = 10
    COLD_PATIENCE = 25   # iterations without progress, after which easier problems are asked about this one


cdef inline double shortfall(ConeAnswer answer, Settings settings) noexcept nogil:
    """The worst residual over its tolerance."""
    return max(answer.primal / settings.feasibility_tol, max(answer.dual, answer.gap) / settings.optimality_tol)


@cython.final
cdef class ConeSession(Owner):
    """The last rows of A are those of the cones, which have these sizes. Their l and u are both −g."""

    cdef Data data
    cdef ScaledProblem scaled
    cdef Budget budget
    cdef Settings settings
    cdef BlockSystem system
    cdef ConeFinish finish
    cdef Projection projection
    cdef PredictorCorrector ip   # None unless it is under way
    cdef ConeAnswer best, spare
    cdef Index* start
    cdef Index count
    cdef bint is_warm, is_near, is_verbose
    cdef double next_attempt, next_farkas, next_ray
    cdef double* origin          # x, y and s of a warm start
    cdef readonly object sizes

    def __init__(self, H, c, A, l, u, lb, ub, sizes):
        cdef Index b
        self.data, self.budget, self.sizes = read_problem(H, c, A, l, u, lb, ub, None), Budget(), sizes
        self.count, self.start = len(sizes), self.indices(len(sizes) + 1)
        for b in range(self.count):
            self.start[b + 1] = self.start[b] + <Index>sizes[b]
        if self.start[self.count] > self.data.m or any([size < 1 for size in sizes]):
            raise ValueError("the sizes of the cones do not fit the rows")
        self.check_cones()
        if test_convexity(self.data, self.budget) == Convexity.NONCONVEX:
            raise ValueError("H is not positive semidefinite, as it must be with cones; use sqic_py.minimize")
        self.best, self.spare = ConeAnswer(self.data), ConeAnswer(self.data)
        self.best.count, self.best.start = self.spare.count, self.spare.start = self.count, self.start

    cdef int check_cones(self) except -1:
        cdef Index j
        for j in range(self.data.size - self.start[self.count], self.data.size):
            if not fabs(self.data.lower[j]) < INFINITY:
                raise ValueError("the data of the cones must be finite, and below 1e20")
        return 0

    def update(self, c, l, u, lb, ub):
        """The matrices, their scaling and their factors stay."""
        self.data.update_vectors(c, l, u, lb, ub)
        self.check_cones()
        if self.scaled is not None:
            self.scaled.load_vectors()
            self.scaled = None if self.scaled.has_drifted() else self.scaled

    def matrices(self):
        """H by columns, and A by rows."""
        return to_scipy(&self.data.H), to_scipy(&self.data.rows).T

    def vectors(self):
        """c, l, u, lb and ub."""
        cdef Data p = self.data
        return (new_array(p.c, p.n), new_array(p.lower + p.n, p.m), new_array(p.upper + p.n, p.m),
                new_array(p.lower, p.n), new_array(p.upper, p.n))

    def sizes_of_variables(self):
        return new_array(self.scaled.scale, self.data.n)

    def has_crossed_bounds(self):
        return self.data.crossed_bound() != NONE

    def may_be_quadratic(self):
        """Whether each cone's first entry is one variable with curvature. That is quicker than the whole test."""
        cdef Index b, row
        for b in range(self.count):
            row = self.data.m - self.start[self.count] + self.start[b]
            if (column_length(&self.data.rows, row) != 1
                    or self.data.hessian_diagonal[self.data.rows.index[self.data.rows.start[row]]] == 0):
                return False
        return True

    def begin(self, dict options, earlier):
        """A new solve. True if it starts from the earlier result, which takes a solution with the same shapes."""
        cdef Options checked = default_options().overridden(options)
        self.settings, self.is_verbose, self.ip = checked.settings, checked.verbose, None
        self.budget.start(checked.max_iter, checked.time_limit)
        if self.scaled is None:
            self.scaled = equilibrate_blocks(self.data, self.start, self.count)
            self.system = BlockSystem(self.scaled, self.budget)
            self.system.divide(self.start, self.count)
            self.finish, self.projection = ConeFinish(self.system), Projection(self.system)
        self.best.primal = self.best.dual = self.best.gap = INFINITY
        self.is_warm = self.is_near = (
            isinstance(earlier, ConeResult) and earlier.success and earlier._slacks is not None
            and len(earlier.x) == self.data.n and len(earlier.working_set) == self.finish.first
            and [len(part) for part in earlier.w] == list(self.sizes))
        if self.is_warm:
            self.adopt(earlier.x, earlier.y, np.concatenate([earlier.y[:0], *earlier.w]), earlier._slacks,
                       earlier.working_set)
        return self.is_warm

    cdef int adopt(self, x, y, w, s, working_set) except -1:
        cdef ScaledProblem units = self.scaled
        cdef ConeFinish finish = self.finish
        cdef Index j, n = units.n, first = finish.first, entries = self.start[self.count]
        read_point(x, "warm_start.x", n, finish.x)
        read_point(y, "warm_start.y", first - n, finish.y)
        read_point(w, "warm_start.w", entries, finish.x + first)
        read_point(s, "warm_start.s", entries, finish.s)
        working_set = working_set_array(working_set, first)
        memcpy(finish.state, cnp.PyArray_DATA(working_set), first)
        for j in range(units.size):
            finish.x[j] *= 1 / units.scale[j] if j < n else units.scale[j] * units.objective_scale
        for j in range(entries):
            finish.s[j] /= units.scale[first + j]
        self.origin = <double*>self.resize(self.origin, <Py_ssize_t>units.size + entries, sizeof(double))
        memcpy(self.origin, finish.x, units.size * sizeof(double))
        memcpy(self.origin + units.size, finish.s, entries * sizeof(double))
        return 0

    cdef bint offer(self, const double* x, const double* y, const Flag* state, bint is_interior) except -1 nogil:
        """Keeps the best answer. True if it passes."""
        self.spare.take(self.scaled, x, y, state, is_interior)
        self.spare.measure(self.scaled)
        if not shortfall(self.spare, self.settings) > shortfall(self.best, self.settings):
            with gil:
                self.best, self.spare = self.spare, self.best
        return shortfall(self.best, self.settings) <= 1

    cdef bint offer_finish(self) except -1 nogil:
        return self.offer(self.finish.x, self.finish.y, self.finish.state, False)

    cdef int count_iteration(self, bint is_interior, double error) except -1 nogil:
        self.budget.finish_iteration(Phase.INTERIOR, NULL)
        if self.is_verbose:
            with gil:
                print(f"{self.budget.iterations:9d}  {'interior' if is_interior else 'newton':<9} {error:13.2e}")
        return 0

    cdef Outcome follow_newton(self) except Outcome.RAISED nogil:
        cdef Outcome outcome
        self.finish.begin()
        while not (self.finish.error <= CONVERGED and self.offer_finish()):
            outcome = self.budget.begin_iteration()
            if outcome != Outcome.PROCEED or not self.finish.advance():
                if self.finish.error <= LATE and self.offer_finish():
                    break
                return Outcome.TROUBLE if outcome == Outcome.PROCEED else outcome
            self.count_iteration(False, self.finish.error)
        return Outcome.OPTIMAL

    cdef Outcome try_finish(self, PredictorCorrector ip) except Outcome.RAISED nogil:
        cdef Index n = self.data.n
        memcpy(self.finish.x, ip.v, n * sizeof(double))
        memcpy(self.finish.y, ip.y, self.data.m * sizeof(double))
        memcpy(self.finish.s, ip.cones.s, ip.cones.size * sizeof(double))
        memcpy(self.finish.state, ip.state, self.finish.first)
        return self.follow_newton()

    cdef int start_interior(self) except -1:
        cdef Index size = self.data.size
        if self.system.whole.factor == 0:
            self.system.plan_whole()
        cdef PredictorCorrector ip = PredictorCorrector(self.system)
        self.ip, self.next_attempt, self.next_farkas, self.next_ray = ip, CLOSE, FARKAS_MARGIN, RAY_MARGIN
        with nogil:
            if self.is_near:
                memcpy(ip.cones.s, self.origin + size, ip.cones.size * sizeof(double))
                ip.start_near(self.origin, self.origin + self.data.n)
            else:
                ip.start()
        return 0

    cdef bint finds_certificate(self, const double* x, const double* y, bint is_ray) except -1 nogil:
        """It is left in the spare answer."""
        cdef double tolerance = self.settings.feasibility_tol
        self.projection.begin(x, y)
        for _ in range(PROJECTIONS):
            if is_overdue(self.budget) or not (self.projection.improve_ray() if is_ray
                                               else self.projection.improve_farkas()):
                break
            if (proves_unbounded(self.spare, self.scaled, self.projection.vector, tolerance) if is_ray
                    else proves_infeasible(self.spare, self.scaled, self.projection.vector + self.data.n, tolerance)):
                return True
        return False

    cdef Outcome seek_certificate(self, PredictorCorrector ip, bint is_last_chance) except Outcome.RAISED nogil:
        if is_last_chance or ip.farkas_margin > self.next_farkas:
            self.next_farkas = ip.farkas_margin / RETRY
            self.offer(ip.v, ip.y, ip.state, True)
            if self.finds_certificate(ip.v, ip.y, False):
                return Outcome.INFEASIBLE
        if is_last_chance or ip.ray_margin > self.next_ray:
            self.next_ray = ip.ray_margin / RETRY
            self.offer(ip.v, ip.y, ip.state, True)
            if self.finds_certificate(ip.v, ip.y, True):
                return Outcome.UNBOUNDED
        return Outcome.TROUBLE

    cdef Outcome follow_interior(self, PredictorCorrector ip) except Outcome.RAISED nogil:
        cdef Outcome outcome = Outcome.TROUBLE
        cdef bint is_late, is_exhausted = False
        while outcome == Outcome.TROUBLE and not is_exhausted:
            outcome = self.budget.begin_iteration()
            if outcome != Outcome.PROCEED:
                break
            is_exhausted = not ip.advance() or ip.error < ACCURATE or ip.since_best >= (
                WARM_PATIENCE if self.is_near or ip.best_error <= LATE else COLD_PATIENCE)
            self.count_iteration(True, ip.error)
            outcome = Outcome.TROUBLE
            if ip.error <= (CLOSE if is_exhausted else self.next_attempt):
                self.next_attempt = RETRY * ip.error
                outcome = self.try_finish(ip)
            # Multipliers that grow without need can hold the error up at a point that passes.
            is_late = ip.error <= (CLOSE if ip.since_best else LATE)
            if outcome == Outcome.TROUBLE and is_late and self.offer(ip.v, ip.y, ip.state, True):
                outcome = Outcome.OPTIMAL
            if outcome == Outcome.TROUBLE:
                outcome = self.seek_certificate(ip, is_exhausted)
        return Outcome.OPTIMAL if not is_claim(outcome) and self.offer(ip.v, ip.y, ip.state, True) else outcome

    def run(self):
        """For `unbounded` there is a ray, but no feasible point yet."""
        cdef Outcome outcome = Outcome.TROUBLE
        cdef PredictorCorrector ip
        if self.is_warm:
            with nogil:
                outcome = self.follow_newton()
                if outcome != Outcome.OPTIMAL and outcome != Outcome.TROUBLE:
                    self.offer_finish()
            self.is_warm = False
        while outcome == Outcome.TROUBLE:
            if self.ip is None:
                self.start_interior()
            ip = self.ip
            with nogil:
                outcome = self.follow_interior(ip)
            if outcome == Outcome.TROUBLE and not self.is_near:
                return Status.numerical_error
            if outcome == Outcome.TROUBLE:
                self.ip, self.is_near = None, False
        return Status.solved if outcome == Outcome.OPTIMAL else STATUSES[outcome]

    def spent(self):
        """The iterations, the factorizations and the seconds."""
        return self.budget.iterations, self.budget.factorizations, self.budget.elapsed()

    def add_spent(self, Py_ssize_t iterations, Index factorizations):
        self.budget.iterations += iterations
        self.budget.factorizations += factorizations

    def judge(self, x, y, w, working_set):
        """Another method's answer, in the user's units. True if it passes."""
        self.adopt(x, y, w, 0 * w, working_set)
        self.is_warm = self.is_near = False
        return self.offer_finish() or self.offer(self.finish.x, self.finish.y, self.finish.state, True)

    def judge_ray(self, ray):
        """Whether a ray of descent lies near this direction, which is in the user's units."""
        cdef Index j
        read_point(ray, "ray", self.data.n, self.finish.x)
        for j in range(self.data.n):
            self.finish.x[j] /= self.scaled.scale[j]
        return self.finds_certificate(self.finish.x, self.finish.y, True)

    def result(self, status, str message):
        """With the best point so far, and the certificate of the last run if the status has one."""
        cdef ConeAnswer answer = self.best, duals = self.spare if status is Status.infeasible else self.best
        cdef Index b, n = self.data.n, entries = self.start[self.count]
        cdef cnp.npy_intp first = self.data.size - entries
        working_set, w = cnp.PyArray_EMPTY(1, &first, cnp.NPY_INT8, 0), new_array(duals.x + first, entries)
        memcpy(cnp.PyArray_DATA(working_set), answer.state, first)
        result = ConeResult.of(
            status, message, (new_array(answer.x, n), new_array(duals.y, first - n), new_array(duals.z, n)),
            [w[self.start[b]:self.start[b + 1]] for b in range(self.count)], new_array(answer.s, entries),
            working_set, answer.objective, Residuals(answer.primal, answer.dual, answer.gap), self.spent())
        if status is Status.unbounded:
            return result.changed(ray=new_array(self.spare.x, n) / norm(n, self.spare.x))
        return result
