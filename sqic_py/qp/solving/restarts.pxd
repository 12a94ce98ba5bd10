from sqic_py.methods.contract cimport Context
from sqic_py.methods.proposal cimport Proposal
from sqic_py.qp.verification.answer cimport Answer


# Local solves from around a minimizer. Returns the lowest one that they find, if it is lower, and else None.
# It may also be the start of a ray.
cdef Proposal search_lower(Context context, Answer minimizer, Py_ssize_t restarts, Py_ssize_t seed)
