"""The way between a proposal and the presolved problem."""

from libc.string cimport memcpy

from sqic_py.core.budget cimport Phase
from sqic_py.core.types cimport Index
from sqic_py.kkt.factors cimport Factors
from sqic_py.methods.active_set.basis cimport Basis
from sqic_py.methods.contract cimport Choice, Context, Report, wants_vertex
from sqic_py.model.problem cimport BASIC, HELD
from sqic_py.model.scaling cimport ScaledProblem

cdef enum:
    USUAL_ITERATIONS = 20


cdef class NewtonMethod(Method):
    def __cinit__(self, Context context):
        self.newton = context.newton

    cdef bint is_ruled_out(self, Proposal start) noexcept:
        cdef Choice method = self.context.settings.method
        # Only single exchanges are sure to get on from one short warm start to the next.
        if start.has_working_set and self.budget.max_iterations < USUAL_ITERATIONS and self.presolve is None:
            return True
        return method != Choice.INTERIOR_METHOD and method != Choice.AUTO

    cdef double crossover_work(self) noexcept:
        cdef Basis basis = self.context.basis
        if wants_vertex(self.context):
            return basis.crossover_work
        return basis.setup_work if basis.has_factors(self.model) else 0

    cdef void reset(self) noexcept:
        self.presolve = None

    cdef bint applies(self, Proposal start) except -1:
        self.model.is_convex(self.budget)
        return not self.is_ruled_out(start)

    cdef Outcome prepare(self, Proposal proposal) except Outcome.RAISED:
        cdef bint is_consistent = self.newton.refresh(self.model, self.context.backend, self.budget)
        cdef Report report = self.context.report
        self.presolve, report.kkt, report.backend = self.newton.presolve, None, None
        if not is_consistent:
            report.name_method("interior")
            self.store_certificate(proposal, Outcome.INFEASIBLE, NULL)
            return Outcome.INFEASIBLE
        if self.finish is None or self.finish.system is not self.newton.system:
            self.finish = ExactFinish(self.newton.system)
        report.backend, self.newton.system.is_indefinite = self.newton.system.name, self.model.is_known_nonconvex()
        return Outcome.PROCEED

    cdef int load(self, Proposal start) except -1:
        cdef Presolve presolve = self.presolve
        cdef ExactFinish finish = self.finish
        cdef Index j, n = finish.problem.n
        cdef double* x = self.reals(start.n + start.m)
        start.scale_into(self.model.scaled, x, x + start.n)
        for j in range(start.n + start.m):
            presolve.state[j] = BASIC if start.state[j] == HELD else start.state[j]
        presolve.carry(x, x + start.n, presolve.state)
        memcpy(finish.centre, x, n * sizeof(double))
        memcpy(finish.centre + n, x + start.n, finish.problem.m * sizeof(double))
        memcpy(finish.state, presolve.state, finish.problem.size)
        self.release(x)
        return 0

    cdef int store(self, Proposal proposal, const double* x, const double* y, const Flag* state) except -1:
        cdef Presolve presolve = self.presolve
        presolve.restore(x, y, state)
        proposal.store(presolve.x, presolve.y, presolve.state, self.model.scaled)
        return 0

    cdef int store_finish(self, Proposal proposal) except -1:
        cdef ExactFinish finish = self.finish
        cdef Presolve presolve = self.presolve
        cdef Factors factors = proposal.factors
        cdef Index j
        presolve.restore(finish.x, finish.y, finish.state)
        # The proposal's factors are known to be nonsingular only for its own working set.
        for j in range(proposal.n + proposal.m):
            if (presolve.state[j] == BASIC) != (proposal.state[j] == BASIC):
                factors = None
                break
        proposal.store(presolve.x, presolve.y, presolve.state, self.model.scaled)
        proposal.factors = self.newton.working_set_factors() if finish.has_factors else factors
        proposal.violations = finish.violations
        return 0

    cdef int store_certificate(self, Proposal proposal, Outcome claim, const double* vector) except -1:
        cdef ScaledProblem scaled = self.model.scaled
        cdef double* whole = self.reals(scaled.size)
        if claim == Outcome.UNBOUNDED:
            self.presolve.restore_ray(vector, whole)
            proposal.store_ray(whole, scaled)
        else:
            self.presolve.restore_farkas(vector, whole)
            proposal.store_farkas(whole, scaled)
        self.release(whole)
        return 0

    cdef int count_iteration(self, const double* x) except -1 nogil:
        if self.budget.watching:
            self.presolve.restore_point(x)
        return self.budget.finish_iteration(Phase.INTERIOR, self.presolve.x)
