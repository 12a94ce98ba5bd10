from sqic_py.core.types cimport Index
from sqic_py.model.problem cimport Problem


cdef class ScaledProblem(Problem):
    """An equilibrated copy of a problem. All factors are powers of two, so scaling loses no digit."""

    cdef Problem original         # owns the patterns
    cdef double* scale            # original variable or slack = scale · scaled one
    cdef double objective_scale   # scaled objective = objective_scale · original one
    cdef double cost_bits, bound_bits   # their mean logarithms when the factors were chosen

    # Takes the original's costs and bounds again.
    cdef void load_vectors(self) noexcept nogil
    # Whether they are now of quite another size than the factors were chosen for.
    cdef bint has_drifted(self) noexcept nogil


cdef ScaledProblem equilibrate(Problem original)
# The last rows form blocks, and those of a block share one factor. `start` counts from the first of those rows.
cdef ScaledProblem equilibrate_blocks(Problem original, const Index* start, Index count)
# The factors of `old`, whose variable or slack j is place[j] in `original`, or NONE. New members get their own.
# None if they do not suit the new values, or if most variables are new.
cdef ScaledProblem scale_alike(Problem original, ScaledProblem old, const Index* place)

# Take a right-hand side of the original KKT system to the scaled one, and its solution back.
cdef void scale_kkt_rhs(ScaledProblem scaled, double* v) noexcept nogil
cdef void unscale_kkt_solution(ScaledProblem scaled, double* v) noexcept nogil
