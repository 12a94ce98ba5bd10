from sqic_py.methods.contract cimport Settings


cdef class Options:
    """Checked options. Never changed once made."""

    cdef dict given
    cdef Settings settings
    cdef object backend, triangle, callback
    cdef object soft   # None, a float, or an array of its own
    cdef bint default_backend, verbose
    cdef double time_limit, mip_rel_gap, mip_abs_gap
    cdef Py_ssize_t max_iter, node_limit, restarts, seed
    cdef Py_ssize_t threads   # zero for as many as BLAS is set to

    cdef Options overridden(self, dict changes)


cdef Options default_options()
# For a solve that serves another: with its tolerances and this many seconds, and otherwise the defaults.
cdef Options nested_options(Options outer, double seconds)
# With the weights of soft rows, if those have labels, in the order of the rows.
cdef Options with_aligned_weights(Options options, soft, row_names)
