from sqic_py.backends.factorizer cimport Factorizer
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Index
from sqic_py.linalg.cholesky cimport UpdatedCholesky
from sqic_py.model.model cimport Model

# How a problem relates to the one before it.
cdef struct Succession:
    const Index* place   # of each old variable and slack, or NONE if it is gone; new ones follow those of their kind
    Index old_n, old_size
    Index kept_variables, kept_rows
    bint same_values     # of the entries that remain


cdef class Factors(Owner):
    """What a method leaves for the next, or for the next solve."""

    # For the successor of their problem, or None. With the same values the result shares nothing that changes.
    cdef Factors carried(self, Model successor, Succession succession)
    # Overwrites v, by variable and row, with about K⁻¹v for the KKT matrix of their working set, in the user's
    # units. False if they cannot.
    cdef bint solve_kkt(self, double* v) except -1


cdef class FixedKKTFactors(Factors):
    """Block LU's K₀: the factors of a principal submatrix of the scaled [H Aᵀ; A 0]."""

    cdef Factorizer factorizer
    cdef Index count
    cdef Index* nodes        # NONE for a row that is gone
    cdef double work         # of making them ready for block LU
    cdef bint is_tested      # the working set is known to be nonsingular

    # False if the factors are no longer to be had.
    cdef bint materialize(self) except -1


cdef class ReducedHessianFactors(Factors):
    """Variable reduction's choice of B and S, and its factor of ZᵀHZ. A slack row leaves that as it is."""

    cdef Index basics
    cdef Index* members      # of B, then of S
    cdef UpdatedCholesky cholesky


cdef class KeptAnalysis(Factors):
    """A backend that may still know the pattern, though the values have changed."""

    cdef Factorizer factorizer
