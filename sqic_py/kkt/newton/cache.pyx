"""Keeps the Newton system, and estimates its cost before it exists."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from sqic_py.core.budget cimport charge
from sqic_py.core.types cimport NONE, Index, nonzeros
from sqic_py.core.work cimport ANALYSIS_WORK, BLAS3_WORK, COPY_WORK, OBJECT_WORK, VECTOR_WORK
from sqic_py.kkt.factors cimport FixedKKTFactors
from sqic_py.linalg.dense_ldl cimport dense_factor_work
from sqic_py.linalg.sparse cimport column_dot
from sqic_py.model.presolve cimport Reason, Removal
from sqic_py.model.problem cimport BASIC, Problem, kkt_entries
from sqic_py.model.scaling cimport ScaledProblem, scale_kkt_rhs, unscale_kkt_solution


cdef inline bint is_binding_singleton(Presolve presolve, const Removal* removal) noexcept nogil:
    return removal.reason == Reason.SINGLETON and presolve.state[presolve.original.n + removal.row] != BASIC


cdef int solve_around_presolve(Problem p, Presolve presolve, NewtonSystem system, const double* v, double* result,
                               double* reduced) except -1 nogil:
    """The KKT matrix is block triangular: a singleton row gives its variable first, and its multiplier last."""
    cdef Index j, k, n = p.n
    cdef Removal* removal
    cdef bint moved = False
    for k in range(presolve.removal_count):
        removal = presolve.removals + k
        if is_binding_singleton(presolve, removal):
            result[removal.variable] += (v[n + removal.row] - column_dot(&p.rows, removal.row, result)) / removal.entry
            moved |= result[removal.variable] != 0
    for j in range(p.size):
        k = presolve.last_place[j]
        if k != NONE and system.added[k] < INFINITY:
            reduced[k] = v[j] - (0 if not moved else column_dot(&p.H, j, result) if j < n
                                 else column_dot(&p.rows, j - n, result))
    system.solve(reduced)
    for j in range(p.size):
        k = presolve.last_place[j]
        result[j] += reduced[k] if k != NONE and system.added[k] < INFINITY else 0
    for k in range(presolve.removal_count - 1, -1, -1):
        removal = presolve.removals + k
        if is_binding_singleton(presolve, removal):
            j = removal.variable
            result[n + removal.row] = (v[j] - column_dot(&p.H, j, result)
                                       - column_dot(&p.A, j, result + n)) / removal.entry
    return 0


@cython.final
cdef class NewtonFactors(FixedKKTFactors):
    """Stays inside the Newton system until block LU asks for it."""

    cdef Presolve presolve
    cdef NewtonSystem system
    cdef Py_ssize_t stamp

    cdef bint materialize(self) except -1:
        cdef Index j, k
        cdef Index* place
        cdef NewtonSystem system = self.system
        if system is not None and system.stamp == self.stamp and system.problem is self.presolve.reduced:
            place, self.nodes = self.indices(system.problem.size), self.indices(system.problem.size)
            for j in range(self.presolve.original.size):
                k = self.presolve.last_place[j]
                if k != NONE:
                    place[k], self.nodes[self.count] = self.count if system.added[k] < INFINITY else NONE, j
                    self.count += place[k] != NONE
            self.factorizer = system.export(place)
            self.release(place)
            charge(system.budget, self.work)
        self.system, self.presolve, self.work = None, None, 0
        return self.factorizer is not None

    cdef bint solve_kkt(self, double* v) except -1:
        cdef NewtonSystem system = self.system
        if (system is None or system.stamp != self.stamp or not system.has_factors
                or system.problem is not self.presolve.reduced):
            return False
        cdef ScaledProblem scaled = <ScaledProblem?>self.presolve.original
        cdef double* room = self.reals(2 * <Py_ssize_t>scaled.size)
        scale_kkt_rhs(scaled, v)
        with nogil:
            solve_around_presolve(scaled, self.presolve, system, v, room, room + scaled.size)
        memcpy(v, room, scaled.size * sizeof(double))
        unscale_kkt_solution(scaled, v)
        self.release(room)
        return True


cdef inline double presolve_work(Problem problem) noexcept:
    return 2.0 * nonzeros(&problem.A) + 10.0 * problem.size


cdef NewtonCost guess_cost(Model model, bint has_analysis) noexcept:
    """The least that a sparse factorization can cost, with no fill and columns of equal length, or a dense one."""
    cdef Problem data = model.data
    cdef double entries = kkt_entries(data), size = data.size
    cdef NewtonCost sparse = NewtonCost((2 * COPY_WORK if has_analysis else ANALYSIS_WORK) * entries,
                                        BLAS3_WORK * entries * entries / (8 * size) + 3 * entries, 1.5 * entries)
    cdef double core = min(data.n, data.m) if nonzeros(&data.H) <= data.n else data.n
    cdef NewtonCost dense = NewtonCost(0, dense_factor_work(core) + 0.5 * entries + 10 * size
                                       + 0.5 * BLAS3_WORK * core * nonzeros(&data.A),
                                       0.5 * data.product_work + VECTOR_WORK * core * core + 4 * size)
    return dense if dense.factor < sparse.factor + 0.2 * sparse.setup else sparse


cdef int remember(NewtonCache cache) except -1:
    if cache.system is not None:
        cache.tree = cache.system.analysis()
        cache.known_last = cache.system.cost if cache.system.cost.factor else cache.known_last
        cache.known_whole = cache.system.whole if cache.system.whole.factor else cache.known_whole
    return 0


@cython.final
cdef class NewtonCache:
    cdef NewtonCost cost(self, Model model, bint whole) noexcept:
        cdef bint is_ready = self.system is not None and self.presolve.original is model.scaled
        cdef NewtonCost last = self.system.cost if is_ready and self.system.cost.factor else self.known_last
        cdef NewtonCost cost = self.system.whole if is_ready and self.system.whole.factor else self.known_whole
        if last.factor and not whole:
            cost = last
        elif cost.factor == 0:
            cost = guess_cost(model, self.tree is not None or last.factor)
            cost.factor, cost.solve = max(cost.factor, last.factor), max(cost.solve, last.solve)
        if not is_ready:
            cost.setup += (10 * OBJECT_WORK + 10.0 * model.data.size
                           + (self.tree is not None) * 5 * COPY_WORK * kkt_entries(model.data))
        if not is_ready or self.version != model.version:
            cost.setup += presolve_work(model.data)
        return cost

    cdef bint refresh(self, Model model, backend, Budget budget) except -1:
        cdef Problem scaled = model.require_scaled()
        if self.presolve is None or self.presolve.original is not scaled or backend is not self.backend:
            remember(self)
            self.presolve, self.system, self.backend, self.version = Presolve(scaled), None, backend, -1
        if self.version != model.version:
            charge(budget, presolve_work(scaled))
            if not self.presolve.reduce():
                return False
            self.version = model.version
        if self.system is None or self.system.problem is not self.presolve.reduced:
            remember(self)
            self.system = None
            self.system = NewtonSystem(self.presolve.reduced, budget, backend, self.tree)
        return True

    cdef Factors working_set_factors(self):
        cdef NewtonFactors factors = NewtonFactors()
        factors.presolve, factors.system, factors.stamp = self.presolve, self.system, self.system.stamp
        factors.work = 2 * COPY_WORK * self.system.cost.solve
        return factors

    cdef bint has_factors(self, Factors factors) noexcept:
        return (isinstance(factors, NewtonFactors) and self.system is not None and self.system.has_working_set
                and (<NewtonFactors>factors).stamp == self.system.stamp)

    cdef NewtonCache successor(self, bint same_shape):
        cdef NewtonCache new = NewtonCache()
        remember(self)
        new.known_whole, new.known_last, new.iterations = self.known_whole, self.known_last, self.iterations
        if same_shape:
            new.tree = self.tree
        elif self.tree is not None:
            new.known_whole.setup = new.known_last.setup = self.tree.work
        return new
