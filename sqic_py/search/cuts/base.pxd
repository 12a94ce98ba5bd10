from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Index, Vector
from sqic_py.model.problem cimport Problem
from sqic_py.search.domain cimport Domain

# constant + slope·x[switch], where the switch is a binary variable or NONE.
cdef struct Bound:
    double constant, slope
    Index switch

# A variable or slack, measured from one of its bounds: t = sign·(x − bound) ≥ 0.
cdef struct Term:
    Index variable
    bint is_whole
    double sign
    double coefficient   # of t
    double value, span   # of t at the relaxation's solution, and at most
    Bound bound


cdef class BaseRow(Owner):
    """A sum of rows, as Σ coefficient·t ≤ side over nonnegative t. A cut is derived in these terms."""

    cdef Problem problem
    cdef Domain domain
    cdef double* x           # the solution to cut off, with the slacks
    cdef Bound* lower        # the nearest of each variable and slack
    cdef Bound* upper
    cdef bint* is_whole
    cdef Vector work
    cdef Term* terms
    cdef Index count
    cdef double side

    # Once the variables' part of x has been set.
    cdef void prepare(self) noexcept
    # From Σ row·(x; s) = 0, times the sign. False if a variable has no bound.
    cdef bint load(self, const Vector* row, double sign) noexcept nogil
    # Σ weight·t ≤ side in the problem's variables. Returns the new side.
    cdef double expand(self, const double* weight, double side, Vector* cut) noexcept nogil


cdef inline double bound_value(BaseRow base, Bound bound) noexcept nogil:
    return bound.constant + (bound.slope * base.x[bound.switch] if bound.switch >= 0 else 0)


cdef inline double distance_to_bound(BaseRow base, Index j) noexcept nogil:
    return min(base.x[j] - bound_value(base, base.lower[j]), bound_value(base, base.upper[j]) - base.x[j])


cdef inline void complement(BaseRow base, Term* term) noexcept nogil:
    """Measures a term from its other bound."""
    base.side -= term.coefficient * term.span
    term.bound.constant += term.sign * term.span
    term.sign, term.coefficient, term.value = -term.sign, -term.coefficient, term.span - term.value
