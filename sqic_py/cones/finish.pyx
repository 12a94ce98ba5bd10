"""Newton's method on the optimality conditions of a problem with cones: the exact finish, and the warm start."""

cimport cython
from libc.math cimport INFINITY, fabs, log, sqrt
from libc.string cimport memcmp, memcpy

from sqic_py.core.budget cimport charge
from sqic_py.core.tolerances cimport ACCURATE, EPSILON, FLAT
from sqic_py.kkt.newton.blocks cimport Spectrum
from sqic_py.linalg.dense cimport axpy, norm
from sqic_py.linalg.products cimport add_matrix_product, multiply_transposed
from sqic_py.linalg.sparse cimport add_column_to_dense
from sqic_py.methods.interior.finish cimport round_work
from sqic_py.methods.interior.nesterov_todd cimport find_axis, split, tail_norm
from sqic_py.model.problem cimport AT_LOWER, AT_UPPER, BASIC, is_fixed, leaned_on

cdef enum:
    AT_APEX = 2    # a slack cone is BASIC, and one on its boundary AT_LOWER
    PATIENCE = 3   # steps in a row that do not halve the least error

# The proximal weight. Its square reaches the rounding, so the factors are stable in any order.
cdef double WEIGHT = sqrt(EPSILON)
cdef double TIE = FLAT   # a violation or a wrong sign that is left alone, so that ties do not cycle


cdef inline Flag next_state(Problem p, Index j, Flag state, double value, double multiplier) noexcept nogil:
    if is_fixed(p, j):
        return AT_LOWER
    if state == BASIC:
        return AT_LOWER if value < p.lower[j] - TIE else AT_UPPER if value > p.upper[j] + TIE else BASIC
    return state if state * multiplier <= TIE and fabs(leaned_on(p, j, -state)) < INFINITY else BASIC


cdef void project_cones(ConeFinish f) noexcept nogil:
    cdef Index b, size
    cdef const Index* start = f.system.start
    cdef double* w = f.x + f.first
    for b in range(f.system.count):
        size = start[b + 1] - start[b]
        split(size, f.s + start[b], w + start[b], 0)
        f.state[f.first + start[b]] = BASIC if w[start[b]] == 0 else AT_LOWER if f.s[start[b]] else AT_APEX


cdef void find_reduced_costs(ConeFinish f, Problem p) noexcept nogil:
    memcpy(f.reduced, p.c, p.n * sizeof(double))
    add_matrix_product(&p.H, &p.H, 1, f.x, f.reduced)
    add_matrix_product(&p.rows, &p.A, -1, f.y, f.reduced)


cdef void impose_bounds(ConeFinish f, Problem p) noexcept nogil:
    cdef Index j
    cdef double move
    for j in range(p.n):
        move = 0 if f.state[j] == BASIC else leaned_on(p, j, -f.state[j]) - f.x[j]
        if move != 0:
            f.x[j] = leaned_on(p, j, -f.state[j])
            add_column_to_dense(&p.H, j, move, f.reduced)
            add_column_to_dense(&p.A, j, move, f.reduced + p.n)


cdef void measure(ConeFinish f, Problem p) noexcept nogil:
    cdef Index j
    for j in range(p.n):
        f.residual[j] = -f.reduced[j] if f.state[j] == BASIC else 0
    for j in range(p.n, f.first):
        f.residual[j] = 0 if f.state[j] == BASIC else leaned_on(p, j, -f.state[j]) - f.reduced[j]
    for j in range(f.first, p.size):
        f.residual[j] = p.lower[j] + f.s[j - f.first] - f.reduced[j]
    f.before, f.error = f.error, max(norm(p.n, f.residual), norm(p.m, f.residual + p.n))
    charge(f.budget, round_work(p, 0))


cdef void revise(ConeFinish f, Problem p) noexcept nogil:
    """The working set, at the end of a step."""
    cdef Index j
    multiply_transposed(&p.rows, f.x, f.reduced + p.n)
    for j in range(p.n, f.first):
        f.state[j] = next_state(p, j, f.state[j], f.reduced[j], f.x[j])
        f.x[j] *= f.state[j] != BASIC
    for j in range(f.first, p.size):
        f.s[j - f.first] = f.reduced[j] - p.lower[j]
    project_cones(f)
    find_reduced_costs(f, p)
    for j in range(p.n):
        f.state[j] = next_state(p, j, f.state[j], f.x[j], f.reduced[j])
    impose_bounds(f, p)
    measure(f, p)


cdef int factorize(ConeFinish f) except -1 nogil:
    """A cone on its boundary is a cut, and a curvature across its axis of its multiplier over its head."""
    cdef Index b, j, first, size
    cdef const double* w = f.x + f.first
    for j in range(f.problem.size):
        f.system.added[j] = WEIGHT if j >= f.first or (f.state[j] == BASIC) == (j < f.problem.n) else INFINITY
    for b in range(f.system.count):
        first, size = f.system.start[b], f.system.start[b + 1] - f.system.start[b]
        find_axis(size, f.s + first, tail_norm(size, f.s + first), f.system.axis + first)
        f.system.spectrum[b] = (Spectrum(INFINITY, INFINITY, INFINITY) if w[first] == 0
                                else Spectrum(INFINITY, 0, f.s[first] / w[first]) if f.s[first] else Spectrum(0, 0, 0))
    f.system.factorize()
    memcpy(f.factored, f.state, f.problem.size)
    f.stamp = f.system.stamp
    return 0


cdef bint keeps_factors(ConeFinish f) noexcept nogil:
    """If the steps that old factors would need, at the rate of the last, are less work than new ones."""
    if f.stamp != f.system.stamp or memcmp(f.factored, f.state, f.problem.size) or not f.error < 0.5 * f.before:
        return False
    cdef double steps = log(f.error / ACCURATE) / log(f.before / f.error)
    return (steps - 2) * round_work(f.problem, f.system.cost.solve) < 2 * f.system.cost.factor


@cython.final
cdef class ConeFinish(Owner):
    def __cinit__(self, BlockSystem system):
        cdef Problem p = system.problem
        cdef Py_ssize_t size = p.size
        self.problem, self.system, self.budget = p, system, system.budget
        self.first, self.stamp = p.n + system.first, -1
        self.x, self.state = self.reals(4 * size), self.flags(2 * size)
        self.y, self.reduced, self.residual, self.s = self.x + p.n, self.x + size, self.x + 2 * size, self.x + 3 * size
        self.factored = self.state + size

    cdef void begin(self) noexcept nogil:
        cdef Index j
        for j in range(self.first):
            self.state[j] = next_state(self.problem, j, self.state[j], self.problem.lower[j], 0)
            self.x[j] *= j < self.problem.n or self.state[j] != BASIC
        project_cones(self)
        multiply_transposed(&self.problem.rows, self.x, self.reduced + self.problem.n)
        find_reduced_costs(self, self.problem)
        impose_bounds(self, self.problem)
        self.error, self.least, self.failures = INFINITY, INFINITY, 0
        measure(self, self.problem)

    cdef bint advance(self) except -1 nogil:
        if self.error < 0.5 * self.least:
            self.least, self.failures = self.error, 0
        elif self.failures >= PATIENCE or not self.error < INFINITY:
            return False
        if not keeps_factors(self):
            factorize(self)
        self.failures += 1
        self.system.solve(self.residual)
        axpy(self.problem.n, 1, self.residual, self.x)
        axpy(self.problem.m, -1, self.residual + self.problem.n, self.y)
        revise(self, self.problem)
        return True
