from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Index, Pool
from sqic_py.linalg.triplets cimport Placement


cdef class Axis(Owner):
    """The variables, or the rows, of a problem under edit.

    A removal moves the positions that the user sees. So each member also has a serial number, which stays.
    """

    cdef str noun, letter
    cdef Index count, issued   # members, and serial numbers
    cdef Pool serials          # by position; unused while the two are the same
    cdef list names            # by serial number, or None
    cdef dict lookup           # the serial number of each member's name; None until it is needed
    cdef Py_ssize_t next_number   # where the search for a free name goes on, so that no search repeats the last

    # The serial number for an index or a name. `argument` holds that key.
    cdef Index find(self, key, str argument) except -1
    cdef bint knows(self, name) except -1
    cdef tuple present_names(self)
    # To the members, which have none yet.
    cdef int give_names(self, names) except -1
    # Checks the names of `count` new members. A label that is taken gives way to a number, and a name does not.
    cdef list new_names(self, Index count, names, labels)
    cdef int append(self, Index count, list names) except -1
    # Nothing changes unless all of the selection is valid.
    cdef int remove(self, selection, str argument) except -1
    # The position of each serial number, in memory of `owner`.
    cdef Placement placement(self, Owner owner) except *
    # Makes the positions the serial numbers.
    cdef int renumber(self) except -1


cdef inline Index serial_at(Axis axis, Index position) noexcept:
    return position if axis.count == axis.issued else axis.serials.index[position]
