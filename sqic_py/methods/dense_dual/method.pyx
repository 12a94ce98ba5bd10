"""The dense dual method: the quickest on small strictly convex problems, cold or warm."""

cimport cython
from libc.math cimport INFINITY, sqrt

from sqic_py.core.budget cimport work_left
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Index, nonzeros
from sqic_py.core.work cimport OBJECT_WORK
from sqic_py.linalg.dense_ldl cimport dense_factor_work
from sqic_py.methods.contract cimport Context, Method, Report, Verdict, is_automatic
from sqic_py.methods.dense_dual.estimates cimport block_work, coupled_order, pricing_work, update_work
from sqic_py.methods.dense_dual.goldfarb_idnani cimport GoldfarbIdnani
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.convexity cimport Convexity
from sqic_py.model.model cimport Census
from sqic_py.model.problem cimport Problem, is_linear

cdef double POLISHED = 1e-10       # an absolute error below which an answer needs no refinement
cdef double PROXIMAL_FACTOR = 3.0  # how much dearer a singular H makes the method
cdef double COLD_SHARE = 0.15      # of the constraints that enter, as a first guess
cdef double STEPS_PER_VIOLATION = 1.5
cdef double HOLDS_GIL = 1e5        # work beside which letting go of the GIL would take long


cdef inline bint suits(Problem data, Proposal start) noexcept:
    """From a vertex of an LP the steps are those of the dual simplex method. Sparse factors of sparse rows are
    better, since they give whole numbers where the data allow."""
    return not is_linear(data) or start.has_working_set and 2.0 * nonzeros(&data.A) > <double>data.n * data.m


@cython.final
cdef class DenseDual(Method):
    cdef GoldfarbIdnani dual
    cdef bint is_singular, is_hopeless   # H has no Cholesky factor; nor has H + εI
    cdef bint is_under_way, is_refined
    cdef Py_ssize_t serial
    cdef Index coupled

    def __cinit__(self, Context context):
        # The violations that are left tell more than the work that was spent.
        self.coupled, self.overrun_weight = coupled_order(context.model.data), 1

    cdef void reset(self) noexcept:
        self.is_under_way = self.is_refined = False

    cdef bint applies(self, Proposal start) except -1:
        return self.estimated_work(start) < INFINITY

    cdef double estimated_work(self, Proposal start) except -1:
        cdef Problem data = self.model.data
        cdef Census counts = self.model.counts
        if (self.is_hopeless or not suits(data, start) or self.model.is_known_nonconvex()
                or self.context.backend is not None or not is_automatic(self.context.settings)):
            return INFINITY
        cdef bint has_factors = isinstance(start.factors, GoldfarbIdnani)
        cdef double fixed = counts.equalities + counts.fixed_variables, given = start.active, steps = start.violations
        if not start.has_working_set:
            given, steps = fixed, COLD_SHARE * min(counts.inequalities + counts.bounded_variables, 2.0 * data.n)
            steps = max(steps, STEPS_PER_VIOLATION * min(<double>start.violations, data.n - fixed))
        if self.is_under_way and self.serial == start.serial:
            has_factors, given = True, self.dual.count
            steps = STEPS_PER_VIOLATION * min(<double>self.dual.violations, data.n - fixed)
        cdef Index coupled = self.coupled
        cdef double update = update_work(data.n, coupled, min(given + steps / 2, data.n)), pricing = pricing_work(data)
        # Only a few of the steps price all constraints, where that is dear.
        cdef double work = (2 + steps) * (update + min(pricing, update)) + (1 + sqrt(steps)) * pricing
        if not has_factors:
            work += block_work(data.n, coupled, given)
            work += (self.dual is None) * (OBJECT_WORK + dense_factor_work(coupled))
        return work * (PROXIMAL_FACTOR if self.is_singular or self.model.has_flat_variable() else 1)

    cdef bint factorize(self) except -1:
        cdef GoldfarbIdnani dual = GoldfarbIdnani(self.model.data, self.budget)
        cdef bint proximal = self.is_singular or self.model.has_flat_variable()
        if (not proximal or self.model.is_convex(self.budget)) and dual.factorize(proximal):
            self.dual = dual
            self.model.convexity = self.model.convexity if proximal else Convexity.CONVEX
            return True
        self.is_singular, self.is_hopeless = True, proximal
        return False

    cdef Outcome run(self, Proposal start, bint is_new) except Outcome.RAISED nogil:
        if is_new:
            self.dual.start(start.state if start.has_working_set else NULL)
        if is_new or not self.is_under_way:
            self.dual.begin(self.is_refined and not is_new)
        self.is_under_way = True
        return self.dual.run()

    cdef Outcome propose(self, Proposal proposal) except Outcome.RAISED:
        cdef Outcome claim
        cdef bint is_new = self.serial != proposal.serial
        if isinstance(proposal.factors, GoldfarbIdnani):
            self.dual, is_new = proposal.factors, False
        elif self.dual is None and not self.factorize():
            return Outcome.PROCEED
        cdef GoldfarbIdnani dual = self.dual
        dual.budget, dual.objective_limit = self.budget, self.context.settings.objective_limit
        cdef double work_limit = self.budget.work_limit
        if is_new and not proposal.has_working_set and work_left(self.budget) > HOLDS_GIL:
            # The first pricing shows how long the rest will take.
            self.budget.work_limit = 0
        if dense_factor_work(dual.n) + self.model.data.product_work < HOLDS_GIL:
            claim = self.run(proposal, is_new)
        else:
            with nogil:
                claim = self.run(proposal, is_new)
        if claim == Outcome.OVER_BUDGET and self.budget.work_limit < work_limit:
            self.serial, proposal.violations = proposal.serial, dual.violations
            return Outcome.PROCEED
        if claim != Outcome.OVER_BUDGET and claim != Outcome.TROUBLE:
            proposal.store(dual.x, NULL if claim == Outcome.INFEASIBLE else dual.y, dual.state, None)
            proposal.factors, proposal.is_basic = dual, not dual.proximal or dual.count == dual.n
        elif proposal.factors is dual:
            proposal.factors = None
        if claim == Outcome.INFEASIBLE:
            proposal.store_farkas(dual.y, None)
        self.serial = proposal.serial
        cdef Report report = self.context.report
        report.name_method("dense_dual")
        report.kkt = report.backend = None
        return claim

    cdef bint can_improve(self, Verdict verdict) except -1:
        if self.is_refined or verdict.claim != Outcome.OPTIMAL or verdict.holds and verdict.absolute <= POLISHED:
            return False
        self.is_refined, self.is_under_way = True, False
        return True
