from sqic_py.backends.factorizer cimport Factorizer
from sqic_py.core.types cimport Flag, Matrix, Vector
from sqic_py.kkt.newton.form cimport NewtonForm


cdef class BackendNewton(NewtonForm):
    """The whole matrix, factored by the backend that the user asked for. If that fails, solves give NaN."""

    cdef Factorizer backend
    cdef Matrix whole, masked
    cdef Vector vector
    cdef Flag* is_kept
    cdef bint failed
