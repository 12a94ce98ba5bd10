cdef class QPResult:
    cdef readonly object status, x, y, z, ray, minimizer, working_set
    cdef readonly double objective, bound
    cdef readonly Py_ssize_t iterations
    # The rest is built on first use: a small solve takes less time than building it would.
    cdef double primal_residual, dual_residual, gap_residual
    cdef object own_message, details, own_violation
