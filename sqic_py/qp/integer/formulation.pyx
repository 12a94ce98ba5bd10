"""The problem that the tree relaxes."""

cimport cython
from libc.math cimport INFINITY

from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Index, nonzeros
from sqic_py.methods.dense_dual.estimates cimport coupled_order, pricing_work, update_work
from sqic_py.model.convexity cimport Convexity, least_convex_shift, test_convexity
from sqic_py.model.problem cimport is_linear
from sqic_py.model.scaling cimport ScaledProblem, equilibrate, scale_alike
from sqic_py.qp.input.data cimport relaxed_copy
from sqic_py.search.dense cimport DenseRelaxation
from sqic_py.search.diagonal cimport find_best_diagonal
from sqic_py.search.domain cimport is_binary
from sqic_py.search.propagation cimport Propagation
from sqic_py.search.shift cimport shift_binaries
from sqic_py.search.sparse cimport SparseRelaxation
from sqic_py.search.tightening cimport tighten_problem

# Curvature for the binary variables, in scaled units, which the dense method needs. It lowers a node's bound by an
# eighth of this for each fractional one, and costs as many digits as it has zeros.
cdef double TRACE = 1e-5


cdef double shift_evenly(Data problem, Domain domain, double shift) except? -1:
    cdef Owner temporary = Owner()
    cdef double* shifts = temporary.reals(problem.n)
    cdef Index j
    for j in range(problem.n):
        shifts[j] = shift
    return shift_binaries(problem, domain, shifts)


cdef double make_convex(Data problem, Domain domain, Budget budget) except? -1:
    """Returns the constant that the objective gains."""
    if test_convexity(problem, budget) != Convexity.NONCONVEX:
        return 0
    cdef Owner temporary = Owner()
    cdef double* shifts = temporary.reals(problem.n)
    # A shift makes most binary variables fractional, so even one dive costs about as much as finding the best shift.
    if find_best_diagonal(problem, domain, NULL, budget, shifts):
        return shift_binaries(problem, domain, shifts)
    cdef Flag* is_marked = temporary.flags(problem.n)
    cdef Index j
    for j in range(problem.n):
        is_marked[j] = is_binary(domain, j)
    cdef double shift = least_convex_shift(problem, is_marked, budget)
    if shift == INFINITY:
        raise ValueError("H is not convex, and no shift of its diagonal on the binary variables makes it so. With "
                         "integer variables, the objective must be strictly convex in each other variable that H "
                         "couples to a binary one, and convex in the rest")
    return shift_evenly(problem, domain, shift)


cdef bint is_dense_quicker(Data problem) noexcept:
    """By the work of one iteration. At a node, most variables are held by some constraint."""
    cdef double dense = update_work(problem.n, coupled_order(problem), 0.7 * problem.n) + pricing_work(problem)
    return dense < 5000 + 40.0 * problem.size + nonzeros(&problem.H) + nonzeros(&problem.A)


cdef Formulation formulate(Data data, Domain domain, double tolerance, Budget budget):
    cdef Formulation formulation = Formulation.__new__(Formulation)
    formulation.problem, formulation.domain = relaxed_copy(data), domain
    if domain.is_empty or not (<Propagation>Propagation(data, domain, tolerance, budget)).run(True):
        return None
    domain.forget_trail()
    if not tighten_problem(formulation.problem, domain) or formulation.problem.crossed_bound() >= 0:
        return None
    formulation.offset = make_convex(formulation.problem, domain, budget)
    return formulation


cdef Formulation reformulated(Formulation old, Data problem, double offset):
    cdef Formulation new = Formulation.__new__(Formulation)
    new.problem, new.offset, new.domain = problem, offset, old.domain
    return new


@cython.final
cdef class Formulation:
    cdef bint has_idle_binaries(self) noexcept:
        cdef Index j
        for j in range(self.problem.n):
            if (is_binary(self.domain, j) and self.domain.lower[j] < self.domain.upper[j] and self.problem.c[j] == 0
                    and self.problem.hessian_norm[j] == 0):
                return True
        return False

    cdef QuadraticRelaxation dense_relaxation(self, Budget budget):
        cdef Index j
        cdef bint has_binaries = False
        if is_linear(self.problem) or not is_dense_quicker(self.problem):
            return None
        for j in range(self.problem.n):
            has_binaries |= is_binary(self.domain, j)
            if not (self.problem.hessian_diagonal[j] > 0 or is_binary(self.domain, j)):
                return None
        cdef ScaledProblem scaled = equilibrate(self.problem)
        cdef Owner temporary = Owner()
        cdef Index* place
        cdef Data curved
        cdef double offset = self.offset
        if has_binaries:
            curved = relaxed_copy(self.problem)
            offset += shift_evenly(curved, self.domain, TRACE / scaled.objective_scale)
            place = temporary.indices(curved.size)
            for j in range(curved.size):
                place[j] = j
            scaled = scale_alike(curved, scaled, place) or equilibrate(curved)
        cdef DenseRelaxation relaxation = DenseRelaxation(scaled, offset, budget)
        return relaxation if relaxation.is_definite else None

    cdef QuadraticRelaxation sparse_relaxation(self, const Flag* basis, Budget budget):
        cdef SparseRelaxation relaxation = SparseRelaxation(equilibrate(self.problem), self.offset, budget)
        if basis:
            relaxation.restore(basis)
        return relaxation
