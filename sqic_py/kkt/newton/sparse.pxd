from sqic_py.core.types cimport Flag, Index
from sqic_py.kkt.newton.form cimport NewtonForm
from sqic_py.linalg.elimination_tree cimport EliminationTree
from sqic_py.linalg.ldl cimport LDL


cdef class SparseNewton(NewtonForm):
    """One sparse LDLᵀ, in one order. Where many nodes are removed, it is of the submatrix that they leave."""

    cdef EliminationTree tree   # of the whole matrix; before `plan`, an offer from an earlier problem
    cdef bint is_analysed
    cdef double whole_factor_work, whole_solve_work
    cdef bint restricts         # the next factorization is of the submatrix
    cdef LDL ldl
    cdef Index* nodes           # of the submatrix that `ldl` is for, or NULL
    cdef double* values         # these two by its nodes
    cdef Flag* sign
    cdef const double** sources   # in the problem, of the entries of the whole matrix's triangle; or NULL

    # Of the first `plan`.
    cdef double analysis_work(self) noexcept nogil
