"""The basis that lives on between methods and between solves."""

cimport cython
from libc.string cimport memcpy

from sqic_py.core.budget cimport charge
from sqic_py.core.outcome cimport is_interruption
from sqic_py.core.types cimport NONE
from sqic_py.core.work cimport OBJECT_WORK
from sqic_py.kkt.basis.system cimport KKTSystem
from sqic_py.methods.active_set.crossover cimport holds_variables
from sqic_py.methods.active_set.engine cimport Stage
from sqic_py.methods.active_set.iterate cimport Iterate
from sqic_py.model.problem cimport BASIC
from sqic_py.model.scaling cimport ScaledProblem


@cython.final
cdef class Basis(Owner):
    cdef bint has_factors(self, Model model) noexcept:
        return self.engine is not None and self.engine.kkt.problem is model.scaled and self.engine.kkt.has_basis

    cdef bint stands_at(self, Model model, Proposal proposal) noexcept:
        return self.serial == proposal.serial and self.engine.kkt.problem is model.scaled

    cdef int load(self, Model model, Proposal proposal, Mode mode, backend, Budget budget) except -1:
        cdef ScaledProblem scaled = model.require_scaled()
        if self.engine is None or self.engine.kkt.problem is not scaled:
            self.engine = Engine(KKTSystem(scaled, mode, "auto" if backend is None else backend, budget))
        if self.weights:
            memcpy(self.engine.dual.pricing.weight, self.weights, scaled.size * sizeof(double))
            self.release(self.weights)
            self.weights = NULL
        charge(budget, 20 * OBJECT_WORK + 40.0 * scaled.size)
        cdef Iterate it = self.engine.it
        # No certificate is pending, so its room can hold the scaled point.
        proposal.scale_into(scaled, it.certificate, it.y)
        self.engine.load(it.certificate if proposal.has_point else NULL, it.y,
                         proposal.state if proposal.has_working_set else NULL)
        it.kkt.convex, self.serial = model.is_convex(budget), proposal.serial
        if proposal.factors is not None and it.kkt.adopt(proposal.factors, it.state) != Outcome.PROCEED:
            proposal.factors = None
        return 0

    cdef int store(self, Proposal proposal, Outcome claim) except -1:
        cdef Engine engine = self.engine
        cdef Iterate it = engine.it
        cdef ScaledProblem scaled = <ScaledProblem>it.problem
        cdef Index i, n = scaled.n
        for i in range(scaled.m):
            it.y[i] = 0 if it.state[n + i] == BASIC else it.z[n + i] - it.cost[n + i]
        proposal.store(it.x, it.y, it.state, scaled)
        if claim == Outcome.OPTIMAL:
            proposal.is_basic = engine.wants_vertex or not holds_variables(it)
        elif claim == Outcome.UNBOUNDED:
            proposal.store_ray(it.certificate, scaled)
        elif claim == Outcome.INFEASIBLE:
            proposal.store_farkas(it.certificate + n, scaled)
        elif is_interruption(claim):
            proposal.violations = it.count_violations()
            if engine.stage == Stage.IN_DUAL and engine.dual.unfinished_side() != BASIC:
                proposal.state[engine.dual.unfinished] = engine.dual.unfinished_side()
        self.serial, proposal.factors = proposal.serial, None if engine.stage == Stage.IN_PHASE_1 else it.kkt
        return 0

    cdef Basis carried(self, Index size, Succession succession):
        cdef Basis new = Basis.__new__(Basis)
        cdef const double* weights = self.weights if self.engine is None else self.engine.dual.pricing.weight
        cdef Index j
        new.iteration_work, new.setup_work = self.iteration_work, self.setup_work
        new.crossover_work = self.crossover_work
        if weights:
            new.weights = new.reals(size)
            for j in range(size):
                new.weights[j] = 1
            for j in range(succession.old_size):
                if succession.place[j] != NONE:
                    new.weights[succession.place[j]] = weights[j]
        return new
