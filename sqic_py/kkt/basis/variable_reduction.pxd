from sqic_py.core.outcome cimport Outcome
from sqic_py.kkt.factors cimport ReducedHessianFactors
from sqic_py.kkt.basis.solver cimport KKTSolver
from sqic_py.linalg.basis_lu cimport BasisLU
from sqic_py.linalg.cholesky cimport UpdatedCholesky
from sqic_py.linalg.markowitz cimport Markowitz
from sqic_py.core.types cimport Flag, Index, Matrix, Vector


cdef class VariableReduction(KKTSolver):
    """§5.1: A_B = (B S), with sparse LU factors of B and a dense Cholesky factor of ZᵀHZ, Z = (−B⁻¹S; I)."""

    cdef BasisLU lu
    cdef UpdatedCholesky cholesky
    cdef Markowitz selection
    cdef Index* in_slot      # the variable of each column of B
    cdef Index* slot         # by variable, or NONE
    cdef Index* superbasic   # the variable of each column of S
    cdef Index slacks_added  # by the last partition
    cdef Matrix B
    cdef double* reduced     # a vector in the space of S
    cdef Vector solution, step, by_slot
    # The solves that the next update of B needs, kept from the two directions.
    cdef Index column_variable, row_variable
    cdef Vector column, row

    # Basis repair (§6): splits the basic variables into B and S, and adds slacks where A_B lacks rank.
    cdef Outcome partition(self, Flag* state) except Outcome.RAISED nogil
    cdef Outcome factorize_basis(self) except Outcome.RAISED nogil
    cdef Outcome adopt(self, ReducedHessianFactors kept, const Flag* state) except Outcome.RAISED
    # §6.1: factors ZᵀHZ, and holds the superbasic variables outside its positive-definite part.
    # Each diagonal entry is first raised by `allowance` times its scale.
    cdef Outcome factorize_reduced_hessian(self, Flag* state, double allowance) except Outcome.RAISED nogil
    # After `partition`. Keeping none gives the temporary vertex.
    cdef void hold_superbasics(self, Flag* state, Index kept) noexcept nogil
