from sqic_py.methods.dense_dual.goldfarb_idnani cimport GoldfarbIdnani
from sqic_py.search.quadratic cimport QuadraticRelaxation


cdef class DenseRelaxation(QuadraticRelaxation):
    """The dense dual method. It is of use only if `is_definite`."""

    cdef GoldfarbIdnani dual
    cdef bint is_definite
    cdef bint has_multipliers    # that are right for the working set and its bounds
    cdef Py_ssize_t factored     # the iteration at which the working set's factors were last made anew
