from sqic_py.model.problem cimport Problem
from sqic_py.core.types cimport Index


cdef class Data(Problem):
    """A checked copy of the user's problem, unscaled. Absent bounds are infinite."""

    cdef bint long_form    # l and u were last given for (x; Ax)
    cdef bint has_A        # even one without rows, for which scalars l and u bound nothing
    cdef object integrality   # SciPy's codes in an array that never changes, or None if all are zero
    cdef double* staged    # c, lower and upper, until all have been checked

    # Ellipsis keeps what there is. Nothing changes unless all is well. Returns whether anything has changed.
    cdef bint update_vectors(self, c, l, u, lb, ub) except -1
    # The first variable or slack that no value can satisfy, or NONE.
    cdef Index crossed_bound(self) noexcept nogil
    # The arguments of solve_qp, as new SciPy and NumPy arrays.
    cdef dict export(self)


# Ellipsis takes a part from `old`, which may be None if there is no Ellipsis.
cdef Data read_data(Data old, H, c, A, l, u, lb, ub, triangle)
# A new problem, which must have a variable.
cdef Data read_problem(H, c, A, l, u, lb, ub, triangle)
# A for a problem that has no variables yet, with as many rows as these sides have entries.
cdef object empty_rows(l, u)
# With the same matrices and vectors, and all variables continuous.
cdef Data relaxed_copy(Data old)
# With a further column for each entry i of `columns`: +1 in row i, or −1 in row ~i. It has no costs or bounds yet.
cdef Data with_unit_columns(Data old, columns)
