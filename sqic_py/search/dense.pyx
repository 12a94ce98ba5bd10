"""The relaxation for small problems with a definite Hessian."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from sqic_py.core.budget cimport Budget, charge
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag, Index
from sqic_py.methods.dense_dual.estimates cimport block_work, update_work
from sqic_py.methods.dense_dual.goldfarb_idnani cimport Response
from sqic_py.model.problem cimport AT_LOWER, AT_UPPER, BASIC
from sqic_py.model.scaling cimport ScaledProblem
from sqic_py.search.quadratic cimport own_objective
from sqic_py.search.relaxation cimport Outlook, Split

cdef enum:
    MOST_UPDATES = 2000   # each adds its rounding to the factors

cdef double DETOUR = 0.3   # updates that each difference from the parent's working set costs


cdef int load(DenseRelaxation relaxation, const Flag* basis) except -1 nogil:
    relaxation.has_multipliers, relaxation.factored = False, relaxation.budget.iterations
    return relaxation.dual.start(basis)


cdef inline Outlook outlook(DenseRelaxation relaxation, double distance, double compliance,
                            double reach) noexcept nogil:
    """The first step of the dual method proves its gain. Later ones meet a compliance that is no smaller."""
    cdef double whole = distance / compliance, step = min(whole, reach)
    cdef double gain = step * (distance - step * compliance / 2) / relaxation.problem.objective_scale
    return Outlook(relaxation.bound + gain, relaxation.bound + gain * (1 - 1e-6))


@cython.final
cdef class DenseRelaxation(QuadraticRelaxation):
    def __cinit__(self, ScaledProblem problem, double offset, Budget budget):
        self.set_up(problem, offset, budget)
        self.dual = GoldfarbIdnani(problem, budget)
        self.is_definite = self.dual.factorize(False)
        if self.is_definite:
            load(self, NULL)

    cdef void set_bounds(self, Index variable, double lower, double upper) noexcept nogil:
        cdef Flag state = self.dual.state[variable]
        cdef double old_lower = self.problem.lower[variable], old_upper = self.problem.upper[variable]
        QuadraticRelaxation.set_bounds(self, variable, lower, upper)
        cdef bint keeps_lower = old_lower == self.problem.lower[variable]
        cdef bint keeps_upper = old_upper == self.problem.upper[variable]
        if state != BASIC and not (keeps_lower and keeps_upper):
            self.has_multipliers &= old_lower < old_upper and (keeps_lower if state == AT_LOWER else keeps_upper)
            if old_lower == old_upper and keeps_lower != keeps_upper:
                self.dual.state[variable] = AT_LOWER if keeps_lower else AT_UPPER

    cdef Outcome minimize(self, double cutoff) except Outcome.RAISED nogil:
        if self.has_multipliers:
            self.dual.resume()
        else:
            self.dual.begin(False)
        self.dual.objective_limit = cutoff
        cdef Outcome outcome = self.dual.run()
        charge(self.budget, update_work(self.n, self.dual.ldl.size, self.dual.count) + 4.0 * self.size)
        self.has_multipliers = outcome == Outcome.OPTIMAL or outcome == Outcome.OBJECTIVE_LIMIT
        if self.has_multipliers:
            self.bound = own_objective(self, self.dual.dual_objective())
        return Outcome.TROUBLE if outcome == Outcome.INFEASIBLE and not self.refutes(self.dual.y) else outcome

    cdef int start_afresh(self) except -1 nogil:
        return load(self, NULL)

    cdef void read(self, double* x, double* z) noexcept nogil:
        cdef Index i, j
        memset(z, 0, self.n * sizeof(double))
        for j in range(self.n):
            x[j] = self.dual.x[j] * self.problem.scale[j]
        for i in range(self.dual.count):
            j = self.dual.active[i]
            if j < self.n and self.dual.state[j] * self.dual.multiplier[i] < 0:
                z[j] = self.dual.multiplier[i] / (self.problem.scale[j] * self.problem.objective_scale)

    cdef int probe(self, Split split, double cutoff, Outlook* children) except -1 nogil:
        cdef Response response = self.dual.respond(split.variable)
        cdef double scale = self.problem.scale[split.variable]
        children[0] = outlook(self, fabs(split.value - split.below) / scale, response.compliance, response.down)
        children[1] = outlook(self, fabs(split.above - split.value) / scale, response.compliance, response.up)
        return 0

    cdef void save(self, Flag* basis) noexcept nogil:
        memcpy(basis, self.dual.state, self.size)

    cdef int restore(self, const Flag* basis) except -1 nogil:
        cdef Index count = self.dual.count, coupled = self.dual.ldl.size
        if (self.budget.iterations > self.factored + MOST_UPDATES
                or DETOUR * self.distance(basis, self.dual.state) * update_work(self.n, coupled, count)
                > block_work(self.n, coupled, count)):
            load(self, basis)
        return 0
