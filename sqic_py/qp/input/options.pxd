from sqic_py.methods.contract cimport Settings


cdef class Options:
    """Checked options. Never changed once made."""

    cdef dict given
    cdef Settings settings
    cdef object backend, triangle, callback
    cdef object soft   # None, a float, or an array of its own
    cdef bint default_backend, verbose
    cdef double time_limit
    cdef Py_ssize_t max_iter, restarts, seed
    cdef Py_ssize_t threads   # zero for as many as BLAS is set to

    cdef Options overridden(self, dict changes)


cdef Options default_options()
# With the weights of soft rows, if those have labels, in the order of the rows.
cdef Options with_aligned_weights(Options options, soft, row_names)
