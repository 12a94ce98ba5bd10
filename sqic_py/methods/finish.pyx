"""The exact finish of the interior start."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from sqic_py.kkt.problem cimport AT_LOWER, AT_UPPER, BASIC
from sqic_py.linalg.dense cimport axpy, norm
from sqic_py.linalg.sparse cimport precise_dot

cdef enum:
    MAX_REFINEMENTS = 20

cdef double SLOW = 0.2           # a refinement that leaves more of the error than this needs help
cdef double ROUNDING = 2e-16     # relative residual that no refinement can lower
cdef double VIOLATION = 1e-14    # relative violation that is left alone
cdef double PROMISING = 1e-9     # relative residual that is worth verifying
cdef double LEAST_SIZE = 1e-3    # the scale of residuals where the solution is near zero
cdef double LEAST_WEIGHT = 1e-16   # a proximal weight below this is lost beside scaled data


cdef inline double bound_of(ExactFinish f, Index j) noexcept nogil:
    return f.problem.lower[j] if f.state[j] == AT_LOWER else f.problem.upper[j]


cdef void impose(ExactFinish f, const double* x, const double* y) noexcept nogil:
    cdef Index j, n = f.problem.n
    for j in range(n):
        f.x[j] = x[j] if f.state[j] == BASIC else bound_of(f, j)
    for j in range(n, f.problem.size):
        f.y[j - n] = 0 if f.state[j] == BASIC else y[j - n]


cdef void factorize(ExactFinish f) noexcept nogil:
    cdef Index j, n = f.problem.n
    for j in range(n):
        f.system.added[j] = f.rho if f.state[j] == BASIC else INFINITY
    for j in range(n, f.problem.size):
        f.system.added[j] = INFINITY if f.state[j] == BASIC else f.delta
    f.system.factorize()


cdef void measure(ExactFinish f) noexcept nogil:
    cdef Index j, n = f.problem.n
    cdef long double value
    cdef double dual_size = norm(f.problem.m, f.y)
    for j in range(n):
        value = precise_dot(&f.problem.H, j, f.x) + f.problem.c[j]
        dual_size = max(dual_size, fabs(<double>value))
        f.reduced[j] = <double>(value - precise_dot(&f.problem.A, j, f.y))
        f.residual[j] = -f.reduced[j] if f.state[j] == BASIC else 0
    for j in range(n, f.problem.size):
        value = precise_dot(&f.problem.rows, j - n, f.x)
        f.reduced[j] = <double>value
        f.residual[j] = 0 if f.state[j] == BASIC else <double>(bound_of(f, j) - value)
    f.primal_size, f.dual_size = LEAST_SIZE + norm(n, f.x), LEAST_SIZE + dual_size
    f.dual_error = norm(n, f.residual) / f.dual_size
    f.error = max(f.dual_error, norm(f.problem.m, f.residual + n) / f.primal_size)


cdef void refine(ExactFinish f) noexcept nogil:
    f.system.solve(f.residual)
    axpy(f.problem.n, 1, f.residual, f.x)
    axpy(f.problem.m, -1, f.residual + f.problem.n, f.y)
    measure(f)


cdef Index find_violations(ExactFinish f, double margin, bint mend) noexcept nogil:
    cdef Index j, count = 0, n = f.problem.n
    cdef double value, primal = margin * f.primal_size, dual = margin * f.dual_size
    cdef Flag state
    for j in range(f.problem.size):
        state = f.state[j]
        if state == BASIC:
            value = f.x[j] if j < n else f.reduced[j]
            state = (AT_LOWER if value < f.problem.lower[j] - primal
                     else AT_UPPER if value > f.problem.upper[j] + primal else BASIC)
        elif state * (f.reduced[j] if j < n else f.y[j - n]) > dual and f.problem.lower[j] < f.problem.upper[j]:
            state = BASIC
        count += state != f.state[j]
        if mend:
            f.state[j] = state
    return count


cdef bint sharpen(ExactFinish f) noexcept nogil:
    """Lowers the proximal weight that holds back the refinement. False if it is as low as it goes."""
    cdef double* weight = &f.rho if f.dual_error == f.error else &f.delta
    if weight[0] < LEAST_WEIGHT:
        return False
    weight[0] *= 1e-3
    factorize(f)
    return True


cdef Index converge(ExactFinish f) noexcept nogil:
    """Refines until the residual is rounding, or the guess is plainly wrong. Returns the violations."""
    cdef double before
    cdef Index steps, sharpened = 0
    factorize(f)
    measure(f)
    for steps in range(MAX_REFINEMENTS):
        before = f.error
        refine(f)
        if f.error <= ROUNDING or not f.error < INFINITY:
            break
        if find_violations(f, max(1e3 * f.error, VIOLATION), False) and (steps or f.error < PROMISING):
            break
        if steps and not f.error < SLOW * before:
            if f.error < 20 * ROUNDING or f.error > 2 * before or sharpened == 3 or not sharpen(f):
                break
            sharpened += 1
    return find_violations(f, VIOLATION, False)


@cython.final
cdef class ExactFinish(Owner):
    def __cinit__(self, NewtonSystem system):
        cdef Problem problem = system.problem
        self.problem, self.system = problem, system
        self.x, self.y, self.state = self.reals(problem.n), self.reals(problem.m), self.flags(problem.size)
        self.reduced, self.residual = self.reals(problem.size), self.reals(problem.size)

    cdef bint solve(self, const double* x, const double* y, const Flag* guess, Index rounds) noexcept nogil:
        cdef Index count, allowed = self.problem.size
        memcpy(self.state, guess, self.problem.size)
        for _ in range(rounds):
            impose(self, x, y)
            count = converge(self)
            if count == 0:
                return self.error < PROMISING
            if count > allowed:
                break
            allowed = count if count > 3 else 3
            find_violations(self, VIOLATION, True)
        return False
