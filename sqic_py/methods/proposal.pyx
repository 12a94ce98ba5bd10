"""What the methods hand to each other."""

cimport cython

from sqic_py.core.types cimport NONE
from sqic_py.model.problem cimport AT_LOWER, AT_UPPER, BASIC, HELD, Problem


cdef void unscale_point(Index n, const double* x, ScaledProblem scaled, double* result) noexcept:
    cdef Index j
    cdef const double* scale = NULL if scaled is None else scaled.scale
    for j in range(n):
        result[j] = 0 if x == NULL else x[j] * scale[j] if scale else x[j]


cdef void unscale_multipliers(Index m, const double* y, ScaledProblem scaled, double* result) noexcept:
    cdef Index i
    cdef const double* scale = NULL if scaled is None else scaled.scale + scaled.n
    for i in range(m):
        result[i] = 0 if y == NULL else y[i] / (scale[i] * scaled.objective_scale) if scale else y[i]


@cython.final
cdef class Proposal(Owner):
    def __cinit__(self, Index n, Index m):
        self.n, self.m, self.serial = n, m, 1
        self.x = self.reals(2 * <Py_ssize_t>n + 2 * <Py_ssize_t>m + (n + m) // 8 + 1)
        self.y, self.certificate, self.state = self.x + n, self.x + n + m, <Flag*>(self.x + 2 * (n + m))

    cdef void store(self, const double* x, const double* y, const Flag* state, ScaledProblem scaled) noexcept:
        cdef Index j, active = 0
        unscale_point(self.n, x, scaled, self.x)
        unscale_multipliers(self.m, y, scaled, self.y)
        for j in range(self.n + self.m):
            self.state[j] = state[j] if state else BASIC
            active += self.state[j] == AT_LOWER or self.state[j] == AT_UPPER
        self.has_point, self.has_working_set, self.active = x != NULL, state != NULL, active
        self.factors, self.violations, self.is_stationary, self.serial = None, 0, False, self.serial + 1
        self.is_basic = self.awaits_count = False

    cdef void store_ray(self, const double* ray, ScaledProblem scaled) noexcept:
        unscale_point(self.n, ray, scaled, self.certificate)

    cdef void store_farkas(self, const double* y, ScaledProblem scaled) noexcept:
        unscale_multipliers(self.m, y, scaled, self.certificate)

    cdef void scale_into(self, ScaledProblem scaled, double* x, double* y) noexcept:
        cdef Index j
        for j in range(self.n):
            x[j] = self.x[j] / scaled.scale[j]
        for j in range(self.m):
            y[j] = self.y[j] * scaled.scale[self.n + j] * scaled.objective_scale

    cdef void forget(self) noexcept:
        self.store(NULL, NULL, NULL, None)

    cdef void note_change(self) noexcept:
        self.violations, self.awaits_count = self.last_count if self.has_working_set else 0, self.has_working_set

    cdef void note_violations(self, Index count) noexcept:
        if self.awaits_count:
            self.last_count = count
        self.violations, self.awaits_count = count, False

    cdef Proposal carried(self, Model successor, Succession succession):
        cdef Index j, k
        cdef Problem data = successor.data
        cdef Proposal new = Proposal(data.n, data.m)
        cdef bint keeps_face = succession.same_values, holds_variables = False
        for j in range(succession.old_size):
            k = succession.place[j]
            if k != NONE:
                new.x[k], new.state[k] = self.x[j], self.state[j]   # y follows x
            elif (self.state[j] == BASIC) == (j < self.n):
                keeps_face = False
        # A new variable waits as near to zero as it may, which leaves the rows as they were.
        for j in range(succession.kept_variables, data.n):
            new.x[j] = min(max(0.0, data.lower[j]), data.upper[j])
            new.state[j] = AT_LOWER if new.x[j] == data.lower[j] else AT_UPPER if new.x[j] == data.upper[j] else HELD
            holds_variables |= new.state[j] == HELD
        for j in range(data.size):
            new.active += new.state[j] == AT_LOWER or new.state[j] == AT_UPPER
        new.has_point, new.has_working_set = self.has_point, self.has_working_set
        new.is_stationary = self.is_stationary and keeps_face and not holds_variables
        new.is_basic, new.last_count = self.is_basic and new.is_stationary, self.last_count
        new.note_change()
        if self.factors is not None:
            new.factors = self.factors.carried(successor, succession)
        return new
