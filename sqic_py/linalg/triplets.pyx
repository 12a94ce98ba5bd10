"""Grows and shrinks a compressed matrix in one pass."""

cimport cython
from libc.string cimport memcpy

from sqic_py.core.memory cimport require_indexable
from sqic_py.core.types cimport NONE, column_length, nonzeros


cdef inline Triplet placed(Triplet entry, Placement rows, Placement columns, bint mirrored) noexcept:
    """Its row or its column is NONE if it has no place."""
    if mirrored:
        return Triplet(rows.place[entry.column], columns.place[entry.row], entry.value)
    return Triplet(rows.place[entry.row], columns.place[entry.column], entry.value)


cdef inline Index copy_column(const Matrix* old, Index j, Placement rows, Matrix* result, Index used) noexcept:
    cdef Index k, length = column_length(old, j)
    if rows.before == rows.after:
        memcpy(result.index + used, old.index + old.start[j], length * sizeof(Index))
        memcpy(result.value + used, old.value + old.start[j], length * sizeof(double))
        return used + length
    for k in range(old.start[j], old.start[j + 1]):
        result.index[used], result.value[used] = rows.place[old.index[k]], old.value[k]
        used += result.index[used] != NONE
    return used


@cython.final
cdef class Triplets(Owner):
    cdef int make_room(self, Py_ssize_t extra) except -1:
        cdef Py_ssize_t needed = self.count + extra
        if needed > self.capacity:
            require_indexable(needed)
            self.entries = <Triplet*>self.resize(self.entries, 2 * needed, sizeof(Triplet))
            self.capacity = 2 * needed
        return 0

    cdef int merge(self, const Matrix* old, Placement rows, Placement columns, bint mirrored, Owner owner,
                   Matrix* result) except -1:
        cdef Index j, waiting, used = 0
        cdef Py_ssize_t k
        cdef Triplet entry
        owner.shape_matrix(result, rows.after, columns.after, nonzeros(old) + self.count)
        result.is_sorted = True
        cdef Index* end = result.start + 1
        for k in range(self.count):
            entry = placed(self.entries[k], rows, columns, mirrored)
            if entry.row != NONE and entry.column != NONE:
                end[entry.column] += 1
        for j in range(columns.before):
            if columns.place[j] != NONE:
                if j < old.columns:
                    used = copy_column(old, j, rows, result, used)
                waiting = end[columns.place[j]]
                end[columns.place[j]], used = used, used + waiting
        for k in range(self.count):
            entry = placed(self.entries[k], rows, columns, mirrored)
            if entry.row != NONE and entry.column != NONE:
                result.index[end[entry.column]], result.value[end[entry.column]] = entry.row, entry.value
                end[entry.column] += 1
        return 0
