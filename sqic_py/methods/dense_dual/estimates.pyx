"""The work of the dense dual method's steps."""

from sqic_py.core.types cimport column_length
from sqic_py.core.work cimport BLAS3_WORK, OBJECT_WORK, VECTOR_WORK

cdef double CACHED = 1e5   # doubles that a second-level cache holds


cdef Index coupled_order(Problem problem) noexcept nogil:
    cdef Index order = problem.n
    while order and column_length(&problem.H, order - 1) == (problem.hessian_diagonal[order - 1] != 0):
        order -= 1
    return order


cdef double update_work(Index n, Index coupled, double count) noexcept nogil:
    cdef double entries = 0.5 * coupled * coupled + n * count
    return (VECTOR_WORK if entries > CACHED
            else 0.5 * VECTOR_WORK) * 2.5 * entries + 4.0 * (n + coupled + 2 * count) + 100


cdef double block_work(Index n, Index coupled, double count) noexcept nogil:
    return OBJECT_WORK + count * (VECTOR_WORK * 0.3 * coupled * coupled + 4.0 * n + 1.5 * BLAS3_WORK * n * count)


cdef double pricing_work(Problem problem) noexcept nogil:
    return 0.3 * problem.product_work + 2.0 * problem.size
