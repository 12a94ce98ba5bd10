from sqic_py.kkt.problem cimport Problem


# Whether a factorization proves H positive semidefinite, but for rounding noise.
cdef bint prove_convex(Problem problem) except -1

# The same on the null space of the equality rows and the fixed variables. The problem must be scaled.
cdef bint prove_convex_on_equalities(Problem problem) except -1
