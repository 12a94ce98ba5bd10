"""The plain data that every compiled layer shares."""

ctypedef int Index
ctypedef signed char Flag

cdef enum:
    NONE = -1
    MAX_INDEX = 2147483647

# Compressed columns.
cdef struct Matrix:
    Index rows
    Index columns
    Index* start
    Index* index
    double* value

# Dense values with a list of the nonzeros, each named once, so that sparse work stays sparse.
cdef struct Vector:
    Index size
    Index count
    Index* index
    double* value

# A growing list of (index, value) pairs.
cdef struct Pool:
    Index count
    Index capacity
    Index* index
    double* value


cdef inline Index nonzeros(const Matrix* M) noexcept nogil:
    return M.start[M.columns]


cdef inline Index column_length(const Matrix* M, Index j) noexcept nogil:
    return M.start[j + 1] - M.start[j]


cdef inline void push(Pool* pool, Index index, double value) noexcept nogil:
    pool.index[pool.count] = index
    pool.value[pool.count] = value
    pool.count += 1


cdef inline double scatter_of(Index k) noexcept nogil:
    """A number in [0, 1) that looks random and depends on k alone, so that runs repeat."""
    cdef unsigned int h = (<unsigned int>k + 1u) * 2654435761u
    h = (h ^ (h >> 15)) * 2246822519u
    return (h ^ (h >> 13)) / 4294967296.0
