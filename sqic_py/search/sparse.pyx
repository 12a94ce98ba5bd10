"""The relaxation for large or sparse problems, and for those that lack curvature."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from sqic_py.core.budget cimport Budget, charge
from sqic_py.core.outcome cimport Outcome
from sqic_py.kkt.basis.system cimport KKTSystem, Mode
from sqic_py.methods.active_set.engine cimport Route
from sqic_py.methods.active_set.iterate cimport Iterate
from sqic_py.model.problem cimport BASIC
from sqic_py.model.scaling cimport ScaledProblem
from sqic_py.search.quadratic cimport own_objective, scaled_objective
from sqic_py.search.relaxation cimport Outlook, Split

cdef enum:
    PROBE_ITERATIONS = 10   # show most of what a child gains

cdef double TARGET = 1e-10   # as for any solve
cdef double DETOUR = 2.0     # iterations that each difference from the parent's basis costs
cdef double PASSES = 20.0    # over the variables, in a solve without iterations


cdef double lagrangian_bound(Iterate it, bint is_proved) noexcept nogil:
    """The objective at a subspace minimizer, less what multipliers of the wrong sign could still gain."""
    cdef Index j
    cdef double room, total = 0, gain = 0
    for j in range(it.problem.size):
        total += it.x[j] * (2 * it.problem.c[j] - it.cost[j] + it.z[j])
        room = (it.lower if it.z[j] > 0 else it.upper)[j] - it.x[j]
        gain += it.z[j] * (room if fabs(room) < INFINITY else 0)
    return total / 2 + (gain if is_proved else 0)


cdef int load(SparseRelaxation relaxation, const Flag* basis) except -1 nogil:
    cdef double started = relaxation.budget.work
    relaxation.engine.load(NULL, NULL, basis)
    if basis:
        relaxation.engine.begin(Route.BY_DUAL)
        relaxation.engine.survey()
        relaxation.load_work = relaxation.budget.work - started
    return 0


@cython.final
cdef class SparseRelaxation(QuadraticRelaxation):
    def __cinit__(self, ScaledProblem problem, double offset, Budget budget):
        self.set_up(problem, offset, budget)
        self.engine, self.probed = Engine(KKTSystem(problem, Mode.AUTOMATIC, "auto", budget)), self.flags(problem.size)
        self.engine.kkt.convex, self.engine.it.is_careful = True, False
        self.engine.load(NULL, NULL, NULL)

    cdef Outcome minimize(self, double cutoff) except Outcome.RAISED nogil:
        cdef double started = self.budget.work
        cdef Py_ssize_t before = self.engine.it.iterations
        self.engine.it.primal_target = self.engine.it.dual_target = TARGET
        self.engine.dual.objective_limit = cutoff
        self.engine.begin(Route.BY_DUAL)
        cdef Outcome outcome = self.engine.run()
        cdef bint is_proved = outcome == Outcome.OPTIMAL or outcome == Outcome.OBJECTIVE_LIMIT
        self.bound, self.engine.it.is_careful = own_objective(self, lagrangian_bound(self.engine.it, is_proved)), False
        charge(self.budget, PASSES * self.size)
        self.work += self.budget.work - started
        self.iterations += self.engine.it.iterations - before + 2
        if outcome == Outcome.INFEASIBLE and not self.refutes(self.engine.it.certificate + self.n):
            return Outcome.TROUBLE
        return outcome

    cdef int start_afresh(self) except -1 nogil:
        self.engine.it.is_careful = True
        if self.engine.kkt.has_basis:
            self.engine.kkt.has_basis = False
            return 0
        return load(self, NULL)

    cdef void read(self, double* x, double* z) noexcept nogil:
        cdef Index j
        self.is_probing = False
        for j in range(self.n):
            x[j] = self.engine.it.x[j] * self.problem.scale[j]
            z[j] = 0 if self.engine.it.state[j] == BASIC else (
                self.engine.it.z[j] / (self.problem.scale[j] * self.problem.objective_scale))

    cdef int probe(self, Split split, double cutoff, Outlook* children) except -1 nogil:
        cdef Index side
        cdef Outcome outcome
        cdef Py_ssize_t most = self.budget.max_iterations
        if not self.is_probing:
            self.save(self.probed)
            self.is_probing, self.probed_bound = True, self.bound
        for side in range(2):
            self.set_bounds(split.variable, split.above if side else split.lower, split.upper if side else split.below)
            self.restore(self.probed)
            self.budget.max_iterations = min(most, self.budget.iterations + PROBE_ITERATIONS)
            outcome = self.minimize(scaled_objective(self, cutoff))
            self.budget.max_iterations = most
            children[side] = Outlook(self.probed_bound, self.probed_bound)
            if outcome == Outcome.INFEASIBLE:
                children[side] = Outlook(INFINITY, INFINITY)
            elif outcome == Outcome.OPTIMAL or outcome == Outcome.OBJECTIVE_LIMIT:
                children[side] = Outlook(self.bound, self.bound)
            elif outcome == Outcome.ITERATION_LIMIT:
                children[side].estimate = self.bound
        self.set_bounds(split.variable, split.lower, split.upper)
        return 0

    cdef void save(self, Flag* basis) noexcept nogil:
        memcpy(basis, self.engine.it.state, self.size)

    cdef int restore(self, const Flag* basis) except -1 nogil:
        cdef double exchanges = DETOUR * self.distance(basis, self.engine.it.state)
        if not self.engine.kkt.has_basis or exchanges * self.work > self.load_work * self.iterations:
            load(self, basis)
        return 0

    cdef bint find_tableau_row(self, Index variable, double* y) except -1 nogil:
        cdef Index i, k
        if (self.engine.it.state[variable] != BASIC
                or self.engine.it.find_leaving_direction(variable) != Outcome.PROCEED):
            return False
        memset(y, 0, self.problem.m * sizeof(double))
        for k in range(self.engine.it.edge.count):
            i = self.engine.it.edge.index[k]
            y[i] = self.engine.it.edge.value[i] * self.problem.scale[variable] / self.problem.scale[self.n + i]
        return True
