"""The diagonal shift on the binary variables that gives the highest bound (Billionnet and Elloumi, 2007).

With the rows priced by their multipliers and the other variables minimized out, that is the dual of the semidefinite
relaxation of max-cut: the least Σy for which Q + diag(y) is semidefinite. A barrier method needs few digits of it.
"""

cimport cython
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dpotrf, dpotri

from sqic_py.core.budget cimport charge, is_overdue
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport NONE, Index, column_length
from sqic_py.linalg.dense cimport axpy, back_substitute, dot, forward_substitute, norm
from sqic_py.linalg.dense_ldl cimport dense_factor_work
from sqic_py.linalg.sparse cimport column_dot
from sqic_py.search.domain cimport is_binary

cdef enum:
    MOST_VARIABLES = 300   # in H, up to which dense factorizations are worth their cost
    MOST_STEPS = 40

# The share of the first gap at which the barrier stops. What is left keeps H safely definite.
cdef double ACCURACY = 2e-2


cdef bint factorize(Index size, double* matrix) noexcept:
    """RᵀR, with R by rows in the upper triangle."""
    cdef int failed
    dpotrf("L", &size, matrix, &size, &failed)
    return not failed


@cython.final
cdef class LeastTrace(Owner):
    """Damped Newton steps on Σy/μ − log det(Q + diag(y)), which cannot leave its domain."""

    cdef Index size
    cdef double* Q
    cdef double* factor
    cdef double* y
    cdef double* gradient
    cdef double* step

    def __cinit__(self, Index size):
        self.size, self.Q = size, self.reals(2 * size * size + 3 * size)
        self.factor, self.y = self.Q + size * size, self.Q + 2 * size * size
        self.gradient, self.step = self.y + size, self.y + 2 * size

    cdef bint is_inside(self, double length) noexcept:
        """Factors the matrix at that point along the step."""
        cdef Index j
        memcpy(self.factor, self.Q, self.size * self.size * sizeof(double))
        for j in range(self.size):
            self.factor[j * (self.size + 1)] += self.y[j] - length * self.step[j]
        return factorize(self.size, self.factor)

    cdef double start(self) noexcept:
        """At a diagonally dominant matrix. Returns the barrier parameter."""
        cdef Index i, j, size = self.size
        cdef double mean = 0
        for j in range(size):
            for i in range(size):
                self.y[j] += fabs(self.Q[j * size + i]) * (i != j)
            mean += self.y[j] / size
        cdef double margin = 0.1 * (mean or 1e-6 * norm(size * size, self.Q))
        for j in range(size):
            self.y[j] += margin - self.Q[j * (size + 1)]
        return 0.2 * (mean + margin)

    cdef double find_step(self, double mu) noexcept:
        """From the factors at y. Returns Newton's decrement, or a negative number if there is no step."""
        cdef Index j, size = self.size
        cdef int failed
        dpotri("L", &size, self.factor, &size, &failed)
        for j in range(size):
            self.step[j] = self.gradient[j] = 1 / mu - self.factor[j * (size + 1)]
        for j in range(size * size):
            self.factor[j] *= self.factor[j]
        if failed or not factorize(size, self.factor):
            return -1
        forward_substitute(size, self.factor, size, self.step)
        back_substitute(size, self.factor, size, self.step)
        return sqrt(max(dot(size, self.gradient, self.step), 0.0))

    cdef bint run(self, Budget budget) except -1:
        cdef double length, decrement, mu = self.start(), goal = ACCURACY * mu
        if not self.is_inside(0):
            return False
        for _ in range(MOST_STEPS):
            charge(budget, 5 * dense_factor_work(self.size))
            decrement = self.find_step(mu)
            if not decrement >= 0 or decrement < 1 and mu < goal or is_overdue(budget):
                break
            # A longer step than the safe one is nearly always inside too, and by a margin.
            length = 1
            while length * (1 + decrement) > 1 and not self.is_inside(1.1 * length):
                length /= 2
            length = max(length, 1 / (1 + decrement))
            if not self.is_inside(length):
                break
            axpy(self.size, -length, self.step, self.y)
            mu *= 0.25 if decrement < 0.5 * sqrt(self.size) and mu >= goal else 1
        return True


cdef bint minimize_out(double* matrix, Index size, Index count) noexcept:
    """Leaves the Schur complement of the first rows in the last. False unless those first are definite."""
    cdef Index i, j
    cdef double* pivot_row
    cdef double least = 1e-8 * norm(count * size, matrix)
    for j in range(count):
        pivot_row = matrix + j * size
        if not pivot_row[j] > least:
            return False
        for i in range(j + 1, size):
            axpy(size - j - 1, -pivot_row[i] / pivot_row[j], pivot_row + j + 1, matrix + i * size + j + 1)
    return True


cdef void load(Problem p, Domain domain, const double* y, const Index* place, Index size, double* centre,
               double* matrix) noexcept:
    """In the variables s = 2(x − centre), which are ±1 if binary, and a last one that stands for the constant 1."""
    cdef Index j, k
    cdef double slope
    for j in range(p.n):
        centre[j] = domain.lower[j] + 0.5 if is_binary(domain, j) else 0
    for j in range(p.n):
        if place[j] != NONE:
            for k in range(p.H.start[j], p.H.start[j + 1]):
                matrix[place[j] * size + place[p.H.index[k]]] = p.H.value[k]
            slope = p.c[j] + column_dot(&p.H, j, centre) - (column_dot(&p.A, j, y) if y else 0)
            matrix[place[j] * size + size - 1] = matrix[(size - 1) * size + place[j]] = 2 * slope


cdef bint find_best_diagonal(Problem problem, Domain domain, const double* y, Budget budget, double* shift) except -1:
    cdef Owner temporary = Owner()
    cdef Index j, turn, others = 0, size = 0
    cdef Index* place = temporary.indices(problem.n)
    for turn in range(2):
        others = size
        for j in range(problem.n):
            if is_binary(domain, j) == turn:
                place[j] = size if column_length(&problem.H, j) else NONE
                size += place[j] != NONE
    if size == others or size > MOST_VARIABLES:
        return False
    size += 1
    cdef double* matrix = temporary.reals(size * size)
    load(problem, domain, y, place, size, shift, matrix)
    if not minimize_out(matrix, size, others):
        return False
    cdef LeastTrace trace = LeastTrace(size - others)
    for j in range(trace.size):
        memcpy(trace.Q + j * trace.size, matrix + (others + j) * size + others, trace.size * sizeof(double))
    trace.Q[trace.size * trace.size - 1] = 0
    if not trace.run(budget):
        return False
    memset(shift, 0, problem.n * sizeof(double))
    for j in range(problem.n):
        if place[j] >= others:
            shift[j] = trace.y[place[j] - others]
    return True
