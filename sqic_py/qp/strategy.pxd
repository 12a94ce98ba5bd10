from sqic_py.linalg.types cimport Flag
from sqic_py.qp.attempts cimport Attempts
from sqic_py.qp.options cimport Method

# Whose working set and factors a solve can resume from.
cdef enum Holder:
    NOBODY
    DENSE_METHOD
    ENGINE

# Where a solve begins, in the user's units. Each pointer may be NULL.
cdef struct Start:
    Holder holder
    const double* x
    const double* y
    const Flag* state


# Leaves the outcome and the answer in `attempts`, and returns who can resume from them.
cdef Holder run_strategy(Attempts attempts, Start start, bint will_resolve) except? Holder.NOBODY

# Raises ValueError if the method cannot take the problem.
cdef int check_method(Attempts attempts, Method method) except -1


cdef inline bint only_starts(Method method) noexcept:
    """Whether the method only finds a first working set, and has no use for one that is given."""
    return method == Method.INTERIOR_METHOD or method == Method.GRADIENT_PROJECTION_METHOD
