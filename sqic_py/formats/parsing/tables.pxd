"""What a reader collects. Python takes the contents once, when the text has ended, and leaves the table empty."""

cimport cython
from libc.stdint cimport uint32_t, uint64_t

from sqic_py.core.types cimport Flag, Index

# A piece of UTF-8 text that belongs to someone else.
cdef struct Span:
    const char* start
    Py_ssize_t length

cdef struct Slot:
    uint32_t hash
    Index number   # counted from one, so that zero is an empty slot

# SciPy's codes, which combine as bits.
cdef enum:
    INTEGER = 1
    SEMI_CONTINUOUS = 2


@cython.final
cdef class Buffer:
    """Items of one type, which may move when more are added."""

    cdef bytearray storage
    cdef char* data
    cdef Py_ssize_t used, capacity   # bytes

    cdef int reserve(self, Py_ssize_t size) except -1


@cython.final
cdef class Names:
    """Distinct names, numbered as they come."""

    cdef Buffer text, ends
    cdef Slot* slots
    cdef size_t mask
    cdef uint64_t seed
    cdef Index count, latest

    cdef Span span(self, Index k) noexcept
    # NONE for a name that is not there.
    cdef Index find(self, Span name) noexcept
    # The name's number, whether it is new or not.
    cdef Index add(self, Span name) except -1


@cython.final
cdef class Variables:
    """A bound that the file does not give is NaN."""

    cdef readonly Names names
    cdef readonly Buffer lower, upper, codes

    cdef Index add(self, Span name) except -1


@cython.final
cdef class Entries:
    """Of a sparse matrix, in the order of the file."""

    cdef Buffer rows, columns, values, line_steps
    cdef Py_ssize_t last_line

    cdef int add(self, Index row, Index column, double value) except -1
    # The line of the latest entry, for `line_of`. Call it for every entry, or for none.
    cdef int mark_line(self, Py_ssize_t line) except -1


cdef inline char* extend(Buffer buffer, Py_ssize_t size) except NULL:
    if buffer.used + size >= buffer.capacity:
        buffer.reserve(buffer.used + size)
    buffer.used += size
    return buffer.data + buffer.used - size


cdef inline int append_real(Buffer buffer, double value) except -1:
    (<double*>extend(buffer, sizeof(double)))[0] = value
    return 0


cdef inline int append_index(Buffer buffer, Index value) except -1:
    (<Index*>extend(buffer, sizeof(Index)))[0] = value
    return 0


cdef inline int append_flag(Buffer buffer, Flag value) except -1:
    (<Flag*>extend(buffer, sizeof(Flag)))[0] = value
    return 0


cdef inline double* reals(Buffer buffer) noexcept:
    return <double*>buffer.data


cdef inline Flag* flags(Buffer buffer) noexcept:
    return <Flag*>buffer.data


cdef inline str decoded(Span span):
    return span.start[:span.length].decode("utf-8")
