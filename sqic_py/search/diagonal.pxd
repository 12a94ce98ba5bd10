from sqic_py.core.budget cimport Budget
from sqic_py.model.problem cimport Problem
from sqic_py.search.domain cimport Domain


# What to add to the diagonal of H, by variable, after which H is definite. y prices the rows, and may be NULL.
# False if there is no such shift on the binary variables, if it would take too long, or if the time is up.
cdef bint find_best_diagonal(Problem problem, Domain domain, const double* y, Budget budget, double* shift) except -1
