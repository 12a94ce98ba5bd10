"""The incumbent of a QP."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memchr, memcpy

from sqic_py.qp.records import Status

from sqic_py.core.budget cimport charge
from sqic_py.core.tolerances cimport ACCURATE, ROUNDING
from sqic_py.core.types cimport NONE, Index, column_length
from sqic_py.core.work cimport OBJECT_WORK
from sqic_py.linalg.precise cimport Sum, less, precise_dot
from sqic_py.linalg.sparse cimport column_dot
from sqic_py.linalg.triplets cimport Placement, Triplets
from sqic_py.methods.contract cimport Choice, Report
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.model cimport Model
from sqic_py.model.problem cimport AT_LOWER
from sqic_py.qp.input.data cimport relaxed_copy
from sqic_py.qp.input.options cimport nested_options
from sqic_py.qp.solving.reporting cimport make_result
from sqic_py.qp.solving.session cimport make_session
from sqic_py.qp.verification.verifier cimport Verifier
from sqic_py.search.domain cimport Range
from sqic_py.search.tightening cimport common_divisor

cnp.import_array()

cdef double SPREAD = 1e3   # times its smallest entry: a row is judged against no larger terms, or a unit could hide
cdef double FINER = 1e-3   # share of the tolerance, for a second solve of the answer's continuous variables


cdef double spacing_of(Data data, Domain domain) noexcept:
    """For whole x, cx + hx²/2 = (c + h/2)·x + h·x(x − 1)/2, and the last factor is whole too."""
    cdef Index j, k
    cdef double spacing = 0
    for j in range(data.n):
        if not domain.is_whole[j] and (data.c[j] != 0 or column_length(&data.H, j)):
            return 0
        spacing = common_divisor(data.c[j] + data.hessian_diagonal[j] / 2, spacing)
        for k in range(data.H.start[j], data.H.start[j + 1]):
            spacing = common_divisor(data.H.value[k], spacing)
        if 0 < spacing < 1e-9 * max(fabs(data.c[j]), data.hessian_norm[j]):
            return 0
    return spacing


cdef Range range_at(FixedProblem f, Index j, double value) noexcept nogil:
    """Of a variable in the fixed problem."""
    if f.domain.is_whole[j] or f.domain.edge[j] != 0 and value == 0:
        return Range(value, value)
    if f.data.upper[j] - f.data.lower[j] >= 0:
        return Range(f.data.lower[j], f.data.upper[j])
    return Range(0, 0)


cdef bint row_holds(FixedProblem f, Index row, const double* x) noexcept nogil:
    cdef Index k, slack = f.data.n + row
    cdef double activity = column_dot(&f.data.rows, row, x), term, terms = 0, least = INFINITY
    cdef double excess = max(f.data.lower[slack] - activity, activity - f.data.upper[slack])
    if excess <= 0:
        return True
    for k in range(f.data.rows.start[row], f.data.rows.start[row + 1]):
        term = fabs(f.data.rows.value[k] * x[f.data.rows.index[k]])
        terms = terms + term
        least = min(least, max(term, fabs(f.data.rows.value[k])))
    cdef double tolerance = f.options.settings.feasibility_tol * (1 if f.is_whole_row[row] else 1e-2)
    return excess <= ROUNDING * terms + tolerance * min(max(terms, least), SPREAD * least, 1 + fabs(activity))


cdef bint record(FixedProblem f, const double* x, double allowance) noexcept nogil:
    """Makes a feasible point the best, unless it is worse by the allowance."""
    cdef Index j
    cdef double curved, objective = 0, terms = 0
    for j in range(f.data.n):
        if x[j] != 0:
            curved = column_dot(&f.data.H, j, x) / 2
            objective, terms = objective + x[j] * (f.data.c[j] + curved), terms + fabs(x[j]) * (
                fabs(f.data.c[j]) + fabs(curved))
    if not objective < f.objective + allowance:
        return False
    f.count += objective < f.objective - f.rounding
    memcpy(f.x, x, f.data.n * sizeof(double))
    f.objective, f.rounding = objective, f.options.settings.optimality_tol * (terms + f.least_size)
    f.update_cutoff()
    return True


cdef inline double side_less(double side, Sum fixed) noexcept:
    """What is left of a side once the integers have had their share. What cancels leaves nothing."""
    cdef double left = -less(fixed, side)
    return side if fabs(side) == INFINITY else 0 if fabs(left) <= ROUNDING * fixed.terms else left


cdef Data without_whole_variables(Data data, Domain domain):
    """Only its matrices are set."""
    cdef Data rest = Data.__new__(Data)
    cdef Triplets no_entries = Triplets()
    cdef Index j, count = 0
    cdef Index* place = no_entries.indices(data.size)
    for j in range(data.n):
        place[j], count = NONE if domain.is_whole[j] else count, count + (not domain.is_whole[j])
    for j in range(data.m):
        place[data.n + j] = j
    cdef Placement variables = Placement(place, data.n, count), rows = Placement(place + data.n, data.m, data.m)
    rest.allocate(count, data.m)
    no_entries.merge(&data.A, rows, variables, False, rest, &rest.A)
    no_entries.merge(&data.rows, variables, rows, True, rest, &rest.rows)
    no_entries.merge(&data.H, variables, variables, False, rest, &rest.H)
    rest.find_norms()
    return rest


cdef int load_rest(FixedProblem f, const double* x) except -1:
    cdef Index j, k = 0, n = f.data.n
    cdef Range values
    cdef Sum fixed
    if f.rest is None:
        f.rest = make_session(without_whole_variables(f.data, f.domain))
    cdef Data rest = f.rest.data
    for j in range(n):
        f.room[j] = x[j] * f.domain.is_whole[j]
    for j in range(n):
        if not f.domain.is_whole[j]:
            values = range_at(f, j, x[j])
            rest.c[k] = less(precise_dot(&f.data.H, j, f.room), -f.data.c[j])
            rest.lower[k], rest.upper[k], k = values.lower, values.upper, k + 1
    for j in range(f.data.m):
        fixed = precise_dot(&f.data.rows, j, f.room)
        rest.lower[k + j] = -INFINITY if f.is_whole_row[j] else side_less(f.data.lower[n + j], fixed)
        rest.upper[k + j] = INFINITY if f.is_whole_row[j] else side_less(f.data.upper[n + j], fixed)
    f.rest.note_new_vectors()
    return 0


cdef void switch_off(Data rest, double* x) noexcept:
    """A row of one variable and a side of zero, as a switch leaves it, holds exactly."""
    cdef Index i, j, k
    cdef double activity
    for i in range(rest.m):
        if column_length(&rest.rows, i) == 1:
            k = rest.rows.start[i]
            j, activity = rest.rows.index[k], rest.rows.value[k] * x[rest.rows.index[k]]
            if activity < 0 == rest.lower[rest.n + i] or activity > 0 == rest.upper[rest.n + i]:
                x[j] = min(max(0.0, rest.lower[j]), rest.upper[j])


cdef Outcome complete(FixedProblem f, const double* x, double allowance, Options options) except Outcome.RAISED:
    cdef Index j, k = 0
    cdef QPResult result = None
    memcpy(f.point, x, f.data.n * sizeof(double))
    for j in range(f.data.m):
        if f.is_whole_row[j] and not row_holds(f, j, f.point):
            return Outcome.INFEASIBLE
    if memchr(f.domain.is_whole, 0, f.data.n):
        load_rest(f, f.point)
        result = f.rest.solve(options, None, None)
        charge(f.budget, f.rest.watcher.work + 20 * OBJECT_WORK)
        if result.status is not Status.solved:
            return (Outcome.INFEASIBLE if result.status is Status.infeasible
                    else Outcome.TIME_LIMIT if result.status is Status.time_limit else Outcome.TROUBLE)
        switch_off(f.rest.data, <double*>cnp.PyArray_DATA(result.x))
        for j in range(f.data.n):
            if not f.domain.is_whole[j]:
                f.point[j], k = (<double*>cnp.PyArray_DATA(result.x))[k], k + 1
    if record(f, f.point, allowance):
        f.completion, f.is_complete = result, True
    return Outcome.OPTIMAL


cdef int drop_noise(FixedProblem f, Proposal point) except -1:
    """The whole problem may have other natural units than the rest, in which the rounding of a zero would count."""
    cdef Index j, k = 0
    cdef const double* scale = f.rest.model.require_reference().scale
    for j in range(f.data.n):
        if not f.domain.is_whole[j]:
            point.x[j], k = point.x[j] if fabs(point.x[j]) > ACCURATE * scale[k] else 0, k + 1
    return 0


cdef QPResult judge_on_whole(FixedProblem f):
    cdef Data fixed = relaxed_copy(f.data)
    cdef Proposal point = Proposal(fixed.n, fixed.m)
    cdef Verifier verifier = Verifier(Model(fixed))
    cdef Range values
    cdef Index j, k = 0
    cdef QPResult rest = f.completion
    cdef const Flag* state = NULL if rest is None else <Flag*>cnp.PyArray_DATA(rest.working_set)
    point.store(f.x, NULL if rest is None else <double*>cnp.PyArray_DATA(rest.y), NULL, None)
    for j in range(fixed.size):
        if j < fixed.n:
            values = range_at(f, j, f.x[j])
            fixed.lower[j], fixed.upper[j] = values.lower, values.upper
        if j < fixed.n and f.domain.is_whole[j]:
            point.state[j] = AT_LOWER
        elif state:
            point.state[j], k = state[k], k + 1
    verifier.begin(nested_options(f.options, INFINITY).settings)
    if not verifier.judge(point, Outcome.OPTIMAL).holds and rest is not None:
        drop_noise(f, point)
        verifier.judge(point, Outcome.OPTIMAL)
    return make_result(verifier, "global", Report(), f.budget)


@cython.final
cdef class FixedProblem(Incumbent):
    def __cinit__(self, Data data, Domain domain, Options options, Budget budget, double offset):
        cdef Index i, k
        self.data, self.domain, self.options, self.budget, self.offset = data, domain, options, budget, offset
        self.x, self.is_whole_row = self.reals(3 * <Py_ssize_t>data.n), self.flags(data.m)
        self.point, self.room, self.spacing = self.x + data.n, self.x + 2 * data.n, spacing_of(data, domain)
        self.objective, self.trusts_offers = INFINITY, True
        for i in range(data.m):
            self.is_whole_row[i] = True
            for k in range(data.rows.start[i], data.rows.start[i + 1]):
                self.is_whole_row[i] &= domain.is_whole[data.rows.index[k]]
        self.update_cutoff()

    cdef double limit(self) noexcept nogil:
        cdef double limit = self.options.settings.objective_limit
        return limit + self.options.settings.optimality_tol * (fabs(limit) + 1) if limit > -INFINITY else limit

    cdef void update_cutoff(self) noexcept nogil:
        """The next value that the objective can take is a whole spacing lower."""
        cdef double gap = max(self.options.mip_abs_gap, self.options.mip_rel_gap * fabs(self.objective + self.offset))
        self.cutoff = self.limit()
        if self.objective <= self.cutoff and self.objective < INFINITY:
            self.cutoff = self.objective - max(gap, self.rounding, 0.999 * self.spacing - 2 * self.rounding)

    cdef bint offer(self, const double* x) except -1 nogil:
        cdef Index j
        cdef Range values
        cdef double before = self.objective
        charge(self.budget, self.data.product_work)
        for j in range(self.data.n):
            values = range_at(self, j, x[j])
            self.room[j] = min(max(x[j], values.lower), values.upper)
        for j in range(self.data.m):
            if not row_holds(self, j, self.room):
                return False
        if not self.trusts_offers:
            self.complete(self.room)
        elif record(self, self.room, -self.rounding):
            self.is_complete = False
        return self.objective < before

    cdef Outcome complete(self, const double* x) except Outcome.RAISED nogil:
        cdef double seconds = self.budget.deadline - self.budget.started - self.budget.elapsed()
        with gil:
            return complete(self, x, 0, nested_options(self.options, seconds))

    cdef bint confirm(self) except -1:
        if self.objective < INFINITY and not self.is_complete:
            complete(self, self.x, self.rounding, nested_options(self.options, INFINITY))
            if not self.is_complete:
                self.objective, self.rounding, self.count, self.trusts_offers = INFINITY, 0, 0, False
                self.update_cutoff()
                return False
        return True

    cdef QPResult result(self):
        """The whole problem has other terms than the rest, against which the same errors can count for more."""
        cdef QPResult result = judge_on_whole(self)
        if result.success or self.completion is None:
            return result
        cdef Options exactly = nested_options(self.options, INFINITY)
        exactly.settings.method = Choice.PRIMAL_METHOD
        exactly.settings.optimality_tol *= FINER
        complete(self, self.x, self.rounding, exactly)
        return judge_on_whole(self)
