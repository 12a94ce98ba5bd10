from sqic_py.core.budget cimport Budget
from sqic_py.core.types cimport Flag
from sqic_py.qp.input.data cimport Data
from sqic_py.search.domain cimport Domain
from sqic_py.search.quadratic cimport QuadraticRelaxation


cdef class Formulation:
    """A convex problem that agrees with the user's wherever the discrete variables have values that they may take."""

    cdef Data problem
    cdef double offset     # of its objective
    cdef Domain domain     # at the root

    # Whether some are absent from the objective. The dense relaxation draws those to one half, which slows a tree.
    cdef bint has_idle_binaries(self) noexcept
    # The dense relaxation where that is possible and the quicker, or else None.
    cdef QuadraticRelaxation dense_relaxation(self, Budget budget)
    # From this working set, which may be NULL.
    cdef QuadraticRelaxation sparse_relaxation(self, const Flag* basis, Budget budget)


# None if no point can be feasible. Tightens the domain.
cdef Formulation formulate(Data data, Domain domain, double tolerance, Budget budget)
cdef Formulation reformulated(Formulation old, Data problem, double offset)
