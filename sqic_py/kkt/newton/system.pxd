from sqic_py.backends.factorizer cimport Factorizer
from sqic_py.core.budget cimport Budget
from sqic_py.core.types cimport Flag, Index
from sqic_py.kkt.newton.condensed cimport CondensedNewton
from sqic_py.kkt.newton.form cimport NewtonCost, NewtonForm
from sqic_py.kkt.newton.sparse cimport SparseNewton
from sqic_py.linalg.elimination_tree cimport EliminationTree
from sqic_py.linalg.refinement cimport Refinable
from sqic_py.model.problem cimport Problem


cdef class NewtonSystem(Refinable):
    """Solves with [H + D₁ Aᵀ; A −D₂], for any diagonals D ≥ 0, in whichever form is cheapest.

    An infinite entry of D removes its variable or row, so the interior iterations and the exact finish share it.
    """

    cdef Problem problem
    cdef Budget budget
    cdef str name
    cdef double* added      # D, which the caller sets
    cdef bint is_indefinite   # H may be, so that the signs of the pivots are not known beforehand
    cdef NewtonCost cost    # of the present factors
    cdef NewtonCost whole   # with no node removed; zero until that has been planned
    cdef Py_ssize_t stamp   # changes with the factors
    cdef bint has_factors, has_working_set
    cdef double rho, delta  # of the last working set

    cdef NewtonForm form    # the one in use
    cdef CondensedNewton condensed   # these two are None if the user has chosen a backend
    cdef SparseNewton sparse
    cdef double regret      # the work that an analysis might have saved so far
    cdef Index kept_rows
    cdef double* diagonal
    cdef Flag* sign
    cdef double dual_accuracy, primal_accuracy, error
    cdef double* solution
    cdef double* residual
    cdef double* rhs
    cdef double* step

    # Sets `whole`. It may analyse the matrix, and loses the factors.
    cdef int plan_whole(self) except -1 nogil
    # Call before changing `added` without a factorization to follow.
    cdef void forget_factors(self) noexcept nogil
    # After the problem's matrices have got new values on the same patterns. Not for a backend of the user's.
    cdef int reload(self) except -1
    cdef int factorize(self) except -1 nogil
    # The KKT matrix of a working set, regularised by ρ and δ.
    cdef int factorize_working_set(self, const Flag* state, double rho, double delta) except -1 nogil
    # The same, with a share of H's diagonal added where H has entries beside it.
    cdef int factorize_damped(self, const Flag* state, double rho, double delta, double share) except -1 nogil
    cdef bint holds(self, const Flag* state) noexcept nogil
    # Whether H + D₁ + AᵀD₂⁻¹A is positive definite, as the pivots tell.
    cdef bint has_right_inertia(self) noexcept nogil
    # Whether the reduced Hessian of the working set is positive definite by a margin over the pivots' rounding.
    cdef bint factorize_if_definite(self, const Flag* state) except -1 nogil
    cdef int solve(self, double* x) except -1 nogil
    # Refines until the residual of the variables and of the rows is accurate enough or stops falling.
    # Returns the larger of the two, as a multiple of its accuracy.
    cdef double solve_refined(self, double* x, double dual_accuracy, double primal_accuracy) except -1 nogil
    # The present factors for block LU, on the nodes that `place` numbers. None if they are of no use to it.
    cdef Factorizer export(self, const Index* place)
    # For a problem with the same pattern. It may be None.
    cdef EliminationTree analysis(self)
