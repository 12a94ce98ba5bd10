from sqic_py.linalg.ldl cimport LDL
from sqic_py.core.types cimport Index, Matrix


cdef class SimplicialLDL(LDL):
    """Computes L a row at a time. The fastest form while its columns are short."""

    cdef Matrix L
    cdef Index* row_start
    cdef Index* row_column   # the entries of each row, in increasing order
    cdef Index* row_place    # and where they stand in L
    cdef Index* column_of    # each entry of L
    cdef double* row
