from sqic_py.core.budget cimport Budget
from sqic_py.qp.verification.verifier cimport Verifier


# Where the verifier's point is not plainly feasible, settles that by a solve of its own, and corrects the outcome.
cdef int confirm_feasibility(Verifier verifier, Budget budget) except -1
