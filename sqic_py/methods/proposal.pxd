from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag, Index
from sqic_py.kkt.factors cimport Factors, Succession
from sqic_py.model.model cimport Model
from sqic_py.model.scaling cimport ScaledProblem


cdef class Proposal(Owner):
    """Where a solve stands, in the user's units: one method's result, and the next one's start."""

    cdef Index n, m
    cdef double* x
    cdef double* y
    cdef double* certificate   # of the last claim: a ray, or Farkas multipliers by row
    cdef Flag* state
    cdef bint has_point, has_working_set
    cdef bint is_stationary    # on its working set, as far as is known
    cdef bint is_basic         # its working set is independent, and leaves a definite reduced Hessian
    cdef Factors factors       # of the working set, or None
    cdef Index active          # members of the working set
    cdef Index violations      # of constraints and signs, as far as known; without a working set, of a cold start
    cdef bint awaits_count     # the problem has changed, and `violations` is what the change before caused
    cdef Index last_count
    cdef Py_ssize_t serial     # changes with the contents

    # From a scaled point, or from the user's own if `scaled` is None. y and the state may be NULL.
    cdef void store(self, const double* x, const double* y, const Flag* state, ScaledProblem scaled) noexcept
    cdef void store_ray(self, const double* ray, ScaledProblem scaled) noexcept
    cdef void store_farkas(self, const double* y, ScaledProblem scaled) noexcept
    cdef void scale_into(self, ScaledProblem scaled, double* x, double* y) noexcept
    cdef void forget(self) noexcept
    cdef void note_change(self) noexcept
    cdef void note_violations(self, Index count) noexcept
    cdef Proposal carried(self, Model successor, Succession succession)
