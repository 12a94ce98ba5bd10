from sqic_py.kkt.system cimport Mode

cdef enum Method:
    AUTO
    PRIMAL_METHOD
    DUAL_METHOD
    INTERIOR_METHOD
    GRADIENT_PROJECTION_METHOD


cdef class Options:
    """Checked options. Never changed once made."""

    cdef dict given
    cdef Method method
    cdef Mode kkt
    cdef object backend, triangle, callback
    cdef bint default_backend, phase3, verbose
    cdef double feasibility_tol, optimality_tol, time_limit, objective_limit
    cdef Py_ssize_t max_iter

    cdef Options overridden(self, dict changes)


cdef Options default_options()
