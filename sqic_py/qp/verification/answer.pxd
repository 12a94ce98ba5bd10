from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.problem cimport Problem
from sqic_py.model.scaling cimport ScaledProblem

# Share of its natural size below which a sum's terms are not taken to be smaller still. With the default
# tolerance, errors under 1e-13 of that size are noise.
cdef double SMALL


cdef class Answer(Owner):
    """A proposed answer, and its residuals on the user's data."""

    cdef Problem data
    cdef Py_ssize_t serial   # of its proposal
    cdef double* x
    cdef double* y
    cdef double* z
    cdef double* ray
    cdef Flag* state
    cdef double objective, dual_objective
    cdef double primal, dual, gap
    cdef double bare_violation   # relative to the row and its bound alone, whatever the size of x
    cdef double absolute         # the largest of the three errors, in the user's units
    cdef double open_gap         # the duality gap in those units, with its sign
    cdef double objective_terms
    # By variable and row: the error, the size of its terms, and the part of those that comes from y.
    cdef double* error
    cdef double* terms
    cdef double* multiplier_terms
    cdef double* sums   # by variable; they end in the multipliers' terms

    cdef void take(self, Proposal proposal) noexcept nogil
    # Puts x within its bounds, and on those in the working set.
    cdef void clip(self) noexcept nogil
    # Zeroes what is rounding beside the rest. A sum of such entries alone is as large as its terms.
    cdef void flush_noise(self, ScaledProblem units) noexcept nogil
    # Gives the multipliers their signs, derives z, and computes the objective and the residuals. Without
    # natural sizes from `units`, which may be None, no error counts as noise and the residuals may be larger.
    cdef void measure(self, ScaledProblem units) noexcept nogil
