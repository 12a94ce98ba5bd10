"""Proofs of convexity."""

from libc.math cimport INFINITY, fabs, sqrt

from sqic_py.kkt.clock cimport Clock
from sqic_py.kkt.problem cimport AT_LOWER, BASIC, Outcome
from sqic_py.kkt.system cimport KKTSystem, Mode
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.ldl cimport LDL, EliminationTree, PivotRule
from sqic_py.linalg.memory cimport Owner
from sqic_py.linalg.supernodal cimport make_ldl
from sqic_py.linalg.types cimport Flag, Index, Matrix, nonzeros

cdef enum:
    DENSE_NULL_SPACE = 400   # up to this dimension ZᵀHZ is formed, which also settles the singular case

# Negative eigenvalues count as rounding noise below these shares of a diagonal entry and of max|H|.
cdef double OWN_NOISE = 1e-11
cdef double SHARED_NOISE = 4e-15
# A large entry elsewhere may only mean other units, so it excuses no more than this.
cdef double MAX_SHARED_NOISE = 1e-12


cdef bint is_diagonally_dominant(const Matrix* H, const double* diagonal, bint scaled) noexcept nogil:
    cdef Index i, j, k
    cdef double total
    for j in range(H.columns):
        total = 0
        for k in range(H.start[j], H.start[j + 1]):
            i = H.index[k]
            if i != j:
                total += fabs(H.value[k]) * (sqrt(diagonal[j] / diagonal[i]) if scaled else 1)
        if total > diagonal[j]:
            return False
    return True


cdef bint prove_convex(Problem problem) except -1:
    cdef const Matrix* H = &problem.H
    cdef Index j, k, n = problem.n
    if nonzeros(H) == 0:
        return True
    cdef Owner temporary = Owner()
    cdef double* diagonal = temporary.reals(n)
    cdef Flag* positive = temporary.flags(n)
    cdef double noise = min(SHARED_NOISE * norm(n, problem.hessian_norm), MAX_SHARED_NOISE)
    for j in range(n):
        for k in range(H.start[j], H.start[j + 1]):
            if H.index[k] == j:
                diagonal[j] = H.value[k]
        diagonal[j], positive[j] = diagonal[j] * (1 + OWN_NOISE) + noise, 1
        if diagonal[j] <= 0:
            return False
    # Dominance shows that the Cholesky factorization exists without computing it.
    if is_diagonally_dominant(H, diagonal, False) or is_diagonally_dominant(H, diagonal, True):
        return True
    cdef EliminationTree tree = EliminationTree()
    tree.analyze(H, NULL)
    cdef LDL ldl = make_ldl(tree)
    ldl.rule = PivotRule(positive, 0, INFINITY, 0)
    with nogil:
        ldl.factorize(diagonal)
    return ldl.substituted == 0


cdef bint prove_convex_on_equalities(Problem problem) except -1:
    cdef Index j, dimension, constraints = 0
    cdef Owner temporary = Owner()
    cdef Flag* state = temporary.flags(problem.size)
    for j in range(problem.size):
        state[j] = AT_LOWER if problem.lower[j] == problem.upper[j] else BASIC
        constraints += state[j] != BASIC
    if constraints == 0:
        return False
    # The verdict is kept, so no time limit may decide it.
    cdef Clock clock = Clock()
    clock.wind(INFINITY)
    cdef KKTSystem kkt = KKTSystem(problem, Mode.AUTOMATIC, "auto", clock)
    with nogil:
        kkt.reduction.partition(state)
        dimension = kkt.reduction.superbasics
        if dimension > DENSE_NULL_SPACE:
            return kkt.try_block_lu(state) == Outcome.PROCEED
        kkt.reduction.factorize_reduced_hessian(state, OWN_NOISE)
    return kkt.reduction.superbasics == dimension
