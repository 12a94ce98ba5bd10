from sqic_py.core.types cimport Index
from sqic_py.model.problem cimport Problem


# The order of the leading block beyond which H is diagonal.
cdef Index coupled_order(Problem problem) noexcept nogil
# Of one change to a working set of this size.
cdef double update_work(Index n, Index coupled, double count) noexcept nogil
# Of starting from one.
cdef double block_work(Index n, Index coupled, double count) noexcept nogil
# Of pricing all constraints.
cdef double pricing_work(Problem problem) noexcept nogil
