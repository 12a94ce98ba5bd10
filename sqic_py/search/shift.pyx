"""Curvature that vanishes wherever the binary variables are whole."""

from sqic_py.core.types cimport Index, Matrix, no_matrix, nonzeros
from sqic_py.search.domain cimport is_binary


cdef inline void append(Matrix* H, Index j, Index i, double value) noexcept:
    H.index[H.start[j + 1]], H.value[H.start[j + 1]] = i, value
    H.start[j + 1] += value != 0


cdef double shift_binaries(Problem problem, Domain domain, const double* shift) except? -1:
    cdef Matrix old = problem.H, new = no_matrix()
    cdef Index j, k
    cdef double own, constant = 0
    problem.shape_matrix(&new, problem.n, problem.n, <Py_ssize_t>nonzeros(&old) + problem.n)
    for j in range(problem.n):
        own, new.start[j + 1] = shift[j] if is_binary(domain, j) else 0, new.start[j]
        if own:
            problem.c[j] -= own * (domain.lower[j] + domain.upper[j]) / 2
            constant += own * domain.lower[j] * domain.upper[j] / 2
        for k in range(old.start[j], old.start[j + 1]):
            if old.index[k] < j:
                append(&new, j, old.index[k], old.value[k])
        append(&new, j, j, problem.hessian_diagonal[j] + own)
        for k in range(old.start[j], old.start[j + 1]):
            if old.index[k] > j:
                append(&new, j, old.index[k], old.value[k])
    new.is_sorted = True
    problem.H = new
    problem.release_matrix(&old)
    problem.find_norms()
    return constant
