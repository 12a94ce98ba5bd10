from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag, Index
from sqic_py.kkt.newton.blocks cimport BlockSystem
from sqic_py.model.problem cimport Problem


cdef class Projection(Owner):
    """Turns a diverging iterate, which is a certificate plus a bounded part, into the certificate."""

    cdef Problem problem
    cdef BlockSystem system
    cdef Index first        # the node at which the cones begin
    cdef double* vector     # the ray, then the Farkas multipliers
    cdef double* before
    cdef double* product
    cdef double* step
    cdef Flag* is_held      # at zero: its rate along a ray, or its multiplier z

    cdef void begin(self, const double* x, const double* y) noexcept nogil
    # One factorization each. False once the vector has no more promise.
    cdef bint improve_farkas(self) except -1 nogil
    cdef bint improve_ray(self) except -1 nogil
