"""`absent` is the infinity that stands for a missing bound, or zero where every entry is required."""

from sqic_py.core.types cimport Index

cdef enum:
    SCALAR = -1

# None, Ellipsis and a plain number for a bound pass through.
cdef object as_vector(source, str name, double absent)
# Of what `as_vector` gave, or SCALAR.
cdef Py_ssize_t length_of(vector) noexcept
# Ellipsis copies nothing. The second also checks the length, as that of a vector by variable.
cdef int copy_vector(vector, str name, Index count, double absent, double* target) except -1
cdef int copy_sized(vector, str name, Index count, double absent, double* target) except -1
cdef int read_point(source, str name, Index n, double* x) except -1
# The value that a dict holds under `key`.
cdef double read_entry(source, str name, key, double absent) except? -1
