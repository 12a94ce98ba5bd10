from sqic_py.search.cuts.base cimport BaseRow


# Sets the weights and the side of a lifted cover of the base row. False if the row is no knapsack or has no cover.
cdef bint lift_cover(BaseRow base, double* weight, double* side, double* room) noexcept nogil
