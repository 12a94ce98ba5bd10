"""NumPy arrays as pointers, at less cost than a memoryview."""

cimport numpy as cnp


cdef inline cnp.ndarray plain(array):
    return cnp.PyArray_FROM_OTF(array, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)


cdef inline double* entries(cnp.ndarray array, cnp.npy_intp size) except NULL:
    if cnp.PyArray_SIZE(array) != size:
        raise ValueError(f"expected {size} entries, not {cnp.PyArray_SIZE(array)}")
    return <double*>cnp.PyArray_DATA(array)


cdef inline cnp.ndarray empty(cnp.npy_intp size):
    return cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
