from sqic_py.core.budget cimport Budget
from sqic_py.core.types cimport Flag
from sqic_py.model.problem cimport Problem

cdef enum Convexity:
    UNTESTED
    CONVEX           # but for the rounding of H's entries
    NEARLY_CONVEX    # once each diagonal entry is raised by the share DOUBTFUL_CURVATURE
    NONCONVEX


cdef Convexity test_convexity(Problem problem, Budget budget) except? Convexity.UNTESTED
# Whether H is convex but for noise from its largest entries. That depends on the units, and proves nothing.
cdef bint looks_convex(Problem problem, Budget budget) except -1
# About the least number that makes H convex when it is added to the marked diagonal entries, or infinity.
cdef double least_convex_shift(Problem problem, const Flag* is_marked, Budget budget) except -1
