from libc.math cimport fabs, sqrt

from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Index
from sqic_py.kkt.newton.blocks cimport BlockSystem, Spectrum

# The moves of the slacks and of the multipliers, both scaled, and how far each may go.
cdef struct ConeMove:
    double* s
    double* w
    double primal_length, dual_length


cdef class NesterovTodd(Owner):
    """The second-order cones of an interior iterate: what slacks and multipliers are to its sides.

    The rows of each block are equalities Fx − s = bound, with s and the rows' multipliers w inside the cone. The
    scaling W has Ww = W⁻¹s = λ, and ∘ is the cone's Jordan product. Vectors start at the first row of the blocks.
    """

    cdef BlockSystem system
    cdef Index count, size
    cdef const Index* start
    cdef double* s
    cdef double* scaled     # λ
    cdef double* target     # of λ∘(ds + dw), for the scaled moves
    cdef double* quotient   # ds + dw
    cdef Spectrum* scaling  # W

    cdef int allocate_move(self, ConeMove* move) except -1
    # Finds W, and gives its square to the system.
    cdef void scale(self, const double* w) noexcept nogil

    # The targets of the predictor, of Mehrotra's corrector and of Gondzio's.
    cdef void aim_at_zero(self) noexcept nogil
    cdef void correct(self, const ConeMove* move, double centre) noexcept nogil
    cdef void recentre(self, const ConeMove* move, double primal, double dual, double centre) noexcept nogil

    # Before a solve, for its right-hand side, and after it, from its negated multipliers.
    cdef void add_target(self, double* rows) noexcept nogil
    cdef void complete(self, const double* rows, ConeMove* move) noexcept nogil
    cdef double gap_after(self, const ConeMove* move, double primal, double dual) noexcept nogil
    cdef void advance(self, const ConeMove* move, double length) noexcept nogil

    # The multiple of each cone's centre that would bring v into all of them; adding one; and the sum of the heads.
    cdef double shortfall(self, const double* v) noexcept nogil
    cdef double shift(self, double* v, double amount) noexcept nogil


cdef double tail_norm(Index size, const double* v) noexcept nogil
# The unit vector along the tail, with a zero head. It is arbitrary if the tail's norm `radius` is zero.
cdef void find_axis(Index size, const double* v, double radius, double* axis) noexcept nogil
# The pair in one cone with the same difference s − w, and s∘w = (mu, 0). For zero that is Moreau's decomposition.
cdef void split(Index size, double* s, double* w, double mu) noexcept nogil


cdef inline double positive_part(double value, double mu) noexcept nogil:
    """Smoothed, so that its product with that of the negated value is mu."""
    cdef double larger = 0.5 * (fabs(value) + sqrt(value * value + 4 * mu))
    return larger if value >= 0 else mu / larger


cdef inline double towards_centre(double product, double centre) noexcept nogil:
    """Gondzio's correction of the product of a slack and its multiplier."""
    return max(min(max(product, 0.1 * centre), 10 * centre) - product, -10 * centre)
