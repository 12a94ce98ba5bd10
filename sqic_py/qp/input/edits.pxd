from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Index, Pool
from sqic_py.linalg.triplets cimport Triplets
from sqic_py.qp.input.axis cimport Axis
from sqic_py.qp.input.data cimport Data

# The vectors of a problem. Those before L are by variable, and the others by row.
cdef enum Part:
    COST, LB, UB, L, U, PARTS


cdef class Edits(Owner):
    """Changes that wait for the next solve. Each takes work in proportion to its own size, or else is refused
    and leaves nothing behind. All of them together then take one pass over the problem."""

    cdef Data data
    cdef double sense          # −1 if the user's objective is to be maximized
    cdef Axis variables, rows
    cdef Triplets A, H         # by serial number
    cdef Pool values[<int>PARTS]   # likewise; a later value overrides an earlier one
    cdef list kinds            # of new variables: the first serial number, and the integrality from there on
    cdef bint changes_shape

    cdef int add_rows(self, A, l, u, names, labels) except -1
    cdef int add_variables(self, c, A, H, lb, ub, integrality, names, labels, triangle) except -1
    cdef int remove(self, Axis axis, selection, str argument) except -1
    # Checks those of the vectors that are dicts, for `set_entries`.
    cdef list read_dicts(self, c, lb, ub, l, u)
    cdef int set_entries(self, list entries) except -1

    cdef bint is_empty(self) noexcept
    # Where the shape stays: writes the values into the data, and returns whether any has changed.
    cdef bint write_values(self) noexcept
    # Otherwise: the edited problem. Sets the place in it of each old variable and slack, or NONE.
    cdef Data merged(self, Index* place)
    # Goes on with `data`, which has all the changes.
    cdef int start_from(self, Data data) except -1


cdef inline bint is_entries(vector) noexcept:
    """Whether it is a dict of single entries. SciPy's DOK arrays are dicts too, but hold a whole vector."""
    return isinstance(vector, dict) and not hasattr(vector, "shape")
