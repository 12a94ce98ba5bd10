from sqic_py.core.types cimport Index
from sqic_py.kkt.newton.system cimport NewtonSystem
from sqic_py.linalg.refinement cimport Refinable
from sqic_py.model.problem cimport Problem


cdef class NullVector(Refinable):
    """Turns diverging iterates into certificates. Both kinds are null vectors of a part of [H Aᵀ; A 0]."""

    cdef Problem problem
    cdef NewtonSystem system
    cdef double* vector    # the ray, then the Farkas multipliers: one of the two is zero
    cdef double* product   # of the whole matrix with it
    cdef double* step
    cdef Index first, end  # the part in use

    # True if the vector is worth verifying.
    cdef bint find_farkas(self, const double* y) except -1 nogil
    cdef bint find_ray(self, const double* x) except -1 nogil
