from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Index, Matrix

cdef struct Triplet:
    Index row, column
    double value

# Where each row, or each column, goes: in the same order, or NONE. Those of the old matrix come first.
cdef struct Placement:
    const Index* place
    Index before, after


cdef class Triplets(Owner):
    """Entries that wait to join a matrix. Along each row and each column they must be pushed in rising order."""

    cdef Triplet* entries
    cdef Py_ssize_t count, capacity

    cdef int make_room(self, Py_ssize_t extra) except -1
    # `old` with these entries, or with their mirror images, after its own.
    cdef int merge(self, const Matrix* old, Placement rows, Placement columns, bint mirrored, Owner owner,
                   Matrix* result) except -1


cdef inline void push_triplet(Triplets triplets, Index row, Index column, double value) noexcept:
    triplets.entries[triplets.count] = Triplet(row, column, value)
    triplets.count += 1
