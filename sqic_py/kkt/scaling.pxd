from sqic_py.kkt.problem cimport Problem


cdef class ScaledProblem(Problem):
    """An equilibrated copy of a problem. All factors are powers of two, so scaling loses no digit."""

    cdef double* scale            # original variable or slack = scale · scaled one
    cdef double objective_scale   # scaled objective = objective_scale · original one

    # Chooses the factors anew. The sizes must be those that it was made with.
    cdef int load_matrices(self, Problem original) except -1 nogil
    cdef void load_vectors(self, Problem original) noexcept nogil
