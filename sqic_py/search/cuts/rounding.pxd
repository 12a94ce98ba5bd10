from sqic_py.search.cuts.base cimport BaseRow


# Sets the weights and the side of the most violated rounding of the base row. False if none is violated.
cdef bint round_mixed(BaseRow base, double* weight, double* side) noexcept nogil
