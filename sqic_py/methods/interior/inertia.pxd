from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag
from sqic_py.kkt.newton.system cimport NewtonSystem

cdef double OPEN_RANGE   # scaled bounds this far apart say nothing of where a variable lies


cdef class InertiaCorrection(Owner):
    """Shifts the Newton matrix of a nonconvex problem until its inertia is that of a convex one.

    Each variable is shifted in proportion to what its row of H lacks of diagonal dominance, so a shift of one is
    always enough, and weak negative curvature is not drowned by the shift that strong curvature elsewhere needs.
    """

    cdef NewtonSystem system
    cdef double* width       # of each variable and row: the units in which the rest is measured
    cdef double* curvature   # the largest entry of each row of H
    cdef double bend         # the largest of all, times its two widths
    cdef double* deficit
    cdef double shift
    cdef bint is_concave   # in some direction that keeps the equalities
    cdef double fall   # of the shift, from one iteration to the next
    # A part of the shift may belong to the objective, as a penalty on leaving the anchor. Relaxing it follows the
    # minimizer of a convexified problem to one of the true problem.
    cdef double convexification
    cdef double* anchor

    # On the null space of the equalities. Then no shift is made until one is needed.
    cdef bint is_nearly_convex(self, const Flag* equalities) except -1 nogil
    cdef void convexify(self, const double* anchor) noexcept nogil
    cdef void add_penalty_gradient(self, const double* x, double* gradient) noexcept nogil
    # Adds to the system's diagonal, and factors it.
    cdef int factorize(self) except -1 nogil
    # A short step shows that the shift was only just enough.
    cdef void note_step(self, double length) noexcept nogil
