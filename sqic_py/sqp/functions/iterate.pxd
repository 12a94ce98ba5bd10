from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag, Index, Matrix


cdef class Iterate(Owner):
    """A point with its values and first derivatives, in the scales of an earlier solve, straight from the source.

    Each vector of length n + m holds the variables' entries and then the rows'.
    """

    cdef object source
    cdef Index n, m
    cdef double objective_scale, objective_floor
    cdef double* unit        # the user's x is unit·x, and the scaled rows are unit·(the user's)
    cdef double* row_unit    # against which a violation is measured
    cdef double* lower
    cdef double* upper
    cdef double* values      # x, then c(x)
    cdef double* multipliers   # g − Jᵀy, then y
    cdef double* gradient
    cdef double f
    cdef Matrix jacobian     # by rows
    cdef Matrix hessian
    cdef Flag* state
    cdef object user_x, user_y
    cdef double violation, stationarity, gap   # in the user's units, as `measure` found them
    cdef Py_ssize_t evaluations, hessians

    cdef int take_scales(self, scales) except -1
    cdef int load(self, x, y, working_set, sides) except -1
    # These two return False if something is not finite.
    cdef bint evaluate(self) except -1
    cdef bint evaluate_hessian(self) except -1
    # The error in the first-order conditions. It is never below that of `State.error`.
    cdef double measure(self) noexcept
    # x, f, its gradient, c, y, z and the working set, in the user's units.
    cdef tuple export(self)


# The transpose of a dense or sparse matrix of this shape, with sorted columns and without zeros.
cdef int read_by_rows(Owner owner, source, Index rows, Index columns, Matrix* M) except -1
