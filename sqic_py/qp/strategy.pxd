from sqic_py.linalg.types cimport Flag
from sqic_py.qp.attempts cimport Attempts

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
