from libc.math cimport INFINITY, fabs

from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag, Index, Matrix
from sqic_py.linalg.elimination_tree cimport EliminationTree


# A pivot that, times its node's sign, does not exceed `least` is replaced by `substitute` with that sign.
# Without signs the magnitude is tested. An infinite pivot, given or substituted, removes its node.
cdef struct PivotRule:
    const Flag* sign
    double least
    double substitute
    double noise   # before that test, a pivot is raised to this share of the terms that cancelled in it


cdef class LDL(Owner):
    """K = LDLᵀ without pivoting, for a fixed off-diagonal part and any diagonal."""

    cdef Index size
    cdef EliminationTree tree   # None for a dense matrix
    cdef const Index* order     # the node of each step
    cdef double factor_work, solve_work
    cdef double* pivot          # by step; zero for a removed node
    cdef double* inverse_pivot
    cdef double* permuted
    cdef PivotRule rule
    cdef Index substituted      # pivots, in the last factorization
    cdef Matrix triangle        # of K, without its diagonal, by step; new values may be written into it
    cdef bint halts             # soon after the first of them, which leaves no factors

    # K holds both triangles, and fits the tree. It is copied, but for its diagonal.
    cdef int prepare(self, EliminationTree tree, const Matrix* K) except -1
    cdef int factorize(self, const double* diagonal) except -1 nogil
    cdef void solve_permuted(self, double* x) noexcept nogil
    cdef void solve(self, double* x) noexcept nogil
    # The entries of L below the diagonal, by step.
    cdef int export(self, Owner owner, Matrix* L) except -1 nogil
    cdef Index negative_pivots(self) noexcept nogil
    cdef int copy_triangle(self, const Matrix* K, bint upper) except -1 nogil


cdef inline double accept_pivot(LDL ldl, Index step, double pivot, double terms) noexcept nogil:
    """Stores the pivot under the rule, and returns its inverse."""
    cdef double sign = ldl.rule.sign[ldl.order[step]] if ldl.rule.sign else (-1 if pivot < 0 else 1)
    if sign * pivot < ldl.rule.noise * terms and ldl.rule.noise:
        pivot = sign * max(ldl.rule.noise * terms, fabs(pivot))
    if not sign * pivot > ldl.rule.least:
        pivot = sign * ldl.rule.substitute
        ldl.substituted += 1
    ldl.inverse_pivot[step] = 1 / pivot
    ldl.pivot[step] = 0 if fabs(pivot) == INFINITY else pivot
    return ldl.inverse_pivot[step]
