from sqic_py.model.problem cimport Problem
from sqic_py.search.domain cimport Domain


# Rewrites the problem's bounds and rows so that it keeps its discrete points, and loses some of the others.
# False if it has none.
cdef bint tighten_problem(Problem problem, Domain domain) except -1
# The largest number of which both are whole multiples. It is exact, and so tiny for numbers that have none.
cdef double common_divisor(double first, double second) noexcept nogil
