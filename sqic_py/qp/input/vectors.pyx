"""Reads and checks the user's vectors."""

cimport numpy as cnp
from libc.math cimport INFINITY, copysign, fabs

import numbers

from sqic_py.qp.input import convert
from sqic_py.qp.input.convert import real_vector

cnp.import_array()

cdef double ABSENT = convert.ABSENT


cdef object as_vector(source, str name, double absent):
    if source is None or source is Ellipsis or absent and type(source) in (float, int) and abs(source) < ABSENT or (
            cnp.PyArray_CheckExact(source) and cnp.PyArray_NDIM(source) == 1
            and cnp.PyArray_TYPE(source) == cnp.NPY_DOUBLE and cnp.PyArray_ISBEHAVED_RO(source)):
        return source
    return real_vector(source, name, absent or None)


cdef Py_ssize_t length_of(vector) noexcept:
    if not cnp.PyArray_Check(vector) or cnp.PyArray_NDIM(vector) == 0:
        return SCALAR
    return cnp.PyArray_DIM(vector, 0)


cdef double infinite_bound(double value, str name, key, double absent) except 0:
    if value != value or not absent:
        rule = "not hold NaN" if absent else "be finite"
        raise ValueError(f"{name}[{key!r}] is {value}, but {name} must {rule}")
    return copysign(INFINITY, value)


cdef double read_entry(source, str name, key, double absent) except? -1:
    if source is None and absent:
        return absent
    if type(source) is not float and not isinstance(source, numbers.Real):
        source = convert.real_array(source, f"{name}[{key!r}]")
        if source.ndim:
            raise ValueError(f"{name}[{key!r}] must be one number, but has shape {source.shape}")
    cdef double value = source
    return value if fabs(value) < (ABSENT if absent else INFINITY) else infinite_bound(value, name, key, absent)


cdef int copy_vector(vector, str name, Index count, double absent, double* target) except -1:
    cdef Index j
    cdef double value, limit = ABSENT if absent else INFINITY
    if vector is Ellipsis:
        return 0
    cdef bint is_array = cnp.PyArray_Check(vector)
    cdef double scalar = absent if is_array or vector is None else vector
    cdef const char* entry = <const char*>cnp.PyArray_DATA(vector) if is_array else <const char*>&scalar
    cdef Py_ssize_t stride = 0 if length_of(vector) == SCALAR else cnp.PyArray_STRIDE(vector, 0)
    for j in range(count):
        value = (<const double*>(entry + j * stride))[0]
        if not fabs(value) < limit:
            value = infinite_bound(value, name, j, absent)
        target[j] = value
    return 0


cdef int copy_sized(vector, str name, Index count, double absent, double* target) except -1:
    cdef Py_ssize_t length = length_of(vector)
    if length == SCALAR and not absent and vector is not Ellipsis:
        length = 1
    if length != SCALAR and length != count:
        raise ValueError(f"{name} has length {length}, but there are {count} variables")
    return copy_vector(vector, name, count, absent, target)


cdef int read_point(source, str name, Index n, double* x) except -1:
    return copy_sized(real_vector(source, name) if source is Ellipsis else as_vector(source, name, 0), name, n, 0, x)
